//! How TeaDSA is run.

use super::spec::{AnalysisSpec, Bound, Solve};
use crate::context::Context;
use crate::solved::Answers;
use pta_analyses::query::Solution;
use pta_analyses::teadsa::{self, Refinements};
use pta_bridge::lower::Lowered;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "teadsa",
    is_provider: true,
    solve: Solve::Alone(solve),
    fallback: "any pointer may alias any other",
};

fn solve(context: Context, lowered: &Lowered, bound: Bound) -> Box<dyn Answers> {
    let (program, options) = (&lowered.program, context.options);
    let refinements = refinements(context);
    match teadsa::solve_within(
        program,
        bound,
        &program.tables().access_types,
        refinements,
        options.budget.for_program(program),
        &context.workers(),
    ) {
        Ok(result) => Box::new(result),
        Err(cause) => Box::new(Solution::trivial(program, cause)),
    }
}

pub fn refinements(context: Context) -> Refinements {
    // The optimiser deletes a store that only changes the type of memory, after which the tags hide a flow.
    Refinements { types: context.options.teadsa.types && !context.is_optimised, ..context.options.teadsa }
}
