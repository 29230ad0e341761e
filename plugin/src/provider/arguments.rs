//! Finds the parameters that may be marked `noalias`, a fact that outlasts every pass.
//!
//! LangRef makes the attribute a promise about each invocation: if bytes are written, and are accessed through a pointer
//! that is based on the parameter, then they are accessed through no other. LLVM keeps such a promise true as it
//! inlines, merges functions and moves objects. It holds here for three reasons:
//!
//! - The parameter is only indexed, compared and accessed. It is never stored, passed on or made a number, so the
//!   function's own loads and stores through it are the only accesses that are based on it.
//! - The facts show that no other access or call of the function conflicts with one of those.
//! - The function does not synchronise, except in a call, whose effects include what other threads may do meanwhile.

use super::edits::{self, Edit, Edited};
use super::facts::Facts;
use crate::host::Access;
use pta_bridge::llvm::{Module, Opcode, RawModule, Value};
use rustc_hash::FxHashSet;

/// A parameter is left alone if its proof would take more queries than this.
const MAX_QUERIES: usize = 10_000;
/// Intrinsics that LLVM gives effects only to keep them in place.
const MARKERS: [&str; 4] = ["llvm.lifetime.", "llvm.assume", "llvm.experimental.noalias.scope.decl", "llvm.dbg."];

#[derive(Clone, Copy)]
struct MemoryUse<'m> {
    pointer: Value<'m>,
    size: u64,
    writes: bool,
}

/// All that a function does to memory.
#[derive(Default)]
struct Body<'m> {
    accesses: Vec<MemoryUse<'m>>,
    calls: Vec<Value<'m>>,
}

/// `facts` are those of the module as it stands, of which nothing holds a view.
pub fn mark_parameters(module: &RawModule, facts: &mut Facts, edited: &mut Edited) {
    edits::apply(module, plan(module.into(), facts), edited);
}

fn plan(module: Module, facts: &mut Facts) -> Vec<Edit> {
    let mut planned = Vec::new();
    for function in module.functions().filter(|&function| may_mark(function)) {
        let Some(body) = body_of(module, function) else { continue };
        for (index, parameter) in (0..).zip(function.params()) {
            if parameter.ty().address_space() == Some(0)
                && function.by_value_size(index).is_none()
                && let Some(based) = pointers_based_on(parameter)
                && is_unaliased(module, facts, &body, &based)
            {
                planned.push(Edit::MarkNoAlias { parameter: parameter.id() });
            }
        }
    }
    planned
}

fn may_mark(function: Value) -> bool {
    let is_opaque = ["optnone", "naked", "presplitcoroutine"].iter().any(|name| function.has_attribute(name));
    !function.is_declaration() && function.has_exact_definition() && !is_opaque
}

/// `None` if the function synchronises, or touches memory in a way that is not listed here.
fn body_of<'m>(module: Module<'m>, function: Value<'m>) -> Option<Body<'m>> {
    let mut body = Body::default();
    for instruction in function.instructions() {
        let (pointer, moved, writes) = match instruction.opcode()? {
            _ if instruction.is_ordered() => return None,
            Opcode::LLVMLoad => (instruction.operand(0), instruction, false),
            Opcode::LLVMStore => (instruction.operand(1), instruction.operand(0), true),
            Opcode::LLVMFence | Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg | Opcode::LLVMVAArg => return None,
            _ if instruction.is_call() && !is_harmless(instruction) => {
                body.calls.push(instruction);
                continue;
            }
            _ => continue,
        };
        body.accesses.push(MemoryUse { pointer, size: module.store_size(moved.ty())?, writes });
    }
    Some(body)
}

fn is_harmless(call: Value) -> bool {
    let name = call.called().name();
    call.called().intrinsic_family().is_some()
        && (call.call_memory().touches_nothing || MARKERS.iter().any(|marker| name.starts_with(marker)))
}

/// The parameter and the pointers that are computed from it alone. `None` if any has another use than the plain ones.
fn pointers_based_on(parameter: Value) -> Option<FxHashSet<Value>> {
    let mut based = FxHashSet::from_iter([parameter]);
    let mut pending = vec![parameter];
    while let Some(pointer) = pending.pop() {
        for user in pointer.users() {
            match user.opcode()? {
                Opcode::LLVMLoad | Opcode::LLVMICmp => {}
                Opcode::LLVMStore if user.operand(0) != pointer => {}
                Opcode::LLVMGetElementPtr | Opcode::LLVMPHI => {
                    if based.insert(user) {
                        pending.push(user);
                    }
                }
                _ => return None,
            }
        }
    }
    let is_mixed = |pointer: &Value| {
        pointer.opcode() == Some(Opcode::LLVMPHI) && pointer.operands().any(|incoming| !based.contains(&incoming))
    };
    (!based.iter().any(is_mixed)).then_some(based)
}

/// Whether the accesses through `based` conflict with nothing else, in a function that has something to gain from that.
fn is_unaliased<'m>(module: Module, facts: &mut Facts, body: &Body<'m>, based: &FxHashSet<Value<'m>>) -> bool {
    let (own, others): (Vec<MemoryUse>, Vec<MemoryUse>) =
        body.accesses.iter().partition(|access| based.contains(&access.pointer));
    if own.len() * (others.len() + body.calls.len()) > MAX_QUERIES {
        return false;
    }
    let providers = facts.analyses().to_vec();
    let mut is_useful = false;
    for access in own {
        for other in others.iter().filter(|other| access.writes || other.writes) {
            if facts.may_alias(module, &providers, &access.location(), &other.location()) {
                return false;
            }
            is_useful = true;
        }
        for &call in &body.calls {
            let effect = facts.call_effect(module, &providers, call, &access.location());
            if effect.writes || (effect.reads && access.writes) {
                return false;
            }
            is_useful = true;
        }
    }
    is_useful
}

impl<'m> MemoryUse<'m> {
    fn location(self) -> Access<'m> {
        Access { pointer: self.pointer.into(), size: self.size, may_be_before: false }
    }
}
