//! Finds the variables through which a signal handler may stop a loop.
//!
//! Such a flag should be `volatile`. Often it is not, and the program works because LLVM cannot tell what the loop writes:
//! ```c
//! static int stop;    void on_alarm(int number) { stop = 1; }    while (!stop) work();
//! ```
//! The optimiser is told nothing about these variables, so that it knows no more than it does without the plugin.

use crate::llvm::Opcode::*;
use crate::llvm::{Module, TypeKind, Value, ValueKind};
use rustc_hash::FxHashSet;

/// How many calls below a handler a flag may be set.
const MAX_DEPTH: usize = 2;

pub(super) fn find(module: Module<'_>, is_whole_program: bool) -> FxHashSet<Value<'_>> {
    let is_shared = |global: Value| !is_whole_program && !global.has_local_linkage();
    // The handler may be in another module.
    let mut flags: FxHashSet<_> = module.variables().filter(|&it| is_shared(it) && is_tested(it)).collect();

    let is_address_taken = |function: Value| function.users().any(|it| !it.is_call() || it.called() != function);
    let is_handler = |&it: &Value| has_type_of_handler(it) && (is_shared(it) || is_address_taken(it));
    let mut functions: FxHashSet<_> = module.functions().filter(is_handler).collect();
    for _ in 0..=MAX_DEPTH {
        for it in std::mem::take(&mut functions).into_iter().flat_map(Value::instructions) {
            if it.is_call() {
                functions.insert(it.called());
            } else if it.opcode() == Some(LLVMStore) && it.operand(0).ty().kind() == TypeKind::Integer {
                flags.extend(variable_at(it.operand(1)).filter(|_| !it.is_ordered()));
            }
        }
    }
    flags
}

/// The global variable that `address` is plainly in.
pub(super) fn variable_at(address: Value<'_>) -> Option<Value<'_>> {
    let base = if address.opcode() == Some(LLVMGetElementPtr) { address.operand(0) } else { address };
    Some(base).filter(|it| it.kind() == ValueKind::Variable)
}

/// `void (int)`, or `void (int, siginfo_t *, void *)`.
fn has_type_of_handler(function: Value) -> bool {
    use TypeKind::{Integer, Pointer, Void};
    let params: Vec<_> = function.params().map(|param| param.ty().kind()).collect();
    function.content_type().result().kind() == Void && matches!(*params, [Integer] | [Integer, Pointer, Pointer])
}

/// Whether it is an integer that is loaded only to be compared with a constant, somewhere.
fn is_tested(variable: Value) -> bool {
    let is_test = |it: Value| match it.opcode() {
        Some(LLVMICmp) => it.operand(1).as_integer().is_some(),
        opcode => opcode == Some(LLVMTrunc),
    };
    let is_tested_load = |it: Value| it.opcode() == Some(LLVMLoad) && !it.is_ordered() && it.users().all(is_test);
    variable.content_type().kind() == TypeKind::Integer && variable.users().any(is_tested_load)
}
