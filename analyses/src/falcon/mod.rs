//! Falcon: path-sensitive, sparse data dependence (Yao et al., PLDI 2024).
//!
//! [`build`] gives each function a guarded value-flow graph (section 4). [`search`] and [`slice`] then follow the edges
//! on demand (section 5). Loops and recursion are bounded and distinct inputs are taken not to alias, so flows can be
//! missed: this is no alias analysis.

mod build;
pub(crate) mod graph;
pub(crate) mod search;
mod slice;
mod view;

pub use crate::conditions::smt::{Solver, Verdict};
pub use crate::ir::scalars;
pub use graph::Action;
pub use search::{Checker, Report, Step, Trace};
pub use slice::Slice;
pub use view::{Condition, Dependence, Producer};

use crate::budget::{Budget, Exhausted};
use crate::ir::scalars::Scalars;
use crate::ir::{FuncId, Program};
use crate::workers::Workers;
use build::Built;
use cranelift_entity::{EntityRef, SecondaryMap};
use graph::{Caller, Graph, GraphId, Graphs};
use std::rc::Rc;

/// The value-flow graphs of a program.
pub struct Falcon {
    program: Rc<Program>,
    scalars: Scalars,
    budget: Budget,
    paths: bool,
    graphs: Graphs,
    /// The last is the function's own. One before it serves the calls that close a cycle.
    graphs_of: SecondaryMap<FuncId, Vec<GraphId>>,
    callers: SecondaryMap<GraphId, Vec<Caller>>,
    /// Whether a function has callers that no graph shows.
    is_open: Vec<bool>,
    bindings: slice::Bindings,
    degraded: Option<Exhausted>,
}

impl Falcon {
    /// Without `paths`, this is the paper's Falcon(PI), which has no guards.
    /// A function for which the budget does not suffice has no graph, and its calls are opaque.
    pub fn build(program: Rc<Program>, scalars: Scalars, paths: bool, budget: Budget, workers: &Workers) -> Self {
        let Built { graphs, schedule, degraded } = build::build(&program, &scalars, paths, budget, workers);
        let mut is_open = schedule.is_open;
        for function in &scalars.exported {
            is_open[function.index()] = true;
        }
        let mut graphs_of = SecondaryMap::<_, Vec<_>>::new();
        let mut callers = SecondaryMap::<_, Vec<_>>::new();
        for (id, graph) in &graphs {
            graphs_of[graph.function].push(id);
            for (call, site) in &graph.calls {
                callers[site.callee].push(Caller { graph: id, call });
            }
        }
        let bindings = slice::Bindings::default();
        Falcon { program, scalars, budget, paths, graphs, graphs_of, callers, is_open, bindings, degraded }
    }

    /// Why some function has no graph, or the call graph is missing, if so.
    pub fn degraded(&self) -> Option<Exhausted> {
        self.degraded
    }

    fn is_final(&self, graph: GraphId) -> bool {
        self.graphs_of[self.graphs[graph].function].last() == Some(&graph)
    }

    /// Figures about the graphs, by the names that reports give them.
    pub fn statistics(&self) -> Vec<(&'static str, u64)> {
        let sum = |count: fn(&Graph) -> usize| self.graphs.values().map(count).sum::<usize>() as u64;
        vec![
            ("functions", self.program.functions.len() as u64),
            ("graphs", self.graphs.len() as u64),
            ("skipped_graphs", sum(|graph| graph.summary.is_none().into())),
            ("loops_unrolled_once", sum(|graph| graph.dag.shortened_loops)),
            ("nodes", sum(|graph| graph.nodes.len())),
            ("edges", sum(|graph| graph.edges.len())),
            ("guards", sum(|graph| graph.formulas.cubes.count())),
            ("pruned_edges", sum(|graph| graph.memory.pruned_edges as usize)),
            ("merged_edges", sum(|graph| graph.memory.merged_edges as usize)),
            ("auxiliary_results", sum(|graph| graph.summary.as_ref().map_or(0, |summary| summary.writes.len()))),
            ("reused_reads", sum(|graph| graph.memory.reused_reads as usize)),
            ("steps", self.graphs.values().map(Graph::steps).sum()),
        ]
    }
}
