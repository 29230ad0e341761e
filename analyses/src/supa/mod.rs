//! SUPA (Sui and Xue, FSE 2016): points-to queries with strong updates, answered on demand within a budget.
//!
//! A query walks the value-flow graph backwards from its variable, and drops the edges that turn out not to be real. It
//! is tried flow- and context-sensitively, then flow-sensitively, and at last gets Andersen's set.
//! Invariant: every answer is sound and within Andersen's. With no budget, the flow-sensitive stage equals SFS.

mod contexts;
mod engine;
mod flow;
mod rules;
mod search;
mod trace;

pub(crate) use engine::{Engine, value_flow};
pub(crate) use rules::Edge;
pub(crate) use trace::{Candidate, Trace, Tracer};

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::{Point, Program, Var};
use crate::memory_ssa::MemorySsa;
use crate::query::PointsTo;
use crate::sets::{SetId, Sets};
use rustc_hash::FxHashMap;
use self_cell::self_cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

/// What gave an answer, from the finest to the coarsest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// The flow- and context-sensitive stage.
    FlowAndContext,
    /// The flow-sensitive stage.
    Flow,
    /// The pre-analysis.
    Andersen,
}

impl Stage {
    /// As the reports spell it.
    pub fn name(self) -> &'static str {
        match self {
            Stage::FlowAndContext => "fscs",
            Stage::Flow => "fs",
            Stage::Andersen => "andersen",
        }
    }
}

/// The stages that a query is given to before it falls back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stages {
    /// The flow- and context-sensitive stage, and then the flow-sensitive one.
    Both,
    /// Only the flow- and context-sensitive stage.
    FlowAndContext,
    /// Only the flow-sensitive stage.
    Flow,
}

impl Stages {
    fn in_order(self) -> &'static [Stage] {
        match self {
            Stages::Both => &[Stage::FlowAndContext, Stage::Flow],
            Stages::FlowAndContext => &[Stage::FlowAndContext],
            Stages::Flow => &[Stage::Flow],
        }
    }
}

/// What a caller can choose about SUPA.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Which stages are tried.
    pub stages: Stages,
    /// The value-flow edges that one query may follow in one stage.
    pub edges: u64,
    /// The most calls in a context.
    pub depth: usize,
    /// For all queries together. Past it, each gets Andersen's set.
    pub total: Budget,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { stages: Stages::Both, edges: 10_000, depth: 3, total: Budget::default() }
    }
}

/// The answer to one query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer {
    /// The targets.
    pub set: SetId,
    /// The stage that found them.
    pub stage: Stage,
}

self_cell!(
    struct OwnedGraph {
        owner: (Rc<Program>, Rc<Andersen>),
        #[covariant]
        dependent: MemorySsa,
    }
);

self_cell!(
    struct OwnedEngine {
        owner: OwnedGraph,
        #[covariant]
        dependent: Engine,
    }
);

/// The analysis of one program, with all that its queries have found so far.
pub struct Supa {
    engine: OwnedEngine,
    edges: u64,
    /// Each with the budget that it had.
    answers: FxHashMap<Var, (Answer, u64)>,
    /// How many of them each stage gave.
    by_stage: [u64; 3],
}

// As in the release. The arena's cells only count what has been allocated, which no panic leaves half done.
impl UnwindSafe for Supa {}
impl RefUnwindSafe for Supa {}

impl Supa {
    /// Solves nothing yet.
    pub fn new(program: Rc<Program>, andersen: Rc<Andersen>, settings: Settings) -> Self {
        let mut sets = Sets::new(0);
        let graph = OwnedGraph::new((program, andersen), |(program, andersen)| {
            let memory;
            (memory, sets) = value_flow(program, andersen, |_| false);
            memory
        });
        let engine = OwnedEngine::new(graph, |graph| Engine::new(graph.borrow_dependent(), sets, settings));
        Supa { engine, edges: settings.edges, answers: FxHashMap::default(), by_stage: [0; 3] }
    }

    /// The set is in [`PointsTo::sets`]. Asking again gives the same answer.
    pub fn query(&mut self, var: Var) -> Answer {
        self.query_within(var, self.edges)
    }

    /// [`Supa::query`] with a budget of its own. A query is tried again only with more edges than it had before.
    pub fn query_within(&mut self, var: Var, edges: u64) -> Answer {
        if let Some(&(answer, _)) = self.answers.get(&var).filter(|earlier| earlier.1 >= edges) {
            return answer;
        }
        let answer = self.engine.with_dependent_mut(|_, engine| {
            engine.settings.edges = edges;
            engine.points_to(var)
        });
        self.by_stage[answer.stage as usize] += 1;
        if let Some((earlier, _)) = self.answers.insert(var, (answer, edges)) {
            self.by_stage[earlier.stage as usize] -= 1;
        }
        answer
    }

    /// The stores at which queries have made a strong update, in order.
    pub fn strong_updates(&self) -> Vec<Point> {
        let engine = self.engine.borrow_dependent();
        let mut points: Vec<_> =
            engine.strong_updates.iter().map(|&it| engine.rules.flow.memory.stores[it].at).collect();
        points.sort_unstable();
        points
    }

    /// The work of all queries so far.
    pub(crate) fn steps(&self) -> u64 {
        self.engine.borrow_dependent().steps()
    }

    /// Which part of [`Settings::total`] is spent, or was for Andersen.
    pub fn stopped(&self) -> Option<Exhausted> {
        self.engine.borrow_dependent().stopped
    }
}

impl PointsTo for Supa {
    fn points_to(&mut self, var: Var) -> SetId {
        self.query(var).set
    }

    fn sets(&mut self) -> &mut Sets {
        self.engine.with_dependent_mut(|_, engine| &mut engine.rules.sets)
    }

    fn degraded(&self) -> Option<Exhausted> {
        self.stopped().or((self.by_stage[Stage::Andersen as usize] > 0).then_some(Exhausted::Steps))
    }

    fn answered_by(&mut self, var: Var) -> Option<&'static str> {
        Some(self.query(var).stage.name())
    }

    fn statistics(&self) -> Vec<(&'static str, f64)> {
        let (engine, [fscs, fs, andersen]) = (self.engine.borrow_dependent(), self.by_stage);
        let counts = [
            ("queries", fscs + fs + andersen),
            ("answered_by_fscs", fscs),
            ("answered_by_fs", fs),
            ("answered_by_andersen", andersen),
            ("edges", engine.edges),
            ("strong_updates", engine.strong_updates.len() as u64),
        ];
        counts.map(|(name, count)| (name, count as f64)).into()
    }
}
