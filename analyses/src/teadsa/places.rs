//! Follows each variable's use-def chain to its *base*: the load, parameter, allocation or merge that it comes from.
//!
//! Only a base has a cell. So `&s->name[i]` does not make an array of `s` unless it is stored or merged, and a variable
//! with a known allocation site can be told from the rest of its node (section 6.3).
//! Invariant: a variable's value is one that its base had in the same invocation, moved by one of its offsets.

use crate::graph::Adjacency;
use crate::ir::{FuncId, ObjectId, Offsets, Op, Program, Var};
use crate::sets::{OffsetsId, SetId, Sets};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

/// What is known of a base without a graph.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Origin {
    #[default]
    Computed,
    Constant(SetId),
    /// The start of a stack or heap object.
    Allocation(SetId),
    /// [`Var::EXPOSED`], under [`Numbers::Shared`].
    Number,
}

/// What becomes of the addresses that a program turns into numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Numbers {
    /// No pointer is made from a number.
    Unused,
    /// They escape, and a pointer that is made from a number is unknown.
    Escape,
    /// No unknown code runs. They are all in one node of the shared graph, which such a pointer points into.
    Shared,
}

pub(super) struct Places {
    places: Vec<(Var, OffsetsId)>,
    origins: SecondaryMap<Var, Origin>,
    owners: SecondaryMap<Var, PackedOption<FuncId>>,
    /// The globals that may hold an address. Text and code hold none.
    stateful: FixedBitSet,
    pub numbers: Numbers,
}

impl Numbers {
    fn of(program: &Program) -> Self {
        let forges = |op: &Op| {
            let mut forges = false;
            op.for_each_use(|used| forges |= used == Var::EXPOSED);
            forges
        };
        // A constant has a set before there is any graph.
        if program.constants.iter().any(forges) || program.initialisers.iter().any(|it| it.value == Var::EXPOSED) {
            Numbers::Escape
        } else if !program.functions.values().any(|it| it.results.contains(&Var::EXPOSED) || it.ops().any(forges)) {
            Numbers::Unused
        } else if program.tables().is_closed {
            Numbers::Shared
        } else {
            Numbers::Escape
        }
    }
}

impl Places {
    pub fn new(program: &Program, sets: &mut Sets) -> Self {
        let mut stateful = FixedBitSet::with_capacity(program.objects.len());
        let is_variable = |&id: &ObjectId| {
            let object = &program.objects[id];
            object.is_static() && !object.is_read_only() && object.size != Some(0)
        };
        let initialised = program.initialisers.iter().map(|it| it.object);
        stateful.extend(program.objects.keys().filter(is_variable).chain(initialised).map(ObjectId::index));
        let mut places = Places {
            places: program.vars().map(|var| (if var.is_plain() { Var::NULL } else { var }, OffsetsId::ZERO)).collect(),
            origins: SecondaryMap::with_capacity(program.var_count()),
            owners: SecondaryMap::with_capacity(program.var_count()),
            stateful,
            numbers: Numbers::of(program),
        };
        places.evaluate_constants(program, sets);
        places.follow_chains(program, sets);
        places
    }

    /// The base, unless the variable never holds an address, and the distance from it.
    pub fn of(&self, var: Var) -> Option<(Var, OffsetsId)> {
        Some(self.places[var.index()]).filter(|place| place.0 != Var::NULL)
    }

    pub fn origin(&self, base: Var) -> Origin {
        self.origins[base]
    }

    /// The function that defines the variable. A constant has none.
    pub fn owner(&self, var: Var) -> Option<FuncId> {
        self.owners[var].expand()
    }

    pub fn is_stateful(&self, object: ObjectId) -> bool {
        self.stateful.contains(object.index())
    }

    /// The targets of a constant.
    pub fn constant(&self, var: Var) -> SetId {
        if let Origin::Constant(set) = self.origins[var] { set } else { SetId::EMPTY }
    }

    fn evaluate_constants(&mut self, program: &Program, sets: &mut Sets) {
        self.origins[Var::UNKNOWN] = Origin::Constant(SetId::UNKNOWN);
        self.origins[Var::EXPOSED] =
            if self.numbers == Numbers::Shared { Origin::Number } else { Origin::Constant(SetId::UNKNOWN) };
        for op in &program.constants {
            let mut set = SetId::EMPTY;
            op.for_each_use(|source| set = sets.union(set, self.constant(source)));
            match *op {
                Op::Address { object, .. } => set = sets.single(object, Offsets::ZERO),
                Op::Shift { by, .. } => set = super::sites::shifted(sets, set, by),
                _ => {}
            }
            op.defs().iter().for_each(|&dst| self.origins[dst] = Origin::Constant(set));
        }
    }

    fn follow_chains(&mut self, program: &Program, sets: &mut Sets) {
        let mut edges = Vec::new();
        let mut shifts = vec![OffsetsId::ZERO; program.var_count()];
        let mut is_derived = FixedBitSet::with_capacity(program.var_count());
        for (id, function) in &program.functions {
            function.inputs().for_each(|input| self.owners[input] = id.into());
            for op in function.ops() {
                op.defs().iter().for_each(|&dst| self.owners[dst] = id.into());
                match *op {
                    Op::Address { dst, object } => {
                        let origin =
                            if program.objects[object].is_static() { Origin::Constant } else { Origin::Allocation };
                        self.origins[dst] = origin(sets.single(object, Offsets::ZERO));
                    }
                    Op::Copy { dst, .. } | Op::Phi { dst, .. } | Op::Shift { dst, .. } => {
                        is_derived.insert(dst.index());
                        op.for_each_use(|source| edges.push((dst.as_u32(), source.as_u32())));
                        if let Op::Shift { by, .. } = *op {
                            shifts[dst.index()] = sets.intern_offsets(by);
                        }
                    }
                    _ => {}
                }
            }
        }

        let sources = Adjacency::from_edges(program.var_count(), &edges);
        let mut is_open = is_derived.clone();
        sources.components(|members| {
            if !is_derived.contains(members[0] as usize) {
                return;
            }
            let all_sources = || members.iter().flat_map(|&member| sources.of(member));
            let inputs = all_sources().filter(|&&source| !is_open.contains(source as usize));
            let mut inputs = inputs.filter_map(|&source| self.of(Var::from_u32(source)));
            let (mut base, first) = inputs.next().unwrap_or((Var::NULL, OffsetsId::ZERO));
            let mut by = sets.offsets(first);
            for (other, at) in inputs {
                if other != base {
                    (base, by) = (Var::from_u32(members[0]), Offsets::ZERO);
                    break;
                }
                by = by.join(sets.offsets(at));
            }
            let mut steps = members.iter().map(|&member| sets.offsets(shifts[member as usize]));
            let step = if all_sources().any(|&source| is_open.contains(source as usize)) {
                any_sum(steps.fold(Offsets::ZERO, Offsets::join))
            } else {
                steps.next().unwrap_or(Offsets::ZERO)
            };
            let by = sets.intern_offsets(by.plus(step));
            for &member in members {
                self.places[member as usize] = (base, by);
                is_open.remove(member as usize);
            }
        });
    }
}

/// Where any number of `steps` lead. One of them is 0.
fn any_sum(steps: Offsets) -> Offsets {
    Offsets::scaled(steps.stride() as u64, steps.first().filter(|&least| least == 0), None, false)
}
