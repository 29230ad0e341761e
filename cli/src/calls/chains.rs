//! Shortest call chains, by a breadth-first search of the call graph.

use super::graph::{CallId, FunctionId, Graph};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

/// A function, or `None` for what an unknown pointer calls. That leads on to every entry.
pub type Vertex = Option<FunctionId>;

#[derive(Clone, Copy)]
pub struct Edge {
    pub caller: Vertex,
    pub callee: Vertex,
    /// `None` on the way from the unknown to an entry.
    pub call: Option<CallId>,
}

/// From the first caller to the last callee. It is never empty.
pub type Chain = Vec<Edge>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    ToCallees,
    ToCallers,
}

/// What can be reached from some roots.
pub struct Tree {
    /// The nearest come first.
    order: Vec<Vertex>,
    /// The edge by which each vertex was first reached. A root has one only if it is recursive.
    found_by: FxHashMap<Vertex, Edge>,
    roots: Vec<FunctionId>,
}

fn edges(graph: &Graph) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (id, call) in graph.calls.iter().enumerate() {
        let edge = |callee| Edge { caller: Some(call.caller), callee, call: Some(id) };
        edges.extend(call.callees.functions.iter().map(|&callee| edge(Some(callee))));
        // A direct call is unknown only because the linker may pick another copy of its callee.
        if call.callees.unknown && call.is_through_pointer() {
            edges.push(edge(None));
        }
    }
    let entries = graph.functions.iter().enumerate().filter(|(_, function)| function.entry && function.name != "main");
    edges.extend(entries.map(|(id, _)| Edge { caller: None, callee: Some(id), call: None }));
    edges
}

impl Tree {
    pub fn grow(graph: &Graph, roots: &[FunctionId], direction: Direction) -> Self {
        let ends = |edge: &Edge| match direction {
            Direction::ToCallees => (edge.caller, edge.callee),
            Direction::ToCallers => (edge.callee, edge.caller),
        };
        let mut leaving = FxHashMap::<Vertex, Vec<Edge>>::default();
        for edge in edges(graph) {
            leaving.entry(ends(&edge).0).or_default().push(edge);
        }
        let order = roots.iter().copied().map(Some).collect();
        let mut tree = Tree { order, found_by: FxHashMap::default(), roots: roots.to_vec() };
        let mut next = 0;
        while let Some(vertex) = tree.order.get(next) {
            next += 1;
            for edge in leaving.remove(vertex).unwrap_or_default() {
                let (_, far) = ends(&edge);
                if let Entry::Vacant(unseen) = tree.found_by.entry(far) {
                    unseen.insert(edge);
                    if !tree.is_root(far) {
                        tree.order.push(far);
                    }
                }
            }
        }
        tree
    }

    fn is_root(&self, vertex: Vertex) -> bool {
        vertex.is_some_and(|function| self.roots.contains(&function))
    }

    pub fn contains(&self, function: FunctionId) -> bool {
        self.is_root(Some(function)) || self.found_by.contains_key(&Some(function))
    }

    /// Those that are not roots, the nearest first.
    pub fn functions(&self) -> impl Iterator<Item = FunctionId> {
        self.order[self.roots.len()..].iter().copied().flatten()
    }

    /// In a tree that was grown towards callers: a shortest chain from `start` to a root.
    pub fn chain_from(&self, start: FunctionId) -> Option<Chain> {
        let first = *self.found_by.get(&Some(start))?;
        let next = |edge: &Edge| (!self.is_root(edge.callee)).then(|| self.found_by[&edge.callee]);
        Some(std::iter::successors(Some(first), next).collect())
    }
}
