//! The reports by name: printers, statistics, explanations, slices and exports.

mod check;
mod explain;
pub mod export;
mod falcon;
mod lfcpa;
mod print;
mod slice;
mod spec;
mod stats;

pub use spec::{Outcome, ReportSpec};

/// Of the reports with one name, the first whose subject fits is meant.
pub const REPORTS: &[ReportSpec] = &[
    lfcpa::PRINT,
    print::SPEC,
    falcon::PRINT,
    stats::SPEC,
    falcon::STATS,
    check::SPEC,
    explain::SPEC,
    export::SPEC,
    export::FALCON,
    slice::SPEC,
];
