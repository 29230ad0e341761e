//! Falcon's option and passes, and how it is run.

mod checkers;
mod print;
mod slice;
mod z3;

pub use checkers::{DOUBLE_FREE, USE_AFTER_FREE};
pub use print::{PRINT, Printer};
pub use slice::SLICE;

use super::stats::round;
use super::{Outcome, Output, ReportSpec, Request, Subject};
use crate::analysis::{Context, Solved};
use crate::options::{Spec, switch};
use pta_analyses::falcon::Falcon;
use pta_bridge::lower::Lowered;
use serde_json::json;
use std::cell::Cell;
use std::rc::Rc;

pub const NAME: &str = "falcon";

#[derive(Default)]
pub struct FalconOptions {
    ignores_paths: bool,
}

pub const OPTIONS: &[Spec] = &[Spec {
    name: "pta-falcon-paths",
    value: "true|false",
    help: "Whether falcon tells paths apart",
    apply: |options, value| switch(value).map(|on| options.falcon.ignores_paths = !on),
}];

pub const STATS: ReportSpec =
    ReportSpec { name: "pta-stats", subject: Subject::Only(NAME), parameters: &["out=FILE"], run: stats };

/// Builds the graphs afresh.
pub fn solve<'m>(context: Context<'m>) -> Solved<'m, Falcon> {
    let (options, scalars) = (context.options, Cell::default());
    let lower = || {
        let (lowered, found) = Lowered::with_scalars(context.module.into(), options.models());
        scalars.set(found);
        lowered
    };
    Solved::new(lower, |lowered| {
        let (program, paths) = (lowered.program.clone(), !options.falcon.ignores_paths);
        let falcon = Falcon::build(program, scalars.take(), paths, options.budget, &options.workers());
        if let Some(cause) = falcon.degraded() {
            context.warn_of_fallback(NAME, cause, "some functions or indirect calls are not analysed");
        }
        falcon.into()
    })
}

/// What `require<falcon>` left in the cache, or else a fresh result.
pub fn solved<'m>(context: Context<'m>) -> Rc<Solved<'m, Falcon>> {
    context.cache.get(NAME, context.module).unwrap_or_else(|| solve(context).into())
}

fn stats(context: Context, _: &Request, output: &mut Output) -> Result<Outcome, String> {
    let solved = solved(context);
    let falcon = solved.result();
    let mut line = json!({
        "analysis": NAME,
        "seconds": round(solved.seconds),
        "lowering_seconds": round(solved.lowering_seconds),
        "degraded": falcon.degraded().is_some(),
    });
    falcon.statistics().into_iter().for_each(|(name, count)| line[name] = count.into());
    writeln!(output, "{line}");
    Ok(Outcome::Done)
}
