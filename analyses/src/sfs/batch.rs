//! What the regions of a batch agree on: for each guard, whether it holds for all of them, for none, or is still open.
//!
//! Invariant: a verdict other than [`Verdict::Open`] is also the verdict for each part of the batch. For a batch of one
//! region, only what solving decides is open.

use crate::graph::Adjacency;
use crate::ir::FuncId;
use crate::memory_ssa::guarded::Guard;
use crate::memory_ssa::{MemorySsa, RegionId, StoreId};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fixedbitset::FixedBitSet;
use std::ops::Not;

/// In this order, so that `min` is "and" and `max` is "or".
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    No,
    Open,
    Yes,
}

impl Not for Verdict {
    type Output = Verdict;

    fn not(self) -> Verdict {
        [Verdict::Yes, Verdict::Open, Verdict::No][self as usize]
    }
}

/// A set of mutually recursive functions, by its place in bottom-up order. A frame is always alone in its group.
type Group = u32;

/// How many regions of the batch are so.
#[derive(Clone, Copy, Default)]
struct GroupCounts {
    storing: i32,
    entering: i32,
    framed: i32,
}

#[derive(Clone, Copy, Default)]
struct StoreCounts {
    writing: i32,
    killing: i32,
}

pub(super) struct Batch<'a> {
    memory: &'a MemorySsa<'a>,
    can_kill: &'a dyn Fn(StoreId) -> bool,
    group_of: SecondaryMap<FuncId, Group>,
    group_sizes: Vec<usize>,
    callers: Adjacency,
    /// For each region, the groups that may store to it, themselves or by calls that do not pass its frame. Sorted.
    storing: PrimaryMap<RegionId, Vec<Group>>,
    seen: FixedBitSet,
    regions: Vec<RegionId>,
    shared: i32,
    open: i32,
    groups: Vec<GroupCounts>,
    stores: Vec<StoreCounts>,
    pub steps: u64,
}

impl<'a> Batch<'a> {
    /// An empty batch. A store that `can_kill` rejects is a weak update.
    pub fn new(memory: &'a MemorySsa<'a>, can_kill: &'a dyn Fn(StoreId) -> bool) -> Self {
        let (members, mut group_of) = (memory.calls.bottom_up(), SecondaryMap::new());
        for (group, functions) in (0..).zip(&members) {
            functions.iter().for_each(|&function| group_of[function] = group);
        }
        let mut edges = Vec::new();
        for caller in memory.program.functions.keys() {
            edges.extend(memory.calls.callees_of(caller).map(|callee| (group_of[callee], group_of[caller])));
        }
        edges.sort_unstable();
        edges.dedup();
        Batch {
            memory,
            can_kill,
            group_of,
            group_sizes: members.iter().map(Vec::len).collect(),
            callers: Adjacency::from_edges(members.len(), &edges),
            storing: PrimaryMap::new(),
            seen: FixedBitSet::with_capacity(members.len()),
            regions: Vec::new(),
            shared: 0,
            open: 0,
            groups: vec![GroupCounts::default(); members.len()],
            stores: vec![StoreCounts::default(); memory.stores.len()],
            steps: 0,
        }
    }

    /// Must be called for each region in turn, before any batch is chosen. Returns the bytes that it takes.
    pub fn prepare(&mut self, region: RegionId) -> usize {
        let (memory, region) = (self.memory, &self.memory.regions[region]);
        let frame = region.class.frame.map(|function| self.group_of[function]);
        let mut pending: Vec<_> =
            region.stores.iter().map(|it| self.group_of[memory.stores[it.0].at.function]).collect();
        let mut storing = Vec::new();
        while let Some(group) = pending.pop() {
            self.steps += 1;
            if !self.seen.put(group as usize) {
                storing.push(group);
                pending.extend(if Some(group) == frame { &[] } else { self.callers.of(group) });
            }
        }
        storing.iter().for_each(|&group| self.seen.remove(group as usize));
        storing.sort_unstable();
        let bytes = size_of_val(&*storing);
        self.storing.push(storing);
        bytes
    }

    /// Every region, next to those that it agrees with on most calls.
    pub fn by_likeness(&self) -> Vec<RegionId> {
        let mut regions: Vec<_> = self.storing.keys().collect();
        regions.sort_by_cached_key(|&region| {
            let (class, storing) = (self.memory.regions[region].class, &self.storing[region]);
            let largest_cycle = storing.iter().map(|&group| self.group_sizes[group as usize]).max();
            (class.shared, class.open, largest_cycle, storing)
        });
        regions
    }

    pub fn choose(&mut self, regions: &[RegionId]) {
        std::mem::take(&mut self.regions).into_iter().for_each(|region| self.count(region, -1));
        regions.iter().for_each(|&region| self.count(region, 1));
        self.regions = regions.to_vec();
    }

    fn count(&mut self, id: RegionId, by: i32) {
        let region = &self.memory.regions[id];
        let frame = region.class.frame.map(|function| self.group_of[function]);
        self.steps += (region.stores.len() + self.storing[id].len()) as u64;
        self.shared += by * i32::from(region.class.shared);
        self.open += by * i32::from(region.class.open);
        if let Some(frame) = frame {
            self.groups[frame as usize].framed += by;
        }
        for &group in &self.storing[id] {
            self.groups[group as usize].storing += by;
            self.groups[group as usize].entering += by * i32::from(Some(group) != frame);
        }
        for &(store, may_kill) in &region.stores {
            self.stores[store.index()].writing += by;
            self.stores[store.index()].killing += by * i32::from(may_kill && (self.can_kill)(store));
        }
    }

    pub fn decide(&self, guard: Guard) -> Verdict {
        let share = |count: i32| match count {
            0 => Verdict::No,
            _ if count as usize == self.regions.len() => Verdict::Yes,
            _ => Verdict::Open,
        };
        let counts = |function: FuncId| &self.groups[self.group_of[function] as usize];
        let enters = |function| share(counts(function).entering);
        let changes = |function| share(self.shared).max(share(counts(function).storing));
        match guard {
            Guard::Always => Verdict::Yes,
            Guard::Writes(store) => share(self.stores[store.index()].writing).min(Verdict::Open),
            Guard::Survives(store) if self.stores[store.index()].killing == 0 => Verdict::Yes,
            Guard::Survives(store) if self.always_kills(store) => Verdict::No,
            Guard::Survives(_) | Guard::Calls(..) => Verdict::Open,
            Guard::Returns(_, callee) => enters(callee).min(Verdict::Open),
            Guard::Enters(callee) => enters(callee),
            Guard::Skips(call) => {
                let callees = &self.memory.calls.calls[call].callees.functions;
                !callees.iter().map(|&callee| enters(callee)).fold(Verdict::Yes, Verdict::min)
            }
            Guard::Outlives(function) => !share(counts(function).framed),
            Guard::Shared => share(self.shared),
            Guard::Open => share(self.open),
            Guard::SharedPast(callee) => share(self.shared).min(!enters(callee)),
            Guard::OpenPast(callee) => share(self.open).min(!enters(callee)),
            Guard::Changes(function) => changes(function),
            Guard::Inert(function) => !changes(function),
        }
    }

    /// Whether the batch is one region, and Andersen already gives the store one target, which covers all its cells.
    fn always_kills(&self, store: StoreId) -> bool {
        let (memory, &[region]) = (self.memory, &*self.regions) else { return false };
        memory.sole_target(&memory.andersen.solution, store).is_some_and(|(_, bytes)| {
            memory.regions[region].cells.iter().all(|&cell| bytes.covers(memory.cells[cell].bytes))
        })
    }
}
