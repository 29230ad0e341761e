//! Object versioning (Barbar, Sui and Chen, CGO 2021): definitions that the same stores reach share one version.
//!
//! A region that is stored to from inside a large cycle of calls has a graph as large as the program, and there are
//! thousands of them. But their graphs differ in few edges. So the graph of all regions is reduced for a batch of like
//! ones, the result again for each part of that batch, and so on down to single regions, whose nodes are the versions.
//!
//! Invariant: the recursion is as deep as the logarithm of the number of regions.

use super::batch::Batch;
use super::reduction::{Reduced, reduce};
use super::rules::Rules;
use super::storers::Storers;
use super::versions::{Condition, Version, Versions};
use crate::budget::Exhausted;
use crate::memory_ssa::guarded::{Guard, GuardedGraph, Node};
use crate::memory_ssa::{MemorySsa, RegionId, StoreId};
use cranelift_entity::PrimaryMap;

/// How many parts a batch is split into.
const PARTS: usize = 4;

struct Versioning<'a, 'r, 'm> {
    memory: &'a MemorySsa<'a>,
    batch: Batch<'a>,
    rules: &'r mut Rules<'m>,
    versions: PrimaryMap<RegionId, Versions>,
    bytes: usize,
}

/// The versions of every region, at the expense of `rules`. A store that `can_kill` rejects is a weak update.
pub(crate) fn versions(
    memory: &MemorySsa,
    rules: &mut Rules,
    can_kill: &dyn Fn(StoreId) -> bool,
) -> Result<PrimaryMap<RegionId, Versions>, Exhausted> {
    let storers = Storers::new(memory, rules)?;
    let (batch, regions) = (Batch::new(memory, &storers, can_kill), storers.by_likeness(memory));
    let versions = memory.regions.keys().map(|_| Versions::default()).collect();
    let mut versioning = Versioning { memory, batch, rules, versions, bytes: storers.bytes };
    if !regions.is_empty() {
        let (graph, read) = GuardedGraph::of(memory);
        let roots: Vec<_> = regions.iter().flat_map(|&it| &memory.regions[it].loads).map(|&load| read[load]).collect();
        versioning.divide(&regions, &graph, &roots)?;
    }
    Ok(versioning.versions)
}

impl Versioning<'_, '_, '_> {
    /// `roots` are the nodes of `graph` that the loads of `regions` read, region after region.
    fn divide(&mut self, regions: &[RegionId], graph: &GuardedGraph, roots: &[Node]) -> Result<(), Exhausted> {
        self.batch.choose(regions);
        let reduced = reduce(graph, roots, &self.batch);
        self.rules.spend_holding(reduced.steps + std::mem::take(&mut self.batch.steps), self.bytes)?;
        if let [region] = *regions {
            self.versions[region] = as_versions(reduced);
            self.bytes += self.versions[region].bytes();
            return Ok(());
        }
        let mut rest = &*reduced.roots;
        for part in regions.chunks(regions.len().div_ceil(PARTS)) {
            let roots;
            (roots, rest) = rest.split_at(part.iter().map(|&region| self.memory.regions[region].loads.len()).sum());
            self.divide(part, &reduced.graph, roots)?;
        }
        Ok(())
    }
}

fn as_versions(Reduced { graph, roots, killed, .. }: Reduced) -> Versions {
    let mut versions = Versions { count: graph.node_count() as Version, read: roots, killed, ..Versions::default() };
    for to in 0..versions.count {
        for &(guard, from) in graph.inputs(to) {
            match guard {
                Guard::Writes(store) => versions.written.push((store, to)),
                Guard::Always => versions.flows.push((Condition::Always, from, to)),
                Guard::Survives(store) => versions.flows.push((Condition::Survives(store), from, to)),
                Guard::Calls(call, callee) | Guard::Returns(call, callee) => {
                    versions.flows.push((Condition::Calls(call, callee), from, to));
                }
                _ => unreachable!("one region decides every other guard"),
            }
        }
    }
    versions.drop_unread();
    versions
}
