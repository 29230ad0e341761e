//! The values of one function, as hash-consed terms over its inputs.
//!
//! A [`Value::Choice`] is a pair of guarded value-flow edges, and names no memory object: the terms are the guarded,
//! storeless graph of Definition 3.1 with its copies collapsed. Invariant: a term has 64 bits, of which only as many
//! mean anything as the variable that it stands for has. So truncation changes nothing.

use super::guards::{Cubes, Guard};
use crate::ir::ObjectId;
use crate::ir::scalars::{Operator, Relation, low_bits, signed};
use cranelift_entity::entity_impl;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::{SmallVec, smallvec};
use std::hash::BuildHasher;

/// A comparison with a constant is pushed into a choice between at most this many values.
const MAX_LIFTED_ARMS: u8 = 6;
/// A pointer is followed back to this many origins, the most recently assigned first.
pub(crate) const MAX_TARGETS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(pub u32);

impl Term {
    pub const ZERO: Term = Term(0);
    pub const ONE: Term = Term(1);
}

/// One of the calls of a function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct CallId(u32);
entity_impl!(CallId, "call");

/// Counts the events of an unrolled function in topological order. The entry is 0.
pub(crate) type Time = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Number(u64),
    Param(u32),
    /// Never interned, and so distinct from every other unknown.
    Unknown {
        time: Time,
    },
    /// The address of a global or a function.
    Static(ObjectId),
    /// The address of the instance of `object` that is made at `time`.
    Fresh {
        object: ObjectId,
        is_heap: bool,
        time: Time,
    },
    /// What memory held at `since`. At the entry, this is an auxiliary parameter, named by its access path.
    Content {
        since: Time,
        address: Term,
        size: u32,
    },
    /// `base + index + at`, where `base` is no offset itself.
    Offset {
        base: Term,
        index: Term,
        at: i64,
    },
    Binary {
        op: Operator,
        bits: u8,
        left: Term,
        right: Term,
    },
    Extend {
        signed: bool,
        bits: u8,
        value: Term,
    },
    /// Occurs only as an atom of a guard.
    Compare {
        relation: Relation,
        bits: u8,
        left: Term,
        right: Term,
    },
    /// 1 or 0.
    Holds(Guard),
    Choice {
        guard: Guard,
        then: Term,
        otherwise: Term,
    },
    /// The callee's `term` in one call: an auxiliary result, or the clone of an object that the callee made.
    Inside {
        call: CallId,
        term: Term,
        time: Time,
    },
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    /// Of the term written out as a tree.
    pub size: u8,
    /// How many dereferences deep an access path is.
    pub depth: u8,
    /// How many values a choice is between.
    arms: u8,
    /// Whether it depends on anything but the function's inputs.
    pub is_local: bool,
}

/// A byte of the object that starts at `origin`, as far as one function can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cell {
    pub origin: Term,
    pub index: Term,
    pub at: i64,
}

/// The paper's guarded points-to set. Each value that is neither a choice nor an offset is the start of an object of its
/// own, which is how distinct inputs come not to alias. Numbers are origins too.
pub(crate) type Targets = SmallVec<[(Guard, Cell); 2]>;

/// The terms and guards of one function.
pub(crate) struct Formulas {
    values: Vec<(Value, Shape)>,
    table: HashTable<Term>,
    /// Each guard's [`Value::Holds`], or else zero. These are too many for the table.
    by_guard: Vec<Term>,
    targets: FxHashMap<Term, Targets>,
    pub cubes: Cubes,
    pub pointer_bits: u8,
    pub steps: u64,
}

impl Formulas {
    /// Without `paths`, every condition is [`Guard::MAYBE`].
    pub fn new(paths: bool, pointer_size: u64) -> Self {
        let mut formulas = Formulas {
            values: Vec::new(),
            table: HashTable::new(),
            by_guard: Vec::new(),
            targets: FxHashMap::default(),
            cubes: Cubes::new(paths),
            pointer_bits: (8 * pointer_size).clamp(8, 64) as u8,
            steps: 0,
        };
        // These become `Term::ZERO` and `Term::ONE`.
        formulas.number(0);
        formulas.number(1);
        formulas
    }

    pub fn value(&self, term: Term) -> Value {
        self.values[term.0 as usize].0
    }

    pub fn shape(&self, term: Term) -> Shape {
        self.values[term.0 as usize].1
    }

    pub fn as_number(&self, term: Term) -> Option<u64> {
        if let Value::Number(number) = self.value(term) { Some(number) } else { None }
    }

    pub fn bytes(&self) -> usize {
        self.values.len() * (size_of::<(Value, Shape)>() + 8) + self.targets.len() * 80 + self.cubes.bytes()
    }

    /// Gives back the memory of what can be worked out again.
    pub fn trim(&mut self) {
        self.targets = FxHashMap::default();
        self.values.shrink_to_fit();
        self.cubes.trim();
    }

    pub fn intern(&mut self, value: Value) -> Term {
        self.steps += 1;
        if let Value::Holds(guard) = value {
            return self.intern_holds(guard);
        }
        let hash = FxBuildHasher.hash_one(value);
        if let Some(&term) = self.table.find(hash, |&term| self.value(term) == value) {
            return term;
        }
        let term = self.push(value);
        self.table.insert_unique(hash, term, |term| FxBuildHasher.hash_one(self.values[term.0 as usize].0));
        term
    }

    fn intern_holds(&mut self, guard: Guard) -> Term {
        if self.by_guard.len() <= guard.index() {
            self.by_guard.resize(guard.index() + 1, Term::ZERO);
        }
        if self.by_guard[guard.index()] == Term::ZERO {
            self.by_guard[guard.index()] = self.push(Value::Holds(guard));
        }
        self.by_guard[guard.index()]
    }

    fn push(&mut self, value: Value) -> Term {
        self.values.push((value, self.measure(value)));
        Term(self.values.len() as u32 - 1)
    }

    fn measure(&self, value: Value) -> Shape {
        let leaf = Shape { size: 1, depth: 0, arms: 1, is_local: false };
        let over = |parts: &[Shape]| Shape {
            size: parts.iter().fold(1, |size: u8, part| size.saturating_add(part.size)),
            is_local: parts.iter().any(|part| part.is_local),
            ..leaf
        };
        match value {
            Value::Number(_) | Value::Param(_) | Value::Static(_) => leaf,
            Value::Content { since: 0, address, .. } => {
                let address = self.shape(address);
                Shape { depth: address.depth.saturating_add(1), ..over(&[address]) }
            }
            Value::Unknown { .. } | Value::Fresh { .. } | Value::Content { .. } | Value::Inside { .. } => {
                Shape { is_local: true, ..leaf }
            }
            Value::Offset { base, index: Term::ZERO, .. } => Shape { arms: 1, ..self.shape(base) },
            Value::Offset { base, index, .. } => {
                let (base, index) = (self.shape(base), self.shape(index));
                Shape { depth: base.depth.max(index.depth.saturating_add(1)), ..over(&[base, index]) }
            }
            Value::Binary { left, right, .. } | Value::Compare { left, right, .. } => {
                over(&[self.shape(left), self.shape(right)])
            }
            Value::Extend { value, .. } => over(&[self.shape(value)]),
            Value::Holds(guard) => self.guard_shape(guard),
            Value::Choice { guard, then, otherwise } => {
                let (then, otherwise) = (self.shape(then), self.shape(otherwise));
                Shape {
                    arms: then.arms.saturating_add(otherwise.arms),
                    ..over(&[self.guard_shape(guard), then, otherwise])
                }
            }
        }
    }

    fn guard_shape(&self, guard: Guard) -> Shape {
        let atoms = self.cubes.literals(guard).iter().map(|literal| self.shape(literal.atom()));
        atoms.fold(Shape { size: 1, depth: 0, arms: 1, is_local: false }, |all, atom| Shape {
            size: all.size.saturating_add(atom.size),
            is_local: all.is_local || atom.is_local,
            ..all
        })
    }

    pub fn number(&mut self, number: u64) -> Term {
        self.intern(Value::Number(number))
    }

    pub fn unknown(&mut self, time: Time) -> Term {
        self.push(Value::Unknown { time })
    }

    pub fn choice(&mut self, guard: Guard, then: Term, otherwise: Term) -> Term {
        match (guard, self.value(otherwise)) {
            (Guard::TRUE, _) => then,
            (Guard::FALSE, _) => otherwise,
            _ if then == otherwise => then,
            // Two edges from one value are one edge.
            (_, Value::Choice { guard: second, then: same, otherwise }) if same == then => {
                match self.or(guard, second) {
                    Guard::TRUE => then,
                    guard => self.intern(Value::Choice { guard, then, otherwise }),
                }
            }
            _ => self.intern(Value::Choice { guard, then, otherwise }),
        }
    }

    /// The value of the first case whose guard holds.
    pub fn first_of(&mut self, cases: &[(Guard, Term)], otherwise: Term) -> Term {
        cases.iter().rfold(otherwise, |rest, &(guard, then)| self.choice(guard, then, rest))
    }

    /// The origin of an address, and its distance from there.
    pub fn split(&self, term: Term) -> Cell {
        match self.value(term) {
            Value::Offset { base, index, at } => Cell { origin: base, index, at },
            _ => Cell { origin: term, index: Term::ZERO, at: 0 },
        }
    }

    fn moved(&mut self, cell: Cell, index: Term, at: i64) -> Cell {
        let (index, more) = match self.value(index) {
            Value::Number(number) => (Term::ZERO, number as i64),
            Value::Offset { base, index: Term::ZERO, at } => (base, at),
            _ => (index, 0),
        };
        let index = match (cell.index, index) {
            (Term::ZERO, only) | (only, Term::ZERO) => only,
            (left, right) => self.intern(Value::Binary { op: Operator::Add, bits: 64, left, right }),
        };
        Cell { origin: cell.origin, index, at: cell.at.wrapping_add(at).wrapping_add(more) }
    }

    pub fn offset(&mut self, base: Term, index: Term, at: i64) -> Term {
        let cell = self.moved(self.split(base), index, at);
        self.address(cell)
    }

    pub fn address(&mut self, Cell { origin, index, at }: Cell) -> Term {
        match (self.as_number(origin), index, at) {
            (_, Term::ZERO, 0) => origin,
            (Some(number), Term::ZERO, _) => self.number(number.wrapping_add_signed(at)),
            _ => self.intern(Value::Offset { base: origin, index, at }),
        }
    }

    pub fn binary(&mut self, op: Operator, bits: u8, left: Term, right: Term) -> Term {
        let (left, right) = if op.commutes() && self.as_number(left).is_some() { (right, left) } else { (left, right) };
        let constant = self.as_number(right).map(|number| low_bits(number, bits));
        if let Some(result) = self.as_number(left).zip(constant).and_then(|(a, b)| op.apply(bits, a, b)) {
            return self.number(result);
        }
        match (op, constant) {
            (Operator::And | Operator::Or | Operator::Xor, _) if bits == 1 => {
                let (a, b) = (self.truth(left), self.truth(right));
                let (either, both) = (self.or(a, b), self.and(a, b));
                let guard = match op {
                    Operator::And => both,
                    Operator::Or => either,
                    _ => self.and_not(either, both),
                };
                self.holds(guard)
            }
            // The low bits of a sum depend only on the low bits of its parts, so one form serves every width.
            (Operator::Add, Some(number)) => self.offset(left, Term::ZERO, signed(number, bits)),
            (Operator::Sub, Some(number)) => self.offset(left, Term::ZERO, signed(number, bits).wrapping_neg()),
            (Operator::Mul, Some(1)) => left,
            (Operator::Mul | Operator::And, Some(0)) => Term::ZERO,
            _ => self.intern(Value::Binary { op, bits, left, right }),
        }
    }

    pub fn extend(&mut self, is_signed: bool, bits: u8, value: Term) -> Term {
        match self.value(value) {
            _ if bits >= self.pointer_bits && (bits == 64 || !is_signed && self.is_address(value)) => value,
            Value::Number(number) => {
                self.number(if is_signed { signed(number, bits) as u64 } else { low_bits(number, bits) })
            }
            Value::Holds(_) if bits > 1 || !is_signed => value,
            _ if bits == 1 && !is_signed => {
                let guard = self.truth(value);
                self.holds(guard)
            }
            _ => self.intern(Value::Extend { signed: is_signed, bits, value }),
        }
    }

    fn is_address(&self, term: Term) -> bool {
        matches!(self.value(self.split(term).origin), Value::Static(_) | Value::Fresh { .. })
    }

    pub fn holds(&mut self, guard: Guard) -> Term {
        match guard {
            Guard::TRUE => Term::ONE,
            Guard::FALSE => Term::ZERO,
            _ => self.intern(Value::Holds(guard)),
        }
    }

    /// That the lowest bit is 1.
    pub fn truth(&mut self, term: Term) -> Guard {
        match self.value(term) {
            Value::Number(number) => Guard::from(number & 1 == 1),
            Value::Holds(guard) => guard,
            Value::Choice { guard, then, otherwise } if self.shape(term).arms <= MAX_LIFTED_ARMS => {
                let (then, otherwise) = (self.truth(then), self.truth(otherwise));
                self.either(guard, then, otherwise)
            }
            _ => self.atom(term),
        }
    }

    pub fn equal(&mut self, left: Term, right: Term) -> Guard {
        self.compare(Relation::Equal, self.pointer_bits, left, right)
    }

    /// The Boolean skeleton of a comparison (section 4.1.3): `x > 2` and `x <= 2` get one atom.
    pub fn compare(&mut self, relation: Relation, bits: u8, left: Term, right: Term) -> Guard {
        let is_constant = |term| matches!(self.value(term), Value::Number(_) | Value::Static(_));
        let is_equality = relation == Relation::Equal;
        let is_swapped = is_equality && (is_constant(left), left) > (is_constant(right), right);
        let (left, right) = if is_swapped { (right, left) } else { (left, right) };
        let is_lifted = is_constant(right) && self.shape(left).arms <= MAX_LIFTED_ARMS;
        match (self.value(left), self.value(right)) {
            _ if left == right => is_equality.into(),
            (Value::Number(a), Value::Number(b)) => relation.holds(bits, a, b).into(),
            (Value::Holds(guard), Value::Number(number)) => {
                self.either(guard, relation.holds(bits, 1, number).into(), relation.holds(bits, 0, number).into())
            }
            (Value::Choice { guard, then, otherwise }, _) if is_lifted => {
                let [then, otherwise] = [then, otherwise].map(|arm| self.compare(relation, bits, arm, right));
                self.either(guard, then, otherwise)
            }
            (Value::Extend { bits: narrow, value, .. }, Value::Number(0)) if is_equality && narrow <= bits => {
                let atom = self.intern(Value::Compare { relation, bits: narrow, left: value, right });
                self.atom(atom)
            }
            (Value::Static(_), Value::Static(_) | Value::Number(0))
            | (Value::Number(0), Value::Static(_))
            | (Value::Fresh { .. }, Value::Static(_))
            | (Value::Fresh { is_heap: false, .. }, Value::Number(0))
                if is_equality && bits == self.pointer_bits =>
            {
                Guard::FALSE
            }
            _ => {
                let atom = self.intern(Value::Compare { relation, bits, left, right });
                self.atom(atom)
            }
        }
    }

    /// Follows the value-flow edges backwards from a pointer to its origins, and merges the ways to each.
    pub fn targets(&mut self, pointer: Term) -> Targets {
        let mut pending: SmallVec<[Term; 8]> = smallvec![self.split(pointer).origin];
        while let Some(&term) = pending.last() {
            let (Value::Choice { guard, then, otherwise }, false) =
                (self.value(term), self.targets.contains_key(&term))
            else {
                pending.pop();
                continue;
            };
            let is_open =
                |base: &Term| matches!(self.value(*base), Value::Choice { .. }) && !self.targets.contains_key(base);
            if let Some(base) = [then, otherwise].map(|arm| self.split(arm).origin).into_iter().find(is_open) {
                pending.push(base);
                continue;
            }
            let mut merged = Targets::new();
            for (side, arm) in [(guard, then), (self.not(guard), otherwise)] {
                for (inner, cell) in self.known_targets(arm) {
                    let known = merged.iter().position(|it| it.1 == cell);
                    if known.is_none() && merged.len() == MAX_TARGETS {
                        continue;
                    }
                    match (self.and(side, inner), known) {
                        (Guard::FALSE, _) => {}
                        (guard, Some(i)) => merged[i].0 = self.or(merged[i].0, guard),
                        (guard, None) => merged.push((guard, cell)),
                    }
                }
            }
            self.targets.insert(term, merged);
        }
        self.known_targets(pointer)
    }

    fn known_targets(&mut self, pointer: Term) -> Targets {
        let cell = self.split(pointer);
        if !matches!(self.value(cell.origin), Value::Choice { .. }) {
            return smallvec![(Guard::TRUE, cell)];
        }
        let mut targets = self.targets[&cell.origin].clone();
        targets.iter_mut().for_each(|target| target.1 = self.moved(target.1, cell.index, cell.at));
        targets
    }

    /// The origin of the address that `term` was read from, if it is what memory held at some time.
    pub fn holder(&self, term: Term) -> Option<Cell> {
        if let Value::Content { address, .. } = self.value(term) { Some(self.split(address)) } else { None }
    }

    /// Where the access path of an origin starts.
    pub fn root(&self, mut origin: Term) -> Term {
        while let Value::Content { since: 0, address, .. } = self.value(origin) {
            origin = self.split(address).origin;
        }
        origin
    }

    /// Whether a caller can name the object without help from the function.
    pub fn is_input(&self, origin: Term) -> bool {
        matches!(self.value(self.root(origin)), Value::Param(_) | Value::Static(_))
    }

    /// When the object came into view.
    pub fn birth(&self, origin: Term) -> Time {
        match self.value(self.root(origin)) {
            Value::Unknown { time, .. } | Value::Fresh { time, .. } | Value::Inside { time, .. } => time,
            Value::Content { since, .. } => since,
            _ => 0,
        }
    }
}
