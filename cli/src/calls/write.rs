//! Writes a part of the call graph as text, as a JSON export, or for Graphviz.

use super::chains::{Chain, Vertex};
use super::graph::{Call, CallId, Callees, FunctionId, Graph};
use pta_driver::findings::text::printable;
use pta_driver::output::Output;
use pta_driver::reports::export::dot_string;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use std::collections::BTreeSet;

const UNKNOWN: &str = "<unknown>";
const OUTSIDE: &str = "<outside>";

pub struct Selection {
    pub calls: Vec<CallId>,
    /// For `--to`. The calls are then those on the chains.
    pub chains: Option<Vec<Chain>>,
}

fn name_of(graph: &Graph, vertex: Vertex) -> &str {
    vertex.map_or(UNKNOWN, |id| &graph.functions[id].name)
}

fn vertices(chain: &Chain) -> impl Iterator<Item = Vertex> {
    std::iter::once(chain[0].caller).chain(chain.iter().map(|edge| edge.callee))
}

/// What stands for the code outside the module that a call may run.
fn beyond(callees: &Callees) -> Option<&'static str> {
    if callees.unknown { Some(UNKNOWN) } else { callees.outside.then_some(OUTSIDE) }
}

fn place_of(call: &Call) -> String {
    call.at.as_ref().map(|at| format!("{at}: ")).unwrap_or_default()
}

pub fn text(graph: &Graph, selection: &Selection, output: &mut Output) {
    let Some(chains) = &selection.chains else {
        for call in selection.calls.iter().map(|&id| &graph.calls[id]) {
            let mut names: Vec<_> = call.callees.functions.iter().map(|&id| name_of(graph, Some(id))).collect();
            names.sort_unstable();
            names.extend(beyond(&call.callees));
            let kind = match call.kind.as_str() {
                "direct" => "call",
                "indirect" => "indirect call",
                other => other,
            };
            let caller = name_of(graph, Some(call.caller));
            let line = format!("{}in {caller}: {kind} -> {{{}}}", place_of(call), names.join(", "));
            writeln!(output, "{}", printable(&line));
        }
        return;
    };
    // The rest of a chain mostly has a line of its own, which places its first call. Otherwise it is spelt out.
    let starts: FxHashSet<_> = chains.iter().map(|chain| chain[0].caller).collect();
    for chain in chains {
        let place = |call: Option<CallId>| call.map(|id| place_of(&graph.calls[id])).unwrap_or_default();
        let names: Vec<_> = vertices(chain).map(|vertex| name_of(graph, vertex)).collect();
        writeln!(output, "{}", printable(&format!("{}{}", place(chain[0].call), names.join(" -> "))));
        for edge in chain.iter().filter(|edge| edge.call.is_some() && !starts.contains(&edge.caller)) {
            let (caller, callee) = (name_of(graph, edge.caller), name_of(graph, edge.callee));
            writeln!(output, "  {}", printable(&format!("{}{caller} calls {callee}", place(edge.call))));
        }
    }
}

/// The functions that the selection mentions. A whole graph also has those that neither call nor are called.
fn functions_in(graph: &Graph, selection: &Selection) -> BTreeSet<FunctionId> {
    if selection.chains.is_none() && selection.calls.len() == graph.calls.len() {
        return (0..graph.functions.len()).collect();
    }
    let calls = selection.calls.iter().map(|&id| &graph.calls[id]);
    let called = calls.flat_map(|call| call.callees.functions.iter().copied().chain([call.caller]));
    called.chain(selection.chains.iter().flatten().flat_map(vertices).flatten()).collect()
}

pub fn json(graph: &Graph, selection: &Selection, output: &mut Output) {
    let functions = functions_in(graph, selection);
    let numbers: FxHashMap<_, _> = functions.iter().copied().zip(0..).collect();
    let mut sets = Vec::new();
    let mut set_numbers = FxHashMap::default();
    let mut calls = Vec::new();
    for call in selection.calls.iter().map(|&id| &graph.calls[id]) {
        let callees = *set_numbers.entry(&call.callees).or_insert_with(|| {
            sets.push(call.callees.with(call.callees.functions.iter().map(|id| numbers[id])));
            sets.len() - 1
        });
        calls.push(Call { caller: numbers[&call.caller], kind: call.kind.clone(), at: call.at.clone(), callees });
    }

    let head = serde_json::to_string(&graph.head).expect("every key is a string");
    write!(output, "{}", head.trim_end_matches('}'));
    list("functions", functions.iter().map(|&id| &graph.functions[id]), output);
    list("callees", sets, output);
    list("calls", calls, output);
    if let Some(chains) = &selection.chains {
        let numbered = |chain| vertices(chain).map(|vertex| Some(numbers[&vertex?])).collect::<Vec<_>>();
        list("chains", chains.iter().map(numbered), output);
    }
    writeln!(output, "}}");
}

/// One item on each line, as in the plugin's export.
fn list(name: &str, items: impl IntoIterator<Item = impl Serialize>, output: &mut Output) {
    write!(output, ",\n\"{name}\":[");
    for (index, item) in items.into_iter().enumerate() {
        let item = serde_json::to_string(&item).expect("every key is a string");
        write!(output, "{}\n{item}", if index == 0 { "" } else { "," });
    }
    write!(output, "]");
}

/// As in the plugin's export: an entry is bold, and a declaration or a call through a pointer is dashed.
pub fn dot(graph: &Graph, selection: &Selection, output: &mut Output) {
    let node = |vertex: Vertex| vertex.map_or_else(|| dot_string([UNKNOWN.to_owned()]), |id| format!("f{id}"));
    let mut edges = BTreeSet::new();
    let mut functions = functions_in(graph, selection);
    if let Some(chains) = &selection.chains {
        functions = chains.iter().flat_map(vertices).flatten().collect();
        for edge in chains.iter().flatten() {
            let is_dashed = edge.call.is_none_or(|id| graph.calls[id].is_through_pointer());
            edges.insert((node(edge.caller), node(edge.callee), is_dashed));
        }
    } else {
        for call in selection.calls.iter().map(|&id| &graph.calls[id]) {
            let named = call.callees.functions.iter().map(|&id| node(Some(id)));
            for callee in named.chain(beyond(&call.callees).map(|name| dot_string([name.to_owned()]))) {
                edges.insert((node(Some(call.caller)), callee, call.is_through_pointer()));
            }
        }
    }

    writeln!(output, "digraph pta {{\n  rankdir=LR;");
    writeln!(output, "  node [fontname=Helvetica, fontsize=10, shape=box, style=rounded, height=0.25];");
    for id in functions {
        let function = &graph.functions[id];
        let style = match (function.defined, function.entry) {
            (false, _) => ", style=\"rounded,dashed\"",
            (true, true) => ", style=\"rounded,bold\"",
            (true, false) => "",
        };
        writeln!(output, "  f{id} [label={}{style}];", dot_string([function.name.clone()]));
    }
    for (from, to, is_dashed) in edges {
        writeln!(output, "  {from} -> {to}{};", if is_dashed { " [style=dashed]" } else { "" });
    }
    writeln!(output, "}}");
}
