//! L-FCPA (Khedker, Mycroft and Rawat, SAS 2012): fully flow- and context-sensitive, and only for live pointers.
//!
//! Andersen's result says what has escaped, what a callee can touch, and what memory holds after outside code has run.
//! Invariant: wherever a pointer is live, its targets are those that the same analysis finds without liveness, and hold
//! every target that it has in a run that goes on to use it.

mod body;
mod calls;
mod cells;
mod contexts;
mod equations;
mod horizons;
mod maps;
mod memory;
mod points;
mod pool;
mod registers;
mod replay;
mod solver;
mod statistics;

pub use contexts::ContextId;
pub use points::{Pointer, Scope};

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::{FuncId, ObjectId, Point, Program, Var};
use crate::query::PointsTo;
use crate::sets::{SetId, Sets};
use body::Operand;
use bumpalo::Bump;
use maps::Value;
use points::Solved;
use self_cell::self_cell;
use solver::Solver;
use std::panic::UnwindSafe;
use std::rc::Rc;

/// The paper's `use x`, for a use that the pointer IR leaves out, such as a comparison.
#[derive(Clone, Copy, Debug)]
pub struct Use {
    /// What is used.
    pub var: Var,
    /// It stands just before this point. Without one, it stands just after the definition.
    pub at: Option<Point>,
}

/// What a caller can choose about L-FCPA.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// Past it, answers are coarser.
    pub budget: Budget,
    /// Without it, every pointer is live everywhere: the paper's FCPA.
    pub liveness: bool,
    /// More uses that keep a pointer live.
    pub uses: &'a [Use],
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Settings { budget: Budget::default(), liveness: true, uses: &[] }
    }
}

/// What a live pointer holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Targets {
    /// A set of [`PointsTo::sets`].
    pub may: SetId,
    /// The paper's `?`: on some path the pointer is null or was never given a value.
    pub is_undefined: bool,
    /// Equation 1: the one concrete location that it points to, if there is no other and no `?`.
    pub must: Option<(ObjectId, i64)>,
}

/// The result: the live pointers at each point, with their targets.
pub struct Lfcpa {
    andersen: Rc<Andersen>,
    outcome: Outcome,
}

// As in the release. The arena's cells only count what has been allocated, which no panic leaves half done.
impl UnwindSafe for Lfcpa {}

self_cell!(
    /// A solution, with the arena of its contexts.
    struct Run {
        owner: Bump,
        #[covariant]
        dependent: Solved,
    }
);

enum Outcome {
    Solved(Run),
    /// Every answer is Andersen's, from this copy of its table.
    Abandoned {
        cause: Exhausted,
        sets: Box<Sets>,
        costliest: Vec<FuncId>,
    },
}

impl Lfcpa {
    /// As the budget runs low, the functions that cost most get one context each. Past it, the answer is Andersen's.
    pub fn solve(program: &Rc<Program>, andersen: &Rc<Andersen>, settings: Settings) -> Self {
        let mut costliest = Vec::new();
        let run = Run::try_new(Bump::new(), |arena| {
            andersen.solution.degraded.map_or(Ok(()), Err)?;
            let mut solver = Solver::new(program, andersen, &settings, arena)?;
            solver.solve().inspect_err(|_| costliest = std::mem::take(&mut solver.merged))?;
            Ok(Solved::new(solver, settings.uses))
        });
        let outcome = run.map(Outcome::Solved).unwrap_or_else(|cause| Outcome::Abandoned {
            cause,
            sets: andersen.solution.sets.clone().into(),
            costliest,
        });
        Lfcpa { andersen: andersen.clone(), outcome }
    }

    /// Whether the analysis finished. If not, it has no contexts, and only [`PointsTo`] has answers.
    pub fn is_solved(&self) -> bool {
        self.solved().is_some()
    }

    fn solved(&self) -> Option<&Solved<'_>> {
        match &self.outcome {
            Outcome::Solved(run) => Some(run.borrow_dependent()),
            Outcome::Abandoned { .. } => None,
        }
    }

    /// Answers a query that adds to the tables.
    fn ask<T>(&mut self, query: impl FnOnce(&mut Solved) -> Option<T>) -> Option<T> {
        match &mut self.outcome {
            Outcome::Solved(run) => run.with_dependent_mut(|_, solved| query(solved)),
            Outcome::Abandoned { .. } => None,
        }
    }

    /// The functions that were given one context for all their calls, the costliest first.
    pub fn merged_functions(&self) -> &[FuncId] {
        match &self.outcome {
            Outcome::Solved(run) => &run.borrow_dependent().solver.merged,
            Outcome::Abandoned { costliest, .. } => costliest,
        }
    }

    /// What solving cost.
    pub fn steps(&self) -> u64 {
        self.solved().map_or(0, |solved| solved.steps)
    }

    /// The contexts of a function, those with the shortest call strings first. One that never runs has none.
    pub fn contexts(&self, function: FuncId) -> &[ContextId] {
        self.solved().map_or(&[], |solved| &solved.by_function[function])
    }

    /// The calls of a shortest path from outside code to the context, the outermost first.
    pub fn call_string(&self, context: ContextId) -> Vec<Point> {
        self.solved().map_or_else(Vec::new, |solved| solved.call_string(context))
    }

    /// The calls that the context makes, each with a function that it runs and the context that it runs it in.
    pub fn callees(&self, context: ContextId) -> Vec<(Point, FuncId, ContextId)> {
        self.solved().map_or_else(Vec::new, |solved| solved.callees(context).collect())
    }

    /// Those of a function's contexts that `scope` holds.
    pub fn contexts_in(&self, function: FuncId, scope: Scope) -> Vec<ContextId> {
        self.solved().map_or_else(Vec::new, |solved| solved.contexts_in(function, scope))
    }

    /// What a variable of `function` holds, in those contexts of `scope` in which it is live. `None` is "not live".
    pub fn variable(&mut self, function: FuncId, var: Var, scope: Scope) -> Option<Targets> {
        self.ask(|solved| {
            let contexts = solved.contexts_in(function, scope);
            let value = match solved.solver.bodies.operand(var) {
                Operand::Constant(value) => (!contexts.is_empty() && value != Value::NOTHING).then_some(value),
                Operand::Register(register) => solved.register(&contexts, register),
            };
            Some(solved.targets(value?))
        })
    }

    /// The pointers that are live just before `at`, in order. The end of a block is a point too.
    pub fn live_at(&mut self, at: Point, scope: Scope) -> Vec<(Pointer, Targets)> {
        self.ask(|solved| Some(solved.live_at(at, scope))).unwrap_or_default()
    }

    /// What one pointer holds just before `at`. `None` is "not live".
    pub fn targets_at(&mut self, at: Point, scope: Scope, pointer: Pointer) -> Option<Targets> {
        self.live_at(at, scope).into_iter().find(|it| it.0 == pointer).map(|it| it.1)
    }
}

/// A variable that is dead in some context has Andersen's set, so that no client reads NoAlias from its absence.
impl PointsTo for Lfcpa {
    fn points_to(&mut self, var: Var) -> SetId {
        let known = self.solved().and_then(|solved| solved.everywhere[var]);
        known.map_or(self.andersen.solution.of(var), |(_, value)| value.set())
    }

    fn may_meet(&mut self, a: Var, b: Var) -> bool {
        self.ask(|solved| solved.may_meet([a, b])).unwrap_or(true)
    }

    fn sets(&mut self) -> &mut Sets {
        match &mut self.outcome {
            Outcome::Solved(run) => run.with_dependent_mut(|_, solved| &mut solved.solver.maps.sets),
            Outcome::Abandoned { sets, .. } => sets,
        }
    }

    fn degraded(&self) -> Option<Exhausted> {
        match &self.outcome {
            Outcome::Solved(run) => run.borrow_dependent().solver.cause,
            Outcome::Abandoned { cause, .. } => Some(*cause),
        }
    }

    fn statistics(&self) -> Vec<(&'static str, f64)> {
        self.solved().map_or_else(Vec::new, |solved| statistics::measure(solved, &self.andersen))
    }
}
