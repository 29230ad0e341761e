//! What checkers find, and the one writer that they share.

mod diagnostics;
mod sarif;
mod sources;
mod text;

pub use diagnostics::OPTIONS;
pub use sources::Sources;

use crate::analysis::Context;
use crate::passes::{Outcome, Output, Request};
use pta_bridge::llvm::{Location, Opcode, Value, ValueKind};

/// All that one checker has to say about one module.
pub struct Findings<'m> {
    /// The checker's pass.
    pub checker: &'static str,
    /// What it looks for, in one sentence.
    pub description: &'static str,
    pub findings: Vec<Finding<'m>>,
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

    fn function(&self) -> Option<String> {
        self.subject.function().map(Value::source_name)
    }

    /// What stands in for the source line where there is no debug information.
    fn instruction(&self) -> Option<String> {
        let text =
            (self.location.is_none() && self.subject.kind() == ValueKind::Instruction).then(|| self.subject.ir_text());
        text.map(|text| text.lines().map(str::trim).collect::<Vec<_>>().join(" "))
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
    /// Writes as `format=` and `werror` ask, by source line, and with a warning only once for each place.
    pub fn write(self, context: Context, request: &Request, output: &mut Output) -> Outcome {
        self.write_with(Vec::new(), context, request, output)
    }

    /// Also lists `asides`, which are places that the checker has not judged to be at fault.
    pub fn write_with(
        mut self,
        mut asides: Vec<Remark>,
        context: Context,
        request: &Request,
        output: &mut Output,
    ) -> Outcome {
        asides.sort_by(|a, b| a.location.cmp(&b.location));
        let key = |finding: &Finding| {
            let place = |remark: &Remark| remark.location.clone().map(|at| (at, remark.message.clone()));
            Some((place(&finding.warning)?, finding.notes.iter().map(place).collect::<Vec<_>>()))
        };
        self.findings.sort_by_cached_key(key);
        self.findings.dedup_by(|a, b| key(a).is_some() && key(a) == key(b));

        let module = pta_bridge::llvm::Module::from(context.module).source_file();
        let level = if request.has("werror") { "error" } else { "warning" };
        match request.value("format") {
            _ if request.is_for_host => diagnostics::give(&self, &module, context),
            Some("sarif") => sarif::write(&self, &asides, &module, level, output),
            _ => text::write(&self, &asides, &module, level, output),
        }
        match self.findings.len() {
            count if count > 0 && request.has("werror") => {
                Outcome::Failed(format!("{} has {}, and 'werror' is set", self.checker, counted(count)))
            }
            _ => Outcome::Done,
        }
    }

    fn lack_lines(&self) -> bool {
        self.findings.iter().any(|finding| finding.warning.location.is_none())
    }
}

const LINES_HINT: &str = "compile with -g to see findings by source line";

fn counted(findings: usize) -> String {
    format!("{findings} finding{}", if findings == 1 { "" } else { "s" })
}
