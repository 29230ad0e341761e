//! DS graphs: nodes, cells and links, kept by union-find with offsets (section 6.1). This is the finished form, in
//! two flat tables. [`super::unifier`] builds and changes one.
//!
//! A node stands for objects that lie over one another, and a cell for a byte of them. A node with a *stride* is an
//! array: offsets that differ by a multiple of it are not told apart. With a stride of 1 it has collapsed.
//! Invariant: two fields of a node that may share a byte, and whose types are compatible, link to the same cell.

use crate::ir::{AccessType, Extent, Offsets};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use std::ops::Range;

/// A node of one graph.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId, "n");

/// A place in a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// The node.
    pub node: NodeId,
    /// In bytes.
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
    /// Which bytes.
    pub at: Extent,
    /// The type of their accesses.
    pub ty: AccessType,
    /// Where they point.
    pub link: Cell,
}

/// Every multiple of `stride`.
pub(super) fn multiples(stride: i64) -> Offsets {
    Offsets::scaled(stride as u64, None, None, false)
}

#[derive(Clone)]
pub(super) struct Node {
    /// Where its origin lies in the node that took it in. For a root, its own origin.
    pub parent: Cell,
    /// How many nodes and fields it has taken in. The lighter of two gives way, so no path of parents is long.
    pub weight: u32,
    pub stride: u32,
    pub flags: Flags,
    /// In [`Graph::fields`].
    pub fields: Range<u32>,
}

impl Node {
    pub fn stride(&self) -> i64 {
        self.stride.into()
    }
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: PrimaryMap<NodeId, Node>,
    pub fields: Vec<Field>,
}

impl Graph {
    /// The narrow ones first, by their start. Only a root has any.
    pub fn fields_of(&self, node: NodeId) -> &[Field] {
        let Range { start, end } = self.nodes[node].fields;
        &self.fields[start as usize..end as usize]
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
            for i in self.nodes[node].fields.clone() {
                let target = self.class(self.fields[i as usize].link.node);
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
            nodes.push(node);
        }
        self.nodes = nodes;
        self.fields.iter_mut().for_each(|field| field.link = moved(field.link));
        moved
    }
}
