//! The definitions of one region and the flow between them, built on demand from its loads backwards.
//!
//! A call is entered only if a callee may store to the region. Any other callee is skipped, or is a reset if it may reset
//! the region and return. A reset holds all that a definition can, so nothing behind one is explored.

use super::skeleton::{Event, Place, Skeleton};
use super::{Class, LoadId, MemorySsa, RegionId, StoreId};
use crate::call_graph::CallId;
use crate::ir::FuncId;
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DefId(u32);
entity_impl!(DefId);

impl DefId {
    /// A local before its first store, or memory in unreachable code.
    pub const EMPTY: DefId = DefId(0);
    /// What the cell holds when the program starts.
    pub const INITIAL: DefId = DefId(1);
    pub const RESET: DefId = DefId(2);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Def {
    /// One of the constants of [`DefId`].
    Constant,
    /// Its one input is what the cell held before.
    Store { store: StoreId, may_kill: bool },
    /// The start of a block or function, or the return from a call.
    Join,
}

/// The call edge that a value travels along, into or out of `callee`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crossing {
    pub call: CallId,
    pub callee: FuncId,
    pub is_return: bool,
}

#[derive(Default)]
pub struct RegionGraph {
    /// A definition that no load depends on may be here without its inputs.
    pub defs: PrimaryMap<DefId, Def>,
    /// The definition that reaches each of the region's loads.
    pub reaching: Vec<DefId>,
    /// The definitions that loads depend on.
    pub live: Vec<DefId>,
    spans: PrimaryMap<DefId, Range<u32>>,
    inputs: Vec<(DefId, Option<Crossing>)>,
}

impl RegionGraph {
    pub fn inputs(&self, def: DefId) -> &[(DefId, Option<Crossing>)] {
        &self.inputs[self.spans[def].start as usize..self.spans[def].end as usize]
    }
}

/// Builds the graphs of regions one after another, reusing its tables.
pub struct GraphBuilder<'a> {
    memory: &'a MemorySsa<'a>,
    skeleton: Skeleton,
    graph: RegionGraph,
    class: Class,
    /// Counts the graphs built. A table entry with an older stamp is absent.
    stamp: u32,
    /// The definition that holds just after a place.
    after: Vec<(u32, DefId)>,
    /// Whether one of the region's stores may kill.
    stores: Vec<(u32, bool)>,
    /// The functions that, or whose callees, store to the region.
    storing: FixedBitSet,
    /// Where each definition stands.
    places: PrimaryMap<DefId, Place>,
    walked: Vec<Place>,
    steps: u64,
}

impl<'a> GraphBuilder<'a> {
    pub fn new(memory: &'a MemorySsa<'a>) -> Self {
        let skeleton = Skeleton::new(memory);
        let (after, stores) = (vec![(0, DefId::EMPTY); skeleton.events.len()], vec![(0, false); memory.stores.len()]);
        let (graph, class, storing, places, walked) = Default::default();
        GraphBuilder { memory, skeleton, graph, class, stamp: 0, after, stores, storing, places, walked, steps: 0 }
    }

    /// The graph, and the steps that it took.
    pub fn build(&mut self, region: RegionId) -> (&RegionGraph, u64) {
        self.start(region);
        self.graph.reaching = self.memory.regions[region].loads.iter().map(|&load| self.reaching(load)).collect();
        let (mut pending, mut spans) = (self.graph.reaching.clone(), Vec::new());
        while let Some(def) = pending.pop() {
            spans.resize(self.graph.defs.len(), None);
            if self.graph.defs[def] != Def::Constant && spans[def.index()].is_none() {
                let start = self.graph.inputs.len();
                self.explore(def);
                spans[def.index()] = Some(start as u32..self.graph.inputs.len() as u32);
                pending.extend(self.graph.inputs[start..].iter().map(|input| input.0));
            }
        }
        spans.resize(self.graph.defs.len(), None);
        self.graph.spans = spans.into_iter().map(Option::unwrap_or_default).collect();
        (&self.graph, self.steps)
    }

    fn explore(&mut self, def: DefId) {
        let (start, mut cursor) = (self.graph.inputs.len(), 0);
        while let Some(input) = self.next_input(def, &mut cursor) {
            if input == (DefId::RESET, None) {
                self.graph.inputs.truncate(start);
                self.graph.inputs.push(input);
                break;
            }
            self.graph.inputs.push(input);
        }
        self.graph.live.push(def);
    }

    /// Turns to `region`, for a caller that asks only for the definitions that it needs.
    pub(crate) fn start(&mut self, region: RegionId) {
        let memory = self.memory;
        let region = &memory.regions[region];
        self.stamp += 1;
        self.class = region.class;
        self.steps = (region.loads.len() + region.stores.len() + memory.program.functions.len() / 64) as u64;
        region.stores.iter().for_each(|&(store, may_kill)| self.stores[store.index()] = (self.stamp, may_kill));
        self.storing.clear();
        let storers = region.stores.iter().map(|&(store, _)| memory.stores[store].at.function);
        memory.calls.add_above(&mut self.storing, storers, self.class.frame);

        self.graph = RegionGraph::default();
        self.places.clear();
        for _ in 0..=DefId::RESET.index() {
            self.add(Def::Constant, 0);
        }
    }

    /// The steps taken since [`Self::start`].
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// The definitions found since [`Self::start`].
    pub(crate) fn defs(&self) -> &PrimaryMap<DefId, Def> {
        &self.graph.defs
    }

    pub(crate) fn reaching(&mut self, load: LoadId) -> DefId {
        self.def_in(self.memory.loads[load].at.function, self.skeleton.loads[load])
    }

    /// The inputs of a definition that is no constant, one by one. `cursor` starts at 0.
    pub(crate) fn next_input(&mut self, def: DefId, cursor: &mut usize) -> Option<(DefId, Option<Crossing>)> {
        let (calls, place, i) = (&self.memory.calls, self.places[def], *cursor);
        *cursor += 1;
        self.steps += 1;
        match self.skeleton.events[place as usize] {
            Event::Entry(callee) => {
                let Some(&call) = calls.callers[callee].get(i) else {
                    let is_start = i == calls.callers[callee].len() && self.memory.program.main == Some(callee);
                    return is_start.then_some((DefId::INITIAL, None));
                };
                let before = self.def_in(calls.calls[call].at.function, self.skeleton.calls[call] - 1);
                Some((before, Some(Crossing { call, callee, is_return: false })))
            }
            Event::Block => Some((self.def_after(*self.skeleton.predecessors.of(place).get(i)?), None)),
            Event::Call(call) => {
                let callees = &calls.calls[call].callees;
                let rest = callees.functions.get(i..)?;
                let Some(skipped) = rest.iter().position(|&callee| self.enters(callee)) else {
                    *cursor += rest.len();
                    let is_skipped = callees.outside || !callees.functions.iter().all(|&callee| self.enters(callee));
                    return is_skipped.then(|| (self.def_after(place - 1), None));
                };
                *cursor += skipped;
                let callee = rest[skipped];
                Some((self.def_after(self.skeleton.exits[callee]), Some(Crossing { call, callee, is_return: true })))
            }
            Event::Store(_) | Event::Sync | Event::Reenter(_) => (i == 0).then(|| (self.def_after(place - 1), None)),
        }
    }

    fn add(&mut self, def: Def, place: Place) -> DefId {
        self.places.push(place);
        self.graph.defs.push(def)
    }

    /// [`Self::def_after`], without a walk where nothing in `function` can define the region.
    fn def_in(&mut self, function: FuncId, place: Place) -> DefId {
        let is_inert = !self.class.shared && !self.storing.contains(function.index());
        self.def_after(if is_inert { self.skeleton.entries[function] } else { place })
    }

    fn def_after(&mut self, mut place: Place) -> DefId {
        let def = loop {
            if let (stamp, def) = self.after[place as usize]
                && stamp == self.stamp
            {
                break def;
            }
            self.walked.push(place);
            let event = self.skeleton.events[place as usize];
            place = match event {
                _ if self.resets(event) => break DefId::RESET,
                Event::Entry(function) if self.class.frame == Some(function) => break DefId::EMPTY,
                Event::Entry(_) => break self.add(Def::Join, place),
                Event::Block => match *self.skeleton.predecessors.of(place) {
                    [] => break DefId::EMPTY,
                    [only] => only,
                    _ => break self.add(Def::Join, place),
                },
                Event::Store(store) if self.stores[store.index()].0 == self.stamp => {
                    break self.add(Def::Store { store, may_kill: self.stores[store.index()].1 }, place);
                }
                Event::Call(call)
                    if self.memory.calls.calls[call].callees.functions.iter().any(|&f| self.enters(f)) =>
                {
                    break self.add(Def::Join, place);
                }
                _ => place - 1,
            };
        };
        self.steps += self.walked.len() as u64;
        self.walked.drain(..).for_each(|place| self.after[place as usize] = (self.stamp, def));
        def
    }

    fn enters(&self, callee: FuncId) -> bool {
        self.storing.contains(callee.index()) && self.class.frame != Some(callee)
    }

    fn resets(&self, event: Event) -> bool {
        let Class { shared, open, frame } = self.class;
        match event {
            Event::Reenter(function) => shared || self.storing.contains(function.index()),
            _ if !shared => false,
            Event::Sync => true,
            Event::Block => false,
            Event::Entry(function) => {
                let is_called_from_outside =
                    self.memory.sharing.is_entry(function) || self.memory.program.main == Some(function);
                is_called_from_outside && frame != Some(function)
            }
            Event::Store(store) => open && self.skeleton.resetting_stores.contains(store.index()),
            Event::Call(call) => {
                let callees = &self.memory.calls.calls[call].callees;
                let resetting = if open { &self.skeleton.opening } else { &self.skeleton.syncing };
                callees.outside || callees.functions.iter().any(|&f| resetting.contains(f.index()) && !self.enters(f))
            }
        }
    }
}
