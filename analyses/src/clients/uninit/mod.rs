//! Finds loads of pointers that were never set (SUPA, section 5.2).
//!
//! Fresh memory is given a marker, and each load that Andersen lets the marker reach is a query. SUPA may prove that
//! the marker does not get there. Where it cannot, that is mostly because a store is a weak update, so a load is
//! *suspect* only if there is also a path on which no store can have set the pointer. Falcon's walks then decide
//! which paths are feasible.

mod marking;
#[doc(hidden)]
#[deprecated = "the walks of Falcon decide which paths are feasible"]
pub mod paths;
mod suspicion;

use crate::andersen::{Andersen, is_open};
use crate::budget::{Budget, Exhausted};
use crate::call_graph::CallGraph;
use crate::graph::Adjacency;
use crate::ir::{BlockId, Callee, FuncId, ObjectId, Op, Program, Site, Var};
use crate::query::Solution;
use crate::sfs;
use crate::supa::{Candidate, Engine, Settings, Stage, Tracer, value_flow};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use marking::Marked;
use suspicion::Suspicion;

/// What the pointer IR does not say about the instruction behind a statement or an object.
pub trait FrontEnd {
    /// Whether the source reads a pointer here, and does not just move bytes.
    fn reads_pointer(&self, load: Site) -> bool;
    /// Whether the object starts out with no value, and is not an array.
    fn leaves_uninitialised(&self, object: Site) -> bool;
    /// Whether the store only says that an object's life starts or ends.
    fn is_lifetime_marker(&self, store: Site) -> bool;
    /// Whether the caller is told how the call went, by its result or through an argument.
    fn has_status(&self, call: Site) -> bool;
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
    pub outermost: Stretch,
}

/// The part of a path that runs in one function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stretch {
    pub from: Site,
    pub to: Site,
    /// The function's stores and calls that may set the pointer, and that the path avoids.
    pub setters: Vec<Site>,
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
    address: Var,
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
        let andersen = Andersen::solve_keeping(&marked.program, budget, Some(marked.marker));
        Checker { andersen, marked, front, calls, unset, endless }
    }

    /// Whether `var` may be the value of a promoted local of `function` before its first store. Such a local is in no
    /// object, and is left to the walks.
    pub fn may_be_unset_local(&self, function: Option<FuncId>, var: Var) -> bool {
        self.unset.contains(var.index()) && function.is_none_or(|function| !self.calls.is_recursive(function))
    }

    pub fn may_return(&self, function: FuncId) -> bool {
        !self.endless.contains(function.index())
    }

    /// Asks about each load in memory that `is_wanted`. `progress` is told the loads done, and the loads in all.
    pub fn run(
        &self,
        settings: Settings,
        is_wanted: impl Fn(Site) -> bool,
        mut progress: impl FnMut(usize, usize),
    ) -> Report {
        let Marked { program, objects, .. } = &self.marked;
        let (memory, sets) = value_flow(program, &self.andersen, |object| objects.contains(object.index()));
        let mut engine = Engine::new(&memory, sets, settings);
        engine.set_marker(self.marked.marker);
        let mut any_path = Tracer::new(objects, None);
        let suspicion = Suspicion { memory: &memory, marked: &self.marked, front: self.front };
        let filters: [&dyn Fn(Candidate) -> bool; 2] =
            [&|it| suspicion.allows(&it, false), &|it| suspicion.allows(&it, true)];
        let mut plausible_paths = filters.map(|filter| Tracer::new(objects, Some(filter)));
        let mut queries = Vec::new();
        for (done, load) in memory.loads.values().enumerate() {
            progress(done, memory.loads.len());
            let site = program.statement(load.at).site;
            let may_be_marker =
                || self.has_marker(&self.andersen.solution, load.dst) || self.reads_escaped(load.address);
            if !(self.front.reads_pointer(site) && is_wanted(site) && may_be_marker()) {
                continue;
            }
            let has_one_target =
                self.andersen.solution.sets.members(self.andersen.solution.of(load.address)).len() == 1;
            let verdict = match any_path.reaches(&mut engine, load.dst) {
                Some((stage, false)) => Verdict::Initialised(stage),
                reached => match plausible_paths[usize::from(has_one_target)].trace(&mut engine, load) {
                    Some((stage, Some(trace))) if suspicion.accepts(&trace, engine.sets()) => {
                        Verdict::Suspect(stage, suspicion.describe(&trace, &engine))
                    }
                    Some((stage, _)) if reached.is_some() => Verdict::Dismissed(stage),
                    _ => Verdict::Undecided,
                },
            };
            queries.push(Query { load: site, verdict, address: load.address, result: load.dst });
        }
        Report { queries, stopped: engine.stopped }
    }

    /// The verdicts on the queries that the whole-program flow-sensitive analysis proves initialised.
    ///
    /// Its answer proves nothing for a load from an escaped object, where it takes "unknown" to cover the marker.
    pub fn proved_by_sfs<'q>(&self, queries: &'q [Query], budget: Budget) -> Result<Vec<&'q Verdict>, Exhausted> {
        let solution = sfs::solve(&self.marked.program, &self.andersen, budget);
        let is_proved = |it: &&Query| !self.reads_escaped(it.address) && !self.has_marker(&solution, it.result);
        solution.degraded.map_or_else(|| Ok(queries.iter().filter(is_proved).map(|it| &it.verdict).collect()), Err)
    }

    fn has_marker(&self, solution: &Solution, var: Var) -> bool {
        solution.sets.offsets_into(solution.of(var), self.marked.marker).is_some()
    }

    /// Andersen says only "unknown" of what an escaped object holds.
    fn reads_escaped(&self, address: Var) -> bool {
        let (Marked { program, objects, .. }, solution) = (&self.marked, &self.andersen.solution);
        let mut targets = solution.sets.targets(solution.of(address));
        targets.any(|(it, _)| objects.contains(it.index()) && is_open(program, &solution.sets, it))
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
        let stops = |op: &Op| match op {
            Op::Call(call) => matches!(call.callee, Callee::Direct(callee) if endless.contains(callee.index())),
            _ => false,
        };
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
