//! Puts the guards of graphs to the solver, within a budget, and remembers its verdicts.

use super::referee::Referee;
use crate::budget::Budget;
use crate::conditions::guards::Guard;
use crate::conditions::smt::{self, Formula, Invocation, Invocations, Solver, Verdict};
use crate::conditions::terms::{CallId, Formulas, Term};
use crate::falcon::graph::{GraphId, Graphs, caller_and_callee};
use rustc_hash::FxHashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// What the solver takes from the step budget: for a query, for each byte of it, and for giving up.
const STEPS_PER_QUERY: u64 = 600_000;
const STEPS_PER_BYTE: u64 = 50;
const STEPS_PER_FAILURE: u64 = 50_000_000;
/// And for finding out whether a formula is whole.
const STEPS_PER_MEASURE: u64 = 100_000;
/// The solver gets this share of the step budget in one search.
const SHARE_OF_STEPS: u64 = 12;
/// No source takes more, so that all get their turn.
const STEPS_PER_SOURCE: u64 = 100_000_000;
/// Both are this many times less where a referee decides most candidates.
const THRIFT_WITH_REFEREE: u64 = 5;

/// What decides the candidates of a search.
pub(crate) enum Decider<'a> {
    Formulas(&'a mut dyn Solver),
    /// The referee first, and then formulas.
    Referee(&'a mut dyn Referee),
}

impl Decider<'_> {
    pub(super) fn reborrow(&mut self) -> Decider<'_> {
        match self {
            Decider::Formulas(solver) => Decider::Formulas(*solver),
            Decider::Referee(referee) => Decider::Referee(*referee),
        }
    }
}

pub(super) struct Oracle<'a> {
    decider: Decider<'a>,
    /// By the hash of the formula. The rounds of a loop, and its calls, often ask the same.
    verdicts: FxHashMap<u64, Verdict>,
    steps: u64,
    /// For the whole search, and up to the end of the current source.
    max_steps: u64,
    max_steps_of_source: u64,
    steps_per_source: u64,
    pub queries: u64,
}

impl<'a> Oracle<'a> {
    pub fn new(decider: Decider<'a>, budget: Budget) -> Self {
        let thrift = if matches!(decider, Decider::Referee(_)) { THRIFT_WITH_REFEREE } else { 1 };
        Oracle {
            decider,
            verdicts: FxHashMap::default(),
            steps: 0,
            max_steps: budget.steps / SHARE_OF_STEPS / thrift,
            steps_per_source: STEPS_PER_SOURCE / thrift,
            max_steps_of_source: 0,
            queries: 0,
        }
    }

    pub fn referee(&mut self) -> Option<&mut dyn Referee> {
        match &mut self.decider {
            Decider::Formulas(_) => None,
            Decider::Referee(referee) => Some(*referee),
        }
    }

    /// Whether the current source has no budget for another query.
    pub fn is_spent(&self) -> bool {
        self.steps + STEPS_PER_QUERY > self.max_steps_of_source
    }

    pub fn start_source(&mut self) {
        self.max_steps_of_source = self.max_steps.min(self.steps + self.steps_per_source);
    }

    /// Whether the guard's formula needs at most `max_equations`, and there is still budget to find that out.
    pub fn is_whole(&mut self, graphs: &mut Graphs, id: GraphId, guard: Guard, max_equations: usize) -> bool {
        self.steps += STEPS_PER_MEASURE;
        self.steps < self.max_steps_of_source && encode(graphs, id, guard, max_equations).is_whole
    }

    /// Tries formulas of each of these `sizes` in turn, until one is whole or is not satisfiable.
    pub fn ask(&mut self, graphs: &mut Graphs, id: GraphId, guard: Guard, sizes: &[usize]) -> Result<Verdict, String> {
        for &max_equations in sizes {
            if self.is_spent() {
                return Ok(Verdict::Unknown);
            }
            let formula = encode(graphs, id, guard, max_equations);
            let verdict = self.check(&formula.text)?;
            if formula.is_whole || verdict != Verdict::Satisfiable {
                return Ok(verdict);
            }
        }
        Ok(Verdict::Satisfiable)
    }

    fn check(&mut self, formula: &str) -> Result<Verdict, String> {
        let key = BuildHasherDefault::<DefaultHasher>::new().hash_one(formula);
        self.steps += formula.len() as u64;
        if let Some(&known) = self.verdicts.get(&key) {
            return Ok(known);
        }
        let verdict = match &mut self.decider {
            Decider::Formulas(solver) => solver.check(formula)?,
            Decider::Referee(referee) => referee.check(formula)?,
        };
        self.queries += 1;
        self.steps += STEPS_PER_QUERY + STEPS_PER_BYTE * formula.len() as u64;
        if verdict == Verdict::Unknown {
            self.steps += STEPS_PER_FAILURE;
        }
        self.verdicts.insert(key, verdict);
        Ok(verdict)
    }
}

fn encode(graphs: &mut Graphs, graph: GraphId, guard: Guard, max_equations: usize) -> Formula {
    let tree = CallTree { graphs, frames: vec![Frame { graph, caller: None }], callees: FxHashMap::default() };
    smt::encode(tree, &[guard], max_equations)
}

/// The invocations that a formula has reached, from its function downwards.
struct CallTree<'g> {
    graphs: &'g mut Graphs,
    frames: Vec<Frame>,
    callees: FxHashMap<(Invocation, CallId), Invocation>,
}

struct Frame {
    graph: GraphId,
    caller: Option<(Invocation, CallId)>,
}

impl Invocations for CallTree<'_> {
    fn formulas(&self, invocation: Invocation) -> &Formulas {
        &self.graphs[self.frames[invocation.0].graph].formulas
    }

    fn callee(&mut self, caller: Invocation, call: CallId) -> Option<Invocation> {
        let callee = self.callees.entry((caller, call)).or_insert_with(|| {
            let graph = self.graphs[self.frames[caller.0].graph].calls[call].callee;
            self.frames.push(Frame { graph, caller: Some((caller, call)) });
            Invocation(self.frames.len() - 1)
        });
        Some(*callee)
    }

    fn actual(&mut self, callee: Invocation, input: Term) -> Option<(Invocation, Term)> {
        let (caller, call) = self.frames[callee.0].caller?;
        let (outer, inner) = caller_and_callee(self.graphs, self.frames[caller.0].graph, call);
        Some((caller, outer.instantiate(call, inner, input)))
    }
}
