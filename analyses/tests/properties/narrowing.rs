//! The analyses that refine Andersen's, where they must cut their sets down to its.

use crate::examples::{main, with_globals};
use crate::harness::{ensure, for_all, for_programs};
use crate::interpreter::observe;
use crate::oracle::{andersen_and_sfs, answer, covers, equals, within};
use crate::teadsa::covers_live_runs;
use proptest::prelude::*;
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Budget;
use pta_analyses::ir::{AccessTypes, ObjectId, Offsets, Program, Var};
use pta_analyses::lfcpa::{self, Lfcpa};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::Sets;
use pta_analyses::supa::{self, Supa};
use pta_analyses::teadsa::{self, Refinements, TeaDsa};
use pta_analyses::workers::Workers;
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

fn teadsa_within(program: &Program, bound: Option<Rc<Andersen>>) -> TeaDsa {
    let (program, types) = (Rc::new(program.clone()), AccessTypes::default());
    teadsa::solve_within(&program, bound, &types, Refinements::default(), Budget::default(), &Workers::new(1))
        .expect("the program is small")
}

#[test]
fn teadsa_within_andersen_covers_every_run_and_names_nothing_that_andersen_lacks() {
    for_programs(200, |program| {
        let andersen = Rc::new(Andersen::solve(program, Budget::default()));
        let mut teadsa = teadsa_within(program, Some(andersen.clone()));
        covers_live_runs(program, &mut teadsa)?;
        program.vars().filter(|&var| var != Var::EXPOSED).try_for_each(|var| {
            let (set, bound) = (teadsa.points_to(var), andersen.solution.of(var));
            let is_possible = |(object, _)| andersen.solution.sets.offsets_into(bound, object).is_some();
            ensure(teadsa.sets().targets(set).all(is_possible), || format!("{var} has more than in Andersen"))
        })
    });
}

#[test]
fn in_a_closed_world_every_analysis_covers_every_run() {
    for_programs(200, |program| {
        let mut closed = program.clone();
        closed.tables_mut().is_closed = true;
        let (trace, (mut andersen, _)) = (observe(&closed), andersen_and_sfs(&closed));
        for mut analysis in refinements(&closed) {
            covers(&closed, &mut *analysis, &trace)?;
            within(&closed, &mut *analysis, &mut andersen.solution)?;
        }
        covers_live_runs(&closed, &mut teadsa_within(&closed, None))
    });
}

#[test]
fn in_a_closed_world_a_pointer_from_a_number_is_not_unknown() {
    let (mut program, [a, b, _]) = with_globals();
    program.tables_mut().is_closed = true;
    let [loaded] = main(&mut program, |it| {
        it.store(a, b, 8);
        it.expose(a);
        [it.load(Var::EXPOSED, 8)]
    });
    let teadsa: Box<dyn PointsTo> = Box::new(teadsa_within(&program, None));
    for mut analysis in refinements(&program).into_iter().chain([teadsa]) {
        let set = analysis.points_to(loaded);
        assert!(!set.is_unknown());
        assert_eq!(analysis.sets().members(set).len(), 1);
    }
}
