//! `pta-use-after-free` and `pta-double-free`: puts Falcon's traces into words.

use super::spec::CheckerSpec;
use super::z3::Z3;
use crate::analyses::falcon;
use crate::context::Context;
use crate::findings::{Finding, Findings, Remark, Rule, way_out};
use crate::progress::progress;
use crate::request::Subject;
use pta_analyses::clients::freed;
use pta_analyses::falcon::{Action, Checker, Solver, Step, Trace};
use pta_analyses::ir::Site;
use pta_bridge::llvm::{Opcode, TypeKind, Value, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;

pub const USE_AFTER_FREE: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-use-after-free",
        description: "A heap block is read or written after it was freed.",
        help: "The allocator may already have given the block to other code, so the access can leak or corrupt its \
               data. Free the block after its last use, or clear the pointers that outlive it.",
        cwe: 416,
    },
    is_default: true,
    subject: Subject::None,
    shares: Some(falcon::NAME),
    parameters: &[],
    check: |context, _| check(&freed::USE_AFTER_FREE, "pta-use-after-free", context),
};

pub const DOUBLE_FREE: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-double-free",
        description: "A heap block is freed twice.",
        help: "The second release corrupts the allocator's own data, or frees a block that other code now owns. Give \
               the block one owner, or set the pointer to null once it is freed.",
        cwe: 415,
    },
    check: |context, _| check(&freed::DOUBLE_FREE, "pta-double-free", context),
    ..USE_AFTER_FREE
};

fn check<'m>(bug: &Checker, checker: &'static str, context: Context<'m>) -> Result<Findings<'m>, String> {
    let solver: &mut dyn Solver = &mut Z3::start().map_err(|error| format!("{checker} {error}"))?;
    let solved = falcon::solved(context);
    let report = solved.result().check(bug, solver, &mut progress(checker, context));
    let report = report.map_err(|error| format!("{checker} {error}"))?;
    let mut teller = Teller { lowered: &solved.lowered, names: Names::new(&solved.lowered) };
    let findings = report.traces.iter().map(|trace| teller.finding(trace)).collect();
    let counts = vec![
        ("candidates", report.candidates as u64),
        ("undecided", report.undecided as u64),
        ("solver_queries", report.queries),
    ];
    Ok(Findings { findings, counts, ..Findings::default() })
}

struct Teller<'l, 'm> {
    lowered: &'l Lowered<'m>,
    names: Names<'l, 'm>,
}

impl<'m> Teller<'_, 'm> {
    fn finding(&mut self, trace: &Trace) -> Finding<'m> {
        let (sink, action) = (self.lowered.value(trace.sink.0), trace.sink.1);
        let name = pointer_of(sink).and_then(|pointer| self.names.holder(pointer));
        let subject = name.map_or("memory".to_owned(), |name| format!("'{name}'"));
        let by = if sink.is_call() { format!(" by '{}'", callee_of(sink)) } else { String::new() };
        let message = match action {
            Action::Read => format!("{subject} is read{by} after it was freed"),
            Action::Write => format!("{subject} is written{by} after it was freed"),
            Action::Free => format!("{subject} is freed twice"),
        };
        let mut notes: Vec<_> = trace.steps.iter().map(|&(site, step)| self.note(site, step)).collect();
        let mut warning = Remark::new(sink, message);
        // A library function that is called through a pointer has no line of its own.
        if let (ValueKind::Function, Some(call)) = (sink.kind(), notes.last()) {
            warning = Remark::new(call.subject, warning.message);
        }
        notes.retain(|note| note.location.is_some() || warning.location.is_none());
        Finding { warning, notes }
    }

    fn note(&mut self, site: Site, step: Step) -> Remark<'m> {
        let subject = self.lowered.value(site);
        let message = match step {
            Step::Allocation => "allocated here".to_owned(),
            Step::Arrival => format!("allocated by code that '{}' does not show", subject.source_name()),
            Step::Call(callee) => format!("calling '{}'", self.names.function(callee)),
            Step::Branch(successor) => way_out(subject, successor),
            Step::Source(Action::Free) => "freed here".to_owned(),
            Step::Source(Action::Read) => "read here".to_owned(),
            Step::Source(Action::Write) => "written here".to_owned(),
        };
        let mut note = Remark::new(subject, message);
        // The branch of a loop or an `if` stands at its keyword, and says less than its condition does.
        if subject.opcode() == Some(Opcode::LLVMBr) {
            note.location = subject.operand(0).location().or(note.location);
        }
        note
    }
}

fn callee_of(call: Value) -> String {
    call.called().intrinsic_family().map_or_else(|| call.called().source_name(), str::to_owned)
}

/// The pointer that an access is made through, without its offsets.
fn pointer_of(access: Value) -> Option<Value> {
    let mut pointer = match access.opcode()? {
        Opcode::LLVMStore => access.operand(1),
        _ if access.is_call() => {
            let is_variable = |arg: &Value| matches!(arg.kind(), ValueKind::Instruction | ValueKind::Argument);
            let mut pointers = access.args().filter(|arg| arg.ty().kind() == TypeKind::Pointer).filter(is_variable);
            pointers.next().filter(|_| pointers.next().is_none())?
        }
        _ => access.operands().next()?,
    };
    while pointer.opcode() == Some(Opcode::LLVMGetElementPtr) {
        pointer = pointer.operand(0);
    }
    Some(pointer)
}
