//! Finds the *twins* among loads and among stores: those that no version of any cell tells apart.
//!
//! Twins have the same size and the same Andersen set for their pointer, and they read, or write, the same version of
//! every region. They share their edges to memory, so `n` twins that touch `m` cells take `n + m` edges.
//! Invariant: a statement's twin is the first of its class, and is its own twin.

use super::versions::{Version, Versions};
use crate::memory_ssa::{LoadId, MemorySsa, RegionId, StoreId};
use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;
use std::hash::Hash;

pub(crate) struct Twins {
    pub loads: PrimaryMap<LoadId, LoadId>,
    pub stores: PrimaryMap<StoreId, StoreId>,
}

impl Twins {
    pub fn new(memory: &MemorySsa, versions: &PrimaryMap<RegionId, Versions>) -> Self {
        let coarse = &memory.andersen.solution;
        let mut loads = Refinement::new(memory.loads.values().map(|load| (coarse.of(load.address), load.size)));
        let mut stores = Refinement::new(memory.stores.values().map(|store| (coarse.of(store.address), store.size)));
        for (region, versions) in versions {
            loads.split(memory.regions[region].loads.iter().copied().zip(versions.read.iter().copied()));
            stores.split(versions.written.iter().copied());
        }
        Twins { loads: first_of_each(loads.classes), stores: first_of_each(stores.classes) }
    }

    /// Keeps only the twins that also have the same key.
    pub fn within<K: Eq + Hash>(&self, of_load: impl Fn(LoadId) -> K, of_store: impl Fn(StoreId) -> K) -> Self {
        Twins {
            loads: first_of_each(self.loads.iter().map(|(load, &twin)| (twin, of_load(load)))),
            stores: first_of_each(self.stores.iter().map(|(store, &twin)| (twin, of_store(store)))),
        }
    }
}

/// For each statement, the first that has the same key.
fn first_of_each<Id: EntityRef, K: Eq + Hash>(keys: impl IntoIterator<Item = K>) -> PrimaryMap<Id, Id> {
    let mut firsts = FxHashMap::default();
    keys.into_iter().enumerate().map(|(i, key)| *firsts.entry(key).or_insert(Id::new(i))).collect()
}

/// A partition of statements into numbered classes, which only ever get smaller.
struct Refinement {
    classes: Vec<u64>,
    next_class: u64,
    /// During one split, the new class for each old class and version.
    parts: FxHashMap<(u64, Version), u64>,
}

impl Refinement {
    fn new<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> Self {
        let mut firsts = FxHashMap::default();
        let classes: Vec<u64> = (0..).zip(keys).map(|(i, key)| *firsts.entry(key).or_insert(i)).collect();
        Refinement { next_class: classes.len() as u64, classes, parts: FxHashMap::default() }
    }

    /// Parts these statements from all others, and from each other if their versions differ.
    fn split<Id: EntityRef>(&mut self, statements: impl Iterator<Item = (Id, Version)>) {
        for (statement, version) in statements {
            let class = &mut self.classes[statement.index()];
            *class = *self.parts.entry((*class, version)).or_insert_with(|| {
                self.next_class += 1;
                self.next_class
            });
        }
        // Clearing takes as long as the table is large, so a small split must not inherit a large table.
        if self.parts.capacity() > 8 * self.parts.len() + 64 {
            self.parts = FxHashMap::default();
        }
        self.parts.clear();
    }
}
