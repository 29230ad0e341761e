//! What the regions of a batch agree on: for each guard, whether it holds for all of them, for none, or is still open.
//!
//! Invariant: a verdict other than [`Verdict::Open`] is also the verdict for each part of the batch. For a batch of one
//! region, only what solving decides is open.

use super::storers::Storers;
use crate::ir::FuncId;
use crate::memory_ssa::rules::{RegionFacts, Verdict};
use crate::memory_ssa::{MemorySsa, RegionId, StoreId};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;

/// A store that this rejects is a weak update.
pub(crate) type CanKill<'a> = &'a (dyn Fn(StoreId) -> bool + Sync);

/// A store to which Andersen gives more targets than this is a weak update.
///
/// A store that may yet turn out strong keeps the versions before and after it apart. Thousands of stores go through the
/// largest set of a real program, so each variable in that set would get thousands of versions.
const MAX_TARGETS_OF_STRONG_UPDATE: usize = 32;

/// Whether solving may find the store to have one target.
pub(crate) fn has_few_targets(memory: &MemorySsa, store: StoreId) -> bool {
    let coarse = &memory.andersen.solution;
    coarse.sets.members(coarse.of(memory.stores[store].address)).len() <= MAX_TARGETS_OF_STRONG_UPDATE
}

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
            if may_kill && has_few_targets(self.memory, store) && (self.can_kill)(store) {
                self.stores[store.index()].killing += by;
            }
        }
    }

    /// Whether something holds that is true of `count` of the regions.
    fn verdict(&self, count: i32) -> Verdict {
        match count {
            0 => Verdict::No,
            _ if count as usize == self.regions.len() => Verdict::Yes,
            _ => Verdict::Open,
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

impl RegionFacts for Batch<'_> {
    fn memory(&self) -> &MemorySsa<'_> {
        self.memory
    }

    fn is_shared(&self) -> Verdict {
        self.verdict(self.shared)
    }

    fn is_open(&self) -> Verdict {
        self.verdict(self.open)
    }

    fn has_frame(&self, function: FuncId) -> Verdict {
        self.verdict(self.framed[self.storers.group_of[function] as usize])
    }

    fn is_stored_to_by(&self, function: FuncId) -> Verdict {
        let group = self.storers.group_of[function] as usize;
        if !self.storing.contains(group) {
            Verdict::No
        } else if self.not_storing.contains(group) {
            Verdict::Open
        } else {
            Verdict::Yes
        }
    }

    fn has_store(&self, store: StoreId) -> Verdict {
        self.verdict(self.stores[store.index()].writing)
    }

    fn is_replaced_by(&self, store: StoreId) -> Verdict {
        if self.stores[store.index()].killing == 0 {
            Verdict::No
        } else if self.always_kills(store) {
            Verdict::Yes
        } else {
            Verdict::Open
        }
    }
}
