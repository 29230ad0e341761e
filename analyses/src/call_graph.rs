//! Who calls whom, according to a points-to analysis. Calls that go through outside code are not edges.

use crate::graph::Adjacency;
use crate::ir::{Callee, FuncId, Op, Point, Program};
use crate::query::{Callees, PointsTo};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId(u32);
entity_impl!(CallId);

pub struct CallSite {
    pub at: Point,
    pub callees: Callees,
    pub is_indirect: bool,
}

pub struct CallGraph {
    /// In the order of their points.
    pub calls: PrimaryMap<CallId, CallSite>,
    /// The calls that may run a function.
    pub callers: SecondaryMap<FuncId, Vec<CallId>>,
    callees: Adjacency,
    calling: Adjacency,
    recursive: FixedBitSet,
}

impl CallGraph {
    pub fn new(program: &Program, analysis: &mut (impl PointsTo + ?Sized)) -> Self {
        let mut calls = PrimaryMap::new();
        let mut callers = SecondaryMap::<_, Vec<_>>::new();
        let mut edges = Vec::new();
        for (at, statement) in program.statements() {
            if let Op::Call(call) = &statement.op {
                let callees = Callees::of(program, analysis, call);
                for &callee in &callees.functions {
                    callers[callee].push(calls.next_key());
                    edges.push((at.function.as_u32(), callee.as_u32()));
                }
                calls.push(CallSite { at, callees, is_indirect: matches!(call.callee, Callee::Indirect(_)) });
            }
        }
        edges.sort_unstable();
        edges.dedup();
        let count = program.functions.len();
        let callees = Adjacency::from_edges(count, &edges);
        let calling = Adjacency::from_edges(count, &edges.iter().map(|&(from, to)| (to, from)).collect::<Vec<_>>());
        let mut recursive = FixedBitSet::with_capacity(count);
        callees.components(|members| {
            if callees.is_cycle(members) {
                recursive.extend(members.iter().map(|&member| member as usize));
            }
        });
        CallGraph { calls, callers, callees, calling, recursive }
    }

    /// The call that the statement at `at` makes.
    pub fn call_at(&self, at: Point) -> Option<CallId> {
        self.calls.values().as_slice().binary_search_by_key(&at, |call| call.at).ok().map(CallId::new)
    }

    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.recursive.contains(function.index())
    }

    pub fn callees_of(&self, function: FuncId) -> impl Iterator<Item = FuncId> {
        self.callees.of(function.as_u32()).iter().map(|&callee| FuncId::from_u32(callee))
    }

    /// The groups of mutually recursive functions, callees first.
    pub fn bottom_up(&self) -> Vec<Vec<FuncId>> {
        let mut groups = Vec::new();
        self.callees.components(|members| groups.push(members.iter().map(|&it| FuncId::from_u32(it)).collect()));
        groups
    }

    /// `roots`, and every function that they may come to call.
    pub fn below(&self, roots: impl IntoIterator<Item = FuncId>) -> FixedBitSet {
        let mut reached = FixedBitSet::with_capacity(self.callees.node_count());
        spread(&self.callees, &mut reached, roots, None);
        reached
    }

    /// Adds to `reached` the `roots`, and every function that may come to call them, except through `barrier`.
    /// The callers of what it holds already must be in it.
    pub fn add_above(
        &self,
        reached: &mut FixedBitSet,
        roots: impl IntoIterator<Item = FuncId>,
        barrier: Option<FuncId>,
    ) {
        reached.grow(self.calling.node_count());
        spread(&self.calling, reached, roots, barrier);
    }
}

fn spread(
    graph: &Adjacency,
    reached: &mut FixedBitSet,
    roots: impl IntoIterator<Item = FuncId>,
    barrier: Option<FuncId>,
) {
    let mut pending: Vec<u32> = roots.into_iter().map(FuncId::as_u32).collect();
    while let Some(node) = pending.pop() {
        if !reached.put(node as usize) && Some(FuncId::from_u32(node)) != barrier {
            pending.extend(graph.of(node).iter().filter(|&&next| !reached.contains(next as usize)));
        }
    }
}
