//! The part of an unsound lowering that walks need: [`Details`], and exact statements for atomic and checked arithmetic.

use super::Lowered;
use super::formats::{self, Conversion};
use super::function::Lowering;
use super::lanes::Lanes;
use super::library::Invocation;
use super::routines::{family_of, required_arguments, routine_of, standard_base, thrown_by};
use crate::llvm::{Module, Opcode, TypeKind, Value, ValueKind};
use pta_analyses::ir::Var;
use pta_analyses::ir::details::{Details, ExceptionRoutine, Family, HeapCall, OutsideCall, Routine};
use pta_analyses::ir::scalars::{Meaning, Operator, Relation};
use pta_analyses::models::{Effect, Model, Size};
use smallvec::smallvec;

/// The contents of a larger global are not kept.
const MAX_INITIAL_BYTES: u64 = 16 << 10;

impl<'m> Lowering<'m, '_, '_> {
    pub fn details(&mut self) -> &mut Details {
        &mut self.b.program.tables_mut().details
    }

    /// Lowers the instructions that only walks need more of, and returns whether this is one.
    pub fn detailed_instruction(&mut self, it: Value<'m>, opcode: Opcode) -> bool {
        match opcode {
            Opcode::LLVMLoad if it.ty().kind() == TypeKind::Pointer && it.users().next().is_some() => {
                self.pointer_read(it)
            }
            Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg => return self.atomic(it).is_some(),
            Opcode::LLVMLandingPad => {
                let caught = it.operands().filter(|clause| clause.ty().kind() == TypeKind::Pointer);
                let caught = caught.map(|clause| self.var(clause)).collect();
                let marker = self.begin(Routine::Exception(ExceptionRoutine::LandingPad), caught);
                self.instruction(it);
                let results = self.lanes(it);
                self.end(marker, &results);
            }
            Opcode::LLVMResume => {
                let exception = self.lanes(it.operand(0))[0];
                self.begin(Routine::Exception(ExceptionRoutine::Resume), vec![exception]);
                self.instruction(it);
            }
            Opcode::LLVMCall | Opcode::LLVMInvoke if it.users().next().is_none() => {
                let site = self.b.site;
                self.details().ignored_results.insert(site);
                return false;
            }
            _ => return false,
        }
        true
    }

    fn pointer_read(&mut self, load: Value<'m>) {
        self.instruction(load);
        let mut value = self.var(load);
        if let Some(promoted) = self.promoted.get(&load.operand(0)) {
            if promoted.is_set_only_on_entry && value != Var::UNINIT {
                return;
            }
            value = self.b.copy(value);
            self.define(load, smallvec![value]);
        }
        if !self.is_overwritten_unused(load) {
            self.details().pointer_reads.insert(value);
        }
    }

    /// ```c
    /// char *name = *given;  name = "default";
    /// ```
    fn is_overwritten_unused(&self, load: Value<'m>) -> bool {
        let is_store = |it: &Value| it.opcode() == Some(Opcode::LLVMStore);
        let mut users = load.users();
        let (Some(store), None) = (users.next().filter(is_store), users.next()) else { return false };
        let local = store.operand(1);
        let is_in_block = |user: &Value| *user != store && user.block() == store.block() && is_store(user);
        if !self.promoted.contains_key(&local) || !local.users().any(|user| is_in_block(&user)) {
            return false;
        }
        let mut later =
            store.block().into_iter().flat_map(|it| it.instructions()).skip_while(|&it| it != store).skip(1);
        later.find(|it| it.operands().any(|operand| operand == local)).is_some_and(|next| is_store(&next))
    }

    /// On one path, an atomic operation is a load and a store.
    fn atomic(&mut self, it: Value<'m>) -> Option<()> {
        let operand = it.operand(it.operand_count() - 1);
        let (bits, size) = (self.module.scalar_bits(operand.ty())?, self.module.store_size(operand.ty())?);
        let operator = if it.opcode() == Some(Opcode::LLVMAtomicRMW) { it.atomic_operator()? } else { None };
        let (address, given) = (self.var(it.operand(0)), self.var(operand));
        let old = self.b.load(address, size);
        let mut results: Lanes = smallvec![old];
        let new = match operator {
            Some(op) => self.meaning(Meaning::Binary { op, bits, left: old, right: given }, &[old, given]),
            None if it.opcode() == Some(Opcode::LLVMAtomicRMW) => given,
            None => {
                let right = self.var(it.operand(1));
                let comparison = Meaning::Compare { relation: Relation::Equal, negated: false, bits, left: old, right };
                let condition = self.meaning(comparison, &[]);
                results.push(condition);
                self.meaning(Meaning::Select { condition, then: given, otherwise: old }, &[given, old])
            }
        };
        self.b.store(address, new, size);
        self.define(it, results);
        Some(())
    }

    /// `llvm.umul.with.overflow` and its kin, which are taken not to overflow.
    pub fn checked_arithmetic(&mut self, call: Value<'m>) -> Option<Lanes> {
        let (name, _) = call.called().name().strip_prefix("llvm.")?.split_once(".with.overflow")?;
        let op = match name.get(1..)? {
            "add" => Operator::Add,
            "sub" => Operator::Sub,
            "mul" => Operator::Mul,
            _ => return None,
        };
        let bits = self.module.scalar_bits(call.operand(0).ty())?;
        let (left, right) = (self.var(call.operand(0)), self.var(call.operand(1)));
        let result = self.meaning(Meaning::Binary { op, bits, left, right }, &[left, right]);
        Some(smallvec![result, self.meaning(Meaning::Number(0), &[])])
    }

    fn begin(&mut self, routine: Routine, args: Vec<Var>) -> Var {
        let marker = self.copy_of(&[]);
        let call = OutsideCall { routine, parameters: args.len(), args, required: Vec::new(), results: Vec::new() };
        self.details().outside_calls.insert(marker, call);
        marker
    }

    pub fn end(&mut self, marker: Var, results: &[Var]) {
        self.details().outside_calls.entry(marker).and_modify(|call| call.results = results.into());
    }

    /// Marks the start of a call of a function that has no body here.
    pub fn begin_outside_call(&mut self, call: Value<'m>) -> Var {
        let function = call.called();
        let rule = self.symbols.declared_rule(function);
        let model = rule.as_ref().map(|rule| &rule.model).or(self.symbols.settings.models.get(function.name()));
        let routine = routine_of(function, model);
        let args = match routine {
            Routine::StartLifetime => call.args().last().map(|local| self.var(local)).into_iter().collect(),
            Routine::Exception(ExceptionRoutine::Throw) => self.thrown(call),
            _ => call.args().map(|arg| self.var(arg)).collect(),
        };
        let is_pointer = |arg: &Value| arg.ty().kind() == TypeKind::Pointer;
        let mut required: Vec<_> = call.args().take(required_arguments(function.name())).filter(is_pointer).collect();
        let texts = if routine == Routine::Output { printed_texts(self.module, call) } else { Vec::new() };
        required.extend(&texts);
        let required = required.into_iter().map(|arg| self.var(arg)).collect();
        let marker = self.begin(routine, args);
        self.details().outside_calls.entry(marker).and_modify(|outside| {
            outside.required = required;
            outside.parameters = call.content_type().member_count() as usize;
        });
        // The model of `printf` says this itself.
        if !function.name().ends_with("printf") || function.name().ends_with("wprintf") {
            for text in texts {
                let address = self.var(text);
                self.b.read(address, None);
            }
        }
        marker
    }

    /// The exception, and then its type and all bases of that which the module names.
    fn thrown(&mut self, call: Value<'m>) -> Vec<Var> {
        let (exception, mut types) = match thrown_by(call.called().name()) {
            Some(standard) => (Var::NULL, vec![standard]),
            None if call.arg_count() < 2 => return vec![Var::NULL],
            None => (self.var(call.operand(0)), vec![call.operand(1).name()]),
        };
        let mut args = vec![exception];
        let mut next = 0;
        while let Some(&name) = types.get(next) {
            next += 1;
            let description = self.module.variable(name);
            args.extend(description.map(|description| self.var(description)));
            let bases: Vec<_> = match description.and_then(Value::initialiser) {
                Some(fields) => fields.operands().map(Value::name).filter(|it| it.starts_with("_ZTI")).collect(),
                None => standard_base(name).into_iter().collect(),
            };
            for base in bases {
                if !types.contains(&base) {
                    types.push(base);
                }
            }
        }
        args
    }

    pub fn note_heap_call(&mut self, call: &Invocation<'m, '_>, model: &Model) {
        if !model.effects.iter().any(|effect| effect.mentions_new() || matches!(effect, Effect::Free(_))) {
            return;
        }
        let factors = model.effects.iter().find_map(|effect| match *effect {
            Effect::Size(Size::Arg(size)) => Some(vec![size]),
            Effect::Size(Size::Product(count, size)) => Some(vec![count, size]),
            _ => None,
        });
        let size = factors.into_iter().flatten().filter_map(|place| Some(call.args.get(place)?.0)).collect();
        let name = call.function.name();
        let family = family_of(name);
        let may_return_null = family == Family::Malloc || name.contains("nothrow_t") || !name.starts_with('_');
        let site = self.b.site;
        self.details().heap_calls.insert(site, HeapCall { family, size, may_return_null });
    }
}

/// The arguments that a call prints as text.
fn printed_texts<'m>(module: Module<'m>, call: Value<'m>) -> Vec<Value<'m>> {
    let name = call.called().name();
    if (name.starts_with("_ZStls") && name.ends_with("PKc")) || name.starts_with("_ZSt16__ostream_insert") {
        return call.args().skip(1).take(1).collect();
    }
    let Some(place) = (call.content_type().member_count() as u32).checked_sub(1) else { return Vec::new() };
    let format = match call.operand(place) {
        _ if !call.content_type().is_variadic() => None,
        wide if name.ends_with("wprintf") => wide.initialiser().and_then(|it| initial_bytes(module, it)).map(narrowed),
        format => format.as_text(),
    };
    let conversions = format.and_then(|format| formats::printed(&format)).unwrap_or_default();
    let printed = call.args().skip(place as usize + 1).zip(conversions);
    printed.filter(|(arg, it)| *it == Conversion::Text && arg.ty().kind() == TypeKind::Pointer).map(|it| it.0).collect()
}

/// The conversions of a wide format are ASCII, so they are what is left without the zeros.
fn narrowed(mut wide: Vec<u8>) -> Vec<u8> {
    wide.retain(|&byte| byte != 0);
    wide
}

/// Integers stand in little-endian order. All else is zero.
fn initial_bytes(module: Module, initialiser: Value) -> Option<Vec<u8>> {
    let size = module.allocation_size(initialiser.ty()).filter(|&size| size <= MAX_INITIAL_BYTES)?;
    let mut bytes = vec![0; size as usize];
    let mut pending = vec![(initialiser, 0)];
    while let Some((constant, at)) = pending.pop() {
        if let Some(number) = constant.as_integer() {
            let size = module.store_size(constant.ty())?.min(8) as usize;
            bytes.get_mut(at..at + size)?.copy_from_slice(&number.to_le_bytes()[..size]);
        } else if matches!(constant.ty().kind(), TypeKind::Struct | TypeKind::Array) && !constant.is_zero() {
            for i in 0..constant.ty().member_count() as u32 {
                pending.push((constant.member(i)?, at + module.member_offset(constant.ty(), i)? as usize));
            }
        }
    }
    Some(bytes)
}

impl Lowered<'_> {
    /// `is_whole_program` is the user's promise that no other module names its globals.
    pub(super) fn describe_for_walks(&self, details: &mut Details, is_whole_program: bool) {
        details.hooks = self.hooks();
        details.is_big_endian = self.module.is_big_endian();
        let functions = self.program.functions.iter();
        details.library_functions =
            functions.filter(|(_, it)| self.value(it.site).is_from_library()).map(|it| it.0).collect();
        for (id, object) in &self.program.objects {
            let variable = self.value(object.site);
            if variable.kind() != ValueKind::Variable {
                continue;
            }
            let initialiser = variable.initialiser().filter(|_| !variable.is_interposable());
            if let Some(bytes) = initialiser.and_then(|it| initial_bytes(self.module, it)) {
                details.initial_bytes.insert(id, bytes.into());
            }
            // libstdc++ counts references without atomics if this is set, which comes to the same on one path.
            if variable.name() == "__libc_single_threaded" {
                details.initial_bytes.insert(id, [1].into());
                details.library_constants.insert(id);
            }
            if !variable.has_local_linkage() && (variable.is_declaration() || !is_whole_program) {
                details.shared_globals.insert(id);
            }
        }
        let list = self.module.variable("llvm.global_ctors").and_then(Value::initialiser);
        let mut entries: Vec<_> =
            list.into_iter().flat_map(Value::operands).filter(|it| it.operand_count() > 1).collect();
        entries.sort_by_key(|entry| entry.operand(0).as_integer());
        details.constructors = entries.iter().filter_map(|entry| self.function_of(entry.operand(1))).collect();
    }
}
