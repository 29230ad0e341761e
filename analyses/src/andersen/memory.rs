//! Andersen's rules for loads and stores.
//!
//! An object has no layout. Each extent that is written is a cell, each extent that is read is another, and a written
//! cell flows into the read cells that it overlaps. So unions, puns and byte copies need no special case.
//!
//! Accesses of one size through one set share a *reader* or *writer* node, which makes `n` accesses to `m` objects
//! `n + m` edges.

use super::{Rules, is_open};
use crate::extent_map::ExtentMap;
use crate::ir::{Extent, Initialiser, ObjectId};
use crate::sets::{Member, OffsetsId, SetId};
use crate::solver::NodeId;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Read,
    Written,
}

#[derive(Default)]
pub(super) struct Memory {
    read: SecondaryMap<ObjectId, ExtentMap<NodeId>>,
    pub written: SecondaryMap<ObjectId, ExtentMap<NodeId>>,
    cells: FxHashMap<(Side, ObjectId, OffsetsId, u64), NodeId>,
    /// The readers and writers, by their set and size.
    ports: FxHashMap<(Side, SetId, u64), NodeId>,
    /// Work that the solver has not been told of yet.
    pub steps: u64,
}

impl Rules<'_> {
    pub(super) fn initialise(&mut self, &Initialiser { object, at, value }: &Initialiser) {
        let offsets = self.solver.sets.intern_offsets(at.starts);
        let cell = self.cell(Side::Written, Member { object, offsets }, at.size);
        self.solver.add_new_copy(self.variables.node(value), cell);
    }

    /// Rule [LOAD]: the result holds what the bytes hold.
    pub(super) fn load(&mut self, gain: SetId, size: u64, dst: NodeId) {
        if gain.is_unknown() {
            self.solver.insert(dst, SetId::UNKNOWN);
        }
        if gain.known_part() != SetId::EMPTY {
            let reader = self.port(Side::Read, gain.known_part(), size);
            self.solver.add_new_copy(reader, dst);
        }
    }

    /// Rule [STORE]: the bytes hold the value, which escapes if outside code can read them.
    pub(super) fn store(&mut self, gain: SetId, size: u64, value: NodeId) {
        if gain.is_unknown() {
            self.escape_node(value);
        }
        if gain.known_part() != SetId::EMPTY {
            let writer = self.port(Side::Written, gain.known_part(), size);
            self.solver.add_new_copy(value, writer);
        }
    }

    /// What was stored in a newly escaped object escapes, and what is read from it is unknown.
    pub(super) fn open_memory(&mut self, object: ObjectId) {
        for cell in self.memory.written[object].values().collect::<Vec<_>>() {
            self.escape_node(cell);
        }
        if is_open(self.program, &self.solver.sets, object) {
            self.memory.read[object].values().for_each(|cell| self.solver.insert(cell, SetId::UNKNOWN));
        }
    }

    fn port(&mut self, side: Side, set: SetId, size: u64) -> NodeId {
        if let Some(&port) = self.memory.ports.get(&(side, set, size)) {
            return port;
        }
        let port = self.solver.add_node();
        self.memory.ports.insert((side, set, size), port);
        let mut reaches_outside = false;
        self.memory.steps += self.solver.sets.members(set).len() as u64;
        for i in 0..self.solver.sets.members(set).len() {
            let member = self.solver.sets.members(set)[i];
            if self.fields.pool_of(member.object).is_some() {
                if side == Side::Written {
                    self.store_in_field(member, size, port);
                }
                continue;
            }
            let object = &self.program.objects[member.object];
            let is_inert =
                object.is_read_only() && (side == Side::Written || self.memory.written[member.object].is_empty());
            if is_inert || !object.admits(Extent::new(self.solver.sets.offsets(member.offsets), size)) {
                continue;
            }
            if is_open(self.program, &self.solver.sets, member.object) {
                reaches_outside = true;
                continue;
            }
            let cell = self.cell(side, member, size);
            self.connect(side, cell, port);
        }
        match side {
            Side::Read if reaches_outside => self.solver.insert(port, SetId::UNKNOWN),
            Side::Written if reaches_outside => self.escape_node(port),
            _ => {}
        }
        port
    }

    fn cell(&mut self, side: Side, Member { object, offsets }: Member, size: u64) -> NodeId {
        if let Some(&cell) = self.memory.cells.get(&(side, object, offsets, size)) {
            return cell;
        }
        let cell = self.solver.add_node();
        self.memory.cells.insert((side, object, offsets, size), cell);
        let extent = Extent::new(self.solver.sets.offsets(offsets), size);
        let Memory { read, written, .. } = &mut self.memory;
        let (own, other) = if side == Side::Read { (read, written) } else { (written, read) };
        own[object].insert(extent, cell);
        for other in other[object].overlapping(extent).collect::<Vec<_>>() {
            self.connect(side, other, cell);
        }
        cell
    }

    /// Joins `outer`, which is nearer to the accesses, to `inner`, in the direction that values go on this side.
    fn connect(&mut self, side: Side, inner: NodeId, outer: NodeId) {
        match side {
            Side::Read => self.solver.add_new_copy(inner, outer),
            Side::Written => self.solver.add_new_copy(outer, inner),
        }
    }
}
