//! Small programs with their exact sets.

use crate::oracle::{andersen_and_sfs, answer};
use pta_analyses::effects::{ModRef, Summaries};
use pta_analyses::ir::{
    Arg, ArgClass, BlockId, Builder, Call, Callee, FuncId, Function, Object, ObjectKind, Offsets, Op, Program, Site,
    Var, specialise_returns,
};

/// A program whose first objects are the globals `a`, `b` and `g`, and their addresses.
pub fn with_globals() -> (Program, [Var; 3]) {
    let mut program = Program::default();
    let global = Object { kind: ObjectKind::Global, size: Some(64), site: Site::default() };
    let addresses = [(); 3].map(|()| program.add_static(global.clone()).1);
    (program, addresses)
}

/// Adds a function that returns what `body` does.
pub fn function<const N: usize>(
    program: &mut Program,
    body: impl FnOnce(&mut Builder) -> [Var; N],
) -> (FuncId, [Var; N]) {
    let id = program.functions.push(Function::new(Site::default()));
    let mut builder = Builder::new(program, id);
    let results = body(&mut builder);
    builder.branch(BlockId::EXIT);
    program.functions[id].results = results.into();
    (id, results)
}

/// Adds `main`, which keeps to itself what `body` returns.
pub fn main<const N: usize>(program: &mut Program, body: impl FnOnce(&mut Builder) -> [Var; N]) -> [Var; N] {
    let (id, vars) = function(program, body);
    program.functions[id].results.clear();
    program.main = Some(id);
    vars
}

pub fn call(builder: &mut Builder, callee: Callee, args: &[Var]) -> Var {
    let result = builder.program.new_var();
    let args = args.iter().map(|&var| Arg { var, class: ArgClass::Word }).collect();
    builder.push(Op::Call(Box::new(Call { callee, args, results: [result].into_iter().collect() })));
    result
}

pub fn address_of(program: &mut Program, function: FuncId) -> Var {
    program.add_static(Object { kind: ObjectKind::Function(function), size: None, site: Site::default() }).1
}

/// The answers of Andersen and of SFS.
fn sets(program: &Program, var: Var) -> [String; 2] {
    let (andersen, sfs) = andersen_and_sfs(program);
    [andersen.solution, sfs].map(|mut solution| {
        let set = answer(&mut solution, var);
        let targets = set.targets.iter().map(|(object, offsets)| match ["a", "b", "g"].get(object.as_u32() as usize) {
            Some(name) => format!("{name}{offsets}"),
            None => format!("{object}{offsets}"),
        });
        targets.chain(set.unknown.then(|| "unknown".into())).collect::<Vec<_>>().join(" ")
    })
}

#[test]
fn only_a_certain_store_of_the_whole_cell_is_strong() {
    for (size, certain, expected) in [(8, true, "b+0"), (4, true, "a+0 b+0"), (8, false, "a+0 b+0")] {
        let (mut program, [a, b, g]) = with_globals();
        let [loaded] = main(&mut program, |it| {
            it.store(g, a, 8);
            it.push(Op::Store { address: g, value: b, size, certain });
            [it.load(g, 8)]
        });
        assert_eq!(sets(&program, loaded), ["a+0 b+0", expected]);
    }
}

#[test]
fn a_heap_block_is_updated_weakly_and_keeps_its_fields_apart() {
    let (mut program, [a, b, g]) = with_globals();
    let [loaded] = main(&mut program, |it| {
        let block = it.allocate(ObjectKind::Heap, Some(16));
        let second = it.shift(block, Offsets::exact(8));
        it.store(block, a, 8);
        it.store(block, b, 8);
        it.store(second, g, 8);
        [it.load(block, 8)]
    });
    assert_eq!(sets(&program, loaded), ["a+0 b+0", "a+0 b+0"]);
}

#[test]
fn a_pointer_stepped_in_a_loop_keeps_its_stride() {
    let (mut program, [a, _, g]) = with_globals();
    let [loaded] = main(&mut program, |it| {
        it.store(g, a, 8);
        it.repeat(|it| {
            let old = it.load(g, 8);
            let new = it.shift(old, Offsets::exact(16));
            it.store(g, new, 8);
        });
        [it.load(g, 8)]
    });
    assert_eq!(sets(&program, loaded), ["a+0+16n", "a+0+16n"]);
}

#[test]
fn an_escaped_global_is_known_until_the_next_sync() {
    let (mut program, [a, _, g]) = with_globals();
    program.constants.push(Op::Escape { value: g });
    let [before, after] = main(&mut program, |it| {
        it.store(g, a, 8);
        let before = it.load(g, 8);
        it.push(Op::Sync);
        [before, it.load(g, 8)]
    });
    assert_eq!(sets(&program, before), ["unknown", "a+0"]);
    assert_eq!(sets(&program, after), ["unknown", "unknown"]);
}

#[test]
fn a_callback_changes_a_private_global_only_at_a_sync() {
    let (mut program, [a, b, g]) = with_globals();
    let (handler, []) = function(&mut program, |it| {
        it.store(g, b, 8);
        []
    });
    let handler = address_of(&mut program, handler);
    let [before, after] = main(&mut program, |it| {
        it.escape(handler);
        it.store(g, a, 8);
        let before = it.load(g, 8);
        it.push(Op::Sync);
        [before, it.load(g, 8)]
    });
    assert_eq!(sets(&program, before), ["a+0 b+0", "a+0"]);
    assert_eq!(sets(&program, after), ["a+0 b+0", "a+0 b+0"]);
}

#[test]
fn sfs_calls_only_the_function_stored_last() {
    let (mut program, [a, b, g]) = with_globals();
    let [first, second] = [a, b].map(|result| {
        let (getter, _) = function(&mut program, |_| [result]);
        address_of(&mut program, getter)
    });
    let [result] = main(&mut program, |it| {
        it.store(g, first, 8);
        it.store(g, second, 8);
        let pointer = it.load(g, 8);
        [call(it, Callee::Indirect(pointer), &[])]
    });
    assert_eq!(sets(&program, result), ["a+0 b+0", "b+0"]);
}

#[test]
fn each_call_of_a_wrapper_gets_its_own_block_with_the_wrappers_contents() {
    let (mut program, [a, ..]) = with_globals();
    let (wrapper, _) = function(&mut program, |it| {
        let block = it.allocate(ObjectKind::Heap, Some(8));
        it.store(block, a, 8);
        [block]
    });
    let [first, second, loaded] = main(&mut program, |it| {
        let [first, second] = [(); 2].map(|()| call(it, Callee::Direct(wrapper), &[]));
        [first, second, it.load(second, 8)]
    });
    assert_eq!(sets(&program, first), sets(&program, second));
    specialise_returns(&mut program);
    assert_eq!(sets(&program, first), ["o4+0", "o4+0"]);
    assert_eq!(sets(&program, second), ["o5+0", "o5+0"]);
    assert_eq!(sets(&program, loaded), ["a+0", "a+0"]);
}

#[test]
fn main_may_write_a_private_global_while_another_thread_waits() {
    let (mut program, [a, _, g]) = with_globals();
    let (worker, []) = function(&mut program, |it| {
        it.push(Op::Sync);
        []
    });
    let start = address_of(&mut program, worker);
    main(&mut program, |it| {
        it.escape(start);
        it.push(Op::Sync);
        it.site = Site::from_u32(1);
        it.store(g, a, 8);
        []
    });
    let (andersen, mut sfs) = andersen_and_sfs(&program);
    let mut summaries = Summaries::new(&program, &andersen, &mut sfs);
    for (function, expected) in [(worker, ModRef::BOTH), (program.main.unwrap(), ModRef::default())] {
        let sync = summaries.of_site(&program, &mut sfs, function, Site::default()).unwrap();
        assert_eq!(summaries.on(&program, &sfs.sets, sync, sfs.of(g), 8), expected);
    }
}

#[test]
fn a_callback_reaches_an_exposed_local_through_a_number() {
    let (mut program, [a, b, _]) = with_globals();
    let (handler, []) = function(&mut program, |it| {
        it.store(Var::EXPOSED, b, 8);
        []
    });
    let handler = address_of(&mut program, handler);
    let [loaded] = main(&mut program, |it| {
        let local = it.allocate(ObjectKind::Stack { owner: it.function, repeated: false }, Some(8));
        it.escape(handler);
        it.expose(local);
        it.store(local, a, 8);
        it.push(Op::Sync);
        [it.load(local, 8)]
    });
    assert_eq!(sets(&program, loaded), ["a+0 b+0", "a+0 b+0"]);
}

#[test]
fn freeing_a_block_writes_all_of_it() {
    let (mut program, _) = with_globals();
    let [field] = main(&mut program, |it| {
        let block = it.allocate(ObjectKind::Heap, Some(16));
        it.site = Site::from_u32(1);
        it.push(Op::Free { address: block });
        [it.shift(block, Offsets::exact(8))]
    });
    let (andersen, mut sfs) = andersen_and_sfs(&program);
    let mut summaries = Summaries::new(&program, &andersen, &mut sfs);
    let free = summaries.of_site(&program, &mut sfs, program.main.unwrap(), Site::from_u32(1)).unwrap();
    assert_eq!(summaries.on(&program, &sfs.sets, free, sfs.of(field), 8), ModRef { reads: false, writes: true });
}
