//! TeaDSA against the interpreter, the thesis's two theorems, and its limits.

use crate::harness::{Verdict, ensure, for_programs};
use crate::interpreter::{Access, Trace, observe};
use crate::oracle::{covers, covers_aliases_and_callees, within};
use crate::random::Random;
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::{Budget, Exhausted};
use pta_analyses::effects::Summaries;
use pta_analyses::ir::{BlockId, Callee, Function, Object, ObjectKind, Op, Program, Site, Var, specialise_returns};
use pta_analyses::query::{Callees, PointsTo, Solution, may_alias};
use pta_analyses::sets::OffsetsId;
use pta_analyses::teadsa::{self, AccessType, AccessTypes, Refinements, TeaDsa};
use pta_analyses::workers::Workers;
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub const TEADSA: Refinements = Refinements { pruning: true, flow: true, types: true };
const PFS_SEADSA: Refinements = Refinements { types: false, ..TEADSA };
const SEADSA: Refinements = Refinements { pruning: false, flow: false, types: false };

fn solve_within(program: &Program, types: &AccessTypes, how: Refinements, budget: Budget) -> Result<TeaDsa, Exhausted> {
    teadsa::solve(&Rc::new(program.clone()), types, how, budget, &Workers::new(1))
}

fn solve(program: &Program, types: &AccessTypes, refinements: Refinements) -> TeaDsa {
    solve_within(program, types, refinements, Budget::default()).expect("the default budget is ample")
}

pub fn untyped(program: &Program, refinements: Refinements) -> TeaDsa {
    solve(program, &AccessTypes::default(), refinements)
}

/// The runs, without the variables that dangled: partial flow-sensitivity leaves a callee's locals behind.
pub fn observe_live(program: &Program) -> Trace {
    let mut trace = observe(program);
    trace.targets.retain(|(var, _)| !trace.dangling.contains(var));
    trace.equal.retain(|(a, b)| !trace.dangling.contains(a) && !trace.dangling.contains(b));
    trace
}

/// What one invocation saw of one instance is allowed by the answers about invocations.
fn covers_invocations(program: &Program, analysis: &mut dyn PointsTo, trace: &Trace) -> Verdict {
    let (mut met, mut touched) = (BTreeSet::new(), BTreeSet::new());
    for invocation in &trace.invocations {
        let mut pointers = BTreeMap::<_, BTreeSet<_>>::new();
        invocation.pointers.iter().for_each(|&(instance, var)| _ = pointers.entry(instance).or_default().insert(var));
        met.extend(pointers.values().flat_map(|vars| vars.iter().flat_map(|a| vars.range(a..).map(|b| (*a, *b)))));
        for &(instance, at, access) in &invocation.accesses {
            touched.extend(pointers.get(&instance).into_iter().flatten().map(|&var| (at, access, var)));
        }
    }
    for (a, b) in met {
        ensure(analysis.may_meet(a, b), || format!("{a} and {b} pointed into one instance"))?;
    }
    let mut summaries = Summaries::unaided(program, analysis);
    for (at, access, var) in touched {
        let site = program.statement(at).site;
        let Some(effects) = summaries.of_site(program, analysis, at.function, site) else { continue };
        let effects = effects.within(analysis.effect_on(at.function, site, var));
        let (pointer, sets) = (analysis.points_to(var), analysis.sets());
        let whole = sets.shift(pointer, OffsetsId::ANY);
        let answer = summaries.on(program, sets, effects, whole, 1);
        let is_covered = if access == Access::Read { answer.reads } else { answer.writes };
        ensure(is_covered, || format!("{site} made a {access:?} of what {var} pointed into, but is {answer:?}"))?;
    }
    Ok(())
}

fn is_sound(program: &Program, analysis: &mut dyn PointsTo, trace: &Trace) -> Verdict {
    covers(program, analysis, trace)?;
    covers_invocations(program, analysis, trace)
}

pub fn covers_live_runs(program: &Program, analysis: &mut TeaDsa) -> Verdict {
    is_sound(program, analysis, &observe_live(program))
}

#[test]
fn teadsa_covers_every_run() {
    for_programs(700, |program| covers_live_runs(program, &mut untyped(program, TEADSA)));
}

#[test]
fn seadsa_covers_every_run_and_dangling_pointers_too() {
    for_programs(300, |program| is_sound(program, &mut untyped(program, SEADSA), &observe(program)));
}

/// Adds a chain of functions, each of which escapes by being the result of the one before.
fn with_many_rounds(program: &Program) -> Program {
    let (mut program, mut next) = (program.clone(), Var::NULL);
    let add_function = |program: &mut Program, result: Var| {
        let id = program.functions.push(Function { results: vec![result], ..Function::new(Site::default()) });
        program.functions[id].blocks[BlockId::ENTRY].successors.push(BlockId::EXIT);
        program.add_static(Object { kind: ObjectKind::Function(id), size: None, site: Site::default() }).1
    };
    (0..30).for_each(|_| next = add_function(&mut program, next));
    program.constants.push(Op::Escape { value: next });
    program
}

#[test]
fn running_out_of_rounds_is_sound() {
    for_programs(100, |program| {
        let program = &with_many_rounds(program);
        let mut analysis = untyped(program, TEADSA);
        ensure(analysis.statistics().contains(&("rounds", 25.0)), || "the rounds did not run out".into())?;
        is_sound(program, &mut analysis, &observe_live(program))
    });
}

#[test]
fn specialised_returns_keep_aliases_and_callees() {
    for_programs(200, |program| {
        let (mut specialised, trace) = (program.clone(), observe_live(program));
        specialise_returns(&mut specialised);
        let mut analysis = untyped(&specialised, TEADSA);
        covers_aliases_and_callees(program, &specialised, &mut analysis, &trace)?;
        trace.equal.iter().try_for_each(|&(a, b)| ensure(analysis.may_meet(a, b), || format!("{a} and {b} were equal")))
    });
}

/// A tree of two levels below its root. `pick` gives each load and store a number, and accesses with one number get
/// compatible types.
fn tagged(program: &Program, mut pick: impl FnMut(usize) -> usize) -> AccessTypes {
    let (mut types, mut random) = (AccessTypes::default(), Random::new(program.var_count() as u64));
    let root = types.add(AccessType::ANY);
    let branches: Vec<_> = (0..7).map(|_| types.add(root)).collect();
    let leaves: Vec<_> = branches.iter().map(|&branch| types.add(branch)).collect();
    for (i, (_, statement)) in program.statements().enumerate() {
        let number = pick(i) % branches.len();
        let ty = if random.percent(5) { AccessType::ANY } else { random.pick(&[branches[number], leaves[number]]) };
        types.tag(statement.site, ty);
    }
    types
}

/// Types that no run breaks: by Andersen's analysis, a load and a store that may share a byte get compatible ones.
fn well_typed(program: &Program) -> AccessTypes {
    let solution = Andersen::solve(program, Budget::default()).solution;
    let (mut loads, mut stores) = (Vec::new(), Vec::new());
    for (i, (_, statement)) in program.statements().enumerate() {
        match statement.op {
            Op::Load { address, size, .. } => loads.push((i, (solution.of(address), size))),
            Op::Store { address, size, .. } => stores.push((i, (solution.of(address), size))),
            _ => {}
        }
    }
    let mut classes: Vec<_> = (0..program.statements().count()).collect();
    for (&(load, read), &(store, written)) in loads.iter().flat_map(|a| stores.iter().map(move |b| (a, b))) {
        let (kept, gone) = (classes[load], classes[store]);
        if kept != gone && may_alias(program, &solution.sets, read, written) {
            classes.iter_mut().filter(|class| **class == gone).for_each(|class| *class = kept);
        }
    }
    tagged(program, |i| classes[i])
}

#[test]
fn typed_teadsa_covers_every_run_of_a_well_typed_program() {
    for_programs(300, |program| {
        is_sound(program, &mut solve(program, &well_typed(program), TEADSA), &observe_live(program))
    });
}

#[test]
fn theorem_1_top_down_brings_no_foreign_object() {
    let copied = Cell::new(0);
    for_programs(300, |program| {
        let mut pruned = untyped(program, TEADSA);
        let mut unpruned = untyped(program, Refinements { pruning: false, ..TEADSA });
        for function in program.functions.keys() {
            let (own, all) = (pruned.nodes(function), unpruned.nodes(function));
            ensure(own.iter().all(|node| !node.is_foreign), || format!("{function} has a foreign node"))?;
            copied.set(copied.get() + all.iter().filter(|node| node.is_foreign).count());
        }
        // The foreign nodes were needless: no variable points into one, and no set is the worse for their absence.
        for (function, body) in &program.functions {
            let foreign: Vec<_> = unpruned.nodes(function).iter().filter(|it| it.is_foreign).map(|it| it.id).collect();
            for var in body.inputs().chain(body.ops().flat_map(Op::defs).copied()) {
                let is_own = unpruned.node_of(var).is_none_or(|node| !foreign.contains(&node));
                ensure(is_own, || format!("{var} points into a foreign node"))?;
            }
        }
        within(program, &mut pruned, &mut unpruned)?;
        within(program, &mut unpruned, &mut pruned)
    });
    assert!(copied.get() > 0, "without pruning, some node is overshared");
}

/// The thesis compares its analyses on one call graph, so each indirect call is given its first callee by Andersen's
/// analysis, or else runs outside code. A coarser analysis may call outside where a finer one finds a recursion.
fn devirtualised(program: &Program) -> Program {
    let (mut solution, mut direct) = (Andersen::solve(program, Budget::default()).solution, program.clone());
    let blocks = direct.functions.values_mut().flat_map(|function| function.blocks.values_mut());
    for statement in blocks.flat_map(|block| &mut block.statements) {
        if let Op::Call(call) = &mut statement.op {
            let callees = Callees::of(program, &mut solution, call).functions;
            call.callee = callees.first().map_or(Callee::Indirect(Var::UNKNOWN), |&first| Callee::Direct(first));
        }
    }
    direct
}

#[test]
fn theorem_2_types_only_remove_targets() {
    let gains = Cell::new(0);
    for_programs(500, |program| {
        let (program, mut random) = (&devirtualised(program), Random::new(1));
        let mut typed = solve(program, &tagged(program, |_| random.below(3)), TEADSA);
        let mut plain = untyped(program, PFS_SEADSA);
        gains.set(gains.get() + usize::from(within(program, &mut plain, &mut typed).is_err()));
        within(program, &mut typed, &mut plain)
    });
    assert!(gains.get() > 0, "types remove some target");
}

#[test]
fn partial_flow_sensitivity_only_removes_targets() {
    for_programs(500, |program| {
        let program = &devirtualised(program);
        within(program, &mut untyped(program, PFS_SEADSA), &mut untyped(program, SEADSA))
    });
}

#[test]
fn a_spent_budget_is_reported_and_the_fallback_is_sound() {
    for_programs(60, |program| {
        let (types, steps) = (AccessTypes::default(), untyped(program, TEADSA).steps());
        for (budget, cause) in [
            (Budget { steps: steps / 2, ..Budget::default() }, Exhausted::Steps),
            (Budget { bytes: 0, ..Budget::default() }, Exhausted::Memory),
        ] {
            let found = solve_within(program, &types, TEADSA, budget).err();
            ensure(found == Some(cause), || format!("the result is {found:?}, not {cause:?}"))?;
        }
        is_sound(program, &mut Solution::trivial(program, Exhausted::Steps), &observe(program))
    });
}
