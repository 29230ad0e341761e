//! How TeaDSA is run, and its option.

use crate::analysis::{AnalysisSpec, Answers, Context, Solve};
use crate::options::Spec;
use pta_analyses::query::Solution;
use pta_analyses::teadsa::{self, Refinements};
use pta_bridge::lower::Lowered;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "teadsa",
    is_provider: true,
    solve: Solve::Alone(solve),
    fallback: "any pointer may alias any other",
};

pub const OPTIONS: &[Spec] = &[Spec {
    name: "pta-teadsa-without",
    value: "pruning+flow+types",
    help: "Turn off any of TeaDSA's three refinements",
    apply: |options, value| {
        let mut refinements = Refinements::default();
        for name in value.to_string_lossy().split('+') {
            match name {
                "pruning" => refinements.pruning = false,
                "flow" => refinements.flow = false,
                "types" => refinements.types = false,
                _ => return Err(format!("unknown refinement '{name}'; choose from pruning, flow, types")),
            }
        }
        options.teadsa = refinements;
        Ok(())
    },
}];

fn solve(context: Context, lowered: &Lowered) -> Box<dyn Answers> {
    let (program, options) = (&lowered.program, context.options);
    // The optimiser deletes a store that only changes the type of memory, after which the tags hide a flow.
    let refinements = Refinements { types: options.teadsa.types && !context.is_optimised, ..options.teadsa };
    match teadsa::solve(program, &lowered.access_types(), refinements, options.budget, &options.workers()) {
        Ok(result) => Box::new(result),
        Err(cause) => Box::new(Solution::trivial(program, cause)),
    }
}
