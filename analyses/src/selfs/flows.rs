//! Value-flow reachability (Definition 3), and the one question that the conditions of Theorem 3 come down to:
//! would a new flow bring any load something that it does not get already?
//!
//! The searches are short, and say no when they run out. Invariant: any number of flows that were each found harmless
//! are harmless together, so the graph that is searched never has to change.

use super::Label;
use crate::graph::Adjacency;
use crate::memory_ssa::StoreId;
use crate::sfs::versions::{Condition, Version, Versions};
use cranelift_entity::{EntityRef, PrimaryMap};
use fixedbitset::FixedBitSet;
use smallvec::{SmallVec, smallvec};

/// The most edges that one search follows.
const MAX_FOLLOWED: usize = 48;
/// The most sets that count as near to one, and the most edges that are tried on each side of a set to find them.
const MAX_NEAR: usize = 12;
const MAX_NEAR_EDGES: usize = 3;

/// A version of a label, numbered across all labels.
pub(super) type SetNode = u32;

type Nodes = SmallVec<[SetNode; 16]>;

pub(super) struct Flows {
    firsts: PrimaryMap<Label, SetNode>,
    /// Each edge's condition and target, and the numbers of the edges that leave each node.
    edges: Vec<(Condition, SetNode)>,
    leaving: Adjacency,
    predecessors: Adjacency,
    read: FixedBitSet,
    /// The stores that are known to let everything past.
    weak: FixedBitSet,
    pub steps: u64,
}

impl Flows {
    pub fn new(graph: &PrimaryMap<Label, Versions>) -> Self {
        let count = graph.values().map(|versions| versions.count as usize).sum();
        let (mut firsts, mut read) = (PrimaryMap::new(), FixedBitSet::with_capacity(count));
        let (mut edges, mut leaving, mut backwards) = (Vec::new(), Vec::new(), Vec::new());
        let mut first = 0;
        for versions in graph.values() {
            firsts.push(first);
            versions.read.iter().for_each(|version| read.insert((first + version) as usize));
            for &(condition, from, to) in &versions.flows {
                leaving.push((first + from, edges.len() as u32));
                backwards.push((first + to, first + from));
                edges.push((condition, first + to));
            }
            first += versions.count;
        }
        let [leaving, predecessors] = [leaving, backwards].map(|pairs| Adjacency::from_edges(count, &pairs));
        Flows { firsts, steps: edges.len() as u64, edges, leaving, predecessors, read, weak: FixedBitSet::new() }
    }

    pub fn node_count(&self) -> usize {
        self.leaving.node_count()
    }

    pub fn node(&self, label: Label, version: Version) -> SetNode {
        self.firsts[label] + version
    }

    pub fn mark_weak(&mut self, store: StoreId) {
        self.weak.grow_and_insert(store.index());
    }

    fn leaving(&self, node: SetNode) -> impl Iterator<Item = (Condition, SetNode)> {
        self.leaving.of(node).iter().map(|&edge| self.edges[edge as usize])
    }

    /// The predecessors of `node`, its successors, and then theirs, which include its siblings.
    pub fn near(&self, node: SetNode) -> Nodes {
        let mut near: Nodes = smallvec![node];
        let mut next = 0;
        while next < near.len() && near.len() < MAX_NEAR {
            let before = self.predecessors.of(near[next]).iter().copied().take(MAX_NEAR_EDGES);
            for other in before.chain(self.leaving(near[next]).map(|edge| edge.1).take(MAX_NEAR_EDGES)) {
                if !near.contains(&other) {
                    near.push(other);
                }
            }
            next += 1;
        }
        near
    }

    /// Some of the nodes that get all that `from` holds, whatever solving decides.
    fn reached(&self, from: SetNode) -> Nodes {
        let mut reached: Nodes = smallvec![from];
        let (mut next, mut left) = (0, MAX_FOLLOWED);
        while next < reached.len() && left > 0 {
            for (condition, to) in self.leaving(reached[next]).take(left) {
                left -= 1;
                let is_certain = match condition {
                    Condition::Always => true,
                    Condition::Survives(store) => self.weak.contains(store.index()),
                    Condition::Calls(..) => false,
                };
                if is_certain && !reached.contains(&to) {
                    reached.push(to);
                }
            }
            next += 1;
        }
        reached
    }

    /// Whether every path from `to` to a load meets a node that `from` reaches already.
    pub fn is_harmless(&mut self, from: SetNode, to: SetNode) -> bool {
        let mut settled = self.reached(from);
        self.steps += settled.len() as u64;
        let (mut pending, mut followed): (Nodes, _) = (smallvec![to], 0);
        while let Some(node) = pending.pop() {
            if !settled.contains(&node) {
                followed += self.leaving.of(node).len();
                if self.read.contains(node as usize) || followed > MAX_FOLLOWED {
                    return false;
                }
                settled.push(node);
                pending.extend(self.leaving(node).map(|edge| edge.1));
            }
        }
        true
    }

    /// Whether no load could tell if the two were one set. Two that loads read are so only if they are the same.
    pub fn are_alike(&mut self, a: SetNode, b: SetNode) -> bool {
        let are_read = self.read.contains(a as usize) && self.read.contains(b as usize);
        a == b || (!are_read && self.is_harmless(a, b) && self.is_harmless(b, a))
    }

    /// Of two nodes that are alike, the one from which searches get further.
    pub fn nearer_to_loads(&self, a: SetNode, b: SetNode) -> SetNode {
        if a == b || self.read.contains(a as usize) {
            a
        } else if self.read.contains(b as usize) || self.reached(a).contains(&b) {
            b
        } else {
            a
        }
    }
}
