//! Andersen's analysis: flow- and context-insensitive, byte-accurate, with the call graph built on the fly.
//!
//! Copies and shifts are the solver's edges; this module adds the rules for memory, indirect calls and escapes.
//! Invariant: an escaped object that can be written holds exactly "unknown", since all that is stored in it escapes.

mod memory;

use crate::budget::{Budget, Exhausted};
use crate::extent_map::ExtentMap;
use crate::ir::{Call, Callee, Extent, FuncId, ObjectId, Op, Program, Var};
use crate::query::Solution;
use crate::sets::{SetId, Sets};
use crate::solver::{Change, Harvest, NodeId, Solver, Variables};
use cranelift_entity::SecondaryMap;
use memory::Memory;
use rustc_hash::FxHashSet;

/// The result: a set for each variable, and the contents of memory.
#[derive(Clone)]
pub struct Andersen {
    pub solution: Solution,
    written: SecondaryMap<ObjectId, ExtentMap<SetId>>,
}

impl Andersen {
    /// Past the budget, the answer is that anything may point anywhere.
    pub fn solve(program: &Program, budget: Budget) -> Self {
        Self::solve_keeping(program, budget, None)
    }

    /// As [`Self::solve`], but `private` never escapes. The caller vouches that nothing is accessed through it.
    pub(crate) fn solve_keeping(program: &Program, budget: Budget, private: Option<ObjectId>) -> Self {
        let mut rules = Rules::new(program, Sets::new(program.objects.len()), budget);
        rules.private = private;
        rules.solve().unwrap_or_else(|cause| Andersen {
            solution: Solution::trivial(program, cause),
            written: SecondaryMap::new(),
        })
    }

    /// The same answers, but an unknown set still names the escaped objects that flow to it. This costs more.
    pub(crate) fn solve_naming_escaped(program: &Program, budget: Budget) -> Result<Solution, Exhausted> {
        Ok(Rules::new(program, Sets::naming_escaped(program.objects.len()), budget).solve()?.solution)
    }

    /// All that these bytes ever hold. `sets` is the solution's table, or began as a copy of it.
    pub fn contents(&self, program: &Program, sets: &mut Sets, object: ObjectId, bytes: Extent) -> SetId {
        if is_open(program, sets, object) {
            return SetId::UNKNOWN;
        }
        sets.union_of(self.written[object].overlapping(bytes))
    }

    /// Each set that is stored somewhere in `object`, which has not escaped.
    pub(crate) fn stored_in(&self, object: ObjectId) -> impl Iterator<Item = SetId> {
        self.written[object].values()
    }
}

/// Whether outside code may write to the object.
pub(crate) fn is_open(program: &Program, sets: &Sets, object: ObjectId) -> bool {
    sets.is_escaped(object) && !program.objects[object].is_read_only()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Watcher {
    Load {
        size: u64,
        dst: NodeId,
    },
    Store {
        size: u64,
        value: NodeId,
    },
    /// An index into `Rules::calls`.
    Call(usize),
    Escape,
}

struct Rules<'p> {
    program: &'p Program,
    solver: Solver<Watcher>,
    variables: Variables,
    memory: Memory,
    calls: Vec<&'p Call>,
    bound: FxHashSet<(usize, FuncId)>,
    calls_outside: FxHashSet<usize>,
    /// The calls that will run outside code if this data object escapes.
    called_data: SecondaryMap<ObjectId, Vec<usize>>,
    escaping: FxHashSet<NodeId>,
    escaped_sets: FxHashSet<SetId>,
    private: Option<ObjectId>,
}

impl<'p> Rules<'p> {
    fn new(program: &'p Program, sets: Sets, budget: Budget) -> Self {
        let mut solver = Solver::new(sets, budget);
        let variables = Variables::new(program, &mut solver, true);
        let (memory, calls, bound, calls_outside, called_data, escaping, escaped_sets) = Default::default();
        Rules {
            program,
            solver,
            variables,
            memory,
            calls,
            bound,
            calls_outside,
            called_data,
            escaping,
            escaped_sets,
            private: None,
        }
    }

    fn solve(mut self) -> Result<Andersen, Exhausted> {
        self.watch_statements();
        while let Some(Change { watcher, gain, set }) = self.solver.next()? {
            match watcher {
                Watcher::Load { size, dst } => self.load(gain, size, dst),
                Watcher::Store { size, value } => self.store(gain, size, value),
                Watcher::Call(call) => self.call(call, gain, set.is_unknown()),
                Watcher::Escape => self.escape(gain),
            }
            self.solver.spend(std::mem::take(&mut self.memory.steps))?;
        }
        let mut harvest = Harvest::new(self.solver);
        let mut written = SecondaryMap::new();
        for (object, cells) in self.memory.written.iter() {
            written[object] = cells.map(|node| harvest.take(node));
        }
        Ok(Andersen { solution: harvest.finish(self.program, &self.variables), written })
    }

    fn watch_statements(&mut self) {
        let program = self.program;
        for initialiser in &program.initialisers {
            self.initialise(initialiser);
        }
        let mut watched = FxHashSet::default();
        for op in program.ops() {
            let (var, watcher) = match *op {
                Op::Load { dst: Some(dst), address, size } => {
                    (address, Watcher::Load { size, dst: self.variables.node(dst) })
                }
                Op::Store { address, value, size, .. } => match self.variables.carrier(value) {
                    Some(value) => (address, Watcher::Store { size, value }),
                    None => continue,
                },
                Op::Call(ref call) => match call.callee {
                    Callee::Indirect(pointer) => {
                        self.calls.push(call);
                        (pointer, Watcher::Call(self.calls.len() - 1))
                    }
                    Callee::Direct(_) => continue,
                },
                Op::Escape { value } => (value, Watcher::Escape),
                _ => continue,
            };
            if let Some(node) = self.variables.carrier(var).filter(|&node| watched.insert((node, watcher))) {
                self.solver.watch(node, watcher);
            }
        }
        if let Some(main) = program.main {
            self.call_from_outside(main);
        }
    }

    /// Rule [CALL]: a call runs each function that its pointer gains.
    fn call(&mut self, call: usize, gain: SetId, is_unknown: bool) {
        if is_unknown {
            self.call_outside(call);
        }
        for i in 0..self.solver.sets.members(gain).len() {
            let object = self.solver.sets.members(gain)[i].object;
            match self.program.objects[object].function() {
                Some(callee) if self.bound.insert((call, callee)) => {
                    self.variables.bind(&mut self.solver, self.calls[call], &self.program.functions[callee]);
                }
                None if self.solver.sets.is_escaped(object) => self.call_outside(call),
                None if !is_unknown => self.called_data[object].push(call),
                _ => {}
            }
        }
    }

    /// Rule [CALL-OUT]: outside code gets the arguments, and returns anything that it can hold.
    fn call_outside(&mut self, call: usize) {
        if self.calls_outside.insert(call) {
            let call = self.calls[call];
            call.args.iter().for_each(|arg| self.escape_var(arg.var));
            call.results.iter().for_each(|&result| self.solver.insert(self.variables.node(result), SetId::UNKNOWN));
        }
    }

    /// Rule [CALL-IN]: outside code passes anything that it can hold, and gets the result.
    fn call_from_outside(&mut self, function: FuncId) {
        let function = &self.program.functions[function];
        function.inputs().for_each(|input| self.solver.insert(self.variables.node(input), SetId::UNKNOWN));
        function.results.iter().for_each(|&result| self.escape_var(result));
    }

    /// Rule [ESCAPE]: outside code may read, write and call what it gets.
    fn escape(&mut self, gain: SetId) {
        if !self.escaped_sets.insert(gain) {
            return;
        }
        for i in 0..self.solver.sets.members(gain).len() {
            let object = self.solver.sets.members(gain)[i].object;
            if Some(object) != self.private && self.solver.sets.mark_escaped(object) {
                self.open_memory(object);
                if let Some(function) = self.program.objects[object].function() {
                    self.call_from_outside(function);
                }
                std::mem::take(&mut self.called_data[object]).into_iter().for_each(|call| self.call_outside(call));
            }
        }
    }

    fn escape_var(&mut self, var: Var) {
        if let Some(node) = self.variables.carrier(var) {
            self.escape_node(node);
        }
    }

    fn escape_node(&mut self, node: NodeId) {
        if self.escaping.insert(node) {
            self.solver.watch(node, Watcher::Escape);
        }
    }
}
