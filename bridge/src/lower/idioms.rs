//! Recognises what programs do with addresses as numbers.

use crate::llvm::Opcode::*;
use crate::llvm::{Module, TypeKind, Value, ValueKind};
use smallvec::{SmallVec, smallvec};
use std::iter::successors;

/// How many operations back an idiom is looked for.
const MOST_STEPS: usize = 6;
/// What fits in the low bits of a pointer from `malloc`.
const LARGEST_TAG: i64 = 15;

/// Whether the number is plainly a pointer with constants added or masked, and so is based on that pointer alone.
/// Rounding by more than a tag may lead to another object, unless it is the usual way to align a buffer.
/// ```c
/// (char *)(((uintptr_t)p + 63) & ~63)        /* in p's object */
/// (struct page *)((uintptr_t)p & ~4095)      /* perhaps not */
/// ```
pub(super) fn is_round_trip(mut number: Value) -> bool {
    for _ in 0..=MOST_STEPS {
        let opcode = match number.opcode() {
            Some(LLVMPtrToInt) => return !may_be_relative(number.operand(0)),
            Some(opcode @ (LLVMAdd | LLVMSub | LLVMAnd | LLVMOr)) => opcode,
            _ => return false,
        };
        let (inner, Some(constant)) = (number.operand(0), number.operand(1).as_integer()) else { return false };
        let low_zeros = |bits: i64| !bits & bits.wrapping_sub(1);
        let added = (inner.opcode() == Some(LLVMAdd)).then(|| inner.operand(1).as_integer()).flatten();
        let is_near = match opcode {
            LLVMAnd => (0..=added.unwrap_or(0).max(LARGEST_TAG)).contains(&low_zeros(constant)),
            LLVMOr => (0..=LARGEST_TAG).contains(&low_zeros(!constant)),
            _ => true,
        };
        if !is_near {
            return false;
        }
        number = inner;
    }
    false
}

/// Whether a variable distance may have moved the pointer out of its object. InstCombine makes a GEP of
/// `(uintptr_t)p + distance`.
fn may_be_relative(pointer: Value) -> bool {
    let mut pending: SmallVec<[_; 4]> = smallvec![pointer];
    for _ in 0..MOST_STEPS {
        let Some(pointer) = pending.pop() else { break };
        match pointer.opcode() {
            _ if pointer.may_leave_bounds() && pointer.operands().skip(1).any(|it| it.as_integer().is_none()) => {
                return true;
            }
            Some(LLVMGetElementPtr) => pending.push(pointer.operand(0)),
            Some(LLVMPHI | LLVMSelect) => pending.extend(pointer.operands().filter(|it| it.opcode().is_some())),
            _ => {}
        }
    }
    false
}

/// The indices by which `load` may look up a digit: a character from a global table, or by a part of a number.
/// ```c
/// *out++ = digits[(uintptr_t)p >> shift & 15];
/// ```
pub(super) fn digit_indices<'m>(module: Module, load: Value<'m>) -> SmallVec<[Value<'m>; 4]> {
    if load.ty().kind() != TypeKind::Integer || module.store_size(load.ty()) > Some(2) {
        return SmallVec::new();
    }
    let is_step = |it: &Value| it.opcode() == Some(LLVMGetElementPtr);
    let steps = successors(Some(load.operand(0)).filter(is_step), |it| Some(it.operand(0)).filter(is_step));
    let steps = steps.take(MOST_STEPS);
    let table = steps.clone().last().and_then(|step| step.operand(0).initialiser());
    let is_table = table.is_some_and(|table| table.kind() == ValueKind::Plain && !table.is_zero());
    let is_part = |&index: &Value| {
        let uncast = successors(Some(index), |it| it.is_cast().then(|| it.operand(0))).take(MOST_STEPS).last();
        matches!(uncast.and_then(Value::opcode), Some(LLVMAnd | LLVMLShr | LLVMAShr | LLVMURem | LLVMSRem))
    };
    steps.flat_map(|step| step.operands().skip(1)).filter(|index| is_table || is_part(index)).collect()
}
