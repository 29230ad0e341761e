//! `pta calls`: one call graph for all programs and libraries, or the part of it that leads from or to a function.

mod chains;
mod graph;
mod write;

use crate::project::{Plan, Status, conclude};
use crate::settings::given;
use crate::terminal;
use chains::{Direction, Tree};
use clap::ArgMatches;
use graph::{Export, Graph};
use pta_driver::reports;
use pta_input::targets::Libraries;
use write::Selection;

pub fn run(matches: &ArgMatches) -> Result<Status, String> {
    let plan = Plan::new(matches)?;
    let mut output = plan.output()?;
    let parameters = [plan.settings.analysis()?.name(), "what=callgraph"];
    let (from, to) = (plan.settings.text("from"), plan.settings.text("to"));
    let is_only_indirect = plan.settings.switch("indirect")? == Some(true);
    let base = plan.nearest_base();
    let project = plan.load(base, Libraries::OnlyInPrograms)?;

    let targets: Vec<_> = project.targets.iter().collect();
    project.announce(&targets);
    let exports = project.ask(&targets, &[parameters.join(" ")], |context, _| {
        let text = reports::text_of("pta-export", &parameters, context)?;
        serde_json::from_str::<Export>(&text).map_err(|error| format!("internal fault in the export: {error}"))
    });
    let mut errors = project.skipped(|_| false);
    let mut graph = Graph::default();
    for (target, export) in targets.iter().zip(exports.into_iter().flatten()) {
        match export {
            Ok(export) => graph.add(export, target.main.is_some()),
            Err(error) => errors.push(format!("{}: {error}", project.name_of(target))),
        }
    }
    let status = conclude(&errors);
    if graph.head.is_empty() {
        return Ok(status);
    }

    let mut selection = select(&graph, from.as_deref(), to.as_deref())?;
    if is_only_indirect {
        selection.calls.retain(|&id| graph.calls[id].is_through_pointer());
    }
    // The key `format` of `pta.toml` is for findings.
    match given(matches, "format").pop().and_then(|format| format.to_str()) {
        Some("json") => write::json(&graph, &selection, &mut output),
        Some("dot") => write::dot(&graph, &selection, &mut output),
        _ => write::text(&graph, &selection, &mut output),
    }
    output.finish()?;
    Ok(status)
}

fn select(graph: &Graph, from: Option<&str>, to: Option<&str>) -> Result<Selection, String> {
    let starts = from.map(|name| graph.named(name)).transpose()?;
    let Some(to) = to else {
        let reached = starts.map(|starts| Tree::grow(graph, &starts, Direction::ToCallees));
        let is_shown = |id: &usize| reached.as_ref().is_none_or(|tree| tree.contains(graph.calls[*id].caller));
        return Ok(Selection { calls: (0..graph.calls.len()).filter(is_shown).collect(), chains: None });
    };
    let tree = Tree::grow(graph, &graph.named(to)?, Direction::ToCallers);
    let chains: Vec<_> = match &starts {
        Some(starts) => starts.iter().filter_map(|&start| tree.chain_from(start)).collect(),
        None => tree.functions().filter_map(|start| tree.chain_from(start)).collect(),
    };
    if chains.is_empty() {
        let origin = from.map(|from| format!(" from '{from}'")).unwrap_or_default();
        terminal::say(&format!("no call chain leads{origin} to '{to}'"));
    }
    let mut calls: Vec<_> = chains.iter().flatten().filter_map(|edge| edge.call).collect();
    calls.sort_unstable();
    calls.dedup();
    Ok(Selection { calls, chains: Some(chains) })
}
