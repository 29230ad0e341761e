//! The generated programs are valid, and varied enough for the other properties to mean something.

use crate::generator::generate;
use crate::harness::{LARGEST_SIZE, ensure, for_programs};
use crate::interpreter::observe;
use crate::oracle::{andersen_and_sfs, answer, within};
use pta_analyses::ir::{BlockId, Callee, Function, ObjectKind, Op, Program, Var, specialise_returns};
use pta_analyses::memory_ssa::MemorySsa;
use std::collections::BTreeSet;

const SEEDS: usize = 300;

/// The blocks that control can reach without entering `avoided`.
fn reached(function: &Function, avoided: Option<BlockId>) -> BTreeSet<BlockId> {
    let (mut reached, mut pending) = (BTreeSet::new(), vec![BlockId::ENTRY]);
    while let Some(block) = pending.pop() {
        if Some(block) != avoided && reached.insert(block) {
            pending.extend(&function.blocks[block].successors);
        }
    }
    reached
}

#[test]
fn definitions_are_single_and_dominate_their_uses() {
    for_programs(200, |program| {
        let mut defined = BTreeSet::new();
        ensure(program.ops().flat_map(Op::defs).all(|var| defined.insert(var)), || "a second definition".into())?;
        for function in program.functions.values() {
            let mut uses: Vec<_> = function.results.iter().map(|&var| (var, BlockId::EXIT, usize::MAX)).collect();
            let mut definitions = Vec::new();
            for (block, contents) in &function.blocks {
                for (index, statement) in contents.statements.iter().enumerate() {
                    definitions.extend(statement.op.defs().iter().map(|&var| (var, block, index)));
                    match &statement.op {
                        Op::Phi { incoming, .. } => uses.extend(incoming.iter().map(|it| (it.1, it.0, usize::MAX))),
                        op => op.for_each_use(|var| uses.push((var, block, index))),
                    }
                }
            }
            for (var, home, position) in definitions {
                let undominated = reached(function, Some(home));
                let is_early = |block, index| undominated.contains(&block) || (block == home && index <= position);
                ensure(!uses.iter().any(|it| it.0 == var && is_early(it.1, it.2)), || format!("{var} is used early"))?;
            }
        }
        Ok(())
    });
}

/// Each trait, the least percentage of programs that must have it, and whether this one does.
fn traits(program: &Program) -> Vec<(&'static str, usize, bool)> {
    let (trace, (mut andersen, mut sfs)) = (observe(program), andersen_and_sfs(program));
    let is_finer = within(program, &mut andersen.solution, &mut sfs).is_err();
    let (memory, sets) = MemorySsa::new(program, &andersen);
    let mut specialised = program.clone();
    specialise_returns(&mut specialised);

    let pointing: BTreeSet<Var> = trace.targets.iter().map(|it| it.0).collect();
    let loads_seen = memory.loads.values().filter(|load| pointing.contains(&load.dst)).count();
    let known_loads = memory.loads.values().filter(|load| !sfs.of(load.dst).is_unknown()).count();
    let escaped = program.objects.keys().filter(|&object| sets.is_escaped(object)).count();
    let mut killers = memory.regions.values().flat_map(|region| &region.stores).filter(|store| store.1);
    let updates_strongly = killers.any(|&(store, _)| answer(&mut sfs, memory.stores[store].address).targets.len() == 1);
    let calls = || {
        trace.callees.iter().filter_map(|&(at, callee)| match &program.statement(at).op {
            Op::Call(call) => Some((at.function, call, callee?)),
            _ => None,
        })
    };
    let is_mismatched = calls().any(|(_, call, callee)| {
        call.args.iter().zip(&program.functions[callee].params).any(|(arg, param)| arg.class != param.class)
    });
    let reaches = |is_wanted: fn(ObjectKind) -> bool| {
        trace.targets.iter().filter_map(|it| it.1).any(|(object, _)| is_wanted(program.objects[object].kind))
    };
    let has_dead_code = program.functions.values().any(|it| reached(it, None).len() < it.blocks.len());
    vec![
        ("SFS is finer than Andersen", 50, is_finer),
        ("a store is a strong update", 50, updates_strongly),
        ("most objects do not escape", 50, 2 * escaped < program.objects.len()),
        ("most loads are not unknown", 50, 2 * known_loads > memory.loads.len()),
        (
            "a private object is shared",
            15,
            program.objects.keys().any(|o| memory.sharing.is_shared(o) && !sets.is_escaped(o)),
        ),
        ("some objects escape", 30, escaped > 0),
        ("runs are long", 60, trace.statements > 400),
        ("most loads yield a pointer at run time", 50, 2 * loads_seen > memory.loads.len()),
        ("a wrapper is specialised", 15, specialised.objects.len() > program.objects.len()),
        ("an indirect call runs", 30, calls().any(|it| matches!(it.1.callee, Callee::Indirect(_)))),
        ("a recursive call runs", 5, calls().any(|(caller, _, callee)| callee <= caller)),
        ("a mismatched call runs", 5, is_mismatched),
        (
            "varargs hold a pointer",
            5,
            program.functions.values().flat_map(|f| f.varargs).any(|v| pointing.contains(&v)),
        ),
        ("an unknown call runs", 3, trace.callees.iter().any(|it| it.1.is_none())),
        ("outside code calls in", 25, trace.callbacks > 0),
        ("threads interleave", 15, trace.thread_switches > 0),
        ("control jumps to a Reenter", 10, !trace.abandoned.is_empty()),
        ("a thread-local is used", 15, reaches(|kind| kind == ObjectKind::ThreadLocal)),
        ("a repeated local is used", 15, reaches(|kind| matches!(kind, ObjectKind::Stack { repeated: true, .. }))),
        ("a block is unreachable", 10, has_dead_code),
        ("there is no main", 10, program.main.is_none()),
    ]
}

#[test]
fn the_corpus_exercises_what_it_should() {
    let all: Vec<_> = (0..SEEDS).map(|seed| traits(&generate(seed as u64, 1 + seed % LARGEST_SIZE))).collect();
    let mut rare = Vec::new();
    for (i, &(name, least, _)) in all[0].iter().enumerate() {
        let percent = 100 * all.iter().filter(|traits| traits[i].2).count() / SEEDS;
        println!("{percent:3}%  {name}");
        rare.extend((percent < least).then_some((name, percent)));
    }
    assert!(rare.is_empty(), "too rare: {rare:?}");
}
