//! The queries that every points-to analysis takes.

use super::shared::Shared;
use super::types::{ANY_SIZE, DEGRADED, Lent, Set, Status, Target, UNKNOWN, Values, address, flag};
use pta_analyses::andersen::Andersen;
use pta_analyses::effects::{ModRef, Summaries};
use pta_analyses::ir::{Extent, ObjectId, Offsets, Var};
use pta_analyses::lookup::Lookup;
use pta_analyses::query::{Callees, PointsTo, may_alias};
use pta_analyses::sets::{OffsetsId, SetId, Sets};
use pta_analyses::supa::Stage;
use pta_bridge::llvm::{RawValue, TypeKind, Value, ValueKind};
use pta_driver::calls::called_pointers;
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// The pointers that have each distinct set.
type Holders = FxHashMap<SetId, Vec<Value<'static>>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pointer {
    Variable(Var),
    /// The address of the local with this number, which is [`super::objects::Unlisted`].
    Unlisted(usize),
}

fn is_pointer(value: Value) -> bool {
    value.ty().kind() == TypeKind::Pointer
}

/// Whether an access through the pointer may touch memory at null, which no set names.
fn may_access_null(pointer: Value) -> bool {
    pointer.ty().address_space() != Some(0)
        || pointer.function().is_some_and(|function| function.has_attribute("null_pointer_is_valid"))
}

pub fn is_call(value: Value) -> bool {
    value.is_call()
}

pub fn is_instruction(value: Value) -> bool {
    value.kind() == ValueKind::Instruction
}

pub fn lend_set(lent: &mut Lent, sets: &Sets, set: SetId, flags: u32) -> Set {
    let targets = sets.targets(set).map(|(object, offsets)| Target::new(object.as_u32() as usize, offsets));
    Set::new(lent, targets, flags | flag(UNKNOWN, set.is_unknown()))
}

fn degraded(result: &dyn PointsTo) -> u32 {
    flag(DEGRADED, result.degraded().is_some())
}

/// As [`degraded`], but an analysis with stages knows it of each variable.
fn degraded_at(result: &mut dyn PointsTo, var: Var) -> u32 {
    let stage = result.answered_by(var);
    stage.map_or(degraded(result), |stage| flag(DEGRADED, stage == Stage::Andersen.name()))
}

/// The set and size of an access.
fn bytes(result: &mut dyn PointsTo, var: Var, size: u64) -> (SetId, u64) {
    let set = result.points_to(var);
    if size == ANY_SIZE { (result.sets().shift(set, OffsetsId::ANY), 1) } else { (set, size.min(Extent::UNBOUNDED)) }
}

impl Shared {
    pub fn pointer(&self, raw: *const RawValue) -> Result<Pointer, Status> {
        let (lowered, value) = (&self.points_to()?.lowered, self.value_that(raw, is_pointer)?);
        match (lowered.var_of(value), value.kind()) {
            (Some(var), _) => Ok(Pointer::Variable(var)),
            (_, ValueKind::Null) if value.ty().address_space() != Some(0) => Ok(Pointer::Variable(Var::UNKNOWN)),
            (_, ValueKind::Null | ValueKind::Undefined) => Ok(Pointer::Variable(Var::NULL)),
            _ => {
                self.unlisted(lowered).numbers.get(&value.id()).map(|&it| Pointer::Unlisted(it)).ok_or(Status::NoAnswer)
            }
        }
    }

    pub fn targets(&self, lent: &mut Lent, pointer: *const RawValue) -> Result<Set, Status> {
        let pointer = self.pointer(pointer)?;
        let result = &mut *self.points_to()?.result();
        Ok(match pointer {
            Pointer::Variable(var) => {
                let (set, flags) = (result.points_to(var), degraded_at(result, var));
                lend_set(lent, result.sets(), set, flags)
            }
            Pointer::Unlisted(object) => Set::new(lent, [Target::new(object, Offsets::ZERO)], 0),
        })
    }

    pub fn pointers_to(&self, lent: &mut Lent, object: usize) -> Result<Values, Status> {
        let solved = self.points_to()?;
        let (lowered, result) = (&solved.lowered, &mut *solved.result());
        if let Some(index) = object.checked_sub(lowered.program.objects.len()) {
            let local = *self.unlisted(lowered).locals.get(index).ok_or(Status::Foreign)?;
            return Ok(self.list(lent, [local], 0));
        }
        let holders = self.table(|| {
            let mut holders = Holders::default();
            for &value in &self.values {
                if let Some(&var) = lowered.index.pointers.get(&value.id()) {
                    holders.entry(result.points_to(var)).or_default().push(value);
                }
            }
            holders
        });
        let (flags, sets, object) = (degraded(result), result.sets(), ObjectId::from_u32(object as u32));
        let pointing = holders.iter().filter(|it| sets.offsets_into(*it.0, object).is_some());
        Ok(self.list(lent, pointing.flat_map(|it| it.1).copied(), flags))
    }

    pub fn may_alias(&self, a: (*const RawValue, u64), b: (*const RawValue, u64)) -> Result<bool, Status> {
        let (first, second) = match (self.pointer(a.0)?, self.pointer(b.0)?) {
            (Pointer::Variable(first), Pointer::Variable(second)) => (first, second),
            (first, second) => return Ok(first == second),
        };
        if may_access_null(self.value(a.0)?) || may_access_null(self.value(b.0)?) {
            return Ok(true);
        }
        let solved = self.points_to()?;
        let result = &mut *solved.result();
        let (a, b) = (bytes(result, first, a.1), bytes(result, second, b.1));
        // The caller may speculate an access that never runs, so an empty set proves nothing.
        let is_empty = a.0 == SetId::EMPTY || b.0 == SetId::EMPTY;
        Ok(is_empty || (may_alias(&solved.lowered.program, result.sets(), a, b) && result.may_meet(first, second)))
    }

    pub fn mod_ref(&self, call: *const RawValue, pointer: *const RawValue, size: u64) -> Result<ModRef, Status> {
        let is_beyond_sets = may_access_null(self.value_that(pointer, is_pointer)?);
        let (solved, call, pointer) = (self.points_to()?, self.value_that(call, is_call)?, self.pointer(pointer)?);
        let (program, result) = (&solved.lowered.program, &mut *solved.result());
        let Some(&(function, site)) = solved.lowered.index.calls.get(&call.id()) else { return Ok(ModRef::BOTH) };
        let Pointer::Variable(var) = pointer else { return Ok(ModRef::default()) };
        let summaries = self.table(|| {
            RefCell::new(match result.published() {
                Some(_) => Summaries::unaided(program, result),
                None => Summaries::new(program, &Andersen::solve(program, self.budget.for_program(program)), result),
            })
        });
        let mut summaries = summaries.borrow_mut();
        let (address, size) = bytes(result, var, size);
        let effects =
            summaries.of_site(program, result, function, site).filter(|_| address != SetId::EMPTY && !is_beyond_sets);
        let effects = effects.map(|effects| effects.within(result.effect_on(function, site, var)));
        Ok(effects.map_or(ModRef::BOTH, |effects| summaries.on(program, result.sets(), effects, address, size)))
    }

    /// With `spells_out`, a call through an unknown pointer lists the escaped functions too.
    pub fn callees(&self, lent: &mut Lent, call: *const RawValue, spells_out: bool) -> Result<Values, Status> {
        let (solved, call) = (self.points_to()?, self.value_that(call, is_call)?);
        let mut called = call.called();
        let (lowered, result) = (&solved.lowered, &mut *solved.result());
        while called.kind() == ValueKind::Alias && !called.is_interposable() {
            called = called.operand(0);
        }
        match called.kind() {
            ValueKind::Function => return Ok(self.list(lent, [called], flag(UNKNOWN, called.is_interposable()))),
            ValueKind::InlineAsm => return Ok(self.list(lent, [], UNKNOWN)),
            _ => {}
        }
        let var = match self.table(|| called_pointers(lowered)).get(&call.id()) {
            Some(&var) => var,
            None => match self.pointer(address(called))? {
                Pointer::Variable(var) => var,
                Pointer::Unlisted(_) => return Err(Status::NoAnswer),
            },
        };
        let Callees { functions, outside } = if spells_out {
            self.table(Lookup::default).callees_through(&lowered.program, result, var)
        } else {
            let targets = result.points_to(var);
            Callees::of_pointer(&lowered.program, result.sets(), var, targets)
        };
        let functions = functions.into_iter().map(|it| lowered.value(lowered.program.functions[it].site));
        Ok(self.list(lent, functions, flag(UNKNOWN, outside) | degraded_at(result, var)))
    }
}
