//! Lowers one function: its parameters, its control flow and its promotable locals.

use super::constants::Symbols;
use super::lanes::{self, Lanes};
use super::promotion::{is_promotable, stores_to};
use crate::llvm::{Block, Module, Type, TypeKind, Value, ValueKind};
use pta_analyses::ir::{Arg, ArgClass, BlockId, Builder, FuncId, ObjectKind, Offsets, Op, Program, Slot, Slots, Var};
use pta_analyses::models::Place;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

/// A local that is only ever loaded and stored whole.
#[derive(Clone, Copy)]
pub(super) struct Promoted {
    pub slot: Slot,
    pub is_set_only_on_entry: bool,
}

pub(super) struct Lowering<'m, 'a, 's> {
    pub b: Builder<'s>,
    pub symbols: &'s mut Symbols<'m, 'a>,
    pub module: Module<'m>,
    pub values: FxHashMap<Value<'m>, Lanes>,
    pub promoted: FxHashMap<Value<'m>, Promoted>,
    pub slots: Slots,
    /// LLVM's entry block has been lowered, and became one block.
    pub is_entry_whole: bool,
    /// Variables that already stand for any offset.
    pub smeared: FxHashSet<Var>,
    /// Variables that have been exposed.
    pub exposed: FxHashSet<Var>,
    /// A pointer into the variadic arguments, once there is one.
    pub variadic_area: Var,
    /// The call that is being lowered hands on a logger's own format, whose callers answer for what is printed.
    pub is_forwarding_format: bool,
    pub is_null_valid: bool,
    /// A coroutine goes on after it has returned, so all that it holds may be used at any time.
    pub is_coroutine: bool,
    /// The phis, each with the block and place of its first lane.
    pub phis: Vec<(Value<'m>, BlockId, usize)>,
    pub returns: Vec<(BlockId, Lanes)>,
}

pub(super) fn lower<'m>(program: &mut Program, symbols: &mut Symbols<'m, '_>, function: Value<'m>, id: FuncId) {
    let mut lowering = Lowering::new(program, symbols, function, id);
    lowering.parameters(function);
    if function.is_declaration() {
        let results = lowering.call_declared_function(function);
        lowering.finish_path(results);
    } else {
        lowering.body(function);
    }
    lowering.exit(function);
}

impl<'m, 'a, 's> Lowering<'m, 'a, 's> {
    fn new(program: &'s mut Program, symbols: &'s mut Symbols<'m, 'a>, function: Value<'m>, id: FuncId) -> Self {
        Lowering {
            b: Builder::new(program, id),
            module: symbols.module,
            symbols,
            values: FxHashMap::default(),
            promoted: FxHashMap::default(),
            slots: Slots::default(),
            is_entry_whole: false,
            smeared: FxHashSet::default(),
            exposed: FxHashSet::default(),
            variadic_area: Var::NULL,
            is_forwarding_format: false,
            is_null_valid: function.has_attribute("null_pointer_is_valid"),
            is_coroutine: function.has_attribute("presplitcoroutine"),
            phis: Vec::new(),
            returns: Vec::new(),
        }
    }

    fn parameters(&mut self, function: Value<'m>) {
        for (i, param) in (0..).zip(function.params()) {
            let (var, copied) = (self.b.program.new_var(), function.by_value_size(i));
            let class = self.class_of(param.ty(), copied);
            self.b.program.functions[self.b.function].params.push(Arg { var, class });
            let mut value = var;
            if let Some(size) = copied {
                self.b.site = self.symbols.site(param);
                value = self.local(Some(size), false);
                self.b.copy_bytes(value, var, size, self.module.pointer_size(), true);
            }
            if self.is_called_only_as_main(function) {
                value = self.argument_of_main(i);
            }
            self.define_all(param, value);
            if self.is_coroutine {
                self.b.escape(value);
            }
        }
        if function.content_type().is_variadic() {
            let varargs = self.b.program.new_var();
            self.b.program.functions[self.b.function].varargs = Some(varargs);
            self.b.site = self.b.program.functions[self.b.function].site;
            let area = self.local(None, true);
            self.variadic_area = self.b.shift(area, Offsets::ANY);
            self.b.may_store(self.variadic_area, varargs, Some(1));
        }
    }

    fn is_called_only_as_main(&self, function: Value<'m>) -> bool {
        self.b.program.main == Some(self.b.function) && self.symbols.is_sound() && function.users().next().is_none()
    }

    /// What the C library passes: `argc`, `argv` and `envp`.
    fn argument_of_main(&mut self, index: u32) -> Var {
        match index {
            0 => Var::NULL,
            1 => self.symbols.arguments(self.b.program),
            2 => self.symbols.place(self.b.program, &Place::Environment),
            _ => Var::UNKNOWN,
        }
    }

    pub fn class_of(&self, ty: Type, copied: Option<u64>) -> ArgClass {
        let size = copied.or(self.module.store_size(ty)).unwrap_or(0);
        match ty.kind() {
            TypeKind::Pointer | TypeKind::Integer if copied.is_none() && size <= self.module.pointer_size() => {
                ArgClass::Word
            }
            TypeKind::Float => ArgClass::Float,
            _ => ArgClass::Other(size as u32),
        }
    }

    pub fn local(&mut self, size: Option<u64>, repeated: bool) -> Var {
        let address = self.b.allocate(ObjectKind::Stack { owner: self.b.function, repeated }, size);
        if self.is_coroutine {
            self.b.escape(address);
        }
        address
    }

    fn body(&mut self, function: Value<'m>) {
        let order = reverse_postorder(function);
        self.find_promotable(function, order[0]);
        let mut starts = FxHashMap::from_iter([(order[0], BlockId::ENTRY)]);
        starts.extend(order[1..].iter().map(|&block| (block, self.b.new_block())));
        // A library call with a callback is a loop, so a block may end in another than it starts in.
        let mut ends = FxHashMap::default();
        for &block in &order {
            self.b.block = starts[&block];
            for instruction in block.instructions() {
                self.b.site = self.symbols.site(instruction);
                if !self.scalar_instruction(instruction) {
                    self.instruction(instruction);
                }
            }
            block.successors().for_each(|successor| self.b.branch(starts[&successor]));
            ends.insert(block, self.b.block);
            self.symbols.index.ends.push((self.b.site, self.b.function, self.b.block));
            self.is_entry_whole |= self.b.block == BlockId::ENTRY;
        }
        for (phi, block, first) in std::mem::take(&mut self.phis) {
            for (from, value) in phi.incoming().filter_map(|(from, value)| Some((*ends.get(&from)?, value))) {
                let lanes = self.lanes(value);
                let statements = &mut self.b.program.functions[self.b.function].blocks[block].statements;
                for (statement, var) in statements[first..].iter_mut().zip(lanes) {
                    if let Op::Phi { incoming, .. } = &mut statement.op {
                        incoming.push((from, var));
                    }
                }
            }
        }
    }

    pub fn finish_path(&mut self, results: Lanes) {
        self.returns.push((self.b.block, results));
        self.b.branch(BlockId::EXIT);
    }

    fn exit(mut self, function: Value<'m>) {
        self.b.block = BlockId::EXIT;
        self.b.site = self.b.program.functions[self.b.function].site;
        // An exit status is too narrow for an address, as it is for `exit`.
        if self.is_called_only_as_main(function) {
            self.returns.iter_mut().for_each(|(_, lanes)| lanes.fill(Var::NULL));
        }
        for lane in 0..lanes::layout(self.module, function.content_type().result()).len() {
            let dst = self.b.program.new_var();
            self.b.push(Op::Phi {
                dst,
                incoming: self.returns.iter().map(|(from, lanes)| (*from, lanes[lane])).collect(),
            });
            self.b.program.functions[self.b.function].results.push(dst);
        }
        self.slots.finish(&mut self.b);
    }

    fn find_promotable(&mut self, function: Value<'m>, entry: Block<'m>) {
        for alloca in entry.instructions().filter(|&it| is_promotable(it)) {
            let is_set_only_on_entry = stores_to(alloca).all(|store| store.block() == Some(entry));
            self.promoted.insert(alloca, Promoted { slot: Slot(self.promoted.len() as u32), is_set_only_on_entry });
        }
        // After `longjmp`, a local holds what was last stored in it, on whichever path.
        if !self.promoted.is_empty() && function.instructions().any(super::calls::returns_twice) {
            self.promoted.clear();
        }
    }

    /// The lanes of an operand.
    pub fn lanes(&mut self, value: Value<'m>) -> Lanes {
        if let Some(lanes) = self.number(value) {
            return lanes;
        }
        let var = match value.kind() {
            ValueKind::Argument | ValueKind::Instruction => match self.values.get(&value) {
                Some(lanes) => return lanes.clone(),
                None => Var::UNKNOWN,
            },
            ValueKind::Null if self.is_null_valid => Var::UNKNOWN,
            _ => self.symbols.constant(self.b.program, value),
        };
        self.spread(value.ty(), var)
    }

    /// All lanes of an operand together.
    pub fn var(&mut self, value: Value<'m>) -> Var {
        match *self.lanes(value) {
            [only] => only,
            ref lanes => self.b.merge(lanes.iter().copied()),
        }
    }

    /// `var` in each lane of the type.
    pub fn spread(&self, ty: Type, var: Var) -> Lanes {
        match ty.kind() {
            TypeKind::Pointer | TypeKind::Integer => smallvec![var],
            _ => smallvec![var; lanes::layout(self.module, ty).len()],
        }
    }

    pub fn define(&mut self, value: Value<'m>, mut lanes: Lanes) {
        if !self.may_carry(value.ty()) {
            lanes.fill(Var::NULL);
        }
        if value.ty().kind() == TypeKind::Pointer {
            self.symbols.index.pointers.insert(value.id(), lanes[0]);
        }
        if !lanes.is_empty() {
            self.values.insert(value, lanes);
        }
    }

    pub fn define_all(&mut self, value: Value<'m>, var: Var) {
        self.define(value, self.spread(value.ty(), var));
    }
}

/// The reachable blocks, each after those that dominate it.
fn reverse_postorder(function: Value) -> Vec<Block> {
    let (mut order, mut path, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
    let mut entering = function.blocks().next();
    loop {
        if let Some(block) = entering.filter(|&block| seen.insert(block)) {
            path.push((block, block.successors()));
        }
        let Some((block, successors)) = path.last_mut() else { break };
        entering = successors.next();
        if entering.is_none() {
            order.push(*block);
            path.pop();
        }
    }
    order.reverse();
    order
}
