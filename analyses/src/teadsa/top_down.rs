//! The top-down phase: merges the formals of a callee that some call makes aliases (rule [TOP-DOWN-2], section 6.2).
//!
//! Invariant (Theorem 1): with pruning, it adds no node to any graph. A caller's nodes are only compared, never copied.

use super::bottom_up::size_of_group;
use super::graph::{Cell, Field, Flags, Graph, NodeId};
use super::sites::{Public, is_complete};
use super::summary::{Argument, Edge};
use super::unifier::Unifier;
use super::{Graphs, Solver, Spent};
use crate::budget::Exhausted;
use crate::ir::{Extent, Program};
use crate::query::may_alias;
use crate::sets::{SetId, Sets};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

/// A call that passes more public nodes than this is taken to make them all aliases.
const MAX_COMPARED: usize = 16;

/// The public part of one node.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Exposure {
    pub direct: SetId,
    pub inherited: SetId,
}

impl Public {
    pub fn of(&self, group: usize, node: NodeId) -> Exposure {
        Exposure { direct: self.direct[group][node.index()], inherited: self.inherited[group][node.index()] }
    }
}

/// Remembers which sets have an object in common.
#[derive(Default)]
pub(super) struct Overlaps(FxHashMap<(SetId, SetId), bool>);

impl Overlaps {
    /// Whether two nodes of one graph may hold one public instance. What both inherit does not count: it may come from
    /// two calls, and if one call passes it twice, the nodes have been merged.
    pub fn meet(&mut self, program: &Program, sets: &Sets, a: Exposure, b: Exposure) -> bool {
        [(a.direct, b.direct), (a.direct, b.inherited), (a.inherited, b.direct)].into_iter().any(|(a, b)| {
            let whole = |set| (set, Extent::UNBOUNDED);
            let compare = || may_alias(program, sets, whole(a), whole(b));
            let is_small = |set| sets.members(set).len() <= 2;
            match a.min(b) {
                SetId::EMPTY => false,
                _ if a == b => true,
                _ if is_small(a) && is_small(b) => compare(),
                least => *self.0.entry((least, a.max(b))).or_insert_with(compare),
            }
        })
    }
}

/// One callee's graph, while its callers are applied to it.
struct Callee<'s> {
    unifier: Unifier<'s>,
    overlaps: Overlaps,
    program: &'s Program,
    sets: &'s Sets,
    graphs: &'s Graphs,
    public: &'s Public,
}

/// A formal, and the cell of the caller that its origin stands for.
#[derive(Clone, Copy)]
struct Binding {
    formal: NodeId,
    actual: Cell,
    site: Option<SetId>,
    exposure: Exposure,
}

impl Callee<'_> {
    fn bindings(&mut self, caller: usize, edge: &Edge) -> Vec<Binding> {
        let summary = &self.graphs.summaries[edge.callee];
        let open = edge.passed(summary).filter(|it| !is_complete(summary.shape.nodes[it.node].flags));
        let bindings = open.map(|Argument { node, base, by, site }| Binding {
            formal: summary.nodes[node],
            actual: self.graphs.groups[caller].graph.find(base.plus(by.phase())),
            site,
            exposure: self.public.of(caller, base.node),
        });
        let mut bindings: Vec<_> = bindings.collect();
        bindings.sort_by_key(|binding| (binding.actual.node, binding.site));
        self.unifier.steps += bindings.len() as u64;
        bindings
    }

    fn merge_aliases(&mut self, bindings: &[Binding]) {
        for same in bindings.chunk_by(|a, b| a.actual.node == b.actual.node) {
            // Two known allocation sites are two objects, though the caller has them in one node (section 6.3).
            let is_mixed = same[0].site.is_none();
            for pair in same.windows(2).filter(|pair| is_mixed || pair[0].site == pair[1].site) {
                let [a, b] = [pair[0], pair[1]].map(|it| Cell { node: it.formal, offset: -it.actual.offset });
                self.unifier.unify(a, b);
            }
        }
        let public: Vec<_> = bindings.iter().filter(|binding| binding.exposure != Exposure::default()).collect();
        let is_crowded = public.len() > MAX_COMPARED;
        for (i, a) in public.iter().enumerate() {
            for b in &public[..if is_crowded { i.min(1) } else { i }] {
                self.unifier.steps += 1;
                if self.unifier.class(a.formal) != self.unifier.class(b.formal)
                    && (is_crowded || self.overlaps.meet(self.program, self.sets, a.exposure, b.exposure))
                {
                    self.unifier.unify(Cell::origin(a.formal), Cell::origin(b.formal));
                }
            }
        }
    }

    /// What DSA does and pruning avoids: copies all that the actuals lead to, though the callee never looks at it.
    fn copy_foreign_nodes(&mut self, caller: &Graph, bindings: &[Binding]) {
        let mut copies: FxHashMap<NodeId, Cell> = FxHashMap::default();
        let mut pending = Vec::new();
        for &Binding { formal, actual, .. } in bindings {
            copies.entry(actual.node).or_insert_with(|| {
                pending.push(actual.node);
                Cell { node: formal, offset: -actual.offset }
            });
        }
        while let Some(node) = pending.pop() {
            for &Field { at, ty, link } in caller.fields_of(node) {
                let link = caller.find(link);
                let copy = *copies.entry(link.node).or_insert_with(|| {
                    pending.push(link.node);
                    self.unifier.add_node(caller.nodes[link.node].stride(), Flags::FOREIGN)
                });
                self.unifier.link(copies[&node], at, ty, Some(copy.plus(link.offset)));
            }
        }
    }
}

impl Solver<'_> {
    pub(super) fn top_down(&mut self, public: &Public) -> Result<(), Exhausted> {
        let mut callers = vec![Vec::new(); self.graphs.groups.len()];
        for (caller, group) in self.graphs.groups.iter().enumerate() {
            for (i, edge) in group.edges.iter().enumerate() {
                callers[self.graphs.group_of[edge.callee]].push((caller, i));
            }
        }
        for level in self.graphs.levels.clone().into_iter().rev() {
            let groups = &mut self.graphs.groups[level.clone()];
            let work = groups.iter().map(|group| size_of_group(self.program, &group.functions)).sum();
            let jobs = level.clone().zip(groups.iter_mut().map(|group| std::mem::take(&mut group.graph))).collect();
            let (program, sets, graphs, types) = (self.program, &self.sets, &self.graphs, self.types);
            let (budget, prunes) = (self.budget_left(), self.refinements.pruning);
            let finished = self.workers.for_size(work).map_in_arenas(jobs, |(place, graph): (usize, Graph), arena| {
                if callers[place].is_empty() {
                    return Ok((graph, Spent::default()));
                }
                let (unifier, overlaps) = (Unifier::reopen(graph, arena, types), Overlaps::default());
                let mut callee = Callee { unifier, overlaps, program, sets, graphs, public };
                for &(caller, i) in &callers[place] {
                    let bindings = callee.bindings(caller, &graphs.groups[caller].edges[i]);
                    callee.merge_aliases(&bindings);
                    if !prunes {
                        callee.copy_foreign_nodes(&graphs.groups[caller].graph, &bindings);
                    }
                    budget.check(callee.unifier.steps, callee.unifier.bytes)?;
                }
                let Unifier { steps, bytes, .. } = callee.unifier;
                Ok((callee.unifier.finish(), Spent { steps, bytes }))
            });
            for (place, finished) in level.zip(finished) {
                let (graph, spent) = finished?;
                self.graphs.groups[place].graph = graph;
                self.spend(spent)?;
            }
        }
        Ok(())
    }
}
