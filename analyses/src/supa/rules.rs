//! The inference rules of Figures 4 and 8: what a definition's value is made of.
//!
//! Andersen's graph has more edges than are real. Which of a node's edges count is decided by one pointer, its
//! *control*: the address of a load or store, or the pointer of an indirect call. Invariant: the rules are monotone, so
//! more targets in the control never mean fewer inputs.

use super::Stage;
use super::contexts::{Context, Contexts};
use super::flow::{Origin, ValueFlow};
use crate::call_graph::CallId;
use crate::ir::{Callee, Extent, FuncId, ObjectId, ObjectKind, Offsets, Op, Var};
use crate::memory_ssa::{CellId, Crossing, Def, DefId, LoadId, MemorySsa, Store, StoreId};
use crate::query::Callees;
use crate::sets::{SetId, Sets};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Var(Var),
    /// One definition of a cell, in the instances of its object that were made in `made_in`.
    Cell {
        cell: CellId,
        made_in: Context,
        def: DefId,
    },
}

/// The paper's labelled variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Definition {
    pub context: Context,
    pub item: Item,
    /// Narrows the node to what the indirect call hands to this callee: nothing, unless it can run it.
    gate: Option<(CallId, FuncId)>,
}

impl Definition {
    fn of(var: Var) -> Self {
        Definition { context: Context::ANY, item: Item::Var(var), gate: None }
    }

    pub fn is_var(self) -> bool {
        matches!(self.item, Item::Var(_)) && self.gate.is_none()
    }

    pub fn in_any_context(self) -> Definition {
        Definition { context: Context::ANY, ..self }
    }
}

/// How a value gets from one definition to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    /// A copy, or a join of control flow.
    Direct,
    /// An indirect call turns out to have the callee that the next edge enters.
    Dispatched,
    Loaded(LoadId, CellId),
    Stored(StoreId, CellId),
    /// A store leaves the cell as it was, or may do so.
    Survived {
        store: StoreId,
        cell: CellId,
        may_kill: bool,
        may_write: bool,
    },
    /// As an argument or a result, or in a cell. `is_matched` says that the context names the call.
    Crossed {
        crossing: Crossing,
        cell: Option<CellId>,
        is_matched: bool,
    },
}

#[derive(Default)]
pub(super) struct Expansion {
    /// What the node holds besides its inputs.
    pub own: SetId,
    pub inputs: Vec<(Definition, Edge)>,
    /// The store, if it is a strong update.
    pub kill: Option<StoreId>,
}

pub(super) struct Rules<'a> {
    pub flow: ValueFlow<'a>,
    pub contexts: Contexts<'a>,
    pub sets: Sets,
    pub stage: Stage,
    pub found: Expansion,
    pub marker: Option<ObjectId>,
    unmarked: FxHashMap<SetId, SetId>,
    callees: FxHashMap<(CallId, SetId), Rc<Callees>>,
    cuts: FxHashMap<(SetId, SetId), SetId>,
}

impl<'a> Rules<'a> {
    pub fn new(memory: &'a MemorySsa<'a>, sets: Sets, depth: usize) -> Self {
        let (flow, contexts) = (ValueFlow::new(memory), Contexts::new(memory, depth));
        Rules {
            flow,
            contexts,
            sets,
            stage: Stage::Flow,
            found: Expansion::default(),
            marker: None,
            unmarked: FxHashMap::default(),
            callees: FxHashMap::default(),
            cuts: FxHashMap::default(),
        }
    }

    /// Andersen's set, which holds the node's.
    pub fn bound(&self, node: Definition) -> SetId {
        match node.item {
            Item::Var(var) => self.flow.memory.andersen.solution.of(var),
            Item::Cell { cell, .. } => self.flow.memory.cells[cell].contents,
        }
    }

    /// Nothing can be accessed through the marker, so it is no reason for a weak update.
    pub fn without_marker(&mut self, set: SetId) -> SetId {
        let Some(marker) = self.marker else { return set };
        *self.unmarked.entry(set).or_insert_with(|| self.sets.filter(set, |object| object != marker))
    }

    /// Cuts `set` down to a node's bound. Where Andersen tells contexts or fields apart, the statements alone give more.
    pub fn cut(&mut self, set: SetId, bound: SetId) -> SetId {
        if set == bound || set == SetId::EMPTY || !self.flow.memory.program.has_narrowed_variables() {
            return set;
        }
        *self.cuts.entry((set, bound)).or_insert_with(|| self.contexts.intersect(&mut self.sets, set, bound))
    }

    /// What is added to the offsets of the node's inputs.
    pub fn shift(&self, node: Definition) -> Offsets {
        match node.item {
            _ if node.gate.is_some() => Offsets::ZERO,
            Item::Var(Var::EXPOSED) => Offsets::ANY,
            Item::Var(var) => match self.flow.origins[var] {
                Origin::Fixed(&Op::Shift { by, .. }) | Origin::Computed(&Op::Shift { by, .. }) => by,
                _ => Offsets::ZERO,
            },
            Item::Cell { .. } => Offsets::ZERO,
        }
    }

    pub fn var(&self, context: Context, var: Var) -> Definition {
        let var = self.flow.representative(var);
        match self.flow.origins[var] {
            Origin::Nothing | Origin::Fixed(_) => Definition::of(var),
            _ => Definition { context, ..Definition::of(var) },
        }
    }

    pub fn control(&mut self, node: Definition) -> Option<Definition> {
        let memory = self.flow.memory;
        let call = match (node.gate, node.item) {
            (Some((call, _)), _) => call,
            (None, Item::Var(var)) => match self.flow.origins[var] {
                Origin::Load(load) => return Some(self.var(node.context, memory.loads[load].address)),
                Origin::Result(call) => call,
                _ => return None,
            },
            (None, Item::Cell { cell, made_in, def }) => match self.flow.defs.get(def) {
                Def::Store { store, may_kill, .. } => {
                    let Store { address, value, .. } = memory.stores[store];
                    let matters = may_kill
                        || self.marker.is_some()
                        || memory.andersen.solution.of(value) != SetId::EMPTY
                        || self.may_replace_block(store, cell, made_in);
                    return matters.then(|| self.var(node.context, address));
                }
                Def::Return { call, .. } => call,
                _ => return None,
            },
        };
        match self.flow.call(call).callee {
            Callee::Indirect(pointer) => Some(self.var(node.context, pointer)),
            Callee::Direct(_) => None,
        }
    }

    /// Fills [`Self::found`], given the targets of the node's control if it has one.
    pub fn expand(&mut self, node: Definition, control: Option<SetId>) {
        self.found.inputs.clear();
        (self.found.own, self.found.kill) = (SetId::EMPTY, None);
        match (node.gate, node.item) {
            (Some((call, callee)), item) => {
                if self.callees(call, control).is_some_and(|callees| callees.functions.contains(&callee)) {
                    self.add(node.context, item, None, Edge::Dispatched);
                }
            }
            (None, Item::Var(var)) => self.expand_var(node.context, var, control),
            (None, Item::Cell { cell, made_in, def }) => self.expand_cell(node.context, cell, made_in, def, control),
        }
    }

    fn add(&mut self, context: Context, item: Item, gate: Option<(CallId, FuncId)>, edge: Edge) {
        let node = match item {
            Item::Var(var) if self.flow.memory.andersen.solution.of(var) == SetId::EMPTY => return,
            Item::Cell { def: DefId::EMPTY, .. } => return,
            _ if gate.is_some() => Definition { context, item, gate },
            Item::Cell { cell, def: DefId::INITIAL, .. } => return self.hold(self.flow.memory.cells[cell].initial),
            Item::Cell { cell, def: DefId::RESET, .. } => return self.hold(self.flow.memory.cells[cell].contents),
            Item::Cell { .. } => Definition { context, item, gate },
            Item::Var(var) => self.var(context, var),
        };
        self.found.inputs.push((node, edge));
    }

    fn hold(&mut self, set: SetId) {
        self.found.own = self.sets.union(self.found.own, set);
    }

    /// The callees of an indirect call whose pointer has these targets.
    fn callees(&mut self, call: CallId, targets: Option<SetId>) -> Option<Rc<Callees>> {
        let Callee::Indirect(pointer) = self.flow.call(call).callee else { return None };
        let targets = targets?;
        let callees = self.callees.entry((call, targets)).or_insert_with(|| {
            let targets = self.contexts.unqualified(&mut self.sets, targets);
            Callees::named(self.flow.memory.program, &self.sets, pointer, targets).into()
        });
        Some(callees.clone())
    }

    fn expand_var(&mut self, context: Context, var: Var, control: Option<SetId>) {
        let MemorySsa { program, calls, sharing, .. } = self.flow.memory;
        match self.flow.origins[var] {
            Origin::Nothing => {
                // Andersen knows whether a number may lead to unknown memory.
                if self.flow.memory.andersen.solution.of(var).is_unknown() {
                    self.hold(SetId::UNKNOWN);
                }
                if var == Var::EXPOSED {
                    for i in 0..self.flow.exposed.len() {
                        self.add(Context::ANY, Item::Var(self.flow.exposed[i]), None, Edge::Direct);
                    }
                }
            }
            // Rule [ADDR]. An unknown pointer stands for all instances of an escaped object, so they are not told
            // apart.
            Origin::Fixed(&Op::Address { object, .. }) | Origin::Computed(&Op::Address { object, .. }) => {
                let is_split = program.objects[object].kind == ObjectKind::Heap && !self.sets.is_escaped(object);
                let object = if is_split { self.contexts.qualify(object, context) } else { object };
                self.found.own = self.sets.single(object, Offsets::ZERO);
            }
            Origin::Fixed(op) | Origin::Computed(op) => {
                op.for_each_use(|source| self.add(context, Item::Var(source), None, Edge::Direct));
            }
            // Rules [COPY] and [PHI].
            Origin::Join => {
                for i in 0.. {
                    let Some(source) = self.flow.joined(var, i) else { break };
                    self.add(context, Item::Var(source), None, Edge::Direct);
                }
            }
            Origin::Load(load) => self.load(context, load, control.expect("a load has an address")),
            Origin::Result(id) => {
                let call = self.flow.call(id);
                let found = self.callees(id, control);
                let callees = found.as_deref().unwrap_or(&calls.calls[id].callees);
                self.hold(if callees.outside { SetId::UNKNOWN } else { SetId::EMPTY });
                for &callee in &callees.functions {
                    call.bind_results(&program.functions[callee], |returned, result| {
                        if result == var {
                            self.cross(context, Item::Var(returned), Crossing { call: id, callee, is_return: true });
                        }
                    });
                }
            }
            Origin::Input(callee) => {
                if context == Context::ANY && (sharing.is_entry(callee) || program.main == Some(callee)) {
                    self.hold(SetId::UNKNOWN);
                }
                for &call in &calls.callers[callee] {
                    self.flow.call(call).bind_args(&program.functions[callee], |arg, param| {
                        if param == var {
                            self.cross(context, Item::Var(arg), Crossing { call, callee, is_return: false });
                        }
                    });
                }
            }
        }
    }

    /// Rules [C-CALL] and [C-RET]: `item` is on the other side of a call edge.
    fn cross(&mut self, context: Context, item: Item, crossing: Crossing) {
        let Crossing { call, callee, is_return } = crossing;
        let site = &self.flow.memory.calls.calls[call];
        let cell = if let Item::Cell { cell, .. } = item { Some(cell) } else { None };
        let edge = Edge::Crossed { crossing, cell, is_matched: context != Context::ANY };
        if is_return {
            // Andersen does not name an escaped function where the pointer is unknown, and sees outside code call it.
            let is_tracked = self.stage == Stage::FlowAndContext && site.callees.functions.contains(&callee);
            let inner = if is_tracked { self.contexts.enter(context, call, callee) } else { Context::ANY };
            self.add(inner, item, None, edge);
        } else if let Some(outer) = self.contexts.leave(context, call, callee) {
            self.add(outer, item, site.is_indirect.then_some((call, callee)), edge);
        }
    }

    /// Rule [LOAD]: only the cells that the pointer is found to reach are followed.
    fn load(&mut self, context: Context, load: LoadId, address: SetId) {
        let (plain, clones) = self.contexts.by_context(&mut self.sets, address);
        for (made_in, targets) in [(Context::ANY, plain)].into_iter().chain(clones) {
            let read = self.flow.reads.through(&mut self.sets, load, targets);
            self.hold(read.fixed);
            for &cell in &read.cells {
                let def = self.flow.defs.reaching(self.flow.regions[cell], load);
                self.add(context, Item::Cell { cell, made_in, def }, None, Edge::Loaded(load, cell));
            }
        }
    }

    fn expand_cell(&mut self, context: Context, cell: CellId, made_in: Context, def: DefId, control: Option<SetId>) {
        let MemorySsa { program, calls, stores, .. } = self.flow.memory;
        let item = |def| Item::Cell { cell, made_in, def };
        let cross = |this: &mut Self, crossing| {
            if let Some(def) = this.flow.defs.across(this.flow.regions[cell], crossing) {
                this.cross(context, item(def), crossing);
            }
        };
        match self.flow.defs.get(def) {
            Def::Constant => unreachable!("a constant is held, and is no node"),
            Def::Join { .. } => {
                for i in 0..self.flow.defs.joined(def).len() {
                    self.add(context, item(self.flow.defs.joined(def)[i]), None, Edge::Direct);
                }
            }
            Def::Entry(callee) => {
                if program.main == Some(callee) {
                    self.add(context, item(DefId::INITIAL), None, Edge::Direct);
                }
                for &call in &calls.callers[callee] {
                    if self.contexts.leave(context, call, callee).is_some() {
                        cross(self, Crossing { call, callee, is_return: false });
                    }
                }
            }
            Def::Return { call, skipped } => {
                self.add(context, item(skipped), None, Edge::Direct);
                let found = self.callees(call, control);
                for &callee in &calls.calls[call].callees.functions {
                    if found.as_ref().is_none_or(|found| found.functions.contains(&callee)) {
                        cross(self, Crossing { call, callee, is_return: true });
                    }
                }
            }
            Def::Store { store, may_kill, before } => {
                let may_kill = may_kill || self.may_replace_block(store, cell, made_in);
                let may_write = control.is_none_or(|address| self.writes(store, address, cell, made_in));
                if may_write {
                    self.add(context, Item::Var(stores[store].value), None, Edge::Stored(store, cell));
                }
                // Rule [SU/WU]. While the pointer has no target nothing gets past, which keeps the rule monotone.
                if may_kill && control.is_some_and(|address| self.covers(store, address, cell, made_in)) {
                    self.found.kill = Some(store);
                } else if !may_kill || control != Some(SetId::EMPTY) {
                    self.add(context, item(before), None, Edge::Survived { store, cell, may_kill, may_write });
                }
            }
        }
    }

    /// Rule [C-SU/WU]: in a concrete context, a heap object is one location.
    fn may_replace_block(&mut self, store: StoreId, cell: CellId, made_in: Context) -> bool {
        let (store, cell) = (&self.flow.memory.stores[store], &self.flow.memory.cells[cell]);
        let fits = store.certain && cell.bytes.starts.as_exact().is_some() && cell.bytes.size <= store.size;
        self.stage == Stage::FlowAndContext && fits && self.contexts.is_concrete(cell.object, made_in)
    }

    /// Rule [STORE]: whether a store through `address` may write to the cell.
    fn writes(&self, store: StoreId, address: SetId, cell: CellId, made_in: Context) -> bool {
        let (memory, contexts) = (self.flow.memory, &self.contexts);
        let (size, cell) = (memory.stores[store].size, &memory.cells[cell]);
        let members = self.sets.members(address);
        let whole = members.binary_search_by_key(&cell.object, |it| it.object).ok().map(|i| &members[i]);
        let clones = members.iter().rev().take_while(|it| contexts.split(it.object).1 != Context::ANY);
        whole.into_iter().chain(clones).any(|member| {
            let (object, context) = contexts.split(member.object);
            let written = Extent::new(self.sets.offsets(member.offsets), size);
            object == cell.object
                && (contexts.includes(context, made_in) || contexts.includes(made_in, context))
                && written.overlaps(cell.bytes)
                && memory.program.objects[object].admits(written)
        })
    }

    /// Whether it must write all of the cell, which is one location.
    fn covers(&mut self, store: StoreId, address: SetId, cell: CellId, made_in: Context) -> bool {
        let (size, cell) = (self.flow.memory.stores[store].size, &self.flow.memory.cells[cell]);
        let &[member] = self.sets.members(address) else { return false };
        let (object, context) = self.contexts.split(member.object);
        !address.is_unknown()
            && object == cell.object
            && Extent::new(self.sets.offsets(member.offsets), size).covers(cell.bytes)
            && (self.contexts.includes(made_in, context)
                || (self.contexts.includes(context, made_in) && self.contexts.is_concrete(object, context)))
    }
}
