//! Whether the path to a fault can be trusted, or hangs on a guess.
//!
//! A walk that starts in the middle of a program takes the memory that it finds to hold anything. A real program keeps
//! invariants there, so some conditions on such memory are evidence of a bug and others are not.

use super::faults::Cause;
use super::state::{Event, Invocation, Provenance, Step};
use super::walker::Walker;
use crate::conditions::terms::{Term, Value};
use crate::falcon::finding::{Bug, Reason};
use crate::ir::Site;
use crate::ir::scalars::{Operator, Relation};

impl<'a> Walker<'a> {
    /// `steps` are the path's, the latest first.
    pub fn doubt(&self, bug: Bug, cause: Cause<'a>, steps: &[&'a Step<'a>]) -> Option<Reason> {
        let particular = match (bug, cause.source, cause.origin) {
            (Bug::NullDereference(_), Some(source), _) => self.doubt_about_null(source, steps),
            (Bug::Leak, Some(allocation), Some(block)) => self.doubt_about_leak(allocation, block, steps),
            (Bug::UseAfterFree(_) | Bug::DoubleFree, Some(free), _) => self.doubt_about_free(free, steps),
            _ => None,
        };
        let is_equated = |origin| steps.iter().any(|step| self.equates(step, origin));
        let mut after_cause = steps.iter().take_while(|step| cause.source.is_some_and(|it| step.number > it.number));
        particular
            .or_else(|| cause.origin.is_some_and(is_equated).then_some(Reason::Aliases))
            .or_else(|| after_cause.any(|step| step.event == Event::Handler).then_some(Reason::Handler))
            .or_else(|| self.guess(bug, cause, steps))
    }

    /// `source` made the pointer null, or found it to be.
    fn doubt_about_null(&self, source: &Step, steps: &[&'a Step<'a>]) -> Option<Reason> {
        // An empty vector's null is as old as the library's test of its size, which may be that of another vector.
        let is_library_test = |step: &&Step| step.assumption().is_some() && self.is_in_library(step);
        if self.is_in_library(source) && steps.iter().any(is_library_test) {
            return Some(Reason::LibraryState);
        }
        let test = source.assumption()?;
        let is_evidence = !self.is_about_memory(source)
            || (self.is_acted_on(source, steps)
                && !self.incidental_tests.contains(&test)
                // A search that runs off the end of its list is mostly one that cannot fail.
                && !self.code.loop_tests.contains(&source.place.site));
        (!is_evidence).then_some(Reason::Invariant)
    }

    /// Whether the program has code of its own for this outcome of a test. Without any, the test is only a precaution.
    /// ```c
    /// if (!item->name) log("no name");        /* it expects a null name */
    /// if (item->name && *item->name) ...      /* it may not */
    /// ```
    fn is_acted_on(&self, test: &Step, steps: &[&'a Step<'a>]) -> bool {
        branch_after(test, steps).is_some_and(|branch| self.code.arms.contains(&branch))
    }

    /// A container that is handed a block may drop it, as a set does a duplicate, and a constructor may not enrol it. A
    /// caller that ignores the result relies on that not to happen, which is no guess only if an allocation fails.
    fn doubt_about_leak(&self, allocation: &Step<'a>, block: Term, steps: &[&'a Step<'a>]) -> Option<Reason> {
        let later = || steps.iter().take_while(|step| step.number > allocation.number);
        let is_trusted_keeper = |invocation: &Invocation| {
            let is_ignored = invocation.call.is_some_and(|call| self.code.details.ignored_results.contains(&call.site));
            let mut kept = self.code.bodies[invocation.function].stored_params.iter();
            is_ignored && kept.any(|&i| invocation.args.get(i).is_some_and(|arg| self.origin(arg.term) == block))
        };
        let is_in_constructor = |step: &Step<'a>| {
            allocation.place.is_within(step.place.invocation) && !self.state.place().is_within(step.place.invocation)
        };
        let is_guess = |step: &&Step<'a>| {
            self.is_about_memory(step)
                && (is_in_constructor(step)
                    || self.skips_loop(step, steps)
                    || step.place.outwards().any(|place| is_trusted_keeper(place.invocation)))
        };
        let has_failed = later().any(|step| step.event == Event::AllocationFails);
        (!has_failed && later().any(is_guess)).then_some(Reason::Invariant)
    }

    /// Whether the step leaves a loop before its first round. A bug that does not need that has a path through the loop too.
    fn skips_loop(&self, test: &Step<'a>, steps: &[&'a Step<'a>]) -> bool {
        let is_earlier_round = |step: &&Step<'a>| {
            step.number < test.number
                && step.place.site == test.place.site
                && std::ptr::eq(step.place.invocation, test.place.invocation)
        };
        self.code.loop_tests.contains(&test.place.site)
            && branch_after(test, steps) == Some((test.place.site, 1))
            && !steps.iter().any(is_earlier_round)
    }

    /// A `realloc` of one's own frees its block if the new size is zero, and a computed size seldom is.
    fn doubt_about_free(&self, free: &Step, steps: &[&'a Step<'a>]) -> Option<Reason> {
        let is_computed = |term| {
            matches!(
                self.formulas.value(term),
                Value::Binary { op: Operator::Mul | Operator::Add, .. } | Value::Offset { .. }
            )
        };
        let is_zero_size = |step: &&Step| {
            step.number < free.number
                && free.place.is_within(step.place.invocation)
                && self.is_about_memory(step)
                && self.equalities(step).any(|sides| sides.contains(&Term::ZERO) && sides.into_iter().any(is_computed))
        };
        steps.iter().any(is_zero_size).then_some(Reason::Invariant)
    }

    /// Looks for a condition that was assumed of a value which is not free to be anything. Those count that were made from
    /// the call on in which the cause arose.
    fn guess(&self, bug: Bug, cause: Cause<'a>, steps: &[&'a Step<'a>]) -> Option<Reason> {
        let here = self.state.place();
        let since = match (cause.source, cause.origin) {
            (Some(source), _) => {
                let returned = source.place.outwards().take_while(|place| !here.is_within(place.invocation));
                returned.last().map_or(source.number, |outermost| outermost.invocation.started)
            }
            (None, None) if matches!(bug, Bug::Unset { .. }) => here.invocation.started,
            (None, Some(local)) => self.start_of_owner(local),
            (None, None) => 0,
        };
        let allocated = self.allocation_of(cause.origin).map_or(since, |step| step.number.min(since));
        let own_function = self.in_user_code(here).invocation;
        let is_null = matches!(bug, Bug::NullDereference(_));
        for step in steps.iter().take_while(|step| step.number > allocated) {
            if step.event == Event::MayThrow && bug == Bug::Leak {
                return Some(Reason::MayThrow);
            }
            let is_in_library = self.is_in_library(step);
            let is_own = std::ptr::eq(step.place.invocation, own_function);
            match self.provenance_of_assumption(step) {
                Some(_) if is_null && is_in_library => return Some(Reason::LibraryState),
                None | Some(Provenance::Free | Provenance::Argument) => {}
                Some(Provenance::Round) if self.code.loop_tests.contains(&step.place.site) && !is_null => {}
                _ if is_in_library => return Some(Reason::LibraryState),
                _ if step.number <= since => {}
                Some(Provenance::Lost | Provenance::Round) => return Some(Reason::LostValue),
                Some(Provenance::Count) if !is_own => return Some(Reason::ReferenceCount),
                _ if bug.hangs_on_invariants() && !(is_own && self.plan.is_entry) => return Some(Reason::Invariant),
                _ => {}
            }
        }
        None
    }

    fn is_in_library(&self, step: &Step) -> bool {
        self.code.is_library(step.place.invocation.function)
    }

    fn provenance_of_assumption(&self, step: &Step) -> Option<Provenance> {
        self.unknowns_of(step.assumption()?).iter().map(|unknown| self.provenances[unknown]).max()
    }

    fn is_about_memory(&self, step: &Step) -> bool {
        self.provenance_of_assumption(step) > Some(Provenance::Argument)
    }

    /// The pairs of values that the step takes to be equal.
    fn equalities(&self, step: &Step) -> impl Iterator<Item = [Term; 2]> {
        let literals = step.assumption().map_or(&[][..], |guard| self.formulas.cubes.literals(guard));
        literals.iter().filter_map(|literal| match self.formulas.value(literal.atom()) {
            Value::Compare { relation: Relation::Equal, left, right, .. } if !literal.is_negated() => {
                Some([left, right])
            }
            _ => None,
        })
    }

    /// Whether the step takes `origin` to equal another pointer that the path has also gone through, as if it did not.
    fn equates(&self, step: &Step, origin: Term) -> bool {
        let mut pairs = self.equalities(step).map(|sides| sides.map(|side| self.origin(side)));
        pairs.any(|sides| sides.contains(&origin) && sides.iter().all(|side| self.state.blocks.contains_key(side)))
    }

    /// How long the trail was when the function began whose local this is.
    fn start_of_owner(&self, local: Term) -> u32 {
        let mut frames = self.state.callers.iter().map(|frame| &**frame).chain([&self.state.frame]);
        frames.find(|frame| frame.locals.contains(&local)).map_or(0, |frame| frame.invocation.started)
    }
}

/// The branch that an assumption has decided, with the number of its successor.
fn branch_after(assumption: &Step, steps: &[&Step]) -> Option<(Site, usize)> {
    steps.iter().rev().filter(|step| step.number > assumption.number).find_map(|step| match step.event {
        Event::Branch(successor) => Some((step.place.site, successor)),
        _ => None,
    })
}
