//! How SFS is run.

use super::spec::{AnalysisSpec, Solve};
use pta_analyses::sfs;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "sfs",
    is_provider: true,
    solve: Solve::Refining(|context, lowered, andersen| {
        Box::new(sfs::solve_on(
            &lowered.program,
            andersen,
            context.options.budget.for_program(&lowered.program),
            &context.workers(),
        ))
    }),
    fallback: "the answers are andersen's",
};
