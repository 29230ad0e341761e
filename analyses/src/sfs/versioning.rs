//! Object versioning (Barbar, Sui and Chen, CGO 2021): definitions that the same stores reach share one version.
//!
//! A region that is stored to from inside a large cycle of calls has a graph as large as the program, and there are
//! thousands of them. But their graphs differ in few edges. So the graph of all regions is reduced for a batch of like
//! ones, the result again for each part of that batch, and so on down to single regions, whose nodes are the versions.
//! The parts of a batch are independent, so large ones are reduced side by side.
//!
//! Invariant: the recursion is as deep as the logarithm of the number of regions.

use super::batch::{Batch, CanKill};
use super::reduction::{Reduced, reduce};
use super::rules::Rules;
use super::storers::Storers;
use super::versions::{Condition, Version, Versions};
use crate::budget::{Budget, Exhausted, Meter};
use crate::memory_ssa::guarded::{FlowNode, GuardedGraph};
use crate::memory_ssa::rules::Guard;
use crate::memory_ssa::{MemorySsa, RegionId};
use crate::sets::Sets;
use crate::workers::{ALONE, Workers};
use cranelift_entity::PrimaryMap;

/// How many parts a batch is split into.
const PARTS: usize = 4;
/// A batch's parts are shared out if its regions times its nodes come to this many.
const MIN_SHARED_NODES: usize = 1 << 20;

type AllVersions = PrimaryMap<RegionId, Versions>;

struct Versioning<'a> {
    memory: &'a MemorySsa<'a>,
    storers: &'a Storers,
    can_kill: CanKill<'a>,
    meter: &'a Meter,
    workers: &'a Workers,
}

/// Rules that know no region yet, and the versions of every region. `sets` is the table of the cells' sets.
pub(crate) fn prepare<'m>(
    memory: &'m MemorySsa<'m>,
    sets: Sets,
    can_kill: CanKill,
    budget: Budget,
    workers: &Workers,
) -> Result<(Rules<'m>, AllVersions), Exhausted> {
    let workers = workers.for_size(memory.program.var_count());
    let attempt = |workers| versions(memory, can_kill, budget, workers);
    let (versions, mut rules) = workers.join(|| attempt(workers), || Rules::new(memory, sets, budget));
    // The warning names a limit, and must name the same one for any number of threads.
    let (versions, steps) = if versions.is_err() && workers.threads() > 1 { attempt(&ALONE) } else { versions }?;
    rules.spend(steps)?;
    Ok((rules, versions))
}

/// Also returns the steps that they took.
fn versions(
    memory: &MemorySsa,
    can_kill: CanKill,
    budget: Budget,
    workers: &Workers,
) -> Result<(AllVersions, u64), Exhausted> {
    let meter = &Meter::new(budget);
    let storers = &Storers::new(memory, meter, workers)?;
    let regions = storers.by_likeness(memory);
    let mut versions: AllVersions = memory.regions.keys().map(|_| Versions::default()).collect();
    if !regions.is_empty() {
        let (graph, read) = GuardedGraph::of(memory);
        let roots: Vec<_> = regions.iter().flat_map(|&it| &memory.regions[it].loads).map(|&load| read[load]).collect();
        let found = Versioning { memory, storers, can_kill, meter, workers }.of_part(&regions, &graph, &roots)?;
        regions.into_iter().zip(found).for_each(|(region, found)| versions[region] = found);
    }
    Ok((versions, meter.steps()))
}

impl Versioning<'_> {
    /// The versions of each region. `roots` are the nodes of `graph` that their loads read, region after region.
    fn of_part(
        &self,
        regions: &[RegionId],
        graph: &GuardedGraph,
        roots: &[FlowNode],
    ) -> Result<Vec<Versions>, Exhausted> {
        let (mut batch, mut found) = (Batch::new(self.memory, self.storers, self.can_kill), Vec::new());
        self.divide(&mut batch, regions, graph, roots, &mut found).map(|()| found)
    }

    fn divide(
        &self,
        batch: &mut Batch,
        regions: &[RegionId],
        graph: &GuardedGraph,
        roots: &[FlowNode],
        found: &mut Vec<Versions>,
    ) -> Result<(), Exhausted> {
        batch.choose(regions);
        let reduced = reduce(graph, roots, batch);
        self.meter.spend(reduced.steps + std::mem::take(&mut batch.steps), 0)?;
        if regions.len() == 1 {
            let versions = as_versions(reduced);
            return self.meter.spend(0, versions.bytes()).map(|()| found.push(versions));
        }
        let (graph, mut rest) = (&reduced.graph, &*reduced.roots);
        let mut parts = regions.chunks(regions.len().div_ceil(PARTS)).map(|part| {
            let roots;
            (roots, rest) = rest.split_at(part.iter().map(|&region| self.memory.regions[region].loads.len()).sum());
            (part, roots)
        });
        if regions.len().saturating_mul(graph.node_count()) < MIN_SHARED_NODES {
            return parts.try_for_each(|(part, roots)| self.divide(batch, part, graph, roots, found));
        }
        let parts = self.workers.map(parts.collect(), |(part, roots)| self.of_part(part, graph, roots));
        parts.into_iter().try_for_each(|versions| versions.map(|versions| found.extend(versions)))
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
