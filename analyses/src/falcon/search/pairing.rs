//! Pairs a source with the later sinks of its origin, and keeps the pairs that the cheap tests cannot rule out.

use super::events::{Event, Path, Via};
use super::survival::Facts;
use super::{Candidate, Pair, Search};
use crate::conditions::guards::Guard;
use crate::falcon::finding::Reason;
use crate::falcon::graph::GraphId;
use crate::ir::Site;

/// How many calls deep the source of a direct candidate may lie. Any other source is *deep*.
const MAX_DIRECT_CALLS: usize = 3;
/// A deep source is paired with a sink at most once for each this many steps of the budget. Without a limit, a large
/// cycle of calls would pair nearly every call with every other.
const STEPS_PER_PAIRING: u64 = 10_000_000;

impl<'a> Search<'a> {
    pub(super) fn pair(&mut self, id: GraphId, source: Event, sinks: &[Event]) -> Vec<Candidate<'a>> {
        let mut candidates = Vec::new();
        let sinks = self.later_sinks(id, source, sinks);
        if sinks.is_empty() {
            return candidates;
        }
        let starts: &[Path] = self.arena.alloc_slice_copy(&self.sources.paths(&mut self.falcon.graphs, id, source));
        let has_referee = self.oracle.referee().is_some();
        if has_referee && starts.iter().all(|start| self.is_in_library(start.last())) && is_deep(source) {
            return candidates;
        }
        for &sink in &sinks {
            self.copies.entry(sink.site).or_default().insert(sink.at.time, sink.at);
            let live: Vec<_> = starts.iter().filter_map(|start| Some((start, self.reaches(start, sink)?))).collect();
            if live.is_empty() {
                continue;
            }
            let ends = self.sinks.paths(&mut self.falcon.graphs, id, sink);
            // A path moves into the arena when a candidate first needs it.
            let mut kept = vec![None; ends.len()];
            for (start, is_direct) in live {
                for (end, kept) in ends.iter().zip(&mut kept) {
                    // A container that frees its own memory is trusted not to use it again, unless a walk shows that.
                    if self.is_in_library(start.last()) && self.is_in_library(end.last()) && has_referee {
                        continue;
                    }
                    let pair = Pair { source: self.site_of(start), sink: self.site_of(end) };
                    let guard = self.falcon.graphs[id].formulas.and(start.guard, end.guard);
                    if guard != Guard::FALSE && !self.tally.reported.contains(&pair) {
                        self.tally.candidates.insert(pair);
                        let sink = *kept.get_or_insert_with(|| &*self.arena.alloc(*end));
                        candidates.push(Candidate { pair, guard, is_direct, source: start, sink });
                    }
                }
            }
        }
        if is_deep(source) {
            *self.pairings.entry(source.nearest).or_default() += (starts.len() * sinks.len() + candidates.len()) as u64;
        }
        candidates
    }

    /// The sinks that can run after the source. There are none if the source is given up.
    fn later_sinks(&mut self, id: GraphId, source: Event, sinks: &[Event]) -> Vec<Event> {
        let max_pairings = self.falcon.budget.steps / STEPS_PER_PAIRING;
        let is_spent = is_deep(source) && self.pairings.get(&source.nearest).is_some_and(|&count| count > max_pairings);
        let graph = &mut self.falcon.graphs[id];
        let mut later = Vec::new();
        for sink in sinks {
            // The effects of one library call come in no order.
            let is_same_call = sink.site == source.site && sink.at.block == source.at.block;
            if is_same_call || !graph.precedes(source.at, sink.at) {
                continue;
            }
            if is_spent {
                self.give_up(source.nearest, Reason::Pairings);
                break;
            }
            if graph.formulas.and(source.guard, sink.guard) != Guard::FALSE {
                later.push(*sink);
            }
        }
        later
    }

    /// `None` if the source's object cannot reach the sink. Otherwise, whether it does so directly.
    fn reaches(&self, start: &Path, sink: Event) -> Option<bool> {
        let (graph, source) = (&self.falcon.graphs[start.graph], start.event);
        let facts = graph.facts_between(source.at, sink.at, start.guard)?;
        if !graph.flows(source.origin, sink.pointer, &facts, start.cut) {
            return None;
        }
        let is_direct = start.levels().count() <= 1 + MAX_DIRECT_CALLS
            && !self.rules.is_out_of_view(&self.falcon.graphs, start)
            && self.is_certain(start, sink)
            && graph.must_flow(source.pointer, sink.pointer, &facts);
        Some(is_direct || !self.falcon.paths)
    }

    /// Whether the source's pointer can only be the origin, or is the very value that the sink has. Otherwise the guard
    /// has chosen one of its values, and what forbids that choice may lie beyond a formula's equations.
    /// ```c
    /// file = is_dash(name) ? stdin : fopen(name, "r");  ...  if (!is_dash(name)) fclose(file);  getc(stdin);
    /// ```
    fn is_certain(&self, start: &Path, sink: Event) -> bool {
        let is_same = |level: &Path, pointer| {
            self.falcon.graphs[level.graph].must_flow(level.event.pointer, pointer, &Facts::default())
        };
        (is_same(start, start.event.origin) || is_same(start, sink.pointer))
            && start.levels().skip(1).all(|level| is_same(level, level.event.origin))
    }

    /// The statement that an event is known by. For an action on a whole object, that is the call that handed the
    /// pointer down to it. Otherwise all uses of one wrapper would be one site. A library's statement is known by its call.
    fn site_of(&self, path: &Path) -> Site {
        let access = path.last().event;
        let is_whole = matches!(access.via, Via::Access(action) if self.rules.acts_on_whole_object(action));
        let is_handed_down = |level: &Path| is_whole && level.event.is_handed_down(&self.falcon.graphs[level.graph]);
        let is_folded = |level: &Path| is_handed_down(level) || self.is_in_library(level);
        let outermost = path.levels().find(|level| level.levels().skip(1).all(is_folded));
        outermost.map_or(access.site, |level| level.event.site)
    }
}

fn is_deep(source: Event) -> bool {
    usize::from(source.depth) > MAX_DIRECT_CALLS
}
