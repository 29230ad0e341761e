//! Load-precision-preserving unification (Theorem 3), before solving and again when a store turns out to be weak.
//!
//! Unifying two regions makes one set of their two for each label that they share, and ends their strong updates.
//! C1 and C3, with the weak part of C2 and C4, say that the first is harmless; the rest of C2 and C4 that the second is.
//! A set that a load reads counts as a use, so two loads unify only if the same definitions reach them.
//!
//! Twins meet the conditions without a search, wherever they are, and are unified first.
//! Then statements are taken in program order, loads first, and tried with their predecessors, successors and siblings.
//! Invariant: each load gets the stores, initial values and resets that it got with a region for each statement.

use super::Label;
use super::flows::{Flows, SetNode};
use super::partition::{Access, Partition};
use crate::graph::UnionFind;
use crate::memory_ssa::{MemorySsa, StoreId};
use crate::sfs::twins::Twins;
use crate::sfs::versions::{Condition, RESET, Version, Versions};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A region looks for neighbours along this many of its labels.
const MAX_SEARCHED_LABELS: usize = 2;
/// A region with more labels than this looks for none, since each label takes a search.
const MAX_LABELS: usize = 16;

/// The set of a region for each label, sorted.
type RegionSets = SmallVec<[(Label, SetNode); 2]>;

/// What a store may keep from getting into a set. `None` if that is not in the graph, and so reaches no load.
type Kill = (Option<SetNode>, SetNode);

/// Unifies the twins that kill nothing. They have the same set for every label already. Returns how many times.
pub(super) fn unify_twins(graph: &PrimaryMap<Label, Versions>, twins: &Twins, partition: &mut Partition) -> usize {
    let mut killing = FixedBitSet::with_capacity(twins.stores.len());
    for versions in graph.values() {
        killing.extend(versions.killed.iter().map(|(store, ..)| store.index()));
        for &(condition, ..) in &versions.flows {
            if let Condition::Survives(store) = condition {
                killing.insert(store.index());
            }
        }
    }
    let twins = twins.within(|_| None, |store| killing.contains(store.index()).then_some(store));
    let loads = twins.loads.iter().map(|(load, &twin)| (partition.load(load), partition.load(twin)));
    let stores = twins.stores.iter().map(|(store, &twin)| (partition.store(store), partition.store(twin)));
    let pairs: Vec<_> = loads.chain(stores).filter(|(access, twin)| access != twin).collect();

    // A statement that a focus has put in a region may have other sets than its twins, and stays there.
    let mut lone = FixedBitSet::with_capacity(partition.accesses().len());
    lone.extend(partition.accesses().filter(|&access| partition.is_alone(access)).map(Access::index));
    let mut firsts = FxHashMap::default();
    let mut count = 0;
    for (access, twin) in pairs.into_iter().filter(|(access, _)| lone.contains(access.index())) {
        let first = if lone.contains(twin.index()) { twin } else { *firsts.entry(twin).or_insert(access) };
        if first != access {
            partition.unite(first, access);
            count += 1;
        }
    }
    count
}

pub(super) struct Unifier<'p> {
    partition: &'p mut Partition,
    flows: Flows,
    sets: SecondaryMap<Access, RegionSets>,
    kills: SecondaryMap<StoreId, SmallVec<[Kill; 1]>>,
    /// A statement that reads or writes each node: the one that was tried last, if any was.
    users: Vec<PackedOption<Access>>,
    same: UnionFind,
    /// What the solver calls each node, once it has been given them.
    solved_as: Vec<Option<Version>>,
}

impl<'p> Unifier<'p> {
    pub fn new(memory: &MemorySsa, graph: &PrimaryMap<Label, Versions>, partition: &'p mut Partition) -> Self {
        let flows = Flows::new(graph);
        let mut sets = SecondaryMap::<_, RegionSets>::new();
        let mut kills = SecondaryMap::<_, SmallVec<_>>::new();
        let mut users = vec![PackedOption::default(); flows.node_count()];
        for (label, versions) in graph {
            let node = |version| flows.node(label, version);
            let loads = memory.regions[label].loads.iter().zip(&versions.read).filter(|it| *it.1 != RESET);
            let loads = loads.map(|(&load, &version)| (partition.load(load), version));
            let stores = versions.written.iter().map(|&(store, version)| (partition.store(store), version));
            for (access, version) in loads.chain(stores) {
                users[node(version) as usize] = access.into();
                let sets = &mut sets[partition.region(access)];
                if sets.last().is_none_or(|last| last.0 != label) {
                    sets.push((label, node(version)));
                }
            }
            for &(condition, from, to) in &versions.flows {
                if let Condition::Survives(store) = condition {
                    kills[store].push((Some(node(from)), node(to)));
                }
            }
            versions.killed.iter().for_each(|&(store, from, to)| kills[store].push((from.map(node), node(to))));
        }
        let same = UnionFind::new(flows.node_count());
        Unifier { partition, flows, sets, kills, users, same, solved_as: Vec::new() }
    }

    pub fn partition(&self) -> &Partition {
        self.partition
    }

    pub fn take_steps(&mut self) -> u64 {
        std::mem::take(&mut self.flows.steps)
    }

    /// Unifies what needs no points-to set to decide, and makes `graph` that of the result. Returns how many times.
    pub fn offline(&mut self, memory: &MemorySsa, graph: &mut PrimaryMap<Label, Versions>) -> usize {
        let mut count = 0;
        // The conditions hold of any statements that have no edges. One region for each function and kind takes them.
        let mut isolated = FxHashMap::default();
        for access in self.partition.accesses() {
            if !self.sets[self.partition.region(access)].is_empty() {
                count += self.unify_with_neighbours(access, &mut |_, _, _| {});
            } else if self.partition.members(access) == [access] {
                let kind = (self.partition.point(memory, access).function, self.partition.as_store(access).is_some());
                let first = *isolated.entry(kind).or_insert(access);
                count += usize::from(first != access);
                self.partition.unite(first, access);
            }
        }
        for (label, versions) in graph {
            for (condition, ..) in &mut versions.flows {
                if matches!(*condition, Condition::Survives(store) if !self.partition.is_alone(self.partition.store(store)))
                {
                    *condition = Condition::Always;
                }
            }
            let first = self.flows.node(label, 0);
            self.solved_as.extend(versions.merge(|version| self.same.find(first + version) - first));
        }
        count
    }

    /// Tries again a store that has turned out to be weak. `merge` is told of the versions that become one.
    pub fn online(&mut self, store: StoreId, mut merge: impl FnMut(Label, Version, Version)) -> usize {
        self.flows.mark_weak(store);
        let mut merged = Vec::new();
        let count =
            self.unify_with_neighbours(self.partition.store(store), &mut |label, a, b| merged.push((label, a, b)));
        for (label, a, b) in merged {
            if let (Some(a), Some(b)) = (self.solved_as[a as usize], self.solved_as[b as usize])
                && a != b
            {
                merge(label, a, b);
            }
        }
        count
    }

    fn unify_with_neighbours(&mut self, access: Access, merge: &mut dyn FnMut(Label, SetNode, SetNode)) -> usize {
        let region = self.partition.region(access);
        if self.sets[region].len() > MAX_LABELS || !self.can_be_weak(region) {
            return 0;
        }
        let mut tried = SmallVec::<[Access; 16]>::new();
        let mut count = 0;
        let sets = &self.sets[self.partition.region(access)];
        let own: SmallVec<[SetNode; MAX_SEARCHED_LABELS]> =
            sets.iter().take(MAX_SEARCHED_LABELS).map(|it| it.1).collect();
        for node in own {
            for near in self.flows.near(node) {
                let Some(other) = self.users[near as usize].expand() else { continue };
                let (a, b) = (self.partition.region(access), self.partition.region(other));
                if a != b && !tried.contains(&b) {
                    tried.push(b);
                    count += usize::from(self.try_to_unify(a, b, merge));
                }
            }
            self.users[node as usize] = access.into();
        }
        count
    }

    /// Whether all that the region may kill gets to its uses by some other way. Only a lone store kills.
    fn can_be_weak(&mut self, region: Access) -> bool {
        let Some(store) = self.partition.as_store(region).filter(|_| self.partition.is_alone(region)) else {
            return true;
        };
        let is_harmless = |flows: &mut Flows, (from, to): Kill| from.is_some_and(|from| flows.is_harmless(from, to));
        self.kills[store].iter().all(|&kill| is_harmless(&mut self.flows, kill))
    }

    fn try_to_unify(&mut self, a: Access, b: Access, merge: &mut dyn FnMut(Label, SetNode, SetNode)) -> bool {
        let (few, many) = if self.sets[a].len() <= self.sets[b].len() { (a, b) } else { (b, a) };
        let place = |sets: &[(Label, SetNode)], label| sets.binary_search_by_key(&label, |it| it.0).ok();
        let Unifier { flows, sets, .. } = self;
        flows.steps += sets[few].len() as u64;
        let is_alike = |&(label, node): &(Label, SetNode)| {
            place(&sets[many], label).is_none_or(|place| flows.are_alike(node, sets[many][place].1))
        };
        if !sets[few].iter().all(is_alike) || !self.can_be_weak(b) {
            return false;
        }

        let mut united = std::mem::take(&mut self.sets[many]);
        let shared = united.len();
        for (label, node) in std::mem::take(&mut self.sets[few]) {
            let Some(place) = place(&united[..shared], label) else {
                united.push((label, node));
                continue;
            };
            let other = united[place].1;
            self.same.unite(node, other);
            merge(label, node, other);
            united[place].1 = self.flows.nearer_to_loads(node, other);
        }
        if united.len() > shared {
            self.flows.steps += united.len() as u64;
            united.sort();
        }
        [a, b].into_iter().filter_map(|it| self.partition.as_store(it)).for_each(|it| self.flows.mark_weak(it));
        self.sets[self.partition.unite(a, b)] = united;
        true
    }
}
