//! SUPA on the paper's examples, and against SFS, the interpreter and its budgets.

use crate::examples::{address_of, call, function, main, with_globals};
use crate::harness::{ensure, for_programs};
use crate::interpreter::observe;
use crate::oracle::{andersen_and_sfs, answer, covers, covers_aliases_and_callees, equals, within};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::{Budget, Exhausted};
use pta_analyses::clients::uninit::{Checker, FrontEnd, Verdict};
use pta_analyses::ir::{Builder, Callee, ObjectKind, Op, Program, Site, Var, specialise_returns};
use pta_analyses::query::PointsTo;
use pta_analyses::supa::{Settings, Stage, Stages, Supa};
use std::cell::Cell;
use std::rc::Rc;

fn settings(stages: Stages, edges: u64) -> Settings {
    Settings { stages, edges, ..Settings::default() }
}

fn supa(program: &Program, settings: Settings) -> Supa {
    Supa::new(Rc::new(program.clone()), Andersen::solve(program, Budget::default()).into(), settings)
}

/// The numbers of the objects that `var` points to, and the stage that says so.
fn ask(supa: &mut Supa, var: Var) -> (Vec<u32>, Stage) {
    let answer = supa.query(var);
    assert!(!answer.set.is_unknown());
    (supa.sets().targets(answer.set).map(|(object, _)| object.as_u32()).collect(), answer.stage)
}

/// Locals, whose objects are numbered in this order.
fn locals<const N: usize>(it: &mut Builder) -> [Var; N] {
    [(); N].map(|()| it.allocate(ObjectKind::Stack { owner: it.function, repeated: false }, Some(8)))
}

/// Figure 3: a swap, and then two stores through what it left in `a`. Each store's site is its line.
fn figure_3() -> (Program, Var) {
    let mut program = Program::default();
    let [z] = main(&mut program, |it| {
        let [p, q, x, y, w, v] = locals(it);
        let store = |it: &mut Builder, line, address, value| {
            it.site = Site::from_u32(line);
            it.store(address, value, 8);
        };
        store(it, 5, p, x);
        store(it, 6, q, y);
        let (t1, t2) = (it.load(p, 8), it.load(q, 8));
        store(it, 9, p, t2);
        store(it, 10, q, t1);
        let t3 = it.load(p, 8);
        store(it, 14, t3, w);
        store(it, 15, t3, v);
        [it.load(t3, 8)]
    });
    (program, z)
}

#[test]
fn example_1_takes_three_strong_updates() {
    let ((program, z), i) = (figure_3(), 5);
    for (stages, stage) in [(Stages::Flow, Stage::Flow), (Stages::Both, Stage::FlowAndContext)] {
        let mut supa = supa(&program, settings(stages, 10_000));
        assert_eq!(supa.strong_updates(), []);
        assert_eq!(ask(&mut supa, z), (vec![i], stage));
        let lines: Vec<_> = supa.strong_updates().iter().map(|&at| program.statement(at).site.as_u32()).collect();
        assert_eq!(lines, [6, 9, 15]);
        assert_eq!(supa.degraded(), None);
    }
}

#[test]
fn example_1_falls_back_under_a_budget_of_three() {
    let ((program, z), u, i) = (figure_3(), 4, 5);
    let mut supa = supa(&program, settings(Stages::Both, 3));
    assert_eq!(ask(&mut supa, z), (vec![u, i], Stage::Andersen));
    assert_eq!(supa.degraded(), Some(Exhausted::Steps));
    assert_eq!(supa.query_within(z, 100).stage, Stage::FlowAndContext);
    assert_eq!(ask(&mut supa, z), (vec![i], Stage::FlowAndContext));
    assert_eq!(supa.degraded(), None);
}

#[test]
fn example_2_keeps_a_strong_update_behind_a_weak_one() {
    let mut program = Program::default();
    let [z] = main(&mut program, |it| {
        let [a, b, c, d, e] = locals(it);
        it.store(a, b, 8);
        it.store(a, c, 8);
        let either = it.merge([a, e]);
        it.store(either, d, 8);
        [it.load(a, 8)]
    });
    assert_eq!(ask(&mut supa(&program, settings(Stages::Flow, 0)), z), (vec![1, 2, 3], Stage::Andersen));
    assert_eq!(ask(&mut supa(&program, settings(Stages::Flow, 100)), z), (vec![2, 3], Stage::Flow));
}

#[test]
fn example_3_goes_round_a_cycle_until_nothing_is_new() {
    let mut program = Program::default();
    let [z] = main(&mut program, |it| {
        let ([a, b, dead], entry, z) = (locals(it), it.block, it.program.new_var());
        it.store(b, dead, 8);
        it.store(b, a, 8);
        let (head, x) = (it.fall_through(), it.program.new_var());
        it.push(Op::Phi { dst: z, incoming: vec![(entry, b), (head, x)] });
        it.push(Op::Load { dst: Some(x), address: z, size: 8 });
        it.branch(head);
        it.fall_through();
        [z]
    });
    assert_eq!(ask(&mut supa(&program, settings(Stages::Flow, 100)), z), (vec![0, 1], Stage::Flow));
}

#[test]
fn the_call_graph_is_refined() {
    let (mut program, [a, b, g]) = with_globals();
    let [first, second] = [a, b].map(|result| {
        let (id, _) = function(&mut program, |_| [result]);
        address_of(&mut program, id)
    });
    let [result] = main(&mut program, |it| {
        it.store(g, first, 8);
        it.store(g, second, 8);
        let pointer = it.load(g, 8);
        [call(it, Callee::Indirect(pointer), &[])]
    });
    assert_eq!(ask(&mut supa(&program, settings(Stages::Flow, 0)), result).0, [0, 1]);
    assert_eq!(ask(&mut supa(&program, settings(Stages::Flow, 100)), result).0, [1]);
}

/// Two blocks from one function. The first is given `a` and then `b`, and the second `g`.
fn two_blocks(in_a_loop: bool) -> (Program, Var) {
    let (mut program, [a, b, g]) = with_globals();
    let (make, _) = function(&mut program, |it| [it.allocate(ObjectKind::Heap, Some(8))]);
    let [loaded] = main(&mut program, |it| {
        let head = it.fall_through();
        let [first, second] = [(); 2].map(|()| call(it, Callee::Direct(make), &[]));
        it.store(first, a, 8);
        it.store(first, b, 8);
        it.store(second, g, 8);
        let loaded = it.load(first, 8);
        in_a_loop.then(|| it.branch(head));
        [loaded]
    });
    (program, loaded)
}

#[test]
fn a_heap_block_is_replaced_only_in_a_concrete_context() {
    let targets = |in_a_loop, stages, depth| {
        let (program, loaded) = two_blocks(in_a_loop);
        ask(&mut supa(&program, Settings { stages, depth, ..Settings::default() }), loaded).0
    };
    assert_eq!(targets(false, Stages::Both, 3), [1]);
    assert_eq!(targets(true, Stages::Both, 3), [0, 1]);
    assert_eq!(targets(false, Stages::Both, 0), [0, 1, 2]);
    assert_eq!(targets(false, Stages::Flow, 3), [0, 1, 2]);
}

fn edges_followed(supa: &Supa) -> f64 {
    supa.statistics().into_iter().find(|it| it.0 == "edges").expect("edges are counted").1
}

#[test]
fn later_queries_reuse_both_answers_and_failures() {
    let (mut program, [a, b, g]) = with_globals();
    let [early, late] = main(&mut program, |it| {
        it.store(g, b, 8);
        let mut value = a;
        for _ in 0..50 {
            it.store(g, value, 8);
            value = it.load(g, 8);
        }
        it.store(g, value, 8);
        [value, it.load(g, 8)]
    });
    for (edges, first, targets) in [(1000, Stage::Flow, vec![0]), (20, Stage::Andersen, vec![0, 1])] {
        let mut supa = supa(&program, settings(Stages::Flow, edges));
        assert_eq!(ask(&mut supa, early), (targets.clone(), first));
        let before = edges_followed(&supa);
        assert_eq!(ask(&mut supa, late), (targets, Stage::Flow));
        assert!(edges_followed(&supa) - before < 8.0);
    }
}

#[test]
fn the_flow_sensitive_stage_with_no_budget_equals_sfs() {
    for_programs(500, |program| {
        let mut sfs = andersen_and_sfs(program).1;
        // In the other order, different answers are there to be reused.
        let mut backwards = supa(program, settings(Stages::Flow, u64::MAX));
        program.vars().collect::<Vec<_>>().into_iter().rev().for_each(|var| _ = backwards.query(var));
        equals(program, &mut backwards, |var| answer(&mut sfs, var))?;
        equals(program, &mut supa(program, settings(Stages::Flow, u64::MAX)), |var| answer(&mut sfs, var))
    });
}

#[test]
fn contexts_cover_every_run_and_are_within_sfs() {
    let finer = Cell::new(0);
    for_programs(500, |program| {
        let (trace, mut sfs) = (observe(program), andersen_and_sfs(program).1);
        for depth in [0, 1, 3] {
            let mut supa = supa(program, Settings { depth, ..settings(Stages::FlowAndContext, u64::MAX) });
            covers(program, &mut supa, &trace).map_err(|it| format!("depth {depth}: {it}"))?;
            within(program, &mut supa, &mut sfs)?;
            finer.set(finer.get() + u32::from(depth == 3 && within(program, &mut sfs, &mut supa).is_err()));
        }
        let mut specialised = program.clone();
        specialise_returns(&mut specialised);
        covers_aliases_and_callees(program, &specialised, &mut supa(&specialised, Settings::default()), &trace)
    });
    assert!(finer.get() >= 50, "contexts mattered in only {} programs", finer.get());
}

#[test]
fn any_budget_is_sound_and_none_gives_andersen() {
    for_programs(250, |program| {
        let (trace, mut andersen) = (observe(program), andersen_and_sfs(program).0);
        for edges in [2, 7, 30] {
            let mut supa = supa(program, settings(Stages::Both, edges));
            covers(program, &mut supa, &trace).map_err(|it| format!("budget {edges}: {it}"))?;
            within(program, &mut supa, &mut andersen.solution)?;
        }
        let starved = Settings { total: Budget { bytes: 0, ..Budget::default() }, ..Settings::default() };
        for mut supa in [settings(Stages::Both, 0), starved].map(|settings| supa(program, settings)) {
            equals(program, &mut supa, |var| answer(&mut andersen.solution, var))?;
            ensure(program.vars().all(|var| supa.query(var).stage == Stage::Andersen), || "a stage answered".into())?;
        }
        Ok(())
    });
}

/// Checks two loads in three, so that the rest can be copies.
struct Everything;

impl FrontEnd for Everything {
    fn reads_pointer(&self, load: Site) -> bool {
        !load.as_u32().is_multiple_of(3)
    }

    fn leaves_uninitialised(&self, _: Site) -> bool {
        true
    }

    fn is_lifetime_marker(&self, _: Site) -> bool {
        false
    }

    fn has_status(&self, _: Site) -> bool {
        false
    }
}

#[test]
fn with_no_budget_the_checker_proves_what_sfs_proves() {
    let proved = Cell::new(0);
    for_programs(300, |program| {
        let andersen = Andersen::solve(program, Budget::default());
        let checker = Checker::new(program, &andersen, &Everything, Budget::default());
        let is_initialised = |verdict: &Verdict| matches!(verdict, Verdict::Initialised(_));
        let [few, all] =
            [10, u64::MAX].map(|edges| checker.run(settings(Stages::Flow, edges), |_| true, |_, _| ()).queries);
        let is_within =
            few.iter().zip(&all).all(|(few, all)| !is_initialised(&few.verdict) || is_initialised(&all.verdict));
        ensure(is_within, || "a smaller budget proves more".into())?;

        // SFS also loses the marker in what is copied out of an escaped object.
        let has_escaped = |(id, object): (_, &pta_analyses::ir::Object)| {
            andersen.solution.sets.is_escaped(id) && matches!(object.kind, ObjectKind::Heap | ObjectKind::Stack { .. })
        };
        let by_sfs = checker.proved_by_sfs(&all, Budget::default()).map_err(|it| it.to_string())?;
        proved.set(proved.get() + by_sfs.len());
        let agrees = program.objects.iter().any(has_escaped) || by_sfs.into_iter().all(is_initialised);
        ensure(agrees, || "SFS proves more".into())
    });
    assert!(proved.get() > 500, "SFS made only {} proofs", proved.get());
}
