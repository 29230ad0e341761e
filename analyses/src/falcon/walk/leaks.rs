//! Finds the heap blocks that nothing points to any more, when one of the program's own functions returns or exits.

use super::faults::Cause;
use super::memory::{Block, Nullness};
use super::state::Datum;
use super::walker::Walker;
use crate::conditions::terms::{Term, Value};
use crate::falcon::finding::Bug;
use crate::ir::details::{Family, Routine};
use rustc_hash::FxHashSet;

/// A pool or a library may take its blocks back all at once.
fn must_be_freed(block: &Block) -> bool {
    let is_owned = block.allocation.is_some_and(|(_, family)| family != Family::Other);
    is_owned && block.freed.is_none() && block.nullness != Nullness::Failed && !block.is_escaped
}

impl<'a> Walker<'a> {
    /// Among the blocks that were allocated since the function began. Its locals are gone already.
    pub fn find_leaks_at_return(&mut self, results: &[Datum<'a>]) {
        let frame = &self.state.frame;
        if self.state.allocated > frame.started && !self.code.is_library(frame.invocation.function) {
            self.find_leaks(frame.invocation.started, results.iter().map(|result| result.term).collect());
        }
    }

    /// At `exit`, what the running functions hold is not lost.
    pub fn find_leaks_at_exit(&mut self) {
        if self.routine() == Some(Routine::Exit) {
            self.find_leaks(0, self.state.frame.values().collect());
        }
    }

    /// `since` is a length of the trail. A block that only other lost blocks point to is part of their leak.
    fn find_leaks(&mut self, since: u32, mut roots: Vec<Term>) {
        let is_new = |block: &Block| block.allocation.is_some_and(|(step, _)| step.number > since);
        let mut lost = self.origins();
        lost.retain(|origin| must_be_freed(&self.state.blocks[origin]) && is_new(&self.state.blocks[origin]));
        if lost.is_empty() {
            return;
        }

        roots.extend(self.state.callers.iter().flat_map(|caller| caller.values()));
        for (&origin, block) in &self.state.blocks {
            let is_heap = matches!(self.formulas.value(origin), Value::Fresh { is_heap: true, .. });
            if !is_heap || (block.freed.is_none() && !(must_be_freed(block) && is_new(block))) {
                roots.push(origin);
            }
        }
        let held = self.reachable(roots);
        lost.retain(|origin| !held.contains(origin));

        let contents = lost.iter().flat_map(|origin| self.state.blocks[origin].values().map(move |it| (*origin, it)));
        let inner: FxHashSet<_> =
            contents.filter(|&(holder, it)| self.origin(it) != holder).map(|it| self.origin(it.1)).collect();
        // The blocks that nothing points to come first. What is left after those lies on a cycle.
        lost.sort_by_key(|origin| inner.contains(origin));
        for origin in lost {
            if must_be_freed(&self.state.blocks[&origin]) {
                let source = self.state.blocks[&origin].allocation.map(|(step, _)| step);
                self.fault(Bug::Leak, Cause { source, origin: Some(origin) });
                for part in self.reachable(vec![origin]).difference(&held) {
                    self.lose_track_of(*part);
                }
            }
        }
    }

    fn reachable(&mut self, values: Vec<Term>) -> FxHashSet<Term> {
        self.steps += values.len() as u64 / 8;
        let mut pending = Vec::new();
        values.into_iter().for_each(|value| self.pointees(value, &mut pending));
        let mut reached = FxHashSet::default();
        while let Some(origin) = pending.pop() {
            if let Some(block) = self.state.blocks.get(&origin).filter(|_| reached.insert(origin)) {
                self.steps += 1 + block.cells.len() as u64 / 8;
                block.values().for_each(|value| self.pointees(value, &mut pending));
            }
        }
        reached
    }
}
