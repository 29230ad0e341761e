//! DS graphs: nodes, cells and links, kept by union-find with offsets (section 6.1).
//!
//! A node stands for objects that lie over one another, and a cell for a byte of them. A node with a *stride* is an
//! array: offsets that differ by a multiple of it are not told apart. With a stride of 1 it has collapsed.
//! Invariant: two fields of a node that may share a byte, and whose types are compatible, link to the same cell.

use super::{AccessType, AccessTypes};
use crate::ir::{Extent, Offsets, gcd};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};

/// Past this distance only the low bits of an offset count, since 32-bit addresses wrap around.
const FAR: i64 = 1 << 30;
/// A field with one start and at most this many bytes is *narrow*, and is found by binary search.
const NARROW_BYTES: u64 = 16;
/// A node with more fields than this collapses, and so does one with more than this that are not narrow.
const MAX_FIELDS: usize = 8192;
const MAX_WIDE_FIELDS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId, "n");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub node: NodeId,
    pub offset: i64,
}

impl Cell {
    pub(super) fn origin(node: NodeId) -> Self {
        Cell { node, offset: 0 }
    }

    pub(super) fn plus(self, distance: i64) -> Self {
        Cell { offset: self.offset + distance, ..self }
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(super) struct Flags: u8 {
        /// It may be outside memory, or any escaped object.
        const UNKNOWN = 1;
        /// Outside code may hold a pointer to it.
        const ESCAPED = 2;
        /// Its allocation sites are just "unknown".
        const LOST = Self::UNKNOWN.bits() | Self::ESCAPED.bits();
        /// It may be a global, whose contents are in the shared graph.
        const GLOBAL = 4;
        /// It is part of a node of the shared graph.
        const SHARED = 8;
        const READ = 16;
        const WRITTEN = 32;
        /// It was copied from a caller.
        const FOREIGN = 64;
    }
}

impl Flags {
    /// Whether outside code may read and write the node's fields.
    pub fn is_open(self) -> bool {
        self.intersects(Flags::LOST)
    }

    /// What follows for every node that this one links to.
    fn implied(self) -> Flags {
        let mut implied = if self.is_open() { Flags::LOST } else { Flags::empty() };
        implied.set(Flags::SHARED, self.intersects(Flags::GLOBAL | Flags::SHARED));
        implied
    }
}

/// Bytes of a node that are accessed through one type, and where the addresses in them point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub at: Extent,
    pub ty: AccessType,
    pub link: Cell,
}

fn is_wide(at: Extent) -> bool {
    at.starts.stride() != 0 || at.size > NARROW_BYTES
}

/// Every multiple of `stride`.
pub(super) fn multiples(stride: i64) -> Offsets {
    Offsets::scaled(stride as u64, None, None, false)
}

#[derive(Clone)]
pub(super) struct Node {
    /// Where its origin lies in the node that took it in. For a root, its own origin.
    parent: Cell,
    /// How many nodes and fields it has taken in. The lighter of two gives way, so no path of parents is long.
    weight: u32,
    stride: u32,
    pub flags: Flags,
    /// The narrow ones first, by their start.
    pub fields: Vec<Field>,
}

impl Node {
    pub fn stride(&self) -> i64 {
        self.stride.into()
    }
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: PrimaryMap<NodeId, Node>,
}

impl Graph {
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

    pub fn roots(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter().filter(|(id, node)| node.parent.node == *id)
    }

    /// Gives every node the flags that follow from those of the nodes that link to it. Returns those that pass any on.
    pub fn spread_flags(&mut self) -> Vec<NodeId> {
        self.spread_from(self.roots().filter(|it| !it.1.flags.implied().is_empty()).map(|it| it.0).collect())
    }

    /// Spreads the flags of some roots. Returns them, and every node that changed.
    pub fn spread_from(&mut self, mut reached: Vec<NodeId>) -> Vec<NodeId> {
        let mut next = 0;
        while let Some(&node) = reached.get(next) {
            next += 1;
            let implied = self.nodes[node].flags.implied();
            for i in 0..self.nodes[node].fields.len() {
                let target = self.class(self.nodes[node].fields[i].link.node);
                if !self.nodes[target].flags.contains(implied) {
                    self.nodes[target].flags |= implied;
                    reached.push(target);
                }
            }
        }
        reached
    }

    /// Keeps only the roots, and returns where each cell has gone.
    pub fn compact(&mut self) -> impl Fn(Cell) -> Cell + use<> {
        let mut places = vec![Cell::origin(NodeId(0)); self.nodes.len()];
        let mut strides = Vec::new();
        for (id, node) in self.roots() {
            places[id.index()].node = NodeId::new(strides.len());
            strides.push(node.stride());
        }
        for id in self.nodes.keys() {
            let root = self.find(Cell::origin(id));
            places[id.index()] = Cell { node: places[root.node.index()].node, offset: root.offset };
        }
        let mut nodes = PrimaryMap::with_capacity(strides.len());
        let moved = move |cell: Cell| {
            let Cell { node, offset } = places[cell.node.index()].plus(cell.offset);
            Cell { node, offset: offset.checked_rem_euclid(strides[node.index()]).unwrap_or(offset) }
        };
        for (_, mut node) in std::mem::take(&mut self.nodes).into_iter().filter(|(id, it)| it.parent.node == *id) {
            node.parent = Cell::origin(nodes.next_key());
            node.fields.iter_mut().for_each(|field| field.link = moved(field.link));
            nodes.push(node);
        }
        self.nodes = nodes;
        moved
    }
}

/// A graph that is being changed.
pub(super) struct Unifier<'t> {
    pub graph: Graph,
    types: &'t AccessTypes,
    /// Cells that are yet to be made one. Empty between calls.
    pending: Vec<(Cell, Cell)>,
    /// How often it has merged two nodes or folded one.
    pub merges: u64,
    pub steps: u64,
    /// What it has allocated.
    pub bytes: usize,
}

impl<'t> Unifier<'t> {
    pub fn new(graph: Graph, types: &'t AccessTypes) -> Self {
        Unifier { graph, types, pending: Vec::new(), merges: 0, steps: 0, bytes: 0 }
    }

    pub fn add_node(&mut self, stride: i64, flags: Flags) -> Cell {
        let parent = Cell::origin(self.graph.nodes.next_key());
        self.graph.nodes.push(Node { parent, weight: 1, stride: stride as u32, flags, fields: Vec::new() });
        self.steps += 1;
        self.bytes += size_of::<Node>();
        parent
    }

    pub fn mark(&mut self, cell: Cell, flags: Flags) {
        let node = self.graph.class(cell.node);
        self.graph.nodes[node].flags |= flags;
    }

    /// One cell for all that lie `by` bytes from `cell`. If those are many, its node becomes an array.
    pub fn shift(&mut self, cell: Cell, by: Offsets) -> Cell {
        if by.stride() != 0 {
            self.fold(self.graph.class(cell.node), by.stride());
            self.settle();
        }
        cell.plus(by.phase())
    }

    /// Where the bytes `at` from `base` point. If `to` is given, they point there too.
    pub fn link(&mut self, base: Cell, at: Extent, ty: AccessType, to: Option<Cell>) -> Cell {
        let base = self.graph.find(base);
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
            let (a, b) = (self.graph.find(a), self.graph.find(b));
            if a.node == b.node {
                self.fold(a.node, a.offset - b.offset);
            } else if self.graph.nodes[a.node].weight >= self.graph.nodes[b.node].weight {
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
        let node = &mut self.graph.nodes[gone.node];
        node.parent = Cell { node: kept.node, offset: distance };
        let (fields, stride, weight, flags) =
            (std::mem::take(&mut node.fields), node.stride(), node.weight, node.flags);
        let node = &mut self.graph.nodes[kept.node];
        node.weight = node.weight.saturating_add(weight);
        // A node is foreign only while it is nothing else.
        node.flags = (node.flags | flags) - ((node.flags ^ flags) & Flags::FOREIGN);
        self.fold(kept.node, stride);
        for Field { at, ty, link } in fields {
            self.insert(kept.node, moved(at, distance), ty, Some(link));
        }
    }

    /// Stops telling apart the offsets of a root that differ by `distance`.
    fn fold(&mut self, id: NodeId, distance: i64) {
        let node = &mut self.graph.nodes[id];
        let stride = match gcd(node.stride(), distance) {
            stride if stride > FAR => gcd(stride, FAR),
            stride => stride,
        };
        if stride != node.stride() {
            node.stride = stride as u32;
            self.merges += 1;
            for Field { at, ty, link } in std::mem::take(&mut node.fields) {
                self.insert(id, at, ty, Some(link));
            }
        }
    }

    /// Finds or adds a field of a root, and returns its link.
    fn insert(&mut self, id: NodeId, at: Extent, ty: AccessType, mut link: Option<Cell>) -> Cell {
        let node = &self.graph.nodes[id];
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
        let node = &mut self.graph.nodes[id];
        node.weight = node.weight.saturating_add(1);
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
