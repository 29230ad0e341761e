//! All that one path knows. A fork copies it, so its large parts are shared until they change.
//!
//! The trail of steps and the chain of invocations are linked lists in the walk's arena, and forks share their tails.

use super::memory::Block;
use crate::conditions::facts::PathFacts;
use crate::conditions::guards::Guard;
use crate::conditions::terms::Term;
use crate::ir::details::Routine;
use crate::ir::{BlockId, FuncId, Site};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::iter::successors;
use std::rc::Rc;

/// Registers are copied in groups of this many.
const CHUNK: usize = 32;

/// Why a value is not known, from the most to the least trustworthy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Provenance {
    /// It can be anything: the program's input, or a result of outside code.
    Free,
    /// An argument of the function where the walk starts.
    Argument,
    /// What memory held when that function was called.
    Memory,
    /// A variable of a loop that went on for too long.
    Round,
    /// The result of a call that the walk stepped over.
    Skipped,
    /// A count in such memory, which the path has decremented.
    Count,
    /// The program determines it, but the walk has lost track.
    Lost,
}

/// A value. A null pointer comes with the step that first stored, passed or returned it.
#[derive(Clone, Copy)]
pub(super) struct Datum<'a> {
    pub term: Term,
    pub null: Option<&'a Step<'a>>,
}

impl From<Term> for Datum<'_> {
    fn from(term: Term) -> Self {
        Datum { term, null: None }
    }
}

/// One run of a function.
pub(super) struct Invocation<'a> {
    pub function: FuncId,
    pub call: Option<Place<'a>>,
    pub args: &'a [Datum<'a>],
    /// How long the trail was when it began.
    pub started: u32,
    pub depth: u32,
}

/// A statement in one invocation.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub site: Site,
    pub invocation: &'a Invocation<'a>,
}

impl<'a> Place<'a> {
    /// This place, then the call that led to it, and so on outwards.
    pub fn outwards(self) -> impl Iterator<Item = Place<'a>> {
        successors(Some(self), |place| place.invocation.call)
    }

    /// Whether it lies in `invocation`, or in something that this called.
    pub fn is_within(self, invocation: &Invocation<'a>) -> bool {
        self.outwards().any(|place| std::ptr::eq(place.invocation, invocation))
    }

    /// The statements from the outermost call down to this place, each with its function.
    pub fn chain(self) -> Vec<(FuncId, Site)> {
        let mut links: Vec<_> = self.outwards().map(|place| (place.invocation.function, place.site)).collect();
        links.reverse();
        links
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    Assumption(Guard),
    /// A branch that could have gone another way went to the successor with this number.
    Branch(usize),
    Allocation,
    AllocationFails,
    Free,
    Null,
    Throw,
    /// Outside code is taken to throw.
    MayThrow,
    /// An arm of a branch ends in a call through a pointer whose callee is not known, and is taken to return.
    Handler,
}

pub(super) struct Step<'a> {
    pub previous: Option<&'a Step<'a>>,
    /// Counts from 1.
    pub number: u32,
    pub place: Place<'a>,
    pub event: Event,
}

impl Step<'_> {
    pub fn assumption(&self) -> Option<Guard> {
        if let Event::Assumption(guard) = self.event { Some(guard) } else { None }
    }
}

/// How often a path has gone each way at one fork.
#[derive(Clone, Copy)]
pub(super) struct Turns {
    pub site: Site,
    pub case: u32,
    pub taken: [u8; 2],
}

#[derive(Clone)]
pub(super) struct Frame<'a> {
    pub invocation: &'a Invocation<'a>,
    pub block: BlockId,
    /// The place in the block of the instruction that runs, or of the call that has not returned.
    pub next: usize,
    pub site: Site,
    registers: Vec<Option<Rc<[Datum<'a>; CHUNK]>>>,
    pub locals: SmallVec<[Term; 4]>,
    /// The latest outside call, and whether it was carried out exactly, so that its statements are skipped.
    pub outside: Option<(Site, Routine, bool)>,
    pub turns: Vec<Turns>,
    /// For the target of each backward edge, how often it was taken, and the time when that last happened.
    pub rounds: Vec<(BlockId, u32, u32)>,
    /// The time when it began.
    pub started: u32,
    pub has_read_unset: bool,
}

impl<'a> Frame<'a> {
    pub fn new(invocation: &'a Invocation<'a>, site: Site, registers: u32, started: u32) -> Self {
        Frame {
            invocation,
            block: BlockId::ENTRY,
            next: 0,
            site,
            registers: vec![None; (registers as usize).div_ceil(CHUNK)],
            locals: SmallVec::new(),
            outside: None,
            turns: Vec::new(),
            rounds: Vec::new(),
            started,
            has_read_unset: false,
        }
    }

    pub fn get(&self, register: u32) -> Datum<'a> {
        let chunk = &self.registers[register as usize / CHUNK];
        chunk.as_ref().map_or(Term::ZERO.into(), |chunk| chunk[register as usize % CHUNK])
    }

    pub fn set(&mut self, register: u32, datum: Datum<'a>) {
        let chunk = self.registers[register as usize / CHUNK].get_or_insert_with(|| [Term::ZERO.into(); CHUNK].into());
        Rc::make_mut(chunk)[register as usize % CHUNK] = datum;
    }

    pub fn values(&self) -> impl Iterator<Item = Term> {
        self.registers.iter().flatten().flat_map(|chunk| chunk.iter().map(|datum| datum.term))
    }
}

#[derive(Clone)]
pub(super) struct State<'a> {
    pub frame: Frame<'a>,
    /// The outermost first.
    pub callers: Vec<Rc<Frame<'a>>>,
    /// By the origin of their addresses. A local is removed when its function returns.
    pub blocks: FxHashMap<Term, Rc<Block<'a>>>,
    pub facts: Rc<PathFacts>,
    pub trail: Option<&'a Step<'a>>,
    /// The answer to the next choice, in a path that has just been forked from another.
    pub forced_choice: Option<bool>,
    /// Where the computed `goto` that is being decided leads.
    pub forced_target: Option<Term>,
    /// Whether the path has forked since its last branch.
    pub has_forked: bool,
    /// The time of the latest allocation on the heap.
    pub allocated: u32,
    /// The exception that is in flight, and those that handlers are at work on.
    pub thrown: Term,
    pub caught: Vec<Term>,
    /// The functions that outside code has been given.
    pub callbacks: Vec<FuncId>,
    /// The calls stepped over and the outside code run, as far as they may have written globals that are not yet read.
    pub skipped: Vec<FuncId>,
    pub has_run_foreign: bool,
    /// How many of the functions that the walk runs in turn have returned.
    pub roots_done: usize,
    /// How many places of the route have been passed, and when the last was.
    pub stage: usize,
    pub stage_began: u32,
    /// How many blocks were freed at the route's first place, and how many pointers to freed ones overwritten since.
    pub frees: u32,
    pub dangling_overwritten: u32,
    /// The locals that were used after their function returned.
    pub misused_locals: Vec<Term>,
    /// The untested allocation that the path has used and then tested, and the site of that test.
    pub late_test: Option<(Term, Site)>,
}

impl<'a> State<'a> {
    pub fn new(frame: Frame<'a>) -> Self {
        State {
            frame,
            callers: Vec::new(),
            blocks: FxHashMap::default(),
            facts: Rc::default(),
            trail: None,
            forced_choice: None,
            forced_target: None,
            has_forked: false,
            allocated: 0,
            thrown: Term::ZERO,
            caught: Vec::new(),
            callbacks: Vec::new(),
            skipped: Vec::new(),
            has_run_foreign: false,
            roots_done: 0,
            stage: 0,
            stage_began: 0,
            frees: 0,
            dangling_overwritten: 0,
            misused_locals: Vec::new(),
            late_test: None,
        }
    }

    pub fn place(&self) -> Place<'a> {
        Place { site: self.frame.site, invocation: self.frame.invocation }
    }

    /// The latest first.
    pub fn steps(&self) -> impl Iterator<Item = &'a Step<'a>> + use<'a> {
        successors(self.trail, |step| step.previous)
    }

    pub fn trail_length(&self) -> u32 {
        self.trail.map_or(0, |step| step.number)
    }
}
