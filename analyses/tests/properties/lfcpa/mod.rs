//! L-FCPA against the interpreter, FCPA, SFS and its budget.

mod figures;

use crate::harness::{Verdict, ensure, for_programs};
use crate::interpreter::{Trace, observe};
use crate::naive::Set;
use crate::oracle::{andersen_and_sfs, answer, covers, covers_aliases_and_callees, within};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::{Budget, Exhausted};
use pta_analyses::ir::{Extent, FuncId, Op, Point, Program, Var, specialise_returns};
use pta_analyses::lfcpa::{Lfcpa, Pointer, Scope, Settings, Targets, Use};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::SetId;
use std::cell::Cell;
use std::rc::Rc;

fn solve(program: &Program, settings: Settings) -> Lfcpa {
    Lfcpa::solve(&Rc::new(program.clone()), &Andersen::solve(program, Budget::default()).into(), settings)
}

/// Without liveness a few of even these programs have too many contexts, and fall back.
fn fcpa(program: &Program) -> Lfcpa {
    solve(program, Settings { liveness: false, budget: Budget { steps: 20_000_000, ..Budget::default() }, uses: &[] })
}

/// A use of every `stride`th variable.
fn uses(program: &Program, stride: usize) -> Vec<Use> {
    program.vars().step_by(stride).map(|var| Use { var, at: None }).collect()
}

fn plain(result: &mut Lfcpa, targets: Targets) -> (Set, bool) {
    let sets = result.sets();
    (Set::of(sets, targets.may).normalised(|object| sets.is_escaped(object)), targets.is_undefined)
}

fn includes(result: &mut Lfcpa, outer: &Set, inner: &Set) -> bool {
    let mut both = outer.clone();
    both.absorb(inner);
    both.normalised(|object| result.sets().is_escaped(object)) == *outer
}

fn covers_runs(program: &Program, result: &mut Lfcpa, trace: &Trace) -> Verdict {
    covers(program, result, trace)?;
    trace.equal.iter().try_for_each(|&(a, b)| {
        ensure(result.may_meet(a, b), || format!("{a} and {b} were equal, but are apart in every context"))
    })
}

#[test]
fn it_covers_every_run_whatever_is_used() {
    for_programs(300, |program| {
        let trace = observe(program);
        for stride in [1, 7, usize::MAX] {
            let mut result = solve(program, Settings { uses: &uses(program, stride), ..Settings::default() });
            ensure(result.degraded().is_none(), || "it fell back".into())?;
            covers_runs(program, &mut result, &trace).map_err(|it| format!("every {stride}th variable used: {it}"))?;
        }
        covers_runs(program, &mut fcpa(program), &trace).map_err(|it| format!("FCPA: {it}"))
    });
}

#[test]
fn it_covers_runs_with_specialised_returns() {
    for_programs(200, |program| {
        let mut specialised = program.clone();
        specialise_returns(&mut specialised);
        let mut result = solve(&specialised, Settings { uses: &uses(&specialised, 1), ..Settings::default() });
        covers_aliases_and_callees(program, &specialised, &mut result, &observe(program))
    });
}

/// Some call strings of at most three calls that start where outside code calls in, with the function of each.
fn call_strings(program: &Program, result: &Lfcpa) -> Vec<(Vec<Point>, FuncId)> {
    let contexts =
        program.functions.keys().flat_map(|it| result.contexts(it).iter().map(move |&context| (it, context)));
    let strings = contexts.map(|(function, context)| (result.call_string(context), function));
    strings.filter(|it| it.0.len() <= 3).take(12).collect()
}

#[test]
fn it_equals_fcpa_on_live_pointers() {
    let (compared, dead) = (Cell::new(0), Cell::new(0));
    for_programs(120, |program| {
        let (mut live, mut all) = (solve(program, Settings::default()), fcpa(program));
        if all.degraded().is_some() {
            return Ok(());
        }
        for (calls, function) in call_strings(program, &live) {
            let scope = Scope::Calls(&calls);
            // Where one call string has several contexts, a pointer may be live in only some of them.
            let is_one_context = live.contexts_in(function, scope).len() == 1;
            for (at, _) in program.statements().filter(|it| it.0.function == function) {
                let everything = all.live_at(at, scope);
                dead.set(dead.get() + everything.len());
                for (pointer, targets) in live.live_at(at, scope) {
                    // Without liveness, a cell without targets may not be listed.
                    let expected = everything.iter().find(|it| it.0 == pointer).map(|it| it.1);
                    let expected = expected.unwrap_or(Targets { may: SetId::EMPTY, ..targets });
                    let (found, expected) = (plain(&mut live, targets), plain(&mut all, expected));
                    let is_exact =
                        is_one_context && calls.first().is_none_or(|it| live.contexts(it.function).len() == 1);
                    let holds = if is_exact { found == expected } else { includes(&mut all, &expected.0, &found.0) };
                    ensure(holds, || format!("{pointer:?} is {found:?} at {at:?} after {calls:?}, not {expected:?}"))?;
                    compared.set(compared.get() + usize::from(is_exact));
                    dead.set(dead.get().saturating_sub(1));
                }
            }
        }
        program.ops().try_for_each(|op| match *op {
            Op::Store { address, .. } | Op::Load { dst: None, address, .. } => {
                let (found, expected) = (answer(&mut live, address), answer(&mut all, address));
                ensure(found == expected, || format!("{address} is {found:?}, not {expected:?}"))
            }
            _ => Ok(()),
        })
    });
    assert!(compared.get() > 10_000 && dead.get() > compared.get() / 2, "{compared:?} compared, {dead:?} dead");
}

/// So the answers for points cover runs as those for variables do.
#[test]
fn a_live_load_reads_what_its_point_says() {
    let compared = Cell::new(0);
    for_programs(300, |program| {
        let mut result = solve(program, Settings { uses: &uses(program, 3), ..Settings::default() });
        for (at, statement) in program.statements() {
            let Op::Load { dst: Some(dst), address, size } = statement.op else { continue };
            for scope in result.contexts(at.function).to_vec().into_iter().map(Scope::Context) {
                let Some(loaded) = result.variable(at.function, dst, scope).filter(|it| it.may != SetId::EMPTY) else {
                    continue;
                };
                let pointer = result.variable(at.function, address, scope).ok_or("the address is dead")?.may;
                let targets: Vec<_> = result.sets().targets(pointer).collect();
                let &[(object, starts)] = &*targets else { continue };
                let place = Pointer::Memory(object, Extent::new(starts, size));
                if let Some(held) = result.targets_at(at, scope, place).filter(|_| !pointer.is_unknown()) {
                    let (held, loaded) = (plain(&mut result, held).0, plain(&mut result, loaded).0);
                    let holds = held == loaded || starts.as_exact().is_none();
                    ensure(holds, || format!("{dst} is {loaded:?}, but {place:?} holds {held:?}"))?;
                    compared.set(compared.get() + 1);
                }
            }
        }
        Ok(())
    });
    assert!(compared.get() > 1000, "{compared:?} loads were compared");
}

#[test]
fn it_is_within_andersen_and_often_finer_than_sfs() {
    let finer = Cell::new(0);
    for_programs(300, |program| {
        let (mut andersen, mut sfs) = andersen_and_sfs(program);
        let mut result = solve(program, Settings { uses: &uses(program, 1), ..Settings::default() });
        let is_finer = |var: Var| {
            let (own, other) = (answer(&mut result, var), answer(&mut sfs, var));
            own != other && includes(&mut result, &other, &own)
        };
        finer.set(finer.get() + usize::from(program.vars().any(is_finer)));
        within(program, &mut result, &mut andersen.solution)
    });
    assert!(finer.get() > 60, "finer in {finer:?} programs");
}

#[test]
fn a_low_budget_merges_some_functions_and_stays_sound() {
    let (partial, whole) = (Cell::new(0), Cell::new(0));
    for_programs(120, |program| {
        let (uses, trace) = (uses(program, 2), observe(program));
        let steps = solve(program, Settings { uses: &uses, ..Settings::default() }).steps();
        let budgets = [0, steps / 2, steps, 2 * steps, 3 * steps].map(|steps| Budget { steps, ..Budget::default() });
        for budget in budgets.into_iter().chain([Budget { bytes: 0, ..Budget::default() }]) {
            let mut result = solve(program, Settings { budget, liveness: true, uses: &uses });
            let is_coarser = !result.is_solved() || !result.merged_functions().is_empty();
            let cause = if budget.bytes == 0 { Exhausted::Memory } else { Exhausted::Steps };
            ensure(result.degraded() == is_coarser.then_some(cause), || format!("it says {:?}", result.degraded()))?;
            covers_runs(program, &mut result, &trace).map_err(|it| format!("{budget:?}: {it}"))?;
            partial.set(partial.get() + usize::from(is_coarser && result.is_solved()));
            whole.set(whole.get() + usize::from(!result.is_solved()));
        }
        Ok(())
    });
    assert!(partial.get() > 50 && whole.get() > 50, "{partial:?} partial and {whole:?} whole fallbacks");
}

#[test]
fn results_repeat_exactly() {
    for_programs(50, |program| {
        let run = || {
            let mut result = solve(program, Settings::default());
            (result.statistics(), program.vars().map(|var| result.points_to(var)).collect::<Vec<_>>())
        };
        ensure(run() == run(), || "two runs differ".into())
    });
}
