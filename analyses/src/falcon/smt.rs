//! Writes a guard, with all that it depends on in callees, as a bit-vector formula: the full path condition.
//!
//! Each term gets a constant for each calling context, and an equation that defines it. Invariant: the formula only ever
//! lacks equations, so if it is unsatisfiable, so is the guard.

use super::graph::{Graph, caller_and_callee};
use super::guards::Guard;
use super::scalars::{Operator, Relation, low_bits};
use super::terms::{Term, Value};
use crate::ir::ObjectId;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Objects get addresses this far apart.
const SPACING: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Satisfiable,
    Unsatisfiable,
    /// The solver gave up.
    Unknown,
}

pub trait Solver {
    /// `commands` are declarations and assertions in SMT-LIB's logic `QF_BV`, and hold for this check alone.
    fn check(&mut self, commands: &str) -> Result<Verdict, String>;
}

/// One invocation of a function.
#[derive(Clone, Copy)]
struct Frame {
    graph: usize,
    /// The caller's frame, and the call.
    caller: Option<(usize, u32)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Term(Term),
    Guard(Guard),
}

struct Encoder<'g> {
    graphs: &'g mut [Graph],
    frames: Vec<Frame>,
    callees: FxHashMap<(usize, u32), usize>,
    names: FxHashMap<(usize, Item), usize>,
    undefined: VecDeque<(usize, Item, usize)>,
    statics: FxHashMap<ObjectId, u64>,
    objects: u64,
    text: String,
}

/// Defines the terms nearest to the guard, up to `most` of them, and says whether those were all.
pub(super) fn encode(graphs: &mut [Graph], graph: usize, guard: Guard, most: usize) -> (String, bool) {
    let (callees, names, undefined, statics, objects, text) = Default::default();
    let frames = vec![Frame { graph, caller: None }];
    let mut encoder = Encoder { graphs, frames, callees, names, undefined, statics, objects, text };
    let goal = encoder.guard(0, guard);
    for _ in 0..most {
        let Some((frame, item, name)) = encoder.undefined.pop_front() else { break };
        let definition = match item {
            Item::Term(term) => encoder.define_term(frame, term, name),
            Item::Guard(guard) => Some(encoder.define_guard(frame, guard)),
        };
        if let Some(definition) = definition {
            encoder.text += &format!("(assert (= x{name} {definition}))\n");
        }
    }
    (encoder.text + &format!("(assert {goal})"), encoder.undefined.is_empty())
}

fn number(value: u64, bits: u8) -> String {
    format!("(_ bv{} {bits})", low_bits(value, bits))
}

fn widened(text: String, signed: bool, bits: u8) -> String {
    if bits == 64 {
        text
    } else {
        format!("((_ {}_extend {}) {text})", if signed { "sign" } else { "zero" }, 64 - bits)
    }
}

impl Encoder<'_> {
    fn value(&self, frame: usize, term: Term) -> Value {
        self.graphs[self.frames[frame].graph].formulas.value(term)
    }

    fn name(&mut self, frame: usize, item: Item) -> String {
        let next = self.names.len();
        let name = *self.names.entry((frame, item)).or_insert(next);
        if name == next {
            let sort = if matches!(item, Item::Guard(_)) { "Bool" } else { "(_ BitVec 64)" };
            self.text += &format!("(declare-const x{name} {sort})\n");
            self.undefined.push_back((frame, item, name));
        }
        format!("x{name}")
    }

    fn new_address(&mut self) -> u64 {
        self.objects += 1;
        self.objects * SPACING
    }

    /// The low `bits` of a term.
    fn term(&mut self, frame: usize, term: Term, bits: u8) -> String {
        match self.value(frame, term) {
            Value::Number(value) => number(value, bits),
            Value::Static(object) => {
                let address = self.statics.get(&object).copied().unwrap_or_else(|| self.new_address());
                self.statics.insert(object, address);
                number(address, bits)
            }
            _ if bits == 64 => self.name(frame, Item::Term(term)),
            _ => format!("((_ extract {} 0) {})", bits - 1, self.name(frame, Item::Term(term))),
        }
    }

    fn guard(&mut self, frame: usize, guard: Guard) -> String {
        match guard {
            Guard::TRUE => "true".into(),
            Guard::FALSE => "false".into(),
            _ => self.name(frame, Item::Guard(guard)),
        }
    }

    fn define_guard(&mut self, frame: usize, guard: Guard) -> String {
        let mut text = "(and true".to_owned();
        for literal in self.graphs[self.frames[frame].graph].formulas.cubes.literals(guard).to_vec() {
            let atom = self.truth(frame, literal.atom());
            text += &if literal.is_negated() { format!(" (not {atom})") } else { format!(" {atom}") };
        }
        text + ")"
    }

    /// That the lowest bit is 1. A callee's condition stays a Boolean.
    fn truth(&mut self, mut frame: usize, mut term: Term) -> String {
        loop {
            match self.value(frame, term) {
                Value::Inside { call, term: inner, .. } => (frame, term) = (self.callee(frame, call), inner),
                Value::Holds(guard) => return self.guard(frame, guard),
                Value::Compare { relation, bits, left, right } => {
                    let relation = match relation {
                        Relation::Equal => "=",
                        Relation::Below => "bvult",
                        Relation::Less => "bvslt",
                    };
                    return format!("({relation} {} {})", self.term(frame, left, bits), self.term(frame, right, bits));
                }
                _ => return format!("(= {} #b1)", self.term(frame, term, 1)),
            }
        }
    }

    fn callee(&mut self, frame: usize, call: u32) -> usize {
        *self.callees.entry((frame, call)).or_insert_with(|| {
            let graph = self.graphs[self.frames[frame].graph].calls[call as usize].callee;
            self.frames.push(Frame { graph, caller: Some((frame, call)) });
            self.frames.len() - 1
        })
    }

    fn define_term(&mut self, frame: usize, term: Term, name: usize) -> Option<String> {
        Some(match self.value(frame, term) {
            Value::Param(_) | Value::Content { since: 0, .. } => {
                let (outer, call) = self.frames[frame].caller?;
                let (caller, callee) = caller_and_callee(self.graphs, self.frames[outer].graph, call);
                let actual = caller.instantiate(call, callee, term);
                self.term(outer, actual, 64)
            }
            Value::Inside { call, term, .. } => {
                let inner = self.callee(frame, call);
                self.term(inner, term, 64)
            }
            Value::Fresh { is_heap: false, .. } => number(self.new_address(), 64),
            Value::Fresh { .. } => {
                self.text += &format!("(declare-const fails{name} Bool)\n");
                format!("(ite fails{name} {} {})", number(0, 64), number(self.new_address(), 64))
            }
            Value::Offset { base, index, at } => {
                format!(
                    "(bvadd {} {} {})",
                    self.term(frame, base, 64),
                    self.term(frame, index, 64),
                    number(at as u64, 64)
                )
            }
            Value::Binary { op, bits, left, right } => {
                let (left, right) = (self.term(frame, left, bits), self.term(frame, right, bits));
                widened(format!("({} {left} {right})", symbol(op)), false, bits)
            }
            Value::Extend { signed, bits, value } => widened(self.term(frame, value, bits), signed, bits),
            Value::Holds(_) | Value::Compare { .. } => {
                format!("(ite {} {} {})", self.truth(frame, term), number(1, 64), number(0, 64))
            }
            Value::Choice { guard, then, otherwise } => {
                format!(
                    "(ite {} {} {})",
                    self.guard(frame, guard),
                    self.term(frame, then, 64),
                    self.term(frame, otherwise, 64)
                )
            }
            Value::Number(_) | Value::Static(_) | Value::Unknown { .. } | Value::Content { .. } => return None,
        })
    }
}

fn symbol(op: Operator) -> &'static str {
    match op {
        Operator::Add => "bvadd",
        Operator::Sub => "bvsub",
        Operator::Mul => "bvmul",
        Operator::UDiv => "bvudiv",
        Operator::SDiv => "bvsdiv",
        Operator::URem => "bvurem",
        Operator::SRem => "bvsrem",
        Operator::Shl => "bvshl",
        Operator::LShr => "bvlshr",
        Operator::AShr => "bvashr",
        Operator::And => "bvand",
        Operator::Or => "bvor",
        Operator::Xor => "bvxor",
    }
}
