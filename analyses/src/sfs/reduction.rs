//! Makes a smaller graph of a guarded one, once some of its guards are decided.
//!
//! One depth-first search goes backwards along the certain edges. A cycle becomes one node, and so do unions of the same
//! inputs. On meeting the reset, the search knows that all it has open holds the reset's set, and stops there.
//!
//! Invariant: two nodes become one only if they hold the same set however the open guards fall. So an open edge always
//! ends in a node of its own.

use super::batch::Batch;
use super::versions::{EMPTY, INITIAL, RESET};
use crate::memory_ssa::StoreId;
use crate::memory_ssa::guarded::{FlowNode, GuardedGraph};
use crate::memory_ssa::rules::{Guard, RegionFacts, Verdict};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

type Sources = SmallVec<[FlowNode; 4]>;

pub(super) struct Reduced {
    /// The guard of a certain edge is [`Guard::Always`].
    pub graph: GuardedGraph,
    /// What each of the roots has become.
    pub roots: Vec<FlowNode>,
    /// As [`super::versions::Versions::killed`].
    pub killed: Vec<(StoreId, Option<FlowNode>, FlowNode)>,
    pub steps: u64,
}

#[derive(Clone, Copy)]
enum Mark {
    Unseen,
    /// With its index in [`Search::open`].
    Open(u32),
    /// With its node in the new graph.
    Done(FlowNode),
}

/// A node on the search's path.
struct Visit {
    node: FlowNode,
    next_input: u32,
    /// Its index in [`Search::open`], and the least one that it is known to reach.
    index: u32,
    lowest: u32,
    /// The lengths of [`Search::sources`] and [`Search::undecided`] when it was opened.
    sources: u32,
    undecided: u32,
}

struct Search<'a> {
    old: &'a GuardedGraph,
    batch: &'a Batch<'a>,
    /// A node's certain edges come first, sorted. The others come from old nodes, until the search has been there.
    new: GuardedGraph,
    marks: Vec<Mark>,
    path: Vec<Visit>,
    /// The nodes whose cycle is not complete yet.
    open: Vec<FlowNode>,
    /// What flows into those: new nodes for certain, and old ones under an open guard.
    sources: Vec<FlowNode>,
    undecided: Vec<(Guard, FlowNode)>,
    unions: FxHashMap<Sources, FlowNode>,
    killed: Vec<(StoreId, FlowNode, FlowNode)>,
    steps: u64,
}

/// The part of `old` that `roots` depend on, for the regions of `batch`.
pub(super) fn reduce(old: &GuardedGraph, roots: &[FlowNode], batch: &Batch) -> Reduced {
    let mut marks = vec![Mark::Unseen; old.node_count()];
    [EMPTY, INITIAL, RESET].into_iter().for_each(|constant| marks[constant as usize] = Mark::Done(constant));
    let mut search = Search {
        old,
        batch,
        new: GuardedGraph::new(),
        marks,
        path: Vec::new(),
        open: Vec::new(),
        sources: Vec::new(),
        undecided: Vec::new(),
        unions: FxHashMap::default(),
        killed: Vec::new(),
        steps: (roots.len() + old.node_count() / 8) as u64,
    };

    let roots = roots.iter().map(|&root| search.translate(root)).collect();
    let mut next = 0;
    while let Some(&(guard, from)) = search.new.edges.get(next) {
        if guard != Guard::Always {
            search.new.edges[next].1 = search.translate(from);
        }
        next += 1;
    }
    let killed =
        search.killed.iter().filter_map(|&(store, from, to)| Some((store, search.known(from), search.known(to)?)));
    let killed = killed.filter(|&(_, from, _)| from != Some(EMPTY)).collect();
    Reduced { graph: tidy(search.new), roots, killed, steps: search.steps }
}

/// Drops the edges that bring nothing, and puts those from the reset first.
fn tidy(mut graph: GuardedGraph) -> GuardedGraph {
    let (mut start, mut kept) = (0, 0);
    for node in 0..graph.node_count() {
        let end = std::mem::replace(&mut graph.bounds[node + 1], 0) as usize;
        graph.edges[start..end].sort_unstable_by_key(|&(guard, from)| (from != RESET, guard, from));
        let first = kept;
        for i in start..end {
            let edge @ (guard, from) = graph.edges[i];
            let brings_nothing = from == node as FlowNode || (from == EMPTY && !matches!(guard, Guard::Writes(_)));
            if !brings_nothing && graph.edges[first..kept].last() != Some(&edge) {
                graph.edges[kept] = edge;
                kept += 1;
            }
        }
        (start, graph.bounds[node + 1]) = (end, kept as u32);
    }
    graph.edges.truncate(kept);
    graph
}

impl Search<'_> {
    fn known(&self, node: FlowNode) -> Option<FlowNode> {
        if let Mark::Done(new) = self.marks[node as usize] { Some(new) } else { None }
    }

    fn translate(&mut self, root: FlowNode) -> FlowNode {
        if let Some(new) = self.known(root) {
            return new;
        }
        self.enter(root);
        loop {
            let visit = self.path.last_mut().expect("the search ends with its root");
            let Some(&(guard, input)) = self.old.inputs(visit.node).get(visit.next_input as usize) else {
                match self.leave() {
                    Some(new) if self.path.is_empty() => return new,
                    new => self.sources.extend(new.filter(|&new| new != EMPTY)),
                }
                continue;
            };
            visit.next_input += 1;
            self.steps += 1;
            match (self.batch.decide(guard), guard) {
                (Verdict::No, Guard::Survives(store)) => self.killed.push((store, input, visit.node)),
                (Verdict::No, _) => {}
                (Verdict::Open, _) => self.undecided.push((guard, input)),
                (Verdict::Yes, _) => match self.marks[input as usize] {
                    Mark::Unseen => self.enter(input),
                    Mark::Open(index) => visit.lowest = visit.lowest.min(index),
                    Mark::Done(EMPTY) => {}
                    Mark::Done(RESET) => return self.reset_all(),
                    Mark::Done(new) => self.sources.push(new),
                },
            }
        }
    }

    fn enter(&mut self, node: FlowNode) {
        let [index, sources, undecided] = [self.open.len(), self.sources.len(), self.undecided.len()].map(|n| n as u32);
        self.marks[node as usize] = Mark::Open(index);
        self.open.push(node);
        self.path.push(Visit { node, next_input: 0, index, lowest: index, sources, undecided });
    }

    fn reset_all(&mut self) -> FlowNode {
        self.open.drain(..).for_each(|node| self.marks[node as usize] = Mark::Done(RESET));
        self.path.clear();
        self.sources.clear();
        self.undecided.clear();
        RESET
    }

    /// Steps back from the last node on the path. Returns its new node if it completes a cycle, or is on none.
    fn leave(&mut self) -> Option<FlowNode> {
        let visit = self.path.pop()?;
        if visit.lowest < visit.index {
            let parent = self.path.last_mut()?;
            parent.lowest = parent.lowest.min(visit.lowest);
            return None;
        }
        let is_own = self.undecided.len() > visit.undecided as usize;
        let new = match self.sources[visit.sources as usize..] {
            [] if !is_own => EMPTY,
            [first, ref rest @ ..] if !is_own && rest.iter().all(|&it| it == first) => first,
            ref sources => self.join(sources.into(), visit.undecided as usize),
        };
        self.sources.truncate(visit.sources as usize);
        self.open.drain(visit.index as usize..).for_each(|node| self.marks[node as usize] = Mark::Done(new));
        Some(new)
    }

    /// A node that holds `sources`, and takes the open edges from `undecided` on.
    fn join(&mut self, mut sources: Sources, undecided: usize) -> FlowNode {
        sources.sort_unstable();
        sources.dedup();
        if self.undecided.len() == undecided {
            // A branch that skips a weak store adds nothing to what that store passes on.
            if let [earlier, later] = *sources {
                let inputs = self.new.inputs(later);
                let certain = &inputs[..inputs.partition_point(|edge| edge.0 == Guard::Always)];
                if certain.binary_search(&(Guard::Always, earlier)).is_ok() {
                    return later;
                }
            }
            let fresh = self.new.node_count() as FlowNode;
            let union = *self.unions.entry(sources.clone()).or_insert(fresh);
            if union != fresh {
                return union;
            }
        }
        self.new.edges.extend(sources.into_iter().map(|from| (Guard::Always, from)));
        self.new.edges.extend(self.undecided.drain(undecided..));
        self.new.end_node()
    }
}
