//! The inclusion-constraint solver that Andersen and SFS share.
//!
//! Sets flow along copy and shift edges in waves of topological order, as deltas, and cycles of copy edges are merged.
//! An analysis adds its other rules as *watchers*: it is told what a watched node gained, and answers with new edges.
//! Invariant: when [`Solver::next`] returns `None`, every edge holds and every watcher has seen its node's whole set.

mod harvest;
mod substitution;
mod waves;

pub use harvest::Harvest;
pub use substitution::Variables;

use crate::budget::{Budget, Exhausted};
use crate::graph::UnionFind;
use crate::sets::{OffsetsId, SetId, Sets};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use waves::Waves;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId, "n");

/// Into a set of more members than this, small sets are merged together and not one by one, which would be quadratic.
const MOST_MERGED_AT_ONCE: usize = 64;

struct Node<W> {
    set: SetId,
    /// The value of `set` that the successors and watchers have seen.
    sent: SetId,
    /// Sets that are still to be merged into `set`.
    inbox: Vec<SetId>,
    copies: SmallVec<[NodeId; 4]>,
    shifts: Vec<(NodeId, OffsetsId)>,
    watchers: Vec<W>,
    /// What flows in is cut down to this set.
    bound: Option<SetId>,
}

impl<W> Default for Node<W> {
    fn default() -> Self {
        Node {
            set: SetId::EMPTY,
            sent: SetId::EMPTY,
            inbox: Vec::new(),
            copies: SmallVec::new(),
            shifts: Vec::new(),
            watchers: Vec::new(),
            bound: None,
        }
    }
}

/// What a watcher is told.
pub struct Change<W> {
    pub watcher: W,
    pub gain: SetId,
    /// The node's whole set.
    pub set: SetId,
}

pub struct Solver<W> {
    pub sets: Sets,
    nodes: PrimaryMap<NodeId, Node<W>>,
    merged: UnionFind,
    edges: FxHashSet<(NodeId, NodeId)>,
    waves: Waves,
    changes: Vec<Change<W>>,
    budget: Budget,
    edge_count: usize,
    steps: u64,
}

impl<W: Copy + Ord> Solver<W> {
    pub fn new(sets: Sets, budget: Budget) -> Self {
        let (nodes, merged, edges, waves, changes) = Default::default();
        Solver { sets, nodes, merged, edges, waves, changes, budget, edge_count: 0, steps: 0 }
    }

    pub fn add_node(&mut self) -> NodeId {
        self.merged.add();
        self.waves.add_node();
        self.nodes.push(Node::default())
    }

    /// A node that keeps only the part of its inputs that lies within `bound`. It is merged with no other node.
    pub fn add_bounded_node(&mut self, bound: SetId) -> NodeId {
        let node = self.add_node();
        self.nodes[node].bound = Some(bound);
        node
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    fn find(&mut self, node: NodeId) -> NodeId {
        NodeId(self.merged.find(node.0))
    }

    pub fn set(&mut self, node: NodeId) -> SetId {
        let node = self.find(node);
        self.empty_inbox(node);
        self.nodes[node].set
    }

    /// `set ⊆ node`.
    pub fn insert(&mut self, node: NodeId, set: SetId) {
        let node = self.find(node);
        let Node { set: old, bound, .. } = self.nodes[node];
        let set = match bound {
            Some(bound) if old == bound => return,
            Some(bound) => self.sets.intersect(set, bound),
            None => set,
        };
        let count = self.sets.members(old).len();
        if count > MOST_MERGED_AT_ONCE && set != SetId::EMPTY && 4 * self.sets.members(set).len() < count {
            self.nodes[node].inbox.push(set);
            self.waves.push(node);
        } else {
            let union = self.sets.union(old, set);
            self.update(node, union);
        }
    }

    fn empty_inbox(&mut self, node: NodeId) {
        if !self.nodes[node].inbox.is_empty() {
            let news = self.sets.union_of(std::mem::take(&mut self.nodes[node].inbox));
            self.nodes[node].set = self.sets.union(self.nodes[node].set, news);
        }
    }

    fn update(&mut self, node: NodeId, set: SetId) {
        if self.nodes[node].set != set {
            self.nodes[node].set = set;
            self.waves.push(node);
        }
    }

    /// `from ⊆ to`. Asking again for the same edge costs little.
    pub fn add_copy(&mut self, from: NodeId, to: NodeId) {
        let (from, to) = (self.find(from), self.find(to));
        if from != to && self.edges.insert((from, to)) {
            self.add_new_copy(from, to);
        }
    }

    /// `from ⊆ to`, for an edge that is unlikely to be asked for again.
    pub fn add_new_copy(&mut self, from: NodeId, to: NodeId) {
        let from = self.find(from);
        self.nodes[from].copies.push(to);
        self.edge_count += 1;
        self.steps += 1;
        self.insert(to, self.nodes[from].sent);
    }

    /// `from + by ⊆ to`.
    pub fn add_shift(&mut self, from: NodeId, by: OffsetsId, to: NodeId) {
        let from = self.find(from);
        self.nodes[from].shifts.push((to, by));
        self.edge_count += 1;
        let shifted = self.sets.shift(self.nodes[from].sent, by);
        self.insert(to, shifted);
    }

    /// A watcher may be told of the same member more than once.
    pub fn watch(&mut self, node: NodeId, watcher: W) {
        let node = self.find(node);
        let Node { sent, watchers, .. } = &mut self.nodes[node];
        if watchers.last() != Some(&watcher) {
            watchers.push(watcher);
            if *sent != SetId::EMPTY {
                self.changes.push(Change { watcher, gain: *sent, set: *sent });
            }
        }
    }

    /// Propagates until a watcher has something to hear.
    pub fn next(&mut self) -> Result<Option<Change<W>>, Exhausted> {
        loop {
            self.spend(1)?;
            if let Some(change) = self.changes.pop() {
                return Ok(Some(change));
            }
            match self.waves.pop() {
                Some(node) => self.propagate(node),
                None if self.waves.is_idle() => return Ok(None),
                None => self.start_wave(),
            }
        }
    }

    /// Counts work done on the solver's behalf, and checks the budget.
    pub fn spend(&mut self, steps: u64) -> Result<(), Exhausted> {
        self.steps += steps;
        let graph = self.nodes.len() * (size_of::<Node<W>>() + 16) + self.edge_count * 8 + self.edges.capacity() * 9;
        self.budget.check(self.steps(), self.sets.bytes() + graph)
    }

    pub fn steps(&self) -> u64 {
        self.steps + self.sets.steps()
    }

    fn propagate(&mut self, node: NodeId) {
        self.empty_inbox(node);
        let Node { set, sent, .. } = self.nodes[node];
        if set == sent {
            return;
        }
        self.nodes[node].sent = set;
        let gain = self.sets.gain(set, sent);
        if gain == SetId::EMPTY {
            return;
        }
        let (copy_count, shift_count) = (self.nodes[node].copies.len(), self.nodes[node].shifts.len());
        self.steps += (copy_count + shift_count) as u64;
        for i in 0..copy_count {
            let to = self.find(self.nodes[node].copies[i]);
            let Node { set: old, bound, .. } = self.nodes[to];
            if bound.is_none() && (old == sent || old == set) { self.update(to, set) } else { self.insert(to, gain) }
        }
        for i in 0..shift_count {
            let (to, by) = self.nodes[node].shifts[i];
            let shifted = self.sets.shift(gain, by);
            self.insert(to, shifted);
        }
        self.changes.extend(self.nodes[node].watchers.iter().map(|&watcher| Change { watcher, gain, set }));
    }
}
