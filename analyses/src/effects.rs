//! What each function and each call may read and write: mod/ref summaries, bottom-up over the call graph.
//!
//! Invariant: a summary covers every object that a call may touch and that exists outside the call, and where control
//! may leave by `longjmp`, all that may be read afterwards. Reads of constants are left out, as LLVM leaves them out.

use crate::andersen::Andersen;
use crate::call_graph::CallGraph;
use crate::ir::{FuncId, ObjectKind, Offsets, Op, Program, Site};
use crate::query::{Callees, PointsTo, Solution};
use crate::sets::{OffsetsId, SetId, Sets};
use crate::sharing::Sharing;
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

pub use crate::query::ModRef;

/// Bytes that may be read and written, each set to be taken with an access size of 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    /// The bytes that may be read.
    pub read: SetId,
    /// Allocating and freeing count as writing.
    pub written: SetId,
    /// Outside code, another thread or a signal handler may act.
    pub syncs: bool,
    /// These are the effects of a site in an asynchronous function, for which `main` may be the other thread.
    pub beside_main: bool,
}

impl Effects {
    /// The effects on memory to which [`PointsTo::effect_on`] says that no more than `most` is done.
    #[must_use]
    pub fn within(self, most: ModRef) -> Effects {
        let keep = |is_kept, set| if is_kept { set } else { SetId::EMPTY };
        Effects { read: keep(most.reads, self.read), written: keep(most.writes, self.written), ..self }
    }

    fn absorb(&mut self, other: Effects, sets: &mut Sets) {
        self.read = sets.union(self.read, other.read);
        self.written = sets.union(self.written, other.written);
        self.syncs |= other.syncs;
    }
}

/// The [`Effects`] of each function and call.
pub struct Summaries {
    sharing: Sharing,
    functions: SecondaryMap<FuncId, Effects>,
    /// For the functions asked about so far, the effects of each site; `None` where control can arrive from anywhere.
    sites: FxHashMap<FuncId, FxHashMap<Site, Option<Effects>>>,
}

impl Summaries {
    /// `analysis` is at least as precise as `andersen`, which decides what is shared.
    pub fn new(program: &Program, andersen: &Andersen, analysis: &mut dyn PointsTo) -> Self {
        let sharing = Sharing::new(program, andersen, &CallGraph::of_solution(program, &andersen.solution));
        let graph = CallGraph::of_named_callees(program, analysis);
        Self::with_sharing(program, sharing, &graph, analysis)
    }

    /// For an analysis that does not start from Andersen's, and itself decides what is shared.
    pub fn unaided(program: &Program, analysis: &mut dyn PointsTo) -> Self {
        let graph = CallGraph::of_named_callees(program, analysis);
        let published = analysis.published().unwrap_or_else(|| (0..program.objects.len()).collect());
        let mut by_var = vec![SetId::EMPTY; program.var_count()];
        for op in program.ops() {
            if let Op::Load { address, .. } | Op::Store { address, .. } | Op::Free { address } = *op {
                by_var[address.index()] = analysis.points_to(address);
            }
        }
        let mut addresses = Solution::new(std::mem::replace(analysis.sets(), Sets::new(0)), by_var, 0);
        let sharing = Sharing::with_published(program, &addresses, published, &graph);
        std::mem::swap(analysis.sets(), &mut addresses.sets);
        Self::with_sharing(program, sharing, &graph, analysis)
    }

    fn with_sharing(program: &Program, sharing: Sharing, graph: &CallGraph, analysis: &mut dyn PointsTo) -> Self {
        let mut summaries = Summaries { sharing, functions: SecondaryMap::new(), sites: FxHashMap::default() };
        for group in graph.bottom_up() {
            let parts: Vec<_> = group
                .iter()
                .flat_map(|&f| program.functions[f].ops())
                .map(|op| summaries.of_op(program, analysis, op))
                .collect();
            let sets = analysis.sets();
            let mut total = Effects { syncs: parts.iter().any(|part| part.syncs), ..Effects::default() };
            let outlives = |object| summaries.sharing.frame(program, object) != Some(group[0]);
            total.read = sets.union_of(parts.iter().map(|part| part.read));
            total.read = sets.filter(total.read, |object| outlives(object) && !program.objects[object].is_read_only());
            total.written = sets.union_of(parts.iter().map(|part| part.written));
            total.written = sets.filter(total.written, outlives);
            group.into_iter().for_each(|function| summaries.functions[function] = total);
        }
        summaries
    }

    /// What a call of the function may do, its own locals and reads of constants aside.
    pub fn of_function(&self, function: FuncId) -> Effects {
        self.functions[function]
    }

    /// What the statements of one site may do, reads of constants aside. `None` is anything at all.
    pub fn of_site(
        &mut self,
        program: &Program,
        analysis: &mut dyn PointsTo,
        function: FuncId,
        site: Site,
    ) -> Option<Effects> {
        if !self.sites.contains_key(&function) {
            let mut sites = FxHashMap::default();
            let nothing = Effects { beside_main: self.sharing.is_asynchronous(function), ..Effects::default() };
            for statement in program.functions[function].blocks.values().flat_map(|block| &block.statements) {
                let part = self.of_op(program, analysis, &statement.op);
                match sites.entry(statement.site).or_insert(Some(nothing)) {
                    all if matches!(statement.op, Op::Reenter) => *all = None,
                    Some(all) => all.absorb(part, analysis.sets()),
                    None => {}
                }
            }
            self.sites.insert(function, sites);
        }
        self.sites[&function].get(&site).copied().unwrap_or(Some(Effects::default()))
    }

    /// What `effects` may do to `size` bytes at `address`.
    pub fn on(&self, program: &Program, sets: &Sets, effects: Effects, address: SetId, size: u64) -> ModRef {
        let is_reached = if effects.beside_main { Sharing::is_published } else { Sharing::is_shared };
        if effects.syncs && (address.is_unknown() || sets.targets(address).any(|it| is_reached(&self.sharing, it.0))) {
            return ModRef::BOTH;
        }
        // `g = 1; fail(); g = 2;` needs its first store if `fail` jumps to code that reads `g`.
        let may_jump = effects.syncs && program.has_setjmp;
        ModRef {
            reads: may_jump || sets.overlap((effects.read, 1), (address, size)),
            writes: sets.overlap((effects.written, 1), (address, size)),
        }
    }

    fn of_op(&self, program: &Program, analysis: &mut dyn PointsTo, op: &Op) -> Effects {
        let mut bytes = |address, by| {
            let (set, by) = (analysis.points_to(address), analysis.sets().intern_offsets(by));
            analysis.sets().shift(set, by)
        };
        let nothing = Effects::default();
        match *op {
            Op::Load { address, .. } => Effects { read: bytes(address, Offsets::FORWARD), ..nothing },
            Op::Store { address, .. } => Effects { written: bytes(address, Offsets::FORWARD), ..nothing },
            Op::Free { address } => Effects { written: bytes(address, Offsets::ANY), ..nothing },
            Op::Address { object, .. } if program.objects[object].kind == ObjectKind::Heap => {
                let block = analysis.sets().single(object, Offsets::ZERO);
                Effects { written: analysis.sets().shift(block, OffsetsId::ANY), ..nothing }
            }
            Op::Sync | Op::Reenter => Effects { syncs: true, ..nothing },
            Op::Call(ref call) => {
                let callees = Callees::named_by(program, analysis, call);
                let parts = callees.functions.iter().map(|&callee| self.functions[callee]);
                Effects {
                    read: analysis.sets().union_of(parts.clone().map(|part| part.read)),
                    written: analysis.sets().union_of(parts.clone().map(|part| part.written)),
                    syncs: callees.outside || parts.clone().any(|part| part.syncs),
                    ..nothing
                }
            }
            _ => nothing,
        }
    }
}
