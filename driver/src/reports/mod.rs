//! The reports by name: printers, statistics, explanations, slices and exports.

mod check;
mod explain;
pub mod export;
mod falcon;
mod lfcpa;
mod print;
pub mod slice;
mod spec;
mod stats;

use crate::context::Context;
use crate::output::Output;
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

/// The output of the report `name<parameters>`.
pub fn text_of(name: &str, parameters: &[impl AsRef<[u8]>], context: Context) -> Result<String, String> {
    for report in REPORTS.iter().filter(|report| report.name == name) {
        if let Some(request) = report.signature().request(parameters)? {
            return Output::capture(|output| match (report.run)(context, &request, output)? {
                Outcome::Done => Ok(()),
                Outcome::Failed(message) => Err(message),
            });
        }
    }
    Err(format!("there is no report '{name}' for that analysis"))
}
