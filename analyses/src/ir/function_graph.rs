//! The call graph as petgraph holds it: one node for each function, and an edge from each caller to each callee.
//!
//! Each user brings its own edges, since each knows other callees: lowering the direct ones, TeaDSA those found so far,
//! and the rest Andersen's. Invariant: no traversal recurses, and every order follows from the order of the edges.

use super::{Callee, FuncId, Op, Program};
use cranelift_entity::EntityRef;
use petgraph::Direction::{Incoming, Outgoing};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Reversed};

pub(crate) struct FunctionGraph(DiGraph<(), ()>);

fn node(function: FuncId) -> NodeIndex {
    NodeIndex::new(function.index())
}

fn function(node: NodeIndex) -> FuncId {
    FuncId::new(node.index())
}

impl FunctionGraph {
    /// Each edge is a caller and a callee. Edges may repeat.
    pub fn new(program: &Program, edges: impl IntoIterator<Item = (FuncId, FuncId)>) -> Self {
        let mut graph = DiGraph::with_capacity(program.functions.len(), 0);
        for _ in program.functions.keys() {
            graph.add_node(());
        }
        for (caller, callee) in edges {
            graph.add_edge(node(caller), node(callee), ());
        }
        FunctionGraph(graph)
    }

    pub fn of_direct_calls(program: &Program) -> Self {
        let edges = program.statements().filter_map(|(at, statement)| match &statement.op {
            Op::Call(call) => match call.callee {
                Callee::Direct(callee) => Some((at.function, callee)),
                Callee::Indirect(_) => None,
            },
            _ => None,
        });
        Self::new(program, edges)
    }

    pub fn function_count(&self) -> usize {
        self.0.node_count()
    }

    /// One for each edge, the latest first.
    pub fn callees(&self, caller: FuncId) -> impl Iterator<Item = FuncId> {
        self.0.neighbors_directed(node(caller), Outgoing).map(function)
    }

    /// One for each edge, the latest first.
    pub fn callers(&self, callee: FuncId) -> impl Iterator<Item = FuncId> {
        self.0.neighbors_directed(node(callee), Incoming).map(function)
    }

    /// Every function, after all that it calls, except along the calls that close a cycle.
    pub fn postorder(&self) -> Vec<FuncId> {
        let mut order = Vec::with_capacity(self.function_count());
        let mut search = DfsPostOrder::empty(&self.0);
        for root in self.0.node_indices() {
            search.move_to(root);
            while let Some(finished) = search.next(&self.0) {
                order.push(function(finished));
            }
        }
        order
    }

    /// The groups of mutually recursive functions, callees first. Each group is sorted.
    pub fn components(&self) -> Vec<Vec<FuncId>> {
        // petgraph's `tarjan_scc` recurses. On the reversed graph, Kosaraju's algorithm finds Tarjan's order backwards.
        let sorted = |members: Vec<NodeIndex>| {
            let mut functions: Vec<_> = members.into_iter().map(function).collect();
            functions.sort_unstable();
            functions
        };
        kosaraju_scc(Reversed(&self.0)).into_iter().rev().map(sorted).collect()
    }

    /// Whether the functions of a component call themselves.
    pub fn is_cycle(&self, component: &[FuncId]) -> bool {
        component.len() > 1 || self.0.contains_edge(node(component[0]), node(component[0]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Adjacency, postorder};
    use crate::ir::{Function, Site};
    use proptest::prelude::*;

    fn graph_of(count: usize, edges: &[(u32, u32)]) -> FunctionGraph {
        let mut program = Program::default();
        for _ in 0..count {
            program.functions.push(Function::new(Site::default()));
        }
        FunctionGraph::new(&program, edges.iter().map(|&(from, to)| (FuncId::from_u32(from), FuncId::from_u32(to))))
    }

    proptest! {
        #[test]
        fn orders_are_those_of_a_depth_first_search(edges in prop::collection::vec((0..9u32, 0..9u32), 0..20)) {
            let (graph, plain) = (graph_of(9, &edges), Adjacency::from_edges(9, &edges));
            let mut order = Vec::new();
            postorder(&plain, |node| order.push(FuncId::from_u32(node)));
            prop_assert_eq!(graph.postorder(), order);

            let mut components = Vec::new();
            plain.components(|members| {
                let mut members: Vec<_> = members.iter().map(|&node| FuncId::from_u32(node)).collect();
                members.sort_unstable();
                components.push(members);
            });
            prop_assert_eq!(graph.components(), components);
        }
    }

    #[test]
    fn a_long_cycle_needs_no_stack() {
        let edges: Vec<_> = (0..200_000).map(|caller| (caller, (caller + 1) % 200_000)).collect();
        let graph = graph_of(edges.len(), &edges);
        assert_eq!(graph.components().len(), 1);
        assert_eq!(graph.postorder().len(), edges.len());
    }
}
