//! Falcon's guarded value-flow graphs: the edges of `print<falcon>`, with one node for all rounds of a statement.

use super::catalogue::Catalogue;
use super::picture::{EdgeKind, NodeKind, Picture, PictureNode};
use super::pointers::assigned_local;
use crate::reports::falcon::Printer;
use pta_analyses::budget::Budget;
use pta_analyses::falcon::{Condition, Dependence, Falcon, Producer};
use pta_bridge::llvm::{Opcode, Value};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::FxHashMap;

/// How many branches a guard names. In an unrolled nest of loops it may have thousands.
const MAX_BRANCHES: usize = 8;

pub fn draw<'m>(catalogue: &mut Catalogue<'_, 'm>, falcon: &mut Falcon, budget: Budget) -> Result<Picture<'m>, String> {
    let (lowered, mut picture) = (catalogue.lowered, Picture::tall("guarded value-flow graph"));
    let mut printer = Printer::new(lowered);
    for id in catalogue.chosen() {
        let (function, mut nodes) = (catalogue.function(id), FxHashMap::default());
        let mut dependences = if function.is_declaration() { Vec::new() } else { falcon.dependences(id) };
        dependences.sort_by_key(|dependence| dependence.to);
        for Dependence { from, to, guard } in dependences {
            let [from, to] = [from, Producer::Statement(to)].map(|end| {
                let (origin, label) = describe(&mut printer, &mut catalogue.names, (lowered, function), &end);
                let kind = match origin.map(|it| it.opcode()) {
                    None => NodeKind::Input,
                    Some(Some(Opcode::LLVMLoad)) => NodeKind::Load,
                    Some(Some(Opcode::LLVMStore)) => NodeKind::Store,
                    Some(_) => NodeKind::Statement,
                };
                *nodes.entry((origin, label.clone())).or_insert_with(|| {
                    let group = Some(picture.group_of(function));
                    picture.add(PictureNode { kind, label, group, origin, set: None })
                })
            });
            let is_unguarded = matches!(&guard, Condition::All(parts) if parts.is_empty());
            let label = if is_unguarded { String::new() } else { printer.condition(&shortened(guard)) };
            picture.link(from, to, EdgeKind::Dependence, label);
        }
        picture.check(budget, 0)?;
    }
    Ok(picture)
}

/// The conjuncts that do not fit become one `?`.
fn shortened(guard: Condition) -> Condition {
    let Condition::All(mut parts) = guard else { return guard };
    let (count, mut room) = (parts.len(), MAX_BRANCHES);
    parts.retain(|part| room.checked_sub(branches(part)).inspect(|&left| room = left).is_some());
    if parts.len() < count {
        parts.push(Condition::Other);
    }
    Condition::All(parts)
}

/// Falcon bounds how deep a condition is nested.
fn branches(condition: &Condition) -> usize {
    match condition {
        Condition::Branch(..) | Condition::Other => 1,
        Condition::Not(inner) => branches(inner),
        Condition::All(parts) => parts.iter().map(branches).sum(),
    }
}

/// The instruction, unless it is an input, and its label.
fn describe<'m>(
    printer: &mut Printer<'_, 'm>,
    names: &mut Names<'_, 'm>,
    (lowered, function): (&Lowered<'m>, Value<'m>),
    end: &Producer,
) -> (Option<Value<'m>>, String) {
    match *end {
        Producer::Statement(site) | Producer::Call(site) => {
            let value = lowered.value(site);
            let address = (value.opcode() == Some(Opcode::LLVMStore)).then(|| value.operand(1));
            let place = address.and_then(|it| Some((names.holder(it)?, it)));
            let label = place.map(|(name, address)| {
                let is_variable = address.is_static_alloca() || address.function().is_none();
                format!("store to {}{name}", if is_variable { "" } else { "*" })
            });
            (Some(value), label.unwrap_or_else(|| printer.statement(site)))
        }
        Producer::Parameter(i, _) => {
            let (label, parameter) = (printer.producer(function, end), function.params().nth(i as usize));
            let renaming = parameter.and_then(|it| Some((names.register(it), assigned_local(names, it)?)));
            (None, renaming.map(|(register, name)| label.replacen(&register, &name, 1)).unwrap_or(label))
        }
        Producer::Global(..) => (None, printer.producer(function, end)),
    }
}
