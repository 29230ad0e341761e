//! What path conditions need to know of integers, comparisons and GEPs.

use super::sys::LLVMAtomicRMWBinOp::*;
use super::sys::LLVMIntPredicate::*;
use super::sys::core::*;
use super::sys::target::{LLVMByteOrder, LLVMByteOrdering};
use super::{Module, Opcode, Type, TypeKind, Value};
use pta_analyses::ir::scalars::{Operator, Relation};

/// An `icmp` in terms of three relations.
pub struct Comparison {
    pub relation: Relation,
    pub swapped: bool,
    pub negated: bool,
}

/// What is known of a signed integer: it is at least `first`, and at most `last`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bounds {
    pub first: Option<i64>,
    pub last: Option<i64>,
}

impl Bounds {
    /// Of a number that is below `end` when both are taken as unsigned.
    pub fn below(end: Option<i64>) -> Self {
        end.filter(|&end| end > 0).map(|end| Bounds { first: Some(0), last: Some(end - 1) }).unwrap_or_default()
    }

    /// What both say together.
    pub fn and(self, other: Self) -> Self {
        Bounds { first: self.first.max(other.first), last: [self.last, other.last].into_iter().flatten().min() }
    }

    pub fn moved(self, by: i64) -> Self {
        Bounds {
            first: self.first.and_then(|it| it.checked_add(by)),
            last: self.last.and_then(|it| it.checked_add(by)),
        }
    }
}

impl<'m> Module<'m> {
    pub(crate) fn is_big_endian(self) -> bool {
        // SAFETY: the layout belongs to the module.
        unsafe { LLVMByteOrder(self.layout()) == LLVMByteOrdering::LLVMBigEndian }
    }

    pub(crate) fn variable(self, name: &str) -> Option<Value<'m>> {
        let name = std::ffi::CString::new(name).ok()?;
        // SAFETY: the module is alive, and the result is null or one of its globals.
        unsafe { Value::new(LLVMGetNamedGlobal(self.raw(), name.as_ptr())) }
    }

    /// The width of a pointer, or of an integer of at most 64 bits.
    pub fn scalar_bits(self, ty: Type) -> Option<u8> {
        let bits = match ty.kind() {
            // SAFETY: it is an integer type.
            TypeKind::Integer => unsafe { LLVMGetIntTypeWidth(ty.raw()) }.into(),
            TypeKind::Pointer => 8 * self.store_size(ty)?,
            _ => return None,
        };
        (1..=64).contains(&bits).then_some(bits as u8)
    }
}

impl<'m> Type<'m> {
    pub(crate) fn is_byte(self) -> bool {
        // SAFETY: it is an integer type.
        self.kind() == TypeKind::Integer && unsafe { LLVMGetIntTypeWidth(self.raw()) } == 8
    }

    /// The element type of an array or vector, even an empty one.
    pub fn element(self) -> Option<Type<'m>> {
        let has_elements = matches!(self.kind(), TypeKind::Array | TypeKind::Vector);
        // SAFETY: it is such a type.
        has_elements.then(|| unsafe { Type::new(LLVMGetElementType(self.raw())) })
    }
}

impl<'m> Value<'m> {
    /// Whether it is a constant whose bytes are all zero.
    pub fn is_zero(self) -> bool {
        // SAFETY: any value may be asked.
        unsafe { LLVMIsNull(self.raw()) != 0 }
    }

    /// Whether it is an `add nsw` or a `sub nsw`.
    pub(crate) fn has_no_signed_wrap(self) -> bool {
        let is_sum = self.block().is_some() && matches!(self.opcode(), Some(Opcode::LLVMAdd | Opcode::LLVMSub));
        // SAFETY: it is such an instruction.
        is_sum && unsafe { LLVMGetNSW(self.raw()) } != 0
    }

    /// One member of a constant structure or array.
    pub(crate) fn member(self, index: u32) -> Option<Value<'m>> {
        // SAFETY: only a constant is asked, and LLVM answers null if it has no such member.
        unsafe {
            if LLVMIsConstant(self.raw()) == 0 { None } else { Value::new(LLVMGetAggregateElement(self.raw(), index)) }
        }
    }

    /// What an `atomicrmw` computes, which for an exchange is nothing. `None` for any other instruction or operation.
    pub(crate) fn atomic_operator(self) -> Option<Option<Operator>> {
        if self.opcode() != Some(Opcode::LLVMAtomicRMW) {
            return None;
        }
        // SAFETY: it is such an instruction.
        Some(Some(match unsafe { LLVMGetAtomicRMWBinOp(self.raw()) } {
            LLVMAtomicRMWBinOpXchg => return Some(None),
            LLVMAtomicRMWBinOpAdd => Operator::Add,
            LLVMAtomicRMWBinOpSub => Operator::Sub,
            LLVMAtomicRMWBinOpAnd => Operator::And,
            LLVMAtomicRMWBinOpOr => Operator::Or,
            LLVMAtomicRMWBinOpXor => Operator::Xor,
            _ => return None,
        }))
    }

    /// Of an `icmp`.
    pub fn comparison(self) -> Option<Comparison> {
        let predicate = self.predicate()?;
        let relation = match predicate {
            LLVMIntEQ | LLVMIntNE => Relation::Equal,
            LLVMIntULT | LLVMIntULE | LLVMIntUGT | LLVMIntUGE => Relation::Below,
            LLVMIntSLT | LLVMIntSLE | LLVMIntSGT | LLVMIntSGE => Relation::Less,
        };
        Some(Comparison {
            relation,
            swapped: matches!(predicate, LLVMIntUGT | LLVMIntSGT | LLVMIntULE | LLVMIntSLE),
            negated: matches!(predicate, LLVMIntNE | LLVMIntUGE | LLVMIntSGE | LLVMIntULE | LLVMIntSLE),
        })
    }

    /// The type that the first index of a GEP steps over.
    pub fn indexed_type(self) -> Option<Type<'m>> {
        let is_gep = self.opcode()? == Opcode::LLVMGetElementPtr;
        // SAFETY: it is a GEP, and the type is one of its module's.
        is_gep.then(|| unsafe { Type::new(LLVMGetGEPSourceElementType(self.raw())) })
    }
}
