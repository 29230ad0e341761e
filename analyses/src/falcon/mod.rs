//! Falcon: path-sensitive, sparse data dependence (Yao et al., PLDI 2024).
//!
//! Each function gets a guarded, storeless value-flow graph, callees first (section 4). Slices and checkers then search
//! those graphs on demand (section 5). Loops and recursion are bounded and distinct inputs are taken not to alias, so
//! flows can be missed: this is no alias analysis. Invariant: a graph's callees have lower numbers than it has.

mod calls;
mod counters;
mod events;
mod graph;
mod guards;
mod local;
mod memory;

mod schedule;
mod search;
mod slice;
mod smt;
mod statics;
mod summary;
mod survival;
mod terms;
mod trace;
mod unroll;
mod view;

pub use crate::ir::scalars;
pub use graph::Action;
pub use search::{Checker, Report};
pub use slice::Slice;
pub use smt::{Solver, Verdict};
pub use trace::{Step, Trace};
pub use view::{Condition, Dependence, Producer};

use crate::budget::{Budget, Exhausted};
use crate::ir::{FuncId, Program};
use crate::workers::Workers;
use cranelift_entity::{EntityRef, SecondaryMap};
use graph::Graph;
use local::World;
use memory::Memory;
use scalars::Scalars;
use schedule::{Job, Schedule};
use statics::Statics;
use std::rc::Rc;
use std::sync::Arc;
use terms::Formulas;

/// One function may take these shares of the budget, so that a monster does not starve the rest.
const SHARE_OF_STEPS: u64 = 50;
const SHARE_OF_BYTES: u64 = 16;
/// The memory budget is checked after this many functions.
const BATCH: usize = 256;

pub struct Falcon {
    program: Rc<Program>,
    scalars: Scalars,
    budget: Budget,
    paths: bool,
    graphs: Vec<Graph>,
    /// The last is the function's own. One before it serves the calls that close a cycle.
    graphs_of: SecondaryMap<FuncId, Vec<usize>>,
    /// The calls of each graph, each as the caller's graph and its number there.
    callers: Vec<Vec<(usize, u32)>>,
    /// Whether a function has callers that no graph shows.
    is_open: Vec<bool>,
    bindings: slice::Bindings,
    degraded: Option<Exhausted>,
}

impl Falcon {
    /// Without `paths`, this is the paper's Falcon(PI), which has no guards.
    /// A function for which the budget does not suffice has no graph, and its calls are opaque.
    pub fn build(program: Rc<Program>, scalars: Scalars, paths: bool, budget: Budget, workers: &Workers) -> Self {
        let statics = Arc::new(Statics::new(&program, &scalars));
        let schedule = Schedule::new(&program, &statics, budget);
        let empty = |job: &Job| {
            let memory = Memory::new(statics.clone(), scalars.start == Some(job.function));
            Graph::new(job.function, Formulas::new(paths, scalars.pointer_size), memory)
        };
        let mut graphs: Vec<_> = schedule.jobs.iter().map(empty).collect();
        let mut order: Vec<_> = (0..graphs.len()).collect();
        order.sort_by_key(|&id| schedule.jobs[id].level);
        let levels = order.chunk_by(|&a, &b| schedule.jobs[a].level == schedule.jobs[b].level);
        let (mut steps, mut bytes, mut degraded) = (0, 0, schedule.degraded);
        for batch in levels.flat_map(|level| level.chunks(BATCH)) {
            if let Err(cause) = budget.check(steps, bytes) {
                degraded = Some(cause);
                break;
            }
            let share = Budget { steps: budget.steps / SHARE_OF_STEPS, bytes: budget.bytes / SHARE_OF_BYTES };
            let world =
                World { program: &program, scalars: &scalars, schedule: &schedule, graphs: &graphs, budget: share };
            let built = workers.map(batch.to_vec(), |id| {
                let mut graph = empty(&schedule.jobs[id]);
                local::build(world, &schedule.jobs[id], &mut graph).map(|()| graph)
            });
            for (&id, graph) in batch.iter().zip(built) {
                match graph {
                    Ok(graph) => (steps, bytes, graphs[id]) = (steps + graph.steps(), bytes + graph.bytes(), graph),
                    Err(cause) => (steps, degraded) = (steps + share.steps, Some(cause)),
                }
            }
        }

        let (mut graphs_of, mut callers) = (SecondaryMap::<_, Vec<_>>::new(), vec![Vec::new(); graphs.len()]);
        let mut is_open = schedule.is_open;
        scalars.exported.iter().for_each(|function| is_open[function.index()] = true);
        for (id, graph) in graphs.iter().enumerate() {
            graphs_of[graph.function].push(id);
            (0..).zip(&graph.calls).for_each(|(call, site)| callers[site.callee].push((id, call)));
        }
        let bindings = slice::Bindings::default();
        Falcon { program, scalars, budget, paths, graphs, graphs_of, callers, is_open, bindings, degraded }
    }

    /// Why some function has no graph, or the call graph is missing, if so.
    pub fn degraded(&self) -> Option<Exhausted> {
        self.degraded
    }

    fn is_final(&self, graph: usize) -> bool {
        self.graphs_of[self.graphs[graph].function].last() == Some(&graph)
    }

    /// Figures about the graphs, by the names that reports give them.
    pub fn statistics(&self) -> Vec<(&'static str, u64)> {
        let sum = |count: fn(&Graph) -> usize| self.graphs.iter().map(count).sum::<usize>() as u64;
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
            ("steps", self.graphs.iter().map(Graph::steps).sum()),
        ]
    }
}
