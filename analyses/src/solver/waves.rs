//! The order in which changed nodes are visited, and the merging of cycles that makes such an order exist.

use super::{Node, NodeId, Solver};
use crate::graph::Adjacency;
use crate::sets::SetId;
use cranelift_entity::EntityRef;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The changed nodes. One wave visits them by rising rank; a node that changes behind it waits for the next.
#[derive(Default)]
pub(super) struct Waves {
    ranks: Vec<u32>,
    queued: Vec<bool>,
    this: BinaryHeap<Reverse<(u32, NodeId)>>,
    next: Vec<NodeId>,
    front: u32,
    /// The step count from which ranking again is worth its cost, and the number of edges at the last ranking.
    rank_at_step: u64,
    ranked_edges: usize,
}

impl Waves {
    /// A node that a watcher makes lies just behind the front, and so fills up before it is visited.
    pub fn add_node(&mut self) {
        self.ranks.push(self.front);
        self.queued.push(false);
    }

    pub fn push(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.queued[node.index()], true) {
            match self.ranks[node.index()] {
                rank if rank > self.front => self.this.push(Reverse((rank, node))),
                _ => self.next.push(node),
            }
        }
    }

    pub fn pop(&mut self) -> Option<NodeId> {
        let Reverse((rank, node)) = self.this.pop()?;
        self.front = rank;
        self.queued[node.index()] = false;
        Some(node)
    }

    pub fn is_idle(&self) -> bool {
        self.next.is_empty()
    }
}

impl<W: Copy + Ord> Solver<W> {
    pub(super) fn start_wave(&mut self) {
        self.waves.front = u32::MAX;
        if self.steps() >= self.waves.rank_at_step && self.edge_count != self.waves.ranked_edges {
            self.merge_cycles();
            self.rank();
            self.waves.rank_at_step = self.steps() + 4 * (self.nodes.len() + self.edge_count) as u64;
            self.waves.ranked_edges = self.edge_count;
        }
        let Waves { ranks, this, next, .. } = &mut self.waves;
        this.extend(next.drain(..).map(|node| Reverse((ranks[node.index()], node))));
    }

    /// The nodes are large, so a search is several times faster over a copy of their edges.
    fn flat_graph(&mut self, has_shifts: bool) -> Adjacency {
        let roots: Vec<_> = self.nodes.keys().map(|node| self.merged.find(node.0)).collect();
        Adjacency::from_lists(self.nodes.values().map(|Node { copies, shifts, bound, .. }| {
            // Like a shift, a bound makes the sets on a cycle differ.
            let copies = if has_shifts || bound.is_none() { &copies[..] } else { &[] };
            let shifts = shifts.iter().take_while(|_| has_shifts).map(|shift| &shift.0);
            copies.iter().chain(shifts).map(|to| roots[to.index()])
        }))
    }

    fn merge_cycles(&mut self) {
        let mut cycles = Vec::new();
        self.flat_graph(false).components(|members| cycles.extend((members.len() > 1).then(|| members.to_vec())));
        for cycle in cycles {
            self.merge(&cycle);
        }
        for node in self.nodes.keys() {
            let copies = &mut self.nodes[node].copies;
            let count = copies.len();
            copies.iter_mut().for_each(|to| to.0 = self.merged.find(to.0));
            copies.retain(|to| *to != node);
            copies.sort_unstable();
            copies.dedup();
            self.edge_count -= count - copies.len();
        }
    }

    fn merge(&mut self, cycle: &[u32]) {
        let root = NodeId(cycle[0]);
        let mut merged = std::mem::take(&mut self.nodes[root]);
        for &member in &cycle[1..] {
            let Node { set, sent, inbox, copies, shifts, watchers, .. } =
                std::mem::take(&mut self.nodes[NodeId(member)]);
            self.merged.absorb(root.0, member);
            merged.inbox.extend(inbox.into_iter().chain([set]));
            if merged.sent != sent {
                merged.sent = SetId::EMPTY;
            }
            merged.copies.extend(copies);
            merged.shifts.extend(shifts);
            merged.watchers.extend(watchers);
        }
        merged.watchers.sort_unstable();
        merged.watchers.dedup();
        self.nodes[root] = merged;
        self.waves.push(root);
    }

    fn rank(&mut self) {
        let mut rank = self.nodes.len() as u32;
        self.flat_graph(true).components(|members| {
            for &node in members.iter().rev() {
                self.waves.ranks[node as usize] = rank;
                rank -= 1;
            }
        });
    }
}
