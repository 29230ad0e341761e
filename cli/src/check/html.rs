//! A report as one HTML file that needs no network.
//!
//! Invariant: all text from the project goes through the template, which escapes it, and the script moves it only as text.

use minijinja::{Environment, Value, context};
use pta_driver::findings::{LINES_HINT, Note, Report, Sources, Warning, counted, text};
use pta_driver::output::Output;
use pta_driver::paths;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(Serialize)]
struct Finding<'r> {
    rule: &'r str,
    /// It is listed as undecided, and is no finding.
    is_aside: bool,
    message: &'r str,
    place: String,
    function: &'r str,
    steps: Vec<Step<'r>>,
}

#[derive(Serialize)]
struct Step<'r> {
    message: &'r str,
    place: String,
    /// An index into the files.
    file: usize,
    line: u32,
    /// What the page shows if the source is gone.
    instruction: &'r str,
}

#[derive(Serialize)]
struct File {
    name: String,
    text: String,
}

struct Page<'r> {
    root: &'r Path,
    sources: Sources,
    files: Vec<File>,
    numbers: FxHashMap<PathBuf, usize>,
}

/// `left_out` says how many findings were dropped, for each reason.
pub fn write(report: &Report, root: &Path, left_out: &[String], output: &mut Output) -> Result<(), String> {
    let mut page = Page { root, sources: Sources::default(), files: Vec::new(), numbers: FxHashMap::default() };
    let mut findings: Vec<_> = report.warnings.iter().map(|warning| page.finding(warning, false)).collect();
    findings.extend(report.asides.iter().map(|aside| page.finding(aside, true)));
    let checks = report.checks.iter().map(|check| {
        let rule = check.rule;
        let count = report.count_of(rule.name);
        let summary = text::summary(check, count);
        context! { name => rule.name, description => rule.description, help => rule.help, cwe => rule.cwe, count, summary }
    });
    let mut notes = [&report.scope, left_out].concat();
    if report.first_without_line().is_some() {
        notes.push(LINES_HINT.to_owned());
    }
    let values = context! {
        project => root.file_name().unwrap_or_default().to_string_lossy(),
        total => counted(report.warnings.len(), "finding"),
        checks => checks.collect::<Vec<_>>(),
        errors => report.errors,
        files => page.files,
        style => Value::from_safe_string(include_str!("../../html/report.css").to_owned()),
        script => Value::from_safe_string(include_str!("../../html/report.js").to_owned()),
        notes,
        findings,
    };
    // The name's suffix is what turns escaping on.
    let rendered = Environment::new().render_named_str("report.html", include_str!("../../html/report.html"), values);
    writeln!(output, "{}", rendered.map_err(|error| format!("internal fault in the HTML template: {error}"))?);
    Ok(())
}

impl<'r> Page<'r> {
    fn finding(&mut self, warning: &'r Warning, is_aside: bool) -> Finding<'r> {
        Finding {
            rule: &warning.rule,
            is_aside,
            message: &warning.head.message,
            place: self.step(&warning.head).place,
            function: warning.head.function.as_deref().unwrap_or_default(),
            steps: warning.steps().map(|note| self.step(note)).collect(),
        }
    }

    fn step(&mut self, note: &'r Note) -> Step<'r> {
        let path = paths::of(&note.at);
        let name = paths::shown_from(self.root, &path).display().to_string();
        let place = if note.has_line() { format!("{name}:{}", note.at.line) } else { name.clone() };
        let file = *self.numbers.entry(path).or_insert_with(|| {
            self.files.push(File { name, text: self.sources.lines(&note.at).collect::<Vec<_>>().join("\n") });
            self.files.len() - 1
        });
        let instruction = note.instruction.as_deref().unwrap_or_default();
        Step { message: &note.message, place, file, line: note.at.line, instruction }
    }
}
