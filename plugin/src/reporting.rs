//! Runs a report or a checker as a pass, which writes where `out=` says. After an error that file is left as it was.

use pta_bridge::llvm::Module;
use pta_driver::checkers::CheckerSpec;
use pta_driver::context::Context;
use pta_driver::findings::{counted, sarif, text};
use pta_driver::output::{Output, Stream};
use pta_driver::reports::{Outcome, ReportSpec};
use pta_driver::request::Request;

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

pub fn run_checker(checker: &CheckerSpec, context: Context, request: &Request) -> Result<(), String> {
    let mut output = Output::open(request.path("out"), Stream::Output)?;
    let findings = checker.run(context, request)?;
    let module = Module::from(context.module).source_file();
    let level = if request.has("werror") { "error" } else { "warning" };
    match request.value("format") {
        Some("sarif") => sarif::write(&checker.rule, &findings, &module, level, &mut output),
        _ => text::write(&checker.rule, &findings, &module, level, &mut output),
    }
    output.finish()?;
    let count = findings.findings.len();
    if count > 0 && request.has("werror") {
        return Err(format!("{} has {}, and 'werror' is set", checker.rule.name, counted(count)));
    }
    Ok(())
}
