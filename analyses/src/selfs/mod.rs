//! Region-based selective flow-sensitive analysis (Ye, Sui and Xue, SAS 2014).
//!
//! The loads and stores are partitioned into *regions*. Order counts between regions and not inside one, so a region
//! holds one set for each cell. The edges of the region graph are the def-use chains of memory SSA, and each bears a
//! *label*: a group of cells that are accessed alike, which [`crate::memory_ssa`] calls a region of memory.
//!
//! Invariant: under any partition each set lies between SFS's and Andersen's, and unifying changes no variable's set.

mod flows;
mod graph;
mod partition;
mod regions;
mod unify;

pub use partition::Partitioner;
pub use regions::{Region, RegionKind};

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::{FuncId, Program, Var};
use crate::memory_ssa::{MemorySsa, RegionId as Label};
use crate::query::{PointsTo, Solution};
use crate::sets::{SetId, Sets};
use crate::sfs::{self, rules::Rules, twins::Twins, versioning, versions::Versions};
use crate::workers::{ALONE, Workers};
use cranelift_entity::PrimaryMap;
use partition::Partition;
use unify::Unifier;

/// How the loads and stores are partitioned.
#[derive(Clone, Copy, Default)]
pub enum Strategy<'a> {
    /// Starts from one statement each, and unifies regions where no load can tell (section 3.2).
    #[default]
    Unify,
    /// All in one region, which is flow-insensitive.
    One,
    /// A region for each statement, which is SFS.
    Statement,
    /// A region for each store that may be a strong update, and one for all the rest (Lhoták and Chung, POPL 2011).
    Strong,
    /// The caller's own partition.
    Custom(&'a Partitioner<'a>),
}

/// What a caller can choose about SELFS.
#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    /// How the regions are formed.
    pub strategy: Strategy<'a>,
    /// If given, the strategy applies in these functions, and the statements of all others form one region.
    pub focus: Option<&'a [FuncId]>,
}

/// The result, with the regions that gave it.
pub struct Selfs {
    /// The set of each variable.
    pub solution: Solution,
    regions: Vec<Region>,
    work: Work,
}

/// The size of what the solver was given, and the unifications that it took to get there.
#[derive(Clone, Copy, Default)]
struct Work {
    sets: usize,
    edges: usize,
    offline: usize,
    online: usize,
}

impl Selfs {
    /// Past the budget, the answer is Andersen's and there are no regions.
    pub fn solve(program: &Program, andersen: &Andersen, settings: Settings, budget: Budget) -> Self {
        Self::solve_on(program, andersen, settings, budget, &ALONE)
    }

    /// The same answer, with the versions found on several threads.
    pub fn solve_on(
        program: &Program,
        andersen: &Andersen,
        settings: Settings,
        budget: Budget,
        workers: &Workers,
    ) -> Self {
        let mut regions = Vec::new();
        let mut work = Work::default();
        let solution = sfs::refine(program, andersen, |memory, sets| {
            let mut partition = Partition::new(memory, settings);
            let can_kill = |store| partition.is_alone(partition.store(store));
            let (rules, graph) = versioning::prepare(memory, sets, &can_kill, budget, workers)?;
            let unifies = matches!(settings.strategy, Strategy::Unify);
            let solution;
            (solution, work) = solve_regions(memory, rules, graph, &mut partition, unifies)?;
            regions = regions::describe(memory, &partition, &solution);
            Ok(solution)
        });
        Selfs { solution, regions, work }
    }

    /// The final partition of the loads and stores that may touch a cell.
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }
}

fn solve_regions(
    memory: &MemorySsa,
    mut rules: Rules,
    mut graph: PrimaryMap<Label, Versions>,
    partition: &mut Partition,
    unifies: bool,
) -> Result<(Solution, Work), Exhausted> {
    for (label, versions) in &mut graph {
        graph::collapse(&memory.regions[label], versions, partition);
    }

    let mut work = Work::default();
    let twins = Twins::new(memory, &graph);
    let mut unifier = None;
    // Only the statements of one region share their edges to memory.
    let twins = if unifies {
        work.offline = unify::unify_twins(&graph, &twins, partition);
        let unifier = unifier.insert(Unifier::new(memory, &graph, partition));
        work.offline += unifier.offline(memory, &mut graph);
        rules.spend(unifier.take_steps())?;
        unifier.partition().restrict(&twins)
    } else {
        partition.restrict(&twins)
    };
    for (label, versions) in graph {
        let cells = memory.regions[label].cells.len();
        work.sets += cells * versions.count as usize;
        work.edges += cells * versions.flows.len();
        rules.add_region(label, versions)?;
    }
    let solution = rules.solve(&twins, |rules, store| {
        let Some(unifier) = &mut unifier else { return Ok(()) };
        work.online += unifier.online(store, |label, a, b| {
            rules.connect(label, a, b);
            rules.connect(label, b, a);
        });
        rules.spend(unifier.take_steps())
    })?;
    Ok((solution, work))
}

impl PointsTo for Selfs {
    fn points_to(&mut self, var: Var) -> SetId {
        self.solution.of(var)
    }

    fn sets(&mut self) -> &mut Sets {
        &mut self.solution.sets
    }

    fn degraded(&self) -> Option<Exhausted> {
        self.solution.degraded
    }

    /// The columns of Figure 6, then the size of the graph.
    fn statistics(&self) -> Vec<(&'static str, f64)> {
        let count = |kind| self.regions.iter().filter(|region| region.kind == kind).count() as f64;
        let sizes = || self.regions.iter().map(|region| region.statements.len());
        vec![
            ("l_regions", count(RegionKind::Loads)),
            ("s_regions", count(RegionKind::Strong)),
            ("w_regions", count(RegionKind::Weak)),
            ("mean_region_size", sizes().sum::<usize>() as f64 / self.regions.len().max(1) as f64),
            ("max_region_size", sizes().max().unwrap_or(0) as f64),
            ("offline_unifications", self.work.offline as f64),
            ("online_unifications", self.work.online as f64),
            ("memory_sets", self.work.sets as f64),
            ("memory_edges", self.work.edges as f64),
        ]
    }
}
