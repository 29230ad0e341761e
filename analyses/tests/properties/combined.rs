//! `combined` against the interpreter and the analyses that it is made of, and the queries of tools.

use crate::examples::{address_of, call, main, with_globals};
use crate::harness::{ensure, for_programs};
use crate::interpreter::observe;
use crate::oracle::{answer, covers};
use crate::teadsa::observe_live;
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::{Budget, Exhausted};
use pta_analyses::combined::{Combined, Settings};
use pta_analyses::ir::{Arg, ArgClass, BlockId, Builder, Callee, FuncId, Function, Op, Program, Site, Var};
use pta_analyses::lookup::Lookup;
use pta_analyses::query::PointsTo;
use pta_analyses::teadsa::{self, Refinements};
use pta_analyses::workers::Workers;
use std::rc::Rc;

fn solve(program: &Program, settings: Settings) -> Combined {
    let andersen = Andersen::solve(program, Budget::default());
    Combined::solve(&program.clone().into(), &andersen.into(), settings, &Workers::new(1))
}

#[test]
fn it_covers_every_run_and_has_no_object_that_andersen_or_teadsa_lacks() {
    for_programs(300, |program| {
        let mut combined = solve(program, Settings::default());
        covers(program, &mut combined, &observe_live(program))?;
        let (shared, types) = (Rc::new(program.clone()), Default::default());
        let teadsa = teadsa::solve(&shared, &types, Refinements::default(), Budget::default(), &Workers::new(1));
        let parts: [Box<dyn PointsTo>; 2] =
            [Box::new(Andersen::solve(program, Budget::default()).solution), Box::new(teadsa.expect("it is small"))];
        for (mut part, name) in parts.into_iter().zip(["Andersen", "TeaDSA"]) {
            for var in program.vars() {
                let (ours, theirs) = (combined.points_to(var), part.points_to(var));
                let surplus = program.objects.keys().find(|&object| {
                    combined.sets().offsets_into(ours, object).is_some()
                        && part.sets().offsets_into(theirs, object).is_none()
                });
                ensure(surplus.is_none(), || format!("{name} does not give {var} {surplus:?}"))?;
            }
        }
        Ok(())
    });
}

#[test]
fn a_spent_budget_leaves_a_sound_answer_and_says_so() {
    for_programs(30, |program| {
        let mut starved = solve(program, Settings { budget: Budget { steps: 0, bytes: 0 }, ..Settings::default() });
        ensure(starved.degraded() == Some(Exhausted::Steps), || "it does not say so".into())?;
        covers(program, &mut starved, &observe(program))
    });
}

#[test]
fn lookups_list_every_callee_reader_and_writer_of_a_run() {
    for_programs(100, |program| {
        let (trace, lookup) = (observe(program), Lookup::default());
        let mut analysis = Andersen::solve(program, Budget::default()).solution;
        for &(at, callee) in &trace.callees {
            let Op::Call(call) = &program.statement(at).op else { unreachable!("only calls have callees") };
            let callees = lookup.callees(program, &mut analysis, call);
            let is_listed = callee.map_or(callees.outside, |callee| callees.functions.contains(&callee));
            ensure(is_listed, || format!("{at:?} called {callee:?}, which is not in {callees:?}"))?;
        }
        for (at, statement) in program.statements() {
            let (Op::Load { address, .. } | Op::Store { address, .. }) = statement.op else { continue };
            let starts = trace.targets.iter().filter(|(var, _)| *var == address).filter_map(|&(_, target)| target);
            for (object, _) in starts.filter(|&(object, offset)| offset == 0 && !program.objects[object].is_read_only())
            {
                let found = match statement.op {
                    Op::Load { .. } => lookup.readers(program, &mut analysis, object),
                    _ => lookup.writers(program, &mut analysis, object),
                };
                ensure(found.statements.contains(&at), || format!("{at:?} is not listed for {object}"))?;
            }
        }
        Ok(())
    });
}

/// Adds a function of one parameter, which returns what `body` does.
fn unary(program: &mut Program, body: impl FnOnce(&mut Builder, Var) -> Var) -> FuncId {
    let (id, var) = (program.functions.push(Function::new(Site::default())), program.new_var());
    program.functions[id].params.push(Arg { var, class: ArgClass::Word });
    let mut builder = Builder::new(program, id);
    let result = body(&mut builder, var);
    builder.branch(BlockId::EXIT);
    program.functions[id].results = vec![result];
    id
}

/// `same(f)(a)` and `same(g)(b)`. Once the calls are told apart, so are the parameters of `f` and `g`.
#[test]
fn a_callee_that_is_ruled_out_no_longer_gets_the_arguments() {
    let (mut program, [a, b, slot]) = with_globals();
    let same = unary(&mut program, |_, pointer| pointer);
    let [f, g] = [(); 2].map(|()| {
        unary(&mut program, |it, pointer| {
            it.may_store(slot, pointer, Some(8));
            Var::NULL
        })
    });
    let [to_f, to_g] = [f, g].map(|function| address_of(&mut program, function));
    main(&mut program, |it| {
        for (function, argument) in [(to_f, a), (to_g, b)] {
            let pointer = call(it, Callee::Direct(same), &[function]);
            call(it, Callee::Indirect(pointer), &[argument]);
        }
        []
    });
    let parameter = program.functions[f].params[0].var;
    assert_eq!(answer(&mut Andersen::solve(&program, Budget::default()).solution, parameter).targets.len(), 2);
    assert_eq!(answer(&mut solve(&program, Settings::default()), parameter).targets.len(), 1);
}
