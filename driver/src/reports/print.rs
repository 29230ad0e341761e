//! `print<A>`: the targets of each pointer and the callees of each indirect call, in the module's order.

use super::spec::{Outcome, ReportSpec};
use crate::calls::{called_pointers, pointer_of_call};
use crate::context::Context;
use crate::output::Output;
use crate::request::{Request, Subject};
use pta_analyses::ir::{Program, Var};
use pta_analyses::query::{Callees, PointsTo};
use pta_bridge::llvm::{TypeKind, Value};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;

pub const SPEC: ReportSpec = ReportSpec {
    name: "print",
    subject: Subject::Any,
    parameters: &["at=FILE:LINE", "function=NAME", "calls", "out=FILE"],
    run,
};

struct Printer<'p, 'm> {
    lowered: &'p Lowered<'m>,
    names: Names<'p, 'm>,
    result: &'p mut dyn PointsTo,
}

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    let functions = request.selection.functions(context.module.into())?;
    let solved = request.analysis().solved(context);
    let (lowered, result) = (&solved.lowered, &mut *solved.result());
    let mut printer = Printer { lowered, names: Names::new(lowered), result };
    let called = called_pointers(lowered);
    let only_calls = request.has("calls");
    let is_pointer = |value: Value| !only_calls && value.ty().kind() == TypeKind::Pointer;
    let values = functions.iter().flat_map(|function| function.params().chain(function.instructions()));
    let values = values.filter(|&value| is_pointer(value) || value.is_indirect_call());
    for value in request.selection.on_line("pointer", values, |&value| printer.names.location(value))? {
        let place = printer.names.location(value).map(|at| format!("{at}: ")).unwrap_or_default();
        let name = value.function().map(|function| function.source_name()).unwrap_or_default();
        if let Some(pointer) = pointer_of_call(lowered, &called, value) {
            writeln!(output, "{place}in {name}: call -> {}", printer.callees(pointer));
        }
        if let Some(var) = lowered.var_of(value).filter(|_| is_pointer(value)) {
            writeln!(output, "{place}in {name}: {} -> {}", printer.names.register(value), printer.targets(var));
        }
    }
    Ok(Outcome::Done)
}

impl Printer<'_, '_> {
    fn targets(&mut self, var: Var) -> String {
        let set = self.result.points_to(var);
        let targets = self.result.sets().targets(set).map(|(object, offsets)| self.names.target(object, offsets));
        braces(targets.collect(), set.is_unknown().then_some("<unknown>")) + &self.stage(var)
    }

    fn stage(&mut self, var: Var) -> String {
        self.result.answered_by(var).map(|stage| format!(" [{stage}]")).unwrap_or_default()
    }

    fn callees(&mut self, pointer: Var) -> String {
        let (program, targets) = (&self.lowered.program, self.result.points_to(pointer));
        let callees = Callees::of_pointer(program, self.result.sets(), pointer, targets);
        list_of_callees(program, &mut self.names, &callees) + &self.stage(pointer)
    }
}

/// Under the assumption `calls` the module's functions are all listed, and only outside code is left over.
pub(super) fn list_of_callees(program: &Program, names: &mut Names, callees: &Callees) -> String {
    let rest = if program.assumptions().calls { "<outside>" } else { "<unknown>" };
    braces(callees.functions.iter().map(|&callee| names.function(callee)).collect(), callees.outside.then_some(rest))
}

fn braces(mut names: Vec<String>, last: Option<&str>) -> String {
    names.sort_unstable();
    names.extend(last.map(str::to_owned));
    format!("{{{}}}", names.join(", "))
}
