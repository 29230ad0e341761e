//! Writes a guard, with all that it depends on in callees, as a bit-vector formula: the full path condition.
//!
//! Each term gets a constant for each calling context, and an equation that defines it. Invariant: the formula only ever
//! lacks equations, so if it is unsatisfiable, so is the guard.

use super::guards::Guard;
use super::terms::{CallId, Formulas, Term, Value};
use crate::ir::ObjectId;
use crate::ir::scalars::{Operator, Relation, low_bits};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Objects get addresses this far apart.
const SPACING: u64 = 1 << 20;

/// What a [`Solver`] says of some assertions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They can all hold.
    Satisfiable,
    /// They cannot all hold.
    Unsatisfiable,
    /// The solver gave up.
    Unknown,
}

/// An SMT solver, which decides Falcon's path conditions.
pub trait Solver {
    /// `commands` are declarations and assertions in SMT-LIB's logic `QF_BV`, and hold for this check alone.
    fn check(&mut self, commands: &str) -> Result<Verdict, String>;
}

/// One invocation of a function. Each has its own copy of that function's terms.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Invocation(pub usize);

impl Invocation {
    /// The one that the guard belongs to.
    pub const OUTERMOST: Invocation = Invocation(0);
}

/// Where the terms of a formula are defined.
pub(crate) trait Invocations {
    fn formulas(&self, invocation: Invocation) -> &Formulas;

    /// The invocation that `call` starts, if its terms are known.
    fn callee(&mut self, caller: Invocation, call: CallId) -> Option<Invocation>;

    /// The caller and what it passes for one of the inputs, if the caller is known.
    fn actual(&mut self, callee: Invocation, input: Term) -> Option<(Invocation, Term)>;
}

/// Terms that stand on their own, with no callers or callees.
impl Invocations for &Formulas {
    fn formulas(&self, _: Invocation) -> &Formulas {
        self
    }

    fn callee(&mut self, _: Invocation, _: CallId) -> Option<Invocation> {
        None
    }

    fn actual(&mut self, _: Invocation, _: Term) -> Option<(Invocation, Term)> {
        None
    }
}

pub(crate) struct Formula {
    /// As [`Solver::check`] takes it.
    pub text: String,
    /// Whether every term has its equation.
    pub is_whole: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Term(Term),
    Guard(Guard),
}

struct Encoder<I> {
    invocations: I,
    names: FxHashMap<(Invocation, Item), usize>,
    undefined: VecDeque<(Invocation, Item, usize)>,
    statics: FxHashMap<ObjectId, u64>,
    objects: u64,
    text: String,
}

/// The formula that all of `guards` hold. It defines the terms nearest to them, up to `max_equations`.
pub(crate) fn encode(invocations: impl Invocations, guards: &[Guard], max_equations: usize) -> Formula {
    let mut encoder = Encoder {
        invocations,
        names: FxHashMap::default(),
        undefined: VecDeque::new(),
        statics: FxHashMap::default(),
        objects: 0,
        text: String::new(),
    };
    let goals: Vec<_> = guards.iter().map(|&guard| encoder.guard(Invocation::OUTERMOST, guard)).collect();
    for _ in 0..max_equations {
        let Some((invocation, item, name)) = encoder.undefined.pop_front() else { break };
        let definition = match item {
            Item::Term(term) => encoder.define_term(invocation, term, name),
            Item::Guard(guard) => Some(encoder.define_guard(invocation, guard)),
        };
        if let Some(definition) = definition {
            encoder.text += &format!("(assert (= x{name} {definition}))\n");
        }
    }
    for goal in goals {
        encoder.text += &format!("(assert {goal})");
    }
    Formula { text: encoder.text, is_whole: encoder.undefined.is_empty() }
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

impl<I: Invocations> Encoder<I> {
    fn value(&self, invocation: Invocation, term: Term) -> Value {
        self.invocations.formulas(invocation).value(term)
    }

    fn name(&mut self, invocation: Invocation, item: Item) -> String {
        let next = self.names.len();
        let name = *self.names.entry((invocation, item)).or_insert(next);
        if name == next {
            let sort = if matches!(item, Item::Guard(_)) { "Bool" } else { "(_ BitVec 64)" };
            self.text += &format!("(declare-const x{name} {sort})\n");
            self.undefined.push_back((invocation, item, name));
        }
        format!("x{name}")
    }

    fn new_address(&mut self) -> u64 {
        self.objects += 1;
        self.objects * SPACING
    }

    /// The low `bits` of a term.
    fn term(&mut self, invocation: Invocation, term: Term, bits: u8) -> String {
        match self.value(invocation, term) {
            Value::Number(value) => number(value, bits),
            Value::Static(object) => {
                let address = self.statics.get(&object).copied().unwrap_or_else(|| self.new_address());
                self.statics.insert(object, address);
                number(address, bits)
            }
            _ if bits == 64 => self.name(invocation, Item::Term(term)),
            _ => format!("((_ extract {} 0) {})", bits - 1, self.name(invocation, Item::Term(term))),
        }
    }

    fn guard(&mut self, invocation: Invocation, guard: Guard) -> String {
        match guard {
            Guard::TRUE => "true".into(),
            Guard::FALSE => "false".into(),
            _ => self.name(invocation, Item::Guard(guard)),
        }
    }

    fn define_guard(&mut self, invocation: Invocation, guard: Guard) -> String {
        let mut text = "(and true".to_owned();
        for literal in self.invocations.formulas(invocation).cubes.literals(guard).to_vec() {
            let atom = self.truth(invocation, literal.atom());
            text += &if literal.is_negated() { format!(" (not {atom})") } else { format!(" {atom}") };
        }
        text + ")"
    }

    /// That the lowest bit is 1. A callee's condition stays a Boolean.
    fn truth(&mut self, mut invocation: Invocation, mut term: Term) -> String {
        loop {
            match self.value(invocation, term) {
                Value::Inside { call, term: inner, .. } => match self.invocations.callee(invocation, call) {
                    Some(callee) => (invocation, term) = (callee, inner),
                    None => return format!("(= {} #b1)", self.term(invocation, term, 1)),
                },
                Value::Holds(guard) => return self.guard(invocation, guard),
                Value::Compare { relation, bits, left, right } => {
                    let relation = match relation {
                        Relation::Equal => "=",
                        Relation::Below => "bvult",
                        Relation::Less => "bvslt",
                    };
                    return format!(
                        "({relation} {} {})",
                        self.term(invocation, left, bits),
                        self.term(invocation, right, bits)
                    );
                }
                _ => return format!("(= {} #b1)", self.term(invocation, term, 1)),
            }
        }
    }

    fn define_term(&mut self, invocation: Invocation, term: Term, name: usize) -> Option<String> {
        Some(match self.value(invocation, term) {
            Value::Param(_) | Value::Content { since: 0, .. } => {
                let (outer, actual) = self.invocations.actual(invocation, term)?;
                self.term(outer, actual, 64)
            }
            Value::Inside { call, term, .. } => {
                let inner = self.invocations.callee(invocation, call)?;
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
                    self.term(invocation, base, 64),
                    self.term(invocation, index, 64),
                    number(at as u64, 64)
                )
            }
            Value::Binary { op, bits, left, right } => {
                let (left, right) = (self.term(invocation, left, bits), self.term(invocation, right, bits));
                widened(format!("({} {left} {right})", symbol(op)), false, bits)
            }
            Value::Extend { signed, bits, value } => widened(self.term(invocation, value, bits), signed, bits),
            Value::Holds(_) | Value::Compare { .. } => {
                format!("(ite {} {} {})", self.truth(invocation, term), number(1, 64), number(0, 64))
            }
            Value::Choice { guard, then, otherwise } => {
                format!(
                    "(ite {} {} {})",
                    self.guard(invocation, guard),
                    self.term(invocation, then, 64),
                    self.term(invocation, otherwise, 64)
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
