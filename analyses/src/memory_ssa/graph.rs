//! The definitions of one region and the flow between them, built on demand from its loads backwards.
//!
//! A call is entered only if a callee may store to the region. Any other callee is skipped, or is a reset if it may reset
//! the region and return. A reset holds all that a definition can, so nothing behind one is explored.

use super::skeleton::{Event, Place, Skeleton};
use super::{Class, MemorySsa, RegionId, StoreId};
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
    /// Where each definition stands, until its inputs have been asked for.
    unexplored: PrimaryMap<DefId, Option<Place>>,
    walked: Vec<Place>,
    steps: u64,
}

impl<'a> GraphBuilder<'a> {
    pub fn new(memory: &'a MemorySsa<'a>) -> Self {
        let skeleton = Skeleton::new(memory);
        let (after, stores) = (vec![(0, DefId::EMPTY); skeleton.events.len()], vec![(0, false); memory.stores.len()]);
        let (graph, class, storing, unexplored, walked) = Default::default();
        GraphBuilder { memory, skeleton, graph, class, stamp: 0, after, stores, storing, unexplored, walked, steps: 0 }
    }

    /// The graph, and the steps that it took.
    pub fn build(&mut self, region: RegionId) -> (&RegionGraph, u64) {
        let memory = self.memory;
        let region = &memory.regions[region];
        self.stamp += 1;
        self.class = region.class;
        self.steps = (region.stores.len() + memory.program.functions.len() / 64) as u64;
        region.stores.iter().for_each(|&(store, may_kill)| self.stores[store.index()] = (self.stamp, may_kill));
        self.storing.clear();
        let storers = region.stores.iter().map(|&(store, _)| memory.stores[store].at.function);
        memory.calls.add_above(&mut self.storing, storers, self.class.frame);

        self.graph = RegionGraph::default();
        self.unexplored.clear();
        for _ in 0..=DefId::RESET.index() {
            self.add(Def::Constant, None);
        }
        for &load in &region.loads {
            let def = self.def_in(memory.loads[load].at.function, self.skeleton.loads[load]);
            self.graph.reaching.push(def);
        }
        let mut pending = self.graph.reaching.clone();
        while let Some(def) = pending.pop() {
            if let Some(place) = self.unexplored[def].take() {
                self.explore(def, place);
                pending.extend(self.graph.inputs(def).iter().map(|input| input.0));
            }
        }
        (&self.graph, self.steps + self.graph.inputs.len() as u64)
    }

    fn add(&mut self, def: Def, place: Option<Place>) -> DefId {
        self.unexplored.push(place);
        self.graph.spans.push(0..0);
        self.graph.defs.push(def)
    }

    fn explore(&mut self, def: DefId, place: Place) {
        let (calls, start) = (&self.memory.calls, self.graph.inputs.len());
        match self.skeleton.events[place as usize] {
            Event::Entry(callee) => {
                if self.memory.program.main == Some(callee) {
                    self.graph.inputs.push((DefId::INITIAL, None));
                }
                for &call in &calls.callers[callee] {
                    let before = self.def_in(calls.calls[call].at.function, self.skeleton.calls[call] - 1);
                    self.graph.inputs.push((before, Some(Crossing { call, callee, is_return: false })));
                }
            }
            Event::Block => {
                for i in 0..self.skeleton.predecessors.of(place).len() {
                    let before = self.def_after(self.skeleton.predecessors.of(place)[i]);
                    self.graph.inputs.push((before, None));
                }
            }
            Event::Call(call) => {
                let callees = &calls.calls[call].callees;
                let mut is_skipped = callees.outside;
                for &callee in &callees.functions {
                    if self.enters(callee) {
                        let exit = self.def_after(self.skeleton.exits[callee]);
                        self.graph.inputs.push((exit, Some(Crossing { call, callee, is_return: true })));
                    } else {
                        is_skipped = true;
                    }
                }
                if is_skipped {
                    let before = self.def_after(place - 1);
                    self.graph.inputs.push((before, None));
                }
            }
            Event::Store(_) | Event::Sync | Event::Reenter(_) => {
                let before = self.def_after(place - 1);
                self.graph.inputs.push((before, None));
            }
        }
        if self.graph.inputs[start..].contains(&(DefId::RESET, None)) {
            self.graph.inputs.truncate(start);
            self.graph.inputs.push((DefId::RESET, None));
        }
        self.graph.spans[def] = start as u32..self.graph.inputs.len() as u32;
        self.graph.live.push(def);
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
                Event::Entry(_) => break self.add(Def::Join, Some(place)),
                Event::Block => match *self.skeleton.predecessors.of(place) {
                    [] => break DefId::EMPTY,
                    [only] => only,
                    _ => break self.add(Def::Join, Some(place)),
                },
                Event::Store(store) if self.stores[store.index()].0 == self.stamp => {
                    break self.add(Def::Store { store, may_kill: self.stores[store.index()].1 }, Some(place));
                }
                Event::Call(call)
                    if self.memory.calls.calls[call].callees.functions.iter().any(|&f| self.enters(f)) =>
                {
                    break self.add(Def::Join, Some(place));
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
