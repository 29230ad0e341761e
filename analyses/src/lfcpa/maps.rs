//! Data flow values: what one pointer holds, and interned maps from cells to that.
//!
//! A map is a trie of fixed height whose nodes are interned, so an update shares all but one path, and an operation
//! visits only the parts in which its operands differ. Invariant: equal maps have equal ids.

use crate::sets::{OffsetsId, SetId, Sets};
use cranelift_entity::entity_impl;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;

const DIGIT_BITS: u32 = 3;
const WIDTH: usize = 1 << DIGIT_BITS;
const MIN_MEMOS: usize = 1 << 8;
const MAX_MEMOS: usize = 1 << 21;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct CellId(u32);
entity_impl!(CellId);

/// A set of targets, and one more bit for the paper's `?`. An unknown set always has that bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Value(u32);

impl Value {
    pub const NOTHING: Value = Value(0);
    pub const UNDEFINED: Value = Value(1);

    pub fn new(set: SetId, is_undefined: bool) -> Self {
        Value(set.to_bits() << 1 | u32::from(is_undefined || set.is_unknown()))
    }

    pub fn unknown() -> Self {
        Value::new(SetId::UNKNOWN, true)
    }

    pub fn set(self) -> SetId {
        SetId::from_bits(self.0 >> 1)
    }

    pub fn is_undefined(self) -> bool {
        self.0 & 1 == 1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Map(u32);

/// A set of cells is the map that gives each of them `?`.
pub(super) type CellSet = Map;

impl Map {
    pub const EMPTY: Map = Map(0);
}

#[derive(Clone, Copy)]
enum Operation {
    Join,
    Keep,
    Remove,
    /// Its second operand is a value.
    Fill,
    /// Its result is a value.
    Gather,
}

#[derive(Clone, Copy, Default)]
struct Memo {
    question: [u32; 3],
    answer: u32,
}

pub(super) struct Maps {
    pub sets: Sets,
    /// The children of a node at height 1 are values.
    nodes: Vec<[u32; WIDTH]>,
    ids: HashTable<u32>,
    /// A later answer replaces an earlier one in the same place.
    memos: Vec<Memo>,
    height: u32,
    steps: u64,
}

impl Maps {
    pub fn new(sets: Sets, cell_count: usize) -> Self {
        let height = cell_count.max(2).next_power_of_two().ilog2().div_ceil(DIGIT_BITS);
        let memos = vec![Memo::default(); MIN_MEMOS];
        Maps { sets, nodes: vec![[0; WIDTH]], ids: HashTable::new(), memos, height, steps: 0 }
    }

    pub fn union(&mut self, a: Value, b: Value) -> Value {
        if a.0 >> 1 == b.0 >> 1 || a.0 <= 1 || b.0 <= 1 {
            return Value(a.0 | b.0);
        }
        self.steps += 1;
        Value::new(self.sets.union(a.set(), b.set()), a.is_undefined() || b.is_undefined())
    }

    pub fn shift(&mut self, value: Value, by: OffsetsId) -> Value {
        Value::new(self.sets.shift(value.set(), by), value.is_undefined())
    }

    pub fn cut(&mut self, value: Value, bound: SetId) -> Value {
        Value::new(self.sets.intersect(value.set(), bound), value.is_undefined())
    }

    /// The entries may come in any order. Those of one cell must agree.
    pub fn collect(&mut self, entries: impl IntoIterator<Item = (CellId, Value)>) -> Map {
        let mut level: Vec<_> = entries.into_iter().map(|(cell, value)| (cell.0, value.0)).collect();
        level.sort_unstable();
        for _ in 0..self.height {
            let parents = level.chunk_by(|a, b| a.0 >> DIGIT_BITS == b.0 >> DIGIT_BITS).map(|siblings| {
                let mut node = [0; WIDTH];
                siblings.iter().for_each(|&(place, child)| node[place as usize % WIDTH] = child);
                (siblings[0].0 >> DIGIT_BITS, self.intern(node))
            });
            level = parents.collect();
        }
        Map(level.first().map_or(0, |root| root.1))
    }

    pub fn cell_set(&mut self, cells: impl IntoIterator<Item = CellId>) -> CellSet {
        self.collect(cells.into_iter().map(|cell| (cell, Value::UNDEFINED)))
    }

    pub fn get(&self, map: Map, cell: CellId) -> Value {
        let digits = (0..self.height).rev().map(|level| (cell.0 >> (level * DIGIT_BITS)) as usize % WIDTH);
        Value(digits.fold(map.0, |node, digit| self.nodes[node as usize][digit]))
    }

    /// By rising cell.
    pub fn entries(&self, map: Map) -> Vec<(CellId, Value)> {
        let mut level = vec![(0, map.0)];
        for _ in 0..self.height {
            level = level.iter().flat_map(|it| self.children(it)).collect();
        }
        level.into_iter().map(|(cell, value)| (CellId(cell), Value(value))).collect()
    }

    /// Calls `visit` on each entry of each of the maps, and only once on those in a part that they share.
    pub fn distinct_entries(&self, maps: impl IntoIterator<Item = Map>, mut visit: impl FnMut(CellId, Value)) {
        let mut level: FxHashSet<_> = maps.into_iter().map(|map| (0, map.0)).collect();
        for _ in 0..self.height {
            level = level.iter().flat_map(|it| self.children(it)).collect();
        }
        level.into_iter().for_each(|(cell, value)| visit(CellId(cell), Value(value)));
    }

    /// A node goes with the digits that lead to it.
    fn children(&self, &(place, node): &(u32, u32)) -> impl Iterator<Item = (u32, u32)> + use<> {
        (place << DIGIT_BITS..).zip(self.nodes[node as usize]).filter(|child| child.1 != 0)
    }

    pub fn join(&mut self, a: Map, b: Map) -> Map {
        Map(self.apply(Operation::Join, self.height, a.0, b.0))
    }

    /// The paper's restriction of `map` to `cells`.
    pub fn keep(&mut self, map: Map, cells: CellSet) -> Map {
        Map(self.apply(Operation::Keep, self.height, map.0, cells.0))
    }

    pub fn remove(&mut self, map: Map, cells: CellSet) -> Map {
        Map(self.apply(Operation::Remove, self.height, map.0, cells.0))
    }

    /// The map that gives `value` to each of `cells`.
    pub fn fill(&mut self, cells: CellSet, value: Value) -> Map {
        Map(self.apply(Operation::Fill, self.height, cells.0, value.0))
    }

    /// All that `cells` hold in `map`.
    pub fn gather(&mut self, map: Map, cells: CellSet) -> Value {
        let kept = self.keep(map, cells);
        Value(self.apply(Operation::Gather, self.height, kept.0, 0))
    }

    #[inline]
    fn apply(&mut self, operation: Operation, height: u32, a: u32, b: u32) -> u32 {
        match operation {
            Operation::Join if a == 0 => b,
            _ if a == 0 => 0,
            Operation::Join if a == b || b == 0 => a,
            Operation::Join if height == 0 => self.union(Value(a), Value(b)).0,
            Operation::Join => self.descend(operation, height, a.min(b), a.max(b)),
            Operation::Keep | Operation::Fill if b == 0 => 0,
            Operation::Keep if a == b || height == 0 => a,
            Operation::Remove if b == 0 => a,
            Operation::Remove if a == b || height == 0 => 0,
            Operation::Fill if height == 0 => b,
            Operation::Gather if height == 0 => a,
            _ => self.descend(operation, height, a, b),
        }
    }

    /// Recurses no deeper than the height, which is at most 11.
    fn descend(&mut self, operation: Operation, height: u32, a: u32, b: u32) -> u32 {
        self.steps += 1;
        let question = [height << 3 | operation as u32, a, b];
        let hash = FxBuildHasher.hash_one((question[0], u64::from(a) << 32 | u64::from(b))) as usize;
        let memo = self.memos[hash & (self.memos.len() - 1)];
        if memo.question == question {
            return memo.answer;
        }
        self.steps += 2;
        let left = self.nodes[a as usize];
        let answer = if let Operation::Gather = operation {
            let parts = left.map(|child| Value(self.apply(operation, height - 1, child, 0)));
            parts.into_iter().fold(Value::NOTHING, |all, part| self.union(all, part)).0
        } else {
            let right = if let Operation::Fill = operation { [b; WIDTH] } else { self.nodes[b as usize] };
            let node = std::array::from_fn(|i| self.apply(operation, height - 1, left[i], right[i]));
            if node == left { a } else { self.intern(node) }
        };
        let place = hash & (self.memos.len() - 1);
        self.memos[place] = Memo { question, answer };
        answer
    }

    fn intern(&mut self, node: [u32; WIDTH]) -> u32 {
        if node == [0; WIDTH] {
            return 0;
        }
        self.steps += 2;
        let (nodes, hash) = (&mut self.nodes, FxBuildHasher.hash_one(node));
        if let Some(&id) = self.ids.find(hash, |&id| nodes[id as usize] == node) {
            return id;
        }
        let id = nodes.len() as u32;
        nodes.push(node);
        self.ids.insert_unique(hash, id, |&id| FxBuildHasher.hash_one(nodes[id as usize]));
        if 4 * nodes.len() > self.memos.len() && self.memos.len() < MAX_MEMOS {
            self.memos.extend_from_within(..);
        }
        id
    }

    /// Table look-ups so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn bytes(&self) -> usize {
        let nodes = size_of_val(self.nodes.as_slice()) + 5 * self.ids.capacity();
        self.sets.bytes() + nodes + size_of_val(self.memos.as_slice())
    }
}
