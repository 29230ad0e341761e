//! Findings as clang shows its own diagnostics.

use super::{Findings, LINES_HINT, Remark, Sources, counted};
use crate::passes::Output;

pub(super) fn write(findings: &Findings, module: &str, level: &str, output: &mut Output) {
    let (mut sources, checker) = (Sources::default(), findings.checker);
    for finding in &findings.findings {
        writeln!(output, "{}: {level}: {} [{checker}]", place(&finding.warning, module), finding.warning.message);
        excerpt(&finding.warning, &mut sources, output);
        for note in &finding.notes {
            writeln!(output, "{}: note: {}", place(note, module), note.message);
            excerpt(note, &mut sources, output);
        }
    }
    if findings.lack_lines() {
        writeln!(output, "{module}: note: {LINES_HINT}");
    }
    write!(output, "{checker}: {}", counted(findings.findings.len()));
    for (name, count) in &findings.counts {
        write!(output, ", {count} {}", name.replace('_', " "));
    }
    writeln!(output, "");
}

fn place(remark: &Remark, module: &str) -> String {
    match (&remark.location, remark.function()) {
        (Some(at), _) => at.to_string(),
        (None, Some(function)) => format!("{module}: in '{function}'"),
        (None, None) => module.to_owned(),
    }
}

fn excerpt(remark: &Remark, sources: &mut Sources, output: &mut Output) {
    if let Some(instruction) = remark.instruction() {
        writeln!(output, "      | {instruction}");
    }
    let Some((at, line)) = remark.location.as_ref().and_then(|at| Some((at, sources.line(at)?))) else { return };
    let number = format!("{:5}", at.line);
    writeln!(output, "{number} | {line}");
    // A column counts bytes, from 1.
    if let Some(before) = (at.column as usize).checked_sub(1).and_then(|column| line.get(..column)) {
        writeln!(output, "{} | {}^", " ".repeat(number.len()), before.replace(|c| c != '\t', " "));
    }
}
