//! Adds to a generated program what lowering makes of libraries, types and pools.

use super::{RECORD_BYTES, number_sites};
use crate::interpreter::Trace;
use crate::random::Random;
use pta_analyses::ir::{
    Arg, ArgClass, BlockId, Builder, Call, Callee, FuncId, Function, FunctionType, Object, ObjectKind, Offsets, Op,
    Program, Site, Statement, Var,
};
use pta_analyses::pools::PoolCall;
use std::collections::BTreeSet;

/// Each seed switches on only some of the constructs.
pub fn with_library(program: &Program, seed: u64) -> Program {
    let (mut program, mut random) = (program.clone(), Random::new(seed));
    let constructs: [fn(&mut Program, &mut Random); 4] = [defer_calls, share_globals, split_ranges, type_calls];
    for add in constructs {
        if random.percent(60) {
            add(&mut program, &mut random);
        }
    }
    program.tables_mut().is_closed = random.percent(50);
    number_sites(&mut program);
    program
}

/// Appends, in each statement's place, whatever `rewrite` makes of its operation.
fn rewrite_all(program: &mut Program, mut rewrite: impl FnMut(&mut Builder, Op)) {
    for function in program.functions.keys() {
        for block in program.functions[function].blocks.keys() {
            for Statement { op, site } in std::mem::take(&mut program.functions[function].blocks[block].statements) {
                rewrite(&mut Builder { program, function, block, site }, op);
            }
        }
    }
}

fn add_object(program: &mut Program, kind: ObjectKind) -> Var {
    program.add_static(Object { kind, size: None, site: Site::default() }).1
}

/// Hands some calls to the library, which keeps the arguments in a cell and runs the callee later, as `atexit` does.
fn defer_calls(program: &mut Program, random: &mut Random) {
    rewrite_all(program, |builder, op| {
        if let Op::Call(call) = &op
            && let Callee::Direct(callee) = call.callee
            && random.percent(15)
        {
            let cell = add_object(builder.program, ObjectKind::Library);
            for (slot, arg) in (0..).zip(&call.args) {
                let address = builder.shift(cell, Offsets::exact(8 * slot));
                builder.may_store(address, arg.var, Some(8));
            }
            add_thunk(builder.program, cell, callee, &call.args);
            call.results.iter().for_each(|&dst| builder.push(Op::Copy { dst, sources: Default::default() }));
            return builder.push(Op::Sync);
        }
        builder.push(op);
    });
}

fn add_thunk(program: &mut Program, cell: Var, callee: FuncId, args: &[Arg]) {
    let thunk = program.functions.push(Function::new(Site::default()));
    let value = add_object(program, ObjectKind::Function(thunk));
    program.constants.push(Op::Escape { value });
    program.tables_mut().thunks.insert(thunk);
    let mut builder = Builder::new(program, thunk);
    let mut call = Call { callee: Callee::Direct(callee), args: Default::default(), results: Default::default() };
    for (slot, arg) in (0..).zip(args) {
        let address = builder.shift(cell, Offsets::exact(8 * slot));
        call.args.push(Arg { var: builder.load(address, 8), ..*arg });
    }
    builder.push(Op::Call(Box::new(call)));
    builder.branch(BlockId::EXIT);
}

/// Makes some globals the library's, which it may touch at any time although they have not escaped.
fn share_globals(program: &mut Program, random: &mut Random) {
    for object in program.objects.keys() {
        if program.objects[object].kind == ObjectKind::Global && random.percent(25) {
            program.objects[object].kind = ObjectKind::Library;
            program.tables_mut().shared.insert(object);
        }
    }
}

/// Lets some offsets lie in either of two ranges.
fn split_ranges(program: &mut Program, random: &mut Random) {
    rewrite_all(program, |builder, op| match op {
        Op::Shift { dst, src, by } if random.percent(10) => {
            let (first, count) = (random.pick(&[-16, 0, 8, 17]), random.pick(&[1, 6, 9]));
            let range = Offsets::scaled(random.pick(&[1, 2, 8]), Some(0), Some(count), false);
            builder.push(Op::Shift { dst, src, by: by.join(range.plus(Offsets::exact(first))) });
        }
        op => builder.push(op),
    });
}

/// Assumes `calls`, with types of which most fit.
fn type_calls(program: &mut Program, random: &mut Random) {
    fn any_type(random: &mut Random) -> FunctionType {
        let source = random.pick(&[None, None, Some(0), Some(0), Some(1)]);
        FunctionType { machine: random.percent(15).into(), source, slots: random.pick(&[u64::MAX, u64::MAX, 1, 2]) }
    }
    program.tables_mut().assumptions.calls = true;
    let functions: Vec<_> = program.objects.values().filter_map(Object::function).collect();
    for function in functions {
        if !program.tables().thunks.contains(&function) {
            program.tables_mut().function_types.insert(function, any_type(random));
        }
    }
    rewrite_all(program, |builder, mut op| {
        if let Op::Call(call) = &mut op
            && let Callee::Indirect(pointer) = &mut call.callee
        {
            *pointer = builder.copy(*pointer);
            builder.program.tables_mut().call_types.insert(*pointer, any_type(random));
        }
        builder.push(op);
    });
}

/// Has every heap block come from one pool, and returns its calls. The pool keeps its last block, and at the next call
/// reads it and links it to the new one.
pub fn with_pool(program: &Program, seed: u64) -> (Program, Vec<PoolCall>) {
    let (mut program, mut random) = (program.clone(), Random::new(seed));
    let (pool, mut calls) = (program.functions.next_key(), Vec::new());
    rewrite_all(&mut program, |builder, op| match op {
        Op::Address { dst: result, object } if builder.program.objects[object].kind == ObjectKind::Heap => {
            let raw = builder.program.new_var();
            let args = [Arg { var: Var::NULL, class: ArgClass::Word }].into_iter().collect();
            let call = Call { callee: Callee::Direct(pool), args, results: [raw].into_iter().collect() };
            builder.push(Op::Call(Box::new(call)));
            builder.push(Op::Copy { dst: result, sources: [raw].into_iter().collect() });
            calls.push(PoolCall { pool, caller: builder.function, site: builder.site, raw, result });
        }
        op => builder.push(op),
    });

    program.functions.push(Function::new(Site::default()));
    let latest = add_object(&mut program, ObjectKind::Global);
    let mut builder = Builder::new(&mut program, pool);
    let chunk = builder.allocate(ObjectKind::Heap, Some(RECORD_BYTES + 8));
    let block = builder.shift(chunk, Offsets::exact(random.pick(&[0, 8])));
    let earlier = builder.load(latest, 8);
    let held = builder.load(earlier, 8);
    builder.may_store(earlier, block, Some(8));
    builder.may_store(earlier, held, Some(16));
    builder.store(latest, block, 8);
    builder.branch(BlockId::EXIT);
    program.functions[pool].results = vec![block];
    (program, calls)
}

/// Assumes `fields`, in a way that the runs of `trace` keep to: some loads each get a field, in which is stored every
/// value that had one of the load's targets. `may_be_foreign` says whether outside code may have written what it yields.
pub fn with_fields(program: &Program, trace: &Trace, may_be_foreign: impl Fn(Var) -> bool) -> Program {
    let targets = |var| trace.targets.range((var, None)..).take_while(move |it| it.0 == var).map(|it| it.1);
    let mut stored: BTreeSet<_> = program.initialisers.iter().map(|it| it.value).collect();
    let mut loaded = Vec::new();
    for op in program.ops() {
        match *op {
            Op::Store { value, .. } => _ = stored.insert(value),
            Op::Load { dst: Some(dst), .. } => loaded.push(dst),
            _ => {}
        }
    }
    let mut program = program.clone();
    let tables = program.tables_mut();
    tables.assumptions.fields = true;
    for load in loaded.into_iter().step_by(2) {
        let (field, seen) = (tables.fields.add(), targets(load).collect::<BTreeSet<_>>());
        let sources = stored.iter().copied().filter(|&value| targets(value).any(|target| seen.contains(&target)));
        tables.fields.stores.extend(sources.map(|value| (field, value)));
        if may_be_foreign(load) {
            tables.fields.stores.push((field, Var::UNKNOWN));
        }
        tables.fields.loads.insert(load, field);
        tables.narrowed.insert(load);
    }
    program
}
