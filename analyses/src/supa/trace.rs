//! Asks whether the program's marker reaches a variable, and by which path (section 5.2).
//!
//! That needs no whole set. A shortest path is sought in the graph as it is known so far, the pointers that decide the
//! edges of that path are solved, and the search is repeated until a path holds up or there is none.
//! Invariant: a pointer that is not solved has Andersen's set, so no real path is ever missed.

use super::Stage;
use super::contexts::Context;
use super::engine::{Engine, OutOfBudget};
use super::flow::Origin;
use super::rules::{Definition, Edge, Item};
use crate::call_graph::CallId;
use crate::ir::{FuncId, ObjectId, ObjectKind, Op, Var};
use crate::memory_ssa::Load;
use crate::sets::{SetId, Sets};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// So many edges that a repeated search follows again cost as much as one new edge.
const REPEATS_PER_EDGE: u64 = 8;

/// An edge that a path might take.
pub(crate) struct Candidate<'s> {
    pub edge: Edge,
    /// Whether it leaves the variable that was asked about.
    pub is_first: bool,
    /// The targets of the pointer that decides it, once that is solved.
    pub pointer: Option<SetId>,
    pub sets: &'s Sets,
}

/// A way from the marker to the result of a load.
pub(crate) struct Trace {
    /// From the load backwards.
    pub edges: Vec<Edge>,
    /// Where the load reads, when it is reached by the calls of this path.
    pub address: SetId,
    /// Whether that can only be the latest instance of its object, as far as can be told.
    pub is_latest: bool,
}

type Filter<'f> = &'f dyn Fn(Candidate) -> bool;

/// What one stage has learnt.
#[derive(Default)]
struct Memo {
    reaches: FxHashMap<Definition, bool>,
    failed: FxHashSet<Definition>,
}

/// A node of the search, with the visit that it was reached from, and how.
struct Visit {
    node: Definition,
    from: Option<(usize, Edge)>,
}

pub(crate) struct Tracer<'f> {
    /// The objects that the marker is stored in. Andersen does not record that for one that has escaped.
    marked: &'f FixedBitSet,
    /// Without one, a path may also end at a reset or where an earlier one passed, and so is only proof that there is
    /// one.
    filter: Option<Filter<'f>>,
    memos: [Memo; 2],
    visits: Vec<Visit>,
    seen: FxHashSet<Definition>,
    /// The nodes whose edges this query has been charged for.
    paid: FxHashSet<Definition>,
}

impl<'f> Tracer<'f> {
    pub fn new(marked: &'f FixedBitSet, filter: Option<Filter<'f>>) -> Self {
        Tracer {
            marked,
            filter,
            memos: Default::default(),
            visits: Vec::new(),
            seen: FxHashSet::default(),
            paid: FxHashSet::default(),
        }
    }

    /// The stage that answered, and whether there is a path.
    pub fn reaches(&mut self, engine: &mut Engine, var: Var) -> Option<(Stage, bool)> {
        let root = engine.rules.var(Context::ANY, var);
        engine.staged(|engine| {
            let outcome = self.refine(engine, root);
            if outcome.is_err() {
                self.memos[engine.rules.stage as usize].failed.insert(root);
            }
            Ok(outcome?.is_some())
        })
    }

    /// The stage that answered, and the shortest path that the filter allows, if its calls match its returns.
    pub fn trace(&mut self, engine: &mut Engine, load: &Load) -> Option<(Stage, Option<Trace>)> {
        let root = engine.rules.var(Context::ANY, load.dst);
        engine.staged(|engine| {
            let outcome = self.refine(engine, root);
            // Any path through what was visited is longer than the budget allows for.
            let visited = self.visits.iter().filter(|_| outcome.is_err()).map(|visit| visit.node);
            self.memos[engine.rules.stage as usize].failed.extend(visited);
            let Some(edges) = outcome? else { return Ok(None) };
            let Some(unmatched) = open_calls(&edges) else { return Ok(None) };
            let context = engine.rules.contexts.after(unmatched.into_iter());
            let pointer = engine.rules.var(context, load.address);
            let address = engine.solve(pointer)?;
            let is_latest = is_latest(engine, pointer, address)?;
            let address = engine.rules.contexts.unqualified(&mut engine.rules.sets, address);
            Ok(Some(Trace { edges, address, is_latest }))
        })
    }

    fn refine(&mut self, engine: &mut Engine, root: Definition) -> Result<Option<Vec<Edge>>, OutOfBudget> {
        let stage = engine.rules.stage as usize;
        self.paid.clear();
        'search: loop {
            let Some(end) = self.search(engine, root)? else {
                // A filter may treat the root apart.
                let cleared = self.visits.iter().skip(usize::from(self.filter.is_some()));
                self.memos[stage].reaches.extend(cleared.map(|visit| (visit.node, false)));
                return Ok(None);
            };
            let mut path = vec![(self.visits[end].node, None)];
            let mut at = end;
            while let Some((from, edge)) = self.visits[at].from {
                path.push((self.visits[from].node, Some(edge)));
                at = from;
            }
            path.reverse();

            let mut holds = true;
            for &(node, edge) in &path {
                let is_decided = match edge {
                    Some(Edge::Direct) => false,
                    Some(Edge::Survived { may_kill, may_write, .. }) => {
                        may_kill || (may_write && self.filter.is_some())
                    }
                    _ => true,
                };
                let Some(control) = engine.rules.control(node).filter(|_| is_decided) else { continue };
                if engine.known(control).is_none() {
                    let is_finer = engine.solve(control)? != engine.rules.without_marker(engine.rules.bound(control));
                    // The rest of the path may be about a cell that is not read.
                    if is_finer && matches!(edge, Some(Edge::Loaded(..))) {
                        continue 'search;
                    }
                    holds &= !is_finer && self.filter.is_none();
                }
            }
            if holds {
                if self.filter.is_none() {
                    self.memos[stage].reaches.extend(path.iter().map(|&(node, _)| (node, true)));
                }
                return Ok(Some(path.into_iter().filter_map(|(_, edge)| edge).collect()));
            }
        }
    }

    /// The nearest visit at which the marker starts.
    fn search(&mut self, engine: &mut Engine, root: Definition) -> Result<Option<usize>, OutOfBudget> {
        let (memory, memo) = (engine.rules.flow.memory, &self.memos[engine.rules.stage as usize]);
        let marker: ObjectId = engine.rules.marker.expect("a traced engine has a marker");
        let has_marker = |engine: &Engine, set: SetId| engine.rules.sets.offsets_into(set, marker).is_some();
        self.visits.drain(..).for_each(|visit| _ = self.seen.remove(&visit.node));
        self.visits.push(Visit { node: root, from: None });
        self.seen.insert(root);
        engine.spend()?;
        let (mut next, mut is_whole) = (0, true);
        while let Some(&Visit { node, .. }) = self.visits.get(next) {
            let control = engine.rules.control(node);
            let solved = control.and_then(|control| engine.known(control));
            let control =
                control.map(|it| solved.unwrap_or_else(|| engine.rules.without_marker(engine.rules.bound(it))));
            engine.rules.expand(node, control);
            let is_paid = !self.paid.insert(node);
            let pointer = solved.filter(|_| self.filter.is_some());
            let pointer = pointer.map(|set| engine.rules.contexts.unqualified(&mut engine.rules.sets, set));
            let is_address = |var| matches!(engine.rules.flow.origins[var], Origin::Fixed(Op::Address { .. }));
            let may_end = self.filter.is_none() || matches!(node.item, Item::Var(var) if is_address(var));
            if may_end && has_marker(engine, engine.rules.found.own) {
                return Ok(Some(next));
            }
            for i in 0..engine.rules.found.inputs.len() {
                let (input, edge) = engine.rules.found.inputs[i];
                let is_marked = match input.item {
                    Item::Cell { cell, .. } => self.marked.contains(memory.cells[cell].object.index()),
                    Item::Var(_) => false,
                };
                if !(is_marked || has_marker(engine, engine.rules.bound(input))) {
                    continue;
                }
                engine.work += 1;
                if !is_paid || engine.work.is_multiple_of(REPEATS_PER_EDGE) {
                    engine.spend()?;
                }
                let candidate = Candidate { edge, is_first: next == 0, pointer, sets: &engine.rules.sets };
                if self.filter.is_some_and(|follows| !follows(candidate)) {
                    continue;
                }
                match memo.reaches.get(&input) {
                    Some(false) => {}
                    None if memo.failed.contains(&input) => is_whole = false,
                    _ if !self.seen.insert(input) => {}
                    known => {
                        self.visits.push(Visit { node: input, from: Some((next, edge)) });
                        if known.is_some() {
                            return Ok(Some(self.visits.len() - 1));
                        }
                    }
                }
            }
            next += 1;
        }
        if is_whole { Ok(None) } else { Err(OutOfBudget) }
    }
}

/// The calls of a path that have not returned at its load, the latest first. `None` if one returns to another place.
fn open_calls(edges: &[Edge]) -> Option<Vec<(CallId, FuncId)>> {
    let (mut open, mut returns) = (Vec::new(), Vec::new());
    for edge in edges {
        match *edge {
            Edge::Crossed { crossing, .. } if crossing.is_return => returns.push(crossing.call),
            Edge::Crossed { crossing, .. } => match returns.pop() {
                Some(call) if call != crossing.call => return None,
                Some(_) => {}
                None => open.push((crossing.call, crossing.callee)),
            },
            _ => {}
        }
    }
    Some(open)
}

/// Whether the targets of `pointer` each have one instance, or it got them from their allocation by registers alone.
fn is_latest(engine: &mut Engine, pointer: Definition, targets: SetId) -> Result<bool, OutOfBudget> {
    let rules = &mut engine.rules;
    let is_single = |(qualified, _)| {
        let (object, context) = rules.contexts.split(qualified);
        rules.flow.memory.program.objects[object].kind != ObjectKind::Heap
            || rules.contexts.is_concrete(object, context)
    };
    if rules.sets.targets(targets).all(is_single) {
        return Ok(true);
    }
    let (mut pending, mut seen) = (vec![pointer], FxHashSet::default());
    while let Some(node) = pending.pop() {
        if matches!(node.item, Item::Var(var) if matches!(engine.rules.flow.origins[var], Origin::Load(_))) {
            return Ok(false);
        }
        engine.spend()?;
        let control = engine.rules.control(node).map(|control| engine.rules.bound(control));
        engine.rules.expand(node, control);
        pending.extend(engine.rules.found.inputs.iter().map(|input| input.0).filter(|&input| seen.insert(input)));
    }
    Ok(true)
}
