//! The analyses that refine Andersen's, where they must cut their sets down to its.

use crate::harness::{ensure, for_all, for_programs};
use crate::interpreter::observe;
use crate::oracle::{andersen_and_sfs, answer, covers, equals, within};
use proptest::prelude::*;
use pta_analyses::ir::{ObjectId, Offsets, Program};
use pta_analyses::lfcpa::{self, Lfcpa};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::Sets;
use pta_analyses::supa::{self, Supa};
use std::rc::Rc;

const OBJECTS: u32 = 6;

fn targets() -> impl Strategy<Value = (Vec<(ObjectId, Offsets)>, bool)> {
    let target = (0..OBJECTS, 0..4_i64).prop_map(|(object, at)| (ObjectId::from_u32(object), Offsets::exact(8 * at)));
    (prop::collection::vec(target, 0..8), any::<bool>())
}

#[test]
fn an_intersection_holds_what_both_hold_lies_within_its_bound_and_grows() {
    for_all(3000, [targets(), targets(), targets()], |parts| {
        let mut sets = Sets::new(OBJECTS as usize);
        (0..2).for_each(|object| _ = sets.mark_escaped(ObjectId::from_u32(object)));
        let [set, more, bound] = parts.map(|(targets, unknown)| sets.collect(targets, unknown));
        let larger = sets.union(set, more);
        let [common, grown] = [set, larger].map(|set| sets.intersect(set, bound));
        for (object, at) in (0..OBJECTS).flat_map(|object| (0..4).map(move |at| (ObjectId::from_u32(object), 8 * at))) {
            let holds = |set| sets.offsets_into(set, object).is_some_and(|offsets| offsets.contains(at));
            ensure(!(holds(set) && holds(bound)) || holds(common), || format!("{object}+{at} is lost"))?;
            ensure(!holds(common) || sets.offsets_into(set, object).is_some(), || format!("{object} is new"))?;
        }
        ensure(common.is_unknown() == (set.is_unknown() && bound.is_unknown()), || "wrongly unknown".into())?;
        ensure(sets.includes(bound, common) && sets.includes(grown, common), || "out of order".into())
    });
}

/// SFS, SUPA and L-FCPA.
pub fn refinements(program: &Program) -> [Box<dyn PointsTo>; 3] {
    let (andersen, sfs) = andersen_and_sfs(program);
    let (program, andersen) = (Rc::new(program.clone()), Rc::new(andersen));
    let supa = Supa::new(program.clone(), andersen.clone(), supa::Settings::default());
    [Box::new(sfs), Box::new(supa), Box::new(Lfcpa::solve(&program, &andersen, lfcpa::Settings::default()))]
}

#[test]
fn cutting_a_variable_to_a_set_that_holds_it_changes_nothing() {
    for_programs(100, |program| {
        let mut narrowed = program.clone();
        let defined = program
            .functions
            .values()
            .flat_map(|function| function.inputs().chain(function.ops().flat_map(|op| op.defs()).copied()));
        narrowed.tables_mut().narrowed.extend(defined.step_by(2));
        let (trace, (mut andersen, mut sfs)) = (observe(program), andersen_and_sfs(program));
        let mut analyses = refinements(&narrowed);
        equals(program, &mut *analyses[0], |var| answer(&mut sfs, var))?;
        analyses.iter_mut().try_for_each(|analysis| {
            covers(program, &mut **analysis, &trace)?;
            within(program, &mut **analysis, &mut andersen.solution)
        })
    });
}
