//! Sorts objects as Figure 8 does, and finds the *cells*: the pointers in memory that each context tracks on its own.
//!
//! A cell is bytes of a global, or of a local of which no code can see two instances, that may hold an address.
//! Invariant: the bytes that a load reads in such an object are cells, or never hold an address, or are escaped.

use super::maps::{CellId, CellSet, Map, Maps, Value};
use crate::andersen::{Andersen, is_open};
use crate::extent_map::ExtentMap;
use crate::ir::{Extent, FuncId, ObjectId, ObjectKind, Op, Program, Var};
use crate::sets::{SetId, Sets};
use crate::sharing::Sharing;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// Where the contents of an object are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Home {
    /// In the cells of each context.
    Cells,
    /// In a summary node, which all contexts share.
    Summary,
    /// In Andersen's result. The object is read-only, or a summary that outside code may change at any time.
    Fixed,
}

pub(super) struct Cells {
    pub homes: PrimaryMap<ObjectId, Home>,
    singletons: FixedBitSet,
    pub places: PrimaryMap<CellId, (ObjectId, Extent)>,
    pub at: FxHashMap<(ObjectId, Extent), CellId>,
    by_object: SecondaryMap<ObjectId, ExtentMap<CellId>>,
    pub all: CellSet,
    /// Those that outside code, another thread or a signal handler may change.
    pub shared: CellSet,
    /// Those that an unknown pointer may lead to.
    pub open: CellSet,
    /// Those that are one place in a singleton, so that a store may replace them.
    pub replaceable: CellSet,
    /// Each function's locals.
    pub frames: SecondaryMap<FuncId, CellSet>,
    /// All that each cell ever holds.
    pub contents: Map,
    /// What each holds when outside code calls in: the paper's boundary information.
    pub boundary: Map,
}

impl Cells {
    pub fn new(program: &Program, andersen: &Andersen, sharing: &Sharing) -> (Self, Maps) {
        let mut sets = andersen.solution.sets.clone();
        let passed = passed_on(program, andersen);
        let frame = |id: ObjectId| match program.objects[id].kind {
            ObjectKind::Stack { owner, .. } if !passed.contains(id.index()) => Some(owner),
            _ => sharing.frame(program, id),
        };
        let (mut homes, mut singletons) = (PrimaryMap::new(), FixedBitSet::with_capacity(program.objects.len()));
        for (id, object) in &program.objects {
            let has_cells = object.kind == ObjectKind::Global || frame(id).is_some();
            singletons.set(id.index(), has_cells && !matches!(object.kind, ObjectKind::Stack { repeated: true, .. }));
            homes.push(match has_cells {
                true => Home::Cells,
                false if object.is_read_only() || sharing.is_shared(id) => Home::Fixed,
                false => Home::Summary,
            });
        }

        // Cells that are used together get near numbers, so that maps share more.
        let mut found = accessed(program, andersen, &homes, &mut sets);
        found.sort_unstable_by_key(|&(object, bytes, _)| (frame(object), sharing.is_shared(object), object, bytes));
        let places: PrimaryMap<CellId, _> = found.iter().map(|&(object, bytes, _)| (object, bytes)).collect();
        let mut by_object = SecondaryMap::<_, ExtentMap<_>>::new();
        places.iter().for_each(|(cell, &(object, bytes))| by_object[object].insert(bytes, cell));

        let mut maps = Maps::new(sets, places.len());
        let mut those = |is_one: &dyn Fn(ObjectId, Extent) -> bool| {
            maps.cell_set(places.iter().filter(|(_, it)| is_one(it.0, it.1)).map(|(cell, _)| cell))
        };
        let all = those(&|_, _| true);
        let shared = those(&|object, _| sharing.is_shared(object));
        let open = those(&|object, _| is_open(program, &andersen.solution.sets, object));
        let replaceable = those(&|object, at| singletons.contains(object.index()) && at.starts.as_exact().is_some());
        let mut frames = SecondaryMap::new();
        let owners: Vec<_> = places.iter().filter_map(|(cell, it)| Some((frame(it.0)?, cell))).collect();
        for locals in owners.chunk_by(|a, b| a.0 == b.0) {
            frames[locals[0].0] = maps.cell_set(locals.iter().map(|local| local.1));
        }

        let mut initial = vec![(SetId::EMPTY, true); places.len()];
        for initialiser in &program.initialisers {
            let value = andersen.solution.of(initialiser.value);
            for cell in by_object[initialiser.object].overlapping(initialiser.at) {
                let (set, is_undefined) = &mut initial[cell.index()];
                *set = maps.sets.union(*set, value);
                *is_undefined &= value == SetId::EMPTY || !initialiser.at.covers(places[cell].1);
            }
        }
        let initial = maps.collect(places.keys().zip(initial).map(|(cell, it)| (cell, Value::new(it.0, it.1))));
        let contents = maps.collect(places.keys().zip(found).map(|(cell, (.., set))| (cell, Value::new(set, true))));
        let changed = maps.keep(contents, shared);
        let boundary = maps.join(initial, changed);
        let at = places.iter().map(|(cell, &place)| (place, cell)).collect();
        let cells = Cells {
            homes,
            singletons,
            places,
            at,
            by_object,
            all,
            shared,
            open,
            replaceable,
            frames,
            contents,
            boundary,
        };
        (cells, maps)
    }

    /// Whether the object is one concrete location wherever code can see it.
    pub fn is_singleton(&self, object: ObjectId) -> bool {
        self.singletons.contains(object.index())
    }

    pub fn overlapping(&self, object: ObjectId, bytes: Extent) -> impl Iterator<Item = CellId> {
        self.by_object[object].overlapping(bytes)
    }

    /// The cells of the named targets of `address` that an access of `size` bytes may touch.
    pub fn named(&self, program: &Program, maps: &mut Maps, address: SetId, size: u64) -> CellSet {
        let accesses = maps.sets.targets(address).map(|(object, starts)| (object, Extent::new(starts, size)));
        let accesses = accesses.filter(|it| self.homes[it.0] == Home::Cells && program.objects[it.0].admits(it.1));
        let cells: Vec<_> = accesses.flat_map(|(object, bytes)| self.overlapping(object, bytes)).collect();
        maps.cell_set(cells)
    }
}

/// The objects whose address may leave the invocation that took it.
fn passed_on(program: &Program, andersen: &Andersen) -> FixedBitSet {
    let solution = &andersen.solution;
    let (mut passed, mut seen) = (FixedBitSet::with_capacity(program.objects.len()), FxHashSet::default());
    let mut pass = |var: Var| {
        if seen.insert(solution.of(var)) {
            passed.extend(solution.sets.targets(solution.of(var)).map(|(object, _)| object.index()));
        }
    };
    for op in program.ops() {
        match op {
            Op::Store { value, .. } | Op::Expose { value } => pass(*value),
            Op::Call(call) => call.args.iter().for_each(|arg| pass(arg.var)),
            _ => {}
        }
    }
    program.functions.values().flat_map(|function| &function.results).for_each(|&result| pass(result));
    passed.extend(program.objects.keys().filter(|&it| solution.sets.is_escaped(it)).map(|it| it.index()));
    passed
}

/// The bytes that a load reads an address from, or that a store puts one in exactly, with all that they ever hold.
fn accessed(
    program: &Program,
    andersen: &Andersen,
    homes: &PrimaryMap<ObjectId, Home>,
    sets: &mut Sets,
) -> Vec<(ObjectId, Extent, SetId)> {
    let solution = &andersen.solution;
    let (mut accesses, mut places, mut found) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
    for op in program.ops() {
        let (address, value, size, is_load) = match *op {
            Op::Load { dst: Some(dst), address, size } => (solution.of(address), dst, size, true),
            Op::Store { address, value, size, certain: true } => (solution.of(address), value, size, false),
            _ => continue,
        };
        if solution.of(value) == SetId::EMPTY || !accesses.insert((address, size, is_load)) {
            continue;
        }
        for (object, offsets) in solution.sets.targets(address).filter(|it| homes[it.0] == Home::Cells) {
            let parts = offsets.parts().filter(|part| is_load || part.as_exact().is_some());
            for bytes in parts.map(|starts| Extent::new(starts, size)) {
                if program.objects[object].admits(bytes) && places.insert((object, bytes)) {
                    let contents = andersen.contents(program, sets, object, bytes);
                    if contents != SetId::EMPTY {
                        found.push((object, bytes, contents));
                    }
                }
            }
        }
    }
    found
}
