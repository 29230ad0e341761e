//! The value-flow graph (section 2.2) as a query walks it: backwards, from a use to its definitions.
//!
//! Definitions in memory are memory SSA's, and are found only where a query goes.

use crate::call_graph::CallId;
use crate::ir::{Call, FuncId, ObjectKind, Op, Var};
use crate::memory_ssa::joins::{Joins, contract};
use crate::memory_ssa::{CellId, Definitions, LoadId, MemorySsa, Reads, RegionId, StoreId};
use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{EntityRef, SecondaryMap};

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

pub(super) struct ValueFlow<'a> {
    pub memory: &'a MemorySsa<'a>,
    pub origins: SecondaryMap<Var, Origin<'a>>,
    joins: Joins,
    /// The operands of every [`Op::Expose`].
    pub exposed: Vec<Var>,
    pub regions: SecondaryMap<CellId, RegionId>,
    pub reads: Reads<'a>,
    pub defs: Definitions<'a>,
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
        let joins = contract(program.var_count(), None, |var, i| match origins[Var::from_u32(var)] {
            _ if i == 0 && program.is_narrowed(Var::from_u32(var)) => None,
            Origin::Computed(Op::Copy { sources, .. }) => sources.get(i).map(|source| source.as_u32()),
            Origin::Computed(Op::Phi { incoming, .. }) => incoming.get(i).map(|(_, source)| source.as_u32()),
            _ => None,
        });
        for (var, origin) in origins.iter_mut() {
            if matches!(origin, Origin::Computed(Op::Copy { .. } | Op::Phi { .. })) && !program.is_narrowed(var) {
                *origin = Origin::Join;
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
        ValueFlow {
            memory,
            reads: Reads::new(memory),
            origins,
            joins,
            exposed,
            regions,
            defs: Definitions::new(memory),
        }
    }

    /// The variable that is asked about in place of `var`.
    pub fn representative(&self, var: Var) -> Var {
        Var::from_u32(self.joins.representatives[var.index()])
    }

    /// The `i`th input of a representative that is an [`Origin::Join`].
    pub fn joined(&self, var: Var, i: usize) -> Option<Var> {
        self.joins.inputs.of(var.as_u32()).get(i).map(|&input| Var::from_u32(input))
    }

    pub fn call(&self, id: CallId) -> &'a Call {
        self.memory.program.call_at(self.memory.calls.calls[id].at)
    }

    /// The stores that may write to the cell.
    pub fn stores(&self, cell: CellId) -> impl Iterator<Item = StoreId> {
        self.memory.regions[self.regions[cell]].stores.iter().map(|&(store, _)| store)
    }
}
