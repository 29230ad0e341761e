//! How Andersen's analysis is run, for its own sake and for those that refine it.

use super::spec::{AnalysisSpec, Solve};
use crate::context::Context;
use pta_analyses::andersen::Andersen;
use pta_analyses::ir::Program;
use std::rc::Rc;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "andersen",
    is_provider: true,
    solve: Solve::Refining(|_, _, andersen| Box::new(andersen.solution.clone())),
    fallback: "any pointer may alias any other",
};

/// The result that an analysis of [`Solve::Refining`] starts from.
pub fn pre_analyse(context: Context, program: &Program) -> Rc<Andersen> {
    let andersen = Andersen::solve(program, context.options.budget.for_program(program));
    ANALYSIS.warn_if_degraded(context, andersen.solution.degraded);
    andersen.into()
}
