//! Lowers calls of LLVM's intrinsics: by a rule here, by a model, or by their attributes.

use super::function::Lowering;
use super::library::Invocation;
use crate::llvm::{Type, TypeKind, Value};
use pta_analyses::ir::{Offsets, Op, Var};

/// What these return or store is made of their operands, and of the memory that those point to.
const SELF_CONTAINED: [&str; 5] = ["ptrmask", "masked.", "vp.", "vector.", "experimental.vp."];
/// These act on control flow or on frames, whatever their attributes say.
const OPAQUE: [&str; 6] =
    ["coro.", "init.trampoline", "adjust.trampoline", "localescape", "eh.sjlj.", "experimental.gc."];

impl<'m> Lowering<'m, '_, '_> {
    pub fn intrinsic(&mut self, it: Value<'m>, call: &Invocation<'m, '_>) -> Var {
        let name = &call.function.name()["llvm.".len()..];
        let is = |prefix: &&str| name.starts_with(prefix);
        let arg = |i: usize| call.args[i].0;
        if is(&"dbg.") || (is(&"lifetime.") && it.args().any(|arg| self.promoted.contains_key(&arg))) {
            Var::NULL
        } else if is(&"va_start") {
            self.b.may_store(arg(0), self.variadic_area, Some(self.va_list_size()));
            Var::NULL
        } else if is(&"va_copy") {
            let area = self.b.load(arg(1), self.va_list_size());
            self.b.may_store(arg(0), area, Some(self.va_list_size()));
            Var::NULL
        } else if is(&"threadlocal.address") {
            arg(0)
        } else if is(&"load.relative") || is(&"type.checked.load") {
            let table = self.b.shift(arg(0), Offsets::ANY);
            let entry = self.b.load(table, 1);
            // The entry of a relative table is a distance from the table.
            if name.contains("load.relative") { self.smear([table, entry]) } else { entry }
        } else if is(&"vp.inttoptr") {
            self.pointer_from_number(arg(0), None, it)
        } else if is(&"vp.ptrtoint") {
            self.expose(arg(0));
            arg(0)
        } else if OPAQUE.iter().any(is) {
            self.call_unknown(call.args)
        } else {
            // `memcpy`, `memmove` and `memset` write all of their range. The fourth operand says volatile or atomic.
            let is_transfer = ["memcpy.", "memmove.", "memset."].iter().any(is);
            let is_ordered = is_transfer && it.args().nth(3).and_then(Value::as_integer) != Some(0);
            let modelled = self.ordered(is_ordered, |this| this.call_modelled(call, is_transfer));
            modelled.unwrap_or_else(|| self.intrinsic_by_attributes(it, call, SELF_CONTAINED.iter().any(is)))
        }
    }

    /// At least the size of a `va_list` on any target: AArch64's has four words, and PowerPC's three.
    pub fn va_list_size(&self) -> u64 {
        4 * self.module.pointer_size()
    }

    fn intrinsic_by_attributes(&mut self, it: Value<'m>, call: &Invocation, is_self_contained: bool) -> Var {
        let memory = it.call_memory();
        let is_contained = is_self_contained || (memory.only_arguments && !memory.touches_inaccessible);
        let is_arithmetic = memory.only_arguments && it.args().all(|arg| arg.ty().address_space().is_none());
        let is_constrained = is_arithmetic && call.function.name().starts_with("llvm.experimental.constrained.");
        if !is_contained && !is_constrained {
            return self.call_unknown(call.args);
        }
        let mut made = self.smear(call.args.iter().map(|arg| arg.0));
        if is_constrained {
            self.touch_library();
        } else if !memory.touches_nothing {
            let (address, contents) = (made, self.b.load(made, 1));
            made = self.smear([address, contents]);
            if !memory.only_reads {
                self.b.may_store(address, made, Some(1));
            }
            if !is_self_contained && !it.has_attribute("nosync") {
                self.b.push(Op::Sync);
            }
        }
        // Such as the frame address, or the thread pointer.
        let may_invent = !is_self_contained && holds_pointer(it.ty());
        if may_invent { self.b.merge([made, Var::UNKNOWN]) } else { made }
    }
}

/// No intrinsic returns aggregates within aggregates.
fn holds_pointer(ty: Type) -> bool {
    let count = if ty.kind() == TypeKind::Struct { ty.member_count() as u32 } else { 0 };
    (0..count).filter_map(|i| ty.member(i)).chain([ty]).any(|it| it.address_space().is_some())
}
