//! The types of LLVM's type-based alias analysis, as `!tbaa` tags name them.

use super::sys::core::*;
use super::sys::prelude::*;
use super::{Opcode, Value, bytes};
use std::marker::PhantomData;

/// `LLVMContext::MD_tbaa`, which is the same in every context.
const TBAA_KIND: u32 = 1;
/// A tag or a scalar type has at most this many operands, in the format that clang writes by default.
const MOST_OPERANDS: usize = 4;

/// A node of metadata.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Metadata<'m>(LLVMValueRef, PhantomData<Value<'m>>);

impl<'m> Value<'m> {
    /// The `!tbaa` tag of a load or store.
    pub fn access_tag(self) -> Option<Metadata<'m>> {
        self.opcode().filter(|opcode| matches!(opcode, Opcode::LLVMLoad | Opcode::LLVMStore))?;
        // SAFETY: the value is an instruction.
        Metadata::new(unsafe { LLVMGetMetadata(self.raw(), TBAA_KIND) })
    }
}

impl<'m> Metadata<'m> {
    fn new(raw: LLVMValueRef) -> Option<Self> {
        // SAFETY: callers pass null, or what LLVM answered about live metadata.
        let is_node =
            !raw.is_null() && unsafe { !LLVMIsAMDNode(raw).is_null() && LLVMIsAValueAsMetadata(raw).is_null() };
        is_node.then_some(Metadata(raw, PhantomData))
    }

    /// Null for an operand that is missing, and for all of a node that has too many.
    fn operands(self) -> [LLVMValueRef; MOST_OPERANDS] {
        let mut operands = [std::ptr::null_mut(); MOST_OPERANDS];
        // SAFETY: this is a node, and its operands are written only if they fit.
        unsafe {
            if LLVMGetMDNodeNumOperands(self.0) as usize <= MOST_OPERANDS {
                LLVMGetMDNodeOperands(self.0, operands.as_mut_ptr());
            }
        }
        operands
    }

    /// Of a tag, the type that is accessed. Of a scalar type, its parent, which a root lacks.
    pub fn referent(self) -> Option<Self> {
        Self::new(self.operands()[1])
    }

    /// The name of a scalar type or a root. A node of any other format has none.
    pub fn type_name(self) -> Option<&'m [u8]> {
        let (name, mut length) = (Some(self.operands()[0]).filter(|name| !name.is_null())?, 0);
        // SAFETY: the operand is alive. The answer is null unless it is a string, which lives as long as the context.
        unsafe {
            let start = LLVMGetMDString(name, &mut length);
            (!start.is_null()).then(|| bytes(start, length as usize))
        }
    }
}
