//! How addresses become numbers, and numbers addresses. `docs/soundness.md` has the argument.
//!
//! The rule: a number *carries* every address that flowed into it, and *exposes* them once it decides anything. A pointer
//! that is made from a number may be any address that the number carries, any exposed one, or one outside the module.
//! No pattern of arithmetic is trusted, because LLVM may put any equal number in another's place.

use super::function::Lowering;
use super::lanes::Lanes;
use super::members;
use crate::llvm::Opcode::*;
use crate::llvm::{Bounds, Type, TypeKind, Value, ValueKind};
use pta_analyses::ir::{Offsets, Op, Program, Var};

/// A pointer `to` that LLVM takes, or may come to take, as based on `from`, although it may be in another object.
#[derive(Clone, Copy)]
pub struct Jump {
    pub from: Var,
    pub to: Var,
}

impl<'m> Lowering<'m, '_, '_> {
    /// Any number that can be computed from `values`: it may be any address in the objects that they hold.
    pub fn smear(&mut self, values: impl IntoIterator<Item = Var>) -> Var {
        let values: Lanes = values.into_iter().filter(|value| !value.is_plain()).collect();
        let mut result = self.b.merge(values.iter().copied());
        if !values.iter().all(|value| self.smeared.contains(value)) {
            result = self.b.shift(result, Offsets::ANY);
        }
        self.smeared.insert(result);
        result
    }

    pub fn expose(&mut self, number: Var) {
        if !self.symbols.assumptions.numbers && self.exposed.insert(number) {
            self.b.expose(number);
        }
    }

    /// The number is compared, chooses a branch or picks an element, and so the program may learn its bits:
    /// ```c
    /// if (from >> bit & 1) to |= 1ul << bit;    /* nothing flows into `to` */
    /// ```
    pub fn decides(&mut self, number: Value<'m>) {
        let is_variable = matches!(number.kind(), ValueKind::Argument | ValueKind::Instruction);
        if is_variable && number.ty().address_space().is_none() {
            let number = self.var(number);
            self.expose(number);
        }
    }

    /// A pointer of the type of `pointer`, made from `number`, whose value may be known.
    pub fn pointer_from_number(&mut self, number: Var, value: Option<i64>, pointer: Value<'m>) -> Var {
        let forged = match value {
            // What is computed from constants alone is a fixed address. A widened `int` is no address at all.
            None if self.symbols.assumptions.numbers && number.is_plain() && pointer.operand(0).is_arithmetic() => {
                self.symbols.constant_pointer(self.b.program)
            }
            None if self.symbols.assumptions.numbers => return number,
            _ => self.symbols.address_from_number(self.b.program, value, pointer),
        };
        let to = self.b.merge([number, forged]);
        self.note_jump(pointer, Jump { from: number, to });
        to
    }

    fn note_jump(&mut self, instruction: Value<'m>, jump: Jump) {
        if let Some(function) = instruction.function().filter(|_| !jump.from.is_plain()) {
            self.symbols.jumps.entry(function.id()).or_default().push(jump);
        }
    }

    pub fn arithmetic(&mut self, it: Value<'m>) -> Var {
        if self.symbols.assumptions.numbers
            && let Some(result) = self.assumed_arithmetic(it)
        {
            return result;
        }
        // A constant is a base address only where it is added. Elsewhere it is a mask, a factor or a count.
        let adds = matches!(it.opcode(), Some(LLVMAdd | LLVMSub | LLVMOr | LLVMXor));
        let operands = it.operands().filter(|operand| adds || operand.kind() != ValueKind::Plain);
        let operands: Lanes = operands.map(|operand| self.var(operand)).collect();
        self.smear(operands)
    }

    /// The result, where the assumption `numbers` makes it more exact than any address in the operands' objects.
    fn assumed_arithmetic(&mut self, it: Value<'m>) -> Option<Var> {
        if !self.may_carry(it.ty()) || it.ty().kind() == TypeKind::Float {
            return Some(Var::NULL);
        }
        let right = it.operands().nth(1)?;
        let by = match (it.opcode()?, right.as_integer()) {
            (LLVMSub, _) if right.opcode() == Some(LLVMPtrToInt) => return Some(Var::NULL),
            (LLVMURem | LLVMSRem, _) => return Some(Var::NULL),
            (LLVMSub, None) => Offsets::ANY,
            (LLVMSub, Some(constant)) => Offsets::exact(constant.wrapping_neg()),
            (LLVMAdd, Some(constant)) => Offsets::exact(constant),
            _ => return None,
        };
        let left = self.var(it.operand(0));
        Some(self.b.shift(left, by))
    }

    /// Whether a value of the type may hold an address. LLVM may move any word as a `double`.
    pub fn may_carry(&self, ty: Type) -> bool {
        let is_narrow = || self.module.store_size(ty).is_some_and(|size| size < self.module.pointer_size());
        !(self.symbols.assumptions.numbers && self.symbols.is_sound() && ty.address_space().is_none() && is_narrow())
    }

    pub fn element_address(&mut self, gep: Value<'m>) -> Var {
        let (base, by) =
            (gep.operand(0), self.module.gep_offsets_within(gep, |operand| self.index_bounds(gep, operand)));
        if matches!(base.kind(), ValueKind::Null | ValueKind::Plain) && by != Offsets::ZERO {
            let indices: Lanes = gep.operands().map(|index| self.var(index)).collect();
            let carried = self.smear(indices);
            return self.pointer_from_number(carried, by.as_exact(), gep);
        }
        let mut carried = Lanes::new();
        for index in gep.operands().skip(1).filter(|index| index.kind() != ValueKind::Plain) {
            self.decides(index);
            let is_relative =
                is_sum(gep) && (!self.symbols.assumptions.numbers || index.opcode() == Some(LLVMPtrToInt));
            if is_relative || self.symbols.distances.contains(&index) {
                carried.push(self.var(index));
            }
        }
        let (base, carried) = (self.var(base), self.smear(carried));
        let address = self.b.shift(base, by);
        if carried.is_plain() {
            return address;
        }
        let to = self.b.merge([address, carried]);
        self.note_jump(gep, Jump { from: base, to });
        to
    }

    fn index_bounds(&self, gep: Value<'m>, operand: u32) -> Bounds {
        let proved = gep.block().map(|block| self.proved_bounds(gep.operand(operand), block)).unwrap_or_default();
        if self.symbols.assumptions.arrays { proved.and(members::declared_bounds(gep, operand)) } else { proved }
    }

    /// A character that is looked up by an index stands for that index, as it would if it were computed:
    /// ```c
    /// *out++ = digits[(uintptr_t)p >> shift & 15];
    /// ```
    pub fn with_indices_of_character(&mut self, load: Value<'m>, loaded: Var) -> Var {
        let is_character = load.ty().kind() == TypeKind::Integer && self.module.store_size(load.ty()) <= Some(2);
        let mut indices = Lanes::new();
        let mut address = load.operand(0);
        while is_character && address.opcode() == Some(LLVMGetElementPtr) {
            let variables = address.operands().skip(1).filter(|index| index.kind() != ValueKind::Plain);
            indices.extend(variables.map(|index| self.var(index)));
            address = address.operand(0);
        }
        let carried = self.smear(indices);
        if carried.is_plain() { loaded } else { self.b.merge([loaded, carried]) }
    }
}

/// Whether the GEP may be how InstCombine writes `(uintptr_t)p + n`: it counts bytes, and is not `inbounds`.
fn is_sum(gep: Value) -> bool {
    let unit = gep.indexed_type().map(|ty| ty.element().unwrap_or(ty));
    gep.may_leave_bounds() && gep.operand_count() == 2 && unit.is_some_and(Type::is_byte)
}

/// In a program that makes no pointer from a number, it does not matter what is exposed. Returns whether it makes any.
pub(super) fn drop_idle_exposures(program: &mut Program) -> bool {
    let mut forges = program.initialisers.iter().any(|it| it.value == Var::EXPOSED);
    program.ops().for_each(|op| op.for_each_use(|var| forges |= var == Var::EXPOSED));
    if !forges {
        program.constants.retain(|op| !matches!(op, Op::Expose { .. }));
        for block in program.functions.values_mut().flat_map(|function| function.blocks.values_mut()) {
            block.statements.retain(|statement| !matches!(statement.op, Op::Expose { .. }));
        }
    }
    forges
}
