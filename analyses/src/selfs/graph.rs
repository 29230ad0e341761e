//! The region graph of a given partition (Definition 1), one label at a time, as the sets and flows of Figure 4.
//!
//! A region of several statements has one set for the label, as it has in the paper once it has a self-loop:
//! its stores write there and kill nothing, its loads read there, and each def-use chain into or out of a member
//! enters or leaves there. The joins of memory SSA stay as sets of their own, which keeps the edges linear in number.
//!
//! Invariant: every flow of the one-statement graph is still there. A load that a reset reaches keeps reading the
//! reset's set, which holds all that its region can.

use super::partition::{Access, Partition};
use crate::graph::UnionFind;
use crate::memory_ssa::Region;
use crate::sfs::versions::{Condition, EMPTY, RESET, Version, Versions};
use rustc_hash::FxHashMap;

/// The set of a region.
#[derive(Clone, Copy)]
enum Set {
    /// So far the region only reads, and only this version, which others may read too.
    Borrowed(Version),
    Own(Version),
}

/// Turns the versions of `label`, in which no store of a larger region kills, into those of the partition's regions.
pub(super) fn collapse(label: &Region, versions: &mut Versions, partition: &Partition) {
    if !partition.has_groups() {
        return;
    }
    let group = |access: Access| (!partition.is_alone(access)).then(|| partition.region(access));
    let Versions { count, flows, read, written, .. } = versions;
    let mut same = UnionFind::new(*count as usize);
    let mut sets = FxHashMap::default();

    // Rules [R-STORE] and [R-INOUT]. Inside a region, even a store that comes after every load is seen.
    let mut unread = Vec::new();
    for &(store, _) in &label.stores {
        let Some(region) = group(partition.store(store)) else { continue };
        let version = written.binary_search_by_key(&store, |it| it.0).ok().map(|place| written[place].1);
        let (Set::Own(set) | Set::Borrowed(set)) =
            *sets.entry(region).or_insert_with(|| Set::Own(version.unwrap_or_else(|| same.add())));
        match version {
            Some(version) => same.unite(set, version),
            None => unread.push((store, set)),
        }
    }
    written.extend(unread);

    // Rule [R-DU], into the regions of loads.
    let region_of = |place: usize, version| group(partition.load(label.loads[place])).filter(|_| version != RESET);
    for (place, &version) in read.iter().enumerate() {
        let Some(region) = region_of(place, version) else { continue };
        let set = sets.entry(region).or_insert(Set::Borrowed(version));
        let mut flow = |from, to| {
            if from != EMPTY {
                flows.push((Condition::Always, from, to));
            }
        };
        match *set {
            Set::Own(own) => flow(version, own),
            Set::Borrowed(other) if other == version => {}
            Set::Borrowed(other) => {
                let own = same.add();
                *set = Set::Own(own);
                flow(other, own);
                flow(version, own);
            }
        }
    }

    // Rule [R-LOAD].
    for (place, version) in read.iter_mut().enumerate() {
        if let Some(Set::Own(own)) = region_of(place, *version).map(|region| sets[&region]) {
            *version = own;
        }
    }
    *count = same.count() as Version;
    versions.merge(|version| same.find(version));
}
