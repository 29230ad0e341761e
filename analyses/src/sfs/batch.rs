//! What the regions of a batch agree on: for each guard, whether it holds for all of them, for none, or is still open.
//!
//! Invariant: a verdict other than [`Verdict::Open`] is also the verdict for each part of the batch. For a batch of one
//! region, only what solving decides is open.

use super::storers::Storers;
use crate::ir::FuncId;
use crate::memory_ssa::guarded::Guard;
use crate::memory_ssa::{MemorySsa, RegionId, StoreId};
use cranelift_entity::EntityRef;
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

/// A store that this rejects is a weak update.
pub(crate) type CanKill<'a> = &'a (dyn Fn(StoreId) -> bool + Sync);

/// How many regions of the batch a store may write, and replace.
#[derive(Clone, Copy, Default)]
struct StoreCounts {
    writing: i32,
    killing: i32,
}

pub(super) struct Batch<'a> {
    memory: &'a MemorySsa<'a>,
    can_kill: CanKill<'a>,
    storers: &'a Storers,
    regions: Vec<RegionId>,
    shared: i32,
    open: i32,
    /// The groups that store to some region of the batch, and those that do not store to some.
    storing: FixedBitSet,
    not_storing: FixedBitSet,
    /// For each group, of how many regions it is the frame.
    framed: Vec<i32>,
    stores: Vec<StoreCounts>,
    pub steps: u64,
}

impl<'a> Batch<'a> {
    /// An empty batch.
    pub fn new(memory: &'a MemorySsa<'a>, storers: &'a Storers, can_kill: CanKill<'a>) -> Self {
        Batch {
            memory,
            can_kill,
            storers,
            regions: Vec::new(),
            shared: 0,
            open: 0,
            storing: FixedBitSet::with_capacity(storers.group_count),
            not_storing: FixedBitSet::with_capacity(storers.group_count),
            framed: vec![0; storers.group_count],
            stores: vec![StoreCounts::default(); memory.stores.len()],
            steps: 0,
        }
    }

    pub fn choose(&mut self, regions: &[RegionId]) {
        std::mem::take(&mut self.regions).into_iter().for_each(|region| self.count(region, -1));
        self.storing.clear();
        self.not_storing.clear();
        for &region in regions {
            self.count(region, 1);
            let mut gap = 0;
            for &(first, end) in &self.storers.runs[region] {
                self.not_storing.insert_range(gap..first as usize);
                self.storing.insert_range(first as usize..end as usize);
                gap = end as usize;
            }
            self.not_storing.insert_range(gap..);
            self.steps += (self.storers.runs[region].len() + self.storers.group_count / 512) as u64;
        }
        self.regions = regions.to_vec();
    }

    fn count(&mut self, region: RegionId, by: i32) {
        let region = &self.memory.regions[region];
        self.steps += region.stores.len() as u64;
        self.shared += by * i32::from(region.class.shared);
        self.open += by * i32::from(region.class.open);
        if let Some(frame) = region.class.frame {
            self.framed[self.storers.group_of[frame] as usize] += by;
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
        let group = |function: FuncId| self.storers.group_of[function] as usize;
        let stores = |function| match group(function) {
            group if !self.storing.contains(group) => Verdict::No,
            group if !self.not_storing.contains(group) => Verdict::Yes,
            _ => Verdict::Open,
        };
        let outlives = |function| !share(self.framed[group(function)]);
        let enters = |function| stores(function).min(outlives(function));
        let changes = |function| share(self.shared).max(stores(function));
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
            Guard::Bypasses(callee) => !enters(callee),
            Guard::Outlives(function) => outlives(function),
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
