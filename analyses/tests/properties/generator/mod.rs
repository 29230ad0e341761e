//! Random programs in valid SSA form, each statement with a site of its own.
//!
//! Most objects are records of three data pointers and one code pointer, filled when they are made, so that runs are
//! long. Each seed switches on only some of the features that blur results, so that most programs stay precise.

mod body;
mod flow;
pub mod library;

use crate::random::Random;
use pta_analyses::ir::{
    Arg, ArgClass, Extent, FuncId, Function, Initialiser, Object, ObjectKind, Offsets, Op, Program, Site, Var,
};

const RECORD_BYTES: u64 = 32;
const DATA_FIELDS: [i64; 3] = [0, 8, 16];
const CODE_FIELD: i64 = 24;

#[derive(Clone, Copy)]
struct Features {
    /// Data escapes, and unknown pointers come in.
    escapes: bool,
    /// Functions escape.
    callbacks: bool,
    exposes: bool,
    jumps: bool,
    recursion: bool,
    /// Pointers into the middle of records, and accesses of odd sizes.
    puns: bool,
    /// Calls and functions of other shapes than two words in and one out.
    mismatches: bool,
}

/// The variables that may be used at some point.
#[derive(Clone, Default)]
struct Scope {
    /// Pointers that are likely to lead to a record.
    data: Vec<Var>,
    /// Those of `data` that are the address of a variable.
    places: Vec<Var>,
    code: Vec<Var>,
}

/// `size` is at least 1. The number of statements grows with its square, and is about 200 at 5.
pub fn generate(seed: u64, size: usize) -> Program {
    let mut random = Random::new(seed);
    let mut program = Program::default();
    let has_main = random.percent(80);
    let features = Features {
        escapes: random.percent(30),
        callbacks: !has_main || random.percent(35),
        exposes: random.percent(15),
        jumps: random.percent(35),
        recursion: random.percent(35),
        puns: random.percent(40),
        mismatches: random.percent(30),
    };
    let functions: Vec<_> = (0..=size).map(|_| declare(&mut program, &mut random, features)).collect();
    program.main = has_main.then_some(functions[0]);
    let mut globals = Scope::default();
    add_code(&mut program, &mut random, features, &functions, &mut globals);
    add_data(&mut program, &mut random, features, size, &mut globals);
    for &function in &functions {
        body::define(&mut program, &mut random, features, function, &globals, size);
    }
    program.has_setjmp = program.ops().any(|op| matches!(op, Op::Reenter)) && random.percent(50);
    number_sites(&mut program);
    program
}

fn number_sites(program: &mut Program) {
    let blocks = program.functions.values_mut().flat_map(|function| function.blocks.values_mut());
    for (site, statement) in (1..).zip(blocks.flat_map(|block| &mut block.statements)) {
        statement.site = Site::from_u32(site);
    }
}

fn odd_class(random: &mut Random) -> ArgClass {
    random.pick(&[ArgClass::Word, ArgClass::Word, ArgClass::Word, ArgClass::Float, ArgClass::Other(16)])
}

fn declare(program: &mut Program, random: &mut Random, features: Features) -> FuncId {
    let mut function = Function::new(Site::default());
    let is_odd = features.mismatches && random.percent(40);
    for _ in 0..if is_odd { random.below(4) } else { 2 } {
        let class = if is_odd { odd_class(random) } else { ArgClass::Word };
        function.params.push(Arg { var: program.new_var(), class });
    }
    function.varargs = (is_odd && random.percent(50)).then(|| program.new_var());
    function.results = vec![Var::NULL; if is_odd { random.below(3) } else { 1 }];
    program.functions.push(function)
}

/// Takes the addresses of some functions. Those in memory are of the later half, which seldom call through pointers.
fn add_code(program: &mut Program, random: &mut Random, features: Features, functions: &[FuncId], globals: &mut Scope) {
    for (i, &function) in functions.iter().enumerate() {
        let is_main = program.main == Some(function);
        let escapes = features.callbacks && if i == 0 { !is_main || random.percent(5) } else { random.percent(30) };
        let is_stored = i + 1 == functions.len() || (2 * i >= functions.len() && random.percent(70));
        if escapes || is_stored {
            let object = Object { kind: ObjectKind::Function(function), size: None, site: Site::default() };
            let (_, value) = program.add_static(object);
            program.constants.extend(escapes.then_some(Op::Escape { value }));
            globals.code.extend(is_stored.then_some(value));
        }
    }
}

fn add_data(program: &mut Program, random: &mut Random, features: Features, size: usize, globals: &mut Scope) {
    let (mut objects, mut linkable) = (Vec::new(), Vec::new());
    for i in 0..3 + size {
        let kind = match random.below(10) {
            0 if i > 1 => ObjectKind::ThreadLocal,
            1 if i > 1 => ObjectKind::Constant { mergeable: random.percent(30) },
            2 if i > 1 && features.escapes => ObjectKind::Library,
            _ => ObjectKind::Global,
        };
        let size = (!random.percent(5)).then_some(RECORD_BYTES);
        let (object, value) = program.add_static(Object { kind, size, site: Site::default() });
        objects.push(object);
        globals.data.push(value);
        globals.places.push(value);
        linkable.extend((kind != ObjectKind::ThreadLocal).then_some(value));
        program.constants.extend((features.escapes && random.percent(15)).then_some(Op::Escape { value }));
        program.constants.extend((features.exposes && random.percent(15)).then_some(Op::Expose { value }));
    }
    if features.puns {
        let (inner, either) = (program.new_var(), program.new_var());
        program.constants.push(Op::Shift { dst: inner, src: random.pick(&linkable), by: Offsets::exact(8) });
        program.constants.push(Op::Copy { dst: either, sources: [inner, random.pick(&linkable)].into() });
        linkable.push(inner);
        globals.data.push(either);
    }
    for object in objects {
        let mut fill = |starts, value| {
            program.initialisers.push(Initialiser { object, at: Extent::new(starts, 8), value });
        };
        if random.percent(15) {
            fill(Offsets::scaled(8, Some(0), Some(2), false), random.pick(&linkable));
        } else {
            DATA_FIELDS.into_iter().for_each(|field| fill(Offsets::exact(field), random.pick(&linkable)));
        }
        fill(Offsets::exact(CODE_FIELD), random.pick(&globals.code));
    }
}
