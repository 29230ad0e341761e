//! Findings as clang shows its own diagnostics.

use super::report::{Check, LINES_HINT, Note, Report, counted};
use super::sources::Sources;
use crate::output::Output;

// The colours are clang's, as parameters of the terminal's escape sequence.
const BOLD: &str = "1";
const ERROR: &str = "1;31";
const CARET: &str = "1;32";
const WARNING: &str = "1;35";
const NOTE: &str = "1;36";

struct Writer<'a> {
    output: &'a mut Output,
    sources: Sources,
    has_colour: bool,
}

pub fn write(report: &Report, output: &mut Output) {
    let is_set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let has_colour =
        output.is_terminal() && is_set("NO_COLOR").is_none() && is_set("TERM").is_some_and(|it| it != "dumb");
    let mut writer = Writer { output, sources: Sources::default(), has_colour };
    for warning in &report.warnings {
        writer.note(&warning.head, warning.level(), &format!(" [{}]", warning.rule));
        warning.path.iter().for_each(|note| writer.note(note, "note", ""));
    }
    for aside in &report.asides {
        writer.note(&aside.head, "remark", &format!(" [{}]", aside.rule));
    }
    if let Some(unplaced) = report.first_without_line() {
        writer.heading(&printable(&unplaced.at.file), "note", LINES_HINT);
    }
    for check in &report.checks {
        writeln!(output, "{}", summary(check, report.count_of(check.rule.name)));
    }
}

/// `pta-leak: 1 finding, 3 candidates, 0 undecided`.
pub fn summary(check: &Check, findings: usize) -> String {
    let mut line = format!("{}: {}", check.rule.name, counted(findings, "finding"));
    for (what, count) in &check.counts {
        line += &format!(", {count} {}", what.replace('_', " "));
    }
    line
}

/// A name may hold anything, and must neither start a line nor steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

pub fn place(note: &Note) -> String {
    printable(&match &note.function {
        _ if note.has_line() => note.at.to_string(),
        Some(function) => format!("{}: in '{function}'", note.at.file),
        None => note.at.file.clone(),
    })
}

impl Writer<'_> {
    fn paint(&self, colour: &str, text: &str) -> String {
        if self.has_colour { format!("\x1b[{colour}m{text}\x1b[0m") } else { text.to_owned() }
    }

    fn heading(&mut self, place: &str, level: &str, message: &str) {
        let (colour, message) = match level {
            "error" => (ERROR, self.paint(BOLD, message)),
            "warning" => (WARNING, self.paint(BOLD, message)),
            _ => (NOTE, message.to_owned()),
        };
        let (place, level) = (self.paint(BOLD, &format!("{place}:")), self.paint(colour, &format!("{level}:")));
        writeln!(self.output, "{place} {level} {message}");
    }

    fn note(&mut self, note: &Note, level: &str, tag: &str) {
        self.heading(&place(note), level, &(printable(&note.message) + tag));
        if let Some(instruction) = &note.instruction {
            writeln!(self.output, "      | {}", printable(instruction));
        }
        let caret = self.paint(CARET, "^");
        let at = &note.at;
        let Some(line) = self.sources.line(at) else { return };
        let number = format!("{:5}", at.line);
        writeln!(self.output, "{number} | {line}");
        if let Some(before) = self.sources.before(at) {
            writeln!(self.output, "{} | {}{caret}", " ".repeat(number.len()), before.replace(|c| c != '\t', " "));
        }
    }
}
