//! The control flow of the whole program, reduced to the statements that can define a cell.

use super::{LoadId, MemorySsa, StoreId};
use crate::call_graph::CallId;
use crate::graph::Adjacency;
use crate::ir::{BlockId, FuncId, Function, Op};
use cranelift_entity::{EntityRef, PrimaryMap};
use fixedbitset::FixedBitSet;

/// A place in the program. Unless it starts a block, the place before it has the next lower number.
pub(super) type Place = u32;

#[derive(Clone, Copy)]
pub(super) enum Event {
    Entry(FuncId),
    /// The start of any other block.
    Block,
    Store(StoreId),
    Call(CallId),
    Sync,
    Reenter(FuncId),
}

#[derive(Default)]
pub(super) struct Skeleton {
    pub events: Vec<Event>,
    /// For the start of a block, the ends of its reachable predecessors.
    pub predecessors: Adjacency,
    pub entries: PrimaryMap<FuncId, Place>,
    pub exits: PrimaryMap<FuncId, Place>,
    pub calls: PrimaryMap<CallId, Place>,
    pub stores: PrimaryMap<StoreId, Place>,
    /// In order, the places that may matter to any region: all but the stores that reset nothing.
    pub common: Vec<Place>,
    /// The last place before each load.
    pub loads: PrimaryMap<LoadId, Place>,
    /// Functions that may let outside code run and then return.
    pub syncing: FixedBitSet,
    /// Functions that may do that, or store an address through an unknown pointer, and then return.
    pub opening: FixedBitSet,
    /// The stores that reset every open cell.
    pub resetting_stores: FixedBitSet,
}

impl Skeleton {
    pub fn new(memory: &MemorySsa) -> Self {
        let resetting_stores =
            memory.stores.keys().filter(|&it| memory.resets_open_cells(it)).map(|it| it.index()).collect();
        let (mut skeleton, mut edges) = (Skeleton { resetting_stores, ..Skeleton::default() }, Vec::new());
        for (id, function) in &memory.program.functions {
            skeleton.add_function(id, function, &mut edges);
        }
        let is_common = |&place: &Place| match skeleton.events[place as usize] {
            Event::Store(store) => skeleton.resetting_stores.contains(store.index()),
            _ => true,
        };
        skeleton.common = (0..skeleton.events.len() as Place).filter(is_common).collect();
        skeleton.predecessors = Adjacency::from_edges(skeleton.events.len(), &edges);
        let returning = skeleton.places_that_return();
        skeleton.syncing = skeleton.functions_that(memory, &returning, false);
        skeleton.opening = skeleton.functions_that(memory, &returning, true);
        skeleton
    }

    fn add_function(&mut self, id: FuncId, function: &Function, edges: &mut Vec<(Place, Place)>) {
        let mut bounds = PrimaryMap::<BlockId, (Place, Place)>::new();
        for (block, contents) in &function.blocks {
            let start = self.events.len() as Place;
            self.events.push(if block == BlockId::ENTRY { Event::Entry(id) } else { Event::Block });
            for statement in &contents.statements {
                let next = self.events.len() as Place;
                match statement.op {
                    Op::Load { dst: Some(_), .. } => _ = self.loads.push(next - 1),
                    Op::Store { .. } => self.events.push(Event::Store(self.stores.push(next))),
                    Op::Call(_) => self.events.push(Event::Call(self.calls.push(next))),
                    Op::Sync => self.events.push(Event::Sync),
                    Op::Reenter => self.events.push(Event::Reenter(id)),
                    _ => {}
                }
            }
            bounds.push((start, self.events.len() as Place - 1));
        }
        self.entries.push(bounds[BlockId::ENTRY].0);
        self.exits.push(bounds[BlockId::EXIT].1);

        let mut reached = FixedBitSet::with_capacity(function.blocks.len());
        let mut pending = vec![BlockId::ENTRY];
        while let Some(block) = pending.pop() {
            for &successor in &function.blocks[block].successors {
                edges.push((bounds[successor].0, bounds[block].1));
                if !reached.put(successor.index()) {
                    pending.push(successor);
                }
            }
        }
    }

    fn places_that_return(&self) -> FixedBitSet {
        let mut returning = FixedBitSet::with_capacity(self.events.len());
        let mut pending: Vec<Place> = self.exits.values().copied().collect();
        while let Some(place) = pending.pop() {
            match self.events[place as usize] {
                _ if returning.put(place as usize) => {}
                Event::Entry(_) | Event::Block => pending.extend(self.predecessors.of(place)),
                _ => pending.push(place - 1),
            }
        }
        returning
    }

    /// The functions that may reset a shared cell, or an `open` one, and then return.
    fn functions_that(&self, memory: &MemorySsa, returning: &FixedBitSet, open: bool) -> FixedBitSet {
        let resets = |place: &usize| match self.events[*place] {
            Event::Sync | Event::Reenter(_) => true,
            Event::Call(call) => memory.calls.calls[call].callees.outside,
            Event::Store(store) => open && self.resetting_stores.contains(store.index()),
            Event::Entry(_) | Event::Block => false,
        };
        let entries = self.entries.values().as_slice();
        let function_at = |place| FuncId::new(entries.partition_point(|&entry| entry as usize <= place) - 1);
        let mut pending: Vec<FuncId> = returning.ones().filter(resets).map(function_at).collect();
        let mut functions = FixedBitSet::with_capacity(entries.len());
        while let Some(function) = pending.pop() {
            if !functions.put(function.index()) {
                let calls =
                    memory.calls.callers[function].iter().filter(|&&it| returning.contains(self.calls[it] as usize));
                pending.extend(calls.map(|&call| memory.calls.calls[call].at.function));
            }
        }
        functions
    }
}
