//! How Falcon is run.

use super::spec::{AnalysisSpec, Solve};
use crate::context::Context;
use crate::solved::Solved;
use pta_analyses::falcon::Falcon;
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
    Solved::new(
        || context.lower_unsound(),
        |lowered| {
            let scalars = lowered.program.tables().scalars.clone().expect("an unsound lowering has scalars");
            let paths = !options.falcon.ignores_paths;
            let falcon = Falcon::build(
                lowered.program.clone(),
                scalars,
                paths,
                options.budget.for_program(&lowered.program),
                &context.workers(),
            );
            ANALYSIS.warn_if_degraded(context, falcon.degraded());
            falcon.into()
        },
    )
}
