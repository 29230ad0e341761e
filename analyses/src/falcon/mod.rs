//! Falcon: path-sensitive, sparse data dependence (Yao et al., PLDI 2024).
//!
//! `build` gives each function a guarded value-flow graph (section 4). `search` and `slice` then follow the edges on
//! demand (section 5). For the checkers, `walk` runs along single paths: `survey` does that for the whole program, and
//! `judge` decides what the walks and the search have met.
//!
//! Loops and recursion are bounded and distinct inputs are taken not to alias, so flows can be missed: this is no alias
//! analysis.

mod build;
#[doc(hidden)]
pub mod finding;
pub(crate) mod graph;
pub(crate) mod judge;
pub(crate) mod search;
mod slice;
pub(crate) mod survey;
mod view;
mod walk;

pub use crate::conditions::smt::{Solver, Verdict};
#[doc(hidden)]
pub use crate::ir::scalars;
pub use graph::Action;
pub use search::{Checker, Report, Step, Trace};
pub use slice::Slice;
pub use view::{Condition, Dependence, Producer};

use crate::budget::{Budget, Exhausted};
use crate::ir::scalars::Scalars;
use crate::ir::{FuncId, Op, Program};
use crate::workers::Workers;
use build::Built;
use build::schedule::Schedule;
use cranelift_entity::{EntityRef, SecondaryMap};
use graph::{Caller, Graph, GraphId, Graphs};
use judge::Callers;
use std::rc::Rc;
use survey::{Coverage, Survey};
use walk::Code;

/// The value-flow graphs of a program.
pub struct Falcon {
    program: Rc<Program>,
    scalars: Rc<Scalars>,
    schedule: Rc<Schedule>,
    budget: Budget,
    paths: bool,
    graphs: Graphs,
    /// The last is the function's own. One before it serves the calls that close a cycle.
    graphs_of: SecondaryMap<FuncId, Vec<GraphId>>,
    callers: SecondaryMap<GraphId, Vec<Caller>>,
    /// Whether a function has callers that no graph shows.
    is_open: Vec<bool>,
    bindings: slice::Bindings,
    /// Made when a checker first needs it.
    survey: Option<Rc<Survey>>,
    degraded: Option<Exhausted>,
}

/// What walks read. It is held apart from [`Falcon`], whose graphs change while a checker runs.
pub(crate) struct Sources {
    program: Rc<Program>,
    scalars: Rc<Scalars>,
    schedule: Rc<Schedule>,
}

impl Sources {
    pub fn code(&self, falcon: &Falcon) -> Code<'_> {
        Code::new(&self.program, &self.scalars, &self.program.tables().details, &self.schedule, &falcon.graphs)
    }
}

impl Falcon {
    /// Without `paths`, this is the paper's Falcon(PI), which has no guards.
    /// A function for which the budget does not suffice has no graph, and its calls are opaque.
    pub fn build(program: Rc<Program>, scalars: Scalars, paths: bool, budget: Budget, workers: &Workers) -> Self {
        let Built { graphs, schedule, degraded } = build::build(&program, &scalars, paths, budget, workers);
        let mut is_open = schedule.is_open.clone();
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
        Falcon {
            program,
            scalars: scalars.into(),
            schedule: schedule.into(),
            survey: None,
            budget,
            paths,
            graphs,
            graphs_of,
            callers,
            is_open,
            bindings,
            degraded,
        }
    }

    /// Why some function has no graph, or the call graph is missing, if so.
    pub fn degraded(&self) -> Option<Exhausted> {
        self.degraded
    }

    /// Whether a checker has walked every path through the function, so that it has no bugs but those reported.
    #[doc(hidden)]
    pub fn has_walked(&self, function: FuncId) -> bool {
        self.survey.as_ref().is_some_and(|survey| survey.coverage[function] != Coverage::Cut)
    }

    pub(crate) fn follows_paths(&self) -> bool {
        self.paths
    }

    pub(crate) fn budget(&self) -> Budget {
        self.budget
    }

    pub(crate) fn sources(&self) -> Sources {
        Sources { program: self.program.clone(), scalars: self.scalars.clone(), schedule: self.schedule.clone() }
    }

    pub(crate) fn survey(&mut self, code: &Code, callers: &Callers, workers: &Workers) -> Rc<Survey> {
        self.survey.get_or_insert_with(|| Survey::new(code, &callers.is_entry, self.budget, workers).into()).clone()
    }

    /// A function is an entry point if it is exported, if outside code may call it, or if no other function does.
    pub(crate) fn callers_of_functions(&self) -> Callers {
        let mut calls = SecondaryMap::<FuncId, Vec<_>>::new();
        for (at, statement) in self.program.statements() {
            let Op::Call(call) = &statement.op else { continue };
            for callee in self.schedule.callees(&self.program, call).functions {
                if callee != at.function {
                    calls[callee].push((at.function, statement.site));
                }
            }
        }
        let constructors = &self.program.tables().details.constructors;
        let is_entry = |function: FuncId| {
            let runs_before_main = self.program.main.is_some() && constructors.contains(&function);
            let is_called_from_outside =
                self.scalars.exported.contains(&function) || self.program.main == Some(function);
            !runs_before_main
                && (is_called_from_outside || self.schedule.is_escaped[function.index()] || calls[function].is_empty())
        };
        Callers { is_entry: self.program.functions.keys().map(is_entry).collect(), calls }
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
