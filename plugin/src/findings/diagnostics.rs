//! `-pta-report`: checkers that run inside a compiler or linker, whose findings are the host's own warnings.

use super::text::{place, printable};
use super::{Findings, LINES_HINT};
use crate::analysis::Context;
use crate::ffi;
use crate::options::Spec;
use crate::passes::checkers;

pub const OPTIONS: &[Spec] = &[Spec {
    name: "pta-report",
    value: "CHECKER[+CHECKER]",
    help: "Checkers to run before any optimisation, with their findings as warnings",
    apply: |options, value| {
        let short = |name: &'static str| name.trim_start_matches("pta-");
        for name in value.to_string_lossy().split('+') {
            let checker = checkers().find(|it| short(it.name) == name).ok_or_else(|| {
                let choices: Vec<_> = checkers().map(|it| short(it.name)).collect();
                format!("unknown checker '{name}'; choose from {}", choices.join(", "))
            })?;
            if !options.checkers.iter().any(|it| it.name == checker.name) {
                options.checkers.push(checker);
            }
        }
        Ok(())
    },
}];

pub(super) fn give(findings: &Findings, module: &str, context: Context) {
    for finding in &findings.findings {
        let (warning, checker) = (&finding.warning, findings.checker);
        let message = format!("{} [{checker}]", printable(&warning.message));
        ffi::warn_at(context.module, warning.subject.into(), &place(warning, module), &message);
        for note in &finding.notes {
            ffi::note(context.module, &format!("{}: {}", place(note, module), printable(&note.message)));
        }
    }
    if findings.lack_lines() {
        ffi::note(context.module, LINES_HINT);
    }
}
