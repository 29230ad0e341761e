//! Which cells a load reads, once some targets of its pointer are known.
//!
//! Invariant: the answer depends only on those targets, on the load's size and on Andersen's set for its pointer. So it
//! is found once for all the loads that agree on these.

use super::{CellId, LoadId, MemorySsa};
use crate::ir::{Extent, ObjectId, Offsets};
use crate::sets::{SetId, Sets};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What a load reads.
#[derive(Default)]
pub(crate) struct Read {
    /// By rising object.
    pub cells: Vec<CellId>,
    /// What Andersen says the other bytes hold, which are no cells.
    pub fixed: SetId,
}

pub(crate) struct Reads<'a> {
    memory: &'a MemorySsa<'a>,
    cell_at: FxHashMap<(ObjectId, Extent), CellId>,
    /// By Andersen's set, the size and the targets.
    known: FxHashMap<(SetId, u64, SetId), Arc<Read>>,
    /// The targets that were looked at, and the size of `known`.
    pub steps: u64,
    pub bytes: usize,
}

impl<'a> Reads<'a> {
    pub fn new(memory: &'a MemorySsa<'a>) -> Self {
        let cell_at = memory.cells.iter().map(|(id, cell)| ((cell.object, cell.bytes), id)).collect();
        Reads { memory, cell_at, known: FxHashMap::default(), steps: 0, bytes: 0 }
    }

    /// What `load` reads if its pointer has these targets. `sets` began as a copy of Andersen's table.
    pub fn through(&mut self, sets: &mut Sets, load: LoadId, targets: SetId) -> Arc<Read> {
        let statement = self.memory.loads[load];
        let key = (self.memory.andersen.solution.of(statement.address), statement.size, targets);
        if let Some(known) = self.known.get(&key) {
            return known.clone();
        }
        let mut cells = Vec::new();
        let mut fixed = vec![if targets.is_unknown() { SetId::UNKNOWN } else { SetId::EMPTY }];
        for i in 0..sets.members(targets).len() {
            let member = sets.members(targets)[i];
            self.add_target(sets, load, member.object, sets.offsets(member.offsets), &mut cells, &mut fixed);
        }
        self.steps += sets.members(targets).len() as u64;
        self.bytes += size_of::<Read>() + size_of_val(&key) + size_of_val(&*cells);
        let read = Arc::new(Read { cells, fixed: sets.union_of(fixed) });
        self.known.insert(key, read.clone());
        read
    }

    fn add_target(
        &self,
        sets: &mut Sets,
        load: LoadId,
        object: ObjectId,
        offsets: Offsets,
        cells: &mut Vec<CellId>,
        fixed: &mut Vec<SetId>,
    ) {
        let MemorySsa { program, andersen, loads, .. } = self.memory;
        // Most members of a large set are strings and functions.
        if !sets.is_escaped(object) && andersen.stored_in(object).next().is_none() {
            return;
        }
        let description = &program.objects[object];
        let parts = if description.is_read_only() { None } else { self.memory.extents_read(load, object) };
        let Some(parts) = parts else {
            let bytes = Extent::new(offsets, loads[load].size);
            if description.admits(bytes) {
                fixed.push(andersen.contents(program, sets, object, bytes));
            }
            return;
        };
        for bytes in parts.filter(|&bytes| bytes.starts.meets(offsets) && description.admits(bytes)) {
            match self.cell_at.get(&(object, bytes)) {
                Some(&cell) => cells.push(cell),
                None => fixed.push(andersen.contents(program, sets, object, bytes)),
            }
        }
    }
}
