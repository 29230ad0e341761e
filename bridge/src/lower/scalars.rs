//! The optional part of lowering: numbers, their operations and branch conditions, for Falcon.
//!
//! Each function here does nothing unless [`Unsound::lower`] asked for them. Such a lowering says what a run most
//! likely does where the usual one says all that it may do, so it must never reach an alias analysis.

use super::constants::Symbols;
use super::function::Lowering;
use super::lanes::Lanes;
use super::library::Invocation;
use super::{Lowered, Mode, Premises, Settings, Unsound};
use crate::llvm::Opcode::*;
use crate::llvm::{Comparison, Module, Opcode, TypeKind, Value, ValueKind};
use pta_analyses::ir::scalars::{Branch, Index, Meaning, Operator, Relation, Scalars, Test};
use pta_analyses::ir::{BlockId, Extent, Object, ObjectKind, Op, Program, Var};
use pta_analyses::models::{self, Effect, Model, Models};
use smallvec::smallvec;
use std::rc::Rc;

/// The integers of a larger initialiser are not kept.
const MAX_INITIAL_MEMBERS: usize = 256;

impl<'m> Unsound<'m> {
    /// Lowers the module as if it were the whole program, with all that path conditions need in a side table.
    pub fn lower(module: Module<'m>, mut premises: Premises) -> Self {
        let is_whole_program = std::mem::replace(&mut premises.settings.whole_program, true);
        let mut program = Program::default();
        let mut symbols = Symbols::new(module, premises, Mode::Likely);
        symbols.scalars = Some(Scalars { pointer_size: module.pointer_size(), ..Scalars::default() });
        // Two reads of a variable that is only declared must be seen to read the same thing.
        for variable in module.variables().filter(|variable| variable.is_declaration()) {
            let site = symbols.site(variable);
            let value = program.add_static(Object { kind: ObjectKind::Global, size: None, site }).1;
            program.constants.push(Op::Escape { value });
            symbols.constants.insert(variable, value);
        }
        symbols.lower_all(&mut program);
        let mut scalars = symbols.scalars.take().unwrap_or_default();
        let mut lowered = symbols.finish(program);
        lowered.describe_globals(&mut scalars, is_whole_program);
        let mut details = std::mem::take(&mut Rc::make_mut(&mut lowered.program).tables_mut().details);
        lowered.describe_for_walks(&mut details, is_whole_program);
        scalars.unwritten.extend(&details.library_constants);
        Rc::make_mut(&mut lowered.program).tables_mut().details = details;
        Rc::make_mut(&mut lowered.program).tables_mut().scalars = Some(scalars);
        Unsound(lowered)
    }
}

impl<'m> Lowered<'m> {
    /// [`Unsound::lower`] without assumptions, and with the scalars taken out of the program.
    pub fn with_scalars(module: Module<'m>, models: &Models) -> (Self, Scalars) {
        let settings = Settings { models, whole_program: false, markers: false };
        let mut lowered = Unsound::lower(module, settings.into()).into_lowered();
        let scalars = Rc::make_mut(&mut lowered.program).tables_mut().scalars.take();
        (lowered, scalars.unwrap_or_default())
    }

    fn describe_globals(&self, scalars: &mut Scalars, is_whole_program: bool) {
        let is_program = self.program.main.is_some();
        let is_shared = |global: Value| !is_program && !global.has_local_linkage();
        let has_constructors = self.module.variables().any(|variable| variable.name() == "llvm.global_ctors");
        scalars.start = self.program.main.filter(|_| !has_constructors);
        let exported = self.program.functions.iter().filter(|(_, function)| is_shared(self.value(function.site)));
        scalars.exported = exported.map(|(id, _)| id).collect();
        for (id, object) in &self.program.objects {
            let variable = self.value(object.site);
            let Some(initialiser) = variable.initialiser().filter(|_| !variable.is_interposable()) else { continue };
            let is_read = |user: Value| user.opcode() == Some(LLVMLoad) && !user.is_ordered();
            // Another module is more likely to set a pointer than to change a flag.
            let is_pointer = variable.content_type().kind() == TypeKind::Pointer && !variable.has_local_linkage();
            if (is_whole_program || !(is_shared(variable) || is_pointer)) && variable.users().all(is_read) {
                scalars.unwritten.insert(id);
            }
            if initialiser.is_zero() {
                scalars.zeroed.insert(id);
                continue;
            }
            let mut pending = vec![(initialiser, 0)];
            for _ in 0..MAX_INITIAL_MEMBERS {
                let Some((constant, at)) = pending.pop() else { break };
                if let Some((number, size)) = self.number_of(constant) {
                    scalars.initial_numbers.insert((id, at as i64), (number, size));
                } else if constant.kind() == ValueKind::Aggregate {
                    let place = |(i, member)| Some((member, at + self.module.member_offset(constant.ty(), i)?));
                    pending.extend((0..).zip(constant.operands()).take(MAX_INITIAL_MEMBERS).filter_map(place));
                }
            }
        }
    }

    fn number_of(&self, constant: Value) -> Option<(u64, u64)> {
        number(self.module, constant).zip(self.module.store_size(constant.ty()))
    }
}

/// The bits of a null pointer, or of an integer constant.
fn number(module: Module, constant: Value) -> Option<u64> {
    let bits = module.scalar_bits(constant.ty())?;
    let value = if constant.kind() == ValueKind::Null { 0 } else { constant.as_integer()? };
    Some(value as u64 & (u64::MAX >> (64 - bits)))
}

fn operator(opcode: Opcode) -> Option<Operator> {
    Some(match opcode {
        LLVMAdd => Operator::Add,
        LLVMSub => Operator::Sub,
        LLVMMul => Operator::Mul,
        LLVMUDiv => Operator::UDiv,
        LLVMSDiv => Operator::SDiv,
        LLVMURem => Operator::URem,
        LLVMSRem => Operator::SRem,
        LLVMShl => Operator::Shl,
        LLVMLShr => Operator::LShr,
        LLVMAShr => Operator::AShr,
        LLVMAnd => Operator::And,
        LLVMOr => Operator::Or,
        LLVMXor => Operator::Xor,
        _ => return None,
    })
}

impl<'m> Lowering<'m, '_, '_> {
    fn scalars(&mut self) -> &mut Scalars {
        self.symbols.scalars.as_mut().expect("scalars were asked for")
    }

    /// A variable of its own, which may hold the addresses of `carried`.
    pub fn copy_of(&mut self, carried: &[Var]) -> Var {
        let dst = self.b.program.new_var();
        self.b.push(Op::Copy { dst, sources: carried.into() });
        dst
    }

    pub fn meaning(&mut self, meaning: Meaning, carried: &[Var]) -> Var {
        let dst = self.copy_of(carried);
        self.scalars().meanings.insert(dst, meaning);
        dst
    }

    /// The variable of a constant number. It is defined where the function starts.
    pub fn number(&mut self, constant: Value<'m>) -> Option<Lanes> {
        self.symbols.scalars.as_ref()?;
        let number = number(self.module, constant)?;
        if !self.values.contains_key(&constant) {
            let block = std::mem::replace(&mut self.b.block, BlockId::ENTRY);
            let var = self.meaning(Meaning::Number(number), &[]);
            self.b.block = block;
            if constant.kind() == ValueKind::Null {
                self.details().nulls.insert(var);
            }
            self.values.insert(constant, smallvec![var]);
        }
        self.values.get(&constant).cloned()
    }

    /// Lowers the instruction if there is more to say of it than the usual lowering does, and returns whether it did.
    pub fn scalar_instruction(&mut self, it: Value<'m>) -> bool {
        let Some(opcode) = self.symbols.scalars.as_ref().and_then(|_| it.opcode()) else { return false };
        if self.detailed_instruction(it, opcode) {
            return true;
        }
        let lanes = match opcode {
            LLVMCall | LLVMInvoke => self.scalar_call(it),
            // An assignment to a promoted local, and a return, are statements that a slice shows.
            LLVMStore if self.promoted.contains_key(&it.operand(1)) => {
                let value = self.var(it.operand(0));
                let value = self.copy_of(&[value]);
                self.slots.store(&self.b, self.promoted[&it.operand(1)].slot, value);
                return true;
            }
            LLVMRet if it.operand_count() == 1 => {
                let results = self.lanes(it.operand(0)).into_iter().map(|lane| self.copy_of(&[lane])).collect();
                self.finish_path(results);
                return true;
            }
            LLVMBr | LLVMSwitch => {
                if let Some(test) = self.test(it) {
                    self.end_with(test);
                }
                return true;
            }
            _ => match self.operation(it, opcode) {
                Some(var) => smallvec![var],
                None => return false,
            },
        };
        if opcode == LLVMInvoke {
            self.end_with(Test::Invoke);
        }
        self.define(it, lanes);
        true
    }

    fn end_with(&mut self, test: Test) {
        let (place, site) = ((self.b.function, self.b.block), self.b.site);
        self.scalars().branches.insert(place, Branch { site, test });
    }

    fn test(&mut self, it: Value<'m>) -> Option<Test> {
        let bits = self.module.scalar_bits(it.operand(0).ty())?;
        let value = self.var(it.operand(0));
        let value = self.copy_of(&[value]);
        if it.opcode() == Some(LLVMBr) {
            return Some(Test::If(value));
        }
        let cases = (1..).map_while(|i| it.case_value(i)).map(|case| number(self.module, case));
        Some(Test::Switch { value, bits, cases: cases.collect::<Option<_>>()? })
    }

    fn operation(&mut self, it: Value<'m>, opcode: Opcode) -> Option<Var> {
        if !matches!(it.ty().kind(), TypeKind::Pointer | TypeKind::Integer | TypeKind::Float) {
            return None;
        }
        if opcode == LLVMGetElementPtr {
            return self.element(it);
        }
        if !(matches!(opcode, LLVMICmp | LLVMFCmp | LLVMSelect) || it.is_cast() || it.is_arithmetic()) {
            return None;
        }
        let inputs: Vec<_> = it.operands().map(|operand| self.var(operand)).collect();
        let bits = self.module.scalar_bits(it.operand(0).ty()).filter(|_| self.module.scalar_bits(it.ty()).is_some());
        let meaning = match (opcode, bits, &*inputs, operator(opcode), it.comparison()) {
            (LLVMSelect, _, &[condition, then, otherwise], ..) => Meaning::Select { condition, then, otherwise },
            (_, Some(bits), &[left, right], Some(op), _) => Meaning::Binary { op, bits, left, right },
            (_, Some(bits), &[left, right], _, Some(Comparison { relation, swapped, negated })) => {
                let (left, right) = if swapped { (right, left) } else { (left, right) };
                return Some(self.meaning(Meaning::Compare { relation, negated, bits, left, right }, &[]));
            }
            (LLVMZExt | LLVMSExt | LLVMPtrToInt | LLVMIntToPtr, Some(bits), &[value], ..) => {
                Meaning::Extend { signed: opcode == LLVMSExt, bits, value }
            }
            (_, Some(_), &[value], ..) => return Some(self.copy_of(&[value])),
            _ => Meaning::Derived { value: Var::NULL, inputs: inputs.clone() },
        };
        Some(self.meaning(meaning, &inputs))
    }

    /// A GEP with a variable index.
    fn element(&mut self, it: Value<'m>) -> Option<Var> {
        let by = Some(self.module.gep_offsets(it)).filter(|by| by.as_exact().is_none())?;
        let (mut ty, mut at, mut indices) = (it.indexed_type()?, 0_i64, Vec::new());
        for (depth, index) in it.operands().skip(1).enumerate() {
            if depth > 0 && ty.kind() == TypeKind::Struct {
                let field = index.as_integer()? as u32;
                (at, ty) = (at.wrapping_add_unsigned(self.module.member_offset(ty, field)?), ty.member(field)?);
                continue;
            }
            if depth > 0 {
                ty = ty.element()?;
            }
            let (bits, scale) = (self.module.scalar_bits(index.ty())?, self.module.allocation_size(ty)?);
            indices.push(Index { value: self.var(index), bits, scale });
        }
        let (base, dst) = (self.var(it.operand(0)), self.b.program.new_var());
        self.b.push(Op::Shift { dst, src: base, by });
        self.scalars().meanings.insert(dst, Meaning::Element { base, at, indices });
        Some(dst)
    }

    /// Gives the result of outside code a variable of its own, so that two tests of it agree.
    fn scalar_call(&mut self, it: Value<'m>) -> Lanes {
        let called = it.called();
        if let Some(var) = self.arithmetic_intrinsic(it) {
            return smallvec![var];
        }
        if let Some(results) = self.checked_arithmetic(it) {
            return results;
        }
        let rule = self.symbols.declared_rule(called);
        let has_body = self.symbols.index.functions.contains_key(&called.id()) && rule.is_none();
        let is_outside = called.kind() == ValueKind::Function && !has_body;
        let is_lifetime = called.name().starts_with("llvm.lifetime.");
        let is_promoted = is_lifetime && it.args().any(|arg| self.promoted.contains_key(&arg));
        if !is_outside || is_promoted || called.name().starts_with("llvm.dbg.") {
            return self.call(it);
        }
        let marker = self.begin_outside_call(it);
        let results = self.call(it);
        if is_lifetime {
            return results;
        }
        let inputs: Vec<_> = it.args().map(|arg| self.var(arg)).collect();
        if results.is_empty() {
            self.meaning(Meaning::Derived { value: Var::NULL, inputs }, &[]);
            return results;
        }
        // The size of a block is no part of its address.
        let model = rule.as_ref().map(|rule| &rule.model).or(self.symbols.settings.models.get(called.name()));
        let inputs = if model.is_some_and(returns_new) { Vec::new() } else { inputs };
        let derive = |value| self.meaning(Meaning::Derived { value, inputs: inputs.clone() }, &[value]);
        let results: Lanes = results.into_iter().map(derive).collect();
        self.end(marker, &results);
        results
    }

    fn arithmetic_intrinsic(&mut self, it: Value<'m>) -> Option<Var> {
        let name = it.called().intrinsic_family()?;
        let bits = self.module.scalar_bits(it.ty())?;
        let (relation, negated) = match name {
            "expect" => return Some(self.var(it.operand(0))),
            "smin" | "smax" => (Relation::Less, name == "smax"),
            "umin" | "umax" => (Relation::Below, name == "umax"),
            _ => return None,
        };
        let (left, right) = (self.var(it.operand(0)), self.var(it.operand(1)));
        let condition = self.meaning(Meaning::Compare { relation, negated, bits, left, right }, &[]);
        Some(self.meaning(Meaning::Select { condition, then: left, otherwise: right }, &[left, right]))
    }

    /// Notes a deallocator. Lowers the allocators whose models say less than a checker needs, and gives their result.
    pub fn scalar_model(&mut self, call: &Invocation<'m, '_>, model: &Model) -> Option<Var> {
        self.symbols.scalars.as_ref()?;
        let freed = model.effects.iter().find_map(|effect| match effect {
            Effect::Free(models::Value::Arg(index)) => Some(call.args.get(*index)?.0),
            _ => None,
        });
        let site = self.b.site;
        self.note_heap_call(call, model);
        match freed {
            // `realloc` frees the old block unless it fails. That the new one may lie in the same place is no defence.
            Some(address) if returns_new(model) => {
                let block = self.b.allocate(ObjectKind::Heap, None);
                self.b.push(Op::Free { address });
                self.scalars().deallocations.insert(site, Some(block));
                Some(self.meaning(Meaning::Derived { value: block, inputs: Vec::new() }, &[block, address]))
            }
            Some(_) => {
                self.scalars().deallocations.insert(site, None);
                None
            }
            None if call.function.name() == "calloc" && returns_new(model) => {
                let (block, zero) = (self.b.allocate(ObjectKind::Heap, None), self.meaning(Meaning::Number(0), &[]));
                self.b.store(block, zero, Extent::UNBOUNDED);
                Some(block)
            }
            None => None,
        }
    }
}

fn returns_new(model: &Model) -> bool {
    model.effects.contains(&Effect::Return(models::Value::New))
}
