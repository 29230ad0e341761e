//! Memory SSA and the sparse value-flow graph (Hardekopf and Lin, CGO 2011), from Andersen's result.
//!
//! The unit is the *cell*: bytes of one object that some load reads. Cells that are accessed alike form a *region*, and
//! share one graph of definitions. Def-use chains of top-level variables are the IR's own.
//!
//! What the papers leave out (threads, signals, callbacks, `longjmp`, unwinding, stores through unknown pointers) is one
//! thing here, a *reset*: the cell takes all that Andersen says it ever holds.
//! Invariant: whatever a load reads in some run was put there by a definition that reaches the load in the graph.

mod graph;
pub(crate) mod guarded;
pub(crate) mod joins;
mod reads;
mod regions;
pub(crate) mod rules;
mod skeleton;

pub use graph::{Crossing, Def, DefId, Definitions, RegionGraph};
pub(crate) use reads::Reads;

use crate::andersen::Andersen;
use crate::call_graph::CallGraph;
use crate::ir::{Extent, FuncId, ObjectId, Op, Point, Program, Var};
use crate::query::Solution;
use crate::sets::{SetId, Sets};
use crate::sharing::Sharing;
use cranelift_entity::{PrimaryMap, entity_impl};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LoadId(u32);
entity_impl!(LoadId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StoreId(u32);
entity_impl!(StoreId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CellId(u32);
entity_impl!(CellId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegionId(u32);
entity_impl!(RegionId);

#[derive(Clone, Copy)]
pub struct Load {
    pub at: Point,
    pub dst: Var,
    pub address: Var,
    pub size: u64,
}

#[derive(Clone, Copy)]
pub struct Store {
    pub at: Point,
    pub address: Var,
    pub value: Var,
    pub size: u64,
    pub certain: bool,
}

/// Bytes that may hold an address, that a load reads, and that a store names. A load of any others reads their
/// flow-insensitive contents.
pub struct Cell {
    pub object: ObjectId,
    pub bytes: Extent,
    /// What the cell takes at a reset.
    pub contents: SetId,
    /// What it holds when the program starts.
    pub initial: SetId,
}

#[derive(Default)]
pub struct Region {
    pub cells: Vec<CellId>,
    /// Sorted.
    pub loads: Vec<LoadId>,
    /// Sorted, each with whether it may replace the whole cell: it is certain, large enough, and the cell is one place
    /// in a singleton. Other stores are here only if their value may hold an address.
    pub stores: Vec<(StoreId, bool)>,
    pub class: Class,
}

/// What, besides stores, defines a region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Class {
    /// Reset where outside code runs, and on entry to an escaped function.
    pub shared: bool,
    /// Escaped: also reset where an address is stored through an unknown pointer.
    pub open: bool,
    /// Empty on entry to this function, and unchanged by a call to it.
    pub frame: Option<FuncId>,
}

pub struct MemorySsa<'a> {
    pub program: &'a Program,
    pub andersen: &'a Andersen,
    pub calls: CallGraph,
    pub sharing: Sharing,
    /// Those that keep their result, in the order of their points.
    pub loads: PrimaryMap<LoadId, Load>,
    /// In the order of their points.
    pub stores: PrimaryMap<StoreId, Store>,
    pub cells: PrimaryMap<CellId, Cell>,
    pub regions: PrimaryMap<RegionId, Region>,
}

impl<'a> MemorySsa<'a> {
    /// Also returns the table of the cells' sets, which extends Andersen's.
    pub fn new(program: &'a Program, andersen: &'a Andersen) -> (Self, Sets) {
        Self::watching(program, andersen, &|_| false)
    }

    /// Also defines the cells of a `watched` object at the stores that put no address in them.
    pub fn watching(program: &'a Program, andersen: &'a Andersen, watched: &dyn Fn(ObjectId) -> bool) -> (Self, Sets) {
        let calls = CallGraph::of_solution(program, &andersen.solution);
        let mut memory = MemorySsa {
            program,
            andersen,
            sharing: Sharing::new(program, andersen, &calls),
            calls,
            loads: PrimaryMap::new(),
            stores: PrimaryMap::new(),
            cells: PrimaryMap::new(),
            regions: PrimaryMap::new(),
        };
        for (at, statement) in program.statements() {
            match statement.op {
                Op::Load { dst: Some(dst), address, size } => _ = memory.loads.push(Load { at, dst, address, size }),
                Op::Store { address, value, size, certain } => {
                    memory.stores.push(Store { at, address, value, size, certain });
                }
                _ => {}
            }
        }
        let mut sets = andersen.solution.sets.clone();
        memory.find_regions(&mut sets, watched);
        (memory, sets)
    }

    /// The extents of `object` that `load` reads as cells, where they are cells. `None` if it reads the object only as
    /// part of unknown memory.
    pub fn extents_read(&self, load: LoadId, object: ObjectId) -> Option<impl Iterator<Item = Extent> + use<>> {
        let (Load { address, size, .. }, solution) = (self.loads[load], &self.andersen.solution);
        let address = solution.of(address);
        if address.is_unknown() && solution.sets.is_escaped(object) {
            return None;
        }
        Some(solution.sets.offsets_into(address, object)?.parts().map(move |starts| Extent::new(starts, size)))
    }

    /// The bytes that `store` writes, if `solution` gives its pointer one target.
    pub(crate) fn sole_target(&self, solution: &Solution, store: StoreId) -> Option<(ObjectId, Extent)> {
        let Store { address, size, .. } = self.stores[store];
        solution.sets.sole_target(solution.of(address)).map(|(object, starts)| (object, Extent::new(starts, size)))
    }

    /// Whether the store may put an address in any escaped object.
    pub fn resets_open_cells(&self, store: StoreId) -> bool {
        let (store, solution) = (&self.stores[store], &self.andersen.solution);
        solution.of(store.address).is_unknown() && solution.of(store.value) != SetId::EMPTY
    }
}
