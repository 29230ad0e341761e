//! The side tables of a [`Program`]: facts that only some analyses use.
//!
//! Invariant: but for [`Tables::shared`], the statements are right without them. An analysis that ignores a table is less precise, and still sound.

use super::details::Details;
use super::scalars::Scalars;
use super::{AccessTypes, Assumptions, Fields, FuncId, ObjectId, Program, Var};
use crate::contexts::Contexts;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Debug, Default)]
pub struct Tables {
    /// Those under which the program was lowered.
    pub assumptions: Assumptions,
    pub access_types: AccessTypes,
    /// Only in a program that was lowered for path conditions.
    pub scalars: Option<Scalars>,
    /// Empty, unless there are scalars.
    pub details: Details,
    /// The type of the call that is made through each of these variables, which have no other use.
    pub call_types: FxHashMap<Var, FunctionType>,
    pub function_types: FxHashMap<FuncId, FunctionType>,
    /// The sorted functions outside which an earlier analysis has found no callee of the calls through a variable.
    pub(crate) possible_callees: FxHashMap<Var, Vec<FuncId>>,
    /// Those of these variables whose calls it has found to run no outside code.
    pub(crate) closed_calls: FxHashSet<Var>,
    /// The variables for which Andersen may find less than the statements alone give.
    pub narrowed: FxHashSet<Var>,
    /// Narrowed variables that are copies, each with the one source that Andersen takes.
    pub sole_sources: FxHashMap<Var, Var>,
    /// The blocks of declared allocators. Each one's site is its call.
    pub pool_blocks: FxHashSet<ObjectId>,
    /// The functions that stand for what the library does later, such as starting a thread. No pointer holds one.
    pub thunks: FxHashSet<FuncId>,
    /// No unknown code runs, so a pointer that is made from a number is no unknown one.
    pub is_closed: bool,
    /// Objects that the library or another process may touch at any [`super::Op::Sync`], although they need not escape.
    pub shared: FxHashSet<ObjectId>,
    /// What each object of the libraries is, in a word or two.
    pub library_names: FxHashMap<ObjectId, Box<str>>,
    /// For a heap object that stands for one calling context of an allocation, the object of the allocation itself.
    pub originals: FxHashMap<ObjectId, ObjectId>,
    pub contexts: Contexts,
    pub fields: Fields,
}

impl Tables {
    /// What is known of `var` holds for `copy` too.
    pub(crate) fn copy_facts(&mut self, var: Var, copy: Var) {
        if let Some(&ty) = self.call_types.get(&var) {
            self.call_types.insert(copy, ty);
        }
        if let Some(callees) = self.possible_callees.get(&var).cloned() {
            self.possible_callees.insert(copy, callees);
        }
        if self.closed_calls.contains(&var) {
            self.closed_calls.insert(copy);
        }
        if let Some(&field) = self.fields.loads.get(&var) {
            self.fields.loads.insert(copy, field);
        }
        if let Some(fields) = self.fields.addresses.get(&var).cloned() {
            self.fields.addresses.insert(copy, fields);
        }
    }

    /// `clone` stands for one calling context of the allocation of `original`.
    pub(crate) fn add_clone(&mut self, clone: ObjectId, original: ObjectId) {
        self.originals.insert(clone, original);
        if self.shared.contains(&original) {
            self.shared.insert(clone);
        }
    }
}

/// Types with equal numbers are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionType {
    /// LLVM's type.
    pub machine: u32,
    /// The type in the source, if the compiler recorded it.
    pub source: Option<u32>,
    /// The slots of virtual tables that a call may load, or that a function is in, modulo 64. Otherwise all bits.
    pub slots: u64,
}

impl FunctionType {
    fn fits(self, other: Self) -> bool {
        let is_same_in_source = self.source.zip(other.source).is_none_or(|(a, b)| a == b);
        self.machine == other.machine && is_same_in_source && self.slots & other.slots != 0
    }
}

impl Program {
    /// What the program was taken to promise when it was lowered.
    pub fn assumptions(&self) -> Assumptions {
        self.tables.assumptions
    }

    #[doc(hidden)]
    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    #[doc(hidden)]
    pub fn tables_mut(&mut self) -> &mut Tables {
        &mut self.tables
    }

    /// Whether the call through `pointer` may run `callee`, if the pointer holds it.
    /// Only the assumption `calls` says no, or an earlier round of `combined`.
    pub fn may_call(&self, pointer: Var, callee: FuncId) -> bool {
        if self.tables.possible_callees.get(&pointer).is_some_and(|possible| possible.binary_search(&callee).is_err()) {
            return false;
        }
        match (self.tables.call_types.get(&pointer), self.tables.function_types.get(&callee)) {
            (Some(call), Some(&callee)) => call.fits(callee),
            _ => !self.tables.thunks.contains(&callee),
        }
    }

    /// All that the call through `pointer` may run, if an earlier analysis has found that it runs no outside code.
    pub(crate) fn known_callees(&self, pointer: Var) -> Option<&[FuncId]> {
        let possible = self.tables.possible_callees.get(&pointer)?;
        self.tables.closed_calls.contains(&pointer).then_some(possible)
    }

    /// Whether Andersen's set for `var` may be smaller than its sources give, for it knows of contexts, fields and types.
    /// An analysis that refines Andersen's result cuts the set of such a variable down to Andersen's.
    #[doc(hidden)]
    pub fn is_narrowed(&self, var: Var) -> bool {
        self.tables.narrowed.contains(&var)
    }

    #[doc(hidden)]
    pub fn has_narrowed_variables(&self) -> bool {
        !self.tables.narrowed.is_empty() || !self.tables.contexts.is_empty()
    }

    /// The object of the allocation that `object` is one calling context of. Most objects are their own.
    pub fn original(&self, object: ObjectId) -> ObjectId {
        self.tables.originals.get(&object).copied().unwrap_or(object)
    }
}
