//! The partition of loads and stores into regions, and the strategies that fix one beforehand (section 2.3).
//!
//! Invariant: a statement that touches no cell is in no region.

use super::{Settings, Strategy};
use crate::ir::Point;
use crate::memory_ssa::{LoadId, MemorySsa, StoreId};
use crate::sfs::has_few_targets;
use crate::sfs::twins::Twins;
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Given a load or store, and whether it may be a strong update, names its region. `None` is one of its own.
pub type Partitioner<'a> = dyn Fn(Point, bool) -> Option<u32> + 'a;

/// A load or a store. The loads come first. A region goes by one of its members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Access(u32);
entity_impl!(Access);

pub(super) struct Partition {
    load_count: usize,
    regions: PrimaryMap<Access, Access>,
    members: PrimaryMap<Access, SmallVec<[Access; 4]>>,
    has_groups: bool,
}

impl Partition {
    pub fn new(memory: &MemorySsa, Settings { strategy, focus }: Settings) -> Self {
        let (load_count, count) = (memory.loads.len(), memory.loads.len() + memory.stores.len());
        let [mut touching, mut killing] = [(); 2].map(|()| FixedBitSet::with_capacity(count));
        for label in memory.regions.values() {
            label.loads.iter().for_each(|load| touching.insert(load.index()));
            for &(store, may_kill) in &label.stores {
                touching.insert(load_count + store.index());
                if may_kill && has_few_targets(memory, store) {
                    killing.insert(load_count + store.index());
                }
            }
        }
        let alone = |i| touching.contains(i).then_some(Access::new(i)).into_iter().collect();
        let (regions, members) = ((0..count).map(Access::new).collect(), (0..count).map(alone).collect());
        let mut partition = Partition { load_count, regions, members, has_groups: false };

        let focus: Option<FixedBitSet> = focus.map(|functions| functions.iter().map(|it| it.index()).collect());
        let (mut named, mut unfocused) = (FxHashMap::default(), None);
        for access in touching.ones().map(Access::new) {
            let (at, may_kill) = (partition.point(memory, access), killing.contains(access.index()));
            let first = if focus.as_ref().is_some_and(|focus| !focus.contains(at.function.index())) {
                *unfocused.get_or_insert(access)
            } else {
                strategy.region(at, may_kill).map_or(access, |name| *named.entry(name).or_insert(access))
            };
            partition.unite(first, access);
        }
        partition
    }

    pub fn load(&self, load: LoadId) -> Access {
        Access::new(load.index())
    }

    pub fn store(&self, store: StoreId) -> Access {
        Access::new(self.load_count + store.index())
    }

    pub fn as_store(&self, access: Access) -> Option<StoreId> {
        access.index().checked_sub(self.load_count).map(StoreId::new)
    }

    pub fn point(&self, memory: &MemorySsa, access: Access) -> Point {
        self.as_store(access).map_or_else(|| memory.loads[LoadId::new(access.index())].at, |it| memory.stores[it].at)
    }

    pub fn accesses(&self) -> impl ExactSizeIterator<Item = Access> + use<> {
        self.regions.keys()
    }

    pub fn region(&self, access: Access) -> Access {
        self.regions[access]
    }

    /// Empty unless a region goes by `access`.
    pub fn members(&self, access: Access) -> &[Access] {
        &self.members[access]
    }

    pub fn is_alone(&self, access: Access) -> bool {
        self.members[self.regions[access]].len() == 1
    }

    /// Whether some region has several statements.
    pub fn has_groups(&self) -> bool {
        self.has_groups
    }

    /// The twins that are also in one region.
    pub fn restrict(&self, twins: &Twins) -> Twins {
        twins.within(|load| self.region(self.load(load)), |store| self.region(self.store(store)))
    }

    /// Makes one region of those of `a` and `b`, and returns it.
    pub fn unite(&mut self, a: Access, b: Access) -> Access {
        let (a, b) = (self.regions[a], self.regions[b]);
        let (large, small) = if self.members[a].len() >= self.members[b].len() { (a, b) } else { (b, a) };
        if large != small {
            let moved = std::mem::take(&mut self.members[small]);
            moved.iter().for_each(|&member| self.regions[member] = large);
            self.members[large].extend(moved);
            self.has_groups = true;
        }
        large
    }
}

impl Strategy<'_> {
    /// The strategy as a [`Partitioner`], before any unification.
    fn region(self, at: Point, may_kill: bool) -> Option<u32> {
        match self {
            Strategy::Unify | Strategy::Statement => None,
            Strategy::One => Some(0),
            Strategy::Strong => (!may_kill).then_some(0),
            Strategy::Custom(partitioner) => partitioner(at, may_kill),
        }
    }
}
