//! Builds each function's guarded value-flow graph and its summary, callees first (section 4).
//!
//! [`schedule`] orders the functions, [`unroll`] makes each one acyclic, and [`local`] runs over its statements once.
//! That pass reads and writes [`memory`], applies summaries at [`calls`], and ends with the function's own [`summary`].

mod calls;
mod counters;
mod local;
pub(crate) mod memory;
pub(crate) mod schedule;
pub(crate) mod statics;
pub(crate) mod summary;
pub(crate) mod unroll;

use super::graph::{Graph, Graphs};
use crate::budget::{Budget, Exhausted};
use crate::conditions::terms::Formulas;
use crate::ir::Program;
use crate::ir::scalars::Scalars;
use crate::workers::Workers;
use local::World;
use memory::Memory;
use schedule::{Job, Schedule};
use statics::Statics;
use std::sync::Arc;

/// One function may take these shares of the budget, so that a huge one does not starve the rest.
const SHARE_OF_STEPS: u64 = 50;
const SHARE_OF_BYTES: u64 = 16;
/// The memory budget is checked after this many functions.
const BATCH: usize = 256;

pub(super) struct Built {
    pub graphs: Graphs,
    pub schedule: Schedule,
    /// Why some function has no graph, or the call graph is missing, if so.
    pub degraded: Option<Exhausted>,
}

/// Functions of one level of the call graph are built in parallel.
pub(super) fn build(program: &Program, scalars: &Scalars, paths: bool, budget: Budget, workers: &Workers) -> Built {
    let statics = Arc::new(Statics::new(program, scalars));
    let schedule = Schedule::new(program, &statics, budget);
    let empty = |job: &Job| {
        let memory = Memory::new(statics.clone(), scalars.start == Some(job.function));
        Graph::new(job.function, Formulas::new(paths, scalars.pointer_size), memory)
    };
    let mut graphs: Graphs = schedule.jobs.values().map(empty).collect();
    let mut order: Vec<_> = graphs.keys().collect();
    order.sort_by_key(|&id| schedule.jobs[id].level);
    let levels = order.chunk_by(|&a, &b| schedule.jobs[a].level == schedule.jobs[b].level);

    let share = Budget { steps: budget.steps / SHARE_OF_STEPS, bytes: budget.bytes / SHARE_OF_BYTES };
    let (mut steps, mut bytes) = (0, 0);
    let mut degraded = schedule.degraded;
    for batch in levels.flat_map(|level| level.chunks(BATCH)) {
        if let Err(cause) = budget.check(steps, bytes) {
            degraded = Some(cause);
            break;
        }
        let world = World { program, scalars, schedule: &schedule, graphs: &graphs, budget: share };
        let built = workers.map(batch.to_vec(), |id| {
            let mut graph = empty(&schedule.jobs[id]);
            local::build(world, &schedule.jobs[id], &mut graph).map(|()| graph)
        });
        for (&id, graph) in batch.iter().zip(built) {
            match graph {
                Ok(graph) => {
                    steps += graph.steps();
                    bytes += graph.bytes();
                    graphs[id] = graph;
                }
                Err(cause) => {
                    steps += share.steps;
                    degraded = Some(cause);
                }
            }
        }
    }
    Built { graphs, schedule, degraded }
}
