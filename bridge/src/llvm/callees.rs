//! Attaches `!callees` to indirect calls.

use super::sys::core::*;
use super::sys::prelude::*;
use super::{Module, RawModule, ValueId};

const KIND: &str = "callees";

/// Says of each call that it runs one of its functions, in place of any list that it had.
///
/// # Safety
/// Nothing holds a view of the module, and the identities are those of live calls and functions of it.
pub unsafe fn attach_callees(module: &RawModule, lists: &[(ValueId, Vec<ValueId>)]) {
    // SAFETY: the caller's promise. Each length is that of its own array.
    unsafe {
        let context = LLVMGetModuleContext(Module::from(module).raw());
        let kind = LLVMGetMDKindIDInContext(context, KIND.as_ptr().cast(), KIND.len() as u32);
        for (call, callees) in lists {
            let mut operands: Vec<_> = callees.iter().map(|it| LLVMValueAsMetadata(it.0 as LLVMValueRef)).collect();
            let list = LLVMMDNodeInContext2(context, operands.as_mut_ptr(), operands.len());
            LLVMSetMetadata(call.0 as LLVMValueRef, kind, LLVMMetadataAsValue(context, list));
        }
    }
}
