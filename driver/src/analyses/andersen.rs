//! How Andersen's analysis is run, for its own sake and for those that refine it.

use super::spec::{AnalysisSpec, Bound, Solve};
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
    let andersen = solve(context, program);
    ANALYSIS.warn_if_degraded(context, andersen.solution.degraded);
    andersen
}

/// The bound of an analysis of [`Solve::Alone`]. That can do without one, so a spent budget gets no warning.
pub fn bound(context: Context, program: &Program, kept: &mut Option<Rc<Andersen>>) -> Bound {
    let andersen = kept.clone().unwrap_or_else(|| solve(context, program));
    andersen.solution.degraded.is_none().then(|| kept.insert(andersen).clone())
}

fn solve(context: Context, program: &Program) -> Rc<Andersen> {
    Andersen::solve(program, context.options.budget.for_program(program)).into()
}
