//! How L-FCPA is run: the uses that only LLVM's IR shows, and its warning.

use super::spec::{AnalysisSpec, Solve};
use crate::context::Context;
use crate::solved::Answers;
use pta_analyses::andersen::Andersen;
use pta_analyses::ir::{Op, Point};
use pta_analyses::lfcpa::{Lfcpa, Settings, Use};
use pta_analyses::query::PointsTo;
use pta_bridge::llvm::{Opcode, TypeKind, Value};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many functions the warning names.
const MAX_NAMED: usize = 10;
/// L-FCPA starts to merge contexts when a quarter of its budget is spent, long before another analysis would give up.
/// So its default is twice theirs, but at most this much more.
const MAX_EXTRA_STEPS: u64 = 20_000_000_000;

pub const ANALYSIS: AnalysisSpec =
    AnalysisSpec { name: "lfcpa", is_provider: false, solve: Solve::Refining(refine), fallback: "" };

fn refine(context: Context, lowered: &Lowered, andersen: &Rc<Andersen>) -> Box<dyn Answers> {
    let liveness = !context.options.lfcpa.ignores_liveness;
    let mut budget = context.options.budget.for_program(&lowered.program);
    if context.options.budget.steps.is_none() {
        budget.steps += budget.steps.min(MAX_EXTRA_STEPS);
    }
    let settings = Settings { budget, liveness, uses: &uses(lowered) };
    let result = Lfcpa::solve(&lowered.program, andersen, settings);
    if let Some(cause) = result.degraded().filter(|_| andersen.solution.degraded.is_none()) {
        context.warn_of_fallback(ANALYSIS.name, cause, &outcome(lowered, &result));
    }
    Box::new(result)
}

fn outcome(lowered: &Lowered, result: &Lfcpa) -> String {
    let (names, merged) = (Names::new(lowered), result.merged_functions());
    let mut list = merged.iter().take(MAX_NAMED).map(|&it| names.function(it)).collect::<Vec<_>>().join(", ");
    if merged.len() > MAX_NAMED {
        list += &format!(" and {} more", merged.len() - MAX_NAMED);
    }
    match result.is_solved() {
        true => format!("all calls share one context in {list}"),
        false if merged.is_empty() => "the answers are andersen's".to_owned(),
        false => format!("the answers are andersen's, since one context was not cheap enough in {list}"),
    }
}

/// The operands that an instruction needs the targets of, though it may give no address to anything.
fn used_by(instruction: Value<'_>) -> impl Iterator<Item = Value<'_>> {
    let count = match instruction.opcode() {
        Some(Opcode::LLVMICmp | Opcode::LLVMPtrToInt) => instruction.operand_count(),
        Some(Opcode::LLVMLoad) if instruction.ty().kind() != TypeKind::Pointer => 1,
        _ if instruction.is_indirect_call() => 0,
        _ if instruction.is_call() && instruction.called().is_declaration() => instruction.arg_count(),
        _ => 0,
    };
    instruction.operands().take(count as usize).filter(|operand| !operand.is_static_alloca())
}

/// Each use stands before the next statement of its block, or else after the last one.
fn uses(lowered: &Lowered) -> Vec<Use> {
    let claimed = lowered.claims.iter().flat_map(|claim| claim.pointers);
    let mut uses: Vec<_> = claimed.map(|var| Use { var, at: None }).collect();
    let mut spans = FxHashMap::default();
    for (at, statement) in lowered.program.statements().filter(|it| !matches!(it.1.op, Op::Phi { .. })) {
        spans.entry(lowered.value(statement.site)).or_insert((at, at)).1 = Point { index: at.index + 1, ..at };
    }
    for block in lowered.module.functions().flat_map(|function| function.blocks()) {
        let (mut unplaced, mut last) = (uses.len(), None);
        for instruction in block.instructions() {
            uses.extend(used_by(instruction).filter_map(|it| lowered.var_of(it)).map(|var| Use { var, at: last }));
            if let Some(&(first, end)) = spans.get(&instruction) {
                uses[unplaced..].iter_mut().for_each(|it| it.at = Some(first));
                (unplaced, last) = (uses.len(), Some(end));
            }
        }
    }
    uses
}
