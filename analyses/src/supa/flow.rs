//! The value-flow graph (section 2.2) as a query walks it: backwards, from a use to its definitions.
//!
//! A region's part of the graph is built when a query first needs it. Invariant: a [`DefId`] means the same however often
//! its region is built, so parts can be dropped.

use crate::call_graph::CallId;
use crate::ir::{Call, Extent, FuncId, ObjectId, ObjectKind, Op, Var};
use crate::memory_ssa::{CellId, Crossing, Def, DefId, GraphBuilder, LoadId, MemorySsa, RegionId};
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
        ValueFlow { memory, origins, exposed, cells, regions, builder, parts, bytes: 0, steps: 0 }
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
        let mut part = Part { defs: Vec::new(), inputs: Vec::new(), reaching: graph.reaching.clone() };
        for (id, &def) in &graph.defs {
            part.inputs.extend(graph.inputs(id));
            part.defs.push((def, part.inputs.len() as u32));
        }
        self.steps += steps;
        self.bytes += size_of_val(&*part.defs) + size_of_val(&*part.inputs) + size_of_val(&*part.reaching);
        self.parts[region].insert(part.into()).clone()
    }
}
