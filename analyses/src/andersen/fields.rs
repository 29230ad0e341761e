//! Andersen's rules for the assumption `fields`: a load of a field yields what its bytes hold, but only as much of that
//! as was stored in the same field somewhere. So a load from unknown memory is no longer unknown.
//!
//! All that is stored in a field is its *pool*. A pointer to a field also points to that field's *tag*, an object that
//! no answer shows, so that a store through the pointer finds the pool:
//! ```c
//! struct node **link = &n->next;    /* {n+8, the tag of next} */
//! *link = other;                    /* other joins the pool of next */
//! ```

use super::{Rules, Watcher, is_open};
use crate::ir::{Extent, FieldId, Object, ObjectId, ObjectKind, Offsets, Op, Program, Site, Var};
use crate::sets::{Member, SetId};
use crate::solver::NodeId;
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Where a load of a field would yield nothing, the bytes are believed if it reads from at most this many places.
const MAX_BELIEVED_PLACES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct FilterId(u32);
entity_impl!(FilterId);

/// One load of a field.
#[derive(Clone, Copy)]
struct Filter {
    field: FieldId,
    address: NodeId,
    size: u64,
    /// What the bytes hold.
    bytes: NodeId,
    dst: NodeId,
    /// The named targets in the bytes pass, whatever the pool has.
    believes_bytes: bool,
}

struct Pool {
    node: NodeId,
    filters: Vec<FilterId>,
}

#[derive(Default)]
pub(super) struct FieldState {
    /// The tags are the last objects, in the order of their fields.
    first_tag: usize,
    pools: PrimaryMap<FieldId, Pool>,
    filters: PrimaryMap<FilterId, Filter>,
    /// The node for the bytes at each address, by their size.
    bytes: FxHashMap<(NodeId, u64), NodeId>,
}

impl FieldState {
    /// The pool that `object` is the tag of.
    pub fn pool_of(&self, object: ObjectId) -> Option<NodeId> {
        let field = FieldId::new(object.index().checked_sub(self.first_tag)?);
        self.pools.get(field).map(|pool| pool.node)
    }
}

/// Adds the tags, and lets the address of a field point to its tag.
pub(super) fn add_tags(program: &mut Program) {
    let tag = Object { kind: ObjectKind::Library, size: None, site: Site::default() };
    let tags: Vec<Var> = (0..program.tables().fields.count).map(|_| program.add_static(tag.clone()).1).collect();
    let mut addresses: Vec<_> = std::mem::take(&mut program.tables_mut().fields.addresses).into_iter().collect();
    addresses.sort_unstable();
    for (dst, fields) in addresses {
        program.constants.push(Op::Copy { dst, sources: fields.iter().map(|field| tags[field.index()]).collect() });
    }
}

impl Rules<'_> {
    pub(super) fn fill_pools(&mut self) {
        let fields = &self.program.tables().fields;
        self.fields.first_tag = self.program.objects.len() - fields.count as usize;
        for _ in 0..fields.count {
            let node = self.solver.add_node();
            let field = self.fields.pools.push(Pool { node, filters: Vec::new() });
            self.solver.watch(node, Watcher::Pool(field));
        }
        for &(field, value) in &fields.stores {
            if let Some(value) = self.variables.carrier(value) {
                self.solver.add_copy(value, self.fields.pools[field].node);
            }
        }
        for &(from, to) in &fields.flows {
            self.solver.add_copy(self.fields.pools[from].node, self.fields.pools[to].node);
        }
    }

    pub(super) fn watch_field_load(&mut self, address: NodeId, size: u64, field: FieldId, dst: NodeId) {
        let bytes = *self.fields.bytes.entry((address, size)).or_insert_with(|| {
            let bytes = self.solver.add_node();
            self.solver.watch(address, Watcher::Load { size, dst: bytes });
            bytes
        });
        let filter = self.fields.filters.push(Filter { field, address, size, bytes, dst, believes_bytes: false });
        self.fields.pools[field].filters.push(filter);
        self.solver.watch(bytes, Watcher::Bytes(filter));
    }

    /// Rule [FIELD], when the bytes have gained.
    pub(super) fn filter_bytes(&mut self, filter: FilterId, gain: SetId) {
        let Filter { field, dst, believes_bytes, .. } = self.fields.filters[filter];
        let pool = self.solver.set(self.fields.pools[field].node);
        let common = self.solver.sets.intersect(gain, pool);
        self.solver.insert(dst, common);
        if believes_bytes {
            self.solver.insert(dst, gain.known_part());
        }
    }

    /// Rule [FIELD], when the pool has gained.
    pub(super) fn filter_pool(&mut self, field: FieldId, gain: SetId) {
        for i in 0..self.fields.pools[field].filters.len() {
            let Filter { bytes, dst, .. } = self.fields.filters[self.fields.pools[field].filters[i]];
            let bytes = self.solver.set(bytes);
            let common = self.solver.sets.intersect(gain, bytes);
            self.solver.insert(dst, common);
        }
        self.memory.steps += self.fields.pools[field].filters.len() as u64;
    }

    /// Rule [TAG]: what is stored through a field's address is stored in the field.
    pub(super) fn store_in_field(&mut self, tag: Member, size: u64, value: NodeId) {
        let bytes = Extent::new(self.solver.sets.offsets(tag.offsets), size);
        if let Some(pool) = self.fields.pool_of(tag.object)
            && bytes.overlaps(Extent::new(Offsets::ZERO, 1))
        {
            self.solver.add_new_copy(value, pool);
        }
    }

    /// Runs when the solver is at rest, and says whether it has more to do. An unknown set has come to hold the objects
    /// that escaped since it was filtered.
    pub(super) fn review_filters(&mut self) -> bool {
        self.memory.steps += self.fields.filters.len() as u64;
        let mut has_grown = false;
        for filter in self.fields.filters.keys() {
            let Filter { field, bytes, .. } = self.fields.filters[filter];
            let (bytes, pool) = (self.solver.set(bytes), self.solver.set(self.fields.pools[field].node));
            if bytes.is_unknown() || pool.is_unknown() {
                has_grown |= self.filter_again(filter);
            }
        }
        if has_grown {
            return true;
        }
        for filter in self.fields.filters.keys() {
            has_grown |= self.believe_exact_bytes(filter);
        }
        has_grown
    }

    /// Returns whether the load yields more than before.
    fn filter_again(&mut self, filter: FilterId) -> bool {
        let Filter { bytes, dst, .. } = self.fields.filters[filter];
        let (bytes, before) = (self.solver.set(bytes), self.solver.set(dst));
        self.filter_bytes(filter, bytes);
        self.has_grown(dst, before)
    }

    /// Where it is known which bytes are read, they are better evidence than the types. That keeps a pun that the
    /// types do not show, such as a union that is only ever reached through a pointer. Returns whether the load
    /// yields more than before.
    fn believe_exact_bytes(&mut self, filter: FilterId) -> bool {
        let Filter { address, size, dst, believes_bytes, .. } = self.fields.filters[filter];
        let (address, before) = (self.solver.set(address), self.solver.set(dst));
        let sets = &self.solver.sets;
        let places = sets.targets(address).filter(|&(object, _)| self.fields.pool_of(object).is_none());
        let places: SmallVec<[_; 2]> = places.take(MAX_BELIEVED_PLACES + 1).collect();
        let is_exact =
            |&(object, at): &(ObjectId, Offsets)| at.as_exact().is_some() && !is_open(self.program, sets, object);
        if believes_bytes || address.is_unknown() || places.len() > MAX_BELIEVED_PLACES || !places.iter().all(is_exact)
        {
            return false;
        }
        match *places {
            [_, ..] if before == SetId::EMPTY => {
                self.fields.filters[filter].believes_bytes = true;
                self.filter_again(filter)
            }
            // In an object of one size, what is stored at exactly this place is read here, under whatever type.
            [(object, at)] if self.program.objects[object].size.is_some() => {
                for cell in self.memory.written[object].overlapping_exactly(Extent::new(at, size)).collect::<Vec<_>>() {
                    let stored = self.solver.set(cell);
                    self.solver.insert(dst, stored.known_part());
                }
                self.has_grown(dst, before)
            }
            _ => false,
        }
    }

    fn has_grown(&mut self, node: NodeId, before: SetId) -> bool {
        let after = self.solver.set(node);
        after != before && !self.solver.sets.includes(before, after)
    }
}
