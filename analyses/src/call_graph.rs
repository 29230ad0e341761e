//! Who calls whom, according to a points-to analysis. Calls that go through outside code are not edges.

use crate::ir::{Call, Callee, FuncId, FunctionGraph, Op, Point, Program};
use crate::query::{Callees, PointsTo, Solution};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

/// An index into [`CallGraph::calls`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId(u32);
entity_impl!(CallId);

/// A call statement, with what it may run.
pub struct CallSite {
    /// Where it stands.
    pub at: Point,
    /// What it may run.
    pub callees: Callees,
    /// Whether it calls through a pointer.
    pub is_indirect: bool,
}

/// Every call of a program, resolved by one analysis.
pub struct CallGraph {
    /// In the order of their points.
    pub calls: PrimaryMap<CallId, CallSite>,
    /// The calls that may run a function.
    pub callers: SecondaryMap<FuncId, Vec<CallId>>,
    functions: FunctionGraph,
    /// The groups of mutually recursive functions, callees first.
    components: Vec<Vec<FuncId>>,
    recursive: FixedBitSet,
}

impl CallGraph {
    /// Asks the analysis about each indirect call.
    pub fn new(program: &Program, analysis: &mut (impl PointsTo + ?Sized)) -> Self {
        Self::with_callees(program, |call| Callees::of(program, analysis, call))
    }

    /// Without the edges to escaped functions that the assumption `calls` spells out.
    pub(crate) fn of_named_callees(program: &Program, analysis: &mut dyn PointsTo) -> Self {
        Self::with_callees(program, |call| Callees::named_by(program, analysis, call))
    }

    /// The same for a finished solution, which need not be changed to answer.
    pub(crate) fn of_solution(program: &Program, solution: &Solution) -> Self {
        Self::with_callees(program, |call| Callees::in_solution(program, solution, call))
    }

    fn with_callees(program: &Program, mut callees_of: impl FnMut(&Call) -> Callees) -> Self {
        let mut calls = PrimaryMap::new();
        let mut callers = SecondaryMap::<_, Vec<_>>::new();
        let mut edges = Vec::new();
        for (at, statement) in program.statements() {
            if let Op::Call(call) = &statement.op {
                let callees = callees_of(call);
                for &callee in &callees.functions {
                    callers[callee].push(calls.next_key());
                    edges.push((at.function, callee));
                }
                calls.push(CallSite { at, callees, is_indirect: matches!(call.callee, Callee::Indirect(_)) });
            }
        }
        edges.sort_unstable();
        edges.dedup();
        let functions = FunctionGraph::new(program, edges);
        let components = functions.components();
        let mut recursive = FixedBitSet::with_capacity(program.functions.len());
        for component in components.iter().filter(|component| functions.is_cycle(component)) {
            recursive.extend(component.iter().map(|function| function.index()));
        }
        CallGraph { calls, callers, functions, components, recursive }
    }

    pub(crate) fn functions(&self) -> &FunctionGraph {
        &self.functions
    }

    /// The call that the statement at `at` makes.
    pub fn call_at(&self, at: Point) -> Option<CallId> {
        self.calls.values().as_slice().binary_search_by_key(&at, |call| call.at).ok().map(CallId::new)
    }

    /// Whether the function is on a cycle of calls.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.recursive.contains(function.index())
    }

    /// In rising order.
    pub fn callees_of(&self, function: FuncId) -> impl Iterator<Item = FuncId> {
        let callees: SmallVec<[FuncId; 16]> = self.functions.callees(function).collect();
        callees.into_iter().rev()
    }

    /// The groups of mutually recursive functions, callees first.
    pub fn bottom_up(&self) -> Vec<Vec<FuncId>> {
        self.components.clone()
    }

    /// `roots`, and every function that they may come to call.
    pub fn below(&self, roots: impl IntoIterator<Item = FuncId>) -> FixedBitSet {
        let mut reached = FixedBitSet::with_capacity(self.functions.function_count());
        let mut pending: Vec<FuncId> = roots.into_iter().collect();
        while let Some(function) = pending.pop() {
            if !reached.put(function.index()) {
                pending.extend(self.functions.callees(function).filter(|callee| !reached.contains(callee.index())));
            }
        }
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
        reached.grow(self.functions.function_count());
        let mut pending: Vec<FuncId> = roots.into_iter().collect();
        while let Some(function) = pending.pop() {
            if !reached.put(function.index()) && Some(function) != barrier {
                pending.extend(self.functions.callers(function).filter(|caller| !reached.contains(caller.index())));
            }
        }
    }
}
