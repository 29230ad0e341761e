//! Branches, loops, calls, returns and exceptions.

use super::code::{CodeBlock, Instruction, Operand};
use super::state::{Datum, Event, Frame, Invocation, Place, Provenance};
use super::walker::{Continues, Ended, Inlining, Walker};
use crate::conditions::guards::Guard;
use crate::conditions::terms::{Term, Value};
use crate::falcon::build::statics::Constant;
use crate::falcon::finding::Bug;
use crate::falcon::graph::Action;
use crate::ir::details::{ExceptionRoutine, Routine};
use crate::ir::scalars::{Relation, Test};
use crate::ir::{BlockId, Call, Callee, FuncId, Op, Var};
use cranelift_entity::EntityRef;
use smallvec::SmallVec;
use std::rc::Rc;

/// A loop whose rounds the path knows is followed this far. Then all that it changes is forgotten, so that it can end.
const MAX_KNOWN_ROUNDS: u32 = 260;
/// An inner loop that is shorter than this may run in full in each round of an outer one.
const MAX_INNER_ROUNDS: u32 = 17;
const MAX_DEPTH: u32 = 96;
/// How often one function may be on the stack.
const MAX_RECURSION: usize = 12;
/// The weight up to which a function is small: the program's own, and one from a library's header.
const SMALL: u32 = 400;
const SMALL_IN_LIBRARY: u32 = 4_000;
/// A call through an unknown pointer is followed into each of this many possible callees.
const MAX_CALLEES: usize = 4;
/// The selector of `catch (...)`.
const CATCH_ALL: u64 = 1 << 30;

impl<'a> Walker<'a> {
    pub fn leave_block(&mut self, block: &'a CodeBlock<'a>) -> Continues {
        let Some(branch) = block.branch else {
            return match *block.successors {
                _ if self.state.frame.block == BlockId::EXIT => self.leave_function(),
                // After `exit`, or another call that does not return.
                [] => {
                    self.find_leaks_at_exit();
                    self.pass_site().and(Err(Ended))
                }
                [only] => self.go_to(only),
                // A model's loop has its exit last. It stands for a routine that was carried out, or for callbacks.
                [.., exit] if self.routine().is_some() => {
                    let is_carried_out = matches!(self.state.frame.outside, Some((_, _, true)));
                    let has_run = self.state.frame.rounds.iter().any(|(header, ..)| *header == self.state.frame.block);
                    self.go_to(if is_carried_out || has_run { exit } else { block.successors[0] })
                }
                _ => self.jump_anywhere(block),
            };
        };
        if branch.site != self.state.frame.site {
            self.pass_site()?;
            self.state.frame.site = branch.site;
        }
        let successor = match branch.test {
            Test::Invoke => 0,
            Test::If(condition) => {
                let condition = self.term(condition);
                let guard = self.formulas.truth(condition);
                usize::from(!self.branch(guard, 0, &block.successors[..1], &block.successors[1..])?)
            }
            Test::Switch { value, bits, ref cases } => {
                let value = self.term(value);
                self.switch(block, value, bits, cases)?
            }
        };
        if !matches!(branch.test, Test::Invoke) && std::mem::take(&mut self.state.has_forked) {
            self.record(Event::Branch(successor));
        }
        self.go_to(block.successors[successor])
    }

    /// Decides a condition that leads to one of `then` or of `otherwise`, without leaving the route.
    fn branch(&mut self, guard: Guard, case: u32, then: &[BlockId], otherwise: &[BlockId]) -> Continues<bool> {
        if guard != Guard::TRUE && guard != Guard::FALSE {
            self.state.has_forked = true;
            self.assume_program_name();
            self.thin_out(guard, case)?;
        }
        let holds = match (self.is_on_route(then), self.is_on_route(otherwise)) {
            (true, true) => return Ok(self.decide(guard, case)),
            (false, false) => return Err(Ended),
            (holds, _) => holds,
        };
        let wanted = if holds { guard } else { self.formulas.not(guard) };
        match self.known(wanted) {
            Some(true) => {}
            Some(false) => return Err(Ended),
            None => self.assume(wanted),
        }
        Ok(holds)
    }

    fn switch(&mut self, block: &CodeBlock, value: Term, bits: u8, cases: &[u64]) -> Continues<usize> {
        for (i, &case) in cases.iter().enumerate() {
            let case = self.formulas.number(case);
            let guard = self.formulas.compare(Relation::Equal, bits, value, case);
            self.steps += 1;
            if guard != Guard::FALSE
                && self.branch(guard, i as u32, &block.successors[i + 1..=i + 1], block.successors)?
            {
                return Ok(i + 1);
            }
        }
        Ok(0)
    }

    /// A computed `goto`.
    fn jump_anywhere(&mut self, block: &CodeBlock) -> Continues {
        let Some(target) = self.state.forced_target.take() else {
            self.state.forced_target = Some(self.unknown(Provenance::Lost));
            return Ok(());
        };
        self.state.forced_target = Some(target);
        let successor = self.switch(block, target, 32, &Vec::from_iter(1..block.successors.len() as u64))?;
        self.state.forced_target = None;
        self.go_to(block.successors[successor])
    }

    fn go_to(&mut self, target: BlockId) -> Continues {
        let from = self.state.frame.block;
        let block = &self.code.bodies[self.state.frame.invocation.function].blocks[target];
        let last_round = if target <= from && target != BlockId::EXIT { self.count_round(target) } else { None };
        let mut values: SmallVec<[Datum; 8]> = SmallVec::new();
        for &(dst, incoming) in &block.phis {
            let source = incoming.iter().find(|(block, _)| *block == from).map_or(Var::NULL, |it| it.1);
            let mut value = self.handed_on(source);
            if last_round.is_some() && value.term != self.term(dst) {
                self.escape(value.term);
                value = self.unknown(Provenance::Round).into();
            }
            values.push(value);
        }
        self.steps += values.len() as u64;
        for (&(dst, _), value) in block.phis.iter().zip(values) {
            self.set(dst, value);
        }
        if let Some(since) = last_round {
            self.outcome.is_bounded = true;
            for origin in self.origins() {
                if self.state.blocks[&origin].written > since {
                    self.escape(origin);
                }
            }
        }
        self.state.frame.block = target;
        self.state.frame.next = 0;
        Ok(())
    }

    /// Counts a backward edge. If the loop has gone on for too long, returns the time when its latest round began.
    fn count_round(&mut self, header: BlockId) -> Option<u32> {
        let now = self.tick();
        let frame = &mut self.state.frame;
        // A model's blocks come after all others, so the way back from them is no loop.
        if matches!(frame.outside, Some((site, ..)) if site == frame.site) && frame.block.index() > header.index() + 1 {
            return None;
        }
        // The loops inside this one start anew, but not for ever.
        if frame.rounds.iter().all(|&(known, count, _)| known != header || count < MAX_KNOWN_ROUNDS / 2) {
            let is_short = |count: u32| count < MAX_INNER_ROUNDS;
            frame.rounds.retain(|&(known, count, _)| known <= header || known > frame.block || !is_short(count));
        }
        let Some((_, count, began)) = frame.rounds.iter_mut().find(|(known, ..)| *known == header) else {
            frame.rounds.push((header, 1, now));
            return None;
        };
        *count += 1;
        let began = std::mem::replace(began, now);
        Some(began).filter(|_| count.is_multiple_of(MAX_KNOWN_ROUNDS))
    }

    pub fn call(&mut self, call: &'a Call) -> Continues {
        let callee = match call.callee {
            Callee::Direct(function) => Some(function),
            Callee::Indirect(pointer) => {
                let pointer = self.get(pointer);
                self.resolve(call, pointer)?
            }
        };
        let args: SmallVec<[Datum; 6]> = call.args.iter().map(|arg| self.handed_on(arg.var)).collect();
        match callee {
            Some(function) if self.follows(function) => {
                let frame = self.new_frame(function, Some(self.state.place()), &args);
                self.state.callers.push(std::mem::replace(&mut self.state.frame, frame).into());
                return Ok(());
            }
            Some(function) if self.code.bodies[function].never_returns => {
                self.outcome.skipped.insert(function);
                return Err(Ended);
            }
            Some(function) => self.skip(function, &args),
            None => {
                if self.code.handler_calls.contains(&self.state.frame.site) {
                    self.record(Event::Handler);
                }
                args.iter().for_each(|arg| self.escape(arg.term));
                for function in self.code.schedule.callees(self.code.program, call).functions {
                    self.skip(function, &[]);
                }
            }
        }
        for &result in &call.results {
            let value = self.unknown(Provenance::Skipped);
            self.set(result, value.into());
        }
        self.state.frame.next += 1;
        Ok(())
    }

    /// The function that a pointer holds, if the path knows it or can try each that it may be.
    fn resolve(&mut self, call: &Call, pointer: Datum<'a>) -> Continues<Option<FuncId>> {
        match self.formulas.value(pointer.term) {
            Value::Static(object) => return Ok(self.code.program.objects[object].function()),
            Value::Number(0) if self.routine().is_none() => {
                self.touch(pointer, Action::Read)?;
            }
            _ => {}
        }
        let callees = self.code.schedule.callees(self.code.program, call);
        let wanted = callees.functions.iter().copied().find(|&function| self.is_callee_on_route(function));
        let candidates = match wanted {
            Some(function) => vec![function],
            _ if callees.functions.len() > MAX_CALLEES => return Ok(None),
            _ => callees.functions,
        };
        for (case, &function) in candidates.iter().enumerate() {
            if case + 1 == candidates.len() && (!callees.outside || wanted.is_some()) {
                return Ok(Some(function));
            }
            let Some(&object) = self.code.statics.functions.get(&function) else { continue };
            let address = self.constant(Constant::Address(object, 0));
            let is_called = self.formulas.equal(pointer.term, address);
            if self.decide(is_called, case as u32) {
                return Ok(Some(function));
            }
        }
        Ok(None)
    }

    fn follows(&self, function: FuncId) -> bool {
        let here = self.state.place();
        let body = &self.code.bodies[function];
        let is_small = body.weight <= if body.is_library { SMALL_IN_LIBRARY } else { SMALL };
        let is_wanted = self.plan.inlining == Inlining::All || is_small || self.is_callee_on_route(function);
        let recursion = || here.outwards().filter(|place| place.invocation.function == function).count();
        is_wanted && here.invocation.depth < MAX_DEPTH && (body.weight < u32::MAX || recursion() < MAX_RECURSION)
    }

    pub fn new_frame(&mut self, function: FuncId, call: Option<Place<'a>>, args: &[Datum<'a>]) -> Frame<'a> {
        let definition = &self.code.program.functions[function];
        let invocation = self.arena.alloc(Invocation {
            function,
            call,
            args: self.arena.alloc_slice_copy(args),
            started: self.state.trail_length(),
            depth: call.map_or(0, |call| call.invocation.depth + 1),
        });
        self.outcome.entered.insert(function);
        let mut frame = Frame::new(invocation, definition.site, self.code.bodies[function].registers, self.tick());
        for (i, input) in definition.inputs().enumerate() {
            let passed = args.get(i).filter(|_| i < definition.params.len()).copied();
            let value = passed.unwrap_or_else(|| self.unknown(Provenance::Lost).into());
            if let Operand::Register(register) = self.code.operands[input] {
                frame.set(register, value);
            }
        }
        for variadic in args.iter().skip(definition.params.len()) {
            self.escape(variadic.term);
        }
        frame
    }

    fn leave_function(&mut self) -> Continues {
        let function = self.state.frame.invocation.function;
        let results = &self.code.program.functions[function].results;
        let values: SmallVec<[Datum; 2]> = results.iter().map(|&result| self.get(result)).collect();
        let is_root = self.state.callers.is_empty();
        if is_root {
            let mut origins = values.iter().map(|value| self.origin(value.term));
            if let Some(local) =
                origins.find(|origin| self.state.frame.locals.contains(origin)).filter(|_| self.plan.is_entry)
            {
                self.fault(Bug::ReturnsLocal, self.cause_of_object(Some(local)));
            }
        }
        self.drop_locals();
        self.find_leaks_at_return(&values);
        if is_root {
            self.state.roots_done += 1;
            if function == self.plan.root {
                return Err(Ended);
            }
            self.start_root();
            return Ok(());
        }
        self.resume_caller()?;
        let frame = &self.state.frame;
        let block = &self.code.bodies[frame.invocation.function].blocks[frame.block];
        let (_, Instruction::Statement(Op::Call(call))) = block.instructions[frame.next] else {
            unreachable!("a caller waits at its call")
        };
        for (i, &result) in call.results.iter().enumerate() {
            let value = values.get(i).copied().unwrap_or_else(|| self.unknown(Provenance::Lost).into());
            self.set(result, value);
        }
        self.state.frame.next += 1;
        Ok(())
    }

    fn drop_locals(&mut self) {
        for local in std::mem::take(&mut self.state.frame.locals) {
            // Unseen code may have moved what such a local held.
            if self.state.blocks.get(&local).is_some_and(|block| block.is_escaped || block.element.is_some()) {
                self.drop_element(local);
                self.block(local).values().collect::<Vec<_>>().into_iter().for_each(|it| self.lose_track_of(it));
            }
            self.state.blocks.remove(&local);
        }
    }

    fn resume_caller(&mut self) -> Continues {
        self.pass_site()?;
        self.state.frame = Rc::unwrap_or_clone(self.state.callers.pop().ok_or(Ended)?);
        Ok(())
    }

    /// Whether the current call has a handler or a clean-up in its own function.
    pub fn landing_pad(&self) -> Option<BlockId> {
        let frame = &self.state.frame;
        let block = &self.code.bodies[frame.invocation.function].blocks[frame.block];
        let is_invoke = |test: &Test, site| matches!(test, Test::Invoke) && site == frame.site;
        block.branch.filter(|branch| is_invoke(&branch.test, branch.site)).map(|_| block.successors[1])
    }

    /// Goes to the nearest landing pad. An exception that leaves the root ends the path.
    pub fn unwind(&mut self, exception: Term) -> Continues {
        self.state.thrown = exception;
        loop {
            if let Some(pad) = self.landing_pad() {
                self.state.frame.outside = None;
                return self.go_to(pad);
            }
            self.drop_locals();
            self.resume_caller()?;
        }
    }

    /// The results of a routine of the C++ run time, or `None` if control has gone elsewhere.
    pub fn exception_routine(&mut self, routine: ExceptionRoutine, args: &[Datum<'a>]) -> Continues<Option<[Term; 2]>> {
        let first = args.first().map_or(Term::ZERO, |arg| arg.term);
        let exception = match routine {
            ExceptionRoutine::Throw => {
                self.record(Event::Throw);
                self.exception_types.insert(first, args[1..].iter().map(|arg| arg.term).collect());
                self.lose_track_of(first);
                first
            }
            ExceptionRoutine::Rethrow => *self.state.caught.last().ok_or(Ended)?,
            ExceptionRoutine::Resume => first,
            ExceptionRoutine::LandingPad => return Ok(Some([self.state.thrown, self.select_handler(args)])),
            ExceptionRoutine::Selector => return Ok(Some([self.selector(first); 2])),
            ExceptionRoutine::BeginCatch => {
                self.state.caught.push(first);
                return Ok(Some([first; 2]));
            }
            ExceptionRoutine::EndCatch => {
                self.state.caught.pop();
                return Ok(Some([Term::ZERO; 2]));
            }
        };
        self.unwind(exception)?;
        Ok(None)
    }

    fn select_handler(&mut self, caught: &[Datum]) -> Term {
        let Some(types) = self.exception_types.get(&self.state.thrown) else { return self.unknown(Provenance::Free) };
        let handler = caught.iter().find(|it| it.term == Term::ZERO || types.contains(&it.term));
        handler.map_or(Term::ZERO, |handler| self.selector(handler.term))
    }

    fn selector(&mut self, caught: Term) -> Term {
        match self.formulas.value(caught) {
            Value::Static(object) => self.formulas.number(object.index() as u64 + 1),
            _ => self.formulas.number(CATCH_ALL),
        }
    }

    /// Whether foreign code that is called here throws. Libraries are taken not to, short of the routines that do only that.
    pub fn throws(&mut self, routine: Routine) -> bool {
        routine == Routine::Foreign && self.landing_pad().is_some() && !self.choose()
    }
}
