//! The way from an indirect call in LLVM's module to its call in the pointer IR.

use pta_analyses::ir::{Callee, Op, Var};
use pta_bridge::llvm::{Value, ValueId};
use pta_bridge::lower::Lowered;
use rustc_hash::FxHashMap;

/// The variable that each indirect call goes through. It may differ from that of the called value, since it carries the
/// call's type.
pub fn called_pointers(lowered: &Lowered) -> FxHashMap<ValueId, Var> {
    let mut pointers = FxHashMap::default();
    for (_, statement) in lowered.program.statements() {
        if let Op::Call(call) = &statement.op
            && let Callee::Indirect(pointer) = call.callee
            && lowered.value(statement.site).is_indirect_call()
        {
            pointers.insert(lowered.value(statement.site).id(), pointer);
        }
    }
    pointers
}

/// The variable of an indirect call, also of one that cannot run. `called` is from [`called_pointers`].
pub fn pointer_of_call<'m>(lowered: &Lowered<'m>, called: &FxHashMap<ValueId, Var>, call: Value<'m>) -> Option<Var> {
    if !call.is_indirect_call() {
        return None;
    }
    called.get(&call.id()).copied().or_else(|| lowered.var_of(call.called()))
}
