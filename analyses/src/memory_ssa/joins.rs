//! Takes the joins that join nothing out of a graph, so that a query's budget is not spent on them.
//!
//! Both the IR's phis and memory SSA have one wherever control flow meets. Invariant: a node and its representative hold the
//! same set.

use crate::graph::{Adjacency, components};

pub(crate) struct Joins {
    /// For each node: itself, another node of its cycle, the one value that reaches it, or the empty node.
    pub representatives: Vec<u32>,
    /// The representatives that flow into each join that is left.
    pub inputs: Adjacency,
}

/// `input(node, i)` is the `i`th input of a join, and `None` for any other node. Node 0 holds nothing, and `top` all
/// that any node can.
pub(crate) fn contract(count: usize, top: Option<u32>, input: impl Fn(u32, usize) -> Option<u32>) -> Joins {
    let (mut representatives, mut edges) = ((0..count as u32).collect::<Vec<_>>(), Vec::new());
    let mut sources = Vec::new();
    components(count, (0..count as u32).filter(|&node| input(node, 0).is_some()), &input, |members| {
        let first = members[0];
        if input(first, 0).is_none() {
            return;
        }
        members.iter().for_each(|&member| representatives[member as usize] = first);
        sources.clear();
        for &member in members {
            let inputs = (0..).map_while(|i| input(member, i)).map(|source| representatives[source as usize]);
            sources.extend(inputs.filter(|&source| source != first && source != 0));
        }
        if let Some(top) = top.filter(|top| sources.contains(top)) {
            sources = vec![top];
        }
        sources.sort_unstable();
        sources.dedup();
        match *sources {
            [] | [_] => {
                members.iter().for_each(|&it| representatives[it as usize] = sources.first().copied().unwrap_or(0))
            }
            _ => edges.extend(sources.iter().map(|&source| (first, source))),
        }
    });
    Joins { representatives, inputs: Adjacency::from_edges(count, &edges) }
}
