//! What comparisons and switches test.

use super::sys::core::*;
use super::{Opcode, Value};

pub use super::sys::LLVMIntPredicate as Predicate;

impl<'m> Value<'m> {
    /// Of an `icmp`.
    pub fn predicate(self) -> Option<Predicate> {
        // SAFETY: it is a comparison of integers.
        (self.opcode() == Some(Opcode::LLVMICmp)).then(|| unsafe { LLVMGetICmpPredicate(self.raw()) })
    }

    /// Of a `switch`: the constant for which it takes this successor. Successor 0 is the default, and has none.
    pub fn case_value(self, successor: u32) -> Option<Value<'m>> {
        // SAFETY: the constant lives as long as the module.
        unsafe { Value::new(super::ffi::case_value(self.into(), successor).cast_mut().cast()) }
    }
}
