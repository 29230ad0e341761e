//! Interned [`Offsets`], with memoised joins and sums.

use crate::ir::Offsets;
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

/// Interned [`Offsets`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OffsetsId(u32);
entity_impl!(OffsetsId);

impl OffsetsId {
    /// [`Offsets::ZERO`].
    pub const ZERO: OffsetsId = OffsetsId(0);
    /// [`Offsets::ANY`].
    pub const ANY: OffsetsId = OffsetsId(1);
}

#[derive(Clone)]
pub(super) struct OffsetTable {
    pub values: PrimaryMap<OffsetsId, Offsets>,
    ids: FxHashMap<Offsets, OffsetsId>,
    joins: FxHashMap<(OffsetsId, OffsetsId), OffsetsId>,
    sums: FxHashMap<(OffsetsId, OffsetsId), OffsetsId>,
}

impl OffsetTable {
    pub fn new() -> Self {
        let mut table = OffsetTable {
            values: PrimaryMap::new(),
            ids: FxHashMap::default(),
            joins: FxHashMap::default(),
            sums: FxHashMap::default(),
        };
        table.intern(Offsets::ZERO);
        table.intern(Offsets::ANY);
        table
    }

    pub fn intern(&mut self, offsets: Offsets) -> OffsetsId {
        *self.ids.entry(offsets).or_insert_with(|| self.values.push(offsets))
    }

    #[inline]
    pub fn join(&mut self, a: OffsetsId, b: OffsetsId) -> OffsetsId {
        if a == b {
            return a;
        }
        if a == OffsetsId::ANY || b == OffsetsId::ANY {
            return OffsetsId::ANY;
        }
        self.joins.get(&(a, b)).copied().unwrap_or_else(|| {
            let joined = self.intern(self.values[a].join(self.values[b]));
            self.joins.insert((a, b), joined);
            joined
        })
    }

    #[inline]
    pub fn plus(&mut self, a: OffsetsId, b: OffsetsId) -> OffsetsId {
        if a == OffsetsId::ZERO {
            return b;
        }
        if a == OffsetsId::ANY || b == OffsetsId::ANY {
            return OffsetsId::ANY;
        }
        self.sums.get(&(a, b)).copied().unwrap_or_else(|| {
            let sum = self.intern(self.values[a].plus(self.values[b]));
            self.sums.insert((a, b), sum);
            sum
        })
    }
}
