//! The allocation sites behind each node, kept apart from the graphs (section 4.3).
//!
//! They flow up along the calls, from a summary's nodes to their images, and then down, from arguments to formals.
//! Invariant: a node's set says where in each site the node's origin may lie.

use super::Solver;
use super::graph::{Cell, Flags, Graph, NodeId, multiples};
use super::local::Group;
use super::shared::Shared;
use crate::budget::Exhausted;
use crate::ir::{ObjectId, ObjectKind, Offsets};
use crate::sets::{SetId, Sets};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

/// A set for each node of each group.
pub(super) type PerNode = Vec<Vec<SetId>>;

pub(super) fn shifted(sets: &mut Sets, set: SetId, by: Offsets) -> SetId {
    if by == Offsets::ZERO || set.known_part() == SetId::EMPTY {
        return set;
    }
    let by = sets.intern_offsets(by);
    sets.shift(set, by)
}

/// The sets that reach the nodes of one graph.
#[derive(Clone, Default)]
pub(super) struct Inflow(Vec<(NodeId, SetId)>);

impl Inflow {
    pub fn add(&mut self, node: NodeId, set: SetId) {
        if set != SetId::EMPTY {
            self.0.push((node, set));
        }
    }

    /// The set of each node. With `adds_unknown`, that of an unknown node is unknown.
    pub fn settle(mut self, graph: &Graph, sets: &mut Sets, adds_unknown: bool) -> Vec<SetId> {
        let is_unknown = |flags: Flags| adds_unknown && flags.contains(Flags::UNKNOWN);
        let own = graph.nodes.values().map(|node| if is_unknown(node.flags) { SetId::UNKNOWN } else { SetId::EMPTY });
        let mut all: Vec<_> = own.collect();
        self.0.sort_unstable();
        self.0.dedup();
        for parts in self.0.chunk_by(|a, b| a.0 == b.0) {
            let node = parts[0].0;
            let set = sets.union_of(parts.iter().map(|part| part.1).chain([all[node.index()]]));
            all[node.index()] = shifted(sets, set, multiples(graph.nodes[node].stride()));
        }
        all
    }
}

/// What the nodes hold from their own function and its callees.
pub(super) struct Born {
    pub all: PerNode,
    /// Without the locals of callees, which are dead by the time the function can use them (section 6.3).
    live: PerNode,
}

/// The part of each node that can be reached without a pointer from its own function: through a global, or from
/// outside code.
#[derive(Default)]
pub(super) struct Public {
    /// In every invocation.
    pub direct: PerNode,
    /// Because of what some caller passes or does.
    pub inherited: PerNode,
}

impl Solver<'_> {
    /// Returns the objects for which this is news.
    pub(super) fn mark_escaped(&mut self, set: SetId) -> Vec<ObjectId> {
        let mut objects = Vec::new();
        if set.known_part() != SetId::EMPTY && self.escaped_sets.insert(set) {
            objects.extend(self.sets.members(set).iter().map(|member| member.object));
            objects.retain(|&object| self.sets.mark_escaped(object));
        }
        objects
    }

    /// Rule [BOTTOM-UP-1], for sites. Marks those of escaped nodes.
    pub(super) fn raise_sites(&mut self) -> Result<Born, Exhausted> {
        let mut born = Born { all: Vec::new(), live: Vec::new() };
        let mut outliving = FxHashMap::default();
        let (program, drops_locals) = (self.program, self.refinements.flow);
        for place in 0..self.graphs.groups.len() {
            let (graphs, sets) = (&self.graphs, &mut self.sets);
            let group = &graphs.groups[place];
            let (mut all, mut live) = (Inflow::default(), Inflow::default());
            let mut add = |sets: &mut Sets, cell: Cell, of_all, of_live| {
                all.add(cell.node, shifted(sets, of_all, Offsets::exact(-cell.offset)));
                live.add(cell.node, shifted(sets, of_live, Offsets::exact(-cell.offset)));
            };
            group.labels.iter().for_each(|&(cell, set)| add(sets, cell, set, set));
            for edge in &group.edges {
                let (summary, callee) = (&graphs.summaries[edge.callee], graphs.group_of[edge.callee]);
                for ((outline, node), image) in summary.shape.nodes.iter().zip(&summary.nodes).zip(&edge.images) {
                    let Some(image) = image.filter(|_| !is_complete(outline.flags)) else { continue };
                    let (cell, of_all, mut of_live) = match outline.only {
                        Some((site, offset)) => (image.plus(offset), site, site),
                        None => (image, born.all[callee][node.index()], born.live[callee][node.index()]),
                    };
                    // The locals of a coroutine outlive its return. They are escaped.
                    if drops_locals && of_live != SetId::EMPTY && !outline.flags.contains(Flags::ESCAPED) {
                        let outlives = |object| !matches!(program.objects[object].kind, ObjectKind::Stack { .. });
                        of_live = *outliving.entry(of_live).or_insert_with(|| sets.filter(of_live, outlives));
                    }
                    add(sets, cell, of_all, of_live);
                }
            }
            let is_same = all.0 == live.0;
            let all = all.settle(&group.graph, sets, true);
            born.live.push(if is_same { all.clone() } else { live.settle(&group.graph, sets, true) });
            let escaped = group.graph.nodes.values().zip(&all).filter(|it| it.0.flags.contains(Flags::ESCAPED));
            escaped.map(|it| *it.1).collect::<Vec<_>>().into_iter().for_each(|set| _ = self.mark_escaped(set));
            born.all.push(all);
            self.check_budget()?;
        }
        Ok(born)
    }

    /// Rule [TOP-DOWN-1], for sites: all that each node may stand for.
    pub(super) fn lower_sites(&mut self, born: &Born, shared: &Shared) -> Result<PerNode, Exhausted> {
        let mut own = Vec::new();
        for ((group, live), anchors) in self.graphs.groups.iter().zip(&born.live).zip(&shared.anchors) {
            let sites = group.graph.nodes.values().zip(live).zip(anchors).map(|((node, &live), anchor)| match anchor {
                _ if node.flags.contains(Flags::LOST) => SetId::UNKNOWN,
                Some(cell) => shifted(&mut self.sets, shared.sites[cell.node.index()], Offsets::exact(cell.offset)),
                None => live,
            });
            own.push(sites.collect());
        }
        Ok(self.descend(own, Some(born))?.0)
    }

    pub(super) fn public_sites(&mut self, born: &Born, sites: &PerNode) -> Result<Public, Exhausted> {
        let (program, sets, mut statics) = (self.program, &mut self.sets, FxHashMap::default());
        let mut direct: PerNode = Vec::new();
        for ((group, born), sites) in self.graphs.groups.iter().zip(&born.all).zip(sites) {
            let own = group.graph.nodes.values().zip(born).zip(sites).map(|((node, &born), &sites)| match node.flags {
                flags if is_complete(flags) => sites,
                flags if flags.contains(Flags::ESCAPED) || born.known_part() == SetId::EMPTY => born,
                _ => *statics
                    .entry(born)
                    .or_insert_with(|| sets.filter(born, |object| program.objects[object].is_static())),
            });
            direct.push(own.collect());
        }
        let inherited = self.descend(direct.clone(), None)?.1;
        Ok(Public { direct, inherited })
    }

    /// Hands each node's set to the formals that stand for it. Returns the grown sets, and what each node was handed.
    ///
    /// With `born`, an argument with a known allocation site hands on that site alone, and what a callee loads includes
    /// the locals that callees stored there, since its own are still alive:
    /// ```c
    /// int f(int **a, int **b) { int local; *a = &local; return *b == &local; }    /* f(&p, &p) */
    /// ```
    fn descend(&mut self, mut all: PerNode, born: Option<&Born>) -> Result<(PerNode, PerNode), Exhausted> {
        let mut inflows = vec![Inflow::default(); all.len()];
        let mut handed = vec![Vec::new(); all.len()];
        for place in (0..all.len()).rev() {
            let (graphs, sets) = (&self.graphs, &mut self.sets);
            let Group { graph, edges, .. } = &graphs.groups[place];
            handed[place] = std::mem::take(&mut inflows[place]).settle(graph, sets, false);
            all[place].iter_mut().zip(&handed[place]).for_each(|(own, &more)| *own = sets.union(*own, more));
            for edge in edges {
                let (summary, inflow) = (&graphs.summaries[edge.callee], &mut inflows[graphs.group_of[edge.callee]]);
                for passed in edge.passed(summary).filter(|it| !is_complete(summary.shape.nodes[it.node].flags)) {
                    let set = match passed.site.filter(|_| born.is_some()) {
                        Some(site) => shifted(sets, site, passed.by),
                        None => {
                            let by = passed.by.plus(Offsets::exact(passed.base.offset));
                            let (node, is_loaded) =
                                (passed.base.node.index(), summary.shape.nodes[passed.node].is_loaded);
                            let stored =
                                born.filter(|born| is_loaded && born.all[place][node] != born.live[place][node]);
                            let set = stored
                                .map_or(all[place][node], |born| sets.union(all[place][node], born.all[place][node]));
                            shifted(sets, set, by)
                        }
                    };
                    inflow.add(summary.nodes[passed.node], set);
                }
            }
            self.check_budget()?;
        }
        Ok((all, handed))
    }
}

/// Whether a node's sites are the same in every context, so that no caller has any to add.
pub(super) fn is_complete(flags: Flags) -> bool {
    flags.contains(Flags::SHARED) || flags.contains(Flags::LOST)
}
