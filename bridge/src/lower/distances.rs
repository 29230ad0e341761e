//! Finds the numbers that may be the distance from one object to another.
//!
//! C and LLVM both leave it undefined to reach another object by adding such a distance, but programs do, and it works:
//! ```c
//! cursor += new_buffer - old_buffer;
//! ```
//! So a GEP whose index is one of these numbers takes on the addresses that the index carries. A distance is followed
//! through sums, scaling, variables, and the arguments and results of direct calls.

use crate::llvm::Opcode::*;
use crate::llvm::{Module, Value, ValueKind};
use rustc_hash::FxHashSet;

pub(super) fn find(module: Module<'_>) -> FxHashSet<Value<'_>> {
    let instructions = module.functions().flat_map(Value::instructions);
    let mut pending: Vec<_> = instructions.filter(|&it| is_difference(it)).collect();
    let (mut distances, mut holders) = (FxHashSet::default(), FxHashSet::default());
    while let Some(distance) = pending.pop() {
        if !distances.insert(distance) {
            continue;
        }
        for user in distance.users() {
            match user.opcode() {
                Some(LLVMSExt | LLVMTrunc | LLVMFreeze | LLVMPHI | LLVMSelect) => pending.push(user),
                Some(LLVMInsertElement | LLVMShuffleVector | LLVMExtractElement) => pending.push(user),
                Some(LLVMAdd | LLVMSub | LLVMMul | LLVMShl | LLVMSDiv | LLVMAShr) => pending.push(user),
                Some(LLVMStore) => {
                    let holder = user.operand(1);
                    let is_variable = holder.kind() == ValueKind::Variable || holder.opcode() == Some(LLVMAlloca);
                    if is_variable && holders.insert(holder) {
                        pending.extend(holder.users().filter(|it| it.opcode() == Some(LLVMLoad)));
                    }
                }
                Some(LLVMCall | LLVMInvoke) => {
                    let bound = user.args().zip(user.called().params());
                    pending.extend(bound.filter(|&(arg, _)| arg == distance).map(|(_, param)| param));
                }
                Some(LLVMRet) => {
                    if let Some(function) = user.function().filter(|&function| holders.insert(function)) {
                        pending.extend(function.users().filter(|it| it.is_call() && it.called() == function));
                    }
                }
                _ => {}
            }
        }
    }
    distances
}

/// Whether it subtracts an address, other than from one that is plainly in the same object.
fn is_difference(it: Value) -> bool {
    if it.opcode() != Some(LLVMSub) {
        return false;
    }
    let [to, from] = [0, 1].map(|i| base_of_address(it.operand(i)));
    to != from
}

/// For a pointer that was cast to a number, the pointer that it was reached from by GEPs.
fn base_of_address(number: Value<'_>) -> Option<Value<'_>> {
    let is_cast = number.is_cast() || number.opcode() == Some(LLVMPtrToInt);
    let mut pointer = Some(number).filter(|_| is_cast)?.operand(0);
    pointer.ty().address_space()?;
    // Unreachable code may have a GEP of itself.
    for _ in 0..MAX_STEPS {
        if pointer.opcode() == Some(LLVMGetElementPtr) {
            pointer = pointer.operand(0);
        }
    }
    Some(pointer)
}

const MAX_STEPS: usize = 4;
