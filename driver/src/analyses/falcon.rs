//! How Falcon is run.

use super::spec::{AnalysisSpec, Solve};
use crate::context::Context;
use crate::solved::Solved;
use pta_analyses::falcon::Falcon;
use pta_bridge::lower::Lowered;
use std::cell::Cell;
use std::rc::Rc;

pub const NAME: &str = "falcon";

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: NAME,
    is_provider: false,
    solve: Solve::Dependences(solve),
    fallback: "some functions or indirect calls are not analysed",
};

/// The cached graphs, or else fresh ones.
pub fn solved(context: Context<'_>) -> Rc<Solved<'_, Falcon>> {
    context.cache.get(NAME, context.module).unwrap_or_else(|| solve(context).into())
}

fn solve(context: Context<'_>) -> Solved<'_, Falcon> {
    let options = context.options;
    let scalars = Cell::default();
    let lower = || {
        let (lowered, found) = Lowered::with_scalars(context.module.into(), options.models());
        scalars.set(found);
        lowered
    };
    Solved::new(lower, |lowered| {
        let paths = !options.falcon.ignores_paths;
        let falcon = Falcon::build(lowered.program.clone(), scalars.take(), paths, options.budget, &context.workers());
        ANALYSIS.warn_if_degraded(context, falcon.degraded());
        falcon.into()
    })
}
