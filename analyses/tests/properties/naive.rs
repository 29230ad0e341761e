//! Andersen's analysis at its plainest: apply every rule to every statement until nothing changes.

use pta_analyses::ir::{Call, Callee, Extent, FuncId, ObjectId, Offsets, Op, Program, Var};
use pta_analyses::sets::{SetId, Sets};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Set {
    pub unknown: bool,
    pub targets: BTreeMap<ObjectId, Offsets>,
}

impl Set {
    pub const UNKNOWN: Set = Set { unknown: true, targets: BTreeMap::new() };

    pub fn of(sets: &Sets, set: SetId) -> Self {
        Set { unknown: set.is_unknown(), targets: sets.targets(set).collect() }
    }

    pub fn is_empty(&self) -> bool {
        !self.unknown && self.targets.is_empty()
    }

    /// Returns whether the set grew.
    pub fn absorb(&mut self, other: &Set) -> bool {
        let mut grew = other.unknown && !std::mem::replace(&mut self.unknown, true);
        for (&object, &offsets) in &other.targets {
            let joined = self.targets.get(&object).map_or(offsets, |old| old.join(offsets));
            grew |= self.targets.insert(object, joined) != Some(joined);
        }
        grew
    }

    pub fn accesses(&self, program: &Program, size: u64) -> impl Iterator<Item = (ObjectId, Extent)> {
        let all = self.targets.iter().map(move |(&object, &starts)| (object, Extent::new(starts, size)));
        all.filter(|&(object, bytes)| program.objects[object].admits(bytes))
    }

    /// Leaves out what the unknown bit implies.
    pub fn normalised(mut self, mut is_escaped: impl FnMut(ObjectId) -> bool) -> Self {
        self.targets.retain(|&object, _| !(self.unknown && is_escaped(object)));
        self
    }
}

/// The sets of variables, and the rules that need no memory.
pub struct Values<'p> {
    program: &'p Program,
    sets: BTreeMap<Var, Set>,
    pub changed: bool,
}

impl<'p> Values<'p> {
    pub fn new(program: &'p Program) -> Self {
        Values { program, sets: [(Var::UNKNOWN, Set::UNKNOWN), (Var::EXPOSED, Set::UNKNOWN)].into(), changed: true }
    }

    pub fn of(&self, var: Var) -> Set {
        self.sets.get(&var).cloned().unwrap_or_default()
    }

    pub fn add(&mut self, var: Var, set: &Set) {
        self.changed |= self.sets.entry(var).or_default().absorb(set);
    }

    fn copy(&mut self, from: Var, to: Var) {
        self.add(to, &self.of(from));
    }

    fn shift(&mut self, from: Var, by: Offsets, to: Var) {
        let mut set = self.of(from);
        set.targets.values_mut().for_each(|offsets| *offsets = offsets.plus(by));
        self.add(to, &set);
    }

    pub fn callees(&self, call: &Call) -> Vec<FuncId> {
        match call.callee {
            Callee::Direct(function) => vec![function],
            Callee::Indirect(pointer) => {
                self.of(pointer).targets.keys().filter_map(|&object| self.program.objects[object].function()).collect()
            }
        }
    }

    pub fn calls_outside(&self, call: &Call, is_escaped: impl Fn(ObjectId) -> bool) -> bool {
        let Callee::Indirect(pointer) = call.callee else { return false };
        let Set { unknown, targets } = self.of(pointer);
        unknown || targets.into_keys().any(|it| self.program.objects[it].function().is_none() && is_escaped(it))
    }

    /// Gives unknown arguments to the functions that outside code calls, and returns those functions.
    pub fn call_from_outside(&mut self, is_escaped: impl Fn(ObjectId) -> bool) -> Vec<FuncId> {
        let program = self.program;
        let escaped = program.objects.iter().filter(|it| is_escaped(it.0)).filter_map(|it| it.1.function());
        let entries: Vec<_> = escaped.chain(program.main).collect();
        entries.iter().flat_map(|&it| program.functions[it].inputs()).for_each(|it| self.add(it, &Set::UNKNOWN));
        entries
    }

    pub fn apply(&mut self, op: &Op, is_escaped: impl Fn(ObjectId) -> bool) {
        match *op {
            Op::Address { dst, object } => {
                self.add(dst, &Set { unknown: false, targets: [(object, Offsets::ZERO)].into() });
            }
            Op::Copy { dst, .. } | Op::Phi { dst, .. } => op.for_each_use(|from| self.copy(from, dst)),
            Op::Shift { dst, src, by } => self.shift(src, by, dst),
            Op::Expose { value } => self.shift(value, Offsets::ANY, Var::EXPOSED),
            Op::Call(ref call) => {
                for callee in self.callees(call) {
                    call.bind(&self.program.functions[callee], |from, to| self.copy(from, to));
                }
                if self.calls_outside(call, is_escaped) {
                    call.results.iter().for_each(|&result| self.add(result, &Set::UNKNOWN));
                }
            }
            _ => {}
        }
    }
}

pub struct NaiveAndersen<'p> {
    program: &'p Program,
    pub values: Values<'p>,
    pub escaped: BTreeSet<ObjectId>,
    written: BTreeMap<ObjectId, BTreeMap<Extent, Set>>,
}

impl<'p> NaiveAndersen<'p> {
    pub fn solve(program: &'p Program) -> Self {
        let (escaped, written) = Default::default();
        let mut solver = NaiveAndersen { program, values: Values::new(program), escaped, written };
        while std::mem::take(&mut solver.values.changed) {
            program.initialisers.iter().for_each(|it| solver.write(it.object, it.at, it.value));
            program.ops().for_each(|op| solver.apply(op));
            for entry in solver.values.call_from_outside(|it| solver.escaped.contains(&it)) {
                program.functions[entry].results.iter().for_each(|&result| solver.escape(result));
            }
        }
        solver
    }

    fn apply(&mut self, op: &Op) {
        let program = self.program;
        self.values.apply(op, |it| self.escaped.contains(&it));
        match *op {
            Op::Load { dst: Some(dst), address, size } => {
                let address = self.values.of(address);
                let mut loaded = Set { unknown: address.unknown, ..Set::default() };
                for (object, bytes) in address.accesses(program, size) {
                    loaded.unknown |= self.escaped.contains(&object) && !program.objects[object].is_read_only();
                    for (_, set) in self.written.get(&object).into_iter().flatten().filter(|it| it.0.overlaps(bytes)) {
                        loaded.absorb(set);
                    }
                }
                self.values.add(dst, &loaded);
            }
            Op::Store { address, value, size, .. } => {
                let address = self.values.of(address);
                if address.unknown {
                    self.escape(value);
                }
                let writable = address.accesses(program, size).filter(|it| !program.objects[it.0].is_read_only());
                writable.for_each(|(object, bytes)| self.write(object, bytes, value));
            }
            Op::Call(ref call) if self.values.calls_outside(call, |it| self.escaped.contains(&it)) => {
                call.args.iter().for_each(|arg| self.escape(arg.var));
            }
            Op::Escape { value } => self.escape(value),
            _ => {}
        }
    }

    fn write(&mut self, object: ObjectId, bytes: Extent, value: Var) {
        let cell = self.written.entry(object).or_default().entry(bytes).or_default();
        self.values.changed |= cell.absorb(&self.values.of(value));
        if self.escaped.contains(&object) {
            self.escape(value);
        }
    }

    fn escape(&mut self, value: Var) {
        for object in self.values.of(value).targets.into_keys() {
            self.values.changed |= self.escaped.insert(object);
        }
    }
}
