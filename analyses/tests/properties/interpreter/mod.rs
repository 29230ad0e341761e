//! Runs a program as the IR's documentation defines it, making each open choice at random, and records what happens.
//!
//! Every byte of memory remembers the pointer that it is part of. Some undefined steps do nothing, which lets the run
//! go on. The rest end it: a certain store through a null or dangling pointer, and a call of what is not code, or
//! has the wrong type where that is assumed.

mod memory;
mod outside;

use crate::random::Random;
use memory::{Instance, Pointer, Value};
use pta_analyses::ir::{BlockId, Call, Callee, FuncId, ObjectId, ObjectKind, Op, Point, Program, Var};
use std::collections::{BTreeMap, BTreeSet};

const RUNS: u64 = 12;
const MOST_STEPS: usize = 400;
const MOST_FRAMES: usize = 12;

/// A byte of some instance of an object, or with `None`, of outside memory.
pub type Target = Option<(ObjectId, i64)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Read,
    Write,
}

/// All that was seen in some runs.
#[derive(Default)]
pub struct Trace {
    pub targets: BTreeSet<(Var, Target)>,
    /// Variables that held one address at one time in one invocation.
    pub equal: BTreeSet<(Var, Var)>,
    /// `None` is outside code.
    pub callees: BTreeSet<(Point, Option<FuncId>)>,
    /// What was touched while a call or a `Sync` ran, of the memory that its function may see.
    pub accesses: BTreeSet<(Point, Access, Target)>,
    /// The calls and `Sync`s that control left by a jump.
    pub abandoned: BTreeSet<Point>,
    /// Variables that were given a pointer into a frame that had ended.
    pub dangling: BTreeSet<Var>,
    pub invocations: Vec<Invocation>,
    pub statements: usize,
    pub callbacks: usize,
    pub thread_switches: usize,
}

/// What one invocation saw of each instance, by the instance's number.
#[derive(Default)]
pub struct Invocation {
    pub pointers: Vec<(usize, Var)>,
    /// As in [`Trace::accesses`].
    pub accesses: Vec<(usize, Point, Access)>,
}

pub fn observe(program: &Program) -> Trace {
    let mut trace = Trace::default();
    for seed in 0..RUNS {
        let mut machine = Machine::new(program, seed, &mut trace);
        (0..MOST_STEPS).try_for_each(|_| machine.step());
    }
    trace
}

struct Frame {
    /// The next statement, or the call or `Sync` that is running.
    at: Point,
    /// Its place in [`Trace::invocations`].
    invocation: usize,
    values: BTreeMap<Var, Value>,
    locals: Vec<usize>,
    /// The `Reenter`s passed so far.
    reentries: Vec<Point>,
    /// Whether the running statement has handed control to outside code.
    is_outside: bool,
    /// How many instances there were when that statement began.
    older_instances: usize,
    /// Accesses to heap blocks that count only once this invocation gets a pointer to the block.
    unseen: BTreeMap<usize, Vec<(Point, Access, Target)>>,
}

#[derive(Default)]
struct Thread {
    frames: Vec<Frame>,
    /// The instance of each static object that this thread sees.
    statics: BTreeMap<ObjectId, usize>,
    constants: BTreeMap<Var, Value>,
}

/// Methods that return `Option<()>` end the run with `None`.
struct Machine<'a> {
    program: &'a Program,
    random: Random,
    trace: &'a mut Trace,
    /// The first is outside memory.
    instances: Vec<Instance>,
    /// The instances that outside code has a pointer to.
    held: Vec<usize>,
    exposed: Vec<usize>,
    threads: Vec<Thread>,
    running: usize,
    uncalled_main: Option<FuncId>,
}

impl<'a> Machine<'a> {
    fn new(program: &'a Program, seed: u64, trace: &'a mut Trace) -> Self {
        let mut machine = Machine {
            program,
            random: Random::new(seed),
            trace,
            instances: vec![Instance::new(None, None)],
            held: vec![0],
            exposed: Vec::new(),
            threads: Vec::new(),
            running: 0,
            uncalled_main: program.main,
        };
        machine.start_thread();
        machine
    }

    /// Makes a thread with no frames, and switches to it.
    fn start_thread(&mut self) {
        let (program, born) = (self.program, self.instances.len());
        self.running = self.threads.len();
        let mut statics = self.threads.first().map(|first| first.statics.clone()).unwrap_or_default();
        for (id, object) in &program.objects {
            let is_local = object.kind == ObjectKind::ThreadLocal;
            if is_local || (self.running == 0 && !matches!(object.kind, ObjectKind::Stack { .. } | ObjectKind::Heap)) {
                statics.insert(id, self.instances.len());
                self.instances.push(Instance::new(Some(id), is_local.then_some(self.running)));
            }
        }
        self.threads.push(Thread { statics, ..Thread::default() });
        program.constants.iter().for_each(|op| _ = self.execute(op));
        for initialiser in &program.initialisers {
            let instance = self.thread().statics[&initialiser.object];
            if instance >= born {
                let value = self.value(initialiser.value);
                self.initialise(instance, initialiser.at, value);
            }
        }
    }

    fn thread(&mut self) -> &mut Thread {
        &mut self.threads[self.running]
    }

    fn frame(&mut self) -> &mut Frame {
        self.thread().frames.last_mut().expect("a function is running")
    }

    fn step(&mut self) -> Option<()> {
        let Some(at) = self.thread().frames.last().filter(|frame| !frame.is_outside).map(|frame| frame.at) else {
            return self.step_outside();
        };
        let block = &self.program.functions[at.function].blocks[at.block];
        let Some(statement) = block.statements.get(at.index as usize) else {
            if at.block == BlockId::EXIT {
                self.leave();
            } else {
                let to = self.random.try_pick(&block.successors)?;
                self.branch(at, to);
            }
            return Some(());
        };
        self.trace.statements += 1;
        self.frame().older_instances = self.instances.len();
        match &statement.op {
            Op::Call(call) => return self.call(at, call),
            Op::Sync => self.frame().is_outside = true,
            op => {
                self.execute(op)?;
                self.frame().at.index += 1;
            }
        }
        Some(())
    }

    /// The phis of `to` all read before any of them writes.
    fn branch(&mut self, from: Point, to: BlockId) {
        let mut values = Vec::new();
        for statement in &self.program.functions[from.function].blocks[to].statements {
            if let Op::Phi { dst, incoming } = &statement.op {
                let &(_, var) = incoming.iter().find(|it| it.0 == from.block).expect("a phi lists each predecessor");
                values.push((*dst, self.value(var)));
            }
        }
        values.into_iter().for_each(|(dst, value)| self.define(dst, value));
        self.frame().at = Point { block: to, index: 0, ..from };
    }

    fn execute(&mut self, op: &Op) -> Option<()> {
        match *op {
            Op::Address { dst, object } => {
                let instance = self.thread().statics.get(&object).copied().unwrap_or_else(|| self.allocate(object));
                self.define(dst, Some(Pointer { instance, offset: 0 }));
            }
            Op::Copy { dst, ref sources } => {
                let pointers: Vec<_> = sources.iter().filter_map(|&source| self.value(source)).collect();
                self.define_as_any(dst, &pointers);
            }
            Op::Shift { dst, src, by } => {
                let value = self.value(src).map(|pointer| self.shift(pointer, by));
                self.define(dst, value);
            }
            Op::Load { dst, address, size } => {
                let pointers = self.value(address).map(|pointer| self.read(pointer, size)).unwrap_or_default();
                dst.into_iter().for_each(|dst| self.define_as_any(dst, &pointers));
            }
            Op::Store { address, value, size, certain } => {
                let (address, value) = (self.value(address), self.value(value));
                match address.filter(|pointer| !self.dangles(*pointer)) {
                    Some(pointer) => self.write(pointer, size, value, certain),
                    None if certain => return None,
                    None => {}
                }
            }
            Op::Free { address } => self.value(address).into_iter().for_each(|pointer| self.free(pointer)),
            Op::Escape { value } => self.value(value).into_iter().for_each(|pointer| self.hand_out(pointer)),
            Op::Expose { value } => self.value(value).into_iter().for_each(|it| self.exposed.push(it.instance)),
            Op::Reenter => {
                let frame = self.frame();
                frame.reentries.push(frame.at);
            }
            Op::Phi { .. } => {}
            Op::Call(_) | Op::Sync => unreachable!("these move control, and are no constants"),
        }
        Some(())
    }

    fn value(&mut self, var: Var) -> Value {
        let is_closed = self.program.tables().is_closed;
        let value = match var {
            Var::EXPOSED if self.exposed.is_empty() && is_closed => None,
            Var::EXPOSED if !self.exposed.is_empty() && (is_closed || self.random.percent(70)) => {
                let instance = self.random.pick(&self.exposed);
                Some(self.anywhere_in(instance))
            }
            Var::EXPOSED if self.program.tables().is_closed => None,
            Var::UNKNOWN | Var::EXPOSED => Some(self.held_pointer()),
            _ => match self.thread().frames.last().and_then(|frame| frame.values.get(&var)) {
                Some(&value) => return value,
                None => self.thread().constants.get(&var).copied().flatten(),
            },
        };
        self.define(var, value);
        value
    }

    fn define(&mut self, var: Var, value: Value) {
        let Thread { frames, constants, .. } = &mut self.threads[self.running];
        let Some(frame) = frames.last_mut() else {
            constants.insert(var, value);
            return self.record(var, value);
        };
        if frame.values.insert(var, value) != Some(value) && value.is_some() {
            let same = frame.values.iter().filter(|&(&other, &held)| held == value && other != var);
            self.trace.equal.extend(same.map(|(&other, _)| (var.min(other), var.max(other))));
            self.trace.accesses.extend(value.and_then(|it| frame.unseen.remove(&it.instance)).unwrap_or_default());
            self.record(var, value);
        }
    }

    fn record(&mut self, var: Var, value: Value) {
        if let Some(pointer) = value {
            self.trace.targets.insert((var, self.target(pointer)));
            if self.dangles(pointer) {
                self.trace.dangling.insert(var);
            } else if let Some(frame) = self.threads[self.running].frames.last() {
                self.trace.invocations[frame.invocation].pointers.push((pointer.instance, var));
            }
        }
    }

    /// A value made of several pointers has all their targets. One of them goes on.
    fn define_as_any(&mut self, var: Var, pointers: &[Pointer]) {
        pointers.iter().for_each(|&pointer| self.record(var, Some(pointer)));
        let value = self.random.try_pick(pointers);
        self.define(var, value);
    }

    fn call(&mut self, at: Point, call: &Call) -> Option<()> {
        let callee = match call.callee {
            Callee::Direct(function) => Some(function),
            Callee::Indirect(pointer) => {
                let instance = self.value(pointer)?.instance;
                let function = self.function_at(instance);
                if function.is_some_and(|function| !self.program.may_call(pointer, function)) {
                    return None;
                }
                (function.is_some() || (self.held.contains(&instance) && self.may_be_code(instance)))
                    .then_some(function)?
            }
        };
        self.trace.callees.insert((at, callee));
        let mut args: Vec<_> = call.args.iter().map(|arg| (arg.class, self.value(arg.var))).collect();
        let Some(callee) = callee else {
            args.into_iter().filter_map(|arg| arg.1).for_each(|pointer| self.hand_out(pointer));
            self.frame().is_outside = true;
            return Some(());
        };
        self.enter(callee)?;
        // As on x86-64, each class of arguments has its own sequence of registers.
        let callee = &self.program.functions[callee];
        for param in &callee.params {
            let value = args.iter().position(|arg| arg.0 == param.class).and_then(|i| args.remove(i).1);
            self.define(param.var, value);
        }
        let rest: Vec<_> = args.into_iter().filter_map(|arg| arg.1).collect();
        callee.varargs.into_iter().for_each(|varargs| self.define_as_any(varargs, &rest));
        Some(())
    }

    fn enter(&mut self, function: FuncId) -> Option<()> {
        let at = Point { function, block: BlockId::ENTRY, index: 0 };
        let (values, locals, reentries, unseen) = Default::default();
        let invocation = self.trace.invocations.len();
        self.trace.invocations.push(Invocation::default());
        let frames = &mut self.thread().frames;
        frames.push(Frame { at, invocation, values, locals, reentries, is_outside: false, older_instances: 0, unseen });
        (frames.len() <= MOST_FRAMES).then_some(())
    }

    fn leave(&mut self) {
        let function = &self.program.functions[self.frame().at.function];
        let returned: Vec<_> = function.results.iter().map(|&result| self.value(result)).collect();
        self.pop_frame();
        if self.thread().frames.last().is_none_or(|caller| caller.is_outside) {
            return returned.into_iter().flatten().for_each(|pointer| self.hand_out(pointer));
        }
        let Frame { at, older_instances, .. } = *self.frame();
        let results = self.program.statement(at).op.defs();
        let pointers: Vec<_> = returned.iter().flatten().copied().collect();
        // Allocating the result counts as writing it.
        for &Pointer { instance, .. } in &pointers {
            if instance >= older_instances && self.is_heap(instance) {
                self.trace.accesses.insert((at, Access::Write, self.target(Pointer { instance, offset: 0 })));
            }
        }
        for (i, &result) in results.iter().enumerate() {
            self.define_as_any(
                result,
                if results.len() == returned.len() { returned[i].as_slice() } else { &pointers },
            );
        }
        self.frame().at.index += 1;
    }

    fn pop_frame(&mut self) {
        let frame = self.thread().frames.pop().expect("a function is running");
        frame.locals.into_iter().for_each(|local| self.instances[local].is_live = false);
    }
}
