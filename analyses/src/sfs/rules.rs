//! The rules for loads, stores and indirect calls, on any division of memory into versions.
//!
//! Each version of each cell is a node of the same solver that Andersen uses; statements switch edges on as their
//! pointers gain targets. Invariant: a flow with a condition is in the solver only once the condition is known to hold.

use super::twins::Twins;
use super::versions::{Condition, EMPTY, INITIAL, RESET, Version, Versions};
use crate::budget::{Budget, Exhausted};
use crate::call_graph::CallId;
use crate::extent_map::ExtentMap;
use crate::ir::{Callee, Extent, FuncId, ObjectId, Var};
use crate::memory_ssa::{CellId, LoadId, MemorySsa, Reads, RegionId, Store, StoreId};
use crate::query::{Callees, Solution};
use crate::sets::{SetId, Sets};
use crate::solver::{Change, Harvest, NodeId, Solver, Variables};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Watcher {
    Load(LoadId),
    Store(StoreId),
    Call(CallId),
}

/// A flow from one version to another, in a cell or in every cell of a region.
type Held<Where> = (Where, Version, Version);

pub(crate) struct Rules<'a> {
    memory: &'a MemorySsa<'a>,
    reads: Reads<'a>,
    solver: Solver<Watcher>,
    variables: Variables,
    versions: PrimaryMap<RegionId, Versions>,
    /// Each cell's region, and the node of its first version. The others follow it.
    cells: SecondaryMap<CellId, Option<(RegionId, NodeId)>>,
    /// The cells in which a store can make a difference.
    written_cells: SecondaryMap<ObjectId, ExtentMap<CellId>>,
    /// The flows past a store that are held back while it may yet turn out to replace the cell.
    held_at_store: SecondaryMap<StoreId, Vec<Held<CellId>>>,
    /// The flows along a call edge that has not been found yet.
    held_at_call: FxHashMap<(CallId, FuncId), Vec<Held<RegionId>>>,
    bound: FxHashSet<(CallId, FuncId)>,
    /// The node that twins share for some targets: what they read there, or write there.
    readers: FxHashMap<(LoadId, SetId), NodeId>,
    writers: FxHashMap<(StoreId, SetId), NodeId>,
    /// The cells that a store of some size touches through some targets.
    touched: FxHashMap<(SetId, u64), Arc<[CellId]>>,
    /// The bytes of `held_at_store` and `touched`.
    bytes: usize,
    /// Work that the solver has not been told of yet.
    steps: u64,
    budget: Budget,
}

impl<'a> Rules<'a> {
    pub fn new(memory: &'a MemorySsa<'a>, sets: Sets, budget: Budget) -> Self {
        let mut solver = Solver::new(sets, budget);
        let narrowed = memory.program.vars().filter(|&var| memory.program.is_narrowed(var));
        let bounds: Vec<_> = narrowed.map(|var| (var, memory.andersen.solution.of(var))).collect();
        let variables = Variables::with_bounds(memory.program, &mut solver, false, &bounds);
        Rules {
            memory,
            reads: Reads::new(memory),
            solver,
            variables,
            versions: PrimaryMap::new(),
            cells: SecondaryMap::new(),
            written_cells: SecondaryMap::new(),
            held_at_store: SecondaryMap::new(),
            held_at_call: FxHashMap::default(),
            bound: FxHashSet::default(),
            readers: FxHashMap::default(),
            writers: FxHashMap::default(),
            touched: FxHashMap::default(),
            bytes: 0,
            steps: 0,
            budget,
        }
    }

    /// Counts work done on the versions, and checks the budget.
    pub fn spend(&mut self, steps: u64) -> Result<(), Exhausted> {
        self.solver.spend(steps + std::mem::take(&mut self.steps) + std::mem::take(&mut self.reads.steps))?;
        self.budget.check(0, self.bytes + self.reads.bytes)
    }

    /// `on_weak` is told, once, of each store that turns out to replace none of the cells that it might have.
    pub fn solve(
        mut self,
        twins: &Twins,
        mut on_weak: impl FnMut(&mut Self, StoreId) -> Result<(), Exhausted>,
    ) -> Result<Solution, Exhausted> {
        self.watch_statements();
        while let Some(Change { watcher, gain: delta, set }) = self.solver.next()? {
            match watcher {
                Watcher::Load(load) => self.load(load, twins.loads[load], delta),
                Watcher::Store(store) => {
                    let address = self.memory.stores[store].address;
                    let (delta, set) = (self.cut(address, delta), self.cut(address, set));
                    self.store(store, twins.stores[store], delta);
                    if set != SetId::EMPTY && !self.held_at_store[store].is_empty() {
                        self.release_survivors(store, set);
                        if self.held_at_store[store].is_empty() {
                            on_weak(&mut self, store)?;
                        }
                    }
                }
                Watcher::Call(call) => self.call(call, delta),
            }
            self.spend(1)?;
        }
        let mut solution = Harvest::new(self.solver).finish(self.memory.program, &self.variables);
        if self.memory.program.has_narrowed_variables() {
            solution.cut_to(&self.memory.andersen.solution);
        }
        Ok(solution)
    }

    /// The targets of `pointer` that Andersen has too. Where it tells contexts apart, the statements alone give more.
    fn cut(&mut self, pointer: Var, targets: SetId) -> SetId {
        if !self.memory.program.has_narrowed_variables() {
            return targets;
        }
        self.solver.sets.intersect(targets, self.memory.andersen.solution.of(pointer))
    }

    /// Regions must come in order.
    pub fn add_region(&mut self, region: RegionId, mut versions: Versions) -> Result<(), Exhausted> {
        let flows = std::mem::take(&mut versions.flows);
        for &id in &self.memory.regions[region].cells {
            let cell = &self.memory.cells[id];
            self.cells[id] = Some((region, NodeId::new(self.solver.node_count())));
            if !versions.written.is_empty() {
                self.written_cells[cell.object].insert(cell.bytes, id);
            }
            (0..versions.count).for_each(|_| _ = self.solver.add_node());
            self.solver.insert(self.node(id, INITIAL), cell.initial);
            self.solver.insert(self.node(id, RESET), cell.contents);
            for &(condition, from, to) in &flows {
                match condition {
                    Condition::Always => self.flow(id, from, to),
                    Condition::Survives(store) => {
                        self.held_at_store[store].push((id, from, to));
                        self.bytes += size_of::<Held<CellId>>();
                    }
                    Condition::Calls(..) => {}
                }
            }
            self.spend(flows.len() as u64)?;
        }
        for (condition, from, to) in flows {
            if let Condition::Calls(call, callee) = condition {
                self.held_at_call.entry((call, callee)).or_default().push((region, from, to));
            }
        }
        self.versions.push(versions);
        Ok(())
    }

    fn watch_statements(&mut self) {
        let MemorySsa { program, andersen, calls, sharing, loads, stores, .. } = self.memory;
        let mut watch = |var, watcher| self.solver.watch(self.variables.node(var), watcher);
        let carries = |var| andersen.solution.of(var) != SetId::EMPTY;
        loads.iter().filter(|(_, it)| carries(it.dst)).for_each(|(id, it)| watch(it.address, Watcher::Load(id)));
        for (id, store) in stores.iter().filter(|&(id, it)| carries(it.value) || !self.held_at_store[id].is_empty()) {
            watch(store.address, Watcher::Store(id));
        }
        for (id, site) in &calls.calls {
            if let Callee::Indirect(pointer) = program.call_at(site.at).callee {
                watch(pointer, Watcher::Call(id));
            }
        }
        for function in program.functions.keys().filter(|&it| sharing.is_entry(it)).chain(program.main) {
            for input in program.functions[function].inputs() {
                self.solver.insert(self.variables.node(input), SetId::UNKNOWN);
            }
        }
    }

    fn region_of(&self, cell: CellId) -> (RegionId, NodeId) {
        self.cells[cell].expect("every cell is in a region")
    }

    fn node(&self, cell: CellId, version: Version) -> NodeId {
        NodeId::from_u32(self.region_of(cell).1.as_u32() + version)
    }

    fn flow(&mut self, cell: CellId, from: Version, to: Version) {
        self.solver.add_new_copy(self.node(cell, from), self.node(cell, to));
    }

    /// Lets one version flow into another, in every cell of the region.
    pub fn connect(&mut self, region: RegionId, from: Version, to: Version) {
        self.memory.regions[region].cells.iter().for_each(|&cell| self.flow(cell, from, to));
    }

    /// Rule [LOAD]: the result holds the version that reaches the load, of each cell that its pointer gains.
    fn load(&mut self, load: LoadId, twin: LoadId, delta: SetId) {
        let dst = self.variables.node(self.memory.loads[load].dst);
        let delta = self.cut(self.memory.loads[load].address, delta);
        let read = self.reads.through(&mut self.solver.sets, load, delta);
        self.solver.insert(dst, read.fixed);
        let source = match *read.cells {
            [] => None,
            [cell] => self.read_by(load, cell),
            _ => Some(self.reader(load, twin, delta, &read.cells)),
        };
        if let Some(source) = source {
            self.solver.add_copy(source, dst);
        }
    }

    fn reader(&mut self, load: LoadId, twin: LoadId, targets: SetId, cells: &[CellId]) -> NodeId {
        if let Some(&reader) = self.readers.get(&(twin, targets)) {
            return reader;
        }
        let reader = self.solver.add_node();
        self.readers.insert((twin, targets), reader);
        for &cell in cells {
            if let Some(version) = self.read_by(load, cell) {
                self.solver.add_new_copy(version, reader);
            }
        }
        reader
    }

    /// The version of the cell that reaches the load, unless it is empty.
    fn read_by(&self, load: LoadId, cell: CellId) -> Option<NodeId> {
        let (region, _) = self.region_of(cell);
        let place = self.memory.regions[region].loads.binary_search(&load).expect("a region lists its loads");
        let version = self.versions[region].read[place];
        (version != EMPTY).then(|| self.node(cell, version))
    }

    /// Rule [STORE]: the value is in the version that the store makes, of each cell that its pointer gains.
    fn store(&mut self, store: StoreId, twin: StoreId, delta: SetId) {
        let Store { value, size, .. } = self.memory.stores[store];
        let Some(value) = self.variables.carrier(value) else { return };
        let cells = self.cells_touched(delta, size);
        let target = match *cells {
            [] => None,
            [cell] => self.written_by(store, cell),
            _ => Some(self.writer(store, twin, delta, &cells)),
        };
        if let Some(target) = target {
            self.solver.add_copy(value, target);
        }
    }

    fn writer(&mut self, store: StoreId, twin: StoreId, targets: SetId, cells: &[CellId]) -> NodeId {
        if let Some(&writer) = self.writers.get(&(twin, targets)) {
            return writer;
        }
        let writer = self.solver.add_node();
        self.writers.insert((twin, targets), writer);
        for &cell in cells {
            if let Some(version) = self.written_by(store, cell) {
                self.solver.add_new_copy(writer, version);
            }
        }
        writer
    }

    /// The version of the cell that the store makes, if a load can see it.
    fn written_by(&self, store: StoreId, cell: CellId) -> Option<NodeId> {
        let (region, _) = self.region_of(cell);
        let written = &self.versions[region].written;
        let place = written.binary_search_by_key(&store, |&(store, _)| store).ok()?;
        let (_, version) = written[place];
        Some(self.node(cell, version))
    }

    fn cells_touched(&mut self, targets: SetId, size: u64) -> Arc<[CellId]> {
        let cells = self.touched.entry((targets, size)).or_insert_with(|| {
            let mut cells = Vec::new();
            for (object, offsets) in self.solver.sets.targets(targets) {
                let (candidates, bytes) = (&self.written_cells[object], Extent::new(offsets, size));
                if !candidates.is_empty() && self.memory.program.objects[object].admits(bytes) {
                    cells.extend(candidates.overlapping(bytes));
                }
            }
            self.steps += self.solver.sets.members(targets).len() as u64;
            self.bytes += size_of_val(&*cells);
            cells.into()
        });
        cells.clone()
    }

    /// Rule [SU/WU]: what a cell holds before the store also holds after it, unless the pointer's sole target covers it.
    /// While the pointer has no target nothing gets past, which keeps the rule monotone.
    fn release_survivors(&mut self, store: StoreId, address: SetId) {
        let sole = self.solver.sets.sole_target(address);
        let (size, mut held) = (self.memory.stores[store].size, std::mem::take(&mut self.held_at_store[store]));
        held.retain(|&(id, from, to)| {
            let cell = &self.memory.cells[id];
            let is_killed =
                sole.is_some_and(|(object, at)| object == cell.object && Extent::new(at, size).covers(cell.bytes));
            if !is_killed {
                self.flow(id, from, to);
            }
            is_killed
        });
        self.held_at_store[store] = held;
    }

    /// Rule [CALL]: values and memory flow along each call edge that is found.
    fn call(&mut self, id: CallId, delta: SetId) {
        let program = self.memory.program;
        let call = program.call_at(self.memory.calls.calls[id].at);
        let Callee::Indirect(pointer) = call.callee else { unreachable!("only an indirect call is watched") };
        let delta = self.cut(pointer, delta);
        let callees = Callees::named(program, &self.solver.sets, pointer, delta);
        self.steps += self.solver.sets.members(delta).len() as u64;
        if callees.outside {
            call.results.iter().for_each(|&result| self.solver.insert(self.variables.node(result), SetId::UNKNOWN));
        }
        for callee in callees.functions {
            if self.bound.insert((id, callee)) {
                self.variables.bind(&mut self.solver, call, &program.functions[callee]);
                for (region, from, to) in self.held_at_call.remove(&(id, callee)).unwrap_or_default() {
                    self.connect(region, from, to);
                }
            }
        }
    }
}
