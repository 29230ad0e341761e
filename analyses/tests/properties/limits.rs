//! SFS and SELFS past their fixed limits, where they keep less order and are still sound.

use crate::examples::{address_of, call, function, main, with_globals};
use crate::harness::{ensure, for_programs};
use crate::interpreter::observe;
use crate::oracle::{andersen_and_sfs, answer, covers, equals, within};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Budget;
use pta_analyses::ir::{Arg, ArgClass, BlockId, Builder, Callee, Function, ObjectKind, Offsets, Program, Site, Var};
use pta_analyses::selfs::{Selfs, Settings};
use pta_analyses::sfs;

/// Adds a function that nothing calls, with so many cells and indirect calls that no call's edges are conditional.
fn with_ballast(program: &Program) -> Program {
    let mut program = program.clone();
    let (callee, []) = function(&mut program, |_| []);
    let code = address_of(&mut program, callee);
    function(&mut program, |it| {
        let blocks: Vec<_> = (0..520).map(|_| it.allocate(ObjectKind::Heap, Some(8))).collect();
        let any = it.merge(blocks);
        it.store(any, code, 8);
        let pointer = it.load(any, 8);
        (0..520).for_each(|_| _ = call(it, Callee::Indirect(pointer), &[]));
        []
    });
    program
}

#[test]
fn with_unconditional_calls_sfs_is_sound_and_selfs_equals_it() {
    for_programs(100, |program| {
        let loaded = with_ballast(program);
        let (mut andersen, mut sfs) = andersen_and_sfs(&loaded);
        ensure(sfs.degraded.is_none(), || "it fell back".into())?;
        covers(program, &mut sfs, &observe(program))?;
        within(program, &mut andersen_and_sfs(program).1, &mut sfs)?;
        within(program, &mut sfs, &mut andersen.solution)?;
        let mut selfs = Selfs::solve(&loaded, &andersen, Settings::default(), Budget::default());
        equals(program, &mut selfs, |var| answer(&mut sfs, var))
    });
}

#[test]
fn past_the_limit_memory_follows_andersens_callees_but_results_do_not() {
    let (mut program, [a, b, g]) = with_globals();
    let [first, second] = [a, b].map(|value| {
        let (callee, _) = function(&mut program, |it| {
            it.store(g, value, 8);
            [value]
        });
        address_of(&mut program, callee)
    });
    let vars = main(&mut program, |it| {
        it.store(a, first, 8);
        it.store(a, second, 8);
        let pointer = it.load(a, 8);
        [call(it, Callee::Indirect(pointer), &[]), it.load(g, 8)]
    });
    let counts = |program: &Program| vars.map(|var| answer(&mut andersen_and_sfs(program).1, var).targets.len());
    assert_eq!(counts(&program), [1, 1]);
    assert_eq!(counts(&with_ballast(&program)), [1, 2]);
}

/// Each of `count` nodes has a callback of its own, which runs that of another node.
fn registry(count: usize) -> Program {
    let (mut program, [_, _, table]) = with_globals();
    let run = |it: &mut Builder, node: Var| {
        let field = it.shift(node, Offsets::exact(8));
        let pointer = it.load(field, 8);
        call(it, Callee::Indirect(pointer), &[node]);
    };
    let callbacks: Vec<_> = (0..count)
        .map(|_| {
            let id = program.functions.push(Function::new(Site::default()));
            let var = program.new_var();
            program.functions[id].params.push(Arg { var, class: ArgClass::Word });
            let mut builder = Builder::new(&mut program, id);
            let next = builder.load(var, 8);
            run(&mut builder, next);
            builder.branch(BlockId::EXIT);
            address_of(&mut program, id)
        })
        .collect();
    main(&mut program, |it| {
        for callback in callbacks {
            let (node, next) = (it.allocate(ObjectKind::Heap, Some(16)), it.load(table, 8));
            let field = it.shift(node, Offsets::exact(8));
            it.store(node, next, 8);
            it.store(field, callback, 8);
            it.may_store(table, node, Some(8));
        }
        let node = it.load(table, 8);
        run(it, node);
        []
    });
    program
}

#[test]
fn a_registry_of_callbacks_costs_steps_in_proportion_to_andersens() {
    let program = registry(200);
    let andersen = Andersen::solve(&program, Budget::default());
    let budget = Budget { steps: 20 * andersen.solution.steps, bytes: 32 << 20 };
    assert_eq!(sfs::solve(&program, &andersen, budget).degraded, None);
    assert_eq!(Selfs::solve(&program, &andersen, Settings::default(), budget).solution.degraded, None);
}

#[test]
fn a_store_with_many_targets_in_andersen_is_weak() {
    for (others, expected) in [(31, 1), (32, 2)] {
        let (mut program, [a, b, g]) = with_globals();
        let [loaded] = main(&mut program, |it| {
            for _ in 0..others {
                let block = it.allocate(ObjectKind::Heap, Some(8));
                it.store(b, block, 8);
            }
            it.store(b, g, 8);
            it.store(g, a, 8);
            let pointer = it.load(b, 8);
            it.store(pointer, b, 8);
            [it.load(g, 8)]
        });
        assert_eq!(answer(&mut andersen_and_sfs(&program).1, loaded).targets.len(), expected);
    }
}
