//! Concise summaries (Algorithm 3), and their instantiation at a call (Figure 9).
//!
//! Each cell that a function writes and a caller can reach gets one auxiliary result. A caller copies only the origins
//! of that result. All else stays in the callee, behind a [`Value::Inside`] that the solver opens if a query needs it.
//! Invariant: what a summary has no room for is in its [`Mods`], so a caller never trusts a value that may be stale.

use super::memory::OPEN_ENDED;
use super::statics::{Field, Mods};
use crate::conditions::guards::Guard;
use crate::conditions::terms::{CallId, Cell, Term, Value};
use crate::falcon::graph::{Edges, Flow, Graph, Moment, NodeId, NodeKind};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// The auxiliary results of one function. Pointers and short access paths come first.
const MAX_OUTPUTS: usize = 32;
/// How many origins of one result are cloned into a caller.
const MAX_CLONES: usize = 4;
/// A term up to this size is copied into the caller, where it can be simplified.
const MAX_COPIED: u8 = 16;
/// The length of an access path.
const MAX_DEPTH: u8 = 6;
/// A write of up to this many bytes that a summary leaves out counts as a write of each pointer in it.
const MAX_SPREAD: u32 = 256;

pub(crate) struct Summary {
    /// The path condition of the return.
    pub returns: Guard,
    /// As much of that as a caller takes on.
    pub promise: Guard,
    pub exit: Option<Moment>,
    pub results: Vec<Output>,
    /// The widest first.
    pub writes: Vec<AuxiliaryResult>,
    pub unlisted: Arc<Mods>,
    /// The origins, other than inputs, that a caller gets to see.
    pub escaping: FxHashSet<Term>,
}

impl Summary {
    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.results.iter().chain(self.writes.iter().map(|write| &write.content))
    }
}

/// What a function leaves in a cell that its callers can reach.
pub(crate) struct AuxiliaryResult {
    pub address: Term,
    pub size: u32,
    pub content: Output,
}

pub(crate) struct Output {
    pub value: Term,
    /// The first whose condition is 1 gives the value.
    cases: SmallVec<[(Term, Term); 2]>,
    otherwise: Term,
    pub node: NodeId,
}

/// The cells that wait for an auxiliary result, by rank, then by origin and the place of their first write.
type Worklist = BinaryHeap<Reverse<(u32, Term, usize)>>;

impl Graph {
    /// The summary of a function that was not seen to return.
    pub fn summarise_without_exit(&self, mods: &Arc<Mods>, has_exit: bool) -> Summary {
        // Unrolling may have cut every feasible way out.
        let promise = Guard::from(has_exit && self.dag.has_loops);
        Summary {
            returns: Guard::FALSE,
            promise,
            exit: None,
            results: Vec::new(),
            writes: Vec::new(),
            unlisted: mods.clone(),
            escaping: FxHashSet::default(),
        }
    }

    /// Algorithm 3.
    pub fn summarise(&mut self, exit: Moment, returns: Guard, results: &[Flow]) -> Summary {
        let mut unlisted = self.unlisted_at(exit);
        let (mut pending, mut escaping, mut writes) = (Worklist::new(), FxHashSet::default(), Vec::new());
        let origins: Vec<_> = self.memory.writes.keys().copied().collect();
        for &origin in origins.iter().filter(|&&origin| self.formulas.is_input(origin)) {
            let is_global = matches!(self.formulas.value(self.formulas.root(origin)), Value::Static(_));
            self.enqueue(&mut pending, origin, u32::from(self.formulas.shape(origin).depth) + u32::from(is_global));
        }
        let results = results.iter().map(|&result| self.output(result, exit, 0, &mut pending, &mut escaping)).collect();
        while let Some(Reverse((rank, origin, first))) = pending.pop() {
            let write = self.memory.writes[&origin][first];
            let is_text = write.cell.index != Term::ZERO && write.size < self.pointer_size();
            if writes.len() == MAX_OUTPUTS || is_text || self.formulas.shape(origin).depth >= MAX_DEPTH {
                if self.formulas.is_input(origin) {
                    self.leave_out(&mut unlisted, write.cell, write.size);
                }
                continue;
            }
            let (address, mut edges) = (self.formulas.address(write.cell), Edges::new());
            let term = self.read(address, write.size, exit, Some(&mut edges));
            if term != self.content(0, write.cell, write.size) {
                let node = Some(self.add_node(NodeKind::Merge, exit.block, edges));
                let depth = if write.size == self.pointer_size() { rank / 2 + 1 } else { u32::MAX };
                let content = self.output(Flow { term, node }, exit, depth, &mut pending, &mut escaping);
                writes.push(AuxiliaryResult { address, size: write.size, content });
            }
        }
        // A pointer that was read after a clobber most likely leads to something that the caller knows too.
        for origin in origins {
            if matches!(self.formulas.value(self.formulas.root(origin)), Value::Content { .. }) {
                self.memory.writes[&origin]
                    .iter()
                    .for_each(|write| self.leave_out(&mut unlisted, write.cell, write.size));
            }
        }
        writes.sort_by_key(|write| Reverse(write.size));
        let promise = self.promise(returns);
        Summary { returns, promise, exit: Some(exit), results, writes, unlisted: unlisted.into(), escaping }
    }

    pub fn pointer_size(&self) -> u32 {
        u32::from(self.formulas.pointer_bits / 8)
    }

    fn enqueue(&self, pending: &mut Worklist, origin: Term, depth: u32) {
        let mut seen = FxHashSet::default();
        for (i, write) in self.memory.writes.get(&origin).into_iter().flatten().enumerate() {
            if seen.insert((write.cell, write.size)) {
                let is_minor = write.size < self.pointer_size() || write.cell.index != Term::ZERO;
                pending.push(Reverse((2 * depth + if is_minor { 3 } else { 0 }, origin, i)));
            }
        }
    }

    fn leave_out(&self, unlisted: &mut Mods, cell: Cell, size: u32) {
        match self.formulas.value(cell.origin) {
            Value::Static(object) => {
                self.memory.statics.variable(object).into_iter().for_each(|it| unlisted.add_global(it))
            }
            _ if cell.index != Term::ZERO => unlisted.add_field(Field::new(None, size)),
            _ if size == OPEN_ENDED => {}
            _ => {
                let word = size.min(self.pointer_size()).max(1);
                let starts = (0..size.min(MAX_SPREAD)).step_by(word as usize);
                starts.for_each(|start| unlisted.add_field(Field::new(Some(cell.at.wrapping_add(start.into())), word)));
            }
        }
    }

    /// Splits a value by its origins, and queues the cells of those that escape through it, unless `depth` is the greatest.
    fn output(
        &mut self,
        value: Flow,
        exit: Moment,
        depth: u32,
        pending: &mut Worklist,
        escaping: &mut FxHashSet<Term>,
    ) -> Output {
        let node = value.node.unwrap_or_else(|| self.add_node(NodeKind::Merge, exit.block, []));
        let mut output = Output { value: value.term, cases: SmallVec::new(), otherwise: value.term, node };
        if depth == u32::MAX {
            return output;
        }
        let mut targets = self.formulas.targets(value.term);
        let is_complete = targets.len() <= MAX_CLONES;
        if !is_complete {
            targets.retain(|target| self.formulas.as_number(target.1.origin).is_none());
            targets.truncate(MAX_CLONES);
        }
        for &(guard, cell) in &targets {
            if !self.formulas.is_input(cell.origin) && escaping.insert(cell.origin) {
                self.enqueue(pending, cell.origin, depth);
            }
            if self.formulas.shape(value.term).size > MAX_COPIED {
                output.cases.push((self.formulas.holds(guard), self.formulas.address(cell)));
            }
        }
        if is_complete && let Some((_, last)) = output.cases.pop() {
            output.otherwise = last;
        }
        output
    }

    /// The simple demands on its inputs that the function makes in order to return, such as its assertions.
    fn promise(&mut self, returns: Guard) -> Guard {
        let mut promise = Guard::TRUE;
        // Having left a loop within two rounds is no demand of the program's.
        for literal in if self.dag.has_loops { Vec::new() } else { self.formulas.cubes.literals(returns).to_vec() } {
            let shape = self.formulas.shape(literal.atom());
            if !shape.is_local && shape.size <= MAX_COPIED {
                let demand = self.formulas.literal(literal);
                promise = self.formulas.and(promise, demand);
            }
        }
        promise
    }

    /// What `facts` say of the conditions under which the results get their values. To a caller each of those is one
    /// atom, which it could not otherwise relate to the facts without the solver.
    pub fn decided_cases(&mut self, facts: Guard) -> Vec<(Term, bool)> {
        let mut decided = Vec::new();
        for &(condition, _) in self.summary.iter().flat_map(|summary| &summary.results).flat_map(|result| &result.cases)
        {
            let guard = self.formulas.truth(condition);
            if self.formulas.and(facts, guard) == Guard::FALSE {
                decided.push((condition, false));
            } else if self.formulas.and_not(facts, guard) == Guard::FALSE {
                decided.push((condition, true));
            }
        }
        decided
    }

    pub fn instantiate_output(&mut self, call: CallId, callee: &Graph, output: &Output) -> Flow {
        let mut term = self.instantiate(call, callee, output.otherwise);
        for &(condition, value) in output.cases.iter().rev() {
            let [condition, value] = [condition, value].map(|term| self.instantiate(call, callee, term));
            let guard = self.formulas.truth(condition);
            term = self.formulas.choice(guard, value, term);
        }
        let block = self.calls[call].at.block;
        Flow { term, node: Some(self.add_node(NodeKind::Output { call, node: output.node }, block, [])) }
    }

    pub fn instantiate_guard(&mut self, call: CallId, callee: &Graph, guard: Guard) -> Guard {
        let literals = callee.formulas.cubes.literals(guard);
        let mut all = if literals.is_empty() { guard } else { Guard::TRUE };
        for literal in literals {
            let atom = self.instantiate(call, callee, literal.atom());
            let holds = self.formulas.truth(atom);
            all = if literal.is_negated() { self.formulas.and_not(all, holds) } else { self.formulas.and(all, holds) };
            if all == Guard::FALSE {
                break;
            }
        }
        all
    }

    /// What a term of the callee is in this call. Where it is an input, this is the paper's summary edge.
    /// The recursion is no deeper than [`MAX_COPIED`] and [`MAX_DEPTH`] allow.
    pub fn instantiate(&mut self, call: CallId, callee: &Graph, term: Term) -> Term {
        let (value, shape) = (callee.formulas.value(term), callee.formulas.shape(term));
        let at = self.calls[call].at;
        let known = match value {
            Value::Number(_) | Value::Static(_) => Some(self.formulas.intern(value)),
            Value::Param(i) => self.calls[call].args.get(i as usize).map(|arg| arg.term),
            _ => self.instances.get(&(call, term)).copied(),
        };
        if let Some(known) = known {
            return known;
        }
        let inside = Value::Inside { call, term, time: at.time };
        let instance = match value {
            _ if shape.depth > MAX_DEPTH => self.formulas.intern(inside),
            Value::Content { since: 0, address, size } => {
                let address = self.instantiate(call, callee, address);
                self.read(address, size, at, None)
            }
            Value::Offset { base, index, at } => {
                let [base, index] = [base, index].map(|part| self.instantiate(call, callee, part));
                self.formulas.offset(base, index, at)
            }
            _ if shape.size > MAX_COPIED => self.formulas.intern(inside),
            Value::Binary { op, bits, left, right } => {
                let [left, right] = [left, right].map(|part| self.instantiate(call, callee, part));
                self.formulas.binary(op, bits, left, right)
            }
            Value::Extend { signed, bits, value } => {
                let value = self.instantiate(call, callee, value);
                self.formulas.extend(signed, bits, value)
            }
            Value::Compare { relation, bits, left, right } => {
                let [left, right] = [left, right].map(|part| self.instantiate(call, callee, part));
                let guard = self.formulas.compare(relation, bits, left, right);
                self.formulas.holds(guard)
            }
            Value::Holds(guard) => {
                let guard = self.instantiate_guard(call, callee, guard);
                self.formulas.holds(guard)
            }
            Value::Choice { guard, then, otherwise } => {
                let guard = self.instantiate_guard(call, callee, guard);
                let [then, otherwise] = [then, otherwise].map(|part| self.instantiate(call, callee, part));
                self.formulas.choice(guard, then, otherwise)
            }
            _ => self.formulas.intern(inside),
        };
        self.instances.insert((call, term), instance);
        instance
    }

    /// The producers of what a call passes for one of its callee's inputs.
    pub fn actual(&mut self, call: CallId, callee: &Graph, input: Term) -> Option<NodeId> {
        match callee.formulas.value(input) {
            Value::Param(i) => self.calls[call].args.get(i as usize)?.node,
            Value::Content { address, size, .. } => {
                let address = self.instantiate(call, callee, address);
                Some(self.read_node(address, size, self.calls[call].at))
            }
            _ => None,
        }
    }

    /// A node for what memory holds at some moment.
    pub fn read_node(&mut self, address: Term, size: u32, at: Moment) -> NodeId {
        let mut edges = Edges::new();
        self.read(address, size, at, Some(&mut edges));
        self.add_node(NodeKind::Merge, at.block, edges)
    }
}
