//! The probes that give a new heap block the name of its object.
//!
//! Invariant: they follow the naming of `ir::summaries`. A block is named for the library call that made it, and then
//! for each call of a wrapper that returns it.

use super::probes::Planner;
use pta_analyses::ir::{ObjectId, Offsets};
use pta_analyses::models::{self, Action, Effect, Model, Size, Term};
use pta_bridge::llvm::edit::Operand::{self, Number};
use pta_bridge::llvm::edit::Place;
use pta_bridge::llvm::{TypeKind, Value, ValueKind};

/// The size of a pointer on the targets that can be instrumented.
const WORD: i64 = 8;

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
        let Some(rule) = self.models.rule(allocator.name()) else { return };
        let value = |value: Value| Operand::Value(value.id());
        let common = [value(call.called()), value(allocator), Number(object.as_u32().into())];
        let arg = |index: usize, kind| call.args().nth(index).filter(|arg| arg.ty().kind() == kind).map(value);
        let mut probes = Vec::new();
        for action in &rule.actions {
            match action {
                Action::Return(Term::New) if call.ty().kind() == TypeKind::Pointer => {
                    probes.push(match certain_size(&rule.model, |index| arg(index, TypeKind::Integer)) {
                        Some([count, size]) => (c"__pta_returned", vec![value(call), count, size]),
                        None => (c"__pta_may_have_returned", vec![value(call)]),
                    });
                }
                Action::Store { to, value: Term::New, size } => {
                    let Some((holder, start)) = fixed_place(to) else { continue };
                    let Some(holder) = arg(holder, TypeKind::Pointer) else { continue };
                    let words = if let Size::Bytes(bytes) = *size { i64::from(bytes) / WORD } else { 1 };
                    for offset in (0..words).map(|word| start + word * WORD) {
                        probes.push((c"__pta_may_have_stored", vec![holder, Number(offset as u64)]));
                    }
                }
                _ => {}
            }
        }
        for (function, operands) in probes {
            let since = self.now(call);
            self.probe(Place::After(call.id()), function, [&common, &operands[..], &[since]].concat());
        }
    }

    fn now(&mut self, call: Value<'m>) -> Operand {
        self.ask(Place::Before(call.id()), c"__pta_now")
    }
}

/// Two factors of the block's size, if the model gives that and can return nothing but the block.
pub(super) fn certain_size(model: &Model, arg: impl Fn(usize) -> Option<Operand>) -> Option<[Operand; 2]> {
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
fn fixed_place(place: &Term) -> Option<(usize, i64)> {
    let (inner, by) = match place {
        Term::Arg(index) => return Some((*index, 0)),
        Term::At(inner, bytes) => (inner, i64::from(*bytes)),
        Term::Word(inner, words) => (inner, i64::from(*words) * WORD),
        _ => return None,
    };
    fixed_place(inner).map(|(index, offset)| (index, offset + by))
}
