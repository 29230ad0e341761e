//! Sees through the locals in which unoptimised code keeps its variables.

use crate::llvm::{Opcode, TypeKind, Value, ValueKind};

/// Whether `local` is a scalar that is only ever loaded and stored whole.
pub(super) fn is_promotable(local: Value) -> bool {
    if !local.is_static_alloca() {
        return false;
    }
    let ty = local.content_type();
    let is_scalar = matches!(ty.kind(), TypeKind::Pointer | TypeKind::Integer | TypeKind::Float);
    let is_plain_use = |user: Value| match user.opcode() {
        Some(Opcode::LLVMLoad) => user.ty() == ty && !user.is_ordered(),
        Some(Opcode::LLVMStore) => user.operand(0) != local && user.operand(0).ty() == ty && !user.is_ordered(),
        Some(Opcode::LLVMCall) => user.called().name().starts_with("llvm.lifetime."),
        _ => false,
    };
    is_scalar && local.operand(0).as_integer() == Some(1) && local.users().all(is_plain_use)
}

pub(super) fn stores_to(local: Value<'_>) -> impl Iterator<Item = Value<'_>> {
    local.users().filter(|user| user.opcode() == Some(Opcode::LLVMStore))
}

/// The one value that a promotable local is ever given.
fn sole_value(local: Value<'_>) -> Option<Value<'_>> {
    let mut stores = stores_to(Some(local).filter(|&it| is_promotable(it))?);
    stores.next().filter(|_| stores.next().is_none()).map(|store| store.operand(0))
}

/// The loads of a promotable local that is given only one value.
pub(super) fn loads_of(local: Value<'_>) -> Option<impl Iterator<Item = Value<'_>>> {
    sole_value(local).map(|_| local.users().filter(|user| user.opcode() == Some(Opcode::LLVMLoad)))
}

/// The parameter that `value` is, perhaps by way of a local.
pub(super) fn parameter_in(value: Value<'_>) -> Option<Value<'_>> {
    let value = if value.opcode() == Some(Opcode::LLVMLoad) { sole_value(value.operand(0))? } else { value };
    Some(value).filter(|it| it.kind() == ValueKind::Argument)
}
