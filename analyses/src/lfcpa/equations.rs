//! The equations of Figure 4 within one context: strong liveness backwards, and may-points-to forwards.
//!
//! Registers are in SSA form, so each has one liveness bit and one value for the whole context.
//! Invariant: a node whose equations may not hold is in the context's `backward` or `forward` set.

use super::body::{Body, NodeId, Operand, Register, Step};
use super::contexts::{Context, ContextId, Live, News};
use super::maps::{CellSet, Map, Value};
use super::memory::{PortId, ShapeId};
use super::solver::{Pause, Solver};

/// What a statement does to the cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Effect {
    /// The paper's Ref.
    pub read: CellSet,
    /// Kill.
    pub killed: CellSet,
    /// Def × Pointee.
    pub written: Map,
}

impl Context<'_> {
    pub fn value(&self, operand: Operand) -> Value {
        match operand {
            Operand::Constant(value) => value,
            Operand::Register(register) => self.values[register as usize],
        }
    }

    pub fn is_live(&self, register: Register) -> bool {
        self.live_registers.contains(register as usize)
    }

    pub fn make_live(&mut self, body: &Body, operand: Operand) {
        let Operand::Register(register) = operand else { return };
        if self.live_registers.put(register as usize) {
            return;
        }
        if register < body.input_count {
            self.announce(News::Liveness);
        } else {
            let node = body.registers[register as usize].1;
            self.backward.insert(node as usize);
            self.revisit(node);
        }
    }
}

impl Solver<'_> {
    fn port(&mut self, id: ContextId, shape: ShapeId, address: Operand) -> PortId {
        self.memory.port(&mut self.maps, shape, self.contexts[id].value(address).set())
    }

    pub fn reset(&mut self, cells: CellSet) -> Effect {
        Effect { read: Map::EMPTY, killed: cells, written: self.maps.keep(self.cells.contents, cells) }
    }

    /// The extractor functions.
    pub fn effect(&mut self, id: ContextId, step: &Step) -> Effect {
        match *step {
            Step::Load { dst, address, shape } if self.contexts[id].is_live(dst) => {
                let port = self.port(id, shape, address);
                Effect { read: self.memory.ports[port].cells, ..Effect::default() }
            }
            Step::Store { address, value, shape } => {
                let port = self.port(id, shape, address);
                self.store_effect(port, self.contexts[id].value(value))
            }
            Step::Reset(cells) => self.reset(cells),
            _ => Effect::default(),
        }
    }

    fn store_effect(&mut self, port: PortId, value: Value) -> Effect {
        let port = &self.memory.ports[port];
        let written = self.maps.fill(port.cells, value);
        Effect { read: Map::EMPTY, killed: port.killed, written: self.maps.join(written, port.smeared) }
    }

    /// Equation 3.
    pub fn live_before(&mut self, effect: Effect, after: Live) -> Live {
        let surviving = self.maps.remove(after.read, effect.killed);
        Live { read: self.maps.join(surviving, effect.read), through: self.maps.remove(after.through, effect.killed) }
    }

    /// Equation 5, short of its restriction to what is live.
    pub fn held_after(&mut self, effect: Effect, before: Map) -> Map {
        let surviving = self.maps.remove(before, effect.killed);
        self.maps.join(surviving, effect.written)
    }

    pub fn all_of(&mut self, live: Live) -> CellSet {
        self.maps.join(live.read, live.through)
    }

    pub fn either(&mut self, a: Live, b: Live) -> Live {
        Live { read: self.maps.join(a.read, b.read), through: self.maps.join(a.through, b.through) }
    }

    /// Equations 2 and 3 for one node.
    pub fn solve_liveness(&mut self, id: ContextId, body: &Body, node: NodeId) -> Result<(), Pause> {
        let through = if body.exit == Some(node) { self.contexts[id].demand.cells } else { Map::EMPTY };
        let mut live = Live { read: Map::EMPTY, through };
        for &next in body.successors.of(node) {
            live = self.either(live, self.contexts[id].live[next as usize]);
        }
        for (_, step) in body.steps(node).iter().rev() {
            let context = &mut self.contexts[id];
            match *step {
                Step::Merge { dst, ref sources } if context.is_live(dst) => {
                    sources.iter().for_each(|&source| context.make_live(body, source));
                }
                Step::Shift { dst, src: address, .. } | Step::Load { dst, address, .. } if context.is_live(dst) => {
                    context.make_live(body, address);
                }
                Step::Store { address, value: Operand::Register(value), shape } if !context.is_live(value) => {
                    let (port, after) = (self.port(id, shape, address), self.all_of(live));
                    let port = &self.memory.ports[port];
                    if port.is_read || self.maps.keep(port.cells, after) != Map::EMPTY {
                        self.contexts[id].make_live(body, Operand::Register(value));
                    }
                }
                _ => {}
            }
            let effect = self.effect(id, step);
            live = self.live_before(effect, live);
        }
        if let Some(call) = body.nodes[node as usize].call {
            self.demand_of_callees(id, body, call, live)?;
            let effect = self.call_effect(id, body, call, false).unwrap_or(self.dead_end());
            live = self.live_before(effect, live);
        }

        let known = self.contexts[id].live[node as usize];
        let live = self.either(known, live);
        if live != known {
            let context = &mut self.contexts[id];
            context.live[node as usize] = live;
            for &earlier in body.predecessors.of(node) {
                context.backward.insert(earlier as usize);
                context.revisit(earlier);
            }
            if node == 0 {
                context.announce(News::Liveness);
                context.revisit(0);
            }
        }
        Ok(())
    }

    /// The effect of a statement that control never gets past.
    pub fn dead_end(&self) -> Effect {
        Effect { killed: self.cells.all, ..Effect::default() }
    }

    /// Equations 4 and 5 for one node.
    pub fn solve_values(&mut self, id: ContextId, body: &Body, node: NodeId) -> Result<(), Pause> {
        if node == 0 {
            let context = &self.contexts[id];
            let (frame, live) = (self.cells.frames[context.key.function], context.live[0]);
            let (held, live) = (self.maps.join(context.entry, frame), self.all_of(live));
            self.contexts[id].held[0] = self.maps.keep(held, live);
        }
        let mut held = self.contexts[id].held[node as usize];
        if let Some(call) = body.nodes[node as usize].call {
            self.pass_to_callees(id, body, call)?;
            let Some(effect) = self.call_effect(id, body, call, true) else { return Ok(()) };
            held = self.held_after(effect, held);
        }
        for (_, step) in body.steps(node) {
            let context = &self.contexts[id];
            match *step {
                Step::Merge { dst, ref sources } if context.is_live(dst) => {
                    let value = sources.iter().fold(Value::NOTHING, |all, &it| self.maps.union(all, context.value(it)));
                    self.assign(id, body, dst, value);
                }
                Step::Shift { dst, src, by } if context.is_live(dst) => {
                    let value = self.maps.shift(context.value(src), by);
                    self.assign(id, body, dst, value);
                }
                Step::Load { dst, address, shape } if context.is_live(dst) => {
                    let port = self.port(id, shape, address);
                    let value = self.maps.gather(held, self.memory.ports[port].cells);
                    let value = self.maps.union(value, self.memory.ports[port].value);
                    self.assign(id, body, dst, value);
                }
                Step::Store { address, value, shape } => {
                    let (value, port) = (context.value(value), self.port(id, shape, address));
                    self.memory.write(&mut self.maps, port, value);
                    let effect = self.store_effect(port, value);
                    held = self.held_after(effect, held);
                }
                Step::Reset(cells) => {
                    let effect = self.reset(cells);
                    held = self.held_after(effect, held);
                }
                _ => {}
            }
        }

        for &next in body.successors.of(node) {
            let live = self.all_of(self.contexts[id].live[next as usize]);
            let (arriving, context) = (self.maps.keep(held, live), &mut self.contexts[id]);
            let known = &mut context.held[next as usize];
            let joined = self.maps.join(*known, arriving);
            if (std::mem::replace(known, joined) != joined) | !context.reached.put(next as usize) {
                context.forward.insert(next as usize);
            }
        }
        if body.exit == Some(node) {
            let context = &mut self.contexts[id];
            let leaving = self.maps.keep(held, context.demand.cells);
            let exit = self.maps.join(context.exit, leaving);
            if exit != context.exit || !context.returns {
                context.announce(News::Values);
            }
            (context.exit, context.returns) = (exit, true);
        }
        Ok(())
    }

    pub fn assign(&mut self, id: ContextId, body: &Body, register: Register, value: Value) {
        let value = match &self.bounds {
            Some(andersen) => self.maps.cut(value, andersen.solution.of(body.registers[register as usize].0)),
            None => value,
        };
        let context = &mut self.contexts[id];
        let known = &mut context.values[register as usize];
        let value = self.maps.union(*known, value);
        let known = std::mem::replace(known, value);
        if known == value {
            return;
        }
        body.readers.of(register).iter().for_each(|&node| context.revisit(node));
        if self.has_liveness && known.set() != value.set() {
            body.dereferencers.of(register).iter().for_each(|&node| context.backward.insert(node as usize));
        }
        if body.results.contains(&register) {
            context.announce(News::Values);
        }
    }
}
