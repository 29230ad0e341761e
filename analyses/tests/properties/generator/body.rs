//! The statements of one function.

use super::flow::Flow;
use super::{CODE_FIELD, DATA_FIELDS, Features, RECORD_BYTES, Scope, odd_class};
use crate::random::Random;
use pta_analyses::ir::{
    Arg, ArgClass, BlockId, Builder, Call, Callee, FuncId, Object, ObjectKind, Offsets, Op, Program, Site, Var,
};
use std::collections::BTreeMap;

struct Body<'a> {
    builder: Builder<'a>,
    random: &'a mut Random,
    features: Features,
    scope: Scope,
    /// Whether some run avoids the current block, so that a recursive call in it can end.
    is_optional: bool,
}

pub fn define(
    program: &mut Program,
    random: &mut Random,
    features: Features,
    function: FuncId,
    globals: &Scope,
    size: usize,
) {
    let is_first = function.as_u32() == 0;
    // Through its parameters and results, a function that outside code calls would soon let everything escape.
    let is_quiet = !features.escapes && is_called_from_outside(program, function) && random.percent(90);
    let mut scope = globals.clone();
    if !is_quiet {
        scope.data.extend(program.functions[function].inputs());
    }
    let mut builder = Builder::new(program, function);
    let flow = Flow::new(&mut builder, random, size);
    builder.block = BlockId::ENTRY;
    let mut body = Body { builder, random, features, scope, is_optional: false };

    let wrapped = (!is_first && !is_quiet && body.random.percent(30)).then(|| body.wrapped_value());
    if wrapped.is_none() {
        (0..body.random.below(3)).for_each(|_| body.allocate(ObjectKind::Stack { owner: function, repeated: false }));
    }
    let length = if wrapped.is_some() { 2 } else { 4 + size / 2 + 3 * usize::from(is_first) };
    let scopes = body.fill_blocks(&flow, length);

    body.scope = scopes[&BlockId::EXIT].clone();
    for i in 0..body.builder.program.functions[function].results.len() {
        let result = if is_quiet { Var::NULL } else { wrapped.unwrap_or_else(|| body.lasting_value()) };
        body.builder.program.functions[function].results[i] = result;
    }
    body.fill_phis(&scopes);
}

fn is_called_from_outside(program: &Program, function: FuncId) -> bool {
    let escapes = |var| program.constants.iter().any(|op| matches!(*op, Op::Escape { value } if value == var));
    let is_escaping_address = |op: &Op| match *op {
        Op::Address { dst, object } => program.objects[object].function() == Some(function) && escapes(dst),
        _ => false,
    };
    program.main == Some(function) || program.constants.iter().any(is_escaping_address)
}

impl Body<'_> {
    /// Returns the scope at the end of each block.
    fn fill_blocks(&mut self, flow: &Flow, length: usize) -> BTreeMap<BlockId, Scope> {
        let mut scopes = BTreeMap::<BlockId, Scope>::new();
        for (&block, &dominator) in flow.path.iter().zip(&flow.dominators) {
            self.builder.block = block;
            if block != BlockId::ENTRY {
                self.scope = scopes[&flow.path[dominator]].clone();
                for _ in 0..self.random.below(3) {
                    let dst = self.builder.program.new_var();
                    self.builder.push(Op::Phi { dst, incoming: Vec::new() });
                    self.scope.data.push(dst);
                }
            }
            (0..=self.random.below(length)).for_each(|_| self.statement());
            scopes.insert(block, self.scope.clone());
        }
        self.is_optional = true;
        for detour in &flow.detours {
            self.builder.block = detour.block;
            self.scope = scopes[&flow.path[detour.from.unwrap_or(0)]].clone();
            if self.features.jumps && self.random.percent(40) {
                self.builder.push(Op::Reenter);
            }
            (0..=self.random.below(length)).for_each(|_| self.statement());
            if self.builder.program.functions[self.builder.function].blocks[detour.block].successors.is_empty() {
                self.builder.push(Op::Sync);
            }
            scopes.insert(detour.block, self.scope.clone());
        }
        scopes
    }

    fn fill_phis(&mut self, scopes: &BTreeMap<BlockId, Scope>) {
        let function = &mut self.builder.program.functions[self.builder.function];
        let predecessors = function.predecessors();
        for (block, contents) in &mut function.blocks {
            for statement in &mut contents.statements {
                if let Op::Phi { incoming, .. } = &mut statement.op {
                    incoming.extend(predecessors[block].iter().map(|it| (*it, recent(self.random, &scopes[it].data))));
                }
            }
        }
    }

    /// What an allocation wrapper or an accessor returns. Later statements may spoil it.
    fn wrapped_value(&mut self) -> Var {
        let params: Vec<_> = self.builder.program.functions[self.builder.function].inputs().collect();
        let param = self.random.try_pick(&params).unwrap_or(Var::NULL);
        if self.random.percent(25) {
            return self.displace(param);
        }
        let inner = self.later_function().filter(|_| self.random.percent(40));
        let block = inner.and_then(|inner| self.call(Callee::Direct(inner))).unwrap_or_else(|| {
            let block = self.builder.allocate(ObjectKind::Heap, Some(RECORD_BYTES));
            self.fill(block);
            block
        });
        self.scope.data.extend(self.random.percent(40).then_some(block));
        let block = self.displace(block);
        if self.random.percent(25) { self.builder.merge([block, param]) } else { block }
    }

    fn displace(&mut self, pointer: Var) -> Var {
        let by = if self.features.puns { self.random.pick(&[0, 8, 8, -8]) } else { 0 };
        self.builder.shift(pointer, Offsets::exact(by))
    }

    fn statement(&mut self) {
        let Features { escapes, callbacks, exposes, jumps, recursion, puns, .. } = self.features;
        let function = self.builder.function;
        match self.random.below(100) {
            0..24 => self.store(),
            24..46 => self.load(),
            46..50 => {
                let sources = [self.pointer(), self.pointer()];
                self.scope.data.push(self.builder.merge(sources));
            }
            50..53 => self.allocate(ObjectKind::Heap),
            88..90 => {
                let place = self.random.pick(&self.scope.places);
                self.meet_twin(place);
            }
            53 | 90 => self.allocate(ObjectKind::Stack { owner: function, repeated: true }),
            54..57 => {
                let (address, value) = (self.field(CODE_FIELD), self.random.pick(&self.scope.code));
                self.builder.store(address, value, 8);
            }
            57 => {
                let (to, from) = (self.pointer(), self.pointer());
                self.builder.copy_bytes(to, from, 16, 8, self.random.percent(70));
            }
            58 => {
                let address = self.pointer();
                self.builder.read(address, self.random.pick(&[None, Some(4), Some(16)]));
            }
            59 => {
                let address = self.pointer();
                self.builder.push(Op::Free { address });
            }
            60..64 => self.builder.push(Op::Sync),
            64..67 if jumps => self.builder.push(self.random.pick(&[&Op::Sync, &Op::Reenter]).clone()),
            67 if escapes => {
                let value = self.pointer();
                self.builder.escape(value);
            }
            68 if escapes => self.scope.data.push(Var::UNKNOWN),
            69 if escapes => {
                let pointer = if self.random.percent(70) { Var::UNKNOWN } else { self.pointer() };
                self.call_and_keep(Callee::Indirect(pointer));
            }
            70 if callbacks && escapes => self.builder.escape(self.random.pick(&self.scope.code)),
            71..73 if exposes => {
                let value = self.pointer();
                self.builder.expose(value);
            }
            73 if exposes => self.scope.data.push(Var::EXPOSED),
            74..78 if puns => {
                let (pointer, by) = (self.pointer(), self.odd_offsets());
                self.scope.data.push(self.builder.shift(pointer, by));
            }
            78..88 if recursion && self.is_optional => {
                let callee = FuncId::from_u32(self.random.below(function.as_u32() as usize + 1) as u32);
                self.call_and_keep(Callee::Direct(callee));
            }
            78..84 if 2 * (function.as_u32() as usize) < self.builder.program.functions.len() => {
                let address = self.field(CODE_FIELD);
                let pointer = self.builder.load(address, 8);
                self.scope.code.push(pointer);
                self.call_and_keep(Callee::Indirect(pointer));
            }
            _ => match self.later_function().filter(|_| self.random.percent(50)) {
                Some(callee) => self.call_and_keep(Callee::Direct(callee)),
                None => self.load(),
            },
        }
    }

    fn later_function(&mut self) -> Option<FuncId> {
        let later: Vec<_> = self.builder.program.functions.keys().filter(|&it| it > self.builder.function).collect();
        self.random.try_pick(&later)
    }

    fn pointer(&mut self) -> Var {
        let choices = if self.random.percent(40) { &self.scope.places } else { &self.scope.data };
        recent(self.random, choices)
    }

    /// A pointer that is seldom the address of a local, and so seldom dangles.
    fn lasting_value(&mut self) -> Var {
        let value = self.pointer();
        let function = &self.builder.program.functions[self.builder.function];
        let is_local = self.scope.places.contains(&value) && function.ops().any(|op| op.defs().contains(&value));
        if is_local && self.builder.function.as_u32() != 0 { self.random.pick(&self.scope.data) } else { value }
    }

    fn field(&mut self, offset: i64) -> Var {
        let pointer = self.pointer();
        self.builder.shift(pointer, Offsets::exact(offset))
    }

    fn odd_offsets(&mut self) -> Offsets {
        match self.random.below(10) {
            0..4 => Offsets::exact(self.random.pick(&[-16, -8, -8, -4, 1, 4, 8, 8, 12])),
            4..6 => Offsets::scaled(8, Some(0), Some(self.random.pick(&[1, 2])), false),
            6 => Offsets::scaled(self.random.pick(&[4, 8, 16]), Some(self.random.pick(&[0, 1])), None, false),
            7 => Offsets::scaled(self.random.pick(&[8, 12, 16]), None, None, self.random.percent(50)),
            8 => Offsets::scaled(8, Some(-1), Some(1), false),
            _ => self.random.pick(&[Offsets::FORWARD, Offsets::ANY]),
        }
    }

    /// The address and size of a load or store.
    fn access(&mut self) -> (Var, u64) {
        let offset = self.random.pick(&[0, 0, 0, 0, 8, 8, 16]);
        let address = self.field(offset);
        if !(self.features.puns && self.random.percent(30)) {
            return (address, 8);
        }
        let by = if self.random.percent(50) { self.odd_offsets() } else { Offsets::ZERO };
        (self.builder.shift(address, by), self.random.pick(&[1, 4, 4, 8, 8, 16]))
    }

    fn load(&mut self) {
        let (address, size) = self.access();
        self.scope.data.push(self.builder.load(address, size));
    }

    fn store(&mut self) {
        let (address, size) = self.access();
        let value = if self.random.percent(5) { Var::NULL } else { self.lasting_value() };
        self.builder.push(Op::Store { address, value, size, certain: self.random.percent(88) });
    }

    fn allocate(&mut self, kind: ObjectKind) {
        let record = self.builder.allocate(kind, (!self.random.percent(10)).then_some(RECORD_BYTES));
        self.fill(record);
        if self.random.percent(40) {
            self.meet_twin(record);
        }
        self.scope.data.push(record);
        self.scope.places.extend((kind != ObjectKind::Heap).then_some(record));
    }

    /// Reads the instance that was here last time, just after a store to this one, which must not replace it.
    fn meet_twin(&mut self, record: Var) {
        let mailbox = Object { kind: ObjectKind::Global, size: Some(8), site: Site::default() };
        let (_, mailbox) = self.builder.program.add_static(mailbox);
        let [early, late] = [(); 2].map(|()| self.random.pick(&self.scope.places));
        self.builder.store(record, early, 8);
        let twin = self.builder.load(mailbox, 8);
        self.builder.load(twin, 8);
        self.builder.store(mailbox, record, 8);
        self.builder.store(record, late, 8);
        if self.features.callbacks {
            self.builder.push(Op::Sync);
        }
    }

    fn fill(&mut self, record: Var) {
        let (data, code) = (self.pointer(), self.random.pick(&self.scope.code));
        self.builder.store(record, data, 8 * DATA_FIELDS.len() as u64);
        let address = self.builder.shift(record, Offsets::exact(CODE_FIELD));
        self.builder.store(address, code, 8);
    }

    fn call_and_keep(&mut self, callee: Callee) {
        let result = self.call(callee);
        self.scope.data.extend(result);
    }

    /// Returns one of the results.
    fn call(&mut self, callee: Callee) -> Option<Var> {
        let (mut classes, mut result_count) = (vec![ArgClass::Word; 2], 1);
        if let Callee::Direct(callee) = callee {
            let callee = &self.builder.program.functions[callee];
            classes = callee.params.iter().map(|param| param.class).collect();
            classes.extend(callee.varargs.iter().flat_map(|_| [ArgClass::Word; 2]));
            result_count = callee.results.len();
        }
        if self.features.mismatches && self.random.percent(30) {
            classes.insert(self.random.below(classes.len() + 1), odd_class(self.random));
            classes.truncate(1 + self.random.below(4));
            result_count = self.random.below(3);
        }
        let args = classes.into_iter().map(|class| Arg { var: self.pointer(), class }).collect();
        let results: Vec<_> = (0..result_count).map(|_| self.builder.program.new_var()).collect();
        self.builder.push(Op::Call(Box::new(Call { callee, args, results: results.as_slice().into() })));
        self.random.try_pick(&results)
    }
}

/// One of `vars`, more often one of the last, so that values form chains.
fn recent(random: &mut Random, vars: &[Var]) -> Var {
    let from = if random.percent(50) { vars.len().saturating_sub(3) } else { 0 };
    random.pick(&vars[from..])
}
