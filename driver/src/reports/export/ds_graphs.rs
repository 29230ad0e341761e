//! TeaDSA's final graphs: one for each function, or for each group of mutually recursive functions.
//!
//! A node that stands for no object is left out, as is one that stands for a single object and has no edge.

use super::catalogue::{Catalogue, Numbered, some_of};
use super::picture::{EdgeKind, NodeKind, Picture, PictureNode};
use super::pointers::link_label;
use super::variables::Variables;
use indexmap::IndexMap;
use pta_analyses::budget::Budget;
use pta_analyses::ir::{FuncId, Offsets, Op};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::SetId;
use pta_analyses::teadsa::{NodeId, NodeView, TeaDsa};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// There is no result, and so no graph, once the budget is spent.
pub fn draw<'m>(
    catalogue: &mut Catalogue<'_, 'm>,
    result: Option<&mut TeaDsa>,
    budget: Budget,
) -> Result<Picture<'m>, String> {
    let mut picture = Picture::wide("DS graphs");
    let Some(result) = result else { return Ok(picture) };
    let mut graphs = IndexMap::<_, Vec<_>, FxBuildHasher>::default();
    catalogue.lowered.program.functions.keys().for_each(|id| graphs.entry(result.graph_of(id)).or_default().push(id));
    let mut variables = Variables::new(catalogue.lowered);
    for members in graphs.values() {
        let chosen: Vec<_> = members.iter().copied().filter(|&id| catalogue.is_chosen(id)).collect();
        if chosen.is_empty() {
            continue;
        }
        let mut views = result.nodes(members[0]);
        views.retain(|view| view.sites != SetId::EMPTY);
        let by_id: FxHashMap<_, _> = views.iter().map(|view| (view.id, view)).collect();
        let mut pointers: Vec<_> =
            chosen.iter().flat_map(|&id| pointers_of(catalogue, &mut variables, result, id)).collect();
        pointers.retain(|pointer| by_id.contains_key(&pointer.0));

        let sets = &*result.sets();
        let has_links = |id: NodeId| by_id[&id].fields.iter().any(|field| by_id.contains_key(&field.link.node));
        let is_telling = |id: NodeId| has_links(id) || sets.members(by_id[&id].sites).len() > 1;
        // Of a graph that it shares, a function is shown what it can reach.
        let mut shown: Numbered<_> =
            pointers.iter().filter(|it| it.1.is_some() || is_telling(it.0)).map(|it| it.0).collect();
        if chosen.len() == members.len() {
            shown.extend(views.iter().map(|view| view.id).filter(|&id| is_telling(id)));
        }
        let mut next = 0;
        while let Some(id) = shown.get_index(next) {
            shown.extend(by_id[id].fields.iter().map(|field| field.link.node).filter(|it| by_id.contains_key(it)));
            next += 1;
        }
        if shown.is_empty() {
            continue;
        }

        let names = chosen.iter().map(|&id| catalogue.names.function(id));
        let group = Some(picture.add_group(some_of(names, chosen.len()), Some(catalogue.function(chosen[0]))));
        let first = picture.nodes.len();
        let number = |id: NodeId| Some(first + shown.get_index_of(&id)?);
        for (from, view) in (first..).zip(shown.iter().map(|id| by_id[id])) {
            let set = Some(catalogue.number(result.sets(), view.sites));
            picture.add(PictureNode { group, set, ..PictureNode::new(NodeKind::Memory, traits(view)) });
            for field in &view.fields {
                let Some(to) = number(field.link.node) else { continue };
                let label = link_label(&field.at.starts.to_string(), Offsets::exact(field.link.offset));
                picture.link(from, to, EdgeKind::PointsTo, label);
            }
        }
        for (to, label) in pointers.into_iter().filter_map(|(id, label)| Some((number(id)?, label?))) {
            let from = picture.add(PictureNode { group, ..PictureNode::new(NodeKind::Variable, label) });
            picture.link(from, to, EdgeKind::PointsTo, "");
        }
        picture.check(budget, 0)?;
    }
    Ok(picture)
}

/// The nodes that a function's variables point into, each with the names of its parameters and source variables.
fn pointers_of<'m>(
    catalogue: &mut Catalogue<'_, 'm>,
    variables: &mut Variables<'m>,
    result: &TeaDsa,
    id: FuncId,
) -> Vec<(NodeId, Option<String>)> {
    let function = &catalogue.lowered.program.functions[id];
    let mut names = IndexMap::<_, Numbered<_>, FxBuildHasher>::default();
    let defined = function.ops().flat_map(Op::defs).map(|&var| (var, false));
    let inputs: Vec<_> = catalogue.function(id).params().filter_map(|it| catalogue.lowered.var_of(it)).collect();
    for (var, is_input) in inputs.into_iter().map(|var| (var, true)).chain(defined) {
        let Some(node) = result.node_of(var) else { continue };
        let name = if is_input { Some(variables.name(catalogue, var)) } else { variables.holder(catalogue, var) };
        names.entry(node).or_default().extend(name);
    }
    let label = |names: Numbered<String>| (!names.is_empty()).then(|| some_of(names.iter().cloned(), names.len()));
    names.into_iter().map(|(node, names)| (node, label(names))).collect()
}

fn traits(view: &NodeView) -> String {
    let shape = match view.stride {
        0 => None,
        1 => Some("collapsed".to_owned()),
        stride => Some(format!("stride {stride}")),
    };
    let flags = [(view.is_shared, "shared"), (view.is_foreign, "foreign")];
    let flags = flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1.to_owned());
    shape.into_iter().chain(flags).collect::<Vec<_>>().join(", ")
}
