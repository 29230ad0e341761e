//! A value of any kind. inkwell's enumerations panic on some types.

use llvm_plugin::inkwell::llvm_sys::LLVMTypeKind;
use llvm_plugin::inkwell::llvm_sys::core::*;
use llvm_plugin::inkwell::llvm_sys::prelude::LLVMValueRef;
use llvm_plugin::inkwell::values::{AsValueRef, FunctionValue, InstructionValue, PointerValue};
use std::marker::PhantomData;

/// A global, argument or instruction. Like inkwell's own values, it must not be used after it has been deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value<'ctx>(LLVMValueRef, PhantomData<&'ctx ()>);

impl<'ctx> Value<'ctx> {
    /// # Safety
    /// `raw` is a live value of the context.
    pub(crate) unsafe fn new(raw: LLVMValueRef) -> Self {
        Value(raw, PhantomData)
    }

    /// The value, if it is an instruction.
    pub fn as_instruction(self) -> Option<InstructionValue<'ctx>> {
        // SAFETY: the value is alive, and is converted only after a test of its kind.
        unsafe { (!LLVMIsAInstruction(self.0).is_null()).then(|| InstructionValue::new(self.0)) }
    }

    /// The value, if it is a function.
    pub fn as_function(self) -> Option<FunctionValue<'ctx>> {
        // SAFETY: the value is alive, and the cast gives null for any other kind.
        unsafe { FunctionValue::new(LLVMIsAFunction(self.0)) }
    }

    /// The value, if its type is a pointer.
    pub fn as_pointer(self) -> Option<PointerValue<'ctx>> {
        // SAFETY: the value is alive, and is converted only after a test of its type.
        unsafe {
            let is_pointer = LLVMGetTypeKind(LLVMTypeOf(self.0)) == LLVMTypeKind::LLVMPointerTypeKind;
            is_pointer.then(|| PointerValue::new(self.0))
        }
    }

    /// Its name in the IR, which is empty if it has none.
    pub fn name(self) -> String {
        let mut length = 0;
        // SAFETY: the value is alive, and owns that many bytes, which are copied.
        unsafe {
            let start = LLVMGetValueName2(self.0, &raw mut length);
            String::from_utf8_lossy(crate::c_api::array(start.cast(), length)).into()
        }
    }
}

// SAFETY: it is a value of LLVM's.
unsafe impl AsValueRef for Value<'_> {
    fn as_value_ref(&self) -> LLVMValueRef {
        self.0
    }
}
