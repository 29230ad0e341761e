//! Finds the loads, stores and addresses of struct fields, for the assumption `fields`.
//!
//! Only code that is as clang emitted it names its fields. In an optimised module, none is found.
//! Invariant: a load is listed only if every way to write its field that the module shows is listed too.

use super::constants::Symbols;
use super::field_types::{FieldTypes, field_picked_by, is_optimised, place_of};
use super::promotion::is_promotable;
use crate::llvm::Opcode::*;
use crate::llvm::{Type, TypeKind, Value, ValueKind};
use pta_analyses::ir::{FieldId, Offsets, Op, Program, Site, Statement, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// These move bytes between objects of one type, or give them a new home.
const COPIERS: [&str; 8] =
    ["memcpy", "memmove", "__memcpy_chk", "__memmove_chk", "realloc", "reallocarray", "qsort", "qsort_r"];

/// Whether a GEP picks a pointer in a struct, and is used for more than a load or a store of that pointer.
pub(super) fn is_address_of_pointer_field(gep: Value) -> bool {
    let member = field_picked_by(gep).and_then(|(ty, index)| ty.member(index));
    let takes_address = |user: Value| match user.opcode() {
        Some(LLVMLoad) => false,
        Some(LLVMStore) => user.operand(0) == gep,
        _ => true,
    };
    member.is_some_and(|ty| ty.kind() == TypeKind::Pointer) && gep.users().any(takes_address)
}

pub(super) fn find(symbols: &Symbols, program: &mut Program) {
    let functions = || symbols.module.functions().filter(|function| !function.is_declaration());
    if functions().any(is_optimised) {
        return;
    }
    let types = FieldTypes::new(symbols.module);
    let mut finder = Finder { symbols, types, seen_as: FxHashMap::default(), variables: FxHashMap::default() };
    functions().flat_map(Value::instructions).for_each(|it| finder.note_view(it));
    functions().flat_map(Value::instructions).for_each(|it| finder.note_instruction(it));
    finder.note_constants();
    finder.note_library_writes(program);
    let loads = finder.note_accesses(program);

    let mut fields = finder.types.finish();
    fields.loads = loads;
    if !symbols.settings.whole_program {
        // The program's other files see its types.
        fields.stores.extend((0..fields.count).map(|field| (FieldId::from_u32(field), Var::UNKNOWN)));
    }
    let tables = program.tables_mut();
    tables.narrowed.extend(fields.loads.keys());
    tables.fields = fields;
}

struct Finder<'s, 'm, 'a> {
    symbols: &'s Symbols<'m, 'a>,
    types: FieldTypes<'m>,
    /// The struct types through which each pointer is used.
    seen_as: FxHashMap<Value<'m>, SmallVec<[Type<'m>; 1]>>,
    /// Whether each local is a plain variable, whose loads all count as one pointer.
    variables: FxHashMap<Value<'m>, bool>,
}

impl<'m> Finder<'_, 'm, '_> {
    /// The variable that a pointer was loaded from, or else the pointer.
    fn holder(&mut self, pointer: Value<'m>) -> Value<'m> {
        if pointer.opcode() == Some(LLVMLoad) {
            let local = pointer.operand(0);
            if local.is_static_alloca() && *self.variables.entry(local).or_insert_with(|| is_promotable(local)) {
                return local;
            }
        }
        pointer
    }

    /// The types that the code itself shows `pointer` to point to.
    fn evident_types(&mut self, pointer: Value<'m>) -> SmallVec<[Type<'m>; 2]> {
        let holder = self.holder(pointer);
        let mut types: SmallVec<_> = self.seen_as.get(&holder).into_iter().flatten().copied().collect();
        types.extend(place_of(pointer));
        types
    }

    /// A pointer that is used through two types makes their fields one, as a cast or a union does.
    fn note_view(&mut self, it: Value<'m>) {
        let Some(ty) = it.indexed_type().filter(|&ty| ty.struct_name().is_some()) else { return };
        let base = it.operand(0);
        let earlier = self.evident_types(base);
        if !earlier.contains(&ty) {
            earlier.into_iter().for_each(|other| self.types.overlay(ty, other));
            let holder = self.holder(base);
            self.seen_as.entry(holder).or_default().push(ty);
        }
    }

    fn note_instruction(&mut self, it: Value<'m>) {
        if let Some((ty, index)) = field_picked_by(it)
            && is_address_of_pointer_field(it)
            && let Some(field) = self.types.field(ty, index)
            && let Some(&address) = self.symbols.index.pointers.get(&it.id())
        {
            self.types.note_address(address, field);
        }
        let is_copy = |name: &str| name.contains("memcpy") || name.contains("memmove");
        if it.is_call() && it.arg_count() >= 2 && is_copy(it.called().name()) {
            let (to, from) = (self.evident_types(it.operand(0)), self.evident_types(it.operand(1)));
            for &ty in &to {
                from.iter().for_each(|&other| self.types.overlay(ty, other));
            }
        }
    }

    /// The fields that `address` is seen to point to.
    fn fields_at(&mut self, address: Value<'m>) -> SmallVec<[FieldId; 2]> {
        if let Some((ty, index)) = field_picked_by(address) {
            return self.types.field(ty, index).into_iter().collect();
        }
        let (mut base, mut offsets) = (address, Offsets::ZERO);
        while base.opcode() == Some(LLVMGetElementPtr) && field_picked_by(base).is_none() {
            // Such a type only says in which registers a whole struct is passed.
            if base.indexed_type().is_some_and(|ty| ty.kind() == TypeKind::Struct && ty.struct_name().is_none())
                && base.kind() == ValueKind::Instruction
            {
                return SmallVec::new();
            }
            offsets = offsets.plus(self.symbols.module.gep_offsets(base));
            base = base.operand(0);
        }
        let mut fields = SmallVec::new();
        for ty in self.evident_types(base) {
            self.types.fields_within(ty, offsets, &mut fields);
        }
        fields
    }

    /// The initial values of fields, and the constants that are their addresses.
    fn note_constants(&mut self) {
        let symbols = self.symbols;
        let mut pending: Vec<_> = symbols.module.variables().filter_map(Value::initialiser).collect();
        let mut seen = FxHashSet::default();
        while let Some(constant) = pending.pop() {
            if constant.kind() != ValueKind::Aggregate || !seen.insert(constant) {
                continue;
            }
            for (index, member) in (0..).zip(constant.operands()) {
                pending.push(member);
                if let Some(&value) = symbols.constants.get(&member)
                    && let Some(field) = self.types.field(constant.ty(), index)
                {
                    self.types.note_store(field, value);
                }
            }
        }

        let is_address = |constant: Value| match constant.kind() {
            ValueKind::Variable => !constant.is_constant_variable(),
            _ => constant.opcode() == Some(LLVMGetElementPtr),
        };
        let mut addresses: Vec<_> = symbols.constants.iter().filter(|(constant, _)| is_address(**constant)).collect();
        addresses.sort_by_key(|&(_, &var)| var);
        for (&constant, &var) in addresses {
            // A GEP of a global is judged by itself.
            let is_taken = |user: Value| match user.opcode() {
                Some(LLVMLoad | LLVMGetElementPtr) => false,
                Some(LLVMStore) => user.operand(0) == constant,
                _ => true,
            };
            if constant.users().any(is_taken) {
                self.fields_at(constant).into_iter().for_each(|field| self.types.note_address(var, field));
            }
        }
    }

    /// Outside code sees the type of what it is given to keep or to fill, of what it returns, and of its own variables.
    fn note_library_writes(&mut self, program: &Program) {
        let symbols = self.symbols;
        let mut shown: Vec<_> = symbols.module.variables().filter(|it| it.is_declaration()).collect();
        let mut calls: FxHashMap<Site, Vec<&Op>> = FxHashMap::default();
        for (_, Statement { op, site }) in program.statements() {
            let it = symbols.sites[site.as_u32() as usize];
            if it.is_call() && is_foreign(it.called()) {
                calls.entry(*site).or_default().push(op);
            }
        }
        for (site, ops) in calls {
            let call = symbols.sites[site.as_u32() as usize];
            let written = written_by(&ops);
            let var_of = |arg: Value<'m>| symbols.index.pointers.get(&arg.id()).or_else(|| symbols.constants.get(&arg));
            shown.extend(call.args().filter(|&arg| var_of(arg).is_some_and(|var| written.contains(var))));
            let is_allocation = ops.iter().any(|op| matches!(op, Op::Address { .. }));
            if !is_allocation || !written.is_empty() {
                shown.push(call);
            }
        }

        // What a foreign struct points to is foreign too.
        let mut reached = FxHashSet::default();
        while let Some(pointer) = shown.pop() {
            if !reached.insert(pointer) {
                continue;
            }
            self.evident_types(pointer).into_iter().for_each(|ty| self.types.leave_alone(ty));
            for user in pointer.users() {
                match user.opcode() {
                    Some(LLVMStore) if user.operand(0) == pointer && is_promotable(user.operand(1)) => {
                        shown.extend(user.operand(1).users().filter(|it| it.opcode() == Some(LLVMLoad)));
                    }
                    Some(LLVMGetElementPtr | LLVMLoad | LLVMPHI) if user.ty().kind() == TypeKind::Pointer => {
                        shown.push(user)
                    }
                    _ => {}
                }
            }
        }
    }

    /// Lists the stores, and returns the loads.
    fn note_accesses(&mut self, program: &Program) -> FxHashMap<Var, FieldId> {
        let mut loads = FxHashMap::default();
        for (_, Statement { op, site }) in program.statements() {
            let it = self.symbols.sites[site.as_u32() as usize];
            match (op, it.opcode()) {
                (&Op::Store { value, .. }, Some(LLVMStore)) if !value.is_plain() => {
                    self.fields_at(it.operand(1)).into_iter().for_each(|field| self.types.note_store(field, value));
                }
                (&Op::Load { dst: Some(dst), .. }, Some(LLVMLoad)) if it.ty().kind() == TypeKind::Pointer => {
                    let picked = field_picked_by(it.operand(0)).filter(|&(ty, _)| !self.types.is_left_alone(ty));
                    loads.extend(picked.and_then(|(ty, index)| Some((dst, self.types.field(ty, index)?))));
                }
                _ => {}
            }
        }
        loads
    }
}

fn is_foreign(callee: Value) -> bool {
    let is_declared = callee.kind() == ValueKind::Function && callee.is_declaration();
    let is_copier = callee.name().starts_with("llvm.mem") || COPIERS.contains(&callee.name());
    callee.kind() == ValueKind::InlineAsm || (is_declared && !is_copier)
}

/// The variables that the operations of one call let escape, or store an address through.
fn written_by(ops: &[&Op]) -> FxHashSet<Var> {
    let mut written = FxHashSet::default();
    for op in ops.iter().rev() {
        match **op {
            Op::Escape { value } => _ = written.insert(value),
            Op::Store { address, value, .. } if !value.is_plain() => _ = written.insert(address),
            _ if op.defs().iter().any(|dst| written.contains(dst)) => op.for_each_use(|var| _ = written.insert(var)),
            _ => {}
        }
    }
    written
}
