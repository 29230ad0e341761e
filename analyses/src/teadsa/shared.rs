//! The shared graph: the contents of the globals, and all that they lead to, for all functions at once.
//!
//! Any function may use a global, on any thread, so these nodes have no context to keep apart. One graph for them
//! replaces a copy in each function's.
//! Invariant: a shared node of any graph is part of one node here, which has all of its fields and allocation sites.

use super::graph::{Cell, Field, Flags, Graph, NodeId, Unifier};
use super::places::Places;
use super::sites::{Inflow, PerNode, shifted};
use super::types::AccessType;
use super::{Solver, Spent};
use crate::budget::Exhausted;
use crate::ir::{Extent, ObjectId, Offsets};
use crate::sets::{SetId, Sets};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

/// The finished graph.
#[derive(Default)]
pub(super) struct Shared {
    /// The allocation sites at the origin of each node.
    pub sites: Vec<SetId>,
    /// For each group, where the origin of each of its shared nodes is.
    pub anchors: Vec<Vec<Option<Cell>>>,
}

struct Builder<'s> {
    unifier: Unifier<'s>,
    places: &'s Places,
    sets: &'s Sets,
    /// The start of each global.
    homes: SecondaryMap<ObjectId, Option<Cell>>,
    labels: Vec<(Cell, SetId)>,
}

impl Builder<'_> {
    /// The globals in a set that may hold addresses: the start of each, and how far into it the set points.
    fn globals(&mut self, set: SetId) -> Vec<(Cell, Offsets)> {
        self.unifier.steps += self.sets.members(set).len() as u64;
        let globals = self.sets.targets(set).filter(|&(object, _)| self.places.is_stateful(object));
        globals.map(|(object, at)| (self.home(object), at)).collect()
    }

    fn home(&mut self, object: ObjectId) -> Cell {
        *self.homes[object].get_or_insert_with(|| self.unifier.add_node(0, Flags::empty()))
    }

    /// A new node, whose origin is at `sites`.
    fn add_node(&mut self, stride: i64, flags: Flags, sites: SetId) -> Cell {
        let cell = self.unifier.add_node(stride, flags & Flags::LOST);
        if sites != SetId::EMPTY {
            self.labels.push((cell, sites));
        }
        // The globals of a lost node escape, which is all that there is to know of their contents.
        if flags.contains(Flags::GLOBAL) && !flags.contains(Flags::LOST) {
            for (home, at) in self.globals(sites) {
                let target = self.unifier.shift(home, at);
                self.unifier.unify(cell, target);
            }
        }
        cell
    }

    /// Adds the shared nodes of a graph, and the fields of its globals. Returns where the nodes went.
    fn add_graph(&mut self, graph: &Graph, sites: &[SetId]) -> Vec<Option<Cell>> {
        let anchors = graph.nodes.values().zip(sites).map(|(node, &sites)| {
            node.flags.contains(Flags::SHARED).then(|| self.add_node(node.stride(), node.flags, sites))
        });
        let anchors: Vec<_> = anchors.collect();
        for (id, node) in graph.nodes.iter().filter(|(_, node)| !node.fields.is_empty()) {
            let bases = match anchors[id.index()] {
                Some(_) if node.flags.is_open() => continue,
                Some(anchor) => vec![(anchor, Offsets::ZERO)],
                None if node.flags.contains(Flags::GLOBAL) => self.globals(sites[id.index()]),
                None => continue,
            };
            for (base, by) in bases {
                for &Field { at, ty, link } in &node.fields {
                    let target = anchors[link.node.index()].expect("a global leads to shared nodes").plus(link.offset);
                    self.unifier.link(base, Extent::new(at.starts.plus(by), at.size), ty, Some(target));
                }
            }
        }
        anchors
    }
}

impl Solver<'_> {
    /// `born` are the sites that each node has from its own function and that one's callees. Marks what escapes.
    pub(super) fn share_globals(&mut self, born: &PerNode) -> Result<Shared, Exhausted> {
        let (graphs, budget) = (&self.graphs, self.budget_left());
        let mut builder = Builder {
            unifier: Unifier::new(Graph::default(), self.types),
            places: &self.places,
            sets: &self.sets,
            homes: SecondaryMap::new(),
            labels: Vec::new(),
        };
        let mut anchors: Vec<Vec<Option<Cell>>> = Vec::new();
        for (group, born) in graphs.groups.iter().zip(born) {
            let own = builder.add_graph(&group.graph, born);
            for edge in &group.edges {
                let (summary, theirs) = (&graphs.summaries[edge.callee], &anchors[graphs.group_of[edge.callee]]);
                for ((outline, node), image) in summary.shape.nodes.iter().zip(&summary.nodes).zip(&edge.images) {
                    if let Some(image) = image.filter(|_| outline.flags.contains(Flags::SHARED))
                        && let Some((ours, theirs)) = own[image.node.index()].zip(theirs[node.index()])
                    {
                        builder.unifier.unify(ours.plus(image.offset), theirs);
                    }
                }
            }
            anchors.push(own);
            budget.check(builder.unifier.steps, builder.unifier.bytes)?;
        }
        for initialiser in &self.program.initialisers {
            let set = self.places.constant(initialiser.value);
            let flags = if set.is_unknown() { Flags::GLOBAL | Flags::UNKNOWN } else { Flags::GLOBAL };
            let (home, value) = (builder.home(initialiser.object), builder.add_node(0, flags, set));
            builder.unifier.link(home, initialiser.at, AccessType::ANY, Some(value));
            budget.check(builder.unifier.steps, builder.unifier.bytes)?;
        }
        for (object, home) in builder.homes.iter().filter_map(|(object, home)| Some((object, (*home)?))) {
            if self.sets.is_escaped(object) {
                builder.unifier.mark(home, Flags::ESCAPED);
            }
        }

        let Builder { unifier: Unifier { mut graph, steps, bytes, .. }, labels, .. } = builder;
        let moved = graph.compact();
        graph.spread_flags();
        anchors.iter_mut().flatten().flatten().for_each(|anchor| *anchor = moved(*anchor));
        let sites = self.label_shared_nodes(&graph, labels.into_iter().map(|(cell, set)| (moved(cell), set)));
        self.spend(Spent { steps, bytes })?;
        Ok(Shared { sites, anchors })
    }

    fn label_shared_nodes(&mut self, graph: &Graph, labels: impl Iterator<Item = (Cell, SetId)>) -> Vec<SetId> {
        let mut inflow = Inflow::default();
        let mut seen: FxHashMap<(NodeId, SetId), i64> = FxHashMap::default();
        for (cell, set) in labels.filter(|&(cell, set)| seen.insert((cell.node, set), cell.offset) != Some(cell.offset))
        {
            if graph.nodes[cell.node].flags.contains(Flags::ESCAPED) {
                self.mark_escaped(set);
            }
            if !graph.nodes[cell.node].flags.contains(Flags::LOST) {
                inflow.add(cell.node, shifted(&mut self.sets, set, Offsets::exact(-cell.offset)));
            }
        }
        inflow.settle(graph, &mut self.sets, true)
    }
}
