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
        // SAFETY: a switch is a terminator.
        let count = (self.opcode() == Some(Opcode::LLVMSwitch)).then(|| unsafe { LLVMGetNumSuccessors(self.raw()) })?;
        if !(1..count).contains(&successor) {
            return None;
        }
        #[cfg(feature = "llvm-19")]
        return Some(self.operand(2 * successor));
        #[cfg(feature = "llvm-22")]
        // SAFETY: it is a switch with such a case, whose constant lives as long as the module.
        return unsafe { Value::new(LLVMGetSwitchCaseValue(self.raw(), successor)) };
    }
}
