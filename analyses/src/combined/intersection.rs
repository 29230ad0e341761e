//! The intersection of two analyses' answers, which may disagree on what has escaped.
//!
//! "Unknown" stands for the escaped objects of its own table. Invariant: in the result, an object has escaped only if it
//! has in both, and an unknown set of either side first names the objects that it then no longer stands for.

use crate::ir::{ObjectId, Offsets, Program, Var};
use crate::query::{PointsTo, Solution};
use crate::sets::{SetId, Sets};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

/// `known`, with the sets of `vars` cut down to those of `other`.
pub(super) fn intersect(
    program: &Program,
    known: &Solution,
    other: &mut dyn PointsTo,
    vars: impl IntoIterator<Item = Var>,
) -> Solution {
    let mut sets = Sets::new(program.objects.len());
    for object in program.objects.keys() {
        if known.sets.is_escaped(object) && other.sets().is_escaped(object) {
            sets.mark_escaped(object);
        }
    }
    let mut from_known = Translation::new(program, &known.sets, &mut sets);
    let mut by_var: Vec<_> = program.vars().map(|var| from_known.of(known.of(var), &known.sets, &mut sets)).collect();
    let mut from_other = Translation::new(program, other.sets(), &mut sets);
    for var in vars {
        let bound = by_var[var.index()];
        if bound != SetId::EMPTY {
            let set = other.points_to(var);
            let set = from_other.of(set, other.sets(), &mut sets);
            by_var[var.index()] = sets.intersect(set, bound);
        }
    }
    let mut solution = Solution::new(sets, by_var, known.steps);
    solution.degraded = known.degraded;
    solution
}

/// Copies sets into a table in which fewer objects may have escaped.
struct Translation {
    /// What "unknown" becomes.
    unknown: SetId,
    copies: FxHashMap<SetId, SetId>,
}

impl Translation {
    fn new(program: &Program, from: &Sets, to: &mut Sets) -> Self {
        let is_private_now = |&object: &ObjectId| from.is_escaped(object) && !to.is_escaped(object);
        let private: Vec<_> = program.objects.keys().filter(is_private_now).collect();
        let unknown = to.collect(private.into_iter().map(|object| (object, Offsets::ANY)), true);
        Translation { unknown, copies: FxHashMap::default() }
    }

    fn of(&mut self, set: SetId, from: &Sets, to: &mut Sets) -> SetId {
        *self.copies.entry(set).or_insert_with(|| {
            let copy = from.copy_into(set, to);
            if set.is_unknown() { to.union(copy, self.unknown) } else { copy }
        })
    }
}
