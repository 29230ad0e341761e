//! One walk: runs a path until it ends, and then the waiting path that leads to the least explored code.

use super::code::{Code, Instruction};
use super::faults::Fault;
use super::memory::Piece;
use super::route::{Reachability, Route};
use super::state::{Datum, Event, Frame, Invocation, Provenance, State, Step, Turns};
use crate::conditions::guards::Guard;
use crate::conditions::samples::{self, Samples};
use crate::conditions::terms::{Cell, Formulas, Term};
use crate::ir::details::Routine;
use crate::ir::scalars::Relation;
use crate::ir::{FuncId, Op, Site};
use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

/// One invocation forks this often at one place. After that, it goes the way that it has gone less often.
const MAX_ROUNDS: u8 = 3;
const MAX_WAITING_PATHS: usize = 1024;
const STEPS_PER_FORK: u64 = 20;
/// `main` gets fewer than this.
const MAX_ARGUMENTS: u64 = 1 << 24;

/// Which calls a walk follows. It steps over the others, and forgets what they may write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Inlining {
    All,
    /// Small functions, and those on the route.
    Small,
}

pub(crate) struct Plan {
    pub root: FuncId,
    /// Whether the root has callers that the module does not show, so that any arguments are possible.
    pub is_entry: bool,
    pub inlining: Inlining,
    pub route: Option<Route>,
    /// The route's first place counts as passed only once it has freed a block.
    pub is_about_free: bool,
    /// The calls that are followed after that, each with its callee.
    pub calls_after: FxHashSet<(Site, FuncId)>,
    /// If there are any, a path goes on after the route only while it can reach one of these statements of the root.
    pub uses: Vec<Site>,
    pub max_steps: u64,
}

impl Plan {
    /// For a walk along all paths.
    pub fn new(root: FuncId, is_entry: bool, inlining: Inlining, max_steps: u64) -> Self {
        Plan {
            root,
            is_entry,
            inlining,
            route: None,
            is_about_free: false,
            calls_after: FxHashSet::default(),
            uses: Vec::new(),
            max_steps,
        }
    }
}

#[derive(Default)]
pub(crate) struct Outcome {
    pub faults: Vec<Fault>,
    /// The budget ran out before the paths did.
    pub is_cut: bool,
    /// Some path was left at a loop's bound, or ended in a fault.
    pub is_bounded: bool,
    pub entered: FxHashSet<FuncId>,
    pub skipped: FxHashSet<FuncId>,
    /// Some path along the route was dropped because enough similar ones had gone before it, or forgot a freed pointer.
    pub is_thinned: bool,
    pub steps: u64,
}

/// The current path goes no further.
pub(super) struct Ended;

pub(super) type Continues<T = ()> = Result<T, Ended>;

/// One way out of a fork, for one caller of its function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Turn {
    call: Option<Site>,
    site: Site,
    case: u32,
    holds: bool,
}

pub(super) struct Walker<'a> {
    pub code: &'a Code<'a>,
    pub plan: &'a Plan,
    /// Holds the trails and invocations of all paths.
    pub arena: &'a Bump,
    pub formulas: Formulas,
    pub state: State<'a>,
    /// The likely ones first, then by how often their turn had been taken, and then the latest first.
    waiting: BTreeMap<(bool, u32, Reverse<u32>), State<'a>>,
    /// For each guard with one unknown, that and the samples that satisfy it.
    samples: FxHashMap<Guard, Option<(Term, Samples)>>,
    /// How many paths along the route have come to a branch, by the hash of what makes them similar.
    pub visits: FxHashMap<u64, u8>,
    /// The first argument of `main`.
    argument_count: Option<Term>,
    turns: FxHashMap<Turn, u32>,
    /// Of each unknown.
    pub provenances: FxHashMap<Term, Provenance>,
    /// That a value is null, where the program has only compared it with a variable that was.
    pub incidental_tests: FxHashSet<Guard>,
    /// Where each unknown was read from, if it is what memory held.
    pub homes: FxHashMap<Term, Cell>,
    /// The unknowns that stand for bytes which were never written, with their object and offset if they are in memory.
    pub unset_places: FxHashMap<Term, Option<(Term, i64)>>,
    /// The unknowns that stand for several cells.
    pub joined: FxHashMap<Term, &'a [Piece<'a>]>,
    /// The results of routines on text that is not known, by their arguments and the times when those were written.
    pub text_results: FxHashMap<Vec<(Term, u32)>, Term>,
    /// The types that catch each exception, if they are known.
    pub exception_types: FxHashMap<Term, Vec<Term>>,
    pub reachability: Reachability,
    pub outcome: Outcome,
    pub steps: u64,
    /// Only ever grows, across all paths.
    time: u32,
}

pub(crate) fn walk(code: &Code, plan: &Plan) -> Outcome {
    let arena = &Bump::new();
    let invocation = arena.alloc(Invocation { function: plan.root, call: None, args: &[], started: 0, depth: 0 });
    let mut walker = Walker {
        code,
        plan,
        arena,
        formulas: Formulas::new(true, code.scalars.pointer_size),
        state: State::new(Frame::new(invocation, Site::default(), 0, 0)),
        waiting: BTreeMap::new(),
        samples: FxHashMap::default(),
        visits: FxHashMap::default(),
        argument_count: None,
        turns: FxHashMap::default(),
        provenances: FxHashMap::default(),
        incidental_tests: FxHashSet::default(),
        homes: FxHashMap::default(),
        unset_places: FxHashMap::default(),
        joined: FxHashMap::default(),
        text_results: FxHashMap::default(),
        exception_types: FxHashMap::default(),
        reachability: Reachability::default(),
        outcome: Outcome::default(),
        steps: 0,
        time: 0,
    };
    walker.run();
    Outcome { steps: walker.steps, ..walker.outcome }
}

impl<'a> Walker<'a> {
    fn run(&mut self) {
        self.start_root();
        while self.steps < self.plan.max_steps {
            if self.advance().is_err() {
                let Some((_, next)) = self.waiting.pop_first() else { return };
                self.state = next;
            }
        }
        self.outcome.is_cut = true;
    }

    /// Runs one instruction, or leaves a block. A path that is forked meanwhile starts with that same instruction, so an
    /// instruction makes its choices before it changes anything.
    fn advance(&mut self) -> Continues {
        self.steps += 1;
        let frame = &mut self.state.frame;
        let block = &self.code.bodies[frame.invocation.function].blocks[frame.block];
        let Some(&(site, instruction)) = block.instructions.get(frame.next) else { return self.leave_block(block) };
        if site != frame.site {
            self.pass_site()?;
            self.state.frame.site = site;
        }
        let is_carried_out = matches!(self.state.frame.outside, Some((call, _, true)) if call == site);
        match instruction {
            Instruction::Outside(call) => return self.call_outside(call),
            _ if is_carried_out => {}
            Instruction::Evaluate(dst, meaning) => {
                let value = self.evaluate(meaning)?;
                self.set(dst, value);
            }
            Instruction::Statement(Op::Call(call)) => return self.call(call),
            Instruction::Statement(op) => self.run_statement(op)?,
        }
        self.state.frame.next += 1;
        Ok(())
    }

    /// The outside call whose statements are running, if any.
    pub fn routine(&self) -> Option<Routine> {
        let (site, routine, _) = self.state.frame.outside?;
        Some(routine).filter(|_| site == self.state.frame.site)
    }

    pub fn is_from_main(&self) -> bool {
        self.code.program.main == Some(self.plan.root)
    }

    pub fn word(&self) -> u64 {
        self.code.scalars.pointer_size
    }

    pub fn tick(&mut self) -> u32 {
        self.time += 1;
        self.time
    }

    pub fn record(&mut self, event: Event) -> &'a Step<'a> {
        let state = &mut self.state;
        let step = Step { previous: state.trail, number: state.trail_length() + 1, place: state.place(), event };
        state.trail.insert(self.arena.alloc(step))
    }

    pub fn known(&self, guard: Guard) -> Option<bool> {
        self.state.facts.decide(&self.formulas, guard)
    }

    pub fn assume(&mut self, guard: Guard) {
        Rc::make_mut(&mut self.state.facts).assume(&self.formulas, guard);
        if let Some((unknown, satisfying)) = self.samples_of(guard) {
            Rc::make_mut(&mut self.state.facts).keep_samples(&self.formulas, guard, unknown, satisfying);
        }
        self.record(Event::Assumption(guard));
        self.state.has_forked = true;
    }

    /// Only inputs are sampled. They come back in many conditions, and other unknowns seldom do.
    fn samples_of(&mut self, guard: Guard) -> Option<(Term, Samples)> {
        if !self.samples.contains_key(&guard) {
            let mut unknowns = self.unknowns_of(guard);
            unknowns.dedup();
            let sampled = match *unknowns {
                [only] if self.provenances[&only] <= Provenance::Argument => {
                    self.steps += STEPS_PER_FORK;
                    Some((only, samples::satisfying(&self.formulas, guard)))
                }
                _ => None,
            };
            self.samples.insert(guard, sampled);
        }
        self.samples[&guard]
    }

    /// A program has a name, so a loop over its arguments runs. Only an `if` of its own can suppose otherwise.
    pub fn assume_program_name(&mut self) {
        let Some(count) = self.argument_count else { return };
        let frame = &self.state.frame;
        if self.code.loop_tests.contains(&frame.site) || self.code.is_library(frame.invocation.function) {
            let is_named = self.formulas.compare(Relation::Less, 32, Term::ZERO, count);
            if self.known(is_named).is_none() {
                self.assume(is_named);
            }
        }
    }

    /// Whether the guard holds on this path. If both are possible, another path takes the other answer.
    /// `case` tells apart the questions of one instruction.
    pub fn decide(&mut self, guard: Guard, case: u32) -> bool {
        if let Some(holds) = self.known(guard) {
            return holds;
        }
        let negation = self.formulas.not(guard);
        self.fork(case, |walker, holds| walker.assume(if holds { guard } else { negation }))
    }

    /// A choice that no condition describes. An instruction may make only one.
    pub fn choose(&mut self) -> bool {
        if self.state.forced_choice.is_none() {
            self.fork(u32::MAX, |walker, choice| walker.state.forced_choice = Some(choice));
        }
        self.state.has_forked = true;
        self.state.forced_choice.take() == Some(true)
    }

    /// Goes on with the less explored answer, and lets the other wait. `commit` gives a path its answer.
    fn fork(&mut self, case: u32, commit: impl Fn(&mut Self, bool)) -> bool {
        let frame = &mut self.state.frame;
        let (site, call) = (frame.site, frame.invocation.call.map(|call| call.site));
        let place = frame.turns.iter().position(|it| (it.site, it.case) == (site, case)).unwrap_or_else(|| {
            frame.turns.push(Turns { site, case, taken: [0; 2] });
            frame.turns.len() - 1
        });
        let take = |walker: &mut Self, holds: bool| {
            let taken = &mut walker.state.frame.turns[place].taken[usize::from(holds)];
            *taken = taken.saturating_add(1);
            commit(walker, holds);
            let count = walker.turns.entry(Turn { call, site, case, holds }).or_default();
            *count += 1;
            *count
        };
        let [refused, granted] = self.state.frame.turns[place].taken;
        if refused.saturating_add(granted) >= MAX_ROUNDS {
            self.outcome.is_bounded = true;
            take(self, granted <= refused);
            return granted <= refused;
        }

        let count = |holds| self.turns.get(&Turn { call, site, case, holds }).copied().unwrap_or(0);
        let holds = count(true) <= count(false);
        self.steps += STEPS_PER_FORK + (self.state.blocks.len() + self.state.facts.len()) as u64 / 4;
        let own = self.state.clone();
        let mut rank = take(self, !holds);
        let mut other = std::mem::replace(&mut self.state, own);
        let own_rank = take(self, holds);
        let is_swapped = self.state.facts.is_unlikely && !other.facts.is_unlikely;
        if is_swapped {
            std::mem::swap(&mut self.state, &mut other);
            rank = own_rank;
        }
        let time = self.tick();
        self.waiting.insert((other.facts.is_unlikely, rank, Reverse(time)), other);
        if self.waiting.len() > MAX_WAITING_PATHS {
            self.waiting.pop_last();
            self.outcome.is_cut = true;
        }
        holds != is_swapped
    }

    /// Starts the root, or before `main` the next of the constructors.
    pub fn start_root(&mut self) {
        let constructors = if self.is_from_main() { &self.code.details.constructors[..] } else { &[] };
        let function = constructors.get(self.state.roots_done).copied().unwrap_or(self.plan.root);
        let provenance = if self.is_from_main() { Provenance::Free } else { Provenance::Argument };
        let params = &self.code.program.functions[function].params;
        let args: Vec<Datum> = params.iter().map(|_| self.unknown(provenance).into()).collect();
        self.state.frame = self.new_frame(function, None, &args);
        if self.is_from_main()
            && let Some(count) = args.first()
        {
            let limit = self.formulas.number(MAX_ARGUMENTS);
            let is_count = self.formulas.compare(Relation::Below, 32, count.term, limit);
            self.assume(is_count);
            self.argument_count = Some(count.term).filter(|_| function == self.plan.root);
        }
    }
}
