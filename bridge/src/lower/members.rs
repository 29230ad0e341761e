//! Which member of a struct or array an address is, as far as the types of GEPs say. Optimised code seldom has them.

use crate::llvm::Opcode::*;
use crate::llvm::{Bounds, Module, Type, TypeKind, Value, ValueKind};
use smallvec::SmallVec;

/// How many GEPs of one address are looked through.
const MAX_GEPS: usize = 8;

/// One index of a GEP, other than the first: it picks a member of `whole`.
#[derive(Clone, Copy)]
pub(super) struct Step<'m> {
    pub whole: Type<'m>,
    pub member: Type<'m>,
    pub index: Value<'m>,
}

pub(super) fn steps(gep: Value<'_>) -> SmallVec<[Step<'_>; 2]> {
    let (mut steps, mut whole) = (SmallVec::new(), gep.indexed_type());
    for index in gep.operands().skip(2) {
        let member = whole.and_then(|ty| ty.element().or_else(|| ty.member(index.as_integer()? as u32)));
        steps.extend(whole.zip(member).map(|(whole, member)| Step { whole, member, index }));
        whole = member;
    }
    steps
}

impl Step<'_> {
    /// Whether the member may go on past its declared end, as a trailing array does. Padding may follow it.
    fn is_last(self) -> bool {
        let Some(index) = self.index.as_integer().filter(|_| self.whole.kind() == TypeKind::Struct) else {
            return false;
        };
        let mut later = (index as u32 + 1..self.whole.member_count() as u32).filter_map(|it| self.whole.member(it));
        let is_padding = |ty: Type| ty.is_byte() || (ty.element().is_some_and(Type::is_byte) && ty.member_count() < 64);
        later.next().is_none_or(|next| is_padding(next) && later.next().is_none())
    }
}

/// Whether what the first `count` steps of the GEP pick is known to end where its type does.
fn has_declared_end(mut gep: Value, mut count: usize) -> bool {
    for _ in 0..MAX_GEPS {
        if steps(gep).iter().take(count).any(|step| !step.is_last()) {
            return true;
        }
        let base = gep.operand(0);
        if base.opcode() != Some(LLVMGetElementPtr) {
            let is_variable = base.is_static_alloca() || (base.kind() == ValueKind::Variable && !base.is_declaration());
            return is_variable && Some(base.content_type()) == gep.indexed_type();
        }
        (gep, count) = (base, usize::MAX);
    }
    false
}

/// The bounds that the assumption `arrays` gives to an operand of a GEP.
pub(super) fn declared_bounds(gep: Value, operand: u32) -> Bounds {
    let Some(count) = (operand as usize).checked_sub(2) else { return Bounds::default() };
    let Some(&Step { whole, .. }) = steps(gep).get(count).filter(|step| step.whole.kind() == TypeKind::Array) else {
        return Bounds::default();
    };
    // A pointer may be just past the end, but an access may not.
    let is_access = |user: Value| match user.opcode() {
        Some(LLVMLoad) => true,
        Some(LLVMStore) => user.operand(0) != gep,
        Some(LLVMGetElementPtr) => user.operand_count() > 2 && user.operand(1).is_zero(),
        _ => false,
    };
    let last = whole.member_count() as i64 - i64::from(gep.users().all(is_access));
    Bounds { first: Some(0), last: Some(last).filter(|_| whole.member_count() > 0 && has_declared_end(gep, count)) }
}

/// How many bytes lie between `address` and the end of the array or struct member that it is in.
pub(super) fn room(module: Module, address: Value) -> Option<u64> {
    let steps = steps(address);
    let step = steps.last()?;
    if step.whole.kind() == TypeKind::Array {
        let before = module
            .allocation_size(step.member)?
            .checked_mul(u64::try_from(step.index.as_integer().unwrap_or(0)).ok()?)?;
        let room = module.allocation_size(step.whole)?.checked_sub(before)?;
        return Some(room).filter(|&room| room > 0 && has_declared_end(address, steps.len() - 1));
    }
    let is_aggregate = matches!(step.member.kind(), TypeKind::Array | TypeKind::Struct);
    module
        .allocation_size(step.member)
        .filter(|&room| room > 0 && is_aggregate && has_declared_end(address, steps.len()))
}
