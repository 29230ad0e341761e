//! Staged flow-sensitive analysis (Hardekopf and Lin, CGO 2011), with strong updates and an on-the-fly call graph.
//!
//! The definitions of each region of memory become versions, which the rules then fill. What has escaped is taken from
//! Andersen. Invariant: every set is within Andersen's, and equals that of a dense analysis with the same cells and resets.

mod batch;
mod reduction;
pub(crate) mod rules;
mod storers;
pub(crate) mod versioning;
pub(crate) mod versions;

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::Program;
use crate::memory_ssa::MemorySsa;
use crate::query::Solution;
use rules::Rules;

/// Past the budget, the answer is Andersen's.
pub fn solve(program: &Program, andersen: &Andersen, budget: Budget) -> Solution {
    refine(program, andersen, budget, |memory, mut rules| {
        for (region, versions) in versioning::versions(memory, &mut rules, &|_| true)? {
            rules.add_region(region, versions)?;
        }
        rules.solve(|_, _| Ok(()))
    })
}

/// What `solve` makes of the memory SSA and of rules that know no region yet, or Andersen's answer if it fails.
pub(crate) fn refine(
    program: &Program,
    andersen: &Andersen,
    budget: Budget,
    solve: impl for<'a> FnOnce(&'a MemorySsa<'a>, Rules<'a>) -> Result<Solution, Exhausted>,
) -> Solution {
    if andersen.solution.degraded.is_some() {
        return andersen.solution.clone();
    }
    let (memory, sets) = MemorySsa::new(program, andersen);
    solve(&memory, Rules::new(&memory, sets, budget)).unwrap_or_else(|cause| {
        let mut coarser = andersen.solution.clone();
        coarser.degraded = Some(cause);
        coarser
    })
}
