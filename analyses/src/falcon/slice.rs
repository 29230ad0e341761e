//! Thin slices (section 5): a backward search for the statements that produce a value.
//!
//! A search that enters a callee at one of its outputs records which inputs it comes to. Those are the summary edges of
//! that output, and each call follows them to its own actuals only. Invariant: the search goes up to all callers only
//! from a function that it did not enter from a call. As in the paper, it asks no solver.

use super::Falcon;
use super::graph::{Caller, GraphId, NodeId, NodeKind, caller_and_callee};
use crate::conditions::terms::{CallId, Cell, Term, Value};
use crate::ir::{FuncId, ObjectId, Site};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// What following one edge takes from the step budget. By default, a slice has a million.
const STEPS_PER_EDGE: u64 = 20_000;

/// The statements that a slice holds.
pub struct Slice {
    /// Sorted.
    pub sites: Vec<Site>,
    /// False if the budget ran out.
    pub is_complete: bool,
}

/// The nodes that searches have added, so that each is added once.
#[derive(Default)]
pub(crate) struct Bindings {
    /// By the caller's graph, the call and the callee's input.
    actuals: FxHashMap<(GraphId, CallId, Term), Option<NodeId>>,
    /// What a graph leaves in some bytes of a global.
    exits: FxHashMap<(GraphId, ObjectId, i64, u32), NodeId>,
}

/// A node of a graph, and the output at which the search entered that graph, if it did.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Visit {
    graph: GraphId,
    entered: Option<NodeId>,
    node: NodeId,
}

/// What is known of one output.
#[derive(Default)]
struct Entrance {
    inputs: Vec<Term>,
    /// The calls that wait for those, each with the visit that came to it.
    calls: Vec<(Visit, CallId)>,
}

struct Slicer<'s> {
    falcon: &'s mut Falcon,
    /// Breadth first, so that a slice that is cut short has the nearest lines.
    pending: VecDeque<Visit>,
    edges: u64,
    seen: FxHashSet<Visit>,
    entrances: FxHashMap<(GraphId, NodeId), Entrance>,
    sites: FxHashSet<Site>,
}

impl Falcon {
    /// The producers of the values that the statements at `seeds` make, store or pass.
    pub fn slice(&mut self, seeds: &[(FuncId, Site)]) -> Slice {
        let mut pending = VecDeque::new();
        for &(function, seed) in seeds {
            for &graph in &self.graphs_of[function] {
                let nodes = (0..).map(NodeId).zip(&self.graphs[graph].nodes);
                let nodes = nodes.filter(|(_, node)| {
                    self.site_of(graph, node.kind) == Some(seed) && !self.is_side_effect(graph, node.kind)
                });
                pending.extend(nodes.map(|(node, _)| Visit { graph, entered: None, node }));
            }
        }
        let max_edges = self.budget.steps / STEPS_PER_EDGE;
        let mut slicer = Slicer {
            falcon: self,
            pending,
            edges: 0,
            seen: FxHashSet::default(),
            entrances: FxHashMap::default(),
            sites: FxHashSet::default(),
        };
        while slicer.edges < max_edges
            && let Some(visit) = slicer.pending.pop_front()
        {
            slicer.edges += 1;
            if slicer.seen.insert(visit) {
                slicer.visit(visit);
            }
        }
        let mut sites = Vec::from_iter(slicer.sites);
        sites.sort_unstable();
        Slice { sites, is_complete: slicer.pending.is_empty() }
    }

    pub(crate) fn site_of(&self, graph: GraphId, kind: NodeKind) -> Option<Site> {
        match kind {
            NodeKind::Statement(site) => Some(site),
            NodeKind::Output { call, .. } => Some(self.graphs[graph].calls[call].site),
            _ => None,
        }
    }

    fn is_side_effect(&self, graph: GraphId, kind: NodeKind) -> bool {
        let NodeKind::Output { call, node } = kind else { return false };
        let summary = self.graphs[self.graphs[graph].calls[call].callee].summary.iter();
        summary.flat_map(|summary| &summary.results).all(|result| result.node != node)
    }
}

impl Slicer<'_> {
    fn visit(&mut self, visit: Visit) {
        let graph = &self.falcon.graphs[visit.graph];
        self.pending.extend(graph.edges_to(visit.node).iter().map(|&(node, _)| Visit { node, ..visit }));
        match graph.node(visit.node).kind {
            NodeKind::Statement(site) => _ = self.sites.insert(site),
            NodeKind::Merge => {}
            NodeKind::Output { call, node } => {
                self.sites.insert(graph.calls[call].site);
                self.enter(visit, call, node);
            }
            NodeKind::Unlisted { call, input } => {
                if let Some(node) = self.left_in_global(visit.graph, call, input) {
                    self.enter(visit, call, node);
                }
            }
            NodeKind::Input(input) => self.leave(visit, input),
        }
    }

    fn enter(&mut self, visit: Visit, call: CallId, output: NodeId) {
        let graph = self.falcon.graphs[visit.graph].calls[call].callee;
        self.pending.push_back(Visit { graph, entered: Some(output), node: output });
        let entrance = self.entrances.entry((graph, output)).or_default();
        entrance.calls.push((visit, call));
        for input in entrance.inputs.clone() {
            self.bind(visit, call, input);
        }
    }

    fn leave(&mut self, visit: Visit, input: Term) {
        if let Some(output) = visit.entered {
            let entrance = self.entrances.entry((visit.graph, output)).or_default();
            entrance.inputs.push(input);
            return entrance.calls.clone().into_iter().for_each(|(caller, call)| self.bind(caller, call, input));
        }
        let falcon = &self.falcon;
        let (graph, callers) = (&falcon.graphs[visit.graph], falcon.callers[visit.graph].clone());
        if let Some(Value::Static(object)) = graph.formulas.holder(input).map(|cell| graph.formulas.value(cell.origin))
            && callers.is_empty()
        {
            self.sites.insert(falcon.program.objects[object].site);
        }
        for Caller { graph, call } in callers {
            self.bind(Visit { graph, ..visit }, call, input);
        }
    }

    /// Goes on in the caller, at what its call passes for `input`.
    fn bind(&mut self, caller: Visit, call: CallId, input: Term) {
        self.edges += 1;
        let Falcon { graphs, bindings, .. } = self.falcon;
        let actual = bindings.actuals.entry((caller.graph, call, input)).or_insert_with(|| {
            let (graph, callee) = caller_and_callee(graphs, caller.graph, call);
            graph.actual(call, callee, input)
        });
        self.pending.extend(actual.map(|node| Visit { node, ..caller }));
    }

    /// The callee's node for what it leaves in the global that `input` is the caller's name for.
    fn left_in_global(&mut self, caller: GraphId, call: CallId, input: Term) -> Option<NodeId> {
        let Falcon { graphs, bindings, .. } = self.falcon;
        let (formulas, id) = (&graphs[caller].formulas, graphs[caller].calls[call].callee);
        let cell = formulas.holder(input)?;
        let (Value::Static(object), Value::Content { size, .. }) = (formulas.value(cell.origin), formulas.value(input))
        else {
            return None;
        };
        let callee = &mut graphs[id];
        let exit = callee.summary.as_ref()?.exit?;
        Some(*bindings.exits.entry((id, object, cell.at, size)).or_insert_with(|| {
            let origin = callee.formulas.intern(Value::Static(object));
            let address = callee.formulas.address(Cell { origin, ..cell });
            callee.read_node(address, size, exit)
        }))
    }
}
