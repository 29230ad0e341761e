//! Records a fault: where in the user's code it stands, its path's condition, and the notes that tell it.

use super::route::Route;
use super::state::{Event, Invocation, Place, Provenance, Step};
use super::walker::Walker;
use crate::conditions::guards::Guard;
use crate::conditions::smt;
use crate::conditions::terms::{Term, Value};
use crate::falcon::finding::{Bug, Finding, Note, Reason};
use crate::ir::details::Routine;
use crate::ir::{FuncId, Site};
use rustc_hash::FxHashSet;

/// This many paths to one fault are kept, in case the solver refutes the first.
const MAX_WITNESSES: usize = 4;
const MAX_EQUATIONS: usize = 4_000;
/// Of the branches before one step, the last so many are shown.
const MAX_BRANCHES: usize = 8;

/// One path to a fault.
#[derive(Clone)]
pub(crate) struct Fault {
    pub finding: Finding,
    /// Where the walk started.
    pub root: FuncId,
    /// The path's condition, in parts that share no unknown. The path is feasible if each is satisfiable.
    pub formulas: Vec<String>,
    /// Why the path may not be a real one, even so.
    pub doubt: Option<Reason>,
    /// Whether it assumes something about what the root's callers pass, or leave in memory.
    pub depends_on_callers: bool,
    /// The walk has met further paths to it, and not kept them.
    pub has_more: bool,
    /// The way to its cause, and then to the fault.
    pub route: Route,
}

/// What a fault goes back to.
#[derive(Clone, Copy)]
pub(super) struct Cause<'a> {
    /// The free, the allocation, or the step that made a pointer null.
    pub source: Option<&'a Step<'a>>,
    pub origin: Option<Term>,
}

impl<'a> Walker<'a> {
    pub fn cause_of_object(&self, origin: Option<Term>) -> Cause<'a> {
        Cause { source: self.allocation_of(origin), origin }
    }

    pub fn allocation_of(&self, origin: Option<Term>) -> Option<&'a Step<'a>> {
        Some(self.state.blocks.get(&origin?)?.allocation?.0)
    }

    /// A second free is no bug of its own in a call that has just been caught using the block.
    pub fn double_free(&mut self, origin: Term, first: &'a Step<'a>) {
        let call = self.outside_wrappers(self.state.place(), origin, Some(first.place));
        let is_same_call =
            |place: Place<'a>| std::ptr::eq(place.invocation, call.invocation) && place.site == call.site;
        if !self.block(origin).misused.is_some_and(|misuse| misuse.outwards().any(is_same_call)) {
            self.fault(Bug::DoubleFree, Cause { source: Some(first), origin: Some(origin) });
        }
    }

    /// The innermost place on the way to `place` that is not in a library.
    pub fn in_user_code(&self, place: Place<'a>) -> Place<'a> {
        place.outwards().find(|it| !self.code.is_library(it.invocation.function)).unwrap_or(place)
    }

    /// The call that chose the block which is freed at `place`. A function that holds `other` as well is not left.
    fn outside_wrappers(&self, place: Place<'a>, origin: Term, other: Option<Place<'a>>) -> Place<'a> {
        let is_wrapper = |invocation: &Invocation<'a>| {
            let is_given_block = invocation.args.iter().any(|arg| self.origin(arg.term) == origin);
            let holds_other = other.is_some_and(|other| other.is_within(invocation));
            invocation.call.is_some() && (self.code.is_library(invocation.function) || (is_given_block && !holds_other))
        };
        place.outwards().find(|it| !is_wrapper(it.invocation)).unwrap_or(place)
    }

    /// The statement on the way to `place` that lies in the innermost function which is still running.
    fn in_running_function(&self, place: Place<'a>) -> Place<'a> {
        let here = self.state.place();
        self.in_user_code(place.outwards().find(|it| here.is_within(it.invocation)).unwrap_or(place))
    }

    pub fn fault(&mut self, bug: Bug, cause: Cause<'a>) {
        let here = self.state.place();
        let source = cause.source.map(|step| step.place);
        let shown = match (bug, cause.origin, source) {
            (Bug::Leak, _, Some(allocation)) => self.in_running_function(allocation),
            (Bug::DoubleFree, Some(origin), _) => self.outside_wrappers(here, origin, source),
            (_, Some(origin), _) if bug.is_bad_free() => self.outside_wrappers(here, origin, source),
            _ => self.in_user_code(here),
        };
        let object = cause.origin.and_then(|origin| match self.formulas.value(origin) {
            Value::Static(object) | Value::Fresh { object, .. } if self.code.program.objects.is_valid(object) => {
                Some(object)
            }
            _ => None,
        });
        let source_site = match (bug, cause.origin, source) {
            (Bug::Leak, ..) => shown.site,
            (Bug::UseAfterFree(_) | Bug::DoubleFree, Some(origin), Some(free)) => {
                self.outside_wrappers(free, origin, Some(here)).site
            }
            (Bug::Unset { .. }, _, Some(allocation)) => self.in_running_function(allocation).site,
            (_, _, Some(source)) => self.in_user_code(source).site,
            _ => object.map_or(shown.site, |object| self.code.program.objects[object].site),
        };
        let mut finding =
            Finding { bug, site: shown.site, statement: here.site, source: source_site, object, notes: Vec::new() };

        let key = finding.key();
        self.steps += self.outcome.faults.len() as u64 / 8;
        let is_first = self.outcome.faults.iter().all(|fault| fault.finding.key() != key);
        let is_trusted = |fault: &&mut Fault| fault.finding.key() == key && fault.doubt.is_none();
        let mut trusted: Vec<_> = self.outcome.faults.iter_mut().filter(is_trusted).collect();
        if let Some(last) = trusted.get_mut(MAX_WITNESSES - 1) {
            last.has_more = true;
            return;
        }
        if trusted.iter().any(|it| it.formulas.is_empty() && !it.depends_on_callers) {
            return;
        }
        let steps: Vec<_> = self.state.steps().collect();
        self.steps += steps.len() as u64;
        let doubt = self.doubt(bug, cause, &steps);
        // A library's objects are taken to keep their own invariants, so its tests of them suggest no bug.
        let is_libraries_own = source.is_some_and(|source| self.code.is_library(source.invocation.function));
        if doubt.is_some() && (!is_first || (doubt == Some(Reason::LibraryState) && is_libraries_own)) {
            return;
        }
        let mut guards: Vec<_> = steps.iter().filter_map(|step| step.assumption()).collect();
        if let Some(pointer) = cause.origin.filter(|&origin| !self.is_object(origin)) {
            let is_null = self.formulas.equal(pointer, Term::ZERO);
            if self.known(is_null) == Some(true) {
                return;
            }
        }
        guards.reverse();
        finding.notes = self.notes(bug, cause, shown, &steps);
        let is_given = |it: &Provenance| matches!(it, Provenance::Argument | Provenance::Memory | Provenance::Count);
        let unknowns: Vec<_> = guards.iter().map(|&guard| self.unknowns_of(guard)).collect();
        let depends_on_callers = unknowns.iter().flatten().any(|unknown| is_given(&self.provenances[unknown]));
        let formulas = if doubt.is_some() { Vec::new() } else { self.independent_formulas(&guards, &unknowns) };
        let mut route: Vec<_> = source.map(Place::chain).into_iter().collect();
        route.push(if bug == Bug::Leak { Vec::new() } else { here.chain() });
        self.outcome.faults.push(Fault {
            finding,
            root: self.plan.root,
            formulas,
            doubt,
            depends_on_callers,
            has_more: false,
            route: Route(route),
        });
    }

    /// The program has used an allocation, and only then tested it in order to use it again. So it does expect failure.
    pub fn tested_too_late(&mut self, first_use: Site, test: Site) {
        let faults = self.outcome.faults.iter().filter(|fault| fault.finding.statement == first_use);
        let (unchecked, reported): (Vec<_>, Vec<_>) =
            faults.cloned().partition(|fault| matches!(fault.finding.bug, Bug::UncheckedAllocation(_)));
        if reported.iter().any(|fault| fault.finding.bug == Bug::TestedTooLate) {
            return;
        }
        for mut fault in unchecked {
            fault.finding.bug = Bug::TestedTooLate;
            fault.finding.notes.push((test, Note::LateTest));
            fault.depends_on_callers = false;
            self.outcome.faults.push(fault);
        }
    }

    pub fn unknowns_of(&self, guard: Guard) -> Vec<Term> {
        self.formulas.cubes.literals(guard).iter().flat_map(|literal| self.unknowns_in(literal.atom())).collect()
    }

    /// Splits a path's condition where its parts share no unknown. Paths have many parts in common, and a part is
    /// solved only once.
    fn independent_formulas(&mut self, guards: &[Guard], unknowns: &[Vec<Term>]) -> Vec<String> {
        let mut parts: Vec<(FxHashSet<Term>, Vec<Guard>)> = Vec::new();
        for (&guard, unknowns) in guards.iter().zip(unknowns) {
            let mut merged = (FxHashSet::from_iter(unknowns.iter().copied()), Vec::new());
            for (others, guards) in parts.extract_if(.., |(others, _)| unknowns.iter().any(|it| others.contains(it))) {
                merged.0.extend(others);
                merged.1.extend(guards);
            }
            merged.1.push(guard);
            parts.push(merged);
        }
        let encode = |(_, guards): &(_, Vec<Guard>)| smt::encode(&self.formulas, guards, MAX_EQUATIONS).text;
        let formulas: Vec<_> = parts.iter().map(encode).collect();
        self.steps += formulas.iter().map(|formula| formula.len() as u64 / 16).sum::<u64>();
        formulas
    }

    /// The steps of the path that matter, with the calls that lead to them. What a library does is told at its call.
    fn notes(&self, bug: Bug, cause: Cause<'a>, shown: Place<'a>, steps: &[&'a Step<'a>]) -> Vec<(Site, Note)> {
        let here = self.state.place();
        let allocation = self.allocation_of(cause.origin);
        let key_steps: Vec<_> = allocation.into_iter().chain(cause.source).collect();
        let first = key_steps.iter().map(|step| step.number).min().unwrap_or(0);
        let mut teller = Teller { notes: Vec::new(), entered: Vec::new(), branches: 0 };
        if allocation.is_none() && matches!(bug, Bug::UseAfterFree(_) | Bug::DoubleFree) {
            teller.notes.push((self.code.program.functions[self.plan.root].site, Note::Arrival));
        }
        // A plain local is unset whoever calls its function.
        let mut start = 0;
        if matches!(bug, Bug::Unset { .. }) && cause.origin.is_none() {
            teller.entered.extend(here.outwards().map(|place| place.invocation));
            start = here.invocation.started;
        }
        for step in steps.iter().rev().filter(|step| step.number > start) {
            let is_key = key_steps.iter().any(|key| key.number == step.number);
            let invocation = step.place.invocation;
            let leads_somewhere =
                here.is_within(invocation) || key_steps.iter().any(|it| it.place.is_within(invocation));
            let is_told = step.number > first || (allocation.is_none() && leads_somewhere);
            let note = match step.event {
                Event::Allocation if is_key => Note::Allocation,
                Event::Free if is_key => Note::Free,
                Event::Null if is_key => Note::Null,
                Event::Assumption(_) if is_key => Note::AssumedNull,
                Event::AllocationFails if is_key || step.number > first => Note::AllocationFails,
                Event::Throw if step.number > first => Note::Throw,
                Event::MayThrow if step.number > first => Note::MayThrow,
                Event::Branch(successor)
                    if is_told && leads_somewhere && !self.code.is_library(invocation.function) =>
                {
                    Note::Branch(successor)
                }
                _ => continue,
            };
            teller.tell(self.in_user_code(step.place), Some(note));
        }
        match bug {
            Bug::Leak if self.routine() == Some(Routine::Exit) => teller.tell(here, Some(Note::LostAtExit)),
            Bug::Leak => teller.tell(here, Some(Note::Lost(here.invocation.function))),
            _ => teller.tell(shown, None),
        }
        teller.notes
    }
}

struct Teller<'a> {
    notes: Vec<(Site, Note)>,
    /// The invocations whose calls have been told.
    entered: Vec<&'a Invocation<'a>>,
    /// How many branches the notes end in.
    branches: usize,
}

impl<'a> Teller<'a> {
    fn tell(&mut self, place: Place<'a>, note: Option<Note>) {
        let mut way: Vec<_> = place.outwards().map(|place| place.invocation).collect();
        way.retain(|&invocation| !self.entered.iter().any(|&known| std::ptr::eq(known, invocation)));
        for invocation in way.into_iter().rev() {
            self.entered.push(invocation);
            if let Some(call) = invocation.call {
                self.notes.push((call.site, Note::Call(invocation.function)));
                self.branches = 0;
            }
        }
        let Some(note) = note else { return };
        self.branches = if matches!(note, Note::Branch(_)) { self.branches + 1 } else { 0 };
        if self.branches > MAX_BRANCHES {
            self.notes.remove(self.notes.len() - MAX_BRANCHES);
        }
        self.notes.push((place.site, note));
    }
}
