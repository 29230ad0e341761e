//! The part of a function whose flows differ from one call to the next.
//!
//! ```c
//! void put(struct box *b, void *v) { b->value = v; last = b; b->name = "box"; }
//! ```
//! Only the first store is in the slice: it pairs what one caller gave. The others do the same for every caller.
//! Invariant: any choice of statements is sound, since those that are left out work on the values of all calls together.

use super::Contexts;
use crate::ir::{Call, FuncId, Function, ObjectKind, Op, Program, Var};
use bitflags::bitflags;
use rustc_hash::{FxHashMap, FxHashSet};

bitflags! {
    /// What a value has, that depends on the call.
    #[derive(Clone, Copy, Default, PartialEq)]
    struct Origins: u8 {
        const PARAMETER = 1;
        const NEW_BLOCK = 2;
        const LOCAL = 4;
    }
}

/// What a caller gains from a clone of its own.
#[derive(Clone, Copy, Default)]
pub(super) struct Effects {
    /// The result depends on the call.
    pub returns: bool,
    /// Something that depends on the call is stored through a parameter.
    pub writes: bool,
    /// A new heap block leaves in one of these two ways.
    pub allocates: bool,
}

impl Effects {
    fn or(self, other: Effects) -> Effects {
        Effects {
            returns: self.returns || other.returns,
            writes: self.writes || other.writes,
            allocates: self.allocates || other.allocates,
        }
    }

    /// Whether `call` would use a clone.
    pub fn matter_to(self, call: &Call) -> bool {
        self.writes || (self.returns && !call.results.is_empty())
    }
}

pub(super) struct Slice<'p> {
    pub ops: Vec<&'p Op>,
    /// The function's other operations.
    pub rest: Vec<&'p Op>,
    pub effects: Effects,
}

impl<'p> Slice<'p> {
    /// `effects_of` answers for the callees that are cloned along with `function`.
    pub fn new(
        program: &'p Program,
        contexts: &Contexts,
        function: &'p Function,
        effects_of: impl Fn(FuncId) -> Option<Effects>,
    ) -> Self {
        let with_effects = |op: &'p Op| match op {
            Op::Call(call) => {
                (op, contexts.callees(call).filter_map(&effects_of).fold(Effects::default(), Effects::or))
            }
            _ => (op, Effects::default()),
        };
        let ops: Vec<_> = function.ops().map(with_effects).collect();
        let mut tracer =
            Tracer { program, contexts, origins: FxHashMap::default(), stored: Origins::empty(), has_changed: true };
        tracer.origins.extend(function.inputs().map(|input| (input, Origins::PARAMETER)));
        while std::mem::take(&mut tracer.has_changed) {
            ops.iter().for_each(|&(op, callee)| tracer.trace(op, callee));
        }

        let returned = tracer.of_all(function.results.iter().copied()) - Origins::LOCAL;
        let mut effects =
            Effects { returns: !returned.is_empty(), writes: false, allocates: returned.contains(Origins::NEW_BLOCK) };
        let mut pending = Vec::new();
        for (index, &(op, callee)) in ops.iter().enumerate() {
            if let Some((address, value)) = tracer.write(op, callee) {
                pending.push(index);
                if address.contains(Origins::PARAMETER) {
                    effects.writes = true;
                    effects.allocates |= value.contains(Origins::NEW_BLOCK);
                }
            }
        }

        let mut definitions = FxHashMap::default();
        for (index, (op, _)) in ops.iter().enumerate() {
            definitions.extend(op.defs().iter().filter(|&&var| !tracer.of(var).is_empty()).map(|&var| (var, index)));
        }
        pending.extend(function.results.iter().filter_map(|result| definitions.get(result)));
        let mut kept = FxHashSet::default();
        while let Some(index) = pending.pop() {
            match ops[index].0 {
                _ if !kept.insert(index) => {}
                // The slice, and so the blocks' names, must stay the same when `combined` narrows a call's pointer.
                Op::Call(call) => pending.extend(call.args.iter().filter_map(|arg| definitions.get(&arg.var))),
                op => op.for_each_use(|var| pending.extend(definitions.get(&var))),
            }
        }
        let mut slice = Slice { ops: Vec::new(), rest: Vec::new(), effects };
        for (index, (op, _)) in ops.into_iter().enumerate() {
            if kept.contains(&index) { slice.ops.push(op) } else { slice.rest.push(op) }
        }
        slice
    }

    pub fn calls(&self) -> impl Iterator<Item = &'p Call> {
        calls_among(self.ops.iter().copied())
    }
}

pub(super) fn calls_among<'p>(ops: impl Iterator<Item = &'p Op>) -> impl Iterator<Item = &'p Call> {
    ops.filter_map(|op| if let Op::Call(call) = op { Some(&**call) } else { None })
}

struct Tracer<'p> {
    program: &'p Program,
    contexts: &'p Contexts,
    origins: FxHashMap<Var, Origins>,
    /// Of all that is stored in the function's own locals and blocks.
    stored: Origins,
    has_changed: bool,
}

impl Tracer<'_> {
    fn of(&self, var: Var) -> Origins {
        self.origins.get(&var).copied().unwrap_or_default()
    }

    fn of_all(&self, vars: impl Iterator<Item = Var>) -> Origins {
        vars.map(|var| self.of(var)).collect()
    }

    /// Of what is loaded through a value of these origins.
    fn loaded(&self, address: Origins) -> Origins {
        let own = if address.intersects(Origins::NEW_BLOCK | Origins::LOCAL) { self.stored } else { Origins::empty() };
        own | (address & Origins::PARAMETER)
    }

    /// Of all that a call's clone has at hand.
    fn within(&self, call: &Call, callee: Effects) -> Origins {
        let arguments = self.of_all(call.args.iter().map(|arg| arg.var));
        let allocated = if callee.allocates { Origins::NEW_BLOCK } else { Origins::empty() };
        arguments | self.loaded(arguments) | allocated
    }

    /// The origins of the address and of the value, if the operation stores and both depend on the call.
    fn write(&self, op: &Op, callee: Effects) -> Option<(Origins, Origins)> {
        let (address, value) = match *op {
            Op::Store { address, value, .. } => (self.of(address), self.of(value)),
            Op::Call(ref call) if callee.writes => {
                let arguments = self.of_all(call.args.iter().map(|arg| arg.var));
                (arguments | self.loaded(arguments), self.within(call, callee))
            }
            _ => return None,
        };
        (!address.is_empty() && !value.is_empty()).then_some((address, value))
    }

    fn trace(&mut self, op: &Op, callee: Effects) {
        if let Some((address, value)) = self.write(op, callee)
            && address != Origins::PARAMETER
            && !self.stored.contains(value)
        {
            self.stored |= value;
            self.has_changed = true;
        }
        let mut origins = Origins::empty();
        match *op {
            Op::Address { object, .. } => match self.program.objects[object].kind {
                ObjectKind::Heap if self.program.original(object) == object => origins = Origins::NEW_BLOCK,
                ObjectKind::Stack { .. } => origins = Origins::LOCAL,
                _ => {}
            },
            Op::Copy { dst, .. } if let Some(source) = self.contexts.sole_source(self.program, dst) => {
                origins = self.of(source);
            }
            Op::Copy { .. } | Op::Phi { .. } | Op::Shift { .. } => op.for_each_use(|var| origins |= self.of(var)),
            Op::Load { address, .. } => origins = self.loaded(self.of(address)),
            Op::Call(ref call) if callee.returns => origins = self.within(call, callee),
            _ => {}
        }
        for &var in op.defs() {
            if !self.of(var).contains(origins) {
                *self.origins.entry(var).or_default() |= origins;
                self.has_changed = true;
            }
        }
    }
}
