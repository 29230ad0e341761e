//! The call graph that is known so far, and the program that tells it to the next analysis.
//!
//! An analysis still finds its callees on the fly, but only among those that are known. Where Andersen has thought that
//! a call runs outside code, and it is known not to, the call goes through the known callees' addresses instead.
//! Invariant: the program's own variables, objects and sites keep their numbers.

use crate::ir::{Callee, FuncId, ObjectId, Op, Program, Var};
use crate::query::{Callees, Solution};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

/// What is known of the calls through one pointer.
#[derive(Default)]
struct Calls {
    count: usize,
    /// Sorted, and with the escaped functions if the pointer is unknown.
    functions: Vec<FuncId>,
    outside: bool,
    /// Andersen has said that they may run outside code.
    was_outside: bool,
}

pub(super) struct Feedback {
    original: Rc<Program>,
    calls: BTreeMap<Var, Calls>,
    /// The program for `calls`, once it has been made.
    program: Option<Rc<Program>>,
}

impl Feedback {
    pub fn new(program: &Rc<Program>, known: &Solution) -> Self {
        let mut calls = BTreeMap::<_, Calls>::new();
        for op in program.ops() {
            if let Op::Call(call) = op
                && let Callee::Indirect(pointer) = call.callee
            {
                calls.entry(pointer).or_default().count += 1;
            }
        }
        let mut feedback = Feedback { original: program.clone(), calls, program: None };
        feedback.update(known);
        feedback
    }

    pub fn original(&self) -> &Program {
        &self.original
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        self.original.vars()
    }

    /// Outside code counts as one callee.
    pub fn edges(&self) -> usize {
        self.calls.values().map(|calls| calls.count * (calls.functions.len() + usize::from(calls.outside))).sum()
    }

    /// The pointers with several callees. Those with the fewest come first, since they are the cheapest to refine.
    pub fn undecided_pointers(&self) -> Vec<Var> {
        let undecided = self.calls.iter().filter(|(_, calls)| calls.outside || calls.functions.len() > 1);
        let mut pointers: Vec<_> = undecided.map(|(&pointer, _)| pointer).collect();
        pointers.sort_by_key(|pointer| self.calls[pointer].functions.len());
        pointers
    }

    pub fn update(&mut self, known: &Solution) {
        for (&pointer, calls) in &mut self.calls {
            let Callees { mut functions, outside } =
                Callees::spelt_out(&self.original, &known.sets, pointer, known.of(pointer));
            functions.sort_unstable();
            if functions != calls.functions || outside != calls.outside {
                self.program = None;
            }
            *calls = Calls { functions, outside, was_outside: calls.was_outside || outside, ..*calls };
        }
    }

    pub fn program(&mut self) -> Rc<Program> {
        let program = self.program.take().unwrap_or_else(|| self.restricted());
        self.program.insert(program).clone()
    }

    fn restricted(&self) -> Rc<Program> {
        if self.calls.is_empty() {
            return self.original.clone();
        }
        let mut program = (*self.original).clone();
        let objects = program.objects.iter().filter_map(|(id, object)| Some((object.function()?, id)));
        let mut addresses = Addresses { objects: objects.collect(), vars: FxHashMap::default() };
        let mut replacements = FxHashMap::default();
        for (&pointer, calls) in &self.calls {
            if calls.was_outside && !calls.outside {
                replacements.insert(pointer, addresses.any_of(&mut program, &calls.functions));
                continue;
            }
            program.tables_mut().possible_callees.insert(pointer, calls.functions.clone());
            if !calls.outside {
                program.tables_mut().closed_calls.insert(pointer);
            }
        }
        let blocks = program.functions.values_mut().flat_map(|function| function.blocks.values_mut());
        for statement in blocks.flat_map(|block| &mut block.statements) {
            if let Op::Call(call) = &mut statement.op
                && let Callee::Indirect(pointer) = &mut call.callee
            {
                *pointer = replacements.get(pointer).copied().unwrap_or(*pointer);
            }
        }
        program.into()
    }
}

/// Makes constants that hold the addresses of functions.
struct Addresses {
    objects: FxHashMap<FuncId, ObjectId>,
    vars: FxHashMap<FuncId, Var>,
}

impl Addresses {
    fn any_of(&mut self, program: &mut Program, functions: &[FuncId]) -> Var {
        let sources = functions.iter().map(|&function| self.of(program, function)).collect();
        let dst = program.new_var();
        program.constants.push(Op::Copy { dst, sources });
        dst
    }

    fn of(&mut self, program: &mut Program, function: FuncId) -> Var {
        *self.vars.entry(function).or_insert_with(|| {
            let dst = program.new_var();
            program.constants.push(Op::Address { dst, object: self.objects[&function] });
            dst
        })
    }
}
