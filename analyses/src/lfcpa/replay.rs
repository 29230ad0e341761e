//! Runs the equations over a solved context once more, with the cells that its callers passed around it.
//!
//! Solving keeps in a context only what the function can touch. A query wants every live pointer, so it takes the rest
//! from the callers. Invariant: a replay changes no context.

use super::body::{Body, NodeId};
use super::contexts::{ContextId, Live};
use super::equations::Effect;
use super::maps::{CellSet, Map};
use super::solver::Solver;
use crate::ir::Point;
use fixedbitset::FixedBitSet;

/// The cells that are live at some point, and what they hold.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct State {
    pub live: CellSet,
    pub held: Map,
}

/// One statement, as liveness and as values see it. Values do not get past a call that never returns.
struct Event {
    index: u32,
    backward: Effect,
    forward: Option<Effect>,
}

pub(super) struct Replay {
    pub context: ContextId,
    events: Vec<Vec<Event>>,
    /// For each node, what is live at its end and what is held at its start.
    states: Vec<State>,
}

impl Solver<'_> {
    /// `boundary` is what is live at the exit, and what is held on entry.
    pub fn replay(&mut self, id: ContextId, boundary: State) -> Replay {
        let (bodies, function) = (self.bodies.clone(), self.contexts[id].key.function);
        let (body, frame) = (&bodies.functions[function], self.cells.frames[function]);
        let events: Vec<_> = (0..body.nodes.len() as NodeId).map(|node| self.events(id, body, node)).collect();
        let mut states = vec![State::default(); body.nodes.len()];

        let mut stale = FixedBitSet::with_capacity(states.len());
        stale.set_range(.., self.has_liveness);
        if let Some(exit) = body.exit {
            states[exit as usize].live = self.maps.remove(boundary.live, frame);
        }
        while let Some(node) = stale.maximum() {
            stale.remove(node);
            let live = self.live_across(&events[node], states[node].live);
            for &earlier in body.predecessors.of(node as NodeId) {
                if self.grows(&mut states[earlier as usize].live, live) {
                    stale.insert(earlier as usize);
                }
            }
        }

        let outer = self.maps.remove(boundary.held, frame);
        states[0].held = self.maps.join(outer, frame);
        stale.union_with(&self.contexts[id].reached);
        while let Some(node) = stale.minimum() {
            stale.remove(node);
            let Some(held) = self.held_across(&events[node], states[node].held) else { continue };
            for &next in body.successors.of(node as NodeId) {
                if self.grows(&mut states[next as usize].held, held) {
                    stale.insert(next as usize);
                }
            }
        }
        Replay { context: id, events, states }
    }

    pub fn grows(&mut self, map: &mut Map, more: Map) -> bool {
        let joined = self.maps.join(*map, more);
        std::mem::replace(map, joined) != joined
    }

    fn events(&mut self, id: ContextId, body: &Body, node: NodeId) -> Vec<Event> {
        let mut events = Vec::new();
        if let Some(call) = body.nodes[node as usize].call {
            let backward = self.call_effect(id, body, call, false).unwrap_or(self.dead_end());
            let (index, forward) = (body.calls[call as usize].0.index, self.call_effect(id, body, call, true));
            events.push(Event { index, backward, forward });
        }
        for (index, step) in body.steps(node) {
            let effect = self.effect(id, step);
            events.push(Event { index: *index, backward: effect, forward: Some(effect) });
        }
        events
    }

    fn live_across(&mut self, events: &[Event], after: CellSet) -> CellSet {
        let after = Live { read: after, through: Map::EMPTY };
        events.iter().rev().fold(after, |live, event| self.live_before(event.backward, live)).read
    }

    fn held_across(&mut self, events: &[Event], before: Map) -> Option<Map> {
        events.iter().try_fold(before, |held, event| Some(self.held_after(event.forward?, held)))
    }

    /// The state just before `at`, if control gets there.
    pub fn state_at(&mut self, replay: &Replay, at: Point) -> Option<State> {
        let body = &self.bodies.functions[at.function];
        let node = body.blocks[at.block].clone().rfind(|&node| body.nodes[node as usize].start <= at)? as usize;
        if !self.contexts[replay.context].reached.contains(node) {
            return None;
        }
        let events = &replay.events[node];
        let (earlier, later) = events.split_at(events.partition_point(|event| event.index < at.index));
        let held = self.held_across(earlier, replay.states[node].held)?;
        let live = if self.has_liveness {
            self.live_across(later, replay.states[node].live)
        } else {
            self.maps.keep(self.cells.all, held)
        };
        Some(State { live, held: self.maps.keep(held, live) })
    }

    /// The boundary that the call at `at`, which is reached, gives its callees.
    pub fn boundary_of_call(&mut self, replay: &Replay, at: Point, node: NodeId) -> State {
        let State { live, .. } = replay.states[node as usize];
        let live = self.live_across(&replay.events[node as usize][1..], live);
        State { live, held: self.state_at(replay, at).unwrap_or_default().held }
    }
}
