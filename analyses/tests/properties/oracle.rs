//! The checks that any points-to analysis can be put to.

use crate::harness::{Verdict, ensure};
use crate::interpreter::Trace;
use crate::naive::Set;
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Budget;
use pta_analyses::ir::{Op, Program, Var};
use pta_analyses::query::{Callees, PointsTo, Solution, may_alias};
use pta_analyses::sfs;

pub fn andersen_and_sfs(program: &Program) -> (Andersen, Solution) {
    let andersen = Andersen::solve(program, Budget::default());
    let sfs = sfs::solve(program, &andersen, Budget::default());
    (andersen, sfs)
}

pub fn answer(analysis: &mut dyn PointsTo, var: Var) -> Set {
    let set = analysis.points_to(var);
    let sets = analysis.sets();
    Set::of(sets, set).normalised(|object| sets.is_escaped(object))
}

/// Every target, alias and callee of `trace` is predicted.
pub fn covers(program: &Program, analysis: &mut dyn PointsTo, trace: &Trace) -> Verdict {
    for &(var, target) in &trace.targets {
        let set = analysis.points_to(var);
        let is_covered = target.map_or(set.is_unknown(), |(object, offset)| {
            analysis.sets().offsets_into(set, object).is_some_and(|offsets| offsets.contains(offset))
        });
        ensure(is_covered, || format!("{var} pointed to {target:?}, which is not in {:?}", answer(analysis, var)))?;
    }
    covers_aliases_and_callees(program, program, analysis, trace)
}

/// The part of [`covers`] that holds when `analysed` gives other names to the objects of the program that `ran`.
pub fn covers_aliases_and_callees(
    ran: &Program,
    analysed: &Program,
    analysis: &mut dyn PointsTo,
    trace: &Trace,
) -> Verdict {
    for &(a, b) in &trace.equal {
        let (of_a, of_b) = (analysis.points_to(a), analysis.points_to(b));
        ensure(may_alias(analysed, analysis.sets(), (of_a, 1), (of_b, 1)), || {
            format!("{a} and {b} were equal, but are {:?} and {:?}", answer(analysis, a), answer(analysis, b))
        })?;
    }
    for &(at, callee) in &trace.callees {
        let Op::Call(call) = &ran.statement(at).op else { unreachable!("only calls have callees") };
        let callees = Callees::of(analysed, analysis, call);
        let has_escaped =
            analysed.objects.iter().any(|(id, it)| it.function() == callee && analysis.sets().is_escaped(id));
        let is_named = callee.is_some_and(|callee| callees.functions.contains(&callee));
        let is_covered = is_named || (callees.outside && (callee.is_none() || has_escaped));
        ensure(is_covered, || format!("{at:?} called {callee:?}, which is not in {callees:?}"))?;
    }
    Ok(())
}

/// Each variable has just the set that `expected` gives it.
pub fn equals(program: &Program, analysis: &mut dyn PointsTo, mut expected: impl FnMut(Var) -> Set) -> Verdict {
    program.vars().try_for_each(|var| {
        let found = answer(analysis, var);
        let expected = expected(var).normalised(|object| analysis.sets().is_escaped(object));
        ensure(found == expected, || format!("{var} is {found:?}, and should be {expected:?}"))
    })
}

/// No set of `finer` holds more than that of `coarser`.
pub fn within(program: &Program, finer: &mut dyn PointsTo, coarser: &mut dyn PointsTo) -> Verdict {
    program.vars().try_for_each(|var| {
        let (inner, outer) = (answer(finer, var), answer(coarser, var));
        let mut both = outer.clone();
        both.absorb(&inner);
        let both = both.normalised(|object| coarser.sets().is_escaped(object));
        ensure(both == outer, || format!("{var} is {inner:?}, which is not within {outer:?}"))
    })
}
