//! What is expected of each pointer: by a fresh analysis, by the facts that a provider still holds, or by an analysis
//! that assumes less.
//!
//! Invariant: an expectation speaks of the objects of the module as it now stands. The running program knows a block
//! by its allocation, so the clones of one allocation are one object, and a mask says which of them are meant.

use crate::provider::Facts;
use pta_analyses::ir::{Call, Callee, ObjectId, ObjectKind, Offsets, Op, Program, Site};
use pta_analyses::query::{Callees, PointsTo};
use pta_analyses::sets::SetId;
use pta_bridge::llvm::{Module, Value, ValueId};
use pta_bridge::lower::Lowered;
use pta_driver::analyses::Analysis;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::mem::discriminant;

/// Classes of memory, as bits. Those that the library knows are also in `runtime/c/tables.h`.
pub mod class {
    pub const OUTSIDE: u32 = 1;
    pub const HEAP: u32 = 2;
    pub const UNSHADOWED: u32 = 4;
    pub const CONSTANT: u32 = 8;
    pub const CLONED: u32 = 16;
    pub const POOLED: u32 = 32;
    pub const SIZED: u32 = 64;
    pub const ESCAPED: u32 = 1 << 8;
    /// The analysis has no name for it, as when a pass made it later.
    pub const NEW: u32 = 1 << 9;

    /// Analyses differ on what has escaped and what is new, so each one of a module has two bits of its own.
    pub fn for_source(classes: u32, source: usize) -> u32 {
        let own = classes & (ESCAPED | NEW);
        classes & !own | own << (2 * source)
    }
}

/// The clones of one allocation, as bits. Past 64, clones share bits.
pub type Clones = u64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Expectation {
    pub set: SetId,
    /// Outside memory is expected too, though the set is not unknown.
    pub or_outside: bool,
}

impl From<SetId> for Expectation {
    fn from(set: SetId) -> Self {
        Expectation { set, or_outside: false }
    }
}

/// Where a pointer may point, besides what its unknown bit says.
#[derive(Default)]
pub struct Targets {
    pub members: BTreeMap<ObjectId, (Offsets, Clones)>,
    /// All memory of these classes.
    pub classes: u32,
}

impl Targets {
    fn add(&mut self, object: ObjectId, offsets: Offsets, clones: Clones) {
        let member = self.members.entry(object).or_insert((offsets, clones));
        *member = (member.0.join(offsets), member.1 | clones);
    }
}

pub trait Answers<'m> {
    /// `None` if nothing is claimed.
    fn of_pointer(&mut self, pointer: Value<'m>) -> Option<Expectation>;

    /// What an indirect call may run.
    fn of_call(&mut self, call: Value<'m>) -> Option<Expectation> {
        self.of_pointer(call.called())
    }

    fn targets(&mut self, set: SetId) -> Targets;

    /// [`class::ESCAPED`], [`class::NEW`], [`class::CLONED`] or none.
    fn class(&mut self, object: ObjectId) -> u32;

    /// Which of an escaped object's clones have escaped.
    fn escaped_clones(&mut self, _: ObjectId) -> Clones {
        Clones::MAX
    }
}

pub struct Fresh<'a, 'm> {
    lowered: &'a Lowered<'m>,
    result: &'a mut dyn PointsTo,
    /// For each allocation that has clones, itself and those. A clone's bit is its place here.
    families: FxHashMap<ObjectId, Vec<ObjectId>>,
    indirect_calls: FxHashMap<Site, &'a Call>,
}

impl<'a, 'm> Fresh<'a, 'm> {
    pub fn new(lowered: &'a Lowered<'m>, result: &'a mut dyn PointsTo) -> Self {
        let program: &Program = &lowered.program;
        let mut families: FxHashMap<ObjectId, Vec<ObjectId>> = FxHashMap::default();
        for clone in program.objects.keys().filter(|&object| program.original(object) != object) {
            let original = program.original(clone);
            families.entry(original).or_insert_with(|| vec![original]).push(clone);
        }
        let mut indirect_calls = FxHashMap::default();
        for (_, statement) in program.statements() {
            if let Op::Call(call) = &statement.op
                && matches!(call.callee, Callee::Indirect(_))
            {
                indirect_calls.insert(statement.site, &**call);
            }
        }
        Fresh { lowered, result, families, indirect_calls }
    }

    fn bit_of(&self, object: ObjectId) -> Clones {
        let family = self.families.get(&self.lowered.program.original(object));
        let place = family.and_then(|family| family.iter().position(|&clone| clone == object));
        place.map_or(Clones::MAX, |place| 1 << (place as u32 % Clones::BITS))
    }
}

impl<'m> Answers<'m> for Fresh<'_, 'm> {
    fn of_pointer(&mut self, pointer: Value<'m>) -> Option<Expectation> {
        self.lowered.var_of(pointer).map(|var| self.result.points_to(var).into())
    }

    /// The callees may be fewer than the pointer's targets: their types must fit, if that is assumed.
    fn of_call(&mut self, instruction: Value<'m>) -> Option<Expectation> {
        let program = &self.lowered.program;
        let site = self.lowered.index.calls.get(&instruction.id()).map(|&(_, site)| site);
        let Some(&call @ &Call { callee: Callee::Indirect(pointer), .. }) = self.indirect_calls.get(&site?) else {
            return self.of_pointer(instruction.called());
        };
        let set = self.result.points_to(pointer);
        if !program.assumptions().calls {
            return Some(set.into());
        }
        let or_outside = Callees::of(program, self.result, call).outside;
        let sets = self.result.sets();
        let fits =
            |object: ObjectId| program.objects[object].function().is_some_and(|it| program.may_call(pointer, it));
        let callees = program.objects.keys().filter(|&it| fits(it) && sets.offsets_into(set, it).is_some());
        let callees: Vec<_> = callees.map(|object| (object, Offsets::ZERO)).collect();
        Some(Expectation { set: sets.collect(callees, false), or_outside })
    }

    fn targets(&mut self, set: SetId) -> Targets {
        let mut targets = Targets::default();
        for (object, offsets) in self.result.sets().targets(set).collect::<Vec<_>>() {
            targets.add(self.lowered.program.original(object), offsets, self.bit_of(object));
        }
        targets
    }

    fn class(&mut self, object: ObjectId) -> u32 {
        let cloned = if self.families.contains_key(&object) { class::CLONED } else { 0 };
        cloned | if self.escaped_clones(object) != 0 { class::ESCAPED } else { 0 }
    }

    fn escaped_clones(&mut self, object: ObjectId) -> Clones {
        let mut family = self.families.get(&object).cloned().unwrap_or_else(|| vec![object]);
        family.retain(|&clone| self.result.sets().is_escaped(clone));
        family.into_iter().fold(0, |clones, clone| clones | self.bit_of(clone))
    }
}

/// Leads from the objects of another analysis of the module to those that the running program knows.
struct Translation {
    /// For each of the other objects, what it is now, or else the classes that may have taken its place.
    successors: Vec<Result<ObjectId, u32>>,
    predecessors: FxHashMap<ObjectId, Vec<ObjectId>>,
}

impl Translation {
    /// `others` are the kind of each other object, and the value that it came from unless that was deleted.
    fn new(lowered: &Lowered, others: impl Iterator<Item = (ObjectKind, Option<ValueId>)>) -> Self {
        let program = &lowered.program;
        // The library's objects come from no value of their own.
        let has_origin = |id| !program.tables().library_names.contains_key(&id);
        let originals = program.objects.iter().filter(|&(id, _)| program.original(id) == id && has_origin(id));
        let current: FxHashMap<_, _> =
            originals.map(|(id, it)| ((discriminant(&it.kind), lowered.value(it.site).id()), id)).collect();
        let successor = |(kind, origin): (ObjectKind, Option<_>)| {
            let same = origin.and_then(|origin| current.get(&(discriminant(&kind), origin)));
            same.copied().ok_or(match kind {
                // Two allocating calls may have been merged into one.
                ObjectKind::Heap => class::HEAP,
                // InstCombine lets a constant stand for a local copy of it.
                ObjectKind::Stack { .. } => class::CONSTANT,
                ObjectKind::Library => class::OUTSIDE,
                _ => 0,
            })
        };
        let successors: Vec<_> = others.map(successor).collect();
        let mut predecessors: FxHashMap<ObjectId, Vec<ObjectId>> = FxHashMap::default();
        for (other, successor) in (0..).zip(&successors) {
            if let Ok(object) = *successor {
                predecessors.entry(object).or_default().push(ObjectId::from_u32(other));
            }
        }
        Translation { successors, predecessors }
    }

    fn targets(&self, others: impl Iterator<Item = (ObjectId, Offsets)>) -> Targets {
        let mut targets = Targets { classes: class::NEW, ..Targets::default() };
        for (other, offsets) in others {
            match self.successors[other.as_u32() as usize] {
                Ok(object) => targets.add(object, offsets, Clones::MAX),
                Err(classes) => targets.classes |= classes,
            }
        }
        targets
    }

    fn class(&self, object: ObjectId, is_escaped: impl Fn(ObjectId) -> bool) -> u32 {
        match self.predecessors.get(&object) {
            Some(others) if others.iter().any(|&other| is_escaped(other)) => class::ESCAPED,
            Some(_) => 0,
            None => class::NEW,
        }
    }
}

pub struct Held<'a, 'm> {
    module: Module<'m>,
    facts: &'a mut Facts,
    analysis: Analysis,
    translation: Translation,
}

impl<'a, 'm> Held<'a, 'm> {
    /// `lowered` is the module as it now stands.
    pub fn new(lowered: &Lowered<'m>, facts: &'a mut Facts, analysis: Analysis) -> Self {
        let translation = Translation::new(lowered, facts.objects());
        Held { module: lowered.module, facts, analysis, translation }
    }
}

impl<'m> Answers<'m> for Held<'_, 'm> {
    fn of_pointer(&mut self, pointer: Value<'m>) -> Option<Expectation> {
        self.facts.targets(self.module, self.analysis, pointer).map(Expectation::from)
    }

    fn targets(&mut self, set: SetId) -> Targets {
        self.translation.targets(self.facts.sets(self.analysis).targets(set))
    }

    fn class(&mut self, object: ObjectId) -> u32 {
        let sets = self.facts.sets(self.analysis);
        self.translation.class(object, |other| sets.is_escaped(other))
    }
}

/// The analysis under fewer assumptions than the one that is checked.
pub struct Relaxed<'a, 'm> {
    own: Fresh<'a, 'm>,
    translation: Translation,
}

impl<'a, 'm> Relaxed<'a, 'm> {
    /// `checked` is the lowering under all the assumptions.
    pub fn new(checked: &Lowered<'m>, own: Fresh<'a, 'm>) -> Self {
        let objects = own.lowered.program.objects.values();
        let others = objects.map(|object| (object.kind, Some(own.lowered.value(object.site).id())));
        Relaxed { translation: Translation::new(checked, others), own }
    }
}

impl<'m> Answers<'m> for Relaxed<'_, 'm> {
    fn of_pointer(&mut self, pointer: Value<'m>) -> Option<Expectation> {
        self.own.of_pointer(pointer)
    }

    fn of_call(&mut self, call: Value<'m>) -> Option<Expectation> {
        self.own.of_call(call)
    }

    fn targets(&mut self, set: SetId) -> Targets {
        self.translation.targets(self.own.result.sets().targets(set))
    }

    fn class(&mut self, object: ObjectId) -> u32 {
        let sets = self.own.result.sets();
        self.translation.class(object, |other| sets.is_escaped(other))
    }
}
