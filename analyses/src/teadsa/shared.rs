//! The shared graph: the contents of the globals, and all that they lead to, for all functions at once.
//!
//! Any function may use a global, on any thread, so these nodes have no context to keep apart. One graph for them
//! replaces a copy in each function's. Each global has a *home* node for its contents. A node that may be the global
//! lays its fields over the home's, and is not merged with it.
//! Invariant: a shared node of any graph is part of one node here, which has all of its fields and allocation sites.

use super::AccessType;
use super::graph::{Cell, Field, Flags, Graph};
use super::places::{Numbers, Places};
use super::sites::{Inflow, PerNode, shifted};
use super::unifier::Unifier;
use super::{Solver, Spent};
use crate::budget::{Budget, Exhausted};
use crate::ir::{Extent, ObjectId, Offsets, Op, Var};
use crate::sets::{SetId, Sets};
use bumpalo::Bump;
use cranelift_entity::{EntityRef, SecondaryMap};

/// After this many passes over the nodes that may be globals, as for a long static list, they are merged with the homes.
const MAX_PASSES: usize = 16;

/// The finished graph.
#[derive(Default)]
pub(super) struct Shared {
    /// The allocation sites at the origin of each node.
    pub sites: Vec<SetId>,
    /// For each group, where the origin of each of its shared nodes is.
    pub anchors: Vec<Vec<Option<Cell>>>,
    /// What a pointer that is made from a number points to, under [`Numbers::Shared`].
    pub numbers: SetId,
}

/// The start of each global.
type Homes = SecondaryMap<ObjectId, Option<Cell>>;

struct Builder<'s> {
    unifier: Unifier<'s>,
    places: &'s Places,
    sets: &'s Sets,
    homes: Homes,
    labels: Vec<(Cell, SetId)>,
    /// The labels that may hold a global which has not escaped.
    holders: Vec<(Cell, SetId)>,
}

/// What a [`Builder`] leaves behind.
struct Built {
    graph: Graph,
    anchors: Vec<Vec<Option<Cell>>>,
    labels: Vec<(Cell, SetId)>,
    homes: Homes,
    numbers: Option<Cell>,
    spent: Spent,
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
        if flags.contains(Flags::GLOBAL) && !flags.contains(Flags::ESCAPED) {
            self.holders.push((cell, sites));
        }
        cell
    }

    /// A new node for what a constant points to.
    fn add_constant(&mut self, value: Var) -> Cell {
        let set = self.places.constant(value);
        let flags = if set.is_unknown() { Flags::GLOBAL | Flags::UNKNOWN } else { Flags::GLOBAL };
        self.add_node(0, flags, set)
    }

    /// Makes one collapsed node of the `exposed` cells.
    fn merge_numbers(&mut self, exposed: Vec<Cell>) -> Cell {
        let numbers = self.unifier.add_node(1, Flags::empty());
        for cell in exposed {
            self.unifier.unify(numbers, cell);
        }
        numbers
    }

    /// Lays the fields of each node over those of the globals that it may be, until that merges no more nodes.
    fn connect_homes(&mut self, budget: Budget) -> Result<(), Exhausted> {
        let mut holders = std::mem::take(&mut self.holders);
        for pass in 0..=MAX_PASSES {
            let merges = self.unifier.merges;
            holders.iter_mut().for_each(|holder| holder.0 = self.unifier.find(holder.0));
            holders.sort_unstable_by_key(|&(cell, set)| (cell.node, cell.offset, set));
            holders.dedup();
            for &(holder, set) in &holders {
                let cell = self.unifier.find(holder);
                let node = &self.unifier.nodes[cell.node];
                let fields = if node.flags.contains(Flags::ESCAPED) { Vec::new() } else { node.fields.to_vec() };
                if fields.is_empty() && pass < MAX_PASSES {
                    continue;
                }
                for (home, at) in self.globals(set) {
                    if pass == MAX_PASSES {
                        let target = self.unifier.shift(home, at);
                        self.unifier.unify(cell, target);
                    } else {
                        self.lay_fields(&fields, home, at.plus(Offsets::exact(-cell.offset)), |link| link);
                    }
                }
                budget.check(self.unifier.steps, self.unifier.bytes)?;
            }
            if self.unifier.merges == merges {
                break;
            }
        }
        Ok(())
    }

    fn lay_fields(&mut self, fields: &[Field], base: Cell, by: Offsets, target: impl Fn(Cell) -> Cell) {
        for &Field { at, ty, link } in fields {
            self.unifier.link(base, Extent::new(at.starts.plus(by), at.size), ty, Some(target(link)));
        }
    }

    /// Adds the shared nodes of a graph, and the fields of its globals. Returns where the nodes went.
    fn add_graph(&mut self, graph: &Graph, sites: &[SetId]) -> Vec<Option<Cell>> {
        let anchors = graph.nodes.values().zip(sites).map(|(node, &sites)| {
            node.flags.contains(Flags::SHARED).then(|| self.add_node(node.stride(), node.flags, sites))
        });
        let anchors: Vec<_> = anchors.collect();
        for (id, node) in graph.nodes.iter().filter(|(_, node)| !node.fields.is_empty()) {
            let bases = match anchors[id.index()] {
                Some(_) if node.flags.contains(Flags::ESCAPED) => continue,
                Some(anchor) => vec![(anchor, Offsets::ZERO)],
                None if node.flags.contains(Flags::GLOBAL) => self.globals(sites[id.index()]),
                None => continue,
            };
            let target =
                |link: Cell| anchors[link.node.index()].expect("a global leads to shared nodes").plus(link.offset);
            bases.into_iter().for_each(|(base, by)| self.lay_fields(graph.fields_of(id), base, by, target));
        }
        anchors
    }
}

impl Solver<'_> {
    fn build_shared_graph(&self, born: &PerNode) -> Result<Built, Exhausted> {
        let (graphs, budget) = (&self.graphs, self.budget_left());
        let arena = Bump::new();
        let mut builder = Builder {
            unifier: Unifier::new(&arena, self.types),
            places: &self.places,
            sets: &self.sets,
            homes: SecondaryMap::new(),
            labels: Vec::new(),
            holders: Vec::new(),
        };
        let mut anchors: Vec<Vec<Option<Cell>>> = Vec::new();
        let mut exposed = Vec::new();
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
            exposed.extend(group.numbers.iter().map(|cell| own[cell.node.index()].expect("it is shared")));
            anchors.push(own);
            budget.check(builder.unifier.steps, builder.unifier.bytes)?;
        }
        for initialiser in &self.program.initialisers {
            let (home, value) = (builder.home(initialiser.object), builder.add_constant(initialiser.value));
            builder.unifier.link(home, initialiser.at, AccessType::ANY, Some(value));
            budget.check(builder.unifier.steps, builder.unifier.bytes)?;
        }
        let mut numbers = None;
        if self.places.numbers == Numbers::Shared {
            for op in &self.program.constants {
                if let Op::Expose { value } = *op {
                    exposed.push(builder.add_constant(value));
                }
            }
            numbers = Some(builder.merge_numbers(exposed));
        }
        builder.connect_homes(budget)?;

        let spent = Spent { steps: builder.unifier.steps, bytes: builder.unifier.bytes };
        Ok(Built {
            graph: builder.unifier.finish(),
            anchors,
            labels: builder.labels,
            homes: builder.homes,
            numbers,
            spent,
        })
    }

    /// `born` are the sites that each node has from its own function and that one's callees. Marks what escapes.
    pub(super) fn share_globals(&mut self, born: &PerNode) -> Result<Shared, Exhausted> {
        let Built { mut graph, mut anchors, mut labels, mut homes, numbers, spent } = self.build_shared_graph(born)?;
        let moved = graph.compact();
        let cells = anchors.iter_mut().flatten().chain(homes.values_mut()).flatten();
        cells.chain(labels.iter_mut().map(|label| &mut label.0)).for_each(|cell| *cell = moved(*cell));
        labels.sort_unstable_by_key(|&(cell, set)| (cell.node, cell.offset, set));
        labels.dedup();
        self.spread_escapes(&mut graph, &labels, &homes);

        let mut inflow = Inflow::default();
        for &(cell, set) in labels.iter().filter(|label| !graph.nodes[label.0.node].flags.contains(Flags::LOST)) {
            inflow.add(cell.node, shifted(&mut self.sets, set, Offsets::exact(-cell.offset)));
        }
        let sites = inflow.settle(&graph, &mut self.sets, true);
        self.spend(spent)?;
        let numbers = numbers.map_or(SetId::EMPTY, |cell| sites[moved(cell).node.index()]);
        Ok(Shared { sites, anchors, numbers })
    }

    /// The sites of an escaped node escape, and so do the contents of an escaped global. `labels` are sorted.
    fn spread_escapes(&mut self, graph: &mut Graph, labels: &[(Cell, SetId)], homes: &Homes) {
        let mut objects: Vec<_> = homes.keys().filter(|&object| self.sets.is_escaped(object)).collect();
        let mut nodes = graph.spread_flags();
        while !objects.is_empty() || !nodes.is_empty() {
            let mut escaping: Vec<_> = objects.drain(..).filter_map(|object| Some(homes[object]?.node)).collect();
            escaping.sort_unstable();
            escaping.dedup();
            escaping.iter().for_each(|&home| graph.nodes[home].flags |= Flags::ESCAPED);
            nodes.extend(graph.spread_from(escaping));
            for node in nodes.drain(..).filter(|&node| graph.nodes[node].flags.contains(Flags::ESCAPED)) {
                let own = labels[labels.partition_point(|label| label.0.node < node)..].iter();
                own.take_while(|label| label.0.node == node).for_each(|it| objects.extend(self.mark_escaped(it.1)));
            }
        }
    }
}
