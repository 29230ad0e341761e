//! Calls (Section 4): finds the callees as their pointer gains them, and links each to the context for its inputs.
//!
//! A callee is given only the cells that it reads. Those that it leaves alone on some path go around it.
//! Invariant: when a call's node is neither stale nor outgrown, each link's context has all that the call passes and needs.

use super::body::{Body, NodeId, Operand};
use super::contexts::{ContextId, Demand, Inputs, Key, Link, Live, Mode, News};
use super::equations::Effect;
use super::maps::{Map, Value};
use super::solver::{Pause, Solver};
use crate::ir::{Call, Callee, FuncId};
use crate::query::Callees;
use smallvec::SmallVec;

/// Once this many contexts have been made for a function, it stops telling calls apart by what is live after them.
const MAX_EXACT_CONTEXTS: u32 = 48;

fn input_bit(register: u32) -> u64 {
    1 << register.min(u64::BITS - 1)
}

impl Solver<'_> {
    /// Links the callees that are new, and returns whether the call may run outside code.
    fn resolve(&mut self, id: ContextId, call: &Call, number: u32) -> bool {
        let pointer = match call.callee {
            Callee::Direct(callee) => {
                self.add_link(id, number, callee);
                return false;
            }
            Callee::Indirect(pointer) => pointer,
        };
        let targets = self.contexts[id].value(self.bodies.operand(pointer)).set();
        let mut callees = Callees::named(&self.program, &self.maps.sets, pointer, targets);
        self.steps += self.maps.sets.members(targets).len() as u64 / 4;
        // In the order of the links, so that a large table is appended to them.
        callees.functions.sort_unstable();
        callees.functions.into_iter().for_each(|callee| self.add_link(id, number, callee));
        callees.outside
    }

    fn add_link(&mut self, id: ContextId, number: u32, callee: FuncId) {
        let links = &self.contexts[id].links[number as usize];
        let Err(place) = links.binary_search_by_key(&callee, |link| link.callee) else { return };
        let demand = self.least_demand(callee);
        let context = self.context_for(self.key(callee, demand, &Inputs::default()));
        let read = if self.has_liveness { Map::EMPTY } else { self.bodies.functions[callee].touched };
        let link = Link { callee, context, demand, read, inputs: if self.has_liveness { 0 } else { u64::MAX } };
        self.contexts[id].links[number as usize].insert(place, link);
        self.contexts.attach(context, (id, number));
    }

    /// Without liveness, all is needed.
    pub fn least_demand(&self, function: FuncId) -> Demand {
        let cells = if self.has_liveness { Map::EMPTY } else { self.bodies.functions[function].modified };
        Demand { cells, results: !self.has_liveness }
    }

    fn key(&self, function: FuncId, demand: Demand, inputs: &Inputs) -> Key {
        let mode = self.modes[function];
        let demand = if mode == Mode::Exact { demand } else { Demand::default() };
        Key { function, mode, demand, inputs: if mode == Mode::Merged { Inputs::default() } else { inputs.clone() } }
    }

    pub fn context_for(&mut self, key: Key) -> ContextId {
        if let Some(known) = self.contexts.find(&key) {
            return known;
        }
        let (body, frame) = (&self.bodies.functions[key.function], self.cells.frames[key.function]);
        let mut context = self.contexts.blank(key, body);
        if self.has_liveness {
            context.backward.insert_range(..);
        } else {
            context.live.fill(Live { read: self.maps.join(body.touched, frame), through: Map::EMPTY });
            context.live_registers.insert_range(..);
        }
        let id = self.contexts.add(context);
        self.keep_as_seed(id);
        self.wake(id);
        id
    }

    /// Moves a link to the context for its demand and `inputs`.
    fn relink(&mut self, id: ContextId, number: u32, place: usize, inputs: &Inputs) -> ContextId {
        let Link { callee, context: old, demand, .. } = self.contexts[id].links[number as usize][place];
        if self.modes[callee] == Mode::Exact && self.contexts.made_for[callee] > MAX_EXACT_CONTEXTS {
            self.modes[callee] = Mode::Pooled;
        }
        let (key, mut new) = (self.key(callee, demand, inputs), old);
        self.steps += 2;
        if key != self.contexts[old].key {
            self.steps += 4;
            new = self.contexts.find(&key).unwrap_or_else(|| {
                let new = self.contexts.advance(old, key);
                if inputs.is_reached && inputs.is_empty() {
                    self.keep_as_seed(new);
                }
                if old == id {
                    // The copy was taken in the middle of this node.
                    self.redo_call(new, number, News::Liveness);
                }
                new
            });
        }
        if new != old {
            self.contexts[id].links[number as usize][place].context = new;
            self.contexts.attach(new, (id, number));
            self.contexts.release(old);
        }
        self.feed(new, demand, inputs);
        new
    }

    pub fn redo_call(&mut self, id: ContextId, number: u32, news: News) {
        let context = &mut self.contexts[id];
        let node = self.bodies.functions[context.key.function].calls[number as usize].1;
        if self.has_liveness && news == News::Liveness {
            context.backward.insert(node as usize);
        }
        context.revisit(node);
        self.wake(id);
    }

    /// Adds to the boundary information of a context.
    pub fn feed(&mut self, id: ContextId, demand: Demand, inputs: &Inputs) {
        let bodies = self.bodies.clone();
        let context = &mut self.contexts[id];
        let body = &bodies.functions[context.key.function];
        let cells = self.maps.join(context.demand.cells, demand.cells);
        if std::mem::replace(&mut context.demand.cells, cells) != cells
            && let Some(exit) = body.exit
        {
            context.backward.set(exit as usize, self.has_liveness);
            context.revisit(exit);
        }
        if demand.results && !std::mem::replace(&mut context.demand.results, true) {
            body.results.iter().for_each(|&result| context.make_live(body, Operand::Register(result)));
        }
        let entry = self.maps.join(context.entry, inputs.cells);
        if inputs.is_reached && (std::mem::replace(&mut context.entry, entry) != entry) | !context.reached.put(0) {
            context.forward.insert(0);
        }
        (0..).zip(&inputs.args).for_each(|(input, &value)| self.assign(id, body, input, value));
        self.wake(id);
    }

    /// What is live on entry to the context: its cells, and its inputs.
    fn interface(&self, id: ContextId) -> (Live, u64) {
        let context = &self.contexts[id];
        let inputs = (0..self.bodies.functions[context.key.function].input_count).filter(|&it| context.is_live(it));
        (context.live[0], inputs.fold(0, |all, input| all | input_bit(input)))
    }

    /// Tells each callee what is live after the call, and makes the arguments that it reads live.
    pub fn demand_of_callees(&mut self, id: ContextId, body: &Body, number: u32, after: Live) -> Result<(), Pause> {
        let (program, bodies) = (self.program.clone(), self.bodies.clone());
        let (at, node) = body.calls[number as usize];
        let call = program.call_at(at);
        if self.resolve(id, call, number) {
            call.args.iter().for_each(|arg| self.contexts[id].make_live(body, bodies.operand(arg.var)));
        }
        let is_live = |&var| matches!(bodies.operand(var), Operand::Register(it) if self.contexts[id].is_live(it));
        let (results, after) = (call.results.iter().any(is_live), self.all_of(after));
        let mut waiting = SmallVec::new();
        for place in 0..self.contexts[id].links[number as usize].len() {
            let link = &mut self.contexts[id].links[number as usize][place];
            let (callee, old) = (link.callee, link.context);
            let cells = self.maps.keep(after, bodies.functions[callee].modified);
            let demand = Demand { cells: self.maps.join(link.demand.cells, cells), results };
            let mut is_news = std::mem::replace(&mut link.demand, demand) != demand;
            let context = self.relink(id, number, place, &self.contexts[old].key.inputs.clone());
            if !self.contexts[context].is_running && !self.contexts[context].backward.is_clear() {
                waiting.push(context);
            }

            let (live, inputs) = self.interface(context);
            let read = self.maps.remove(live.read, self.cells.frames[callee]);
            let caller = &mut self.contexts[id];
            let link = &mut caller.links[number as usize][place];
            let needs = (self.maps.join(link.read, read), link.inputs | inputs);
            is_news |= needs != (link.read, link.inputs) || context != old;
            (link.read, link.inputs) = needs;
            if is_news {
                caller.revisit(node);
            }
            call.bind_args(&program.functions[callee], |arg, param| {
                if matches!(bodies.operand(param), Operand::Register(input) if needs.1 & input_bit(input) != 0) {
                    caller.make_live(body, bodies.operand(arg));
                }
            });
        }
        if waiting.is_empty() { Ok(()) } else { Err(Pause::ForLiveness(waiting)) }
    }

    fn inputs(&mut self, id: ContextId, call: &Call, node: NodeId, link: Link) -> Inputs {
        let (caller, bodies) = (&self.contexts[id], &self.bodies);
        let mut args = SmallVec::new();
        call.bind_args(&self.program.functions[link.callee], |arg, param| {
            let value = caller.value(bodies.operand(arg));
            if let Operand::Register(input) = bodies.operand(param)
                && link.inputs & input_bit(input) != 0
                && value != Value::NOTHING
            {
                args.resize(args.len().max(input as usize + 1), Value::NOTHING);
                args[input as usize] = self.maps.union(args[input as usize], value);
            }
        });
        Inputs { is_reached: true, cells: self.maps.keep(caller.held[node as usize], link.read), args }
    }

    /// Moves an outgrown call to the contexts for what it passes now.
    pub fn relink_call(&mut self, id: ContextId, number: u32) {
        let (program, function) = (self.program.clone(), self.contexts[id].key.function);
        let (at, node) = self.bodies.functions[function].calls[number as usize];
        for place in 0..self.contexts[id].links[number as usize].len() {
            let link = self.contexts[id].links[number as usize][place];
            let inputs = self.inputs(id, program.call_at(at), node, link);
            let before = self.interface(link.context);
            let context = self.relink(id, number, place, &inputs);
            if context != link.context {
                let news = if self.interface(context) == before { News::Values } else { News::Liveness };
                self.redo_call(id, number, news);
            }
        }
        self.contexts[id].outgrown.remove(number as usize);
    }

    /// Takes the results of the callees, and notes whether the call has outgrown their contexts.
    pub fn pass_to_callees(&mut self, id: ContextId, body: &Body, number: u32) -> Result<(), Pause> {
        let (program, bodies) = (self.program.clone(), self.bodies.clone());
        let (at, node) = body.calls[number as usize];
        let call = program.call_at(at);
        let mut results: SmallVec<[_; 2]> = SmallVec::new();
        if self.resolve(id, call, number) {
            results.extend(call.results.iter().map(|&result| (result, Value::unknown())));
        }
        let mut waiting = SmallVec::new();
        for place in 0..self.contexts[id].links[number as usize].len() {
            let link = self.contexts[id].links[number as usize][place];
            let (inputs, mut context) = (self.inputs(id, call, node, link), link.context);
            if self.modes[link.callee] == Mode::Merged {
                context = self.relink(id, number, place, &inputs);
            } else {
                if !self.contexts[context].key.inputs.is_reached {
                    context = self.relink(id, number, place, &Inputs { is_reached: true, ..Inputs::default() });
                }
                if self.contexts[context].key.inputs != inputs {
                    self.contexts[id].outgrown.insert(number as usize);
                }
            }
            if self.has_liveness && context != link.context {
                // Another context may read more, and let more through.
                self.contexts[id].backward.insert(node as usize);
            }
            let callee = &self.contexts[context];
            if !callee.is_running && callee.is_stale() {
                waiting.push(context);
            }
            if callee.returns {
                let function = &program.functions[link.callee];
                call.bind_results(function, |from, to| results.push((to, callee.value(bodies.operand(from)))));
            }
        }
        if !waiting.is_empty() {
            return Err(Pause::ForValues(waiting));
        }
        for (result, value) in results {
            match bodies.operand(result) {
                Operand::Register(result) if self.contexts[id].is_live(result) => self.assign(id, body, result, value),
                _ => {}
            }
        }
        Ok(())
    }

    /// What the callees do together, or only those that `must_return`. `None` if there is none.
    pub fn call_effect(&mut self, id: ContextId, body: &Body, number: u32, must_return: bool) -> Option<Effect> {
        let is_outside = match self.program.call_at(body.calls[number as usize].0).callee {
            Callee::Indirect(pointer) => {
                let pointer = self.contexts[id].value(self.bodies.operand(pointer));
                Callees::through(&self.program, &self.maps.sets, pointer.set()).outside
            }
            Callee::Direct(_) => false,
        };
        let mut total = is_outside.then(|| self.reset(self.cells.shared));
        for link in &self.contexts[id].links[number as usize] {
            let callee = &self.contexts[link.context];
            if must_return && !callee.returns {
                continue;
            }
            let killed = self.maps.remove(self.bodies.functions[link.callee].modified, callee.live[0].through);
            let other = total.unwrap_or(Effect { killed, ..Effect::default() });
            total = Some(Effect {
                read: self.maps.join(other.read, link.read),
                killed: self.maps.keep(other.killed, killed),
                written: self.maps.join(other.written, callee.exit),
            });
        }
        total
    }
}
