//! SELFS against SFS, Andersen and the interpreter, and on the paper's examples.

use crate::examples::{function, main, with_globals};
use crate::generator::generate;
use crate::harness::{LARGEST_SIZE, ensure, for_programs};
use crate::interpreter::observe;
use crate::oracle::{andersen_and_sfs, answer, covers, equals, within};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::{Budget, Exhausted};
use pta_analyses::ir::{Builder, Call, Callee, FuncId, Object, ObjectKind, Op, Point, Program, Site, Var};
use pta_analyses::query::PointsTo;
use pta_analyses::selfs::{Selfs, Settings, Strategy};

fn solve(program: &Program, strategy: Strategy, focus: Option<&[FuncId]>) -> Selfs {
    let andersen = Andersen::solve(program, Budget::default());
    Selfs::solve(program, &andersen, Settings { strategy, focus }, Budget::default())
}

fn statistic(selfs: &Selfs, name: &str) -> f64 {
    selfs.statistics().into_iter().find(|it| it.0 == name).expect("SELFS reports it").1
}

#[test]
fn unified_and_single_statements_equal_sfs() {
    for_programs(800, |program| {
        let (andersen, mut sfs) = andersen_and_sfs(program);
        [Strategy::Unify, Strategy::Statement].into_iter().try_for_each(|strategy| {
            let mut selfs = Selfs::solve(program, &andersen, Settings { strategy, focus: None }, Budget::default());
            equals(program, &mut selfs, |var| answer(&mut sfs, var))
        })
    });
}

/// Theorems 1 and 2.
#[test]
fn any_partition_covers_every_run_and_lies_between_sfs_and_andersen() {
    let scattered = |at: Point, _| Some((at.index + 3 * at.block.as_u32()) % 7).filter(|&region| region < 4);
    let by_function = |at: Point, _| Some(at.function.as_u32());
    for_programs(150, |program| {
        let (trace, (mut andersen, mut sfs)) = (observe(program), andersen_and_sfs(program));
        let custom = [Strategy::Custom(&scattered), Strategy::Custom(&by_function)];
        [Strategy::Unify, Strategy::One, Strategy::Strong].into_iter().chain(custom).try_for_each(|strategy| {
            let mut selfs = Selfs::solve(program, &andersen, Settings { strategy, focus: None }, Budget::default());
            covers(program, &mut selfs, &trace)?;
            within(program, &mut sfs, &mut selfs)?;
            within(program, &mut selfs, &mut andersen.solution)
        })
    });
}

#[test]
fn unifying_changes_nothing_under_a_focus_either() {
    for_programs(200, |program| {
        let focus: Vec<_> = program.functions.keys().step_by(2).collect();
        let [mut unified, mut apart] =
            [Strategy::Unify, Strategy::Statement].map(|it| solve(program, it, Some(&focus)));
        equals(program, &mut unified, |var| answer(&mut apart, var))?;
        within(program, &mut andersen_and_sfs(program).1, &mut unified)
    });
}

#[test]
fn generated_programs_unify_offline_and_online_and_lose_edges() {
    let programs: Vec<_> = (0..100).map(|seed| generate(seed as u64, 1 + seed % LARGEST_SIZE)).collect();
    let [unified, apart] = [Strategy::Unify, Strategy::Statement]
        .map(|strategy| programs.iter().map(|program| solve(program, strategy, None)).collect::<Vec<_>>());
    let having = |name| unified.iter().filter(|it| statistic(it, name) > 0.0).count();
    assert!(having("offline_unifications") > 80, "{}", having("offline_unifications"));
    assert!(having("online_unifications") > 2, "{}", having("online_unifications"));
    let edges = |all: &[Selfs]| all.iter().map(|it| statistic(it, "memory_edges")).sum::<f64>();
    assert!(edges(&unified) < edges(&apart));
    assert!(apart.iter().all(|it| statistic(it, "max_region_size") <= 1.0));
}

#[test]
fn regions_repeat_exactly_and_a_spent_budget_gives_andersens_answer() {
    for_programs(60, |program| {
        let [first, second] = [(); 2].map(|()| solve(program, Strategy::Unify, None));
        ensure(first.regions() == second.regions(), || "two runs differ".into())?;
        let mut andersen = Andersen::solve(program, Budget::default());
        let steps = Budget { steps: first.solution.steps / 2, ..Budget::default() };
        for (budget, cause) in
            [(steps, Exhausted::Steps), (Budget { bytes: 0, ..Budget::default() }, Exhausted::Memory)]
        {
            let mut starved = Selfs::solve(program, &andersen, Settings::default(), budget);
            ensure(starved.degraded() == Some(cause), || format!("degraded is {:?}", starved.degraded()))?;
            equals(program, &mut starved, |var| answer(&mut andersen.solution, var))?;
        }
        Ok(())
    });
}

/// A program whose first objects are the globals `x`, `y`, `z`, `m` and `n`, and their addresses.
fn with_five_globals() -> (Program, [Var; 5]) {
    let (mut program, [x, y, z]) = with_globals();
    let global = Object { kind: ObjectKind::Global, size: Some(8), site: Site::default() };
    let [m, n] = [(); 2].map(|()| program.add_static(global.clone()).1);
    (program, [x, y, z, m, n])
}

/// Makes what follows statement `ℓ<number>`.
fn at<'b, 'p>(builder: &'b mut Builder<'p>, number: u32) -> &'b mut Builder<'p> {
    builder.site = Site::from_u32(number);
    builder
}

/// Lets what `body` appends be skipped.
fn perhaps<T>(builder: &mut Builder, body: impl FnOnce(&mut Builder) -> T) -> T {
    let after = builder.new_block();
    builder.branch(after);
    builder.fall_through();
    let result = body(builder);
    builder.branch(after);
    builder.block = after;
    result
}

fn targets(selfs: &mut Selfs, var: Var) -> String {
    answer(selfs, var).targets.keys().map(|object| ['x', 'y', 'z', 'm', 'n'][object.as_u32() as usize]).collect()
}

/// As in `W12 S3`: each region's type, and the numbers of its statements.
fn regions(program: &Program, selfs: &Selfs) -> String {
    let regions = selfs.regions().iter().map(|region| {
        let mut numbers: Vec<_> = region.statements.iter().map(|&at| program.statement(at).site.as_u32()).collect();
        numbers.sort_unstable();
        (numbers.iter().map(u32::to_string).collect::<String>(), format!("{:?}", region.kind).remove(0))
    });
    let mut regions: Vec<_> = regions.collect();
    regions.sort_unstable();
    regions.iter().map(|(numbers, kind)| format!("{kind}{numbers}")).collect::<Vec<_>>().join(" ")
}

/// The program of Figures 2 and 3, in which `p` points to `m` and `n`, and `q` to `m`. It returns `[v, w, u]`.
/// ```text
/// ℓ1: *p = &x;  ℓ2: v = *p;  if (...) { ℓ3: *q = &y;  [ℓ5: w = *q;] }  ℓ4: *p = &z;  [ℓ6: u = *p;]
/// ```
fn figure_2(has_l5: bool, has_l6: bool) -> (Program, [Var; 3]) {
    let (mut program, [x, y, z, m, n]) = with_five_globals();
    let loaded = main(&mut program, |it| {
        let (p, q) = (it.merge([m, n]), m);
        at(it, 1).store(p, x, 8);
        let v = at(it, 2).load(p, 8);
        let w = perhaps(it, |it| {
            at(it, 3).store(q, y, 8);
            if has_l5 { at(it, 5).load(q, 8) } else { Var::NULL }
        });
        at(it, 4).store(p, z, 8);
        [v, w, if has_l6 { at(it, 6).load(p, 8) } else { Var::NULL }]
    });
    (program, loaded)
}

#[test]
fn figure_2_unifies_into_the_two_regions_of_figure_3() {
    let (program, [v, ..]) = figure_2(false, false);
    assert_eq!(regions(&program, &solve(&program, Strategy::Statement, None)), "W1 L2 S3 W4");
    let mut selfs = solve(&program, Strategy::Unify, None);
    assert_eq!((regions(&program, &selfs), targets(&mut selfs, v)), ("W12 W34".into(), "x".into()));
    assert_eq!(targets(&mut solve(&program, Strategy::One, None), v), "xyz");
}

/// Example 2, with loads that show what the second region holds.
#[test]
fn the_regions_of_figure_3_are_ordered_but_their_statements_are_not() {
    let (program, [v, w, u]) = figure_2(true, true);
    let figure_3 = |at: Point, _| [1, 1, 2, 2].get(program.statement(at).site.as_u32() as usize - 1).copied();
    let mut selfs = solve(&program, Strategy::Custom(&figure_3), None);
    assert_eq!(regions(&program, &selfs), "W12 W34 L5 L6");
    assert_eq!([v, w, u].map(|var| targets(&mut selfs, var)), ["x", "xyz", "xyz"]);
}

#[test]
fn example_3_keeps_the_strong_update_apart_once_a_load_sees_it() {
    let (program, [v, w, _]) = figure_2(true, false);
    let mut selfs = solve(&program, Strategy::Unify, None);
    assert_eq!(regions(&program, &selfs), "W12 S3 W4 L5");
    assert_eq!([v, w].map(|var| targets(&mut selfs, var)), ["x", "y"]);
}

#[test]
fn a_strong_update_that_a_branch_skips_unifies_with_the_store_after_it() {
    let (program, [v, _, u]) = figure_2(false, true);
    let mut selfs = solve(&program, Strategy::Unify, None);
    assert_eq!(regions(&program, &selfs), "W12 W346");
    assert_eq!([v, u].map(|var| targets(&mut selfs, var)), ["x", "xyz"]);
    assert!(statistic(&selfs, "online_unifications") > 0.0);
}

/// As printed, Theorem 3 would unify any two of these loads.
#[test]
fn loads_unify_only_if_the_same_definitions_reach_them() {
    let (mut program, [x, y, z, m, _]) = with_five_globals();
    let loaded = main(&mut program, |it| {
        at(it, 1).store(m, z, 8);
        at(it, 2).store(m, x, 8);
        let [first, second] = [3, 4].map(|number| at(it, number).load(m, 8));
        at(it, 5).store(m, y, 8);
        [first, second, at(it, 6).load(m, 8)]
    });
    let mut selfs = solve(&program, Strategy::Unify, None);
    assert_eq!(regions(&program, &selfs), "S1 S2 L34 S5 L6");
    assert_eq!(loaded.map(|var| targets(&mut selfs, var)), ["x", "x", "y"]);
}

#[test]
fn a_chain_of_weak_updates_becomes_one_region_before_solving() {
    let (mut program, [x, y, z, ..]) = with_five_globals();
    let [loaded] = main(&mut program, |it| {
        let block = it.allocate(ObjectKind::Heap, Some(8));
        (0..300).for_each(|i| it.store(block, [x, y, z][i % 3], 8));
        [it.load(block, 8)]
    });
    let mut selfs = solve(&program, Strategy::Unify, None);
    assert_eq!(targets(&mut selfs, loaded), "xyz");
    assert_eq!(["w_regions", "offline_unifications"].map(|name| statistic(&selfs, name)), [1.0, 300.0]);
}

#[test]
fn each_strategy_and_a_focus_keep_their_own_share_of_order() {
    let (mut program, [x, y, z, m, n]) = with_five_globals();
    let overwrite = |it: &mut Builder, cell| {
        it.store(cell, x, 8);
        it.store(cell, y, 8);
        let loaded = it.load(cell, 8);
        it.store(cell, z, 8);
        loaded
    };
    let (callee, [in_callee]) = function(&mut program, |it| [overwrite(it, n)]);
    let [in_main, on_heap] = main(&mut program, |it| {
        let (args, results) = Default::default();
        it.push(Op::Call(Box::new(Call { callee: Callee::Direct(callee), args, results })));
        let block = it.allocate(ObjectKind::Heap, Some(8));
        [overwrite(it, m), overwrite(it, block)]
    });
    for (strategy, focus, expected) in [
        (Strategy::Unify, None, ["y", "y", "xy"]),
        (Strategy::Statement, None, ["y", "y", "xy"]),
        (Strategy::Strong, None, ["y", "y", "xyz"]),
        (Strategy::One, None, ["xyz", "xyz", "xyz"]),
        (Strategy::Unify, Some(&[callee][..]), ["y", "xyz", "xyz"]),
    ] {
        let mut selfs = solve(&program, strategy, focus);
        assert_eq!([in_callee, in_main, on_heap].map(|var| targets(&mut selfs, var)), expected);
    }
}
