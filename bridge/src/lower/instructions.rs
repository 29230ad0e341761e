//! Lowers every instruction but calls.

use super::fields::is_address_of_pointer_field;
use super::function::{Lowering, Promoted};
use super::lanes::{self, Lanes};
use super::signal_flags::variable_at;
use crate::llvm::Opcode::*;
use crate::llvm::{Value, ValueKind};
use pta_analyses::ir::{BlockId, Offsets, Op, Slots, Var};
use smallvec::smallvec;

impl<'m> Lowering<'m, '_, '_> {
    pub fn instruction(&mut self, it: Value<'m>) {
        let mut lanes = match it.opcode().expect("an instruction has an opcode") {
            LLVMBr | LLVMSwitch => return self.decides(it.operand(0)),
            LLVMIndirectBr | LLVMUnreachable => return,
            LLVMRet => {
                let results = it.operands().next().map(|value| self.lanes(value));
                return self.finish_path(results.unwrap_or_default());
            }
            LLVMCall | LLVMInvoke | LLVMCallBr => self.call(it),
            LLVMAlloca => smallvec![self.local(it.allocated_size(), !it.is_static_alloca())],
            LLVMLoad => {
                let mut lanes = self.load(it);
                if self.symbols.is_sound() && !self.symbols.assumptions.numbers {
                    lanes[0] = self.with_indices_of_character(it, lanes[0]);
                }
                lanes
            }
            LLVMStore => return self.store(it),
            LLVMAtomicRMW | LLVMAtomicCmpXchg => self.exchange(it),
            LLVMFence => return self.b.push(Op::Sync),
            LLVMVAArg => self.next_variadic(it),
            LLVMGetElementPtr => {
                let mut address = self.element_address(it);
                // The address of a first field must be told from that of its struct.
                if self.symbols.assumptions.fields && self.symbols.is_sound() && is_address_of_pointer_field(it) {
                    address = self.b.copy(address);
                }
                self.spread(it.ty(), address)
            }
            LLVMPHI => self.phi(it),
            LLVMSelect => {
                self.decides(it.operand(0));
                let (then, otherwise) = (self.lanes(it.operand(1)), self.lanes(it.operand(2)));
                then.into_iter().zip(otherwise).map(|(a, b)| self.b.merge([a, b])).collect()
            }
            LLVMFreeze => self.lanes(it.operand(0)),
            LLVMICmp | LLVMFCmp => {
                it.operands().for_each(|operand| self.decides(operand));
                self.spread(it.ty(), Var::NULL)
            }
            LLVMExtractValue => self.extract(it, Some(it.indices())),
            LLVMInsertValue => self.insert(it, Some(it.indices())),
            LLVMExtractElement => self.extract(it, lane_number(it.operand(1)).as_ref().map(|path| &path[..])),
            LLVMInsertElement => self.insert(it, lane_number(it.operand(2)).as_ref().map(|path| &path[..])),
            LLVMShuffleVector => self.shuffle(it),
            LLVMLandingPad | LLVMCatchSwitch | LLVMCatchPad | LLVMCleanupPad => {
                self.b.push(Op::Reenter);
                self.unrecognised(it)
            }
            _ if it.is_cast() => self.cast(it),
            _ if it.is_arithmetic() => {
                let result = self.arithmetic(it);
                self.spread(it.ty(), result)
            }
            _ => self.unrecognised(it),
        };
        // A variable of its own lets an explanation name the instruction that an unknown value came from.
        for lane in lanes.iter_mut().filter(|lane| [Var::UNKNOWN, Var::EXPOSED].contains(lane)) {
            *lane = self.b.copy(*lane);
        }
        self.define(it, lanes);
    }

    fn unrecognised(&mut self, it: Value<'m>) -> Lanes {
        for operand in it.operands() {
            let value = self.var(operand);
            self.b.escape(value);
        }
        self.b.push(Op::Sync);
        self.spread(it.ty(), Var::UNKNOWN)
    }

    /// What an access through `pointer` may touch. Where null can be accessed, any pointer may have been read as zeros.
    pub fn address(&mut self, pointer: Value<'m>) -> Var {
        let address = self.var(pointer);
        let may_be_null = self.is_null_valid || pointer.ty().address_space().is_some_and(|space| space != 0);
        let is_object = || pointer.kind() == ValueKind::Variable || pointer.opcode() == Some(LLVMAlloca);
        if may_be_null && !is_object() { self.b.merge([address, Var::UNKNOWN]) } else { address }
    }

    /// Runs `access` between the two points at which an ordered access can exchange news with other threads.
    pub fn ordered<T>(&mut self, is_ordered: bool, access: impl FnOnce(&mut Self) -> T) -> T {
        if !is_ordered {
            return access(self);
        }
        self.b.push(Op::Sync);
        let result = access(self);
        self.b.push(Op::Sync);
        result
    }

    fn load(&mut self, it: Value<'m>) -> Lanes {
        if let Some(&Promoted { slot, is_set_only_on_entry }) = self.promoted.get(&it.operand(0)) {
            let is_settled = is_set_only_on_entry && self.is_entry_whole && self.b.block != BlockId::ENTRY;
            let load = if is_settled { Slots::load_from_entry } else { Slots::load };
            return smallvec![load(&mut self.slots, &mut self.b, slot)];
        }
        let base = self.address(it.operand(0));
        let is_flag = variable_at(it.operand(0)).is_some_and(|it| self.symbols.signal_flags.contains(&it));
        self.ordered(it.is_ordered() || is_flag, |this| {
            if !this.may_carry(it.ty()) {
                this.b.read(base, this.module.store_size(it.ty()));
                return this.spread(it.ty(), Var::NULL);
            }
            let lanes = lanes::layout(this.module, it.ty()).into_iter().map(|lane| {
                let address = this.b.shift(base, Offsets::exact(lane.offset as i64));
                this.b.load_range(address, lane.size)
            });
            lanes.collect()
        })
    }

    fn store(&mut self, it: Value<'m>) {
        let is_left_out = self.symbols.constructors.leaves_out(it);
        let values = if is_left_out { smallvec![Var::NULL] } else { self.lanes(it.operand(0)) };
        if let Some(promoted) = self.promoted.get(&it.operand(1)) {
            return self.slots.store(&self.b, promoted.slot, values[0]);
        }
        let base = self.address(it.operand(1));
        self.ordered(it.is_ordered(), |this| {
            for (lane, value) in lanes::layout(this.module, it.operand(0).ty()).into_iter().zip(values) {
                let address = this.b.shift(base, Offsets::exact(lane.offset as i64));
                match lane.size {
                    Some(size) => this.b.store(address, value, size),
                    None => this.b.may_store(address, value, None),
                }
            }
        });
    }

    /// `atomicrmw` and `cmpxchg`, whose last operand is the one that is stored or combined.
    fn exchange(&mut self, it: Value<'m>) -> Lanes {
        let operand = it.operand(it.operand_count() - 1);
        let (address, size) = (self.address(it.operand(0)), self.module.store_size(operand.ty()));
        let mut new = self.var(operand);
        let old = self.ordered(true, |this| {
            let old = this.b.load_range(address, size);
            if it.opcode() == Some(LLVMAtomicRMW) && operand.ty().address_space().is_none() {
                new = this.smear([old, new]);
            }
            this.b.may_store(address, new, size);
            old
        });
        self.spread(it.ty(), old)
    }

    fn next_variadic(&mut self, it: Value<'m>) -> Lanes {
        let list = self.address(it.operand(0));
        let area = self.b.load_range(list, None);
        self.b.may_store(list, Var::NULL, None);
        let mut value = self.b.load(area, 1);
        // A large argument may have been passed by reference.
        if self.module.store_size(it.ty()).is_none_or(|size| size > self.module.pointer_size()) {
            let copied = self.b.load_range(value, None);
            value = self.b.merge([value, copied]);
        }
        self.spread(it.ty(), value)
    }

    fn phi(&mut self, it: Value<'m>) -> Lanes {
        let place = self.b.program.functions[self.b.function].blocks[self.b.block].statements.len();
        self.phis.push((it, self.b.block, place));
        let mut lanes = self.spread(it.ty(), Var::NULL);
        for dst in &mut lanes {
            *dst = self.b.program.new_var();
            self.b.push(Op::Phi { dst: *dst, incoming: Vec::new() });
        }
        lanes
    }

    fn cast(&mut self, it: Value<'m>) -> Lanes {
        let source = it.operand(0);
        let converts = matches!(it.opcode(), Some(LLVMFPToUI | LLVMFPToSI | LLVMUIToFP | LLVMSIToFP));
        if converts && self.symbols.assumptions.numbers {
            return self.spread(it.ty(), Var::NULL);
        }
        let mut lanes = self.lanes(source);
        let layout = lanes::layout(self.module, it.ty());
        if layout.len() != lanes.len() {
            lanes = smallvec![self.b.merge(lanes); layout.len()];
        }
        match (source.ty().address_space(), it.ty().address_space()) {
            (Some(_), None) => lanes.iter().for_each(|&lane| self.expose(lane)),
            (None, Some(_)) => {
                lanes.iter_mut().for_each(|lane| *lane = self.pointer_from_number(*lane, source.as_integer(), it));
            }
            _ => {}
        }
        lanes
    }

    /// `path` is `None` if it is not a constant.
    fn extract(&mut self, it: Value<'m>, path: Option<&[u32]>) -> Lanes {
        let whole = it.operand(0);
        match path.and_then(|path| lanes::member(self.module, whole.ty(), path)) {
            Some(member) => self.lanes(whole)[member].into(),
            None => {
                let any = self.var(whole);
                self.spread(it.ty(), any)
            }
        }
    }

    fn insert(&mut self, it: Value<'m>, path: Option<&[u32]>) -> Lanes {
        let (mut lanes, part) = (self.lanes(it.operand(0)), it.operand(1));
        match path.and_then(|path| lanes::member(self.module, it.ty(), path)) {
            Some(member) => lanes[member].copy_from_slice(&self.lanes(part)),
            None => {
                let part = self.var(part);
                lanes.iter_mut().for_each(|lane| *lane = self.b.merge([*lane, part]));
            }
        }
        lanes
    }

    fn shuffle(&mut self, it: Value<'m>) -> Lanes {
        let mut inputs = self.lanes(it.operand(0));
        inputs.extend(self.lanes(it.operand(1)));
        let count = lanes::layout(self.module, it.ty()).len();
        if inputs.len() as u64 == 2 * it.operand(0).ty().member_count() && count as u64 == it.ty().member_count() {
            return it.shuffle_mask().map(|pick| pick.map_or(Var::UNINIT, |lane| inputs[lane])).collect();
        }
        smallvec![self.b.merge(inputs); count]
    }
}

fn lane_number(index: Value) -> Option<[u32; 1]> {
    Some([u32::try_from(index.as_integer()?).ok()?])
}
