//! Finds loads of pointers that were never set (SUPA, section 5.2).
//!
//! Fresh memory is given a marker, and each load that Andersen lets the marker reach is a query. SUPA may prove that the
//! marker does not get there. Where it cannot, that is mostly because a store is a weak update, so a load is *suspect* only
//! if there is also a path on which no store can have set the pointer. [`paths`] then looks at the branches.

mod marking;
pub mod paths;

use crate::andersen::{Andersen, is_open};
use crate::budget::{Budget, Exhausted};
use crate::call_graph::CallGraph;
use crate::graph::Adjacency;
use crate::ir::{BlockId, Callee, FuncId, ObjectId, ObjectKind, Op, Program, Site, Var};
use crate::memory_ssa::{CellId, MemorySsa};
use crate::sfs;
use crate::supa::{Edge, Engine, Settings, Stage, Tracer, value_flow};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use marking::Marked;

/// What the pointer IR does not say about the instruction behind a statement or an object.
pub trait FrontEnd {
    /// Whether the source reads a pointer here, and does not just move bytes.
    fn reads_pointer(&self, load: Site) -> bool;
    /// Whether the object starts out with no value, and is not an array.
    fn leaves_uninitialised(&self, object: Site) -> bool;
    /// Whether the store only says that an object's life starts or ends.
    fn is_lifetime_marker(&self, store: Site) -> bool;
    fn is_result_used(&self, call: Site) -> bool;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Initialised(Stage),
    /// The marker reaches the load only by paths on which the pointer was probably set.
    Dismissed(Stage),
    Suspect(Stage, Path),
    /// Every stage ran out of budget.
    Undecided,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub object: ObjectId,
    /// Of the pointer in the object.
    pub offset: i64,
    /// In the order of execution.
    pub steps: Vec<(Site, Step)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Copy,
    Call(FuncId),
    Return(FuncId),
}

pub struct Query {
    pub load: Site,
    pub verdict: Verdict,
    result: Var,
}

pub struct Report {
    /// In the program's order.
    pub queries: Vec<Query>,
    /// Which limit on all the work together was reached.
    pub stopped: Option<Exhausted>,
}

/// A program with its marker.
pub struct Checker<'f> {
    marked: Marked,
    andersen: Andersen,
    front: &'f dyn FrontEnd,
    calls: CallGraph,
    unset: FixedBitSet,
    endless: FixedBitSet,
}

impl<'f> Checker<'f> {
    pub fn new(program: &Program, andersen: &Andersen, front: &'f dyn FrontEnd, budget: Budget) -> Self {
        let calls = CallGraph::new(program, &mut andersen.solution.clone());
        let marked = marking::mark(program, andersen, &calls, front);
        let (unset, endless) = (unset(program), endless(program, &calls));
        Checker { andersen: Andersen::solve(&marked.program, budget), marked, front, calls, unset, endless }
    }

    /// Whether `var` may be the value of a promoted local of `function` before its first store. Such a local is in no
    /// object, and is left to [`paths`].
    pub fn may_be_unset_local(&self, function: Option<FuncId>, var: Var) -> bool {
        self.unset.contains(var.index()) && function.is_none_or(|function| !self.calls.is_recursive(function))
    }

    pub fn may_return(&self, function: FuncId) -> bool {
        !self.endless.contains(function.index())
    }

    /// Asks about each load in memory that `is_wanted`.
    pub fn run(&self, settings: Settings, is_wanted: impl Fn(Site) -> bool) -> Report {
        let Marked { program, objects, .. } = &self.marked;
        let (memory, sets) = value_flow(program, &self.andersen, |object| objects.contains(object.index()));
        let mut engine = Engine::new(&memory, sets, settings);
        let is_plausible = |edge, is_first, is_solved| self.is_plausible(&memory, edge, is_first, is_solved);
        let (mut any_path, mut plausible_path) =
            (Tracer::new(objects, None), Tracer::new(objects, Some(&is_plausible)));
        let mut queries = Vec::new();
        for load in memory.loads.values() {
            let site = program.statement(load.at).site;
            if !self.front.reads_pointer(site) || !is_wanted(site) || !self.may_read_marker(load.address, load.dst) {
                continue;
            }
            let verdict = match any_path.trace(&mut engine, load.dst) {
                Some((stage, None)) => Verdict::Initialised(stage),
                reached => match plausible_path.trace(&mut engine, load.dst) {
                    Some((stage, Some(edges))) => Verdict::Suspect(stage, self.describe(&memory, &edges)),
                    Some((stage, None)) if reached.is_some() => Verdict::Dismissed(stage),
                    _ => Verdict::Undecided,
                },
            };
            queries.push(Query { load: site, verdict, result: load.dst });
        }
        Report { queries, stopped: engine.stopped }
    }

    /// For each query, whether the whole-program flow-sensitive analysis proves it initialised.
    pub fn ask_sfs(&self, queries: &[Query], budget: Budget) -> Result<Vec<bool>, Exhausted> {
        let (program, solution) = (&self.marked.program, sfs::solve(&self.marked.program, &self.andersen, budget));
        let is_clear =
            |it: &Query| solution.sets.targets(solution.of(it.result)).all(|it| Some(it.0) != program.marker);
        solution.degraded.map_or_else(|| Ok(queries.iter().map(is_clear).collect()), Err)
    }

    fn may_read_marker(&self, address: Var, result: Var) -> bool {
        let (Marked { program, objects, .. }, solution) = (&self.marked, &self.andersen.solution);
        let objects_of = |var| solution.sets.targets(solution.of(var)).map(|(object, _)| object);
        objects_of(result).any(|object| Some(object) == program.marker)
            || objects_of(address).any(|it| objects.contains(it.index()) && is_open(program, &solution.sets, it))
    }

    fn is_plausible(&self, memory: &MemorySsa, edge: Edge, is_first: bool, is_solved: bool) -> bool {
        let program = memory.program;
        let is_heap = |cell: CellId| program.objects[memory.cells[cell].object].kind == ObjectKind::Heap;
        match edge {
            // An earlier read of the pointer is the finding, and this one only follows from it.
            Edge::Loaded(load) => is_first || !self.front.reads_pointer(program.statement(memory.loads[load].at).site),
            // Which of the blocks of one allocation a store sets is not known, so it is taken to be this one.
            Edge::Survived { cell, may_write: true, .. } => !is_solved && !is_heap(cell),
            // `if (!find(key, &p)) return;` A callee that may set the pointer tells by its result whether it did.
            Edge::Crossed { crossing, cell: Some(cell) } if crossing.is_return => {
                let (cell, call) = (&memory.cells[cell], memory.calls.calls[crossing.call].at);
                self.marked.never_written.contains(&(cell.object, cell.bytes.starts.phase()))
                    || !self.front.is_result_used(program.statement(call).site)
            }
            _ => true,
        }
    }

    fn describe(&self, memory: &MemorySsa, edges: &[Edge]) -> Path {
        let site = |at| memory.program.statement(at).site;
        let (mut source, mut steps) = (None, Vec::new());
        for &edge in edges.iter().rev() {
            match edge {
                Edge::Stored(store, cell) if memory.stores[store].value == self.marked.value => source = Some(cell),
                Edge::Stored(store, _) => steps.push((site(memory.stores[store].at), Step::Copy)),
                Edge::Crossed { crossing, .. } => {
                    let step = if crossing.is_return { Step::Return } else { Step::Call };
                    steps.push((site(memory.calls.calls[crossing.call].at), step(crossing.callee)));
                }
                _ => {}
            }
        }
        let cell = &memory.cells[source.expect("a plausible path starts where the marker is stored")];
        Path { object: cell.object, offset: cell.bytes.starts.phase(), steps }
    }
}

/// The variables that [`Var::UNINIT`] reaches through phis.
fn unset(program: &Program) -> FixedBitSet {
    let mut flows = Vec::new();
    for op in program.ops() {
        if let Op::Phi { dst, incoming } = op {
            flows.extend(incoming.iter().map(|(_, source)| (source.as_u32(), dst.as_u32())));
        }
    }
    let flows = Adjacency::from_edges(program.var_count(), &flows);
    let (mut reached, mut pending) = (FixedBitSet::with_capacity(program.var_count()), vec![Var::UNINIT.as_u32()]);
    while let Some(var) = pending.pop() {
        if !reached.put(var as usize) {
            pending.extend(flows.of(var));
        }
    }
    reached
}

/// The functions that never return, whether or not they are declared so.
fn endless(program: &Program, calls: &CallGraph) -> FixedBitSet {
    let mut endless = FixedBitSet::with_capacity(program.functions.len());
    for id in calls.bottom_up().into_iter().flatten() {
        let blocks = &program.functions[id].blocks;
        let stops = |op: &Op| matches!(op, Op::Call(call) if matches!(call.callee, Callee::Direct(it) if endless.contains(it.index())));
        // A call that throws goes on at a landing pad.
        let catches = program.functions[id].ops().any(|op| matches!(op, Op::Reenter));
        let (mut reached, mut pending) = (FixedBitSet::with_capacity(blocks.len()), vec![BlockId::ENTRY]);
        while let Some(block) = pending.pop() {
            if !reached.put(block.index()) && (catches || !blocks[block].statements.iter().any(|it| stops(&it.op))) {
                pending.extend(&blocks[block].successors);
            }
        }
        endless.set(id.index(), !reached.contains(BlockId::EXIT.index()));
    }
    endless
}
