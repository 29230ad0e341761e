//! The intersection of two analyses' answers, which may disagree on what has escaped.
//!
//! "Unknown" stands for the escaped objects of its own table. Invariant: in the result, an object has escaped only if it
//! has in both, and an unknown set of either side first names the objects that it then no longer stands for.

use crate::ir::{Program, Var};
use crate::query::{PointsTo, Solution};
use crate::sets::{SetId, Sets, Translation};
use cranelift_entity::EntityRef;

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
    let mut from_known = Translation::new(&known.sets, &mut sets);
    let mut by_var: Vec<_> = program.vars().map(|var| from_known.of(known.of(var), &known.sets, &mut sets)).collect();
    let mut from_other = Translation::new(other.sets(), &mut sets);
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
