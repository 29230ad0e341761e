//! SUPA's place among the analyses, and its options.

use crate::analysis::{AnalysisSpec, Answers, Context, Solve};
use crate::options::{Spec, number};
use pta_analyses::budget::Exhausted;
use pta_analyses::supa::{Settings, Stages, Supa};
use std::any::Any;
use std::os::unix::ffi::OsStrExt;

pub const ANALYSIS: AnalysisSpec = AnalysisSpec {
    name: "supa",
    is_provider: false,
    solve: Solve::Refining(|context, lowered, andersen| {
        Box::new(Supa::new(lowered.program.clone(), andersen.clone(), settings(context)))
    }),
    fallback: FALLBACK,
};

pub(super) const FALLBACK: &str = "the remaining answers are andersen's";

pub const OPTIONS: &[Spec] = &[
    Spec {
        name: "pta-supa-stages",
        value: "STAGE[+STAGE]",
        help: "The stages that SUPA tries before it takes Andersen's answer: fscs+fs, fscs or fs",
        apply: |options, value| {
            options.supa.stages = match value.as_bytes() {
                b"fscs+fs" => Stages::Both,
                b"fscs" => Stages::FlowAndContext,
                b"fs" => Stages::Flow,
                _ => return Err(format!("unknown stages '{}'; choose from fscs+fs, fscs, fs", value.display())),
            };
            Ok(())
        },
    },
    Spec {
        name: "pta-supa-budget",
        value: "EDGES",
        help: "The value-flow edges that one query may follow in one stage of SUPA",
        apply: |options, value| number(value, 0).map(|edges| options.supa.edges = edges),
    },
    Spec {
        name: "pta-supa-depth",
        value: "CALLS",
        help: "The most calls in one of SUPA's contexts",
        apply: |options, value| number(value, 0).map(|depth| options.supa.depth = depth as usize),
    },
];

pub(super) fn settings(context: Context) -> Settings {
    Settings { total: context.options.budget, ..context.options.supa }
}

/// The limit that all queries together have reached, if the result is SUPA's.
pub fn stopped(result: &dyn Answers) -> Option<Exhausted> {
    (result as &dyn Any).downcast_ref::<Supa>()?.stopped()
}
