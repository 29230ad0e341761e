//! Gives each variable its solver node, by offline value numbering (Hardekopf and Lin, SAS 2007), and adds the edges of
//! copies, shifts and direct calls.
//!
//! Invariant: variables share a node only if their sets must be equal, whatever memory and indirect calls supply.

use super::{NodeId, Solver};
use crate::graph::{Adjacency, postorder};
use crate::ir::{Call, Callee, FieldId, Function, ObjectId, Offsets, Op, Program, Var};
use crate::sets::{OffsetsId, SetId};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What a variable holds besides the variables that are copied into it.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Nothing,
    Address(ObjectId),
    Shift(Var, OffsetsId),
    /// With the field, if the load is of one.
    Load(Var, u64, Option<FieldId>),
    /// Something that only solving reveals.
    Open,
}

/// What makes two variables equal.
#[derive(PartialEq, Eq, Hash)]
enum Number {
    Union(SmallVec<[NodeId; 4]>),
    Shift(NodeId, OffsetsId),
    Load(NodeId, u64, Option<FieldId>),
}

pub struct Variables {
    nodes: Vec<NodeId>,
}

impl Variables {
    /// `loads_repeat` says that equal addresses give equal values, as they do without flow-sensitivity.
    pub fn new<W: Copy + Ord>(program: &Program, solver: &mut Solver<W>, loads_repeat: bool) -> Self {
        Self::with_bounds(program, solver, loads_repeat, &[])
    }

    /// The same, but each variable of `bounds` is cut down to its set.
    pub fn with_bounds<W: Copy + Ord>(
        program: &Program,
        solver: &mut Solver<W>,
        loads_repeat: bool,
        bounds: &[(Var, SetId)],
    ) -> Self {
        let (mut sources, mut copies) = describe(program, solver, loads_repeat);
        // A bounded variable equals no other, so it is numbered as if it had no inputs, and gets their edges afterwards.
        let mut is_bounded = vec![false; sources.len()];
        let mut bounded_sources = Vec::new();
        for &(var, _) in bounds {
            is_bounded[var.index()] = true;
            bounded_sources.push((var, std::mem::replace(&mut sources[var.index()], Source::Open)));
        }
        let bounded_copies: Vec<_> = copies.extract_if(.., |&mut (to, _)| is_bounded[to as usize]).collect();
        let operand = |var: u32| match sources[var as usize] {
            Source::Shift(operand, _) | Source::Load(operand, ..) => Some((var, operand.as_u32())),
            _ => None,
        };
        let operands: Vec<_> = copies.iter().copied().chain((0..sources.len() as u32).filter_map(operand)).collect();
        let inputs = Adjacency::from_edges(sources.len(), &copies);

        // Cycles of copies are one variable from the start. What is then still on a cycle has a node of its own.
        let mut classes = Vec::new();
        let mut class_of = vec![0; sources.len()];
        let mut class_count = 0;
        inputs.components(|members| {
            for &member in members {
                class_of[member as usize] = class_count;
                classes.push((class_count, member));
            }
            class_count += 1;
        });
        let classes = Adjacency::from_edges(class_count as usize, &classes);
        let between: Vec<_> = operands.iter().map(|&(a, b)| (class_of[a as usize], class_of[b as usize])).collect();
        let mut order = Vec::new();
        postorder(&Adjacency::from_edges(class_count as usize, &between), |class| order.push(class));

        let mut numbering = Numbering {
            empty: solver.add_node(),
            solver,
            sources: &sources,
            inputs: &inputs,
            class_of: &class_of,
            nodes: vec![None; class_count as usize],
            numbers: FxHashMap::default(),
        };
        for &(var, bound) in bounds {
            numbering.nodes[class_of[var.index()] as usize] = Some(numbering.solver.add_bounded_node(bound));
        }
        order.into_iter().for_each(|class| numbering.number(class, classes.of(class)));
        for (var, source) in bounded_sources {
            let (from, to) = (numbering.source_node(source), numbering.node(var));
            if from != numbering.empty {
                numbering.solver.add_new_copy(from, to);
            }
        }
        for (to, from) in bounded_copies {
            let [from, to] = [from, to].map(|var| numbering.node(Var::from_u32(var)));
            numbering.solver.add_new_copy(from, to);
        }
        let variables = Variables { nodes: program.vars().map(|var| numbering.node(var)).collect() };

        solver.insert(variables.node(Var::UNKNOWN), SetId::UNKNOWN);
        if !program.tables().is_closed {
            solver.insert(variables.node(Var::EXPOSED), SetId::UNKNOWN);
        }
        for op in program.ops() {
            if let Op::Expose { value } = *op {
                solver.add_shift(variables.node(value), OffsetsId::ANY, variables.node(Var::EXPOSED));
            }
        }
        variables
    }

    pub fn node(&self, var: Var) -> NodeId {
        self.nodes[var.index()]
    }

    /// Adds the edges of an indirect call to one callee.
    pub fn bind<W: Copy + Ord>(&self, solver: &mut Solver<W>, call: &Call, callee: &Function) {
        call.bind(callee, |from, to| {
            if let Some(from) = self.carrier(from) {
                solver.add_copy(from, self.node(to));
            }
        });
    }

    /// The node of `var`, unless it can never hold an address.
    pub fn carrier(&self, var: Var) -> Option<NodeId> {
        Some(self.node(var)).filter(|&node| node != self.node(Var::NULL))
    }
}

/// Each variable's source, and the copies as `(to, from)`.
fn describe<W: Copy + Ord>(
    program: &Program,
    solver: &mut Solver<W>,
    loads_repeat: bool,
) -> (Vec<Source>, Vec<(u32, u32)>) {
    let mut sources = vec![Source::Nothing; program.var_count()];
    let mut copies = Vec::new();
    let mut copy = |from: Var, to: Var| copies.extend((!from.is_plain()).then_some((to.as_u32(), from.as_u32())));
    let mut open = vec![Var::UNKNOWN, Var::EXPOSED];
    for op in program.ops() {
        match *op {
            Op::Address { dst, object } => sources[dst.index()] = Source::Address(object),
            Op::Copy { dst, .. } if let Some(&source) = program.tables().sole_sources.get(&dst) => copy(source, dst),
            Op::Copy { dst, .. } | Op::Phi { dst, .. } => op.for_each_use(|from| copy(from, dst)),
            Op::Shift { dst, src, by } => sources[dst.index()] = Source::Shift(src, solver.sets.intern_offsets(by)),
            Op::Load { dst: Some(dst), address, size } if loads_repeat => {
                sources[dst.index()] = Source::Load(address, size, program.tables().fields.loads.get(&dst).copied());
            }
            Op::Load { dst, .. } => open.extend(dst),
            Op::Call(ref call) => match call.callee {
                Callee::Direct(callee) => call.bind(&program.functions[callee], &mut copy),
                Callee::Indirect(_) => open.extend(&call.results),
            },
            _ => {}
        }
    }
    for function in program.objects.values().filter_map(|object| object.function()).chain(program.main) {
        open.extend(program.functions[function].inputs());
    }
    open.into_iter().for_each(|var| sources[var.index()] = Source::Open);
    (sources, copies)
}

struct Numbering<'a, W> {
    solver: &'a mut Solver<W>,
    sources: &'a [Source],
    inputs: &'a Adjacency,
    class_of: &'a [u32],
    nodes: Vec<Option<NodeId>>,
    numbers: FxHashMap<Number, NodeId>,
    empty: NodeId,
}

impl<W: Copy + Ord> Numbering<'_, W> {
    /// A variable that is asked for before its turn closes a cycle, and gets a node of its own.
    fn node(&mut self, var: Var) -> NodeId {
        *self.nodes[self.class_of[var.index()] as usize].get_or_insert_with(|| self.solver.add_node())
    }

    /// The node with this number, and whether it is new.
    fn intern(&mut self, number: Number) -> (NodeId, bool) {
        let fresh = NodeId::new(self.solver.node_count());
        let node = *self.numbers.entry(number).or_insert_with(|| self.solver.add_node());
        (node, node == fresh)
    }

    fn number(&mut self, class: u32, members: &[u32]) {
        let mut parts: SmallVec<[NodeId; 4]> = SmallVec::new();
        let mut is_open = false;
        for &member in members {
            for &input in self.inputs.of(member) {
                if self.class_of[input as usize] != class {
                    parts.push(self.node(Var::from_u32(input)));
                }
            }
            is_open |= self.sources[member as usize] == Source::Open;
            parts.push(self.source_node(self.sources[member as usize]));
        }
        parts.retain(|part| *part != self.empty);
        parts.sort_unstable();
        parts.dedup();
        let (node, needs_edges) = match (self.nodes[class as usize], &*parts) {
            (Some(own), _) => (own, true),
            _ if is_open => (self.solver.add_node(), true),
            (None, []) => (self.empty, false),
            (None, &[only]) => (only, false),
            (None, _) => self.intern(Number::Union(parts.clone())),
        };
        self.nodes[class as usize] = Some(node);
        if needs_edges {
            parts.into_iter().for_each(|part| self.solver.add_new_copy(part, node));
        }
    }

    fn source_node(&mut self, source: Source) -> NodeId {
        match source {
            Source::Nothing | Source::Open => self.empty,
            Source::Address(object) => {
                let (node, set) = (self.solver.add_node(), self.solver.sets.single(object, Offsets::ZERO));
                self.solver.insert(node, set);
                node
            }
            Source::Shift(operand, _) | Source::Load(operand, ..) if self.node(operand) == self.empty => self.empty,
            Source::Shift(src, by) => {
                let from = self.node(src);
                let (node, is_new) = self.intern(Number::Shift(from, by));
                if is_new {
                    self.solver.add_shift(from, by, node);
                }
                node
            }
            Source::Load(address, size, field) => {
                let address = self.node(address);
                self.intern(Number::Load(address, size, field)).0
            }
        }
    }
}
