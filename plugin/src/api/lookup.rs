//! The queries about objects: which one a value is, and who may read or write it.

use super::shared::Shared;
use super::types::{DEGRADED, Lent, Status, UNKNOWN, Values, flag};
use pta_analyses::ir::{ObjectId, ObjectKind};
use pta_analyses::lookup::Lookup;
use pta_bridge::llvm::{Opcode, RawValue, Value, ValueId, ValueKind};
use pta_driver::accesses::{self, Access};
use rustc_hash::FxHashMap;

/// The object of each global and `alloca` that the program has one for.
struct Origins(FxHashMap<ValueId, usize>);

fn is_named_memory(value: Value) -> bool {
    matches!(value.kind(), ValueKind::Variable | ValueKind::Function) || value.opcode() == Some(Opcode::LLVMAlloca)
}

impl Shared {
    pub fn object_of(&self, value: *const RawValue) -> Result<usize, Status> {
        let (lowered, value) = (&self.points_to()?.lowered, self.value_that(value, is_named_memory)?);
        let origins = self.table(|| {
            let mut origins = FxHashMap::default();
            for (number, object) in lowered.program.objects.values().enumerate() {
                let origin = lowered.value(object.site);
                // A function is also the site of its variable arguments, and of the blocks that its model allocates.
                let is_origin = match object.kind {
                    ObjectKind::Heap | ObjectKind::Library => false,
                    ObjectKind::Stack { .. } => origin.kind() != ValueKind::Function,
                    _ => true,
                };
                if is_origin {
                    origins.entry(origin.id()).or_insert(number);
                }
            }
            Origins(origins)
        });
        let unlisted = self.unlisted(lowered);
        origins.0.get(&value.id()).or(unlisted.numbers.get(&value.id())).copied().ok_or(Status::NoAnswer)
    }

    pub fn accessors(&self, lent: &mut Lent, object: usize, access: Access) -> Result<Values, Status> {
        let solved = self.points_to()?;
        let (lowered, result) = (&solved.lowered, &mut *solved.result());
        let program = &lowered.program;
        if let Some(index) = object.checked_sub(program.objects.len()) {
            let local = *self.unlisted(lowered).locals.get(index).ok_or(Status::Foreign)?;
            return Ok(self.list(lent, accesses::of_local(local, access), 0));
        }
        let (lookup, object) = (self.table(Lookup::default), ObjectId::from_u32(object as u32));
        let found = accesses::of_object(lowered, result, &lookup, object, access);
        Ok(self.list(
            lent,
            found.instructions,
            flag(UNKNOWN, found.outside) | flag(DEGRADED, result.degraded().is_some()),
        ))
    }
}
