//! What is expected of each pointer: by a fresh analysis, or by the facts that a provider still holds.
//!
//! Invariant: an expectation speaks of the objects of the module as it now stands.

use crate::provider::Facts;
use pta_analyses::ir::{ObjectId, ObjectKind, Offsets};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::SetId;
use pta_bridge::llvm::{Module, Value};
use pta_bridge::lower::Lowered;
use pta_driver::analyses::Analysis;
use rustc_hash::FxHashMap;
use std::mem::discriminant;

/// Classes of memory, as bits. The first three are also in `runtime/c/tables.h`.
pub mod class {
    pub const OUTSIDE: u32 = 1;
    pub const HEAP: u32 = 2;
    pub const UNSHADOWED: u32 = 4;
    pub const ESCAPED: u32 = 8;
    pub const CONSTANT: u32 = 16;
    /// Made by a pass after the analysis, which has no name for it.
    pub const NEW: u32 = 32;
}

/// Where a pointer may point, besides what its unknown bit says.
pub struct Targets {
    pub members: Vec<(ObjectId, Offsets)>,
    /// All memory of these classes.
    pub classes: u32,
}

pub trait Answers<'m> {
    /// `None` if nothing is claimed.
    fn set(&mut self, pointer: Value<'m>) -> Option<SetId>;

    fn targets(&mut self, set: SetId) -> Targets;

    /// [`class::ESCAPED`], [`class::NEW`] or 0.
    fn class(&mut self, object: ObjectId) -> u32;
}

pub struct Fresh<'a, 'm> {
    pub lowered: &'a Lowered<'m>,
    pub result: &'a mut dyn PointsTo,
}

impl<'m> Answers<'m> for Fresh<'_, 'm> {
    fn set(&mut self, pointer: Value<'m>) -> Option<SetId> {
        self.lowered.var_of(pointer).map(|var| self.result.points_to(var))
    }

    fn targets(&mut self, set: SetId) -> Targets {
        Targets { members: self.result.sets().targets(set).collect(), classes: 0 }
    }

    fn class(&mut self, object: ObjectId) -> u32 {
        if self.result.sets().is_escaped(object) { class::ESCAPED } else { 0 }
    }
}

pub struct Held<'a, 'm> {
    module: Module<'m>,
    facts: &'a mut Facts,
    analysis: Analysis,
    /// For each object of the facts, what it is now, or else the classes that may have taken its place.
    successors: Vec<Result<ObjectId, u32>>,
    predecessors: FxHashMap<ObjectId, ObjectId>,
}

impl<'a, 'm> Held<'a, 'm> {
    /// `lowered` is the module as it now stands.
    pub fn new(lowered: &Lowered<'m>, facts: &'a mut Facts, analysis: Analysis) -> Self {
        let objects = lowered.program.objects.iter();
        let current: FxHashMap<_, _> =
            objects.map(|(id, it)| ((discriminant(&it.kind), lowered.value(it.site).id()), id)).collect();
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
        let successors: Vec<_> = facts.objects().map(successor).collect();
        let pairs = (0..).zip(&successors).filter_map(|(old, new)| Some((new.ok()?, ObjectId::from_u32(old))));
        Held { module: lowered.module, predecessors: pairs.collect(), facts, analysis, successors }
    }
}

impl<'m> Answers<'m> for Held<'_, 'm> {
    fn set(&mut self, pointer: Value<'m>) -> Option<SetId> {
        self.facts.targets(self.module, self.analysis, pointer)
    }

    fn targets(&mut self, set: SetId) -> Targets {
        let mut targets = Targets { members: Vec::new(), classes: class::NEW };
        for (object, offsets) in self.facts.sets(self.analysis).targets(set) {
            match self.successors[object.as_u32() as usize] {
                Ok(object) => targets.members.push((object, offsets)),
                Err(classes) => targets.classes |= classes,
            }
        }
        targets.members.sort_unstable();
        targets
    }

    fn class(&mut self, object: ObjectId) -> u32 {
        match self.predecessors.get(&object) {
            Some(&old) if self.facts.sets(self.analysis).is_escaped(old) => class::ESCAPED,
            Some(_) => 0,
            None => class::NEW,
        }
    }
}
