//! What one analysis says about accesses, once their pointers are traced to variables.

use crate::host::Access;
use pta_analyses::effects::Summaries;
use pta_analyses::ir::{Extent, Offsets, Program, Var};
use pta_analyses::query::{PointsTo, may_alias};
use pta_analyses::sets::SetId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Answers about sets of more members than this are remembered.
const MAX_UNCACHED_MEMBERS: usize = 8;

/// The variables that a pointer is based on, each with the distance from it.
pub(super) type Bases = SmallVec<[(Var, Offsets); 1]>;

pub(super) struct Provider {
    pub points_to: Box<dyn PointsTo>,
    pub summaries: Summaries,
    overlaps: FxHashMap<[(SetId, u64); 2], bool>,
}

impl Provider {
    pub fn new(points_to: Box<dyn PointsTo>, summaries: Summaries) -> Self {
        Provider { points_to, summaries, overlaps: FxHashMap::default() }
    }

    /// The set and size of an access. The set is empty if that of any base is.
    pub fn bytes(&mut self, bases: &Bases, access: &Access) -> (SetId, u64) {
        let mut all = SetId::EMPTY;
        for &(var, by) in bases {
            let mut set = self.points_to.points_to(var);
            if set == SetId::EMPTY {
                return (set, 0);
            }
            let (sets, by) = (self.points_to.sets(), if access.may_be_before { Offsets::ANY } else { by });
            if by != Offsets::ZERO {
                let by = sets.intern_offsets(by);
                set = sets.shift(set, by);
            }
            all = sets.union(all, set);
        }
        (all, access.size.min(Extent::UNBOUNDED))
    }

    /// LLVM asks about one invocation. Inlining, which would make one of two, voids the facts.
    pub fn may_meet(&mut self, first: &Bases, second: &Bases) -> bool {
        first.iter().any(|a| second.iter().any(|b| self.points_to.may_meet(a.0, b.0)))
    }

    pub fn overlap(&mut self, program: &Program, pair: [(SetId, u64); 2]) -> bool {
        let sets = &*self.points_to.sets();
        let compute = || may_alias(program, sets, pair[0], pair[1]);
        if pair.iter().all(|access| sets.members(access.0).len() <= MAX_UNCACHED_MEMBERS) {
            return compute();
        }
        *self.overlaps.entry(pair).or_insert_with(compute)
    }
}
