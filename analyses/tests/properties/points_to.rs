//! Andersen and SFS against the interpreter, the naive solvers, each other and their budgets.

use crate::dense;
use crate::harness::{ensure, for_programs};
use crate::interpreter::observe;
use crate::naive::NaiveAndersen;
use crate::oracle::{andersen_and_sfs, answer, covers, covers_aliases_and_callees, equals, within};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::{Budget, Exhausted};
use pta_analyses::ir::specialise_returns;
use pta_analyses::sfs;

#[test]
fn andersen_and_sfs_cover_every_run() {
    for_programs(1500, |program| {
        let (trace, (mut andersen, mut sfs)) = (observe(program), andersen_and_sfs(program));
        covers(program, &mut andersen.solution, &trace).map_err(|it| format!("Andersen: {it}"))?;
        covers(program, &mut sfs, &trace).map_err(|it| format!("SFS: {it}"))
    });
}

#[test]
fn specialised_returns_keep_aliases_and_callees() {
    for_programs(800, |program| {
        let mut specialised = program.clone();
        specialise_returns(&mut specialised);
        let (trace, (mut andersen, mut sfs)) = (observe(program), andersen_and_sfs(&specialised));
        covers_aliases_and_callees(program, &specialised, &mut andersen.solution, &trace)
            .map_err(|it| format!("Andersen: {it}"))?;
        covers_aliases_and_callees(program, &specialised, &mut sfs, &trace).map_err(|it| format!("SFS: {it}"))
    });
}

#[test]
fn andersen_equals_the_naive_solver() {
    for_programs(1000, |program| {
        let (mut tuned, naive) = (Andersen::solve(program, Budget::default()).solution, NaiveAndersen::solve(program));
        let escaped: Vec<_> = program.objects.keys().filter(|&object| tuned.sets.is_escaped(object)).collect();
        ensure(escaped.iter().eq(&naive.escaped), || format!("{escaped:?} escaped, not {:?}", naive.escaped))?;
        equals(program, &mut tuned, |var| naive.values.of(var))
    });
}

#[test]
fn sfs_equals_the_dense_solver() {
    for_programs(300, |program| {
        let (andersen, mut sfs) = andersen_and_sfs(program);
        let dense = dense::solve(program, &andersen);
        equals(program, &mut sfs, |var| dense[var.as_u32() as usize].clone())
    });
}

#[test]
fn sfs_is_within_andersen() {
    for_programs(1000, |program| {
        let (mut andersen, mut sfs) = andersen_and_sfs(program);
        within(program, &mut sfs, &mut andersen.solution)
    });
}

#[test]
fn a_spent_budget_gives_the_next_coarser_answer_and_says_so() {
    for_programs(150, |program| {
        let (trace, (mut andersen, sfs)) = (observe(program), andersen_and_sfs(program));
        let short_of = |steps: u64| {
            [
                (Budget { steps: 0, ..Budget::default() }, Some(Exhausted::Steps)),
                (Budget { steps: steps / 2, ..Budget::default() }, Some(Exhausted::Steps)),
                (Budget { bytes: 0, ..Budget::default() }, Some(Exhausted::Memory)),
            ]
        };
        let says = |found, cause| ensure(found == cause, || format!("degraded is {found:?}, not {cause:?}"));
        for (budget, cause) in short_of(andersen.solution.steps) {
            let starved = Andersen::solve(program, budget);
            for mut solution in [sfs::solve(program, &starved, Budget::default()), starved.solution] {
                says(solution.degraded, cause)?;
                covers(program, &mut solution, &trace)?;
            }
        }
        for (budget, cause) in short_of(sfs.steps) {
            let mut starved = sfs::solve(program, &andersen, budget);
            says(starved.degraded, cause)?;
            equals(program, &mut starved, |var| answer(&mut andersen.solution, var))?;
        }
        says(andersen.solution.degraded.or(sfs.degraded), None)
    });
}

#[test]
fn results_repeat_exactly() {
    for_programs(200, |program| {
        let run = || {
            let mut program = program.clone();
            specialise_returns(&mut program);
            let (andersen, sfs) = andersen_and_sfs(&program);
            let results = [andersen.solution, sfs].map(|mut solution| {
                let sets: Vec<_> = program.vars().map(|var| (solution.of(var), answer(&mut solution, var))).collect();
                (solution.steps, sets)
            });
            (format!("{program:?}"), results)
        };
        ensure(run() == run(), || "two runs differ".into())
    });
}
