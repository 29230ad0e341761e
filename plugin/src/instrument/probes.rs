//! Decides where a module calls the run-time library: at accesses, at indirect calls, and where objects begin and end.

use super::tables::{Subject, Tables, is_coroutine};
use pta_analyses::ir::{ObjectId, ObjectKind};
use pta_analyses::models::Models;
use pta_bridge::llvm::Opcode::*;
use pta_bridge::llvm::edit::Operand::{self, Number};
use pta_bridge::llvm::edit::{Edits, Place, Probe};
use pta_bridge::llvm::{TypeKind, Value, ValueKind};
use pta_bridge::lower::{Lowered, returns_twice};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ffi::CStr;

pub(super) struct Planner<'p, 'a, 'm> {
    lowered: &'p Lowered<'m>,
    pub models: &'p Models,
    pub tables: &'p mut Tables<'a, 'm>,
    edits: Edits,
    /// The object of each global variable, alloca and `byval` parameter.
    variables: FxHashMap<Value<'m>, ObjectId>,
    /// The object of each direct call that allocates.
    blocks: FxHashMap<Value<'m>, ObjectId>,
    /// The block of each call of a pool.
    carvings: FxHashMap<Value<'m>, ObjectId>,
    /// Library functions that allocate and whose address is taken, each with the object for its indirect calls.
    allocators: Vec<(Value<'m>, ObjectId)>,
    /// The thread-local variables that each function uses.
    thread_locals: FxHashMap<Value<'m>, Vec<Value<'m>>>,
    /// The name of the function at hand.
    function: String,
}

pub(super) fn plan<'m>(lowered: &Lowered<'m>, models: &Models, tables: &mut Tables<'_, 'm>) -> Edits {
    let mut planner = Planner {
        lowered,
        models,
        tables,
        edits: Edits::default(),
        variables: FxHashMap::default(),
        blocks: FxHashMap::default(),
        carvings: FxHashMap::default(),
        allocators: Vec::new(),
        thread_locals: FxHashMap::default(),
        function: String::new(),
    };
    for (id, object) in lowered.program.objects.iter().filter(|&(id, _)| lowered.program.original(id) == id) {
        let value = lowered.value(object.site);
        match (object.kind, value.kind()) {
            (ObjectKind::Heap, ValueKind::Function) => planner.allocators.push((value, id)),
            _ if planner.tables.pool_blocks.contains_key(&id) => _ = planner.carvings.insert(value, id),
            (ObjectKind::Heap, _) => _ = planner.blocks.insert(value, id),
            (ObjectKind::Library, _) | (_, ValueKind::Function) => {}
            _ => _ = planner.variables.insert(value, id),
        }
        if object.kind == ObjectKind::ThreadLocal && value.ty().address_space() == Some(0) {
            for function in functions_using(value) {
                planner.thread_locals.entry(function).or_default().push(value);
            }
        }
    }
    for function in lowered.module.functions().filter(|it| !it.is_declaration() && !it.has_attribute("naked")) {
        planner.function(function);
    }
    planner.edits
}

impl<'m> Planner<'_, '_, 'm> {
    pub fn probe(&mut self, place: Place, function: &'static CStr, operands: Vec<Operand>) {
        self.edits.probes.push(Probe { place, function, operands, has_result: false });
    }

    /// A probe with a result.
    pub fn ask(&mut self, place: Place, function: &'static CStr) -> Operand {
        self.edits.probes.push(Probe { place, function, operands: Vec::new(), has_result: true });
        Operand::Probe(self.edits.probes.len() - 1)
    }

    fn object(&self, variable: Value<'m>) -> Operand {
        Number(self.variables[&variable].as_u32().into())
    }

    fn function(&mut self, function: Value<'m>) {
        self.function = function.source_name();
        self.edits.effectful.push(function.id());
        let entry = Place::Before(function.instructions().next().expect("a definition has instructions").id());
        for variable in self.thread_locals.remove(&function).unwrap_or_default() {
            self.probe(entry, c"__pta_thread_local", vec![self.object(variable), Operand::Value(variable.id())]);
        }
        let frame = if is_coroutine(function) { None } else { self.enter(function, entry) };
        for instruction in function.instructions() {
            match instruction.opcode() {
                Some(LLVMLoad) => {
                    self.check(instruction, "a load", instruction.operand(0), None);
                    self.trace(instruction, "a load");
                }
                Some(LLVMIntToPtr) => self.trace(instruction, "a cast"),
                Some(LLVMStore) => self.check(instruction, "a store", instruction.operand(1), None),
                Some(LLVMVAArg) => self.check(instruction, "a va_arg", instruction.operand(0), None),
                Some(LLVMAtomicRMW | LLVMAtomicCmpXchg) => {
                    self.check(instruction, "an atomic update", instruction.operand(0), None);
                }
                Some(LLVMCall | LLVMInvoke) => self.call(instruction),
                _ => {}
            }
        }
        // This comes last, because a tail call's operands are checked while the locals live.
        if let Some(frame) = frame {
            self.leave(function, frame);
        }
    }

    /// Tracks the function's locals, and ends those of callees that never return to it. `None` if there is no need.
    fn enter(&mut self, function: Value<'m>, entry: Place) -> Option<Operand> {
        let is_tracked = |it: &Value<'m>| self.variables.contains_key(it) && it.ty().address_space() == Some(0);
        let copies: Vec<_> = (0..).zip(function.params()).filter(|it| is_tracked(&it.1)).collect();
        let allocas: Vec<_> = function.instructions().filter(|it| is_tracked(it) && is_address_taken(*it)).collect();
        let resumes = |it: &Value| {
            it.opcode() == Some(LLVMLandingPad) || returns_twice(*it) || is_intrinsic(*it, "llvm.stackrestore")
        };
        let resumptions: Vec<_> = function.instructions().filter(resumes).collect();
        if copies.is_empty() && allocas.is_empty() && resumptions.is_empty() {
            return None;
        }
        let frame = self.ask(entry, c"__pta_enter");
        for (index, copy) in copies {
            let size = Number(function.by_value_size(index).unwrap_or(0));
            self.probe(
                entry,
                c"__pta_local",
                vec![frame, self.object(copy), Operand::Value(copy.id()), Number(1), size],
            );
        }
        for alloca in allocas {
            let size = Number(self.lowered.module.allocation_size(alloca.content_type()).unwrap_or(0));
            let [address, count] = [alloca, alloca.operand(0)].map(|it| Operand::Value(it.id()));
            self.probe(
                Place::After(alloca.id()),
                c"__pta_local",
                vec![frame, self.object(alloca), address, count, size],
            );
            self.edits.separated.push(alloca.id());
        }
        for resumption in resumptions {
            self.probe(Place::After(resumption.id()), c"__pta_resume", vec![frame]);
        }
        Some(frame)
    }

    fn leave(&mut self, function: Value<'m>, frame: Operand) {
        let is_exit = |it: &Value| matches!(it.opcode(), Some(LLVMRet | LLVMResume)) || it.is_must_tail();
        for exit in function.blocks().filter_map(|block| block.instructions().find(is_exit)) {
            // An allocating call stops being a tail call, since its block has yet to be named.
            let allocates = self.blocks.contains_key(&exit) || self.carvings.contains_key(&exit);
            let place = if allocates { Place::After } else { Place::Before };
            self.probe(place(exit.id()), c"__pta_leave", vec![frame]);
        }
    }

    /// What an indirect call may allocate with. A `musttail` one is left whole: it may be a thunk's, or an endless
    /// loop.
    fn allocators_of(&self, call: Value<'m>) -> impl Iterator<Item = (Value<'m>, ObjectId)> {
        let fits = move |it: &(Value, ObjectId)| {
            call.is_indirect_call()
                && !call.is_must_tail()
                && call.arg_count() >= it.0.params().count() as u32
                && call.ty() == it.0.content_type().result()
        };
        self.allocators.iter().copied().filter(fits)
    }

    fn call(&mut self, call: Value<'m>) {
        let is = |name| is_intrinsic(call, name);
        if is("llvm.lifetime.") {
            // Locals whose lives do not overlap would otherwise share their bytes.
            return self.edits.deleted.push(call.id());
        }
        if is("llvm.memcpy.") || is("llvm.memmove.") {
            self.check(call, "a copy's source", call.operand(1), Some(call.operand(2)));
            return self.check(call, "a copy's destination", call.operand(0), Some(call.operand(2)));
        }
        if is("llvm.memset.") {
            return self.check(call, "a fill", call.operand(0), Some(call.operand(2)));
        }
        if is("llvm.") {
            return;
        }
        self.edits.effectful.push(call.id());
        for (_, arg) in (0..).zip(call.args()).filter(|&(index, _)| call.by_value_size(index).is_some()) {
            self.check(call, "an argument passed by value", arg, None);
        }
        if call.is_indirect_call()
            && call.called().ty().address_space() == Some(0)
            && let Some(site) = self.tables.site(call, &self.function, "a call", Subject::Callee)
        {
            self.probe(
                Place::Before(call.id()),
                c"__pta_check",
                vec![Number(site), Operand::Value(call.called().id())],
            );
        }
        if let Some(&object) = self.blocks.get(&call) {
            self.name_block(call, object);
        }
        if let Some(&object) = self.carvings.get(&call) {
            let [count, size] = self.tables.pool_blocks[&object].size.unwrap_or([Number(0); 2]);
            let operands = vec![Number(object.as_u32().into()), Operand::Value(call.id()), count, size];
            self.probe(Place::After(call.id()), c"__pta_carved", operands);
        }
        for (allocator, object) in self.allocators_of(call).collect::<Vec<_>>() {
            self.name_by_model(call, allocator, object);
        }
    }

    /// Under assumptions, notes where a pointer first has a target that was not foreseen. That is where one is broken.
    fn trace(&mut self, pointer: Value<'m>, action: &str) {
        if self.tables.has_relaxations()
            && pointer.ty().kind() == TypeKind::Pointer
            && pointer.ty().address_space() == Some(0)
            && !self.is_promoted(pointer.operand(0))
            && let Some(site) = self.tables.site(pointer, &self.function, action, Subject::Pointer(pointer))
        {
            self.probe(Place::After(pointer.id()), c"__pta_trace", vec![Number(site), Operand::Value(pointer.id())]);
        }
    }

    /// Whether it is a local that lowering has made a register of.
    fn is_promoted(&self, value: Value<'m>) -> bool {
        value.opcode() == Some(LLVMAlloca) && !self.variables.contains_key(&value)
    }

    /// With a `size` of zero, nothing is accessed.
    fn check(&mut self, instruction: Value<'m>, action: &str, pointer: Value<'m>, size: Option<Value<'m>>) {
        // A variable's own address needs no run to be judged.
        let own = self.variables.get(&pointer).and_then(|&object| self.tables.offsets_into(pointer, object));
        if own.is_some_and(|offsets| offsets.contains(0)) || pointer.ty().address_space() != Some(0) {
            return;
        }
        let Some(site) = self.tables.site(instruction, &self.function, action, Subject::Pointer(pointer)) else {
            return;
        };
        let values = [pointer].into_iter().chain(size).map(|it| Operand::Value(it.id()));
        let function = if size.is_some() { c"__pta_check_range" } else { c"__pta_check" };
        self.probe(Place::Before(instruction.id()), function, [Number(site)].into_iter().chain(values).collect());
    }
}

fn is_intrinsic(instruction: Value, prefix: &str) -> bool {
    instruction.is_call()
        && instruction.called().kind() == ValueKind::Function
        && instruction.called().name().starts_with(prefix)
}

/// Whether any pointer but the alloca itself can reach its bytes.
fn is_address_taken(alloca: Value) -> bool {
    alloca.users().any(|user| match user.opcode() {
        Some(LLVMLoad) => false,
        Some(LLVMStore) => user.operand(0) == alloca,
        _ => !is_intrinsic(user, "llvm.lifetime."),
    })
}

/// The functions that name a global, be it through constant expressions or aliases.
fn functions_using(global: Value) -> FxHashSet<Value> {
    let (mut functions, mut seen, mut pending) = (FxHashSet::default(), FxHashSet::default(), vec![global]);
    while let Some(value) = pending.pop() {
        for user in value.users() {
            functions.extend(user.function());
            if matches!(user.kind(), ValueKind::Expression | ValueKind::Alias) && seen.insert(user) {
                pending.push(user);
            }
        }
    }
    functions
}
