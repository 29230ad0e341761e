//! The value-flow graph (section 2.2) as a query walks it: backwards, from a use to its definitions.
//!
//! A region's part of the graph is built when a query first needs it. Invariant: a [`DefId`] means the same however often
//! its region is built, so parts can be dropped.

use super::joins::{Joins, contract};
use crate::call_graph::CallId;
use crate::ir::{Call, Extent, FuncId, ObjectId, ObjectKind, Op, Var};
use crate::memory_ssa::{
    CellId, Crossing, Def, DefId, GraphBuilder, LoadId, MemorySsa, RegionGraph, RegionId, StoreId,
};
use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Past this size, the parts that were built are dropped.
const MOST_KEPT_BYTES: usize = 512 << 20;

/// What defines a variable.
#[derive(Clone, Copy, Default)]
pub(super) enum Origin<'a> {
    /// It is one of the constants of [`Var`], or null.
    #[default]
    Nothing,
    /// An operation whose result is the same in every context.
    Fixed(&'a Op),
    Computed(&'a Op),
    /// A copy or a phi.
    Join,
    Load(LoadId),
    Result(CallId),
    Input(FuncId),
}

/// The graph of one region.
pub(super) struct Part {
    /// Each definition, and where its inputs end.
    defs: Vec<(Def, u32)>,
    inputs: Vec<(DefId, Option<Crossing>)>,
    reaching: Vec<DefId>,
}

impl Part {
    fn new(graph: &RegionGraph) -> Self {
        let is_local_join =
            |(id, def): (DefId, &Def)| *def == Def::Join && graph.inputs(id).iter().all(|it| it.1.is_none());
        let is_local_join: Vec<_> = graph.defs.iter().map(is_local_join).collect();
        let Joins { stand_ins, inputs: joined } = contract(graph.defs.len(), |def, i| {
            graph.inputs(DefId::from_u32(def)).get(i).filter(|_| is_local_join[def as usize]).map(|it| it.0.as_u32())
        });
        // The stand-ins are numbered afresh, in their order, which keeps the constants.
        let kept = || graph.defs.iter().filter(|(id, _)| stand_ins[id.index()] == id.as_u32());
        let mut numbers = vec![DefId::EMPTY; graph.defs.len()];
        kept().zip(0..).for_each(|((id, _), number)| numbers[id.index()] = DefId::new(number));
        let renamed = |def: DefId| numbers[stand_ins[def.index()] as usize];

        let (mut defs, mut inputs) = (Vec::new(), Vec::new());
        for (id, &def) in kept() {
            if is_local_join[id.index()] {
                inputs.extend(joined.of(id.as_u32()).iter().map(|&input| (numbers[input as usize], None)));
            } else {
                inputs.extend(graph.inputs(id).iter().map(|&(input, crossing)| (renamed(input), crossing)));
            }
            defs.push((def, inputs.len() as u32));
        }
        Part { defs, inputs, reaching: graph.reaching.iter().copied().map(renamed).collect() }
    }

    pub fn def(&self, def: DefId) -> Def {
        self.defs[def.index()].0
    }

    pub fn inputs(&self, def: DefId) -> &[(DefId, Option<Crossing>)] {
        let start = def.index().checked_sub(1).map_or(0, |before| self.defs[before].1);
        &self.inputs[start as usize..self.defs[def.index()].1 as usize]
    }
}

pub(super) struct ValueFlow<'a> {
    pub memory: &'a MemorySsa<'a>,
    pub origins: SecondaryMap<Var, Origin<'a>>,
    joins: Joins,
    /// The operands of every [`Op::Expose`].
    pub exposed: Vec<Var>,
    cells: FxHashMap<(ObjectId, Extent), CellId>,
    regions: SecondaryMap<CellId, RegionId>,
    builder: GraphBuilder<'a>,
    parts: SecondaryMap<RegionId, Option<Rc<Part>>>,
    pub bytes: usize,
    /// What building parts has cost.
    pub steps: u64,
}

impl<'a> ValueFlow<'a> {
    pub fn new(memory: &'a MemorySsa<'a>) -> Self {
        let program = memory.program;
        let (mut origins, mut exposed) = (SecondaryMap::new(), Vec::new());
        for (i, op) in program.ops().enumerate() {
            let is_fixed = match *op {
                Op::Address { object, .. } => program.objects[object].kind != ObjectKind::Heap,
                _ => i < program.constants.len(),
            };
            op.defs()
                .iter()
                .for_each(|&var| origins[var] = if is_fixed { Origin::Fixed(op) } else { Origin::Computed(op) });
            if let Op::Expose { value } = *op {
                exposed.push(value);
            }
        }
        let joins = contract(program.var_count(), |var, i| match origins[Var::from_u32(var)] {
            Origin::Computed(Op::Copy { sources, .. }) => sources.get(i).map(|source| source.as_u32()),
            Origin::Computed(Op::Phi { incoming, .. }) => incoming.get(i).map(|(_, source)| source.as_u32()),
            _ => None,
        });
        for origin in origins.values_mut().filter(|it| matches!(it, Origin::Computed(Op::Copy { .. } | Op::Phi { .. })))
        {
            *origin = Origin::Join;
        }
        memory.loads.iter().for_each(|(id, load)| origins[load.dst] = Origin::Load(id));
        for (id, site) in &memory.calls.calls {
            program.statement(site.at).op.defs().iter().for_each(|&result| origins[result] = Origin::Result(id));
        }
        for (id, function) in &program.functions {
            function.inputs().for_each(|input| origins[input] = Origin::Input(id));
        }
        let mut regions = SecondaryMap::with_default(RegionId::reserved_value());
        for (id, region) in &memory.regions {
            region.cells.iter().for_each(|&cell| regions[cell] = id);
        }
        let cells = memory.cells.iter().map(|(id, cell)| ((cell.object, cell.bytes), id)).collect();
        let (builder, parts) = (GraphBuilder::new(memory), SecondaryMap::new());
        ValueFlow { memory, origins, joins, exposed, cells, regions, builder, parts, bytes: 0, steps: 0 }
    }

    /// The variable that is asked about in place of `var`.
    pub fn stand_in(&self, var: Var) -> Var {
        Var::from_u32(self.joins.stand_ins[var.index()])
    }

    /// The `i`th input of a stand-in that is an [`Origin::Join`].
    pub fn joined(&self, var: Var, i: usize) -> Option<Var> {
        self.joins.inputs.of(var.as_u32()).get(i).map(|&input| Var::from_u32(input))
    }

    pub fn call(&self, id: CallId) -> &'a Call {
        match &self.memory.program.statement(self.memory.calls.calls[id].at).op {
            Op::Call(call) => call,
            _ => unreachable!("a call site is a call"),
        }
    }

    pub fn cell_at(&self, object: ObjectId, bytes: Extent) -> Option<CellId> {
        self.cells.get(&(object, bytes)).copied()
    }

    /// The stores that may write to the cell.
    pub fn stores(&self, cell: CellId) -> impl Iterator<Item = StoreId> {
        self.memory.regions[self.regions[cell]].stores.iter().map(|&(store, _)| store)
    }

    /// The definition of `cell` that reaches `load`, which reads it.
    pub fn reaching(&mut self, load: LoadId, cell: CellId) -> DefId {
        let place = self.memory.regions[self.regions[cell]].loads.binary_search(&load);
        self.part(cell).reaching[place.expect("a region lists the loads of its cells")]
    }

    pub fn part(&mut self, cell: CellId) -> Rc<Part> {
        let region = self.regions[cell];
        if let Some(part) = &self.parts[region] {
            return part.clone();
        }
        if self.bytes > MOST_KEPT_BYTES {
            self.parts.clear();
            self.bytes = 0;
        }
        let (graph, steps) = self.builder.build(region);
        let part = Part::new(graph);
        self.steps += steps;
        self.bytes += size_of_val(&*part.defs) + size_of_val(&*part.inputs) + size_of_val(&*part.reaching);
        self.parts[region].insert(part.into()).clone()
    }
}
