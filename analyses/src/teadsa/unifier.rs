//! A DS graph while it is being changed: unification of cells, and the fields that follow from it (section 6.1).
//!
//! Most nodes and fields are merged away soon after they are made, so they live in the arena of the thread that builds
//! the graph. Invariant: between calls, the graph's invariant holds and no unification is pending.

use super::graph::{Cell, Field, Flags, Graph, Node, NodeId, multiples};
use crate::ir::{AccessType, AccessTypes, Extent, Offsets, gcd};
use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use cranelift_entity::PrimaryMap;

/// Past this distance only the low bits of an offset count, since 32-bit addresses wrap around.
const FAR: i64 = 1 << 30;
/// A field with one start and at most this many bytes is *narrow*, and is found by binary search.
const NARROW_BYTES: u64 = 16;
/// A node with more fields than this collapses, and so does one with more than this that are not narrow.
const MAX_FIELDS: usize = 8192;
const MAX_WIDE_FIELDS: usize = 256;

fn is_wide(at: Extent) -> bool {
    at.starts.stride() != 0 || at.size > NARROW_BYTES
}

/// As [`Node`], with fields that can grow.
pub(super) struct OpenNode<'a> {
    parent: Cell,
    weight: u32,
    stride: u32,
    pub flags: Flags,
    /// The narrow ones first, by their start.
    pub fields: ArenaVec<'a, Field>,
}

impl OpenNode<'_> {
    fn stride(&self) -> i64 {
        self.stride.into()
    }
}

pub(super) struct Unifier<'a> {
    arena: &'a Bump,
    pub nodes: PrimaryMap<NodeId, &'a mut OpenNode<'a>>,
    /// The emptied lists of merged nodes. An arena frees nothing, so new fields go into these first.
    spare_lists: Vec<ArenaVec<'a, Field>>,
    types: &'a AccessTypes,
    /// Cells that are yet to be made one. Empty between calls.
    pending: Vec<(Cell, Cell)>,
    /// How often it has merged two nodes or folded one.
    pub merges: u64,
    pub steps: u64,
    /// What it has allocated.
    pub bytes: usize,
}

impl<'a> Unifier<'a> {
    pub fn new(arena: &'a Bump, types: &'a AccessTypes) -> Self {
        let (nodes, spare_lists, pending) = (PrimaryMap::new(), Vec::new(), Vec::new());
        Unifier { arena, nodes, spare_lists, types, pending, merges: 0, steps: 0, bytes: 0 }
    }

    /// Goes on from a finished graph.
    pub fn reopen(graph: Graph, arena: &'a Bump, types: &'a AccessTypes) -> Self {
        let mut unifier = Unifier::new(arena, types);
        unifier.nodes.reserve_exact(graph.nodes.len());
        for (id, &Node { parent, weight, stride, flags, .. }) in &graph.nodes {
            let fields = ArenaVec::from_iter_in(graph.fields_of(id).iter().copied(), arena);
            unifier.nodes.push(arena.alloc(OpenNode { parent, weight, stride, flags, fields }));
        }
        unifier
    }

    /// The graph as it stands, outside the arena. Each node keeps its number.
    pub fn finish(self) -> Graph {
        let mut fields = Vec::with_capacity(self.nodes.values().map(|node| node.fields.len()).sum());
        let nodes = self.nodes.values().map(|node| {
            let start = fields.len() as u32;
            fields.extend_from_slice(&node.fields);
            let OpenNode { parent, weight, stride, flags, .. } = **node;
            Node { parent, weight, stride, flags, fields: start..fields.len() as u32 }
        });
        let nodes = PrimaryMap::from(nodes.collect::<Vec<_>>());
        Graph { nodes, fields }
    }

    /// The same cell, in a root.
    pub fn find(&self, mut cell: Cell) -> Cell {
        while let parent = self.nodes[cell.node].parent
            && parent.node != cell.node
        {
            cell = parent.plus(cell.offset);
        }
        cell
    }

    pub fn class(&self, node: NodeId) -> NodeId {
        self.find(Cell::origin(node)).node
    }

    pub fn add_node(&mut self, stride: i64, flags: Flags) -> Cell {
        let parent = Cell::origin(self.nodes.next_key());
        let fields = ArenaVec::new_in(self.arena);
        self.nodes.push(self.arena.alloc(OpenNode { parent, weight: 1, stride: stride as u32, flags, fields }));
        self.steps += 1;
        self.bytes += size_of::<OpenNode>();
        parent
    }

    pub fn mark(&mut self, cell: Cell, flags: Flags) {
        let node = self.class(cell.node);
        self.nodes[node].flags |= flags;
    }

    /// One cell for all that lie `by` bytes from `cell`. If those are many, its node becomes an array.
    pub fn shift(&mut self, cell: Cell, by: Offsets) -> Cell {
        if by.stride() != 0 {
            self.fold(self.class(cell.node), by.stride());
            self.settle();
        }
        cell.plus(by.phase())
    }

    /// Where the bytes `at` from `base` point. If `to` is given, they point there too.
    pub fn link(&mut self, base: Cell, at: Extent, ty: AccessType, to: Option<Cell>) -> Cell {
        let base = self.find(base);
        let link = self.insert(base.node, moved(at, base.offset), ty, to);
        self.settle();
        link
    }

    /// Rules [INCOMING] and [OUTGOING]: the two cells become one, and so do the targets of fields that then overlap.
    pub fn unify(&mut self, a: Cell, b: Cell) {
        self.pending.push((a, b));
        self.settle();
    }

    fn settle(&mut self) {
        while let Some((a, b)) = self.pending.pop() {
            self.steps += 1;
            let (a, b) = (self.find(a), self.find(b));
            if a.node == b.node {
                self.fold(a.node, a.offset - b.offset);
            } else if self.nodes[a.node].weight >= self.nodes[b.node].weight {
                self.absorb(a, b);
            } else {
                self.absorb(b, a);
            }
        }
    }

    fn absorb(&mut self, kept: Cell, gone: Cell) {
        self.merges += 1;
        let mut distance = kept.offset - gone.offset;
        if distance.abs() >= FAR {
            self.fold(kept.node, FAR);
            distance %= FAR;
        }
        let node = &mut self.nodes[gone.node];
        node.parent = Cell { node: kept.node, offset: distance };
        let (stride, weight, flags) = (node.stride(), node.weight, node.flags);
        let fields = self.take_fields(gone.node);
        let node = &mut self.nodes[kept.node];
        node.weight = node.weight.saturating_add(weight);
        // A node is foreign only while it is nothing else.
        node.flags = (node.flags | flags) - ((node.flags ^ flags) & Flags::FOREIGN);
        self.fold(kept.node, stride);
        self.insert_all(kept.node, fields, distance);
    }

    fn take_fields(&mut self, node: NodeId) -> ArenaVec<'a, Field> {
        std::mem::replace(&mut self.nodes[node].fields, ArenaVec::new_in(self.arena))
    }

    fn insert_all(&mut self, root: NodeId, mut fields: ArenaVec<'a, Field>, distance: i64) {
        for &Field { at, ty, link } in &fields {
            self.insert(root, moved(at, distance), ty, Some(link));
        }
        if !fields.is_empty() {
            fields.clear();
            self.spare_lists.push(fields);
        }
    }

    /// Stops telling apart the offsets of a root that differ by `distance`.
    fn fold(&mut self, id: NodeId, distance: i64) {
        let node = &mut self.nodes[id];
        let stride = match gcd(node.stride(), distance) {
            stride if stride > FAR => gcd(stride, FAR),
            stride => stride,
        };
        if stride != node.stride() {
            node.stride = stride as u32;
            self.merges += 1;
            let fields = self.take_fields(id);
            self.insert_all(id, fields, 0);
        }
    }

    /// Finds or adds a field of a root, and returns its link.
    fn insert(&mut self, id: NodeId, at: Extent, ty: AccessType, mut link: Option<Cell>) -> Cell {
        let node = &self.nodes[id];
        let at = match node.stride() {
            0 => at,
            stride => match at.starts.plus(multiples(stride)) {
                starts if at.size >= starts.stride() as u64 => Extent::new(Offsets::ANY, 1),
                starts => Extent::new(starts, at.size),
            },
        };
        self.steps += 1;
        let key = |at: Extent, ty| (is_wide(at), at.starts.phase(), at, ty);
        let place = match node.fields.binary_search_by_key(&key(at, ty), |field| key(field.at, field.ty)) {
            Ok(i) => {
                self.pending.extend(link.map(|link| (link, node.fields[i].link)));
                return node.fields[i].link;
            }
            Err(place) => place,
        };

        let (narrow, wide) = node.fields.split_at(node.fields.partition_point(|field| !is_wide(field.at)));
        let before = |offset| narrow.partition_point(|field| field.at.starts.phase() < offset);
        let near = match at.starts.as_exact() {
            Some(start) => &narrow[before(start - NARROW_BYTES as i64)..before(start + at.size as i64)],
            None => narrow,
        };
        self.steps += (near.len() + wide.len()) as u64;
        for other in near.iter().chain(wide) {
            if self.types.are_compatible(other.ty, ty) && other.at.overlaps(at) {
                self.pending.push((*link.get_or_insert(other.link), other.link));
            }
        }

        let collapses = node.fields.len() >= MAX_FIELDS || wide.len() >= MAX_WIDE_FIELDS;
        let link = link.unwrap_or_else(|| self.add_node(0, Flags::empty()));
        let node = &mut self.nodes[id];
        node.weight = node.weight.saturating_add(1);
        if node.fields.capacity() == 0
            && let Some(spare) = self.spare_lists.pop()
        {
            node.fields = spare;
        }
        if node.fields.len() < 2 {
            node.fields.reserve_exact(1);
        }
        node.fields.insert(place, Field { at, ty, link });
        self.bytes += size_of::<Field>();
        if collapses {
            self.fold(id, 1);
        }
        link
    }
}

fn moved(at: Extent, distance: i64) -> Extent {
    if distance == 0 { at } else { Extent::new(at.starts.plus(Offsets::exact(distance)), at.size) }
}
