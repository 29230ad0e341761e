//! Outside code, which does anything that it can with the pointers it has been given.
//!
//! It runs on a thread with no frames, and in a `Sync` or an unknown call. Threads switch only while it runs.

use super::Machine;
use super::memory::Pointer;
use pta_analyses::ir::{FuncId, Op, Point, Var};

const MOST_THREADS: usize = 3;

impl Machine<'_> {
    pub fn hand_out(&mut self, pointer: Pointer) {
        if !self.held.contains(&pointer.instance) {
            self.held.push(pointer.instance);
        }
    }

    pub fn held_pointer(&mut self) -> Pointer {
        let instance = self.random.pick(&self.held);
        self.anywhere_in(instance)
    }

    pub fn step_outside(&mut self) -> Option<()> {
        let callable: Vec<_> = self.held.iter().filter_map(|&instance| self.function_at(instance)).collect();
        let depth = self.thread().frames.len();
        match self.random.below(20) {
            0..3 => {
                let instance = self.random.pick(&self.held);
                let found = self.read(Pointer { instance, offset: 0 }, u64::MAX);
                found.into_iter().for_each(|pointer| self.hand_out(pointer));
            }
            3..6 => {
                let (address, value, size) = (self.held_pointer(), self.held_pointer(), self.random.pick(&[4, 8, 32]));
                self.write(address, size, Some(value), true);
            }
            6..9 if !callable.is_empty() && depth < 5 => {
                let function = self.random.pick(&callable);
                self.trace.callbacks += 1;
                return self.call_in(function);
            }
            9 if !callable.is_empty() && self.threads.len() < MOST_THREADS => self.start_thread(),
            10..13 if self.threads.len() > 1 => {
                self.running = self.random.below(self.threads.len());
                self.trace.thread_switches += usize::from(!self.thread().frames.is_empty());
            }
            13..16 => self.jump(),
            16 if !self.program.tables().shared.is_empty() => self.touch_shared(),
            _ if depth > 0 => self.resume(),
            _ if self.running == 0 && self.uncalled_main.is_some() => {
                return self.uncalled_main.take().and_then(|main| self.call_in(main));
            }
            _ if callable.is_empty() && self.threads.len() == 1 && self.random.percent(30) => return None,
            _ => {}
        }
        Some(())
    }

    /// The library reads an object of its own that has not escaped, and writes plain data to it.
    fn touch_shared(&mut self) {
        let mut objects: Vec<_> = self.program.tables().shared.iter().copied().collect();
        objects.sort_unstable();
        let object = self.random.pick(&objects);
        let instance = self.thread().statics[&object];
        let place = self.anywhere_in(instance);
        self.read(place, 8);
        self.write(place, 8, None, false);
    }

    fn call_in(&mut self, function: FuncId) -> Option<()> {
        self.enter(function)?;
        self.program.functions[function].inputs().for_each(|input| self.supply(input));
        Some(())
    }

    fn supply(&mut self, var: Var) {
        let pointer = self.held_pointer();
        self.define(var, Some(pointer));
    }

    fn resume(&mut self) {
        self.program.statement(self.frame().at).op.defs().iter().for_each(|&result| self.supply(result));
        self.frame().is_outside = false;
        self.frame().at.index += 1;
    }

    /// Goes to a `Reenter` that a frame has passed, like `longjmp`, or to one after its block, like unwinding.
    fn jump(&mut self) {
        let mut landings = Vec::new();
        for (depth, frame) in self.threads[self.running].frames.iter().enumerate() {
            let blocks = &self.program.functions[frame.at.function].blocks;
            let is_pad = |block: &&_| blocks[**block].statements.first().is_some_and(|it| matches!(it.op, Op::Reenter));
            let pads = blocks[frame.at.block].successors.iter().filter(is_pad);
            let pads = pads.map(|&block| Point { block, index: 0, ..frame.at });
            landings.extend(pads.chain(frame.reentries.iter().copied()).map(|at| (depth, at)));
        }
        let Some((depth, at)) = self.random.try_pick(&landings) else { return };
        self.trace.abandoned.extend(self.threads[self.running].frames[depth..].iter().map(|frame| frame.at));
        while self.thread().frames.len() > depth + 1 {
            self.pop_frame();
        }
        let frame = self.frame();
        (frame.at, frame.is_outside) = (at, false);
    }
}
