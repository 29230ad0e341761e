//! Each function as its contexts see it: numbered registers, and a graph of the statements that move addresses.
//!
//! A variable that Andersen finds no target for is the constant `?`, and its statement is left out.
//! Invariant: nodes are in reverse postorder, node 0 is the entry, and a call is the first step of a later node.

use super::Use;
use super::cells::{Cells, Home};
use super::horizons::{HorizonId, Horizons};
use super::maps::{CellSet, Map, Maps, Value};
use super::memory::{Access, Memory, Shape, ShapeId};
use crate::call_graph::CallGraph;
use crate::graph::{Adjacency, postorder_from};
use crate::ir::{BlockId, Callee, FuncId, Function, Offsets, Op, Point, Program, Var};
use crate::query::Solution;
use crate::sets::{OffsetsId, SetId};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;

pub(super) type Register = u32;
pub(super) type NodeId = u32;

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Constant(Value),
    Register(Register),
}

pub(super) enum Step {
    /// An address, a copy or a phi.
    Merge {
        dst: Register,
        sources: SmallVec<[Operand; 2]>,
    },
    Shift {
        dst: Register,
        src: Operand,
        by: OffsetsId,
    },
    Load {
        dst: Register,
        address: Operand,
        shape: ShapeId,
    },
    Store {
        address: Operand,
        value: Operand,
        shape: ShapeId,
    },
    /// These cells take all that they ever hold.
    Reset(CellSet),
}

/// A node of a function's graph: part of a block, with at most one call.
pub(super) struct Segment {
    pub start: Point,
    /// An index into [`Body::calls`]. The call comes before the steps.
    pub call: Option<u32>,
    steps: Range<usize>,
}

#[derive(Default)]
pub(super) struct Body {
    /// The variable of each register, and the node that defines it. The inputs come first.
    pub registers: Vec<(Var, NodeId)>,
    pub input_count: u32,
    pub results: Vec<Register>,
    /// The registers of the paper's `use x` and `*x = y`, which are live in every context.
    pub used: FixedBitSet,
    pub nodes: Vec<Segment>,
    /// Each with the index of its statement.
    steps: Vec<(u32, Step)>,
    pub calls: Vec<(Point, NodeId)>,
    /// The nodes of each block. One that control cannot reach has none.
    pub blocks: SecondaryMap<BlockId, Range<NodeId>>,
    pub exit: Option<NodeId>,
    pub successors: Adjacency,
    pub predecessors: Adjacency,
    /// For each register, the nodes whose values depend on it, and those whose liveness does.
    pub readers: Adjacency,
    pub dereferencers: Adjacency,
    /// The loads and stores that may touch a summary node.
    pub summary_accesses: Vec<(NodeId, ShapeId, Operand)>,
    /// The cells outside its frame that a call of the function may change, and those that it may read or change.
    pub modified: CellSet,
    pub touched: CellSet,
}

impl Body {
    pub fn steps(&self, node: NodeId) -> &[(u32, Step)] {
        &self.steps[self.nodes[node as usize].steps.clone()]
    }
}

pub(super) struct Bodies {
    pub functions: PrimaryMap<FuncId, Body>,
    operands: Vec<Operand>,
}

impl Bodies {
    pub fn operand(&self, var: Var) -> Operand {
        self.operands[var.index()]
    }
}

pub(super) struct Compiler<'a> {
    pub program: &'a Program,
    pub coarse: &'a Solution,
    pub calls: &'a CallGraph,
    pub cells: &'a Cells,
    pub maps: &'a mut Maps,
    pub memory: &'a mut Memory,
    pub horizons: &'a mut Horizons,
    pub store_horizons: FxHashMap<Point, HorizonId>,
    pub reaches: FxHashMap<(SetId, u64), Reach>,
}

/// What an access may touch in any context.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    cells: CellSet,
    has_summary: bool,
}

impl Compiler<'_> {
    fn carries(&self, var: Var) -> bool {
        self.coarse.of(var) != SetId::EMPTY
    }

    fn reach(&mut self, address: Var, size: u64) -> Reach {
        let set = self.coarse.of(address);
        *self.reaches.entry((set, size)).or_insert_with(|| Reach {
            cells: self.memory.reach(self.maps, set, size),
            has_summary: self.coarse.sets.targets(set).any(|(object, _)| self.cells.homes[object] == Home::Summary),
        })
    }

    /// Must be called for every statement before [`Compiler::compile`].
    pub fn note(&mut self, at: Point, op: &Op) {
        if let Op::Store { address, value, size, .. } = *op
            && self.carries(value)
            && self.reach(address, size).has_summary
        {
            self.store_horizons.insert(at, self.horizons.of_store(at));
        }
    }

    pub fn compile(mut self, uses: &[Use]) -> Bodies {
        let constant = |var| Operand::Constant(Value::new(self.coarse.of(var), !self.carries(var)));
        let functions = self.program.functions.keys().map(|_| Body::default()).collect();
        let mut bodies = Bodies { functions, operands: self.program.vars().map(constant).collect() };
        self.find_footprints(&mut bodies.functions);
        let mut used = FixedBitSet::with_capacity(self.program.var_count());
        used.extend(uses.iter().map(|it| it.var.index()));
        for (id, body) in &mut bodies.functions {
            let function = &self.program.functions[id];
            let order = reverse_postorder(function);
            for &var in function.ops().flat_map(Op::defs).filter(|&&var| self.carries(var)) {
                // It stays so if control cannot reach the definition.
                bodies.operands[var.index()] = Operand::Constant(Value::NOTHING);
            }
            let statements = order.iter().flat_map(|&block| &function.blocks[block].statements);
            let defined = statements.flat_map(|statement| statement.op.defs()).copied();
            for var in function.inputs().chain(defined).filter(|&var| self.carries(var)) {
                bodies.operands[var.index()] = Operand::Register(body.registers.len() as Register);
                body.registers.push((var, 0));
            }
            body.input_count = function.inputs().filter(|&var| self.carries(var)).count() as u32;
            body.results = function.results.iter().filter_map(|&var| register(&bodies.operands, var)).collect();
            self.add_nodes(id, &order, body, &bodies.operands, &mut used);
            body.used = FixedBitSet::with_capacity(body.registers.len());
            body.used.extend((0..body.registers.len()).filter(|&i| used.contains(body.registers[i].0.index())));
        }
        bodies
    }

    /// Only what a callee can touch goes through it.
    fn find_footprints(&mut self, bodies: &mut PrimaryMap<FuncId, Body>) {
        let mut syncing = FixedBitSet::with_capacity(bodies.len());
        syncing.extend(self.calls.calls.values().filter(|it| it.callees.outside).map(|it| it.at.function.index()));
        for group in self.calls.bottom_up() {
            let (mut all_modified, mut all_read) = (Map::EMPTY, Map::EMPTY);
            for &function in &group {
                let mut modified = if syncing.contains(function.index()) { self.cells.shared } else { Map::EMPTY };
                let mut read = Map::EMPTY;
                for op in self.program.functions[function].ops() {
                    let (total, more) = match *op {
                        Op::Load { dst: Some(_), address, size } => (&mut read, self.reach(address, size).cells),
                        Op::Store { address, size, .. } => (&mut modified, self.reach(address, size).cells),
                        Op::Sync | Op::Reenter => (&mut modified, self.cells.shared),
                        _ => continue,
                    };
                    *total = self.maps.join(*total, more);
                }
                for callee in self.calls.callees_of(function) {
                    modified = self.maps.join(modified, bodies[callee].modified);
                    read = self.maps.join(read, bodies[callee].touched);
                }
                for (all, own) in [(&mut all_modified, modified), (&mut all_read, read)] {
                    let outliving = self.maps.remove(own, self.cells.frames[function]);
                    *all = self.maps.join(*all, outliving);
                }
            }
            let touched = self.maps.join(all_modified, all_read);
            group.into_iter().for_each(|it| (bodies[it].modified, bodies[it].touched) = (all_modified, touched));
        }
    }

    fn add_nodes(
        &mut self,
        function: FuncId,
        order: &[BlockId],
        body: &mut Body,
        operands: &[Operand],
        used: &mut FixedBitSet,
    ) {
        let blocks = &self.program.functions[function].blocks;
        let (mut edges, mut readers, mut dereferencers) = (Vec::new(), Vec::new(), Vec::new());
        for &block in order {
            let first = body.nodes.len() as NodeId;
            let begin = |body: &mut Body, index| {
                let steps = body.steps.len()..body.steps.len();
                body.nodes.push(Segment { start: Point { function, block, index }, call: None, steps });
                body.nodes.len() as NodeId - 1
            };
            let mut node = begin(body, 0);
            let mut follows_phis = true;
            for (index, statement) in (0..).zip(&blocks[block].statements) {
                let (at, op) = (Point { function, block, index }, &statement.op);
                let is_bare = node != 0 && body.steps(node).is_empty() && body.nodes[node as usize].call.is_none();
                if match op {
                    Op::Call(_) => !is_bare,
                    Op::Reenter => node == 0 || !follows_phis,
                    _ => false,
                } {
                    edges.push((node, node + 1));
                    node = begin(body, index);
                }
                follows_phis &= matches!(op, Op::Phi { .. });
                let pointer = match *op {
                    Op::Call(ref call) => {
                        body.nodes[node as usize].call = Some(body.calls.len() as u32);
                        body.calls.push((at, node));
                        if let Callee::Indirect(pointer) = call.callee { Some(pointer) } else { None }
                    }
                    // A call that never returns may still get here.
                    Op::Reenter => {
                        edges.push((0, node));
                        None
                    }
                    Op::Load { address, size, .. } | Op::Store { address, size, .. } => {
                        let reach = self.reach(address, size);
                        Some(address).filter(|_| reach.has_summary || reach.cells != Map::EMPTY || op.defs().is_empty())
                    }
                    _ => None,
                };
                used.extend(self.always_used(op).map(Var::index));
                let step = self.step(at, op, operands, body);
                if step.is_some() || matches!(op, Op::Call(_)) {
                    dereferencers.extend(pointer.and_then(|var| register(operands, var)).map(|it| (it, node)));
                    op.for_each_use(|var| {
                        let is_earlier = |it: &Register| node != 0 && body.registers[*it as usize].1 == node;
                        let read = register(operands, var).filter(|it| matches!(op, Op::Phi { .. }) || !is_earlier(it));
                        readers.extend(read.map(|register| (register, node)));
                    });
                }
                for defined in op.defs().iter().filter_map(|&var| register(operands, var)) {
                    body.registers[defined as usize].1 = node;
                }
                if let Some(Step::Load { address, shape, .. } | Step::Store { address, shape, .. }) = step {
                    let Shape { coarse, size, .. } = self.memory.shapes[shape];
                    let has_summary = self.reaches[&(coarse, size)].has_summary;
                    if has_summary {
                        body.summary_accesses.push((node, shape, address));
                    }
                }
                body.steps.extend(step.map(|step| (index, step)));
                body.nodes[node as usize].steps.end = body.steps.len();
            }
            body.blocks[block] = first..node + 1;
        }
        for &block in order {
            let last = body.blocks[block].end - 1;
            edges.extend(blocks[block].successors.iter().map(|&next| (last, body.blocks[next].start)));
        }
        body.exit = body.blocks[BlockId::EXIT].clone().last();
        let adjacency = |count: usize, mut edges: Vec<(u32, u32)>| {
            edges.sort_unstable();
            edges.dedup();
            Adjacency::from_edges(count, &edges)
        };
        body.predecessors = adjacency(body.nodes.len(), edges.iter().map(|&(from, to)| (to, from)).collect());
        body.successors = adjacency(body.nodes.len(), edges);
        body.readers = adjacency(body.registers.len(), readers);
        body.dereferencers = adjacency(body.registers.len(), dereferencers);
    }

    /// The variable that `op` uses whether or not anything needs its outcome.
    fn always_used(&self, op: &Op) -> Option<Var> {
        match *op {
            Op::Load { dst, address, .. } => dst.is_none_or(|dst| !self.carries(dst)).then_some(address),
            Op::Store { address, .. } | Op::Free { address } => Some(address),
            Op::Escape { value } | Op::Expose { value } => Some(value),
            Op::Call(ref call) => match call.callee {
                Callee::Indirect(pointer) => Some(pointer),
                Callee::Direct(_) => None,
            },
            _ => None,
        }
    }

    fn step(&mut self, at: Point, op: &Op, operands: &[Operand], body: &Body) -> Option<Step> {
        let operand = |var: Var| operands[var.index()];
        let dst = op.defs().first().and_then(|&var| register(operands, var));
        Some(match *op {
            Op::Address { object, .. } => {
                let address = Value::new(self.maps.sets.single(object, Offsets::ZERO), false);
                Step::Merge { dst: dst?, sources: [Operand::Constant(address)].into_iter().collect() }
            }
            Op::Copy { .. } | Op::Phi { .. } => {
                let mut sources = SmallVec::new();
                op.for_each_use(|var| sources.push(operand(var)));
                Step::Merge { dst: dst?, sources }
            }
            Op::Shift { src, by, .. } => {
                Step::Shift { dst: dst?, src: operand(src), by: self.maps.sets.intern_offsets(by) }
            }
            Op::Load { address, size, .. } => {
                let (dst, has_summary) = (dst?, self.reach(address, size).has_summary);
                let vantage = if has_summary { self.horizons.vantage(at) } else { FixedBitSet::new() };
                let kind = Access::Load(self.memory.vantage(vantage));
                let shape = self.memory.shape(Shape { coarse: self.coarse.of(address), size, kind });
                Step::Load { dst, address: operand(address), shape }
            }
            Op::Store { address, value, size, certain } => {
                let (carries, horizon) = (self.carries(value), self.store_horizons.get(&at).copied());
                if !carries && self.reach(address, size).cells == Map::EMPTY {
                    return None;
                }
                let kind = Access::Store { certain, carries, horizon };
                let shape = self.memory.shape(Shape { coarse: self.coarse.of(address), size, kind });
                Step::Store { address: operand(address), value: operand(value), shape }
            }
            Op::Sync => Step::Reset(self.cells.shared),
            Op::Reenter => Step::Reset(self.maps.join(body.modified, self.cells.frames[at.function])),
            Op::Call(_) | Op::Free { .. } | Op::Escape { .. } | Op::Expose { .. } => return None,
        })
    }
}

fn register(operands: &[Operand], var: Var) -> Option<Register> {
    match operands[var.index()] {
        Operand::Register(register) => Some(register),
        Operand::Constant(_) => None,
    }
}

/// The blocks that control can reach. A loop's body comes before its exit where the branch names the body first.
fn reverse_postorder(function: &Function) -> Vec<BlockId> {
    let successors = function.blocks.values().map(|block| block.successors.iter().rev().map(|it| it.as_u32()));
    let (graph, mut order) = (Adjacency::from_lists(successors), Vec::new());
    postorder_from(&graph, [BlockId::ENTRY.as_u32()], |block| order.push(BlockId::from_u32(block)));
    order.reverse();
    order
}
