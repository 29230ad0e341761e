//! The sparse store of one function: writing (Algorithm 1), and reading up the dominator tree (Algorithm 2).
//!
//! Invariant: a read sees only what came before its moment, so it may be made at any later time. That lets a search
//! bind a callee's auxiliary parameters when it needs them, instead of every call binding them all.

use super::statics::{Field, Mods, Statics};
use super::unroll::CopyId;
use crate::conditions::guards::Guard;
use crate::conditions::terms::{CallId, Cell, MAX_TARGETS, Targets, Term, Time, Value};
use crate::falcon::graph::{Edges, Flow, Graph, Moment, NodeId, NodeKind};
use crate::ir::scalars::Operator;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::Arc;

/// The size of a write that runs to the end of its object.
pub(crate) const OPEN_ENDED: u32 = 1 << 30;
/// A read chooses between this many writes, the latest first. What the earlier ones left is unknown.
const MAX_CASES: usize = 12;
/// A read has edges from this many writes.
const MAX_EDGES: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Write {
    pub cell: Cell,
    pub size: u32,
    /// Besides the path condition of its block.
    guard: Guard,
    value: Flow,
    at: Moment,
}

/// A call that may write more than its summary lists.
struct Clobber {
    mods: Arc<Mods>,
    guard: Guard,
    at: Moment,
    call: Option<CallId>,
}

#[derive(Default)]
pub(crate) struct Memory {
    pub statics: Arc<Statics>,
    /// Globals are as they were initialised when the function starts.
    is_start: bool,
    /// By origin, in the order of their times.
    pub writes: FxHashMap<Term, Vec<Write>>,
    clobbers: Vec<Clobber>,
    /// All that the clobbers may write.
    unlisted: Mods,
    /// When the address of a local or a global was first given away.
    lent: FxHashMap<Term, Time>,
    /// The latest read of each cell, which serves later calls until something is written (section 4.2.2).
    recent: FxHashMap<(Cell, u32), (Moment, Term)>,
    pub reused_reads: u64,
    /// The writes that a read could not see because their guards were unsatisfiable.
    pub pruned_edges: u64,
    pub merged_edges: u64,
}

impl Memory {
    pub fn new(statics: Arc<Statics>, is_start: bool) -> Self {
        Memory { statics, is_start, ..Memory::default() }
    }

    pub fn clobber(&mut self, mods: &Arc<Mods>, guard: Guard, at: Moment, call: Option<CallId>) {
        if !mods.is_empty() {
            self.unlisted.add(mods);
            self.clobbers.push(Clobber { mods: mods.clone(), guard, at, call });
        }
    }

    pub fn bytes(&self) -> usize {
        self.writes.values().map(|writes| 48 + size_of_val(&**writes)).sum::<usize>() + size_of_val(&*self.clobbers)
    }

    pub fn trim(&mut self) {
        self.recent = FxHashMap::default();
        self.writes.values_mut().for_each(Vec::shrink_to_fit);
    }
}

/// Which clobbers may write a cell.
#[derive(Clone, Copy)]
struct Exposure {
    global: Option<usize>,
    field: Field,
    /// Only later ones can reach it through a pointer.
    since: Time,
}

impl Exposure {
    fn is_hit(self, mods: &Mods, time: Time) -> bool {
        self.global.is_some_and(|global| mods.has_global(global)) || (time > self.since && mods.has_field(self.field))
    }
}

/// One cell being read.
struct Reading<'e> {
    cell: Cell,
    size: u32,
    at: Moment,
    /// The paper's beta: that the pointer points to this cell.
    chosen: Guard,
    /// The paper's sigma: that none of the writes seen so far took place.
    unwritten: Guard,
    cases: SmallVec<[(Guard, Term); 4]>,
    /// The value if no case holds, once that is settled.
    otherwise: Option<Term>,
    edges: Option<&'e mut Edges>,
    /// The dominator of the read that the walk has come up to.
    dominator: CopyId,
}

impl Graph {
    /// The cells that an access in `block` can touch. One through null is undefined, so a sole other cell is certain.
    fn cells(&mut self, address: Term, block: CopyId) -> (Targets, bool) {
        let mut targets = self.formulas.targets(address);
        let is_complete = targets.len() < MAX_TARGETS;
        targets.retain(|(guard, cell)| {
            *guard = self.formulas.given(*guard, self.conditions[block as usize]);
            *guard != Guard::FALSE && self.formulas.as_number(cell.origin).is_none()
        });
        if let ([only], true) = (&mut *targets, is_complete) {
            only.0 = Guard::TRUE;
        }
        (targets, is_complete)
    }

    /// All that the clobbers on the way to `exit` may write. A call that ends the program leaves nothing for a caller.
    pub fn unlisted_at(&self, exit: Moment) -> Mods {
        let mut mods = Mods::default();
        self.memory.clobbers.iter().filter(|it| self.precedes(it.at, exit)).for_each(|it| mods.add(&it.mods));
        mods
    }

    /// Notes that other code may from now on write through `pointer`.
    pub fn lend(&mut self, pointer: Term, time: Time) {
        for (_, cell) in self.formulas.targets(pointer) {
            if matches!(self.formulas.value(cell.origin), Value::Fresh { .. } | Value::Static(_)) {
                self.memory.lent.entry(cell.origin).or_insert(time);
            }
        }
    }

    /// Algorithm 1.
    pub fn write(&mut self, address: Term, size: u32, value: Flow, guard: Guard, at: Moment) {
        for (chosen, cell) in self.cells(address, at.block).0 {
            let guard = self.formulas.and(guard, chosen);
            if guard != Guard::FALSE {
                self.memory.writes.entry(cell.origin).or_default().push(Write { cell, size, guard, value, at });
                if size == self.pointer_size() {
                    self.unlink(cell.origin, value, guard, at);
                }
            }
        }
    }

    /// A node that hands one of its links to a neighbour is being taken out of a list, and the cell where it was found
    /// is most likely that neighbour's under another name. This is the one alias between inputs that is allowed for.
    /// ```c
    /// node = list->first;  *node->prev = node->next;  free(node);  use(list->first);
    /// ```
    fn unlink(&mut self, neighbour: Term, link: Flow, guard: Guard, at: Moment) {
        let Some(node) = self.formulas.holder(neighbour).map(|cell| cell.origin) else { return };
        let Some(cell) = self.formulas.holder(node) else { return };
        let links = self.formulas.targets(link.term);
        if links.iter().any(|link| self.formulas.holder(link.1.origin).is_some_and(|holder| holder.origin == node)) {
            let size = self.pointer_size();
            let value = Flow { term: self.content(at.time, cell, size), ..link };
            self.memory.writes.entry(cell.origin).or_default().push(Write { cell, size, guard, value, at });
        }
    }

    /// The cells of an object that the function or its callees write, each with the value.
    pub fn writes_to(&self, origin: Term) -> impl Iterator<Item = (Cell, Term)> {
        self.memory.writes.get(&origin).into_iter().flatten().map(|write| (write.cell, write.value.term))
    }

    /// Algorithm 2, and the rule that merges the edges through several objects into one.
    pub fn read(&mut self, address: Term, size: u32, at: Moment, mut edges: Option<&mut Edges>) -> Term {
        let (cells, is_complete) = self.cells(address, at.block);
        let mut cases: SmallVec<[_; 2]> = SmallVec::new();
        for (chosen, cell) in cells {
            let known = self.recent_read(cell, size, at).filter(|_| edges.is_none());
            self.memory.reused_reads += u64::from(known.is_some());
            let value = known.unwrap_or_else(|| self.read_cell(cell, size, at, chosen, edges.as_deref_mut()));
            cases.push((chosen, value));
        }
        let last = if is_complete { cases.pop().map(|case| case.1) } else { None };
        let last = last.unwrap_or_else(|| self.formulas.intern(Value::Content { since: at.time, address, size }));
        self.formulas.first_of(&cases, last)
    }

    fn recent_read(&self, cell: Cell, size: u32, at: Moment) -> Option<Term> {
        let &(then, value) = self.memory.recent.get(&(cell, size))?;
        let written = self.memory.writes.get(&cell.origin).and_then(|writes| writes.last()).map(|it| it.at.time);
        let changed = written.max(self.memory.clobbers.last().map(|it| it.at.time));
        (changed < Some(then.time) && then.time <= at.time && self.dag.dominates(then.block, at.block)).then_some(value)
    }

    fn exposure(&self, cell: Cell, size: u32) -> Exposure {
        let lent = || self.memory.lent.get(&cell.origin).copied().unwrap_or(Time::MAX);
        let (global, since) = match self.formulas.value(cell.origin) {
            Value::Static(object) => match self.memory.statics.variable(object) {
                None => (None, Time::MAX),
                global => (global, lent()),
            },
            Value::Fresh { .. } => (None, lent()),
            // The call that made an object has its own effects on it in its summary, one moment later.
            _ => (None, self.formulas.birth(cell.origin) + 1),
        };
        Exposure { global, field: Field::new((cell.index == Term::ZERO).then_some(cell.at), size), since }
    }

    fn read_cell(&mut self, cell: Cell, size: u32, at: Moment, chosen: Guard, edges: Option<&mut Edges>) -> Term {
        let mut reading = Reading {
            cell,
            size,
            at,
            chosen,
            unwritten: Guard::TRUE,
            cases: SmallVec::new(),
            otherwise: None,
            edges,
            dominator: at.block,
        };
        let exposure = self.exposure(cell, size);
        // The lists are lent out while the formulas grow.
        let writes = self.memory.writes.get_mut(&cell.origin).map(std::mem::take).unwrap_or_default();
        let clobbers = std::mem::take(&mut self.memory.clobbers);
        let is_exposed = exposure.is_hit(&self.memory.unlisted, at.time);
        let mut earlier = &writes[..writes.partition_point(|it| it.at.time < at.time)];
        let mut calls = &clobbers[..if is_exposed { clobbers.partition_point(|it| it.at.time < at.time) } else { 0 }];
        while reading.wants_more() {
            self.formulas.steps += 1;
            let missed = match (earlier.split_last(), calls.split_last()) {
                (Some((write, rest)), call) if call.is_none_or(|call| call.0.at.time < write.at.time) => {
                    earlier = rest;
                    self.see_write(&mut reading, write)
                }
                (_, Some((call, rest))) => {
                    calls = if reading.otherwise.is_some() && exposure.global.is_none() { &[] } else { rest };
                    if exposure.is_hit(&call.mods, call.at.time) { self.see_clobber(&mut reading, call) } else { None }
                }
                (_, None) => {
                    self.see_entry(&mut reading);
                    break;
                }
            };
            if let Some(last) = missed.and_then(|block| self.climb(&mut reading.dominator, block)) {
                earlier = &earlier[..earlier.partition_point(|it| it.at.block <= last)];
                calls = &calls[..calls.partition_point(|it| it.at.block <= last)];
            }
        }
        self.memory.clobbers = clobbers;
        if !writes.is_empty() {
            self.memory.writes.insert(cell.origin, writes);
        }
        let otherwise = reading.otherwise.unwrap_or(Term::ZERO);
        let value = self.formulas.first_of(&reading.cases, otherwise);
        if self.summary.is_none() {
            self.memory.recent.insert((cell, size), (at, value));
        }
        value
    }

    /// Walks up the dominator tree to just after `missed`, a block that does not reach the read. Unless paths join
    /// there, no block does that comes after the next dominator, which is returned.
    fn climb(&self, dominator: &mut CopyId, missed: CopyId) -> Option<CopyId> {
        while self.dag.blocks[*dominator as usize].idom > missed {
            *dominator = self.dag.blocks[*dominator as usize].idom;
        }
        let block = &self.dag.blocks[*dominator as usize];
        (block.predecessors.len() == 1).then_some(block.idom)
    }

    /// That the write touches the cell, and whether it then gives it its whole value.
    fn overlap(&mut self, write: &Write, cell: Cell, size: u32) -> (Guard, bool) {
        let distance = cell.at.wrapping_sub(write.cell.at);
        if write.cell.index == cell.index {
            let touches = -i64::from(size) < distance && distance < write.size.into();
            return (touches.into(), distance == 0 && size <= write.size);
        }
        if write.size != size || size == OPEN_ENDED {
            return (
                (write.cell.index == Term::ZERO && write.size > size && (0..write.size.into()).contains(&distance))
                    .into(),
                false,
            );
        }
        // An array does not reach back to the fields before it, and its elements keep their fields apart.
        let is_before = (cell.index == Term::ZERO && distance < 0) || (write.cell.index == Term::ZERO && distance > 0);
        let strides = [write.cell.index, cell.index].map(|index| match self.formulas.value(index) {
            Value::Number(_) => None,
            Value::Binary { op: Operator::Mul, right, .. } => self.formulas.as_number(right).or(Some(1)),
            _ => Some(1),
        });
        let stride = strides.into_iter().flatten().min().unwrap_or(1).max(1);
        if is_before || !distance.unsigned_abs().is_multiple_of(stride) {
            return (Guard::FALSE, false);
        }
        let moved = self.formulas.offset(cell.index, Term::ZERO, distance);
        (self.formulas.equal(write.cell.index, moved), true)
    }

    /// Returns the write's block if it cannot reach the read.
    fn see_write(&mut self, reading: &mut Reading, write: &Write) -> Option<CopyId> {
        let is_apart =
            write.cell.index == reading.cell.index && self.overlap(write, reading.cell, reading.size).0 == Guard::FALSE;
        if is_apart {
            return None;
        }
        if !self.dag.reaches(write.at.block, reading.at.block) {
            return Some(write.at.block);
        }
        let (touches, is_whole) = self.overlap(write, reading.cell, reading.size);
        if touches == Guard::FALSE {
            return None;
        }
        let happened = self.happened(reading, write.at.block, write.guard);
        let happened = self.formulas.and(happened, touches);
        let is_latest = self.formulas.and(happened, reading.unwritten);
        if is_latest == Guard::FALSE {
            self.memory.pruned_edges += 1;
            return None;
        }
        if let Some(node) = write.value.node {
            self.add_edge(reading, node, is_latest);
        }
        reading.unwritten = self.formulas.and_not(reading.unwritten, happened);
        let is_value = (is_whole && write.size <= 8) || (write.value.term == Term::ZERO && write.size >= reading.size);
        self.add_case(reading, happened, is_value.then_some(write.value.term), write.at.time);
        None
    }

    /// A clobber hides the earlier values from the checkers, but not from slices: it may well have left them alone.
    fn see_clobber(&mut self, reading: &mut Reading, clobber: &Clobber) -> Option<CopyId> {
        if !self.dag.reaches(clobber.at.block, reading.at.block) {
            return Some(clobber.at.block);
        }
        let happened = self.happened(reading, clobber.at.block, clobber.guard);
        let is_latest = self.formulas.and(happened, reading.unwritten);
        if is_latest == Guard::FALSE {
            return None;
        }
        if let (Value::Static(_), Term::ZERO, Some(call), true) =
            (self.formulas.value(reading.cell.origin), reading.cell.index, clobber.call, reading.edges.is_some())
        {
            // The callee's own graph says whether the earlier value survives.
            let input = self.content(0, reading.cell, reading.size);
            let node = self.add_node(NodeKind::Unlisted { call, input }, clobber.at.block, []);
            self.add_edge(reading, node, is_latest);
            reading.unwritten = self.formulas.and_not(reading.unwritten, happened);
        }
        self.add_case(reading, happened, None, clobber.at.time);
        None
    }

    fn see_entry(&mut self, reading: &mut Reading) {
        let Reading { cell, size, .. } = *reading;
        let input = self.content(0, cell, size);
        if reading.edges.is_some() && self.formulas.is_input(cell.origin) {
            let node = self.input_node(input);
            self.add_edge(reading, node, reading.unwritten);
        }
        let statics = &self.memory.statics;
        let initial = match self.formulas.value(cell.origin) {
            Value::Static(object) if self.memory.is_start || statics.variable(object).is_none() => {
                statics.initial(object, (cell.index == Term::ZERO).then_some(cell.at), size)
            }
            _ => None,
        };
        reading.otherwise =
            reading.otherwise.or(Some(initial.map_or(input, |constant| constant.term(&mut self.formulas))));
    }

    pub fn content(&mut self, since: Time, cell: Cell, size: u32) -> Term {
        let address = self.formulas.address(cell);
        self.formulas.intern(Value::Content { since, address, size })
    }

    /// The paper's pi: that something in `block` took place, given that the read does.
    fn happened(&mut self, reading: &Reading, block: CopyId, guard: Guard) -> Guard {
        let has_run = self.has_run(block, reading.at.block);
        let guard = self.formulas.given(guard, self.conditions[reading.at.block as usize]);
        self.formulas.and(has_run, guard)
    }

    /// `value` is `None` if all that is known is that it was written at `time`.
    fn add_case(&mut self, reading: &mut Reading, guard: Guard, value: Option<Term>, time: Time) {
        if reading.otherwise.is_some() {
            return;
        }
        let is_last = guard == Guard::TRUE || reading.unwritten == Guard::FALSE;
        let is_full = reading.cases.len() == MAX_CASES;
        let value =
            value.filter(|_| is_last || !is_full).unwrap_or_else(|| self.content(time, reading.cell, reading.size));
        if is_last || is_full { reading.otherwise = Some(value) } else { reading.cases.push((guard, value)) }
    }

    fn add_edge(&mut self, reading: &mut Reading, from: NodeId, guard: Guard) {
        let Some(edges) = &mut reading.edges else { return };
        match (self.formulas.and(guard, reading.chosen), edges.iter_mut().find(|edge| edge.0 == from)) {
            (Guard::FALSE, _) => self.memory.pruned_edges += 1,
            (guard, Some(edge)) => {
                edge.1 = self.formulas.or(edge.1, guard);
                self.memory.merged_edges += 1;
            }
            (guard, None) => edges.push((from, guard)),
        }
    }
}

impl Reading<'_> {
    fn wants_more(&self) -> bool {
        let wants_edges = self.edges.as_ref().is_some_and(|edges| edges.len() < MAX_EDGES);
        self.otherwise.is_none() || (wants_edges && self.unwritten != Guard::FALSE)
    }
}
