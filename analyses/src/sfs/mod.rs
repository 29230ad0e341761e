//! Staged flow-sensitive analysis (Hardekopf and Lin, CGO 2011), with strong updates and an on-the-fly call graph.
//!
//! The definitions of each region of memory become versions, which the rules then fill. What has escaped is taken from
//! Andersen. Invariant: every set is within Andersen's, and equals that of a dense analysis with the same cells and resets.

mod batch;
mod reduction;
pub(crate) mod rules;
mod storers;
pub(crate) mod twins;
pub(crate) mod versioning;
pub(crate) mod versions;

pub(crate) use batch::has_few_targets;

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::Program;
use crate::memory_ssa::MemorySsa;
use crate::query::Solution;
use crate::sets::Sets;
use crate::workers::{ALONE, Workers};
use twins::Twins;

/// Past the budget, the answer is Andersen's.
pub fn solve(program: &Program, andersen: &Andersen, budget: Budget) -> Solution {
    solve_on(program, andersen, budget, &ALONE)
}

/// The same answer, with the versions found on several threads.
pub fn solve_on(program: &Program, andersen: &Andersen, budget: Budget, workers: &Workers) -> Solution {
    refine(program, andersen, |memory, sets| {
        let (mut rules, versions) = versioning::prepare(memory, sets, &|_| true, budget, workers)?;
        let twins = Twins::new(memory, &versions);
        for (region, versions) in versions {
            rules.add_region(region, versions)?;
        }
        rules.solve(&twins, |_, _| Ok(()))
    })
}

/// What `solve` makes of the memory SSA and the table of its sets, or Andersen's answer if it fails.
pub(crate) fn refine(
    program: &Program,
    andersen: &Andersen,
    solve: impl for<'a> FnOnce(&'a MemorySsa<'a>, Sets) -> Result<Solution, Exhausted>,
) -> Solution {
    if andersen.solution.degraded.is_some() {
        return andersen.solution.clone();
    }
    let (memory, sets) = MemorySsa::new(program, andersen);
    solve(&memory, sets).unwrap_or_else(|cause| {
        let mut coarser = andersen.solution.clone();
        coarser.degraded = Some(cause);
        coarser
    })
}
