//! The analyses against the interpreter, on programs whose small functions are cloned.

use crate::harness::{Verdict, ensure, for_programs};
use crate::interpreter::{Trace, observe};
use crate::library::for_analyses;
use crate::oracle::covers_aliases_and_callees;
use crate::teadsa::{TEADSA, observe_live, untyped};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Budget;
use pta_analyses::combined::{Combined, Settings};
use pta_analyses::contexts::{Allocators, DEFAULT_LIMIT, clone_small_functions};
use pta_analyses::ir::{Callee, Op, Program};
use pta_analyses::query::PointsTo;
use pta_analyses::workers::Workers;
use std::cell::Cell;

/// Any indirect call may be one of an allocator.
fn cloned(program: &Program, limit: usize) -> Program {
    let functions: Vec<_> = program.objects.values().filter_map(|object| object.function()).collect();
    let mut allocators = Allocators::default();
    for op in program.ops() {
        if let Op::Call(call) = op
            && let (Callee::Indirect(_), &[result]) = (call.callee, &*call.results)
        {
            allocators.hooks.insert(result, functions.clone());
        }
    }
    let mut cloned = program.clone();
    clone_small_functions(&mut cloned, allocators, limit);
    cloned
}

/// A block may have the name of any context of its allocation.
fn covers(ran: &Program, cloned: &Program, analysis: &mut dyn PointsTo, trace: &Trace) -> Verdict {
    for &(var, target) in &trace.targets {
        let set = analysis.points_to(var);
        let is_covered = target.map_or(set.is_unknown(), |(object, offset)| {
            let mut names = cloned.objects.keys().filter(|&name| cloned.original(name) == object);
            names.any(|name| analysis.sets().offsets_into(set, name).is_some_and(|offsets| offsets.contains(offset)))
        });
        let said: Vec<_> = analysis.sets().targets(set).collect();
        ensure(is_covered, || format!("{var} pointed to {target:?}, and not to any of {said:?}"))?;
    }
    covers_aliases_and_callees(ran, cloned, analysis, trace)
}

#[test]
fn every_analysis_covers_every_run_within_any_limit() {
    let new_blocks = Cell::new(0);
    for_programs(200, |program| {
        let limit = [DEFAULT_LIMIT, 16][program.var_count() % 2];
        let (cloned, trace) = (cloned(program, limit), observe(program));
        new_blocks.set(new_blocks.get() + cloned.objects.len() - program.objects.len());
        for_analyses(&cloned, |analysis| covers(program, &cloned, analysis, &trace))?;
        covers(program, &cloned, &mut untyped(&cloned, TEADSA), &observe_live(program))
            .map_err(|it| format!("TeaDSA: {it}"))?;
        let andersen = Andersen::solve(&cloned, Budget::default());
        let mut combined =
            Combined::solve(&cloned.clone().into(), &andersen.into(), Settings::default(), &Workers::new(1));
        covers(program, &cloned, &mut combined, &observe_live(program)).map_err(|it| format!("combined: {it}"))
    });
    assert!(new_blocks.get() > 0, "no allocation was cloned");
}
