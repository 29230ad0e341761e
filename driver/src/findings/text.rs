//! Findings as clang shows its own diagnostics.

use super::model::{Findings, LINES_HINT, Remark, Rule, counted};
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
    module: &'a str,
    sources: Sources,
    has_colour: bool,
}

pub fn write(rule: &Rule, findings: &Findings, module: &str, level: &str, output: &mut Output) {
    let is_set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let has_colour =
        output.is_terminal() && is_set("NO_COLOR").is_none() && is_set("TERM").is_some_and(|it| it != "dumb");
    let (mut writer, checker) = (Writer { output, module, sources: Sources::default(), has_colour }, rule.name);
    let tag = format!(" [{checker}]");
    for finding in &findings.findings {
        writer.remark(&finding.warning, level, &tag);
        finding.notes.iter().for_each(|note| writer.remark(note, "note", ""));
    }
    findings.asides.iter().for_each(|aside| writer.remark(aside, "remark", &tag));
    if findings.lack_lines() {
        writer.heading(&printable(module), "note", LINES_HINT);
    }
    let counts = findings.counts.iter().map(|(name, count)| format!(", {count} {}", name.replace('_', " ")));
    writeln!(output, "{checker}: {}{}", counted(findings.findings.len()), counts.collect::<String>());
}

/// A name may hold anything, and must neither start a line nor steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

pub fn place(remark: &Remark, module: &str) -> String {
    printable(&match (&remark.location, remark.function()) {
        (Some(at), _) => at.to_string(),
        (None, Some(function)) => format!("{module}: in '{function}'"),
        (None, None) => module.to_owned(),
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

    fn remark(&mut self, remark: &Remark, level: &str, tag: &str) {
        self.heading(&place(remark, self.module), level, &(printable(&remark.message) + tag));
        if let Some(instruction) = remark.instruction() {
            writeln!(self.output, "      | {}", printable(&instruction));
        }
        let caret = self.paint(CARET, "^");
        let Some(at) = &remark.location else { return };
        let Some(line) = self.sources.line(at) else { return };
        let number = format!("{:5}", at.line);
        writeln!(self.output, "{number} | {line}");
        if let Some(before) = self.sources.before(at) {
            writeln!(self.output, "{} | {}{caret}", " ".repeat(number.len()), before.replace(|c| c != '\t', " "));
        }
    }
}
