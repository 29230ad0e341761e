//! How SUPA is run.

use super::spec::{AnalysisSpec, Solve};
use crate::context::Context;
use crate::solved::Answers;
use pta_analyses::budget::Exhausted;
use pta_analyses::ir::Program;
use pta_analyses::supa::{Settings, Supa};
use std::any::Any;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "supa",
    is_provider: false,
    solve: Solve::Refining(|context, lowered, andersen| {
        Box::new(Supa::new(lowered.program.clone(), andersen.clone(), settings(context, &lowered.program)))
    }),
    fallback: "the remaining answers are andersen's",
};

pub fn settings(context: Context, program: &Program) -> Settings {
    Settings { total: context.options.budget.for_program(program), ..context.options.supa }
}

/// The limit that all queries together have reached, if the result is SUPA's.
pub fn stopped(result: &dyn Answers) -> Option<Exhausted> {
    (result as &dyn Any).downcast_ref::<Supa>()?.stopped()
}
