//! For each region, the functions that may store to it, themselves or by calls that do not pass its frame.
//!
//! Mutually recursive functions form one group, and a set of groups is a list of runs, so neither a large cycle nor a
//! long chain of calls is spelt out for each region. Invariant: a frame is alone in its group.

use crate::budget::{Exhausted, Meter};
use crate::graph::Adjacency;
use crate::ir::FuncId;
use crate::memory_ssa::{MemorySsa, Region, RegionId};
use crate::workers::Workers;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use fixedbitset::FixedBitSet;

/// A walk takes over a known answer of at most this many runs. Longer ones overlap too much to beat walking on.
const MAX_BORROWED_RUNS: usize = 8;
/// How many regions a thread takes at a time.
const REGIONS_IN_JOB: usize = 256;

/// A group, by its place in bottom-up order.
pub(super) type Group = u32;

/// Each is a first group and one past the last. They are sorted, and apart.
type Runs = Vec<(Group, Group)>;

pub(super) struct Storers {
    pub group_of: SecondaryMap<FuncId, Group>,
    pub group_count: usize,
    pub runs: PrimaryMap<RegionId, Runs>,
    /// The group of the most functions.
    largest: Group,
}

struct Walk {
    callers: Adjacency,
    /// All that is above each group that stores to a region with no frame, once that is known.
    above: Vec<Runs>,
}

impl Storers {
    pub fn new(memory: &MemorySsa, meter: &Meter, workers: &Workers) -> Result<Self, Exhausted> {
        let (members, mut group_of) = (memory.calls.bottom_up(), SecondaryMap::new());
        for (group, functions) in (0..).zip(&members) {
            functions.iter().for_each(|&function| group_of[function] = group);
        }
        let mut edges = Vec::new();
        for caller in memory.program.functions.keys() {
            edges.extend(memory.calls.callees_of(caller).map(|callee| (group_of[callee], group_of[caller])));
        }
        edges.sort_unstable();
        edges.dedup();
        let group_count = members.len();
        let (callers, nothing) = (Adjacency::from_edges(group_count, &edges), FixedBitSet::with_capacity(group_count));
        let mut walk = Walk { callers, above: vec![Runs::new(); group_count] };

        let direct = |region: &Region| -> Vec<Group> {
            region.stores.iter().map(|&(store, _)| group_of[memory.stores[store].at.function]).collect()
        };
        let (mut storing, mut seen) = (nothing.clone(), nothing.clone());
        let frameless = memory.regions.values().filter(|region| region.class.frame.is_none());
        storing.extend(frameless.flat_map(direct).map(|group| group as usize));
        for group in storing.ones().rev() {
            walk.above[group] = walk.upwards(vec![group as Group], None, &mut seen, meter)?;
        }
        let jobs = workers.map(memory.regions.values().as_slice().chunks(REGIONS_IN_JOB).collect(), |regions| {
            let (mut seen, frame) = (nothing.clone(), |region: &Region| region.class.frame.map(|it| group_of[it]));
            regions.iter().map(|it| walk.upwards(direct(it), frame(it), &mut seen, meter)).collect()
        });
        let runs = jobs.into_iter().collect::<Result<Vec<Vec<Runs>>, _>>()?.into_iter().flatten().collect();
        let largest = (0..group_count).max_by_key(|&group| members[group].len()).unwrap_or(0) as Group;
        Ok(Storers { group_of, group_count, runs, largest })
    }

    /// Every region, next to those that it agrees with on most calls.
    pub fn by_likeness(&self, memory: &MemorySsa) -> Vec<RegionId> {
        let mut regions: Vec<_> = self.runs.keys().collect();
        regions.sort_by_cached_key(|&region| {
            let (class, runs) = (memory.regions[region].class, &self.runs[region]);
            (class.shared, class.open, runs.iter().any(|&(first, end)| (first..end).contains(&self.largest)), runs)
        });
        regions
    }
}

impl Walk {
    /// The `pending` groups, and all that may come to call them, except through `frame`. `seen` is empty, before and after.
    fn upwards(
        &self,
        mut pending: Vec<Group>,
        frame: Option<Group>,
        seen: &mut FixedBitSet,
        meter: &Meter,
    ) -> Result<Runs, Exhausted> {
        let (mut runs, mut visited, mut steps) = (Runs::new(), Vec::new(), pending.len());
        pending.retain(|&group| !seen.put(group as usize));
        while let Some(group) = pending.pop() {
            visited.push(group as usize);
            match &*self.above[group as usize] {
                known @ [_, ..] if frame.is_none() && known.len() <= MAX_BORROWED_RUNS => runs.extend(known),
                _ if Some(group) == frame => {}
                _ => {
                    steps += self.callers.of(group).len();
                    pending.extend(self.callers.of(group).iter().filter(|&&caller| !seen.put(caller as usize)));
                }
            }
        }
        // Many groups are sorted faster by reading them off the marks.
        if visited.len() > seen.as_slice().len() {
            visited = seen.ones().collect();
        } else {
            visited.sort_unstable();
        }
        visited.iter().for_each(|&group| seen.remove(group));
        runs.sort_unstable();
        runs.extend(visited.chunk_by(|a, b| a + 1 == *b).map(|run| (run[0] as Group, (run[0] + run.len()) as Group)));
        runs.sort();
        runs.dedup_by(|later, kept| {
            let touches = later.0 <= kept.1;
            if touches {
                kept.1 = kept.1.max(later.1);
            }
            touches
        });
        runs.shrink_to_fit();
        meter.spend(steps as u64, size_of_val(&*runs))?;
        Ok(runs)
    }
}
