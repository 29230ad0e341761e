//! SUPA's query with a budget of its own.

use super::queries::{Pointer, lend_set};
use super::shared::Shared;
use super::types::{DEGRADED, Lent, Set, Status, flag};
use pta_analyses::query::PointsTo;
use pta_analyses::supa::{Stage, Supa};
use pta_bridge::llvm::RawValue;

impl Shared {
    pub fn targets_within(&self, lent: &mut Lent, pointer: *const RawValue, edges: u64) -> Result<Set, Status> {
        let mut supa = self.result_of::<Supa>()?;
        let Pointer::Variable(var) = self.pointer(pointer)? else {
            drop(supa);
            return self.targets(lent, pointer);
        };
        let answer = supa.query_within(var, edges);
        Ok(lend_set(lent, supa.sets(), answer.set, flag(DEGRADED, answer.stage == Stage::Andersen)))
    }
}
