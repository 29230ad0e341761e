//! Which loads and stores go to which struct fields, for the assumption `fields`.
//!
//! Invariant: under that assumption, a load of a field yields only what some statement stored as that field, or
//! through the field's address.

use super::Var;
use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A pointer field of a struct type, together with those that a program may take for it, as in a common prefix.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldId(u32);
entity_impl!(FieldId, "field");

#[derive(Clone, Debug, Default)]
pub struct Fields {
    pub count: u32,
    /// By the variable that the load defines.
    pub loads: FxHashMap<Var, FieldId>,
    /// The values that are stored in each field, or that it starts with.
    pub stores: Vec<(FieldId, Var)>,
    /// The variables that are the address of a field, and are used for more than a load or a store of it.
    pub addresses: FxHashMap<Var, SmallVec<[FieldId; 1]>>,
    /// What the first field holds may be read as the second.
    pub flows: Vec<(FieldId, FieldId)>,
}

impl Fields {
    pub fn add(&mut self) -> FieldId {
        self.count += 1;
        FieldId(self.count - 1)
    }
}
