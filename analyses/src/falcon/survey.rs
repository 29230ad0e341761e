//! Walks the whole program once, for all checkers: from its entry points, and then from each function that those walks
//! have not seen in full.
//!
//! Invariant: the result does not depend on the number of threads, for each walk has its own budget.

use super::walk::{Code, Fault, Inlining, Outcome, Plan, walk};
use crate::budget::Budget;
use crate::ir::FuncId;
use crate::workers::Workers;
use cranelift_entity::{EntityRef, SecondaryMap};

/// All walks together get about one step for each this many of the budget. A walk's step costs far more than others.
const BUDGET_PER_STEP: u64 = 200;
const MAX_STEPS_PER_WALK: u64 = 600_000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Coverage {
    /// Every path through it was walked, with all its calls, as far as the bounds on loops allow.
    #[default]
    Whole,
    /// Every path was walked, but some calls were stepped over.
    Shallow,
    /// The budget ran out first.
    Cut,
}

#[derive(Default)]
pub(crate) struct Survey {
    pub faults: Vec<Fault>,
    pub coverage: SecondaryMap<FuncId, Coverage>,
    pub steps: u64,
}

impl Survey {
    pub fn new(code: &Code, is_entry: &[bool], budget: Budget, workers: &Workers) -> Self {
        let functions = || code.program.functions.keys().filter(|&function| !code.is_library(function));
        let max_steps =
            (budget.steps / BUDGET_PER_STEP / functions().count().max(1) as u64 / 2).min(MAX_STEPS_PER_WALK);
        let mut survey = Survey::default();
        let mut is_queued = SecondaryMap::<FuncId, bool>::new();
        let mut pending: Vec<_> = functions().filter(|function| is_entry[function.index()]).collect();
        pending.iter().for_each(|&function| is_queued[function] = true);
        while !pending.is_empty() {
            let roots = std::mem::take(&mut pending);
            let outcomes = workers.map(roots.clone(), |root| walk_root(code, root, is_entry[root.index()], max_steps));
            for (root, outcome) in roots.into_iter().zip(outcomes) {
                let mut unseen = survey.add(code, root, outcome);
                while let Some(function) = unseen.pop() {
                    if std::mem::replace(&mut is_queued[function], true) {
                        continue;
                    }
                    if code.is_library(function) {
                        survey.coverage[function] = Coverage::Cut;
                        unseen.extend(code.callees(function));
                    } else {
                        pending.push(function);
                    }
                }
            }
            pending.sort_unstable();
        }
        survey
    }

    /// Returns the functions that may run below the root in ways which the walk has not seen.
    fn add(&mut self, code: &Code, root: FuncId, outcome: Outcome) -> Vec<FuncId> {
        self.coverage[root] = match outcome {
            Outcome { is_cut: true, .. } => Coverage::Cut,
            _ if outcome.skipped.is_empty() => Coverage::Whole,
            _ => Coverage::Shallow,
        };
        self.faults.extend(outcome.faults);
        self.steps += outcome.steps;
        let callees = outcome.entered.iter().flat_map(|&function| code.callees(function));
        let is_unseen = |callee: &&FuncId| outcome.is_cut || (outcome.is_bounded && !outcome.entered.contains(callee));
        callees.filter(is_unseen).chain(&outcome.skipped).copied().collect()
    }
}

/// A walk that follows every call may spend its budget in the first one. Then a second steps over the large ones.
fn walk_root(code: &Code, root: FuncId, is_entry: bool, max_steps: u64) -> Outcome {
    let plan = |inlining| Plan::new(root, is_entry, inlining, max_steps);
    let deep = walk(code, &plan(Inlining::All));
    if !deep.is_cut {
        return deep;
    }
    let mut shallow = walk(code, &plan(Inlining::Small));
    shallow.faults.splice(0..0, deep.faults);
    shallow.steps += deep.steps;
    shallow
}
