//! The value flow of all regions at once: one graph, whose edges keep the guards of [`super::rules`].
//!
//! A node is a union of its inputs. Invariant: with the guards decided for one region, the same stores, initial values
//! and resets reach each load as in that region's [`super::Definitions`]. They do so under the same conditions, but for
//! the calls past [`MAX_CONDITIONAL_FLOWS`].

use super::rules::{Guard, bypass, for_each_reset};
use super::skeleton::{Event, Place, Skeleton};
use super::{DefId, LoadId, MemorySsa};
use crate::call_graph::{CallId, CallSite};
use crate::ir::FuncId;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

/// A node of a [`GuardedGraph`]. The first three are the constants of [`DefId`], and have no inputs.
pub(crate) type FlowNode = u32;

const CONSTANTS: FlowNode = 3;

/// The most edges of indirect calls, times cells, that wait for solving to find them.
///
/// Such an edge keeps the versions at its two ends apart, in every cell. So with `n` callbacks that call each other
/// through `n` objects, the graph would have `n³` edges. Past the limit, memory flows along all of Andersen's edges at
/// the calls that have the most callees. Their arguments and results still follow only the edges that solving finds.
const MAX_CONDITIONAL_FLOWS: usize = 1 << 18;

pub(crate) struct GuardedGraph {
    /// The inputs of node `i` are `edges[bounds[i]..bounds[i + 1]]`. Those from the reset come first.
    pub bounds: Vec<u32>,
    pub edges: Vec<(Guard, FlowNode)>,
}

impl GuardedGraph {
    /// The constants alone.
    pub fn new() -> Self {
        GuardedGraph { bounds: vec![0; CONSTANTS as usize + 1], edges: Vec::new() }
    }

    /// The graph of the whole program, and the node that each load reads.
    pub fn of(memory: &MemorySsa) -> (Self, PrimaryMap<LoadId, FlowNode>) {
        let skeleton = Skeleton::new(memory);
        let reads = skeleton.loads.values().map(|&place| after(place)).collect();
        (Builder::new(memory, &skeleton).build(), reads)
    }

    pub fn node_count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn inputs(&self, node: FlowNode) -> &[(Guard, FlowNode)] {
        &self.edges[self.bounds[node as usize] as usize..self.bounds[node as usize + 1] as usize]
    }

    /// Makes a node of the edges that were pushed since the last one.
    pub fn end_node(&mut self) -> FlowNode {
        self.bounds.push(self.edges.len() as u32);
        self.node_count() as FlowNode - 1
    }
}

/// The node of what holds just after a place.
fn after(place: Place) -> FlowNode {
    CONSTANTS + place
}

/// The most callees that an indirect call may have for its edges to wait until solving finds them.
fn max_conditional_callees(memory: &MemorySsa) -> usize {
    let indirect = memory.calls.calls.values().filter(|site| site.is_indirect);
    let mut counts: Vec<usize> = indirect.map(|site| site.callees.functions.len()).collect();
    counts.sort_unstable();
    let mut edges = 0;
    for count in counts {
        edges += count;
        if edges * memory.cells.len() > MAX_CONDITIONAL_FLOWS {
            return count - 1;
        }
    }
    usize::MAX
}

/// The nodes are numbered in this order: the constants, the places, what the callers of each function pass, and two for
/// each hub.
struct Builder<'a> {
    memory: &'a MemorySsa<'a>,
    skeleton: &'a Skeleton,
    graph: GuardedGraph,
    max_conditional_callees: usize,
    /// A *hub* is the unconditional calls that have the same several callees. They share one node on the way in and one
    /// on the way out, so that `n` calls of `m` callees take `n + m` edges.
    hubs: Vec<Vec<CallId>>,
    hub_of: SecondaryMap<CallId, Option<u32>>,
}

impl<'a> Builder<'a> {
    fn new(memory: &'a MemorySsa<'a>, skeleton: &'a Skeleton) -> Self {
        let mut builder = Builder {
            memory,
            skeleton,
            graph: GuardedGraph::new(),
            max_conditional_callees: max_conditional_callees(memory),
            hubs: Vec::new(),
            hub_of: SecondaryMap::new(),
        };
        let mut numbers = FxHashMap::default();
        for (call, site) in &memory.calls.calls {
            if site.callees.functions.len() > 1 && !builder.is_conditional(site) {
                let hub = *numbers.entry((&site.callees.functions, site.callees.outside)).or_insert_with(|| {
                    builder.hubs.push(Vec::new());
                    builder.hubs.len() as u32 - 1
                });
                builder.hubs[hub as usize].push(call);
                builder.hub_of[call] = Some(hub);
            }
        }
        builder
    }

    fn build(mut self) -> GuardedGraph {
        let mut function = FuncId::new(0);
        for (place, &event) in (0..).zip(&self.skeleton.events) {
            if let Event::Entry(entered) = event {
                function = entered;
            }
            self.add_place(function, place);
            self.graph.end_node();
        }
        for function in self.memory.program.functions.keys() {
            self.add_callers(function);
            self.graph.end_node();
        }
        for calls in std::mem::take(&mut self.hubs) {
            for &call in &calls {
                self.add(Guard::Always, self.before(call));
            }
            self.graph.end_node();
            self.add_returns(calls[0]);
            self.graph.end_node();
        }
        self.graph
    }

    fn is_conditional(&self, site: &CallSite) -> bool {
        site.is_indirect && site.callees.functions.len() <= self.max_conditional_callees
    }

    fn before(&self, call: CallId) -> FlowNode {
        after(self.skeleton.calls[call]) - 1
    }

    fn callers_node(&self, function: usize) -> FlowNode {
        after(self.skeleton.events.len() as Place) + function as FlowNode
    }

    fn hub_entry(&self, hub: u32) -> FlowNode {
        self.callers_node(self.memory.program.functions.len()) + 2 * hub
    }

    fn hub_exit(&self, hub: u32) -> FlowNode {
        self.hub_entry(hub) + 1
    }

    fn add(&mut self, guard: Guard, from: FlowNode) {
        self.graph.edges.push((guard, from));
    }

    fn add_resets(&mut self, event: Event) {
        for_each_reset(self.memory, self.skeleton, event, |guard| self.add(guard, DefId::RESET.as_u32()));
    }

    fn add_place(&mut self, function: FuncId, place: Place) {
        let skeleton = self.skeleton;
        let event = skeleton.events[place as usize];
        let before = after(place) - 1;
        match event {
            Event::Entry(_) => self.add(Guard::Outlives(function), self.callers_node(function.index())),
            Event::Block => match skeleton.predecessors.of(place) {
                // What a function cannot change has one value in all of it, even where control never arrives.
                [] => self.add(Guard::Inert(function), after(skeleton.entries[function])),
                ends => ends.iter().for_each(|&end| self.add(Guard::Always, after(end))),
            },
            Event::Store(store) => {
                self.add_resets(event);
                self.add(Guard::Writes(store), DefId::EMPTY.as_u32());
                self.add(Guard::Survives(store), before);
            }
            Event::Call(call) => {
                match self.hub_of[call] {
                    Some(hub) => self.add(Guard::Always, self.hub_exit(hub)),
                    None => self.add_returns(call),
                }
                self.add(bypass(self.memory, call), before);
            }
            Event::Sync | Event::Reenter(_) => {
                self.add_resets(event);
                self.add(Guard::Always, before);
            }
        }
    }

    /// What the callees of a call leave behind.
    fn add_returns(&mut self, call: CallId) {
        let site = &self.memory.calls.calls[call];
        self.add_resets(Event::Call(call));
        for &callee in &site.callees.functions {
            let guard = if self.is_conditional(site) { Guard::Returns(call, callee) } else { Guard::Enters(callee) };
            self.add(guard, after(self.skeleton.exits[callee]));
        }
    }

    fn add_callers(&mut self, function: FuncId) {
        let calls = &self.memory.calls;
        self.add_resets(Event::Entry(function));
        if self.memory.program.main == Some(function) {
            self.add(Guard::Always, DefId::INITIAL.as_u32());
        }
        for &call in &calls.callers[function] {
            match self.hub_of[call] {
                Some(hub) if self.hubs[hub as usize][0] == call => self.add(Guard::Always, self.hub_entry(hub)),
                Some(_) => {}
                None if self.is_conditional(&calls.calls[call]) => {
                    self.add(Guard::Calls(call, function), self.before(call));
                }
                None => self.add(Guard::Always, self.before(call)),
            }
        }
    }
}
