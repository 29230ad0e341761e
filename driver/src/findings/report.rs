//! Findings as plain data, which outlives the module: what the writers read, and what a host filters, merges and caches.

use super::model::{Findings, Remark, Rule};
use pta_bridge::llvm::{Location, Module, Value, ValueKind};
use serde::{Deserialize, Serialize};

pub const LINES_HINT: &str = "compile with -g to see findings by source line";

/// What any number of checkers have found in any number of modules.
#[derive(Default)]
pub struct Report {
    /// One for each checker that ran.
    pub checks: Vec<Check>,
    pub warnings: Vec<Warning>,
    pub asides: Vec<Warning>,
    /// What was checked, and under which assumptions.
    pub scope: Vec<String>,
    /// What could not be checked.
    pub errors: Vec<String>,
}

pub struct Check {
    pub rule: Rule,
    /// Summed over the modules.
    pub counts: Vec<(String, u64)>,
}

/// What one checker has found in one module.
#[derive(Default, Serialize, Deserialize)]
pub struct Checked {
    pub warnings: Vec<Warning>,
    pub asides: Vec<Warning>,
    pub counts: Vec<(String, u64)>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Warning {
    /// The name of its [`Rule`].
    pub rule: String,
    pub is_error: bool,
    pub head: Note,
    /// The steps that lead to it, in the order of execution.
    pub path: Vec<Note>,
    /// Empty until [`super::fingerprint::assign`] has seen it.
    pub fingerprint: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Note {
    /// Without debug information, the module's source file and line 0.
    #[serde(with = "LocationFields")]
    pub at: Location,
    pub function: Option<String>,
    /// What stands in for the source line where there is none.
    pub instruction: Option<String>,
    pub message: String,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Location")]
struct LocationFields {
    file: String,
    line: u32,
    column: u32,
    folder: String,
}

impl Note {
    pub fn new(remark: &Remark, module: Module) -> Self {
        let Remark { subject, location, message } = remark;
        let mut instruction = None;
        if location.is_none() && subject.kind() == ValueKind::Instruction {
            instruction = Some(subject.ir_text().lines().map(str::trim).collect::<Vec<_>>().join(" "));
        }
        Note {
            at: location.clone().unwrap_or_else(|| Location { file: module.source_file(), ..Location::default() }),
            function: subject.function().map(Value::source_name),
            instruction,
            message: message.clone(),
        }
    }

    pub fn has_line(&self) -> bool {
        self.at.line != 0
    }
}

impl Warning {
    pub fn level(&self) -> &'static str {
        if self.is_error { "error" } else { "warning" }
    }

    /// The path, and then the warning itself.
    pub fn steps(&self) -> impl Iterator<Item = &Note> {
        self.path.iter().chain([&self.head])
    }
}

impl Checked {
    pub fn new(rule: &Rule, findings: &Findings, module: Module) -> Self {
        let warning = |head: &Remark, path: &[Remark]| Warning {
            rule: rule.name.to_owned(),
            head: Note::new(head, module),
            path: path.iter().map(|remark| Note::new(remark, module)).collect(),
            ..Warning::default()
        };
        Checked {
            warnings: findings.findings.iter().map(|finding| warning(&finding.warning, &finding.notes)).collect(),
            asides: findings.asides.iter().map(|aside| warning(aside, &[])).collect(),
            counts: findings.counts.iter().map(|&(name, count)| (name.to_owned(), count)).collect(),
        }
    }
}

impl Report {
    pub fn add(&mut self, rule: Rule, checked: Checked) {
        self.warnings.extend(checked.warnings);
        self.asides.extend(checked.asides);
        let Some(check) = self.checks.iter_mut().find(|check| check.rule.name == rule.name) else {
            return self.checks.push(Check { rule, counts: checked.counts });
        };
        for (name, count) in checked.counts {
            match check.counts.iter_mut().find(|(known, _)| *known == name) {
                Some((_, sum)) => *sum += count,
                None => check.counts.push((name, count)),
            }
        }
    }

    pub fn count_of(&self, rule: &str) -> usize {
        self.warnings.iter().filter(|warning| warning.rule == rule).count()
    }

    pub fn first_without_line(&self) -> Option<&Note> {
        self.warnings.iter().map(|warning| &warning.head).find(|head| !head.has_line())
    }
}

/// `1 finding`, or `2 findings`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
