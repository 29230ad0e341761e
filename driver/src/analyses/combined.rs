//! How the combination of Andersen, TeaDSA and SUPA is run.

use super::spec::{AnalysisSpec, Solve};
use super::teadsa;
use crate::context::Context;
use pta_analyses::andersen::Andersen;
use pta_analyses::combined::{Combined, Settings};
use pta_bridge::lower::Lowered;
use std::rc::Rc;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "combined",
    is_provider: false,
    solve: Solve::Refining(|context, lowered, andersen| Box::new(solve(context, lowered, andersen))),
    fallback: "the answers are those of the analyses that finished",
};

pub fn solve(context: Context, lowered: &Lowered, andersen: &Rc<Andersen>) -> Combined {
    let settings = Settings {
        budget: context.options.budget.for_program(&lowered.program),
        teadsa: teadsa::refinements(context),
        supa: context.options.supa,
    };
    Combined::solve(&lowered.program, andersen, settings, &context.workers())
}
