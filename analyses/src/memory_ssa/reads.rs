//! Which cells a load reads, once a target of its pointer is known.

use super::{CellId, LoadId, MemorySsa};
use crate::ir::{Extent, ObjectId, Offsets};
use rustc_hash::FxHashMap;

/// Some bytes that a load reads.
pub(crate) enum Read {
    Cell(CellId),
    /// They are no cell, and hold what Andersen says.
    Fixed(Extent),
}

pub(crate) struct Reads<'a> {
    memory: &'a MemorySsa<'a>,
    cell_at: FxHashMap<(ObjectId, Extent), CellId>,
}

impl<'a> Reads<'a> {
    pub fn new(memory: &'a MemorySsa<'a>) -> Self {
        Reads { memory, cell_at: memory.cells.iter().map(|(id, cell)| ((cell.object, cell.bytes), id)).collect() }
    }

    /// What `load` reads if its pointer has this target.
    pub fn of(&self, load: LoadId, object: ObjectId, offsets: Offsets) -> impl Iterator<Item = Read> {
        let description = &self.memory.program.objects[object];
        let extents = self.memory.extents_read(load, object).filter(|_| !description.is_read_only());
        let whole = Some(Extent::new(offsets, self.memory.loads[load].size)).filter(|_| extents.is_none());
        let parts = extents.into_iter().flatten().filter(move |it| it.starts.meets(offsets) && description.admits(*it));
        let read = move |bytes| self.cell_at.get(&(object, bytes)).map_or(Read::Fixed(bytes), |&cell| Read::Cell(cell));
        parts.map(read).chain(whole.filter(|&it| description.admits(it)).map(Read::Fixed))
    }
}
