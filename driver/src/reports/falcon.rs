//! `print<falcon>`: the guarded value-flow edges of each function. `pta-stats<falcon>`: how many there are.

use super::spec::{Outcome, ReportSpec};
use super::stats::round;
use crate::analyses::falcon::{self, NAME};
use crate::context::Context;
use crate::output::Output;
use crate::request::{Request, Subject};
use pta_analyses::falcon::{Condition, Dependence, Producer};
use pta_analyses::ir::Site;
use pta_bridge::llvm::{Opcode, TypeKind, Value, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::FxHashSet;
use serde_json::json;

pub const PRINT: ReportSpec = ReportSpec {
    name: "print",
    subject: Subject::Only(NAME),
    parameters: &["at=FILE:LINE", "function=NAME", "out=FILE"],
    run,
};

pub const STATS: ReportSpec =
    ReportSpec { name: "pta-stats", subject: Subject::Only(NAME), parameters: &["out=FILE"], run: stats };

pub struct Printer<'l, 'm> {
    lowered: &'l Lowered<'m>,
    names: Names<'l, 'm>,
}

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    let functions = request.selection.functions(context.module.into())?;
    let instructions = functions.iter().flat_map(|function| function.instructions());
    let wanted = FxHashSet::from_iter(request.selection.on_line("statement", instructions, |it| it.location())?);
    let solved = falcon::solved(context);
    let (lowered, mut falcon) = (&solved.lowered, solved.result());
    let mut printer = Printer::new(lowered);
    for function in functions.into_iter().filter(|function| function.instructions().any(|it| wanted.contains(&it))) {
        let Some(&id) = lowered.index.functions.get(&function.id()) else { continue };
        let (mut dependences, mut printed) = (falcon.dependences(id), FxHashSet::default());
        dependences.retain(|dependence| wanted.contains(&lowered.value(dependence.to)));
        dependences.sort_by_key(|dependence| dependence.to);
        for line in dependences.iter().map(|dependence| printer.line(function, dependence)) {
            if printed.insert(line.clone()) {
                writeln!(output, "{line}");
            }
        }
    }
    Ok(Outcome::Done)
}

fn stats(context: Context, _: &Request, output: &mut Output) -> Result<Outcome, String> {
    let solved = falcon::solved(context);
    let falcon = solved.result();
    let mut line = json!({
        "analysis": NAME,
        "seconds": round(solved.seconds),
        "lowering_seconds": round(solved.lowering_seconds),
        "assumptions": solved.lowered.program.assumptions().names(),
        "degraded": falcon.degraded().is_some(),
    });
    for (name, count) in falcon.statistics() {
        line[name] = count.into();
    }
    writeln!(output, "{line}");
    Ok(Outcome::Done)
}

impl<'l, 'm> Printer<'l, 'm> {
    pub fn new(lowered: &'l Lowered<'m>) -> Self {
        Printer { lowered, names: Names::new(lowered) }
    }

    fn line(&mut self, function: Value<'m>, Dependence { from, to, guard }: &Dependence) -> String {
        let place = self.lowered.value(*to).location().map(|at| format!("{at}: ")).unwrap_or_default();
        let from = self.producer(function, from);
        let guard = match guard {
            Condition::All(parts) if parts.is_empty() => String::new(),
            _ => format!(" if {}", self.condition(guard)),
        };
        format!("{place}in {}: {} <- {from}{guard}", function.source_name(), self.statement(*to))
    }

    pub fn producer(&mut self, function: Value<'m>, from: &Producer) -> String {
        match from {
            Producer::Statement(site) => format!("{}{}", self.statement(*site), self.place(*site)),
            Producer::Call(site) => format!("{}{}", call(self.lowered.value(*site)), self.place(*site)),
            Producer::Parameter(i, path) => {
                let parameter = function.params().nth(*i as usize).map(|it| self.names.register(it));
                format!("input {}", access_path(parameter.unwrap_or_default(), path))
            }
            Producer::Global(object, path) => {
                format!("input {}", access_path(format!("&{}", self.names.object(*object)), path))
            }
        }
    }

    pub fn statement(&mut self, site: Site) -> String {
        let value = self.lowered.value(site);
        match value.opcode() {
            Some(Opcode::LLVMStore) => "store".to_owned(),
            Some(Opcode::LLVMRet) => "return".to_owned(),
            Some(Opcode::LLVMBr | Opcode::LLVMSwitch) => "branch".to_owned(),
            _ if value.is_call() => call(value),
            _ if value.ty().kind() == TypeKind::Void => "statement".to_owned(),
            _ => self.names.register(value),
        }
    }

    fn place(&self, site: Site) -> String {
        self.lowered.value(site).location().map(|at| format!(" at {}:{}", at.line, at.column)).unwrap_or_default()
    }

    /// A branch is named by the line of its condition, or without debug information by its register.
    pub fn condition(&mut self, condition: &Condition) -> String {
        match condition {
            Condition::Other => "?".to_owned(),
            Condition::Not(inner) if matches!(**inner, Condition::All(_)) => format!("!({})", self.condition(inner)),
            Condition::Not(inner) => format!("!{}", self.condition(inner)),
            Condition::All(parts) => parts.iter().map(|part| self.condition(part)).collect::<Vec<_>>().join(" && "),
            Condition::Branch(site, successor) => {
                let branch = self.lowered.value(*site);
                let tested = if branch.is_call() { branch } else { branch.operand(0) };
                let line = tested.location().or(branch.location()).map(|at| format!("line {}", at.line));
                let name = line.unwrap_or_else(|| self.names.register(tested));
                match branch.case_value(*successor as u32).and_then(Value::as_integer) {
                    Some(case) => format!("[{name} case {case}]"),
                    None => format!("{}[{name}]", if *successor == 0 { "" } else { "!" }),
                }
            }
        }
    }
}

fn call(call: Value) -> String {
    match call.called() {
        callee if callee.kind() == ValueKind::Function => format!("call of {}", callee.source_name()),
        _ => "indirect call".to_owned(),
    }
}

/// `*(*p + 8)`, for the offsets 0 and 8.
fn access_path(root: String, path: &[Option<i64>]) -> String {
    path.iter().fold(root, |address, offset| match (offset, address.strip_prefix('&')) {
        (Some(0), Some(variable)) => variable.to_owned(),
        (Some(0), None) => format!("*{address}"),
        (Some(offset), _) => format!("*({address} + {offset})"),
        (None, _) => format!("*({address} + ?)"),
    })
}
