//! Registers, arithmetic and comparisons. Addresses in one object differ by their offsets, and those in two never meet.

use super::code::Operand;
use super::memory::{Background, Nullness};
use super::state::{Datum, Event, Provenance};
use super::walker::{Continues, Walker};
use crate::conditions::guards::Guard;
use crate::conditions::terms::{Cell, Term, Value};
use crate::falcon::build::statics::Constant;
use crate::ir::details::Routine;
use crate::ir::scalars::{Meaning, Operator, Relation};
use crate::ir::{ObjectKind, Var};
use rustc_hash::FxHashSet;

/// A larger term is given up, which keeps formulas and the recursion over guards small.
const MAX_TERM_SIZE: u8 = 100;

impl<'a> Walker<'a> {
    pub fn get(&mut self, var: Var) -> Datum<'a> {
        match self.code.operands[var] {
            Operand::Register(register) => self.state.frame.get(register),
            Operand::Number(number) => self.formulas.number(number).into(),
            Operand::Null => Term::ZERO.into(),
            Operand::Address(object, at) => self.constant(Constant::Address(object, at)).into(),
            Operand::Opaque if var == Var::UNINIT => self.unset(None).into(),
            Operand::Opaque => self.unknown(Provenance::Lost).into(),
        }
    }

    pub fn term(&mut self, var: Var) -> Term {
        self.get(var).term
    }

    /// The value of a variable that is stored, passed or returned. That is where a null pointer is said to come from.
    pub fn handed_on(&mut self, var: Var) -> Datum<'a> {
        match self.code.operands[var] {
            Operand::Null => Datum { term: Term::ZERO, null: Some(self.record(Event::Null)) },
            _ => self.get(var),
        }
    }

    pub fn set(&mut self, var: Var, value: Datum<'a>) {
        if let Operand::Register(register) = self.code.operands[var] {
            self.state.frame.set(register, value);
        }
    }

    pub fn constant(&mut self, constant: Constant) -> Term {
        constant.term(&mut self.formulas)
    }

    pub fn unknown(&mut self, provenance: Provenance) -> Term {
        let time = self.tick();
        let term = self.formulas.unknown(time);
        self.provenances.insert(term, provenance);
        term
    }

    pub fn unset(&mut self, place: Option<(Term, i64)>) -> Term {
        let term = self.unknown(Provenance::Lost);
        self.unset_places.insert(term, place);
        term
    }

    pub fn origin(&self, pointer: Term) -> Term {
        self.formulas.split(pointer).origin
    }

    pub fn plus(&mut self, term: Term, amount: u64) -> Term {
        self.formulas.offset(term, Term::ZERO, amount as i64)
    }

    /// Whether the origin is an object that the program names or that the path has made.
    pub fn is_object(&self, origin: Term) -> bool {
        matches!(self.formulas.value(origin), Value::Static(_) | Value::Fresh { .. })
    }

    /// The value of a size or an address, if the path leaves it only one.
    pub fn as_constant(&self, term: Term) -> Option<u64> {
        let (least, most) = self.state.facts.bounds(&self.formulas, term, self.formulas.pointer_bits);
        Some(least).filter(|_| least == most)
    }

    /// The unknowns that a term is computed from.
    pub fn unknowns_in(&self, term: Term) -> Vec<Term> {
        let mut unknowns = Vec::new();
        let mut pending = vec![term];
        let mut seen = FxHashSet::default();
        while let Some(term) = pending.pop() {
            match self.formulas.value(term) {
                _ if !seen.insert(term) => {}
                Value::Unknown { .. } => unknowns.push(term),
                Value::Offset { base: left, index: right, .. }
                | Value::Binary { left, right, .. }
                | Value::Compare { left, right, .. } => pending.extend([left, right]),
                Value::Extend { value, .. } => pending.push(value),
                Value::Holds(guard) => pending.extend(self.formulas.cubes.literals(guard).iter().map(|it| it.atom())),
                _ => {}
            }
        }
        unknowns
    }

    /// That of the least trustworthy unknown in the term.
    pub fn provenance(&self, term: Term) -> Provenance {
        self.unknowns_in(term).iter().map(|unknown| self.provenances[unknown]).max().unwrap_or(Provenance::Free)
    }

    /// The provenance of what a library computes from these values and the bytes that they point to. If the walk knows
    /// all of those, the result is no free choice, and is lost.
    pub fn provenance_of_result(&self, inputs: &[Term]) -> Provenance {
        let of_input = |&input: &Term| {
            let origin = self.origin(input);
            match self.state.blocks.get(&origin).map(|block| block.background) {
                Some(Background::Unknown(provenance) | Background::Text(provenance)) => Some(provenance),
                _ if self.is_object(origin) || self.formulas.as_number(input).is_some() => None,
                _ => Some(self.provenance(input)),
            }
        };
        inputs.iter().filter_map(of_input).max().unwrap_or(Provenance::Lost)
    }

    pub fn evaluate(&mut self, meaning: &Meaning) -> Continues<Datum<'a>> {
        let term = match *meaning {
            Meaning::Number(number) => self.formulas.number(number),
            Meaning::Binary { op, bits, left, right } => {
                let (left, right) = (self.term(left), self.term(right));
                self.binary(op, bits, left, right)
            }
            Meaning::Compare { relation, negated, bits, left, right } => {
                let is_allocation = self.code.allocations.contains(&left);
                let are_variables =
                    [left, right].iter().all(|&it| matches!(self.code.operands[it], Operand::Register(_)));
                let (left, right) = (self.term(left), self.term(right));
                if is_allocation && right == Term::ZERO {
                    self.state.late_test = self.is_trusted(left).then_some((left, self.state.frame.site));
                }
                let guard = self.compare(relation, bits, left, right);
                if are_variables && [left, right].contains(&Term::ZERO) {
                    self.incidental_tests.insert(guard);
                }
                let guard = if negated { self.formulas.not(guard) } else { guard };
                self.formulas.holds(guard)
            }
            Meaning::Extend { signed, bits, value } => {
                let value = self.term(value);
                self.formulas.extend(signed, bits, value)
            }
            Meaning::Select { condition, then, otherwise } => {
                let condition = self.term(condition);
                let guard = self.formulas.truth(condition);
                let chosen = if self.decide(guard, 0) { then } else { otherwise };
                return Ok(self.handed_on(chosen));
            }
            Meaning::Element { base, at, ref indices } => {
                let base = self.get(base);
                let mut address = self.formulas.offset(base.term, Term::ZERO, at);
                for index in indices {
                    let value = self.term(index.value);
                    let value = self.formulas.extend(true, index.bits, value);
                    let scale = self.formulas.number(index.scale);
                    let bytes = self.formulas.binary(Operator::Mul, 64, value, scale);
                    address = self.formulas.offset(address, bytes, 0);
                }
                return Ok(Datum { term: address, ..base });
            }
            Meaning::Derived { value, ref inputs } => self.derive(value, inputs),
        };
        if self.formulas.shape(term).size > MAX_TERM_SIZE {
            self.lose_track_of(term);
            return Ok(self.unknown(Provenance::Lost).into());
        }
        Ok(term.into())
    }

    fn is_trusted(&self, allocation: Term) -> bool {
        self.state.blocks.get(&allocation).is_some_and(|block| matches!(block.nullness, Nullness::Trusted(_)))
    }

    /// The result of outside code, or of an operation that is not understood.
    fn derive(&mut self, value: Var, inputs: &[Var]) -> Term {
        let inputs: Vec<_> = inputs.iter().map(|&input| self.term(input)).collect();
        let routine = self.routine();
        if let Operand::Register(_) | Operand::Address(..) = self.code.operands[value] {
            let term = self.term(value);
            // `fgets` returns its buffer, or null.
            if routine == Some(Routine::Input) && inputs.contains(&term) {
                let index = self.unknown(Provenance::Free);
                return self.formulas.offset(term, index, 0);
            }
            let is_known = match self.formulas.value(self.origin(term)) {
                Value::Static(object) => self.code.program.objects[object].kind != ObjectKind::Library,
                Value::Fresh { .. } => true,
                _ => inputs.contains(&self.origin(term)) && self.state.blocks.contains_key(&self.origin(term)),
            };
            if is_known || inputs.contains(&term) {
                return term;
            }
        }
        let provenance = match routine {
            Some(Routine::Foreign | Routine::Input | Routine::Output) => Provenance::Free,
            Some(_) => self.provenance_of_result(&inputs),
            None => {
                inputs.iter().for_each(|&input| self.lose_track_of(input));
                Provenance::Lost
            }
        };
        self.unknown(provenance)
    }

    /// How far an address is from its origin.
    fn offset_of(&mut self, cell: Cell) -> Term {
        self.plus(cell.index, cell.at as u64)
    }

    pub fn binary(&mut self, op: Operator, bits: u8, left: Term, right: Term) -> Term {
        let (a, b) = (self.formulas.split(left), self.formulas.split(right));
        match op {
            Operator::Sub if a.origin == b.origin => {
                let (left, right) = if a.index == b.index {
                    (self.formulas.number(a.at as u64), self.formulas.number(b.at as u64))
                } else {
                    (self.offset_of(a), self.offset_of(b))
                };
                return self.formulas.binary(op, bits, left, right);
            }
            Operator::Add if self.is_object(a.origin) => return self.formulas.offset(left, right, 0),
            Operator::Add if self.is_object(b.origin) => return self.formulas.offset(right, left, 0),
            Operator::Sub if self.formulas.as_number(right).is_some() => {}
            // The program may be able to undo this, and the walk is not.
            _ if self.is_object(a.origin) || self.is_object(b.origin) => {
                self.escape(left);
                self.escape(right);
                return self.unknown(Provenance::Lost);
            }
            _ => {}
        }
        self.formulas.binary(op, bits, left, right)
    }

    pub fn compare(&mut self, relation: Relation, bits: u8, left: Term, right: Term) -> Guard {
        let (a, b) = (self.formulas.split(left), self.formulas.split(right));
        let is_equality = relation == Relation::Equal;
        let is_address = self.is_object(a.origin) || self.state.blocks.contains_key(&a.origin);
        if a.origin == b.origin && (is_address || is_equality) && self.formulas.as_number(a.origin).is_none() {
            let (left, right) = (self.offset_of(a), self.offset_of(b));
            return self.formulas.compare(if is_equality { relation } else { Relation::Less }, bits, left, right);
        }
        let (object, other) = match (self.is_object(a.origin), self.is_object(b.origin)) {
            // The path has kept apart what it has read and written through the two.
            (false, false) if is_equality && is_address && self.state.blocks.contains_key(&b.origin) => {
                return Guard::FALSE;
            }
            (false, false) => return self.formulas.compare(relation, bits, left, right),
            // Any order of the objects will do.
            (true, true) => return (!is_equality && a.origin < b.origin).into(),
            (true, false) => (a, right),
            (false, true) => (b, left),
        };
        if !is_equality {
            return self.formulas.compare(relation, bits, left, right);
        }
        if other == Term::ZERO {
            return self.is_null(object);
        }
        // What was there before the object was made, or has never been given its address, does not point into it.
        let is_private = matches!(self.formulas.value(object.origin), Value::Fresh { .. })
            && (self.formulas.birth(self.origin(other)) < self.formulas.birth(object.origin)
                || self.state.blocks.get(&object.origin).is_none_or(|block| !block.is_escaped));
        if is_private { Guard::FALSE } else { self.formulas.compare(relation, bits, left, right) }
    }

    /// The first test of an allocation's result decides whether it failed.
    fn is_null(&mut self, cell: Cell) -> Guard {
        // Such an index is a library's, as in the result of `strchr`. It also stands for "not found".
        if matches!(self.formulas.value(cell.index), Value::Unknown { .. }) {
            let not_found = self.formulas.number(u64::MAX);
            return self.formulas.equal(cell.index, not_found);
        }
        let nullness = self.state.blocks.get(&cell.origin).map_or(Nullness::NotNull, |block| block.nullness);
        let has_failed = match nullness {
            Nullness::NotNull | Nullness::Trusted(_) => return Guard::FALSE,
            Nullness::Untested => !self.choose(),
            Nullness::Failed => true,
        };
        if has_failed {
            let step = self.record(Event::AllocationFails);
            let block = self.block_mut(cell.origin);
            block.nullness = Nullness::Failed;
            block.freed = Some(step);
        } else {
            self.block_mut(cell.origin).nullness = Nullness::NotNull;
        }
        has_failed.into()
    }
}
