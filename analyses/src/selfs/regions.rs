//! The regions as they stand after solving, with their types (Definition 2).

use super::partition::Partition;
use crate::ir::Point;
use crate::memory_ssa::MemorySsa;
use crate::query::Solution;
use crate::sfs::has_few_targets;
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;

/// The paper's kinds of region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegionKind {
    /// L: it has no store.
    Loads,
    /// S: it is one store, which is a strong update.
    Strong,
    /// W: its stores are weak updates.
    Weak,
}

/// Loads and stores that are analysed without regard to their order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// What its stores are like.
    pub kind: RegionKind,
    /// Sorted.
    pub statements: Vec<Point>,
}

/// In the order of their first statements.
pub(super) fn describe(memory: &MemorySsa, partition: &Partition, solution: &Solution) -> Vec<Region> {
    let mut strong = FixedBitSet::with_capacity(memory.stores.len());
    for label in memory.regions.values() {
        for &(store, _) in label.stores.iter().filter(|&&(store, may_kill)| may_kill && has_few_targets(memory, store))
        {
            if let Some((object, bytes)) = memory.sole_target(solution, store) {
                let mut cells = label.cells.iter().map(|&cell| &memory.cells[cell]);
                if cells.any(|cell| cell.object == object && bytes.covers(cell.bytes)) {
                    strong.insert(store.index());
                }
            }
        }
    }
    let groups = partition.accesses().map(|access| partition.members(access)).filter(|members| !members.is_empty());
    let regions = groups.map(|members| {
        let kind = match members.iter().find_map(|&member| partition.as_store(member)) {
            None => RegionKind::Loads,
            Some(store) if members.len() == 1 && strong.contains(store.index()) => RegionKind::Strong,
            Some(_) => RegionKind::Weak,
        };
        let mut statements: Vec<_> = members.iter().map(|&member| partition.point(memory, member)).collect();
        statements.sort_unstable();
        Region { kind, statements }
    });
    let mut regions: Vec<_> = regions.collect();
    regions.sort_unstable_by_key(|region| region.statements[0]);
    regions
}
