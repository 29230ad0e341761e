//! Asks whether the program's marker reaches a variable, and by which path (section 5.2).
//!
//! That needs no whole set. A shortest path is sought in the graph as it is known so far, the pointers that decide the
//! edges of that path are solved, and the search is repeated until a path holds up or there is none.
//! Invariant: a pointer that is not solved has Andersen's set, so no real path is ever missed.

use super::Stage;
use super::engine::{Engine, OutOfBudget};
use super::flow::Origin;
use super::rules::{Edge, Item, Node};
use crate::ir::{ObjectId, Op, Var};
use crate::sets::SetId;
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether a path may take an edge. It is also told whether the edge leaves the variable that was asked about, and whether
/// the pointer that decides it has been solved.
pub(crate) type Filter<'f> = &'f dyn Fn(Edge, bool, bool) -> bool;

/// What one stage has learnt.
#[derive(Default)]
struct Memo {
    reaches: FxHashMap<Node, bool>,
    failed: FxHashSet<Node>,
}

/// A node of the search, with the visit that it was reached from, and how.
struct Visit {
    node: Node,
    from: Option<(usize, Edge)>,
}

pub(crate) struct Tracer<'f> {
    /// The objects that the marker is stored in. Andersen does not record that for one that has escaped.
    marked: &'f FixedBitSet,
    /// Without one, a path may also end at a reset or where an earlier one passed, and so is only proof that there is one.
    filter: Option<Filter<'f>>,
    memos: [Memo; 2],
    visits: Vec<Visit>,
    seen: FxHashSet<Node>,
}

impl<'f> Tracer<'f> {
    pub fn new(marked: &'f FixedBitSet, filter: Option<Filter<'f>>) -> Self {
        let (memos, visits, seen) = Default::default();
        Tracer { marked, filter, memos, visits, seen }
    }

    /// The stage that answered and, if there is a path, its edges from `var` backwards.
    pub fn trace(&mut self, engine: &mut Engine, var: Var) -> Option<(Stage, Option<Vec<Edge>>)> {
        engine.staged(|engine| {
            let outcome = self.refine(engine, Node::of(var));
            if outcome.is_err() && self.filter.is_none() {
                self.memos[engine.rules.stage as usize].failed.insert(Node::of(var));
            }
            outcome
        })
    }

    fn refine(&mut self, engine: &mut Engine, root: Node) -> Result<Option<Vec<Edge>>, OutOfBudget> {
        let stage = engine.rules.stage as usize;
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
                    if is_finer && matches!(edge, Some(Edge::Loaded(_))) {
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
    fn search(&mut self, engine: &mut Engine, root: Node) -> Result<Option<usize>, OutOfBudget> {
        let (memory, memo) = (engine.rules.flow.memory, &self.memos[engine.rules.stage as usize]);
        let marker: ObjectId = memory.program.marker.expect("a traced program has a marker");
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
                if !(is_marked || has_marker(engine, engine.rules.bound(input)))
                    || self.filter.is_some_and(|follows| !follows(edge, next == 0, solved.is_some()))
                {
                    continue;
                }
                engine.spend()?;
                engine.work += 1;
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
