//! What a checker has to say about a module, in terms of LLVM's values.

use pta_bridge::llvm::{Location, Opcode, Value};

/// What a checker looks for.
#[derive(Clone, Copy)]
pub struct Rule {
    /// The checker's pass, such as `pta-uninit`.
    pub name: &'static str,
    /// In one sentence.
    pub description: &'static str,
    /// Why it matters and how it is mended, in a few sentences.
    pub help: &'static str,
    /// Its number in the Common Weakness Enumeration.
    pub cwe: u32,
}

/// All that one checker has to say about one module.
#[derive(Default)]
pub struct Findings<'m> {
    pub findings: Vec<Finding<'m>>,
    /// Places that it was asked to list, and has not judged to be at fault.
    pub asides: Vec<Remark<'m>>,
    /// What else it counted, such as the queries that it left undecided. A name is in `snake_case`.
    pub counts: Vec<(&'static str, u64)>,
}

pub struct Finding<'m> {
    pub warning: Remark<'m>,
    /// The path that leads to it, in the order of execution.
    pub notes: Vec<Remark<'m>>,
}

/// A message about an instruction, an argument or a global.
pub struct Remark<'m> {
    pub subject: Value<'m>,
    pub location: Option<Location>,
    pub message: String,
}

impl<'m> Remark<'m> {
    /// At the subject's own line. A local has none: `Names::location` finds its declaration.
    pub fn new(subject: Value<'m>, message: impl Into<String>) -> Self {
        Remark { subject, location: subject.location(), message: message.into() }
    }
}

/// The note for a path that leaves a block by its successor with this number.
pub fn way_out(terminator: Value, successor: usize) -> String {
    match (terminator.opcode(), terminator.case_value(successor as u32).and_then(Value::as_integer)) {
        (Some(Opcode::LLVMBr), _) => format!("taking the {} branch", successor == 0),
        (_, Some(case)) => format!("taking case {case}"),
        (Some(Opcode::LLVMSwitch), _) if successor == 0 => "taking the default case".to_owned(),
        (Some(Opcode::LLVMInvoke), _) if successor == 1 => "the call throws".to_owned(),
        _ => "going on from here".to_owned(),
    }
}

impl Findings<'_> {
    /// Sorts by source line, and keeps a warning only once for each place and path.
    pub fn sort(&mut self) {
        self.asides.sort_by(|a, b| a.location.cmp(&b.location));
        let key = |finding: &Finding| {
            let place = |remark: &Remark| remark.location.clone().map(|at| (at, remark.message.clone()));
            Some((place(&finding.warning)?, finding.notes.iter().map(place).collect::<Vec<_>>()))
        };
        self.findings.sort_by_cached_key(key);
        self.findings.dedup_by(|a, b| key(a).is_some() && key(a) == key(b));
    }
}
