//! Answers one points-to query in one stage, by a backward walk of the value-flow graph (sections 4.1 and 4.1.1).
//!
//! The walk is depth-first, and a node takes the sets of its inputs on the way back. A strongly connected component is
//! walked again until no set in it grows after it was read. A node that reaches Andersen's set can gain nothing, so its
//! other inputs are never looked at. Invariant: only finished sets outlive the query, also when its budget runs out.

use super::engine::{Engine, OutOfBudget};
use super::rules::Definition;
use crate::memory_ssa::StoreId;
use crate::sets::{OffsetsId, SetId};
use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    /// In a component that is not finished, with the least place in [`Search::open`] that it is known to reach.
    Open(usize),
    Finished,
}

/// A node that another depends on, and its entry once the edge has been followed.
#[derive(Clone, Copy)]
struct Link {
    node: Definition,
    entry: Option<u32>,
    /// Its set when it was last read.
    seen: Option<SetId>,
}

impl Link {
    fn to(node: Definition) -> Self {
        Link { node, entry: None, seen: None }
    }
}

struct Entry<'q> {
    node: Definition,
    state: State,
    set: SetId,
    bound: SetId,
    shift: OffsetsId,
    control: Option<&'q mut Link>,
    inputs: &'q mut [Link],
    /// How many of its edges have been charged to the budget.
    paid: usize,
    kill: Option<StoreId>,
    /// Since it was opened: whether another node read its set, and whether the set grew after that.
    was_read: bool,
    is_stale: bool,
}

impl Entry<'_> {
    /// The control, if there is one, comes before the inputs.
    fn link(&mut self, number: usize) -> Option<&mut Link> {
        match self.control.as_deref_mut() {
            Some(control) if number == 0 => Some(control),
            Some(_) => self.inputs.get_mut(number - 1),
            None => self.inputs.get_mut(number),
        }
    }
}

struct Frame {
    entry: usize,
    place: usize,
    /// The number of the next link.
    next: usize,
}

/// The memory that one query leaves empty for the next.
#[derive(Default)]
pub(super) struct Workspace {
    arena: Bump,
    numbers: FxHashMap<Definition, u32>,
}

impl Workspace {
    pub fn solve(&mut self, engine: &mut Engine, root: Definition) -> Result<SetId, OutOfBudget> {
        engine.spend()?;
        if let Some(known) = engine.known(root) {
            return Ok(known);
        }
        self.arena.reset();
        let mut search = Search {
            arena: &self.arena,
            entries: ArenaVec::new_in(&self.arena),
            numbers: &mut self.numbers,
            open: ArenaVec::new_in(&self.arena),
            frames: ArenaVec::new_in(&self.arena),
        };
        let root = search.entry(engine, root);
        let outcome = search.walk(engine, root).map(|()| search.entries[root].set);
        // Clearing the table would take as long as the largest query so far.
        for entry in &search.entries {
            search.numbers.remove(&entry.node);
        }
        outcome
    }
}

/// One query. Its part of the value-flow graph lives in the arena.
struct Search<'q> {
    arena: &'q Bump,
    entries: ArenaVec<'q, &'q mut Entry<'q>>,
    numbers: &'q mut FxHashMap<Definition, u32>,
    open: ArenaVec<'q, usize>,
    frames: ArenaVec<'q, Frame>,
}

impl Search<'_> {
    fn walk(&mut self, engine: &mut Engine, root: usize) -> Result<(), OutOfBudget> {
        self.enter(root);
        while let Some(&Frame { entry, place, next }) = self.frames.last() {
            let Entry { set, bound, paid, .. } = *self.entries[entry];
            if set == bound {
                self.open.drain(place + 1..).for_each(|member| self.entries[member].state = State::Idle);
                self.finish(engine, place);
                continue;
            }
            let Some(&mut link) = self.entries[entry].link(next) else {
                self.leave(engine, entry, place);
                continue;
            };
            if next >= paid {
                engine.spend()?;
                self.entries[entry].paid = next + 1;
            }
            let source = match link.entry {
                Some(source) => source as usize,
                None => self.entry(engine, link.node),
            };
            match (self.entries[source].state, self.entries[entry].state) {
                // The link is looked at again once its source has been walked.
                (State::Idle, _) => {
                    self.entries[entry].link(next).expect("the link is still there").entry = Some(source as u32);
                    self.enter(source);
                    continue;
                }
                (State::Open(theirs), State::Open(ours)) => {
                    self.entries[source].was_read = true;
                    self.entries[entry].state = State::Open(ours.min(theirs));
                }
                _ => {}
            }
            engine.work += 1;
            let set = self.entries[source].set;
            let followed = self.entries[entry].link(next).expect("the link is still there");
            *followed = Link { entry: Some(source as u32), seen: Some(set), ..link };
            if link.seen != Some(set) {
                if next == 0 && self.entries[entry].control.is_some() {
                    self.expand(engine, entry, Some(set));
                } else {
                    let shifted = engine.rules.sets.shift(set, self.entries[entry].shift);
                    self.absorb(engine, entry, shifted);
                }
            }
            if let Some(frame) = self.frames.last_mut() {
                frame.next += 1;
            }
        }
        Ok(())
    }

    fn entry(&mut self, engine: &mut Engine, node: Definition) -> usize {
        let fresh = self.entries.len();
        let number = *self.numbers.entry(node).or_insert(fresh as u32) as usize;
        if number < fresh {
            return number;
        }
        let known = engine.known(node);
        self.entries.push(self.arena.alloc(Entry {
            node,
            state: if known.is_some() { State::Finished } else { State::Idle },
            set: known.unwrap_or_default(),
            bound: SetId::EMPTY,
            shift: OffsetsId::ZERO,
            control: None,
            inputs: &mut [],
            paid: 0,
            kill: None,
            was_read: false,
            is_stale: false,
        }));
        if known.is_none() {
            let (entry, rules) = (&mut self.entries[number], &mut engine.rules);
            entry.bound = rules.without_marker(rules.bound(node));
            entry.shift = rules.sets.intern_offsets(rules.shift(node));
            match rules.control(node) {
                Some(node) => entry.control = Some(self.arena.alloc(Link::to(node))),
                None => self.expand(engine, number, None),
            }
        }
        number
    }

    fn expand(&mut self, engine: &mut Engine, entry: usize, control: Option<SetId>) {
        let rules = &mut engine.rules;
        rules.expand(self.entries[entry].node, control);
        let inputs = rules.found.inputs.iter().map(|&(node, _)| Link::to(node));
        self.entries[entry].inputs = self.arena.alloc_slice_fill_iter(inputs);
        self.entries[entry].kill = rules.found.kill;
        let own = rules.without_marker(rules.found.own);
        self.absorb(engine, entry, own);
    }

    fn absorb(&mut self, engine: &mut Engine, entry: usize, set: SetId) {
        let entry = &mut self.entries[entry];
        let set = engine.rules.cut(set, entry.bound);
        let union = engine.rules.sets.union(entry.set, set);
        entry.is_stale |= entry.was_read && union != entry.set;
        entry.set = union;
    }

    fn enter(&mut self, entry: usize) {
        let (place, it) = (self.open.len(), &mut self.entries[entry]);
        (it.state, it.was_read, it.is_stale) = (State::Open(place), false, false);
        self.open.push(entry);
        self.frames.push(Frame { entry, place, next: 0 });
    }

    fn leave(&mut self, engine: &mut Engine, entry: usize, place: usize) {
        if self.entries[entry].state != State::Open(place) {
            self.frames.pop();
        } else if self.open[place..].iter().any(|&member| self.entries[member].is_stale) {
            self.open.drain(place..).for_each(|member| self.entries[member].state = State::Idle);
            self.frames.pop();
            self.enter(entry);
        } else {
            self.finish(engine, place);
        }
    }

    /// Ends the latest frame, and keeps the sets of its component.
    fn finish(&mut self, engine: &mut Engine, place: usize) {
        self.frames.pop();
        self.open[place..].iter().for_each(|&member| self.entries[member].state = State::Finished);
        for member in self.open.drain(place..) {
            let Entry { node, set, ref control, kill, .. } = *self.entries[member];
            let control = control.as_ref().and_then(|link| link.entry);
            let is_certain = control.is_some_and(|it| self.entries[it as usize].state == State::Finished);
            if is_certain {
                engine.strong_updates.extend(kill);
            }
            engine.keep(node, set);
        }
    }
}
