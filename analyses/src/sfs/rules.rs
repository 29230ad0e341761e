//! The rules for loads, stores and indirect calls, on any division of memory into versions.
//!
//! Each version of each cell is a node of the same solver that Andersen uses; statements switch edges on as their
//! pointers gain targets. Invariant: a flow with a condition is in the solver only once the condition is known to hold.

use super::versions::{Condition, EMPTY, INITIAL, RESET, Version, Versions};
use crate::budget::{Budget, Exhausted};
use crate::call_graph::CallId;
use crate::extent_map::ExtentMap;
use crate::ir::{Callee, Extent, FuncId, ObjectId, Offsets};
use crate::memory_ssa::{CellId, LoadId, MemorySsa, Read, Reads, RegionId, Store, StoreId};
use crate::query::{Callees, Solution};
use crate::sets::{SetId, Sets};
use crate::solver::{Change, Harvest, NodeId, Solver, Variables};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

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
}

impl<'a> Rules<'a> {
    pub fn new(memory: &'a MemorySsa<'a>, sets: Sets, budget: Budget) -> Self {
        let mut solver = Solver::new(sets, budget);
        let variables = Variables::new(memory.program, &mut solver, false);
        let (versions, cells, written_cells, held_at_store, held_at_call, bound) = Default::default();
        let reads = Reads::new(memory);
        Rules { memory, reads, solver, variables, versions, cells, written_cells, held_at_store, held_at_call, bound }
    }

    /// Counts work done on the versions.
    pub fn spend(&mut self, steps: u64) -> Result<(), Exhausted> {
        self.solver.spend(steps)
    }

    /// `on_weak` is told, once, of each store that turns out to replace none of the cells that it might have.
    pub fn solve(
        mut self,
        mut on_weak: impl FnMut(&mut Self, StoreId) -> Result<(), Exhausted>,
    ) -> Result<Solution, Exhausted> {
        self.watch_statements();
        while let Some(Change { watcher, gain, set }) = self.solver.next()? {
            match watcher {
                Watcher::Load(load) => self.load(load, gain),
                Watcher::Store(store) => {
                    self.store(store, gain);
                    if !self.held_at_store[store].is_empty() {
                        self.release_survivors(store, set);
                        if self.held_at_store[store].is_empty() {
                            on_weak(&mut self, store)?;
                        }
                    }
                }
                Watcher::Call(call) => self.call(call, gain),
            }
            self.solver.spend(self.solver.sets.members(gain).len() as u64)?;
        }
        Ok(Harvest::new(self.solver).finish(self.memory.program, &self.variables))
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
                    Condition::Survives(store) => self.held_at_store[store].push((id, from, to)),
                    Condition::Calls(..) => {}
                }
            }
            self.solver.spend(flows.len() as u64)?;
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

    fn target(&self, set: SetId, i: usize) -> (ObjectId, Offsets) {
        let member = self.solver.sets.members(set)[i];
        (member.object, self.solver.sets.offsets(member.offsets))
    }

    /// Rule [LOAD]: the result holds the version that reaches the load, of each cell that its pointer gains.
    fn load(&mut self, load: LoadId, gain: SetId) {
        let MemorySsa { program, andersen, loads, regions, .. } = self.memory;
        let dst = self.variables.node(loads[load].dst);
        let mut fixed = if gain.is_unknown() { SetId::UNKNOWN } else { SetId::EMPTY };
        for i in 0..self.solver.sets.members(gain).len() {
            let (object, offsets) = self.target(gain, i);
            for read in self.reads.of(load, object, offsets) {
                match read {
                    Read::Fixed(bytes) => {
                        let contents = andersen.contents(program, &mut self.solver.sets, object, bytes);
                        fixed = self.solver.sets.union(fixed, contents);
                    }
                    Read::Cell(cell) => {
                        let region = self.region_of(cell).0;
                        let place = regions[region].loads.binary_search(&load).expect("a region lists its loads");
                        let version = self.versions[region].read[place];
                        if version != EMPTY {
                            self.solver.add_copy(self.node(cell, version), dst);
                        }
                    }
                }
            }
        }
        self.solver.insert(dst, fixed);
    }

    /// Rule [STORE]: the value is in the version that the store makes, of each cell that its pointer gains.
    fn store(&mut self, store: StoreId, gain: SetId) {
        let Store { value, size, .. } = self.memory.stores[store];
        let Some(value) = self.variables.carrier(value) else { return };
        for i in 0..self.solver.sets.members(gain).len() {
            let (object, offsets) = self.target(gain, i);
            if !self.memory.program.objects[object].admits(Extent::new(offsets, size)) {
                continue;
            }
            for cell in self.written_cells[object].overlapping(Extent::new(offsets, size)) {
                let written = &self.versions[self.region_of(cell).0].written;
                if let Ok(place) = written.binary_search_by_key(&store, |it| it.0) {
                    self.solver.add_copy(value, self.node(cell, written[place].1));
                }
            }
        }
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
    fn call(&mut self, id: CallId, gain: SetId) {
        let program = self.memory.program;
        let call = program.call_at(self.memory.calls.calls[id].at);
        let callees = Callees::through(program, &self.solver.sets, gain);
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
