//! The value flow of all regions at once: one graph, in which each edge says for which regions it is there.
//!
//! A node is a union of its inputs. Invariant: with the guards decided for one region, the same stores, initial values
//! and resets reach each load, under the same conditions, as in that region's [`super::Definitions`].

use super::skeleton::{Event, Place, Skeleton};
use super::{DefId, LoadId, MemorySsa, StoreId};
use crate::call_graph::CallId;
use crate::ir::FuncId;
use cranelift_entity::{EntityRef, PrimaryMap};

/// The first three are the constants of [`DefId`], and have no inputs.
pub(crate) type Node = u32;

const CONSTANTS: Node = 3;

/// When an edge is there. A region *enters* a function that may store to it, itself or by calls, and is not its frame.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Guard {
    Always,
    /// The store is one of the region's. The edge stands for the value stored, and comes from the empty node.
    Writes(StoreId),
    /// The store does not replace the cell.
    Survives(StoreId),
    /// Solving finds this edge of an indirect call.
    Calls(CallId, FuncId),
    /// It does, and the region enters the callee.
    Returns(CallId, FuncId),
    Enters(FuncId),
    /// There is a callee that the region does not enter.
    Skips(CallId),
    /// The same for a call's only callee, which saves looking the call up.
    Bypasses(FuncId),
    /// The function is not the region's frame.
    Outlives(FuncId),
    Shared,
    Open,
    /// The region is shared, or open, and does not enter the function.
    SharedPast(FuncId),
    OpenPast(FuncId),
    /// The region is shared, or the function may store to it.
    Changes(FuncId),
    /// Neither is so.
    Inert(FuncId),
}

pub(crate) struct GuardedGraph {
    /// The inputs of node `i` are `edges[bounds[i]..bounds[i + 1]]`. Those from the reset come first.
    pub bounds: Vec<u32>,
    pub edges: Vec<(Guard, Node)>,
}

impl GuardedGraph {
    /// The constants alone.
    pub fn new() -> Self {
        GuardedGraph { bounds: vec![0; CONSTANTS as usize + 1], edges: Vec::new() }
    }

    /// The graph of the whole program, and the node that each load reads.
    pub fn of(memory: &MemorySsa) -> (Self, PrimaryMap<LoadId, Node>) {
        let (skeleton, mut graph) = (Skeleton::new(memory), Self::new());
        let mut function = FuncId::new(0);
        for (place, &event) in (0..).zip(&skeleton.events) {
            if let Event::Entry(entered) = event {
                function = entered;
            }
            graph.add_place(memory, &skeleton, function, place);
            graph.end_node();
        }
        for function in memory.program.functions.keys() {
            graph.add_callers(memory, &skeleton, function);
            graph.end_node();
        }
        (graph, skeleton.loads.values().map(|&place| after(place)).collect())
    }

    pub fn node_count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn inputs(&self, node: Node) -> &[(Guard, Node)] {
        &self.edges[self.bounds[node as usize] as usize..self.bounds[node as usize + 1] as usize]
    }

    /// Makes a node of the edges that were pushed since the last one.
    pub fn end_node(&mut self) -> Node {
        self.bounds.push(self.edges.len() as u32);
        self.node_count() as Node - 1
    }

    fn add_reset(&mut self, guard: Guard) {
        self.edges.push((guard, DefId::RESET.as_u32()));
    }

    fn add_place(&mut self, memory: &MemorySsa, skeleton: &Skeleton, function: FuncId, place: Place) {
        let before = after(place) - 1;
        match skeleton.events[place as usize] {
            Event::Entry(_) => {
                let callers = after(skeleton.events.len() as Place) + function.as_u32();
                self.edges.push((Guard::Outlives(function), callers));
            }
            Event::Block => match skeleton.predecessors.of(place) {
                // What a function cannot change has one value in all of it, even where control never arrives.
                [] => self.edges.push((Guard::Inert(function), after(skeleton.entries[function]))),
                ends => self.edges.extend(ends.iter().map(|&end| (Guard::Always, after(end)))),
            },
            Event::Store(store) => {
                if skeleton.resetting_stores.contains(store.index()) {
                    self.add_reset(Guard::Open);
                }
                self.edges.extend([(Guard::Writes(store), DefId::EMPTY.as_u32()), (Guard::Survives(store), before)]);
            }
            Event::Call(call) => self.add_return(memory, skeleton, call, before),
            event @ (Event::Sync | Event::Reenter(_)) => {
                self.add_reset(if matches!(event, Event::Sync) { Guard::Shared } else { Guard::Changes(function) });
                self.edges.push((Guard::Always, before));
            }
        }
    }

    fn add_return(&mut self, memory: &MemorySsa, skeleton: &Skeleton, call: CallId, before: Node) {
        let site = &memory.calls.calls[call];
        let callees = &site.callees.functions;
        if site.callees.outside {
            self.add_reset(Guard::Shared);
        } else {
            for &callee in callees.iter().filter(|it| skeleton.opening.contains(it.index())) {
                let syncs = skeleton.syncing.contains(callee.index());
                self.add_reset(if syncs { Guard::SharedPast(callee) } else { Guard::OpenPast(callee) });
            }
        }
        let skips = match **callees {
            _ if site.callees.outside || callees.is_empty() => Guard::Always,
            [only] => Guard::Bypasses(only),
            _ => Guard::Skips(call),
        };
        self.edges.push((skips, before));
        for &callee in callees {
            let guard = if site.is_indirect { Guard::Returns(call, callee) } else { Guard::Enters(callee) };
            self.edges.push((guard, after(skeleton.exits[callee])));
        }
    }

    fn add_callers(&mut self, memory: &MemorySsa, skeleton: &Skeleton, function: FuncId) {
        let is_main = memory.program.main == Some(function);
        if is_main || memory.sharing.is_entry(function) {
            self.add_reset(Guard::Shared);
        }
        self.edges.extend(is_main.then_some((Guard::Always, DefId::INITIAL.as_u32())));
        for &call in &memory.calls.callers[function] {
            let guard = if memory.calls.calls[call].is_indirect { Guard::Calls(call, function) } else { Guard::Always };
            self.edges.push((guard, after(skeleton.calls[call]) - 1));
        }
    }
}

/// The node of what holds just after a place.
fn after(place: Place) -> Node {
    CONSTANTS + place
}
