//! The joint fixed point: runs stale contexts, callees before the rest of their callers, and keeps to the budget.
//!
//! Invariant: when [`Solver::solve`] succeeds, every equation holds in every context that the roots lead to.

use super::Settings;
use super::body::{Bodies, Compiler, NodeId};
use super::cells::Cells;
use super::contexts::{ContextId, Contexts, Demand, Inputs, Key, Mode, News};
use super::horizons::Horizons;
use super::maps::{Maps, Value};
use super::memory::Memory;
use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::call_graph::CallGraph;
use crate::ir::{FuncId, Program};
use crate::sharing::Sharing;
use bumpalo::Bump;
use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::{SmallVec, smallvec};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

/// A look-up in one of this analysis's tables costs about as much as this many steps of the budget.
const STEPS_PER_LOOKUP: u64 = 16;
/// The budget is spent in this many shares.
const SHARES: u64 = 32;
/// After this many, and after each further one, the functions whose contexts cost most are merged.
const SHARES_BEFORE_MERGING: u64 = 8;
/// After this many, all are.
const SHARES_BEFORE_MERGING_ALL: u64 = 20;

/// Why a node must be done again, and the callees to solve first.
pub(super) enum Pause {
    ForLiveness(SmallVec<[ContextId; 2]>),
    ForValues(SmallVec<[ContextId; 2]>),
}

pub(super) struct Solver<'a> {
    pub program: Rc<Program>,
    /// Andersen's result, if it may be smaller than the statements give. Each register is then cut down to it.
    pub bounds: Option<Rc<Andersen>>,
    pub cells: Rc<Cells>,
    pub bodies: Rc<Bodies>,
    pub maps: Maps,
    pub memory: Memory,
    pub horizons: Horizons,
    pub contexts: Contexts<'a>,
    pub has_liveness: bool,
    pub modes: SecondaryMap<FuncId, Mode>,
    /// The contexts in which outside code calls in, `main`'s first.
    pub roots: Vec<ContextId>,
    /// The functions whose contexts were merged, the costliest first, and the limit that was near.
    pub merged: Vec<FuncId>,
    pub cause: Option<Exhausted>,
    pub steps: u64,
    pub liveness_steps: u64,
    budget: Budget,
    /// The shares of the steps and of the memory that had been spent when functions were last merged.
    shares: [u64; 2],
    /// The steps spent in each function since then.
    costs: SecondaryMap<FuncId, u64>,
    queue: BinaryHeap<Reverse<(usize, ContextId)>>,
    /// Each is held. One that is not running has yet to start.
    stack: Vec<(ContextId, bool)>,
    /// Contexts that were given nothing. They are kept for new calls to start from.
    seeds: Vec<ContextId>,
    pub rounds: u32,
}

impl<'a> Solver<'a> {
    pub fn new(
        program: &Rc<Program>,
        andersen: &Rc<Andersen>,
        settings: &Settings,
        arena: &'a Bump,
    ) -> Result<Self, Exhausted> {
        let calls = Rc::new(CallGraph::of_solution(program, &andersen.solution));
        let sharing = Sharing::new(program, andersen, &calls);
        let (cells, mut maps) = Cells::new(program, andersen, &sharing);
        let cells = Rc::new(cells);
        let (mut memory, mut horizons) =
            (Memory::new(program, andersen, &cells, &mut maps), Horizons::new(program, &calls));
        let mut compiler = Compiler {
            program,
            coarse: &andersen.solution,
            calls: &calls,
            cells: &cells,
            maps: &mut maps,
            memory: &mut memory,
            horizons: &mut horizons,
            store_horizons: Default::default(),
            reaches: Default::default(),
        };
        for (at, statement) in program.statements() {
            compiler.note(at, &statement.op);
            settings.budget.check(STEPS_PER_LOOKUP * compiler.horizons.steps, compiler.horizons.bytes)?;
        }
        let bodies = compiler.compile(settings.uses).into();
        let mut solver = Solver {
            program: program.clone(),
            bounds: program.has_narrowed_variables().then(|| andersen.clone()),
            cells,
            bodies,
            maps,
            memory,
            horizons,
            contexts: Contexts::new(arena),
            has_liveness: settings.liveness,
            modes: SecondaryMap::new(),
            roots: Vec::new(),
            merged: Vec::new(),
            cause: None,
            steps: 0,
            liveness_steps: 0,
            budget: settings.budget,
            shares: [SHARES_BEFORE_MERGING - 1; 2],
            costs: SecondaryMap::new(),
            queue: BinaryHeap::new(),
            stack: Vec::new(),
            seeds: Vec::new(),
            rounds: 0,
        };
        let entries = program.functions.keys().filter(|&it| sharing.is_entry(it) && Some(it) != program.main);
        program.main.into_iter().chain(entries).for_each(|function| solver.add_root(function));
        Ok(solver)
    }

    fn add_root(&mut self, function: FuncId) {
        let args = smallvec![Value::unknown(); self.bodies.functions[function].input_count as usize];
        let cells = self.maps.remove(self.cells.boundary, self.cells.frames[function]);
        let inputs = Inputs { is_reached: true, cells, args };
        let demand = Demand { results: true, ..self.least_demand(function) };
        let id = self.context_for(Key { function, mode: Mode::Exact, demand, inputs: inputs.clone() });
        self.contexts.hold(id);
        self.feed(id, demand, &inputs);
        self.roots.push(id);
    }

    pub fn solve(&mut self) -> Result<(), Exhausted> {
        loop {
            self.drain_queue()?;
            if !self.memory.news.is_clear() {
                self.spread_summary_news();
            } else if self.relink_round()? {
                self.contexts.collect_garbage(self.roots.iter().chain(&self.seeds).copied());
            } else {
                return Ok(());
            }
        }
    }

    fn drain_queue(&mut self) -> Result<(), Exhausted> {
        while let Some(Reverse((_, id))) = self.queue.pop() {
            if self.contexts.get(id).is_some() {
                self.contexts[id].is_queued = false;
                self.settle(id)?;
            }
        }
        Ok(())
    }

    /// Walks down from the roots, and moves each outgrown call on. Returns whether there was one.
    ///
    /// A call keeps its old context as long as anything else can be solved: that has most of the callee's effect
    /// already, and each step of a growing input would cost a copy of every context below the call.
    fn relink_round(&mut self) -> Result<bool, Exhausted> {
        self.rounds += 1;
        let mut has_changed = false;
        // Each is held, and has the number of its next call.
        let mut path: Vec<_> = self.roots.iter().rev().map(|&root| (root, 0)).collect();
        path.iter().for_each(|&(root, _)| self.contexts.hold(root));
        while let Some((id, call)) = path.pop() {
            self.steps += 1;
            if call == 0 && std::mem::replace(&mut self.contexts[id].round, self.rounds) == self.rounds {
                self.contexts.release(id);
                continue;
            }
            self.settle(id)?;
            if call == self.contexts[id].links.len() {
                self.contexts.release(id);
                continue;
            }
            if self.contexts[id].outgrown.contains(call) {
                has_changed = true;
                self.relink_call(id, call as u32);
            }
            path.push((id, call + 1));
            for place in 0..self.contexts[id].links[call].len() {
                let callee = self.contexts[id].links[call][place].context;
                if self.contexts[callee].round != self.rounds {
                    self.contexts.hold(callee);
                    path.push((callee, 0));
                }
            }
        }
        Ok(has_changed)
    }

    pub fn keep_as_seed(&mut self, id: ContextId) {
        self.contexts.hold(id);
        self.seeds.push(id);
    }

    /// Makes sure that the context will run if it must.
    pub fn wake(&mut self, id: ContextId) {
        let context = &mut self.contexts[id];
        if !context.is_queued && !context.is_running && context.has_work() {
            context.is_queued = true;
            self.queue.push(Reverse((self.horizons.rank(context.key.function), id)));
        }
    }

    fn push(&mut self, id: ContextId) {
        self.contexts.hold(id);
        self.stack.push((id, false));
    }

    /// Solves a context as it is linked now, with the stale contexts that it calls.
    fn settle(&mut self, id: ContextId) -> Result<(), Exhausted> {
        if self.contexts[id].has_work() {
            self.push(id);
        }
        while let Some((id, has_started)) = self.stack.last_mut() {
            let id = *id;
            let is_first = !std::mem::replace(has_started, true);
            // It was asked for twice, and is being solved further down.
            let is_repeat = is_first && std::mem::replace(&mut self.contexts[id].is_running, true);
            if !is_repeat {
                if let Some(callees) = self.run(id)? {
                    callees.into_iter().rev().for_each(|callee| self.push(callee));
                    continue;
                }
                self.contexts[id].is_running = false;
                let news = std::mem::take(&mut self.contexts[id].news);
                if news != News::None {
                    for (caller, call) in self.contexts.callers(id).to_vec() {
                        self.redo_call(caller, call, news);
                    }
                }
                self.wake(id);
            }
            self.stack.pop();
            self.contexts.release(id);
        }
        Ok(())
    }

    /// Solves a context until it is done, or needs other contexts first.
    fn run(&mut self, id: ContextId) -> Result<Option<SmallVec<[ContextId; 2]>>, Exhausted> {
        let (bodies, function) = (self.bodies.clone(), self.contexts[id].key.function);
        let body = &bodies.functions[function];
        loop {
            let (before, context) = (self.spent(), &mut self.contexts[id]);
            let (node, is_backward) = match (context.backward.maximum(), context.forward.minimum()) {
                (Some(node), _) => (node, true),
                (None, Some(node)) => (node, false),
                (None, None) => return Ok(None),
            };
            self.steps += 2 + body.steps(node as NodeId).len() as u64 / 2 + body.nodes.len() as u64 / 2048;
            let outcome = if is_backward {
                context.backward.remove(node);
                self.solve_liveness(id, body, node as NodeId)
            } else {
                context.forward.remove(node);
                self.solve_values(id, body, node as NodeId)
            };
            let callees = outcome.err().map(|pause| {
                let context = &mut self.contexts[id];
                let (stale, callees) = match pause {
                    Pause::ForLiveness(callees) => (&mut context.backward, callees),
                    Pause::ForValues(callees) => (&mut context.forward, callees),
                };
                stale.insert(node);
                callees
            });
            let cost = self.spent() - before;
            self.costs[function] += cost;
            self.liveness_steps += if is_backward { cost } else { 0 };
            self.keep_to_budget()?;
            if callees.is_some() {
                return Ok(callees);
            }
        }
    }

    /// Summary nodes change often, so their loads and stores hear of it only when all else is solved.
    fn spread_summary_news(&mut self) {
        let news = std::mem::take(&mut self.memory.news);
        for id in self.contexts.ids() {
            let context = &mut self.contexts[id];
            let accesses = &self.bodies.functions[context.key.function].summary_accesses;
            self.steps += 1 + accesses.len() as u64;
            for &(node, shape, address) in accesses {
                let port = self.memory.known_port(shape, context.value(address).set());
                if let Some(port) = port.filter(|port| news.contains(port.index())) {
                    context.revisit(node);
                    if self.has_liveness && self.memory.ports[port].is_read {
                        context.backward.insert(node as usize);
                    }
                }
            }
            self.wake(id);
        }
    }

    pub fn spent(&self) -> u64 {
        let lookups = self.steps + self.maps.steps() + self.memory.steps + self.horizons.steps + self.contexts.steps;
        STEPS_PER_LOOKUP * lookups + self.maps.sets.steps()
    }

    fn keep_to_budget(&mut self) -> Result<(), Exhausted> {
        let bytes = self.maps.bytes() + self.memory.bytes() + self.horizons.bytes + self.contexts.bytes;
        self.budget.check(self.spent(), bytes)?;
        let limits =
            [(self.spent(), self.budget.steps, Exhausted::Steps), (bytes as u64, self.budget.bytes, Exhausted::Memory)];
        for (i, (spent, limit, cause)) in limits.into_iter().enumerate() {
            if spent / (self.shares[i] + 1) > limit / SHARES {
                self.shares[i] += 1;
                self.merge_costliest(cause, self.shares[i] >= SHARES_BEFORE_MERGING_ALL);
            }
        }
        Ok(())
    }

    /// Gives one context to each of the fewest functions that make up half of the recent cost of having several.
    fn merge_costliest(&mut self, cause: Exhausted, merges_all: bool) {
        let (costs, mut counts) = (std::mem::take(&mut self.costs), SecondaryMap::<_, u32>::new());
        let keys = self.contexts.ids().into_iter().map(|id| &self.contexts[id].key);
        keys.filter(|key| !key.inputs.is_empty()).for_each(|key| counts[key.function] += 1);
        let surplus = |it: FuncId| costs[it] - costs[it] / u64::from(counts[it].max(1));
        let is_candidate = |&it: &FuncId| self.modes[it] != Mode::Merged && (merges_all || surplus(it) > 0);
        let mut candidates: Vec<_> = self.program.functions.keys().filter(is_candidate).collect();
        candidates.sort_by_key(|&it| Reverse(surplus(it)));
        let (total, mut saved) = (candidates.iter().map(|&it| surplus(it)).sum::<u64>(), 0);
        for function in candidates {
            if merges_all || 2 * saved < total {
                saved += surplus(function);
                self.modes[function] = Mode::Merged;
                self.merged.push(function);
                self.cause.get_or_insert(cause);
            }
        }
        for id in self.contexts.ids() {
            let key = &self.contexts[id].key;
            if self.modes[key.function] == Mode::Merged && key.mode != Mode::Merged {
                for (caller, call) in self.contexts.callers(id).to_vec() {
                    self.redo_call(caller, call, News::Liveness);
                }
            }
        }
    }
}
