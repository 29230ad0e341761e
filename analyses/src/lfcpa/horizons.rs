//! The flow of control that summary nodes follow (Section 5): which stores may run before which loads.
//!
//! Nothing kills a summary node, so its value at a point is all that the stores before that point wrote. The *horizon*
//! of a point is the code that may run after it, along paths that return to the callers of its function and then match
//! calls with returns. Invariant: it covers `longjmp` and unwinding too, but not outside code, which only objects that
//! need no summary node can tell apart.

use crate::call_graph::CallGraph;
use crate::ir::{BlockId, FuncId, Op, Point, Program};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct HorizonId(u32);
entity_impl!(HorizonId);

/// The horizons that a point lies within.
pub(super) type Vantage = FixedBitSet;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Horizon {
    whole: FixedBitSet,
    /// For blocks of other functions, the first statement.
    partial: BTreeMap<(FuncId, BlockId), u32>,
}

impl Horizon {
    pub fn contains(&self, at: Point) -> bool {
        self.whole.contains(at.function.index())
            || self.partial.get(&(at.function, at.block)).is_some_and(|&first| first <= at.index)
    }
}

pub(super) struct Horizons {
    program: Rc<Program>,
    calls: Rc<CallGraph>,
    /// Callers have higher ranks than their callees, outside recursion.
    ranks: SecondaryMap<FuncId, usize>,
    /// The blocks from which control may get back to a caller, by returning or by a jump.
    leaving: PrimaryMap<FuncId, FixedBitSet>,
    reentries: SecondaryMap<FuncId, Vec<Point>>,
    /// What may run once a function has been left, and its number if a store has it as its horizon.
    after: FxHashMap<FuncId, (Rc<Horizon>, Option<HorizonId>)>,
    of_stores: Vec<Rc<Horizon>>,
    ids: FxHashMap<Rc<Horizon>, HorizonId>,
    pub steps: u64,
    pub bytes: usize,
}

impl Horizons {
    pub fn new(program: &Rc<Program>, calls: &Rc<CallGraph>) -> Self {
        let mut ranks = SecondaryMap::new();
        for (rank, function) in calls.functions().postorder().into_iter().enumerate() {
            ranks[function] = rank;
        }
        let mut reentries = SecondaryMap::<_, Vec<_>>::new();
        let statements = program.statements();
        statements.filter(|it| matches!(it.1.op, Op::Reenter)).for_each(|(at, _)| reentries[at.function].push(at));
        let may_jump = calls.below(program.functions.keys().filter(|&function| !reentries[function].is_empty()));
        let leaving = program.functions.iter().map(|(id, function)| {
            let (mut blocks, predecessors) =
                (FixedBitSet::with_capacity(function.blocks.len()), function.predecessors());
            blocks.set_range(.., may_jump.contains(id.index()));
            let mut pending = vec![BlockId::EXIT];
            while let Some(block) = pending.pop() {
                if !blocks.put(block.index()) {
                    pending.extend(&predecessors[block]);
                }
            }
            blocks
        });
        Horizons {
            program: program.clone(),
            calls: calls.clone(),
            ranks,
            leaving: leaving.collect(),
            reentries,
            after: FxHashMap::default(),
            of_stores: Vec::new(),
            ids: FxHashMap::default(),
            steps: 0,
            bytes: 0,
        }
    }

    pub fn rank(&self, function: FuncId) -> usize {
        self.ranks[function]
    }

    /// The number of the horizon of the store at `at`. Vantages know only of the stores named before them.
    pub fn of_store(&mut self, at: Point) -> HorizonId {
        let horizon = self.from(Point { index: at.index + 1, ..at });
        let after = self.after.get_mut(&at.function).filter(|after| Rc::ptr_eq(&after.0, &horizon));
        if let Some((_, Some(known))) = after {
            return *known;
        }
        let id = *self.ids.entry(horizon).or_insert_with_key(|horizon| {
            self.bytes += horizon.whole.len() / 8 + 24 * horizon.partial.len();
            self.of_stores.push(horizon.clone());
            HorizonId::new(self.of_stores.len() - 1)
        });
        after.into_iter().for_each(|after| after.1 = Some(id));
        id
    }

    pub fn vantage(&mut self, at: Point) -> Vantage {
        self.steps += self.of_stores.len() as u64 / 4;
        let mut vantage = FixedBitSet::with_capacity(self.of_stores.len());
        vantage.extend((0..self.of_stores.len()).filter(|&i| self.of_stores[i].contains(at)));
        vantage
    }

    /// The statement at `at`, and all that may run after it.
    pub fn from(&mut self, at: Point) -> Rc<Horizon> {
        let mut horizon = self.nothing();
        if self.leaving[at.function].contains(at.block.index()) {
            let after = self.after(at.function);
            if after.whole.contains(at.function.index()) {
                return after;
            }
            horizon = (*after).clone();
            self.steps += horizon.partial.len() as u64;
        }
        let starts = self.reentries[at.function].iter().copied().chain([at]).collect();
        self.extend(&mut horizon, starts);
        horizon.into()
    }

    fn nothing(&self) -> Horizon {
        Horizon { whole: FixedBitSet::with_capacity(self.program.functions.len()), partial: BTreeMap::new() }
    }

    fn after(&mut self, function: FuncId) -> Rc<Horizon> {
        if let Some(known) = self.after.get(&function) {
            return known.0.clone();
        }
        let mut left = FixedBitSet::with_capacity(self.program.functions.len());
        left.insert(function.index());
        let (mut pending, mut starts) = (vec![function], Vec::new());
        while let Some(callee) = pending.pop() {
            for at in self.calls.callers[callee].iter().map(|&call| self.calls.calls[call].at) {
                starts.push(Point { index: at.index + 1, ..at });
                if self.leaving[at.function].contains(at.block.index()) && !left.put(at.function.index()) {
                    pending.push(at.function);
                    starts.extend(&self.reentries[at.function]);
                }
            }
        }
        // The outermost callers go first, since what they call again needs no search.
        starts.sort_by_key(|at| self.ranks[at.function]);
        let mut horizon = self.nothing();
        self.extend(&mut horizon, starts);
        self.bytes += horizon.whole.len() / 8 + 24 * horizon.partial.len();
        self.after.entry(function).or_insert((horizon.into(), None)).0.clone()
    }

    /// Adds what may run from the points of `pending`, the last one first, until their functions are left.
    fn extend(&mut self, horizon: &mut Horizon, mut pending: Vec<Point>) {
        let mut called = Vec::new();
        self.steps += pending.len() as u64 / 4;
        while let Some(at) = pending.pop() {
            if horizon.contains(at) {
                continue;
            }
            horizon.partial.insert((at.function, at.block), at.index);
            let block = &self.program.functions[at.function].blocks[at.block];
            self.steps += 4 + block.statements.len() as u64 / 4;
            for (index, statement) in (0..).zip(&block.statements).skip(at.index as usize) {
                let call = matches!(statement.op, Op::Call(_)).then(|| self.calls.call_at(Point { index, ..at }));
                called.extend(call.flatten().iter().flat_map(|&call| &self.calls.calls[call].callees.functions));
            }
            while let Some(function) = called.pop() {
                if !horizon.whole.put(FuncId::index(function)) {
                    self.steps += 1;
                    called.extend(self.calls.callees_of(function).filter(|it| !horizon.whole.contains(it.index())));
                }
            }
            pending.extend(block.successors.iter().map(|&block| Point { block, index: 0, ..at }));
        }
        horizon.partial.retain(|(function, _), _| !horizon.whole.contains(function.index()));
    }
}
