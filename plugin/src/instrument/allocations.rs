//! The probes that give a new heap block the name of its object.
//!
//! Invariant: they follow the naming of `ir::summaries`. A block is named for the library call that made it, and then
//! for each call of a wrapper that returns it.

use super::probes::Planner;
use pta_analyses::ir::{ObjectId, Offsets};
use pta_analyses::models::{self, Effect, Model, Size};
use pta_bridge::llvm::edit::Operand::{self, Number};
use pta_bridge::llvm::edit::Place;
use pta_bridge::llvm::{TypeKind, Value, ValueKind};

impl<'m> Planner<'_, '_, 'm> {
    /// `object` stands for the blocks of this direct call.
    pub(super) fn name_block(&mut self, call: Value<'m>, object: ObjectId) {
        let callee = call.called();
        if callee.kind() == ValueKind::Function && callee.is_declaration() {
            return self.name_by_model(call, callee, object);
        }
        let since = self.now(call);
        let shift = self.tables.offsets_into(call, object).and_then(Offsets::as_exact).unwrap_or(0);
        let operands = vec![Number(object.as_u32().into()), Operand::Value(call.id()), Number(shift as u64), since];
        self.probe(Place::After(call.id()), c"__pta_wrapped", operands);
    }

    /// `object` stands for the blocks of `allocator`, which the call may or must run.
    pub(super) fn name_by_model(&mut self, call: Value<'m>, allocator: Value<'m>, object: ObjectId) {
        let Some(model) = self.models.get(allocator.name()) else { return };
        let value = |value: Value| Operand::Value(value.id());
        let common = [value(call.called()), value(allocator), Number(object.as_u32().into())];
        let arg = |index: usize, kind| call.args().nth(index).filter(|arg| arg.ty().kind() == kind).map(value);
        for effect in &model.effects {
            let (function, operands) = match effect {
                Effect::Return(models::Value::New) if call.ty().kind() == TypeKind::Pointer => {
                    match certain_size(model, |index| arg(index, TypeKind::Integer)) {
                        Some([count, size]) => (c"__pta_returned", vec![value(call), count, size, self.now(call)]),
                        None => (c"__pta_may_have_returned", vec![value(call), self.now(call)]),
                    }
                }
                Effect::Store { to, value: models::Value::New, .. } => {
                    let Some((holder, offset)) = fixed_place(to) else { continue };
                    let Some(holder) = arg(holder, TypeKind::Pointer) else { continue };
                    (c"__pta_may_have_stored", vec![holder, Number(offset as u64), self.now(call)])
                }
                _ => continue,
            };
            self.probe(Place::After(call.id()), function, [&common, &operands[..]].concat());
        }
    }

    fn now(&mut self, call: Value<'m>) -> Operand {
        self.ask(Place::Before(call.id()), c"__pta_now")
    }
}

/// Two factors of the block's size, if the model gives that and can return nothing but the block.
fn certain_size(model: &Model, arg: impl Fn(usize) -> Option<Operand>) -> Option<[Operand; 2]> {
    if model.effects.iter().any(|it| matches!(it, Effect::Return(value) if *value != models::Value::New)) {
        return None;
    }
    model.effects.iter().find_map(|effect| match *effect {
        Effect::Size(Size::Bytes(size)) => Some([Number(1), Number(size.into())]),
        Effect::Size(Size::Arg(size)) => Some([Number(1), arg(size)?]),
        Effect::Size(Size::Product(count, size)) => Some([arg(count)?, arg(size)?]),
        _ => None,
    })
}

/// An argument, and a distance from it.
fn fixed_place(place: &models::Value) -> Option<(usize, i64)> {
    match place {
        models::Value::Arg(index) => Some((*index, 0)),
        models::Value::At(inner, by) => fixed_place(inner).map(|(index, offset)| (index, offset + i64::from(*by))),
        _ => None,
    }
}
