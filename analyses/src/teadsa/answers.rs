//! The result: points-to sets, and alias and mod/ref answers that hold within one invocation of a function.
//!
//! Invariant: two pointers of one invocation lead into one instance only if their nodes have been merged, or the
//! instance is public in both.

use super::graph::{Cell, Field, Flags, NodeId};
use super::places::{Numbers, Origin, Places};
use super::shared::Shared;
use super::sites::{PerNode, Public, shifted};
use super::top_down::{Exposure, Overlaps};
use super::{Graphs, Solver};
use crate::andersen::Andersen;
use crate::budget::Exhausted;
use crate::ir::{FuncId, ObjectKind, Offsets, Op, Program, Site, Var};
use crate::query::{Callees, ModRef, PointsTo};
use crate::sets::{SetId, Sets, Translation};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The result: a points-to graph for each function.
pub struct TeaDsa {
    program: Rc<Program>,
    /// What the sets are cut down to, and how its sets are spelt in `sets`.
    bound: Option<(Rc<Andersen>, Translation)>,
    flow: bool,
    places: Places,
    sets: Sets,
    graphs: Graphs,
    sites: PerNode,
    public: Public,
    /// The sites of the shared graph's nodes.
    shared: Vec<SetId>,
    /// The pointers through which the graphs call outside code, and have no edge to an escaped function.
    outward: FxHashSet<Var>,
    rounds: usize,
    steps: u64,
    overlaps: Overlaps,
    /// The public memory that each group reads and writes, callees included. Empty until it is asked for.
    public_effects: Vec<[SetId; 2]>,
    /// For the groups asked about so far, what each site touches; `None` for a recursive call.
    footprints: FxHashMap<usize, FxHashMap<Site, Option<Footprint>>>,
}

/// Memory, as one invocation sees it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Region {
    class: Option<NodeId>,
    exposure: Exposure,
}

impl Region {
    fn public(direct: SetId) -> Self {
        Region { class: None, exposure: Exposure { direct, inherited: SetId::EMPTY } }
    }
}

/// What is read, and what is written.
type Footprint = [Vec<Region>; 2];

const ACCESSES: [Flags; 2] = [Flags::READ, Flags::WRITTEN];

/// A node of a function's final graph.
pub struct NodeView {
    /// Its number in that graph.
    pub id: NodeId,
    /// 0 for a record, and 1 for a node that has collapsed.
    pub stride: i64,
    /// Whether it was copied from a caller, and the function cannot reach it.
    pub is_foreign: bool,
    /// Whether a global leads to it.
    pub is_shared: bool,
    /// Where its origin may be.
    pub sites: SetId,
    /// Its bytes that hold addresses.
    pub fields: Vec<Field>,
}

impl TeaDsa {
    pub(super) fn new(
        program: Rc<Program>,
        mut solver: Solver,
        sites: PerNode,
        public: Public,
        shared: &Shared,
        rounds: usize,
    ) -> Self {
        let bound = solver.bound.take().map(|bound| {
            let translation = Translation::new(&bound.solution.sets, &mut solver.sets);
            (bound, translation)
        });
        TeaDsa {
            program,
            bound,
            flow: solver.refinements.flow,
            steps: solver.steps(),
            outward: solver.targets.iter().filter(|(_, callees)| callees.outside).map(|(&var, _)| var).collect(),
            places: solver.places,
            sets: solver.sets,
            graphs: solver.graphs,
            sites,
            public,
            shared: shared.sites.clone(),
            rounds,
            overlaps: Overlaps::default(),
            public_effects: Vec::new(),
            footprints: FxHashMap::default(),
        }
    }

    /// What solving cost.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Functions have the same number if they have one graph.
    pub fn graph_of(&self, function: FuncId) -> usize {
        self.graphs.group_of[function]
    }

    /// The graph of a function, which it has in common with those that it is mutually recursive with.
    pub fn nodes(&mut self, function: FuncId) -> Vec<NodeView> {
        let place = self.graphs.group_of[function];
        let graph = &self.graphs.groups[place].graph;
        let mut sites = vec![SetId::EMPTY; graph.nodes.len()];
        for (node, &set) in graph.nodes.keys().zip(&self.sites[place]) {
            let root = graph.find(Cell::origin(node));
            let set = shifted(&mut self.sets, set, Offsets::exact(-root.offset));
            sites[root.node.index()] = self.sets.union(sites[root.node.index()], set);
        }
        let views = graph.roots().map(|(id, node)| NodeView {
            id,
            stride: node.stride(),
            is_foreign: node.flags.contains(Flags::FOREIGN),
            is_shared: node.flags.contains(Flags::SHARED),
            sites: sites[id.index()],
            fields: graph.fields_of(id).iter().map(|field| Field { link: graph.find(field.link), ..*field }).collect(),
        });
        views.collect()
    }

    /// The node that a variable points into, in the graph of its function. A constant has none.
    pub fn node_of(&self, var: Var) -> Option<NodeId> {
        self.region_of(var)?.class
    }

    fn region(&self, group: usize, node: NodeId) -> Region {
        Region { class: Some(self.graphs.groups[group].graph.class(node)), exposure: self.public.of(group, node) }
    }

    fn region_of(&self, var: Var) -> Option<Region> {
        let (base, _) = self.places.of(var)?;
        match self.places.origin(base) {
            // It may be an exposed local, if the program itself makes no pointer from a number.
            _ if base == Var::EXPOSED && self.places.numbers == Numbers::Unused => None,
            Origin::Constant(set) => Some(Region::public(set)),
            Origin::Number => Some(Region::public(self.graphs.numbers)),
            _ => self.graphs.locate(&self.places, base).map(|(group, cell)| self.region(group, cell.node)),
        }
    }

    fn regions_meet(&mut self, a: Region, b: Region) -> bool {
        (a.class.is_some() && a.class == b.class)
            || self.overlaps.meet(&self.program, &self.sets, a.exposure, b.exposure)
    }

    fn find_public_effects(&mut self) {
        for (group, direct) in self.graphs.groups.iter().zip(&self.public.direct) {
            let effects = [0, 1].map(|i| {
                let own = group.graph.nodes.values().zip(direct).filter(|it| it.0.flags.contains(ACCESSES[i]));
                let called = group.edges.iter().map(|it| self.public_effects[self.graphs.group_of[it.callee]][i]);
                self.sets.union_of(own.map(|it| *it.1).chain(called))
            });
            self.public_effects.push(effects);
        }
    }

    fn find_footprints(&self, place: usize) -> FxHashMap<Site, Option<Footprint>> {
        let group = &self.graphs.groups[place];
        let mut sites: FxHashMap<Site, Footprint> = FxHashMap::default();
        let mut touch = |site, flags: Flags, region: Option<Region>| {
            for i in (0..2).filter(|&i| flags.contains(ACCESSES[i])) {
                sites.entry(site).or_default()[i].extend(region);
            }
        };
        let blocks = group.functions.iter().flat_map(|&function| self.program.functions[function].blocks.values());
        for statement in blocks.flat_map(|block| &block.statements) {
            let (flags, address) = match statement.op {
                Op::Load { address, .. } => (Flags::READ, address),
                Op::Store { address, .. } | Op::Free { address } => (Flags::WRITTEN, address),
                Op::Address { dst, object } if self.program.objects[object].kind == ObjectKind::Heap => {
                    (Flags::WRITTEN, dst)
                }
                _ => continue,
            };
            touch(statement.site, flags, self.region_of(address));
        }
        for edge in &group.edges {
            let outlines = &self.graphs.summaries[edge.callee].shape.nodes;
            let images = edge.images.iter().enumerate().filter_map(|(node, image)| Some((node, (*image)?)));
            for (node, cell) in edge.arguments.iter().map(|argument| (argument.node, argument.base)).chain(images) {
                touch(edge.site, outlines[node].flags, Some(self.region(place, cell.node)));
            }
            for (flags, set) in ACCESSES.into_iter().zip(self.public_effects[self.graphs.group_of[edge.callee]]) {
                touch(edge.site, flags, Some(Region::public(set)));
            }
        }
        for regions in sites.values_mut().flatten() {
            regions.sort_unstable();
            regions.dedup();
        }
        let recursive = group.recursive_calls.iter().map(|&site| (site, None));
        sites.into_iter().map(|(site, footprint)| (site, Some(footprint))).chain(recursive).collect()
    }

    /// All that a number may become, in a program that makes no pointer of one and so lets nothing escape that way.
    fn exposed(&mut self) -> SetId {
        let program = self.program.clone();
        let values = program.ops().filter_map(|op| if let Op::Expose { value } = *op { Some(value) } else { None });
        let parts: Vec<_> = values.map(|value| self.points_to(value)).collect();
        let all = self.sets.union_of(parts.into_iter().chain([SetId::UNKNOWN]));
        shifted(&mut self.sets, all, Offsets::ANY)
    }
}

impl PointsTo for TeaDsa {
    fn points_to(&mut self, var: Var) -> SetId {
        if var == Var::EXPOSED && self.places.numbers == Numbers::Unused {
            return self.exposed();
        }
        let mut set = self.graphs.points_to(&self.places, &self.sites, &mut self.sets, self.flow, var);
        if let Some((bound, translation)) = &mut self.bound {
            let bound = translation.of(bound.solution.of(var), &bound.solution.sets, &mut self.sets);
            set = self.sets.intersect(set, bound);
        }
        // Mod/ref must see the call as the graphs saw it, also where they assumed more than the set says.
        if !set.is_unknown() && self.outward.contains(&var) && !Callees::through(&self.program, &self.sets, set).outside
        {
            return self.sets.union(set, SetId::UNKNOWN);
        }
        set
    }

    fn sets(&mut self) -> &mut Sets {
        &mut self.sets
    }

    fn degraded(&self) -> Option<Exhausted> {
        None
    }

    fn statistics(&self) -> Vec<(&'static str, f64)> {
        let groups = &self.graphs.groups[..self.graphs.groups.len() - 1];
        let nodes = || groups.iter().flat_map(|group| group.graph.roots()).map(|(_, node)| node);
        let counts = [
            ("rounds", self.rounds),
            ("graphs", groups.len()),
            ("nodes", nodes().count()),
            ("collapsed_nodes", nodes().filter(|node| node.stride() == 1).count()),
            ("foreign_nodes", nodes().filter(|node| node.flags.contains(Flags::FOREIGN)).count()),
            ("shared_nodes", self.shared.len()),
            ("summary_cuts", groups.iter().map(|group| group.cuts).sum()),
        ];
        counts.into_iter().map(|(name, count)| (name, count as f64)).collect()
    }

    fn may_meet(&mut self, a: Var, b: Var) -> bool {
        let are_strangers = self.places.owner(a).zip(self.places.owner(b)).is_some_and(|(a, b)| a != b);
        are_strangers || self.region_of(a).zip(self.region_of(b)).is_none_or(|(a, b)| self.regions_meet(a, b))
    }

    fn effect_on(&mut self, function: FuncId, site: Site, pointer: Var) -> ModRef {
        let is_own = self.places.owner(pointer).is_none_or(|owner| owner == function);
        let Some(region) = self.region_of(pointer).filter(|_| is_own) else { return ModRef::BOTH };
        if self.public_effects.is_empty() {
            self.find_public_effects();
        }
        let place = self.graphs.group_of[function];
        let footprints = self.footprints.remove(&place).unwrap_or_else(|| self.find_footprints(place));
        let mut touches = |i: usize| match footprints.get(&site) {
            Some(Some(footprint)) => footprint[i].iter().any(|&touched| self.regions_meet(touched, region)),
            recursive => recursive.is_some(),
        };
        let effect = ModRef { reads: touches(0), writes: touches(1) };
        self.footprints.insert(place, footprints);
        effect
    }

    fn published(&self) -> Option<FixedBitSet> {
        let is_root = |&object: &_| self.program.objects[object].is_static() || self.sets.is_escaped(object);
        let shared = self.shared.iter().flat_map(|&set| self.sets.members(set)).map(|member| member.object);
        let mut published = FixedBitSet::with_capacity(self.program.objects.len());
        published.extend(self.program.objects.keys().filter(is_root).chain(shared).map(|object| object.index()));
        Some(published)
    }
}
