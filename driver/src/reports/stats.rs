//! `pta-stats<A>`: the cost and precision of an analysis, as one line of JSON.

use super::spec::{Outcome, ReportSpec};
use crate::alias_share::{alias_share, indirect_accesses};
use crate::context::Context;
use crate::output::Output;
use crate::request::{Request, Subject};
use pta_analyses::ir::{Callee, Op};
use pta_analyses::lookup::Lookup;
use pta_analyses::sets::SetId;
use pta_bridge::llvm::{Module, Opcode, Type, Value};
use rustc_hash::FxHashMap;
use serde_json::json;
use std::time::Instant;

pub const SPEC: ReportSpec = ReportSpec { name: "pta-stats", subject: Subject::Any, parameters: &["out=FILE"], run };

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    let solved = request.analysis().solved(context);
    let (lowered, mut result) = (&solved.lowered, solved.result());
    let program = &lowered.program;
    // An analysis that answers on demand does its work here.
    let start = Instant::now();

    let (mut addresses, mut unknown, mut empty, mut targets) = (0, 0, 0, 0);
    for instruction in lowered.module.functions().flat_map(|function| function.instructions()) {
        let address = match instruction.opcode() {
            Some(Opcode::LLVMLoad) => instruction.operand(0),
            Some(Opcode::LLVMStore) => instruction.operand(1),
            _ => continue,
        };
        let Some(set) = lowered.var_of(address).map(|var| result.points_to(var)) else { continue };
        addresses += 1;
        unknown += usize::from(set.is_unknown());
        empty += usize::from(set == SetId::EMPTY);
        targets += if set.is_unknown() { 0 } else { result.sets().members(set).len() };
    }

    let escaped_objects = program.objects.keys().filter(|&object| result.sets().is_escaped(object)).count();
    let lookup = Lookup::default();
    let (mut indirect_calls, mut unknown_calls, mut indirect_edges) = (0, 0, 0);
    for (_, statement) in program.statements() {
        if let Op::Call(call) = &statement.op
            && let Callee::Indirect(pointer) = call.callee
            && lowered.value(statement.site).is_indirect_call()
        {
            let callees = lookup.callees_through(program, &mut *result, pointer);
            indirect_calls += 1;
            unknown_calls += usize::from(callees.outside);
            indirect_edges += callees.functions.len();
        }
    }

    let seconds = solved.seconds + start.elapsed().as_secs_f64();
    let accesses = indirect_accesses(lowered);
    let alias_share = alias_share(program, &mut *result, &accesses);

    let ratio = |part: usize, whole: usize| round(part as f64 / whole.max(1) as f64);
    let mut line = json!({
        "analysis": request.analysis().name(),
        "seconds": round(seconds),
        "lowering_seconds": round(solved.lowering_seconds),
        "assumptions": program.assumptions().names(),
        "degraded": result.degraded().is_some(),
        "objects": program.objects.len(),
        "escaped_objects": escaped_objects,
        "addresses": addresses,
        "mean_targets": ratio(targets, addresses - unknown),
        "unknown_share": ratio(unknown, addresses),
        "empty_share": ratio(empty, addresses),
        "indirect_calls": indirect_calls,
        "unknown_calls": unknown_calls,
        "indirect_edges": indirect_edges,
        "indirect_accesses": accesses.len(),
        "alias_share": round(alias_share),
        "edges_by_type": edges_by_type(lowered.module),
    });
    for (name, figure) in result.statistics() {
        line[name] = if figure.fract() == 0.0 { json!(figure as i64) } else { json!(round(figure)) };
    }
    writeln!(output, "{line}");
    Ok(Outcome::Done)
}

/// The indirect edges that need no analysis: from each call to every function of its type whose address is taken.
fn edges_by_type(module: Module) -> usize {
    let is_address_taken = |function: &Value| {
        function.users().any(|user| !user.is_call() || user.args().any(|argument| argument == *function))
    };
    let mut functions: FxHashMap<Type, usize> = FxHashMap::default();
    for function in module.functions().filter(is_address_taken) {
        *functions.entry(function.content_type()).or_default() += 1;
    }
    let calls = module.functions().flat_map(Value::instructions).filter(|it| it.is_call() && it.is_indirect_call());
    calls.filter_map(|call| functions.get(&call.content_type())).sum()
}

pub(super) fn round(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}
