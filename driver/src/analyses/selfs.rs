//! How SELFS is run.

use super::spec::{AnalysisSpec, Solve};
use crate::context::Context;
use crate::options::SelfsOptions;
use crate::selection::Selection;
use crate::solved::Answers;
use pta_analyses::andersen::Andersen;
use pta_analyses::ir::FuncId;
use pta_analyses::selfs::{Selfs, Settings};
use pta_bridge::lower::Lowered;
use std::rc::Rc;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "selfs",
    is_provider: true,
    solve: Solve::Refining(refine),
    fallback: "the answers are andersen's",
};

fn refine(context: Context, lowered: &Lowered, andersen: &Rc<Andersen>) -> Box<dyn Answers> {
    let SelfsOptions { strategy, focus } = &context.options.selfs;
    let focus = focus.as_ref().map(|names| functions_named(context, lowered, names));
    let settings = Settings { strategy: *strategy, focus: focus.as_deref() };
    Box::new(Selfs::solve_on(
        &lowered.program,
        andersen,
        settings,
        context.options.budget.for_program(&lowered.program),
        &context.workers(),
    ))
}

fn functions_named(context: Context, lowered: &Lowered, names: &[String]) -> Vec<FuncId> {
    let mut named = Vec::new();
    for name in names {
        match Selection::of_function(name).functions(lowered.module) {
            Ok(functions) => named.extend(functions),
            // A build gives every file the same flags, and most files lack the function.
            Err(_) if context.is_one_unit => {}
            Err(message) => context.diagnostics.error(context.module, &format!("-pta-selfs-focus: {message}")),
        }
    }
    named.into_iter().filter_map(|function| lowered.function_of(function)).collect()
}
