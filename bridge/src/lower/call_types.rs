//! The types of functions and of indirect calls, for the assumption `calls`.

use super::constants::Symbols;
use super::function::Lowering;
use crate::llvm::Opcode::*;
use crate::llvm::{Type, TypeKind, Value, ValueKind};
use pta_analyses::ir::{FunctionType, Program, Var};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct TypeNumbers<'m> {
    machine: FxHashMap<Vec<Type<'m>>, u32>,
    source: FxHashMap<String, u32>,
}

impl<'m> TypeNumbers<'m> {
    /// The type of a function or a call. Whether it is variadic is left out: C calls a function without a prototype so.
    fn of(&mut self, it: Value<'m>) -> FunctionType {
        let ty = it.content_type();
        let parts = [ty.result()].into_iter().chain(ty.parameter_types()).collect();
        let next = self.machine.len() as u32;
        let machine = *self.machine.entry(parts).or_insert(next);
        // An override may have a narrower result than its base, and `int f()` has no one type in C.
        let is_recorded = !ty.is_variadic() && ty.member_count() > 0 && !it.name().starts_with("_ZN");
        let next = self.source.len() as u32;
        let source = it.recorded_type().filter(|_| is_recorded).map(|name| *self.source.entry(name).or_insert(next));
        FunctionType { machine, source, slots: u64::MAX }
    }
}

impl<'m> Symbols<'m, '_> {
    /// Gives each function whose address is taken its type.
    pub(super) fn type_functions(&mut self, program: &mut Program) {
        let slots = self.virtual_slots();
        let functions: Vec<_> = program.objects.values().filter_map(|object| object.function()).collect();
        for id in functions {
            let function = self.sites[program.functions[id].site.as_u32() as usize];
            if !program.tables().thunks.contains(&id) {
                let slots = slots.get(&function).copied().filter(|_| is_only_in_virtual_tables(function));
                let ty = FunctionType { slots: slots.unwrap_or(u64::MAX), ..self.type_numbers.of(function) };
                program.tables_mut().function_types.insert(id, ty);
            }
        }
    }

    /// The slots that each function has in the virtual tables.
    fn virtual_slots(&self) -> FxHashMap<Value<'m>, u64> {
        let mut slots = FxHashMap::default();
        let groups = self.module.variables().filter(|&it| is_virtual_table(it)).filter_map(Value::initialiser);
        for table in groups.flat_map(Value::operands) {
            // The slots start after the type's description. Where that is left out, any slot is possible.
            let start = table.operands().position(|entry| entry.name().starts_with("_ZTI"));
            for (index, function) in table.operands().enumerate().filter(|(_, it)| it.kind() == ValueKind::Function) {
                let slot = start.and_then(|start| index.checked_sub(start + 1));
                *slots.entry(function).or_default() |= slot.map_or(u64::MAX, |slot| 1 << (slot % 64));
            }
        }
        slots
    }
}

fn is_virtual_table(global: Value) -> bool {
    global.name().starts_with("_ZTV") || global.name().starts_with("_ZTC")
}

fn is_only_in_virtual_tables(function: Value) -> bool {
    function.users().all(|user| match user.kind() {
        ValueKind::Aggregate => user.users().flat_map(Value::users).all(is_virtual_table),
        _ => user.is_call() && user.args().all(|arg| arg != function),
    })
}

impl<'m> Lowering<'m, '_, '_> {
    /// A variable for the pointer of one indirect call, which holds only the functions whose type fits.
    pub fn typed_callee(&mut self, call: Value<'m>, pointer: Var) -> Var {
        if !self.symbols.assumptions.calls {
            return pointer;
        }
        let slots = self.slot_of(call.called()).map_or(u64::MAX, |slot| 1 << (slot % 64));
        let ty = FunctionType { slots, ..self.symbols.type_numbers.of(call) };
        let typed = self.b.copy(pointer);
        self.b.program.tables_mut().call_types.insert(typed, ty);
        typed
    }

    /// The slot, if the callee is loaded as clang loads a virtual function: from a table that its object points to.
    fn slot_of(&self, callee: Value<'m>) -> Option<u64> {
        let entry = Some(callee).filter(|it| it.opcode() == Some(LLVMLoad))?.operand(0);
        let is_entry = entry.indexed_type()?.kind() == TypeKind::Pointer && entry.operand_count() == 2;
        let is_virtual = is_entry && entry.operand(0).opcode() == Some(LLVMLoad);
        u64::try_from(entry.operand(1).as_integer().filter(|_| is_virtual)?).ok()
    }
}
