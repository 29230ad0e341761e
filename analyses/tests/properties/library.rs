//! The analyses against the interpreter, on programs with a library's cells and callbacks, typed calls, pools and fields.

use crate::effects::summaries_cover;
use crate::generator::library::{with_fields, with_library, with_pool};
use crate::harness::{Verdict, for_programs};
use crate::interpreter::observe;
use crate::narrowing::refinements;
use crate::oracle::{andersen_and_sfs, covers, covers_aliases_and_callees};
use crate::teadsa::{TEADSA, observe_live, untyped};
use pta_analyses::budget::Budget;
use pta_analyses::ir::Program;
use pta_analyses::pools::separate_blocks;
use pta_analyses::query::PointsTo;
use pta_analyses::selfs::{Selfs, Settings, Strategy};

/// It stays the same while a failing program is cut down.
fn seed_of(program: &Program) -> u64 {
    program.var_count() as u64
}

/// Puts each analysis but TeaDSA to `check`.
pub fn for_analyses(program: &Program, check: impl Fn(&mut dyn PointsTo) -> Verdict) -> Verdict {
    let (mut andersen, _) = andersen_and_sfs(program);
    let settings = Settings { strategy: Strategy::Unify, focus: None };
    let mut selfs = Selfs::solve(program, &andersen, settings, Budget::default());
    check(&mut andersen.solution).map_err(|it| format!("Andersen: {it}"))?;
    check(&mut selfs).map_err(|it| format!("SELFS: {it}"))?;
    let mut others = ["SFS", "SUPA", "L-FCPA"].into_iter().zip(refinements(program));
    others.try_for_each(|(name, mut analysis)| check(&mut *analysis).map_err(|it| format!("{name}: {it}")))
}

#[test]
fn every_analysis_covers_runs_with_a_library() {
    for_programs(200, |program| {
        let program = &with_library(program, seed_of(program));
        let (trace, (andersen, mut sfs)) = (observe(program), andersen_and_sfs(program));
        for_analyses(program, |analysis| covers(program, analysis, &trace))?;
        summaries_cover(program, &andersen, &mut sfs, &trace)?;
        covers(program, &mut untyped(program, TEADSA), &observe_live(program)).map_err(|it| format!("TeaDSA: {it}"))
    });
}

#[test]
fn the_blocks_of_a_pool_keep_aliases_and_callees() {
    for_programs(150, |program| {
        let (ran, calls) = with_pool(program, seed_of(program));
        let mut separated = ran.clone();
        separate_blocks(&mut separated, &calls);
        let trace = observe(&ran);
        for_analyses(&separated, |analysis| covers_aliases_and_callees(&ran, &separated, analysis, &trace))?;
        covers_aliases_and_callees(&ran, &separated, &mut untyped(&separated, TEADSA), &observe_live(&ran))
            .map_err(|it| format!("TeaDSA: {it}"))
    });
}

#[test]
fn fields_cover_the_runs_that_keep_to_them() {
    for_programs(150, |program| {
        let (trace, (andersen, _)) = (observe(program), andersen_and_sfs(program));
        let program = &with_fields(program, &trace, |load| andersen.solution.of(load).is_unknown());
        for_analyses(program, |analysis| covers(program, analysis, &trace))
    });
}
