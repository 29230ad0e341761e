//! The order in which changed nodes are visited, and the merging of cycles that makes such an order exist.

use super::{Node, NodeId, Solver, find};
use crate::graph::components;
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

    fn merge_cycles(&mut self) {
        let (nodes, parents) = (&self.nodes, &mut self.parents);
        let mut cycles = Vec::new();
        components(
            nodes.len(),
            0..nodes.len() as u32,
            |node, i| nodes[NodeId(node)].copies.get(i).map(|&to| find(parents, to).0),
            |component| cycles.extend((component.len() > 1).then(|| component.to_vec())),
        );
        for cycle in cycles {
            self.merge(&cycle);
        }
        for node in self.nodes.keys() {
            let copies = &mut self.nodes[node].copies;
            let count = copies.len();
            copies.iter_mut().for_each(|to| *to = find(&mut self.parents, *to));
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
            let Node { set, sent, inbox, copies, shifts, watchers } = std::mem::take(&mut self.nodes[NodeId(member)]);
            self.parents[NodeId(member)] = root;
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
        let (nodes, parents, ranks) = (&self.nodes, &mut self.parents, &mut self.waves.ranks);
        let mut rank = nodes.len() as u32;
        let edge = |node, i: usize| {
            let Node { copies, shifts, .. } = &nodes[NodeId(node)];
            copies.get(i).copied().or_else(|| Some(find(parents, shifts.get(i - copies.len())?.0))).map(|to| to.0)
        };
        components(nodes.len(), 0..nodes.len() as u32, edge, |component| {
            for &node in component.iter().rev() {
                ranks[node as usize] = rank;
                rank -= 1;
            }
        });
    }
}
