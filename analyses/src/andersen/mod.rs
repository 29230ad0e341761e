//! Andersen's analysis: flow-insensitive and byte-accurate, with the call graph built on the fly. It tells calling
//! contexts apart only in the small functions that [`crate::contexts`] has chosen.
//!
//! Copies and shifts are the solver's edges; this module adds the rules for memory, indirect calls and escapes.
//! Invariant: an escaped object that can be written holds exactly "unknown", since all that is stored in it escapes.

mod fields;
mod memory;
mod results;

use crate::budget::{Budget, Exhausted};
use crate::contexts::Expanded;
use crate::extent_map::ExtentMap;
use crate::ir::{Call, Callee, Extent, FieldId, FuncId, ObjectId, Offsets, Op, Program, Var};
use crate::query::Solution;
use crate::sets::{SetId, Sets};
use crate::solver::{Change, NodeId, Solver, Variables};
use cranelift_entity::SecondaryMap;
use fields::{FieldState, FilterId};
use memory::Memory;
use rustc_hash::{FxHashMap, FxHashSet};

/// The result: a set for each variable, and the contents of memory.
#[derive(Clone)]
pub struct Andersen {
    /// The set of each variable.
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
        Self::run(program, Sets::new, budget, private).unwrap_or_else(|cause| Andersen {
            solution: Solution::trivial(program, cause),
            written: SecondaryMap::new(),
        })
    }

    /// The same answers, but an unknown set still names the escaped objects that flow to it. This costs more.
    pub(crate) fn solve_naming_escaped(program: &Program, budget: Budget) -> Result<Solution, Exhausted> {
        Ok(Self::run(program, Sets::naming_escaped, budget, None)?.solution)
    }

    fn run(
        program: &Program,
        new_sets: fn(usize) -> Sets,
        budget: Budget,
        private: Option<ObjectId>,
    ) -> Result<Self, Exhausted> {
        let mut expanded = Expanded::new(program);
        fields::add_tags(&mut expanded.program);
        let mut rules = Rules::new(&expanded, new_sets(expanded.program.objects.len()), budget);
        rules.private = private;
        rules.solve()?;
        Ok(rules.into_results(program, &expanded.unread))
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
    /// The bytes that a load of a field reads.
    Bytes(FilterId),
    Pool(FieldId),
}

struct Rules<'p> {
    program: &'p Program,
    expanded: &'p Expanded,
    /// The local that each copy of a local stands for.
    originals: FxHashMap<ObjectId, ObjectId>,
    fields: FieldState,
    solver: Solver<Watcher>,
    variables: Variables,
    memory: Memory,
    calls: Vec<&'p Call>,
    bound: FxHashSet<(usize, FuncId)>,
    calls_outside: FxHashSet<usize>,
    /// The calls that will run outside code if this data object escapes.
    called_data: SecondaryMap<ObjectId, Vec<usize>>,
    escaped_functions: FxHashSet<FuncId>,
    /// The clones that calls through unknown pointers run, once their hook has escaped.
    waiting_clones: FxHashMap<FuncId, Vec<FuncId>>,
    escaping: FxHashSet<NodeId>,
    escaped_sets: FxHashSet<SetId>,
    private: Option<ObjectId>,
}

impl<'p> Rules<'p> {
    fn new(expanded: &'p Expanded, sets: Sets, budget: Budget) -> Self {
        let mut solver = Solver::new(sets, budget);
        let variables = Variables::new(&expanded.program, &mut solver, true);
        let copies = expanded.locals.iter().flat_map(|(&local, copies)| copies.iter().map(move |&copy| (copy, local)));
        Rules {
            program: &expanded.program,
            expanded,
            originals: copies.collect(),
            fields: FieldState::default(),
            solver,
            variables,
            memory: Memory::default(),
            calls: Vec::new(),
            bound: FxHashSet::default(),
            calls_outside: FxHashSet::default(),
            called_data: SecondaryMap::new(),
            escaped_functions: FxHashSet::default(),
            waiting_clones: FxHashMap::default(),
            escaping: FxHashSet::default(),
            escaped_sets: FxHashSet::default(),
            private: None,
        }
    }

    fn solve(&mut self) -> Result<(), Exhausted> {
        self.fill_pools();
        self.watch_statements();
        loop {
            while let Some(Change { watcher, gain, set }) = self.solver.next()? {
                match watcher {
                    Watcher::Load { size, dst } => self.load(gain, size, dst),
                    Watcher::Store { size, value } => self.store(gain, size, value),
                    Watcher::Call(call) => self.call(call, gain, set.is_unknown()),
                    Watcher::Escape => self.escape(gain),
                    Watcher::Bytes(filter) => self.filter_bytes(filter, gain),
                    Watcher::Pool(field) => self.filter_pool(field, gain),
                }
                self.solver.spend(std::mem::take(&mut self.memory.steps))?;
            }
            if !self.review_filters() {
                return Ok(());
            }
        }
    }

    fn watch_statements(&mut self) {
        let program = self.program;
        for initialiser in &program.initialisers {
            self.initialise(initialiser);
        }
        let mut watched = FxHashSet::default();
        for op in program.ops() {
            let (var, watcher) = match *op {
                Op::Load { dst: Some(dst), address, size }
                    if let Some(&field) = program.tables().fields.loads.get(&dst) =>
                {
                    let dst = self.variables.node(dst);
                    if let Some(address) = self.variables.carrier(address)
                        && watched.insert((address, Watcher::Load { size, dst }))
                    {
                        self.watch_field_load(address, size, field, dst);
                    }
                    continue;
                }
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
                Some(callee) => self.bind(call, callee),
                None if !self.program.may_be_code(object) || self.fields.pool_of(object).is_some() => {}
                None if self.solver.sets.is_escaped(object) => self.call_outside(call),
                None if !is_unknown => self.called_data[object].push(call),
                None => {}
            }
        }
    }

    fn bind(&mut self, index: usize, callee: FuncId) {
        let call = self.calls[index];
        let Callee::Indirect(pointer) = call.callee else { return };
        if self.bound.insert((index, callee)) && self.program.may_call(pointer, callee) {
            let clone = call.results.first().and_then(|result| self.expanded.redirects.get(result)?.get(&callee));
            self.variables.bind(&mut self.solver, call, &self.program.functions[*clone.unwrap_or(&callee)]);
        }
    }

    /// Rule [CALL-OUT]: outside code gets the arguments, and returns anything that it can hold.
    fn call_outside(&mut self, index: usize) {
        if self.calls_outside.insert(index) {
            let call = self.calls[index];
            let hooks = call.results.first().and_then(|result| self.expanded.redirects.get(result));
            hooks.into_iter().flatten().for_each(|(&hook, &clone)| self.call_clone_from_outside(hook, clone));
            call.args.iter().for_each(|arg| self.escape_var(arg.var));
            call.results.iter().for_each(|&result| self.solver.insert(self.variables.node(result), SetId::UNKNOWN));
        }
    }

    /// An unknown pointer may lead to a hook that has escaped. Its blocks must then have the names that they would get
    /// through a known pointer, or two results that `combined` intersects would have no name for them in common.
    fn call_clone_from_outside(&mut self, hook: FuncId, clone: FuncId) {
        if self.escaped_functions.contains(&hook) {
            self.call_from_outside(clone);
        } else {
            self.waiting_clones.entry(hook).or_default().push(clone);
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
                    self.escaped_functions.insert(function);
                    self.call_from_outside(function);
                    let clones = self.waiting_clones.remove(&function);
                    clones.into_iter().flatten().for_each(|clone| self.call_from_outside(clone));
                }
                std::mem::take(&mut self.called_data[object]).into_iter().for_each(|call| self.call_outside(call));
                if let Some(pool) = self.fields.pool_of(object) {
                    self.solver.insert(pool, SetId::UNKNOWN);
                }
                self.escape_with_other_copies(object);
            }
        }
    }

    /// The answers have one object for all copies of a local, so they escape together.
    fn escape_with_other_copies(&mut self, copy: ObjectId) {
        if let Some(&local) = self.originals.get(&copy)
            && self.solver.sets.mark_escaped(local)
        {
            let copies = self.expanded.locals[&local].iter().map(|&copy| (copy, Offsets::ZERO));
            let (copies, node) = (self.solver.sets.collect(copies, false), self.solver.add_node());
            self.solver.insert(node, copies);
            self.escape_node(node);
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
