//! Copies sets into a table in which other objects may have escaped.
//!
//! "Unknown" stands for the escaped objects of its own table. Invariant: a copy holds all that its original holds.

use super::{SetId, Sets};
use crate::ir::Offsets;
use rustc_hash::FxHashMap;

pub(crate) struct Translation {
    /// What "unknown" becomes: it also names the objects that it no longer stands for.
    unknown: SetId,
    copies: FxHashMap<SetId, SetId>,
}

impl Translation {
    pub fn new(from: &Sets, to: &mut Sets) -> Self {
        let private: Vec<_> = from.escaped_objects().filter(|&object| !to.is_escaped(object)).collect();
        let unknown = to.collect(private.into_iter().map(|object| (object, Offsets::ANY)), true);
        Translation { unknown, copies: FxHashMap::default() }
    }

    /// `from` and `to` are the tables that [`Translation::new`] was given.
    pub fn of(&mut self, set: SetId, from: &Sets, to: &mut Sets) -> SetId {
        *self.copies.entry(set).or_insert_with(|| {
            let copy = from.copy_into(set, to);
            if set.is_unknown() { to.union(copy, self.unknown) } else { copy }
        })
    }
}
