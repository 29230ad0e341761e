//! The local phase: one graph for each group of mutually recursive functions, from their own statements (chapter 3).
//!
//! A formal is made when it is first dereferenced (section 4.2). Allocation sites are labels beside the graph.
//! Invariant: two pointers of one invocation into one instance are in one node, unless a caller passed the instance
//! twice, or a global or outside code leads to it.

use super::AccessTypes;
use super::graph::{Cell, Flags, Graph};
use super::places::{Numbers, Origin, Places};
use super::summary::{Edge, Summary};
use super::unifier::Unifier;
use super::{Refinements, Spent};
use crate::budget::{Budget, Exhausted};
use crate::ir::{Call, Callee, Extent, FuncId, ObjectKind, Offsets, Op, Program, Site, Statement, Var};
use crate::query::Callees;
use crate::sets::{SetId, Sets};
use bumpalo::Bump;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// What every graph is built from.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub program: &'a Program,
    pub types: &'a AccessTypes,
    pub refinements: Refinements,
    pub places: &'a Places,
    pub sets: &'a Sets,
    /// What is called through each pointer.
    pub targets: &'a FxHashMap<Var, Callees>,
    pub summaries: &'a SecondaryMap<FuncId, Summary>,
    /// What is left of it.
    pub budget: Budget,
}

/// A finished graph. Outside code has one too, with no functions.
#[derive(Default)]
pub(super) struct Group {
    /// Sorted.
    pub functions: Vec<FuncId>,
    pub graph: Graph,
    /// The cell of each base that the functions define.
    pub cells: Vec<(Var, Cell)>,
    /// The cells that the functions' own constants and allocations point to.
    pub labels: Vec<(Cell, SetId)>,
    /// The cells that become numbers or are made from them, under [`Numbers::Shared`].
    pub numbers: Vec<Cell>,
    /// The calls that leave the group.
    pub edges: Vec<Edge>,
    /// The sites of the calls that do not.
    pub recursive_calls: Vec<Site>,
    /// How many nodes were shared to keep a summary small.
    pub cuts: usize,
    pub bytes: usize,
}

pub(super) struct Builder<'a> {
    pub inputs: Inputs<'a>,
    pub unifier: Unifier<'a>,
    pub group: Group,
    cells: FxHashMap<Var, Cell>,
}

/// The functions of the module that a call may run, and whether it may run outside code.
pub(super) fn callees<'a>(call: &'a Call, targets: &'a FxHashMap<Var, Callees>) -> (&'a [FuncId], bool) {
    match &call.callee {
        Callee::Direct(function) => (std::slice::from_ref(function), false),
        Callee::Indirect(pointer) => targets.get(pointer).map_or((&[], false), |it| (&it.functions, it.outside)),
    }
}

impl<'a> Builder<'a> {
    pub fn new(inputs: Inputs<'a>, functions: Vec<FuncId>, arena: &'a Bump) -> Self {
        let unifier = Unifier::new(arena, inputs.types);
        Builder { inputs, unifier, group: Group { functions, ..Group::default() }, cells: FxHashMap::default() }
    }

    /// Returns the graph with the summary of each of its functions.
    pub fn build(mut self) -> Result<(Group, Vec<Summary>, Spent), Exhausted> {
        let program = self.inputs.program;
        for function in self.group.functions.clone() {
            for statement in program.functions[function].blocks.values().flat_map(|block| &block.statements) {
                self.statement(statement)?;
            }
        }
        let mut interfaces: Vec<_> = self.group.functions.clone().into_iter().map(|it| self.interface(it)).collect();

        let Builder { unifier, mut group, cells, inputs } = self;
        let Unifier { steps, bytes, .. } = unifier;
        let mut graph = unifier.finish();
        let moved = graph.compact();
        let is_own = |base: Var| !matches!(inputs.places.origin(base), Origin::Constant(_) | Origin::Number);
        group.cells = cells.into_iter().filter(|it| is_own(it.0)).map(|(base, cell)| (base, moved(cell))).collect();
        group.labels.iter_mut().for_each(|label| label.0 = moved(label.0));
        group.numbers.iter_mut().for_each(|cell| *cell = moved(*cell));
        group.edges.iter_mut().flat_map(Edge::cells).for_each(|cell| *cell = moved(*cell));
        interfaces.iter_mut().flat_map(|it| it.cells()).for_each(|cell| *cell = moved(*cell));

        graph.spread_flags();
        group.cuts = interfaces.iter().map(|interface| interface.limit(&mut graph)).sum();
        if group.cuts > 0 {
            graph.spread_flags();
        }
        let summaries = interfaces.into_iter().map(|interface| interface.summarise(&graph)).collect();
        (group.graph, group.bytes) = (graph, bytes);
        Ok((group, summaries, Spent { steps, bytes }))
    }

    fn statement(&mut self, Statement { op, site }: &Statement) -> Result<(), Exhausted> {
        let Inputs { program, places, types, .. } = self.inputs;
        match *op {
            Op::Address { dst, object } => {
                let cell = self.cell(dst);
                if program.objects[object].kind == ObjectKind::Heap {
                    self.unifier.mark(cell, Flags::WRITTEN);
                }
            }
            Op::Copy { dst, .. } | Op::Phi { dst, .. } => {
                let Some((merged, _)) = places.of(dst) else { return Ok(()) };
                op.for_each_use(|source| {
                    if places.of(source).is_some_and(|(base, _)| base != merged) {
                        self.assign(source, merged);
                    }
                });
            }
            Op::Load { dst, address, size } => {
                if let Some((dst, (base, at))) = dst.zip(self.access(address, size, Flags::READ)) {
                    let link = self.unifier.link(base, at, types.of(*site), self.cells.get(&dst).copied());
                    self.cells.insert(dst, link);
                }
            }
            Op::Store { address, value, size, .. } => {
                if let Some((base, at)) = self.access(address, size, Flags::WRITTEN)
                    && let Some(value) = self.value(value)
                {
                    self.unifier.link(base, at, types.of(*site), Some(value));
                }
            }
            Op::Free { address } => _ = self.access(address, 1, Flags::WRITTEN),
            Op::Escape { value } => self.escape(value),
            Op::Expose { value } => self.expose(value),
            Op::Call(ref call) => self.call(call, *site)?,
            Op::Shift { .. } | Op::Sync | Op::Reenter => {}
        }
        self.check_budget()
    }

    fn call(&mut self, call: &Call, site: Site) -> Result<(), Exhausted> {
        let (functions, runs_outside_code) = callees(call, self.inputs.targets);
        if runs_outside_code {
            call.args.iter().for_each(|arg| self.escape(arg.var));
            call.results.iter().for_each(|&result| self.assign(Var::UNKNOWN, result));
        }
        for &callee in functions {
            if self.group.functions.binary_search(&callee).is_ok() {
                call.bind(&self.inputs.program.functions[callee], |from, to| self.assign(from, to));
                self.group.recursive_calls.push(site);
            } else {
                self.inline(call, callee, site);
            }
            self.check_budget()?;
        }
        Ok(())
    }

    pub fn check_budget(&self) -> Result<(), Exhausted> {
        self.inputs.budget.check(self.unifier.steps, self.unifier.bytes)
    }

    /// The cell of a base.
    pub fn cell(&mut self, base: Var) -> Cell {
        self.cells.get(&base).copied().unwrap_or_else(|| {
            let cell = self.new_cell(base);
            self.cells.insert(base, cell);
            cell
        })
    }

    fn new_cell(&mut self, base: Var) -> Cell {
        let Inputs { places, sets, .. } = self.inputs;
        let set = match places.origin(base) {
            Origin::Constant(set) | Origin::Allocation(set) => set,
            Origin::Computed => return self.unifier.add_node(0, Flags::empty()),
            Origin::Number => {
                let cell = self.unifier.add_node(1, Flags::SHARED);
                self.group.numbers.push(cell);
                return cell;
            }
        };
        let mut flags = if set.is_unknown() { Flags::UNKNOWN } else { Flags::empty() };
        flags.set(Flags::GLOBAL, sets.members(set).iter().any(|member| places.is_stateful(member.object)));
        let cell = self.unifier.add_node(0, flags);
        self.group.labels.push((cell, set));
        cell
    }

    /// The cell of a variable's base and the distance from it, for a use that may put other objects into the node.
    ///
    /// A global's contents are in the shared graph, so with partial flow-sensitivity each such use has its own node:
    /// ```c
    /// print(c ? a : b);  return a;    /* returns a alone */
    /// ```
    /// "Unknown" is no one object, and always has.
    pub fn operand(&mut self, var: Var) -> Option<(Cell, Offsets)> {
        let Inputs { places, sets, refinements, .. } = self.inputs;
        let (base, by) = places.of(var)?;
        let is_apart = matches!(places.origin(base), Origin::Constant(set) if refinements.flow || set.is_unknown());
        Some((if is_apart { self.new_cell(base) } else { self.cell(base) }, sets.offsets(by)))
    }

    /// The one cell that a variable points to.
    pub fn value(&mut self, var: Var) -> Option<Cell> {
        self.operand(var).map(|(cell, by)| self.unifier.shift(cell, by))
    }

    fn assign(&mut self, from: Var, base: Var) {
        if let Some(value) = self.value(from) {
            self.define(base, value);
        }
    }

    pub fn define(&mut self, base: Var, value: Cell) {
        let cell = *self.cells.entry(base).or_insert(value);
        self.unifier.unify(cell, value);
    }

    /// Notes an access, and returns its bytes with the cell that they are counted from.
    fn access(&mut self, address: Var, size: u64, flags: Flags) -> Option<(Cell, Extent)> {
        let (base, by) = self.inputs.places.of(address)?;
        let cell = self.cell(base);
        self.unifier.mark(cell, flags);
        Some((cell, Extent::new(self.inputs.sets.offsets(by), size)))
    }

    fn expose(&mut self, value: Var) {
        match self.inputs.places.numbers {
            Numbers::Unused => {}
            Numbers::Escape => self.escape(value),
            Numbers::Shared => {
                if let Some((cell, _)) = self.operand(value) {
                    self.unifier.mark(cell, Flags::SHARED);
                    self.group.numbers.push(cell);
                }
            }
        }
    }

    fn escape(&mut self, value: Var) {
        if let Some((cell, _)) = self.operand(value) {
            self.unifier.mark(cell, Flags::ESCAPED);
        }
    }
}
