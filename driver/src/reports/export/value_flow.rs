//! The value-flow graph of SFS and SUPA, and SELFS's regions, which partition the loads and stores of that graph.
//!
//! An edge through memory is a def-use chain of memory SSA, and bears the cells that it is for.

use super::catalogue::{Catalogue, Set};
use super::constraints::Drawing;
use super::picture::{Edge, EdgeKind, NodeKind, Picture, PictureNode};
use pta_analyses::budget::Budget;
use pta_analyses::ir::{Extent, FuncId, Point, Var};
use pta_analyses::memory_ssa::{self, Def, DefId, Definitions, LoadId, MemorySsa, RegionGraph, StoreId};
use pta_analyses::query::PointsTo;
use pta_analyses::selfs::{Region, RegionKind};
use pta_analyses::sets::SetId;
use pta_bridge::llvm::Value;
use rustc_hash::FxHashMap;

struct Flows<'a, 'l, 'm> {
    drawing: Drawing<'a, 'l, 'm>,
    memory: &'a MemorySsa<'a>,
    /// For SELFS, the regions that take the place of functions as groups.
    regions: Option<Regions<'a>>,
    accesses: FxHashMap<Point, usize>,
    /// The joins of the cells that are being drawn.
    joins: FxHashMap<DefId, usize>,
    /// Each function has its own node for a reset, and for the start of the program.
    inputs: FxHashMap<(DefId, FuncId), usize>,
}

struct Regions<'a> {
    of: FxHashMap<Point, &'a Region>,
    /// By the region's first statement.
    groups: FxHashMap<Point, usize>,
}

/// `function=` keeps the edges that start or end in that function, for the cells that it loads or stores.
pub fn draw<'m>(
    catalogue: &mut Catalogue<'_, 'm>,
    result: &mut dyn PointsTo,
    memory: &MemorySsa,
    regions: Option<&[Region]>,
    budget: Budget,
) -> Result<Picture<'m>, String> {
    let picture = Picture::tall(if regions.is_some() { "region graph" } else { "value-flow graph" });
    let regions = regions.map(|regions| {
        let members = regions.iter().flat_map(|region| region.statements.iter().map(move |&at| (at, region)));
        Regions { of: members.collect(), groups: FxHashMap::default() }
    });
    let mut flows = Flows {
        drawing: Drawing::new(catalogue, result, picture),
        memory,
        regions,
        accesses: FxHashMap::default(),
        joins: FxHashMap::default(),
        inputs: FxHashMap::default(),
    };
    if flows.regions.is_none() {
        flows.drawing.registers(budget)?;
    }
    flows.statements();
    let mut definitions = Definitions::new(memory);
    for (id, cells) in &memory.regions {
        let loads = cells.loads.iter().map(|&load| memory.loads[load].at);
        let mut accesses = loads.chain(cells.stores.iter().map(|&(store, _)| memory.stores[store].at));
        if accesses.any(|at| flows.drawing.catalogue.is_chosen(at.function)) {
            flows.chains(cells, &definitions.whole(id));
            flows.drawing.picture.check(budget, definitions.steps())?;
        }
    }
    Ok(flows.drawing.picture)
}

impl<'m> Flows<'_, '_, 'm> {
    /// Draws the loads and stores of the chosen functions, and in a value-flow graph the registers that they use.
    fn statements(&mut self) {
        let memory = self.memory;
        for (id, load) in &memory.loads {
            if self.is_shown(load.at, load.dst) {
                let node = self.load(id);
                self.operand(load.address, node, EdgeKind::Pointer);
            }
        }
        for (id, store) in &memory.stores {
            if self.is_shown(store.at, store.value) {
                let node = self.store(id);
                self.operand(store.value, node, EdgeKind::Copy);
                self.operand(store.address, node, EdgeKind::Pointer);
            }
        }
    }

    fn is_shown(&mut self, at: Point, moved: Var) -> bool {
        self.drawing.catalogue.is_chosen(at.function)
            && match &self.regions {
                Some(regions) => regions.of.contains_key(&at),
                None => self.memory.andersen.solution.of(moved) != SetId::EMPTY,
            }
    }

    /// The address of a known object needs no edge, since the statement's label names it.
    fn operand(&mut self, var: Var, to: usize, kind: EdgeKind) {
        if self.regions.is_none() && self.drawing.variables.origin(var).address.is_none() {
            let from = self.drawing.node(var);
            self.drawing.picture.link(from, to, kind, "");
        }
    }

    fn load(&mut self, id: LoadId) -> usize {
        let load = self.memory.loads[id];
        if let Some(&node) = self.accesses.get(&load.at) {
            return node;
        }
        let Drawing { variables, catalogue, .. } = &mut self.drawing;
        let label = format!("{} = {}", variables.name(catalogue, load.dst), variables.pointee(catalogue, load.address));
        let node = self.access(NodeKind::Load, label, load.at, load.dst);
        let number = match self.regions {
            Some(_) => self.drawing.picture.add(node),
            None => {
                let number = self.drawing.node(load.dst);
                self.drawing.picture.nodes[number] = node;
                number
            }
        };
        *self.accesses.entry(load.at).or_insert(number)
    }

    fn store(&mut self, id: StoreId) -> usize {
        let store = self.memory.stores[id];
        if let Some(&node) = self.accesses.get(&store.at) {
            return node;
        }
        let Drawing { variables, catalogue, .. } = &mut self.drawing;
        let (place, value) = (variables.pointee(catalogue, store.address), variables.name(catalogue, store.value));
        let node = self.access(NodeKind::Store, format!("{place} = {value}"), store.at, store.value);
        *self.accesses.entry(store.at).or_insert(self.drawing.picture.add(node))
    }

    fn access(&mut self, kind: NodeKind, label: String, at: Point, moved: Var) -> PictureNode<'m> {
        let group = match &mut self.regions {
            None => Some(self.drawing.group_of(at.function)),
            Some(Regions { of, groups }) => of.get(&at).map(|region| {
                let label = match region.kind {
                    RegionKind::Loads => "L-region",
                    RegionKind::Strong => "S-region",
                    RegionKind::Weak => "W-region",
                };
                *groups
                    .entry(region.statements[0])
                    .or_insert_with(|| self.drawing.picture.add_group(label.into(), None))
            }),
        };
        PictureNode { kind, label, group, origin: Some(self.value(at)), set: self.drawing.set_of(moved) }
    }

    fn value(&self, at: Point) -> Value<'m> {
        self.drawing.catalogue.lowered.value(self.memory.program.statement(at).site)
    }

    /// Walks from the loads backwards, which also finds the function that each definition stands in.
    fn chains(&mut self, cells: &memory_ssa::Region, graph: &RegionGraph) {
        let memory = self.memory;
        let places = cells.cells.iter().map(|&cell| (memory.cells[cell].object, memory.cells[cell].bytes.starts));
        let mut targets: Vec<_> = places.collect();
        targets.sort_unstable();
        targets.dedup();
        let set = Some(self.drawing.catalogue.sets.insert_full(Set { targets, is_unknown: false }).0);
        let edge = |from, to, kind| Edge { from, to, kind, label: String::new(), set };

        self.joins.clear();
        let starts_empty = cells.cells.iter().all(|&cell| memory.cells[cell].initial == SetId::EMPTY);
        let (same, mut pending) = (fold_joins(graph, starts_empty), Vec::new());
        let same = |def: DefId| same[def.as_u32() as usize];
        for (&load, def) in
            cells.loads.iter().zip(graph.reaching.iter().map(|&it| same(it))).filter(|it| it.1 != DefId::EMPTY)
        {
            let function = memory.loads[load].at.function;
            if self.drawing.catalogue.is_chosen(function) {
                let (from, to) = (self.definition(graph, def, function), self.load(load));
                self.drawing.picture.edges.insert(edge(from, to, EdgeKind::Memory));
            }
            pending.push((def, function));
        }
        let mut is_seen = vec![false; graph.defs.len()];
        while let Some((def, function)) = pending.pop() {
            if std::mem::replace(&mut is_seen[def.as_u32() as usize], true) {
                continue;
            }
            let inputs = graph.inputs(def).iter().map(|&(input, crossing)| (same(input), crossing));
            for (input, crossing) in inputs.filter(|it| it.0 != DefId::EMPTY && it.0 != def) {
                let source = match crossing {
                    Some(crossing) if crossing.is_return => crossing.callee,
                    Some(crossing) => memory.calls.calls[crossing.call].at.function,
                    None => function,
                };
                if [source, function].into_iter().any(|it| self.drawing.catalogue.is_chosen(it)) {
                    let kind = if self.kills(graph.defs[def], cells) { EdgeKind::Killed } else { EdgeKind::Memory };
                    let (from, to) = (self.definition(graph, input, source), self.definition(graph, def, function));
                    self.drawing.picture.edges.insert(edge(from, to, kind));
                }
                pending.push((input, source));
            }
        }
    }

    /// Whether the analysis makes the definition a strong update of all the cells.
    fn kills(&mut self, def: Def, cells: &memory_ssa::Region) -> bool {
        let Def::Store { store, may_kill: true, .. } = def else { return false };
        let store = self.memory.stores[store];
        let is_weak = |it: &Regions| it.of.get(&store.at).is_none_or(|region| region.kind != RegionKind::Strong);
        let address = self.drawing.result.points_to(store.address);
        let sole = self.drawing.result.sets().sole_target(address);
        sole.filter(|_| !self.regions.as_ref().is_some_and(is_weak)).is_some_and(|(object, starts)| {
            let mut cells = cells.cells.iter().map(|&cell| &self.memory.cells[cell]);
            cells.all(|cell| cell.object == object && Extent::new(starts, store.size).covers(cell.bytes))
        })
    }

    fn definition(&mut self, graph: &RegionGraph, def: DefId, function: FuncId) -> usize {
        let known = match graph.defs[def] {
            Def::Store { store, .. } => return self.store(store),
            Def::Constant => self.inputs.get(&(def, function)),
            _ => self.joins.get(&def),
        };
        if let Some(&node) = known {
            return node;
        }
        let owner = self.drawing.catalogue.function(function);
        let node = match (def, graph.inputs(def).iter().find_map(|input| input.1)) {
            (DefId::INITIAL, _) => PictureNode::new(NodeKind::Input, "initial value"),
            (DefId::RESET, _) => PictureNode::new(NodeKind::Input, "any value ever stored"),
            (_, Some(crossing)) if crossing.is_return => {
                let origin = Some(self.value(self.memory.calls.calls[crossing.call].at));
                PictureNode { origin, ..PictureNode::new(NodeKind::Join, "after call") }
            }
            (_, Some(_)) => PictureNode { origin: Some(owner), ..PictureNode::new(NodeKind::Join, "on entry") },
            (_, None) => PictureNode::new(NodeKind::Join, "join"),
        };
        let group = self.regions.is_none().then(|| self.drawing.group_of(function));
        let node = self.drawing.picture.add(PictureNode { group, ..node });
        match graph.defs[def] {
            Def::Constant => self.inputs.insert((def, function), node),
            _ => self.joins.insert(def, node),
        };
        node
    }
}

/// What to draw for each definition. A join of nothing is nothing, and a join of one definition in its function is that.
fn fold_joins(graph: &RegionGraph, starts_empty: bool) -> Vec<DefId> {
    fn find(same: &mut [DefId], mut def: DefId) -> DefId {
        while let next = same[def.as_u32() as usize]
            && next != def
        {
            same[def.as_u32() as usize] = same[next.as_u32() as usize];
            def = next;
        }
        def
    }
    let mut same: Vec<_> = graph.defs.keys().collect();
    if starts_empty {
        same[DefId::INITIAL.as_u32() as usize] = DefId::EMPTY;
    }
    // Most definitions were found after those that they lead to. A second pass folds a loop around an inner one.
    for _ in 0..2 {
        for &def in graph.live.iter().rev() {
            if matches!(graph.defs[def], Def::Store { .. }) || same[def.as_u32() as usize] != def {
                continue;
            }
            let inputs = graph.inputs(def).iter().map(|&(input, crossing)| (find(&mut same, input), crossing));
            let mut inputs = inputs.filter(|it| it.0 != DefId::EMPTY && it.0 != def);
            same[def.as_u32() as usize] = match inputs.next() {
                None => DefId::EMPTY,
                Some((only, None)) if inputs.all(|it| it == (only, None)) => only,
                Some(_) => def,
            };
        }
    }
    graph.defs.keys().map(|def| find(&mut same, def)).collect()
}
