//! Finds the cells, and groups those that the same loads and stores touch.

use super::{Cell, Class, LoadId, MemorySsa, Region, StoreId};
use crate::andersen::is_open;
use crate::extent_map::ExtentMap;
use crate::ir::{Extent, ObjectId};
use crate::sets::{SetId, Sets};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// The groups of loads and of stores that touch some bytes.
#[derive(Default, PartialEq, Eq, Hash)]
struct Accesses {
    loads: Vec<u32>,
    stores: Vec<(u32, bool)>,
}

struct Candidate {
    cell: Cell,
    accesses: Accesses,
}

/// Groups items by key, in the order that keys first appear.
fn group<K: Copy + Eq + Hash, T>(items: impl Iterator<Item = (K, T)>) -> Vec<(K, Vec<T>)> {
    let (mut groups, mut places) = (Vec::new(), FxHashMap::default());
    for (key, item) in items {
        let place = *places.entry(key).or_insert(groups.len());
        if place == groups.len() {
            groups.push((key, Vec::new()));
        }
        groups[place].1.push(item);
    }
    groups
}

impl MemorySsa<'_> {
    pub(super) fn find_regions(&mut self, sets: &mut Sets, watched: &dyn Fn(ObjectId) -> bool) {
        let (program, solution) = (self.program, &self.andersen.solution);
        let carries = |var| solution.of(var) != SetId::EMPTY;
        let loads = self.loads.iter().filter(|(_, it)| carries(it.dst));
        let loads: Vec<(_, Vec<LoadId>)> = group(loads.map(|(id, it)| ((solution.of(it.address), it.size), id)));
        let stores: Vec<(_, Vec<StoreId>)> = group(
            self.stores.iter().map(|(id, it)| ((solution.of(it.address), it.size, it.certain, carries(it.value)), id)),
        );

        let mut candidates: Vec<Candidate> = Vec::new();
        let mut places = FxHashMap::default();
        let mut by_object = SecondaryMap::<ObjectId, ExtentMap<usize>>::new();
        for (number, &((address, size), _)) in (0..).zip(&loads) {
            for (object, offsets) in solution.sets.targets(address) {
                let description = &program.objects[object];
                if description.is_read_only() {
                    continue;
                }
                for bytes in offsets.parts().map(|it| Extent::new(it, size)).filter(|&it| description.admits(it)) {
                    let place = *places.entry((object, bytes)).or_insert_with(|| {
                        let contents = self.andersen.contents(program, sets, object, bytes);
                        (contents != SetId::EMPTY).then(|| {
                            by_object[object].insert(bytes, candidates.len());
                            let cell = Cell { object, bytes, contents, initial: SetId::EMPTY };
                            candidates.push(Candidate { cell, accesses: Accesses::default() });
                            candidates.len() - 1
                        })
                    });
                    if let Some(place) = place {
                        candidates[place].accesses.loads.push(number);
                    }
                }
            }
        }

        for (number, &((address, size, certain, carries), _)) in (0..).zip(&stores) {
            for (object, offsets) in solution.sets.targets(address) {
                let (written, is_replaceable) =
                    (Extent::new(offsets, size), certain && self.sharing.is_singleton(object));
                let matters = carries || watched(object);
                if !(matters || is_replaceable) || !program.objects[object].admits(written) {
                    continue;
                }
                for place in by_object[object].overlapping(written) {
                    let Candidate { cell, accesses } = &mut candidates[place];
                    let may_kill = is_replaceable && cell.bytes.starts.as_exact().is_some() && cell.bytes.size <= size;
                    if matters || may_kill {
                        accesses.stores.push((number, may_kill));
                    }
                }
            }
        }

        for initialiser in &program.initialisers {
            for place in by_object[initialiser.object].overlapping(initialiser.at) {
                let cell = &mut candidates[place].cell;
                cell.initial = sets.union(cell.initial, solution.of(initialiser.value));
            }
        }

        let mut regions = FxHashMap::default();
        for Candidate { cell, accesses } in candidates.into_iter().filter(|it| !it.accesses.stores.is_empty()) {
            let class = Class {
                shared: self.sharing.is_shared(cell.object),
                open: is_open(program, sets, cell.object),
                frame: self.sharing.frame(program, cell.object),
            };
            let region = *regions.entry((class, accesses)).or_insert_with_key(|(_, accesses)| {
                let mut region = Region { class, ..Region::default() };
                region.loads.extend(accesses.loads.iter().flat_map(|&group| &loads[group as usize].1));
                for &(group, may_kill) in &accesses.stores {
                    region.stores.extend(stores[group as usize].1.iter().map(|&store| (store, may_kill)));
                }
                region.loads.sort_unstable();
                region.stores.sort_unstable();
                self.regions.push(region)
            });
            self.regions[region].cells.push(self.cells.push(cell));
        }
    }
}
