//! Pointers by source name and line, with their targets and aliases.

use crate::session::{Place, Session, place};
use pta_analyses::ir::{Extent, Var};
use pta_analyses::query;
use pta_bridge::llvm::{Location, Opcode, TypeKind, Value, ValueId, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use pta_driver::selection::Selection;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// The source's name for it, the function, the place, and its variable in the pointer IR.
pub type PointerRow = (Option<String>, String, Option<Place>, u32);
/// The object, the offset if there is only one, and the offsets as `print<A>` spells them.
pub type TargetRow = (u32, Option<i64>, String);

/// A place where the code makes a pointer, or reads or assigns a variable that holds one.
struct Mention {
    name: Option<String>,
    function: ValueId,
    function_name: String,
    at: Option<Location>,
    var: Var,
}

pub fn find(session: &Session, at: Option<(String, u32)>, function: Option<&str>) -> Result<Vec<PointerRow>, String> {
    let solved = session.solved();
    let all = session.table(|| mentions(&solved.lowered));
    let mut found: Vec<_> = all.iter().collect();
    if let Some(name) = function {
        let functions = Selection::of_function(name).functions(solved.lowered.module)?;
        let ids: FxHashSet<_> = functions.into_iter().map(Value::id).collect();
        found.retain(|mention| ids.contains(&mention.function));
    }
    if let Some((file, line)) = at {
        let mut selection = Selection::default();
        selection.set("at", &format!("{file}:{line}"))?;
        let select = |among: Vec<_>| selection.on_line("pointer", among, |mention: &&Mention| mention.at.clone());
        // Comparing paths is slow, and only the error needs the other lines.
        let has_number = |mention: &&Mention| mention.at.as_ref().is_some_and(|at| at.line == line);
        found = select(found.iter().copied().filter(has_number).collect()).or_else(|_| select(found))?;
    }
    let row = |it: &Mention| (it.name.clone(), it.function_name.clone(), it.at.clone().map(place), it.var.as_u32());
    Ok(found.into_iter().map(row).collect())
}

fn mentions(lowered: &Lowered) -> Vec<Mention> {
    let mut names = Names::new(lowered);
    let mut mentions = Vec::new();
    for function in lowered.module.functions().filter(|function| !function.is_declaration()) {
        let function_name = function.source_name();
        for value in function.params().chain(function.instructions()) {
            let Some((pointer, name, at)) = mention_in(&mut names, value) else { continue };
            let var = match pointer.kind() {
                ValueKind::Null | ValueKind::Undefined => Some(Var::NULL),
                _ => lowered.var_of(pointer),
            };
            if let Some(var) = var {
                mentions.push(Mention { name, function: function.id(), function_name: function_name.clone(), at, var });
            }
        }
    }
    mentions
}

/// The pointer that an instruction or a parameter is about, with its name and place.
fn mention_in<'m>(
    names: &mut Names<'_, 'm>,
    value: Value<'m>,
) -> Option<(Value<'m>, Option<String>, Option<Location>)> {
    let is_pointer = |value: Value| value.ty().kind() == TypeKind::Pointer;
    match value.opcode() {
        Some(Opcode::LLVMStore) => {
            let (stored, address) = (value.operand(0), value.operand(1));
            if !is_pointer(stored) || !(address.kind() == ValueKind::Variable || address.is_static_alloca()) {
                return None;
            }
            // The store of a parameter into its local has no line of its own.
            Some((stored, names.variable(address), value.location().or_else(|| names.location(address))))
        }
        Some(Opcode::LLVMAlloca) => Some((value, Some(format!("&{}", names.variable(value)?)), names.location(value))),
        _ if is_pointer(value) => Some((value, names.holder(value), names.location(value))),
        _ => None,
    }
}

/// The union of the variables' targets, and whether one of them is unknown.
pub fn targets(session: &Session, variables: &[u32]) -> (Vec<TargetRow>, bool) {
    let solved = session.solved();
    let result = &mut *solved.result();
    let sets: FxHashSet<_> = variables.iter().map(|&var| result.points_to(Var::from_u32(var))).collect();
    let mut targets = BTreeSet::new();
    for &set in &sets {
        targets.extend(result.sets().targets(set));
    }
    let rows = targets.into_iter().map(|(object, offsets)| {
        let offset = (offsets.stride() == 0).then(|| offsets.phase());
        (object.as_u32(), offset, offsets.to_string())
    });
    (rows.collect(), sets.iter().any(|set| set.is_unknown()))
}

/// Whether an access of `size` bytes through one of `first` may overlap one through one of `second`.
pub fn may_alias(session: &Session, first: &[u32], second: &[u32], size: u64) -> bool {
    let solved = session.solved();
    let result = &mut *solved.result();
    let size = size.min(Extent::UNBOUNDED);
    let mut sets_of = |variables: &[u32]| -> FxHashSet<_> {
        variables.iter().map(|&var| result.points_to(Var::from_u32(var))).collect()
    };
    let (first, second) = (sets_of(first), sets_of(second));
    let sets = &*result.sets();
    first.iter().any(|&a| second.iter().any(|&b| query::may_alias(&solved.lowered.program, sets, (a, size), (b, size))))
}
