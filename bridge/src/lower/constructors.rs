//! Leaves out the virtual tables that an object has only while nothing can look at them.
//!
//! ```c++
//! Base::Base() { vptr = &base_table; }    Up::Up() { Base(); vptr = &up_table; }
//! ```
//! Base's store is moved to its callers, and left out in those that overwrite it. Under the assumption `calls`, no call
//! is made on a destroyed object, so the same store in a destructor is left out too.
//! Invariant: between such a store and the one that replaces it, no code that runs can read the table's address.

use super::constants::Symbols;
use super::function::Lowering;
use super::promotion::{is_promotable, loads_of, parameter_in};
use crate::llvm::Opcode::*;
use crate::llvm::{Module, TypeKind, Value, ValueKind};
use pta_analyses::ir::Offsets;
use rustc_hash::{FxHashMap, FxHashSet};

/// How deep the calls below a constructor are examined.
const MAX_DEPTH: usize = 24;

/// Library functions that neither call the program nor read a virtual table: `new`, `delete` and `std::string`'s members.
const BLIND_PREFIXES: [&str; 9] = [
    "llvm.",
    "_Znw",
    "_Zna",
    "_Zdl",
    "_Zda",
    "_ZNSa",
    "_ZNSt7__cxx1112basic_string",
    "_ZNKSt7__cxx1112basic_string",
    "_ZSt9terminate",
];

/// A store of a virtual table's address, at an offset from `this`.
#[derive(Clone, Copy)]
struct TableStore<'m> {
    store: Value<'m>,
    offset: i64,
}

#[derive(Default)]
pub(super) struct Constructors<'m> {
    /// The stores that each constructor's callers make in its place.
    moved: FxHashMap<Value<'m>, Vec<TableStore<'m>>>,
    left_out: FxHashSet<Value<'m>>,
    /// Whether each function is known not to read the virtual table of an object that it is not given.
    blind: FxHashMap<Value<'m>, bool>,
    is_strict: bool,
}

impl<'m> Symbols<'m, '_> {
    pub(super) fn find_constructors(&mut self) {
        let mut found = Constructors { is_strict: !self.assumptions.calls, ..Constructors::default() };
        for function in self.module.functions().filter(|it| is_constructor(*it) || is_destructor(*it)) {
            let stores: Vec<_> = function.instructions().filter_map(|it| table_store(self.module, it)).collect();
            if stores.is_empty() || self.has_own_allocator || self.is_replaceable(function) {
                continue;
            }
            let is_hidden = keeps_this_to_itself(function, 0) && found.is_blind(function, 0);
            if is_hidden && is_constructor(function) && self.is_only_called(function) {
                found.left_out.extend(stores.iter().map(|it| it.store));
                found.moved.insert(function, stores);
            } else if is_hidden && is_destructor(function) && self.assumptions.calls {
                found.left_out.extend(stores.iter().map(|it| it.store));
            }
        }
        self.constructors = found;
    }

    fn is_only_called(&self, function: Value<'m>) -> bool {
        let is_call = |user: Value<'m>| match user.kind() {
            ValueKind::Alias => !self.is_replaceable(user) && self.is_only_called(user),
            _ => user.is_call() && user.arg_count() > 0 && user.args().all(|arg| arg != function),
        };
        !self.is_visible(function) && function.users().all(is_call)
    }
}

impl<'m> Constructors<'m> {
    pub fn leaves_out(&self, store: Value<'m>) -> bool {
        self.left_out.contains(&store)
    }

    fn is_blind(&mut self, function: Value<'m>, depth: usize) -> bool {
        if function.kind() != ValueKind::Function || function.is_interposable() || depth > MAX_DEPTH {
            return false;
        }
        if function.is_declaration() {
            let is_known = BLIND_PREFIXES.iter().any(|prefix| function.name().starts_with(prefix));
            return is_known && (!self.is_strict || function.name().starts_with("llvm.lifetime."));
        }
        if let Some(&known) = self.blind.get(&function) {
            return known;
        }
        self.blind.insert(function, false);
        let is_blind = function.instructions().all(|it| self.is_blind_step(it, depth));
        self.blind.insert(function, is_blind);
        is_blind
    }

    /// Without assumptions, any load of a word may be one of the table's address, and another thread may be told to look.
    fn is_blind_step(&mut self, it: Value<'m>, depth: usize) -> bool {
        match it.opcode() {
            _ if it.is_call() => {
                it.called().name().starts_with("llvm.dbg.") || self.is_blind(resolved(it.called()), depth + 1)
            }
            Some(LLVMLoad) if self.is_strict => is_promotable(it.operand(0)),
            Some(LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMFence) => !self.is_strict,
            _ => !(self.is_strict && it.is_ordered()),
        }
    }

    /// Whether the caller goes on to store another table at `offset` from the call's object.
    fn is_overwritten(&mut self, module: Module<'m>, call: Value<'m>, offset: i64) -> bool {
        let (Some(block), Some(start)) = (call.block(), offset_from_this(module, call.operand(0))) else {
            return false;
        };
        for later in block.instructions().skip_while(|&it| it != call).skip(1) {
            if table_store(module, later).is_some_and(|it| it.offset == start + offset) {
                return true;
            }
            let is_given_this = later.is_call() && !keeps_this_to_itself(resolved(later.called()), 0);
            if is_given_this || !self.is_blind_step(later, 0) {
                return false;
            }
        }
        false
    }
}

impl<'m> Lowering<'m, '_, '_> {
    /// Makes the stores that were moved out of `callee`, unless they are overwritten.
    pub(super) fn after_call_of_constructor(&mut self, call: Value<'m>, callee: Value<'m>) {
        for TableStore { store, offset } in self.symbols.constructors.moved.get(&callee).cloned().unwrap_or_default() {
            if !self.symbols.constructors.is_overwritten(self.module, call, offset) {
                let (object, table) = (self.address(call.operand(0)), self.var(store.operand(0)));
                let address = self.b.shift(object, Offsets::exact(offset));
                self.b.may_store(address, table, Some(self.module.pointer_size()));
            }
        }
    }
}

fn resolved(callee: Value<'_>) -> Value<'_> {
    if callee.kind() == ValueKind::Alias && !callee.is_interposable() { resolved(callee.operand(0)) } else { callee }
}

fn is_constructor(function: Value) -> bool {
    function.name().starts_with("_ZN") && ["C1E", "C2E", "C1I", "C2I"].iter().any(|it| function.name().contains(it))
}

fn is_destructor(function: Value) -> bool {
    function.name().starts_with("_ZN") && ["D1Ev", "D2Ev"].iter().any(|it| function.name().ends_with(it))
}

fn offset_from_this<'m>(module: Module<'m>, mut address: Value<'m>) -> Option<i64> {
    let mut offset = 0_i64;
    while address.opcode() == Some(LLVMGetElementPtr) {
        offset = offset.checked_add(module.gep_offsets(address).as_exact()?)?;
        address = address.operand(0);
    }
    let this = parameter_in(address)?;
    (this.function()?.params().next() == Some(this)).then_some(offset)
}

fn table_store<'m>(module: Module<'m>, store: Value<'m>) -> Option<TableStore<'m>> {
    let value = Some(store).filter(|it| it.opcode() == Some(LLVMStore))?.operand(0);
    let is_table = value.kind() == ValueKind::Expression && value.operand(0).name().starts_with("_ZTV");
    let offset =
        offset_from_this(module, store.operand(1)).filter(|_| is_table && value.ty().kind() == TypeKind::Pointer)?;
    Some(TableStore { store, offset })
}

/// Whether the function uses its first parameter only to reach fields, to store to it, and to make or destroy a base.
fn keeps_this_to_itself(function: Value, depth: usize) -> bool {
    let Some(this) = function.params().next().filter(|_| !function.is_declaration() && depth <= MAX_DEPTH) else {
        return false;
    };
    let mut pending = vec![this];
    while let Some(pointer) = pending.pop() {
        for user in pointer.users() {
            match user.opcode() {
                Some(LLVMStore) if user.operand(0) == pointer => match loads_of(user.operand(1)) {
                    Some(loads) => pending.extend(loads),
                    None => return false,
                },
                Some(LLVMStore) => {}
                Some(LLVMGetElementPtr) if user.operand_count() > 2 => {}
                Some(LLVMGetElementPtr) => pending.push(user),
                _ if user.is_call() && user.args().skip(1).all(|arg| arg != pointer) => {
                    let base = resolved(user.called());
                    if !(is_constructor(base) || is_destructor(base)) || !keeps_this_to_itself(base, depth + 1) {
                        return false;
                    }
                }
                _ => return false,
            }
        }
    }
    true
}
