//! Runs a report or a checker as a pass, which writes where `out=` says. After an error that file is left as it was.

use pta_driver::checkers::CheckerSpec;
use pta_driver::context::Context;
use pta_driver::findings::{Checked, Report, counted, sarif, text};
use pta_driver::output::{Output, Stream};
use pta_driver::paths;
use pta_driver::reports::{Outcome, ReportSpec};
use pta_driver::request::Request;
use rustc_hash::FxHashMap;
use std::path::PathBuf;

pub fn run_report(report: &ReportSpec, context: Context, request: &Request) -> Result<(), String> {
    // LLVM's own printers write to standard error.
    let stream = if report.name == "print" { Stream::Error } else { Stream::Output };
    let mut output = Output::open(request.path("out"), stream)?;
    let outcome = (report.run)(context, request, &mut output)?;
    output.finish()?;
    match outcome {
        Outcome::Done => Ok(()),
        Outcome::Failed(message) => Err(message),
    }
}

/// What the checkers of one pipeline have found so far.
#[derive(Default)]
pub struct CheckerRuns {
    /// Checkers that name one file in `out=` share its report.
    files: FxHashMap<PathBuf, SharedFile>,
    /// Why `werror` will fail the pipeline, once every checker has reported.
    pub failures: Vec<String>,
}

struct SharedFile {
    is_sarif: bool,
    report: Report,
}

impl CheckerRuns {
    pub fn run(&mut self, checker: &CheckerSpec, context: Context, request: &Request) -> Result<(), String> {
        let mut output = Output::open(request.path("out"), Stream::Output)?;
        let is_sarif = request.value("format") == Some("sarif");
        let mut alone = Report::default();
        let report = match output.file() {
            None => &mut alone,
            Some(path) => {
                let file = self.files.entry(path.into()).or_insert(SharedFile { is_sarif, report: Report::default() });
                if file.is_sarif != is_sarif {
                    return Err(format!("two checkers write '{}' in different formats", path.display()));
                }
                &mut file.report
            }
        };

        let findings = checker.run(context, request)?;
        let mut checked = Checked::new(&checker.rule, &findings, context.module.into());
        let count = checked.warnings.len();
        if count > 0 && request.has("werror") {
            checked.warnings.iter_mut().for_each(|warning| warning.is_error = true);
            self.failures.push(format!("{} has {}", checker.rule.name, counted(count, "finding")));
        }
        report.add(checker.rule, checked);

        if is_sarif {
            let here = std::env::current_dir().unwrap_or_default();
            sarif::write(report, paths::repository_of(&here).unwrap_or(&here), &mut output);
        } else {
            text::write(report, &mut output);
        }
        output.finish()
    }
}
