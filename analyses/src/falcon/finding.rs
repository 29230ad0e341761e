//! What the checkers find, in terms of the program's sites. Every site that is shown lies in the user's own code.

use super::graph::Action;
use crate::ir::details::Family;
use crate::ir::{FuncId, ObjectId, Site};
use std::mem::{Discriminant, discriminant};
use thiserror::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bug {
    UseAfterFree(Action),
    DoubleFree,
    NullDereference(Action),
    /// The pointer is null only if an allocation fails.
    UncheckedAllocation(Action),
    /// As that, but the program does test the pointer, after it has used it.
    TestedTooLate,
    Leak,
    UseAfterReturn(Action),
    /// A function that other modules call returns the address of one of its locals.
    ReturnsLocal,
    MismatchedFree {
        allocated: Family,
        freed: Family,
    },
    FreeOfNonHeap,
    /// `offset` is `None` if it is only known not to be zero.
    FreeInside {
        offset: Option<i64>,
    },
    /// A pointer that was never set is read. It lies at this offset of its object.
    Unset {
        offset: i64,
    },
    Overflow {
        action: Action,
        size: u64,
        needed: u64,
    },
}

impl Bug {
    pub fn is_bad_free(self) -> bool {
        matches!(self, Bug::MismatchedFree { .. } | Bug::FreeOfNonHeap | Bug::FreeInside { .. })
    }

    /// Whether correct programs commonly have paths to it which only an invariant of their data rules out.
    /// ```c
    /// entry = lookup(table, key);  /* the key was inserted earlier, so this is never null */
    /// ```
    pub(crate) fn hangs_on_invariants(self) -> bool {
        !matches!(self, Bug::UseAfterFree(_) | Bug::DoubleFree | Bug::Leak | Bug::UncheckedAllocation(_))
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub bug: Bug,
    /// Where it is shown: outside libraries, and for a free outside the wrappers that hand the pointer down.
    pub site: Site,
    /// The statement that goes wrong, which may lie deeper.
    pub statement: Site,
    /// Where its cause is shown, such as the first free.
    pub source: Site,
    pub object: Option<ObjectId>,
    /// In the order of execution.
    pub notes: Vec<(Site, Note)>,
}

/// Findings with equal keys are one bug.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key(Discriminant<Bug>, Site, Site);

impl Finding {
    pub(crate) fn key(&self) -> Key {
        Key(discriminant(&self.bug), self.source, self.site)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Note {
    Allocation,
    /// The allocation is not in view. The block is first seen in the function at this site.
    Arrival,
    AllocationFails,
    Call(FuncId),
    /// To the successor with this number.
    Branch(usize),
    Free,
    /// A null pointer is stored, passed or returned.
    Null,
    /// A test finds the pointer to be null.
    AssumedNull,
    LateTest,
    Throw,
    MayThrow,
    /// Nothing points to the block once this function returns.
    Lost(FuncId),
    LostAtExit,
}

/// Why a candidate is neither reported nor refuted.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    #[error("the solver reached its limit")]
    Solver,
    #[error("the step budget ran out")]
    Steps,
    #[error("the memory budget ran out")]
    Memory,
    #[error("its function has too many calling contexts")]
    Contexts,
    #[error("its formula is too large")]
    FormulaSize,
    #[error("the free is deep, and meets too many uses")]
    Pairings,
    #[error("it depends on a reference count that is not in view")]
    ReferenceCount,
    #[error("it depends on the state of a library's object that is not in view")]
    LibraryState,
    #[error("it depends on a value that the path has lost track of")]
    LostValue,
    #[error("it depends on what the program's data can hold")]
    Invariant,
    #[error("it depends on whether two of its function's inputs alias")]
    Aliases,
    #[error("it depends on whether outside code throws")]
    MayThrow,
    #[error("it depends on whether an error handler returns")]
    Handler,
    #[error("no feasible path to it was found, and not all were tried")]
    Paths,
}
