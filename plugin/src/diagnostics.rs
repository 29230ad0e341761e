//! Gives warnings, errors and the findings of `-pta-report` as the host's own diagnostics.

use crate::host;
use pta_bridge::llvm::{Module, RawModule};
use pta_driver::diagnostics::Diagnostics;
use pta_driver::findings::text::{place, printable};
use pta_driver::findings::{Findings, LINES_HINT, Note, Rule};
use rustc_hash::FxHashSet;
use std::cell::RefCell;

/// Gives each warning once, however many times a pipeline analyses its module.
#[derive(Default)]
pub struct HostDiagnostics {
    given: RefCell<FxHashSet<String>>,
}

impl Diagnostics for HostDiagnostics {
    fn warn(&self, module: &RawModule, message: &str) {
        let is_new = self.given.borrow_mut().insert(message.to_owned());
        if is_new {
            host::warn(module, message);
        }
    }

    fn error(&self, module: &RawModule, message: &str) {
        host::fail(module, message);
    }
}

pub fn give_findings(module: &RawModule, rule: &Rule, findings: &Findings) {
    let note_of = |remark| Note::new(remark, Module::from(module));
    for finding in &findings.findings {
        let warning = &finding.warning;
        let message = format!("{} [{}]", printable(&warning.message), rule.name);
        host::warn_at(module, warning.subject.into(), &place(&note_of(warning)), &message);
        for note in &finding.notes {
            host::note(module, &format!("{}: {}", place(&note_of(note)), printable(&note.message)));
        }
    }
    if findings.findings.iter().any(|finding| finding.warning.location.is_none()) {
        host::note(module, LINES_HINT);
    }
}
