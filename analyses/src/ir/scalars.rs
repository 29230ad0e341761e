//! What the pointer IR leaves out and path conditions need: numbers, the operations on them, and branch conditions.
//!
//! Invariant: this only adds to a program. Each variable with a [`Meaning`] is still defined by a statement, which says
//! what addresses it may carry. Here [`Var::NULL`] is any plain data; a true zero is a [`Meaning::Number`].

use super::{BlockId, FuncId, ObjectId, Site, Var};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Debug, Default)]
pub struct Scalars {
    pub pointer_size: u64,
    pub meanings: FxHashMap<Var, Meaning>,
    /// A block without an entry may go to any of its successors.
    pub branches: FxHashMap<(FuncId, BlockId), Branch>,
    /// The sites whose `Op::Free` does end a block's life, each with the variable that must not be null for that.
    pub deallocations: FxHashMap<Site, Option<Var>>,
    /// The integers that globals start out with, by offset, each with its size.
    pub initial_numbers: FxHashMap<(ObjectId, i64), (u64, u64)>,
    /// The globals that start out as zeros.
    pub zeroed: FxHashSet<ObjectId>,
    /// The globals, other than constants, that nothing writes to.
    pub unwritten: FxHashSet<ObjectId>,
    /// A function that starts while every global is as it was initialised.
    pub start: Option<FuncId>,
    /// The functions that are there to be called by other modules.
    pub exported: FxHashSet<FuncId>,
}

/// The value of a variable. An operation on `bits` reads only that many low bits of its operands.
#[derive(Clone, Debug)]
pub enum Meaning {
    Number(u64),
    Binary {
        op: Operator,
        bits: u8,
        left: Var,
        right: Var,
    },
    Compare {
        relation: Relation,
        negated: bool,
        bits: u8,
        left: Var,
        right: Var,
    },
    Extend {
        signed: bool,
        bits: u8,
        value: Var,
    },
    Select {
        condition: Var,
        then: Var,
        otherwise: Var,
    },
    /// `base + at`, and each index times its scale.
    Element {
        base: Var,
        at: i64,
        indices: Vec<Index>,
    },
    /// The same as `value`, which was worked out from `inputs` in a way that is not known.
    Derived {
        value: Var,
        inputs: Vec<Var>,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Index {
    /// Signed.
    pub value: Var,
    pub bits: u8,
    pub scale: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    UDiv,
    SDiv,
    URem,
    SRem,
    Shl,
    LShr,
    AShr,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    /// Less, unsigned.
    Below,
    /// Less, signed.
    Less,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub site: Site,
    pub test: Test,
}

#[derive(Clone, Debug)]
pub enum Test {
    /// To the first successor if this is 1.
    If(Var),
    /// To successor `i + 1` for `cases[i]`, and otherwise to the first.
    Switch { value: Var, bits: u8, cases: Vec<u64> },
    /// To the first successor if the call at the same site returns, and to the second if it throws.
    Invoke,
}

pub(crate) fn low_bits(value: u64, bits: u8) -> u64 {
    value & (u64::MAX >> (64 - bits))
}

pub(crate) fn signed(value: u64, bits: u8) -> i64 {
    (value as i64) << (64 - bits) >> (64 - bits)
}

impl Operator {
    /// `None` if the result is undefined.
    pub(crate) fn apply(self, bits: u8, left: u64, right: u64) -> Option<u64> {
        let (a, b) = (low_bits(left, bits), low_bits(right, bits));
        let (signed_a, signed_b) = (signed(a, bits), signed(b, bits));
        let distance = (b < bits.into()).then_some(b);
        let result = match self {
            Operator::Add => a.wrapping_add(b),
            Operator::Sub => a.wrapping_sub(b),
            Operator::Mul => a.wrapping_mul(b),
            Operator::UDiv => a.checked_div(b)?,
            Operator::SDiv => signed_a.checked_div(signed_b)? as u64,
            Operator::URem => a.checked_rem(b)?,
            Operator::SRem => signed_a.checked_rem(signed_b)? as u64,
            Operator::Shl => a << distance?,
            Operator::LShr => a >> distance?,
            Operator::AShr => (signed_a >> distance?) as u64,
            Operator::And => a & b,
            Operator::Or => a | b,
            Operator::Xor => a ^ b,
        };
        Some(low_bits(result, bits))
    }

    pub(crate) fn commutes(self) -> bool {
        matches!(self, Operator::Add | Operator::Mul | Operator::And | Operator::Or | Operator::Xor)
    }
}

impl Relation {
    pub(crate) fn holds(self, bits: u8, left: u64, right: u64) -> bool {
        match self {
            Relation::Equal => low_bits(left, bits) == low_bits(right, bits),
            Relation::Below => low_bits(left, bits) < low_bits(right, bits),
            Relation::Less => signed(left, bits) < signed(right, bits),
        }
    }
}
