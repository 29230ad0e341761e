//! What the conditions assumed along one path say about further ones, without a solver.
//!
//! A comparison with a constant narrows the values of one term. Any other condition is only remembered. Invariant: an
//! answer follows from what was assumed, but the assumptions may contradict each other without that being noticed.

use super::guards::{Guard, Literal};
use super::samples::Samples;
use super::terms::{Formulas, Term, Value};
use crate::ir::scalars::{Relation, low_bits};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

/// Unsigned numbers, as rising ranges that include both of their ends.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Ranges(SmallVec<[(u64, u64); 2]>);

/// The low bits of a term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Subject {
    term: Term,
    bits: u8,
}

#[derive(Clone, Default)]
pub(crate) struct PathFacts {
    atoms: FxHashMap<Term, bool>,
    /// Shared, because a fork copies the table.
    ranges: FxHashMap<Subject, Rc<Ranges>>,
    /// The samples that are left of each unknown, and whether it is in a condition that has no ranges.
    samples: FxHashMap<Term, (Samples, bool)>,
    /// Some unknown in such a condition has no sample left.
    pub is_unlikely: bool,
}

fn greatest(bits: u8) -> u64 {
    low_bits(u64::MAX, bits)
}

impl Ranges {
    fn between(least: u64, most: u64) -> Self {
        Ranges([(least, most)].into_iter().collect())
    }

    fn sorted(ranges: impl IntoIterator<Item = (u64, u64)>) -> Self {
        let mut ranges: SmallVec<_> = ranges.into_iter().collect();
        ranges.sort_unstable();
        Ranges(ranges)
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn complement(&self, bits: u8) -> Self {
        let mut gaps = SmallVec::new();
        let mut next = Some(0);
        for &(least, most) in &self.0 {
            if let Some(start) = next.filter(|&start| start < least) {
                gaps.push((start, least - 1));
            }
            next = most.checked_add(1).filter(|&next| next <= greatest(bits));
        }
        gaps.extend(next.map(|start| (start, greatest(bits))));
        Ranges(gaps)
    }

    fn intersection(&self, other: &Self) -> Self {
        let pairs = self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a.0.max(b.0), a.1.min(b.1))));
        Ranges(pairs.filter(|(least, most)| least <= most).collect())
    }

    /// Adds `amount` to each number, wrapping around.
    fn plus(&self, amount: u64, bits: u8) -> Self {
        let mut moved = Vec::new();
        for &(least, most) in &self.0 {
            let [least, most] = [least, most].map(|end| low_bits(end.wrapping_add(amount), bits));
            if least <= most {
                moved.push((least, most));
            } else {
                moved.extend([(least, greatest(bits)), (0, most)]);
            }
        }
        Ranges::sorted(moved)
    }

    /// The numbers of `narrow` bits that are among these once they are extended to `wide` bits.
    fn narrowed(&self, signed: bool, narrow: u8, wide: u8) -> Self {
        // Adding half of the narrow range turns a sign extension into a zero extension.
        let half = if signed { 1_u64 << (narrow - 1) } else { 0 };
        self.plus(half, wide).intersection(&Ranges::between(0, greatest(narrow))).plus(half.wrapping_neg(), narrow)
    }

    /// The `x` for which `x relation constant` holds, or `constant relation x` if `is_swapped`.
    fn satisfying(relation: Relation, bits: u8, constant: u64, is_swapped: bool) -> Self {
        let half = if relation == Relation::Less { 1_u64 << (bits - 1) } else { 0 };
        let constant = low_bits(constant.wrapping_add(half), bits);
        let unsigned = match relation {
            Relation::Equal => Ranges::between(constant, constant),
            _ if is_swapped => Ranges::between(0, constant).complement(bits),
            _ => Ranges::between(constant, greatest(bits)).complement(bits),
        };
        unsigned.plus(half, bits)
    }
}

/// The term that an atom compares with a constant, and the values of that term for which the atom holds.
fn as_ranges(formulas: &Formulas, atom: Term) -> Option<(Subject, Ranges)> {
    let Value::Compare { relation, mut bits, left, right } = formulas.value(atom) else { return None };
    let (mut term, mut ranges) = match (formulas.as_number(left), formulas.as_number(right)) {
        (_, Some(constant)) => (left, Ranges::satisfying(relation, bits, constant, false)),
        (Some(constant), _) => (right, Ranges::satisfying(relation, bits, constant, true)),
        _ => return None,
    };
    loop {
        match formulas.value(term) {
            Value::Offset { base, index: Term::ZERO, at } => {
                ranges = ranges.plus((at as u64).wrapping_neg(), bits);
                term = base;
            }
            Value::Extend { signed, bits: narrow, value } => {
                if narrow < bits {
                    ranges = ranges.narrowed(signed, narrow, bits);
                    bits = narrow;
                }
                term = value;
            }
            _ => return Some((Subject { term, bits }, ranges)),
        }
    }
}

impl PathFacts {
    pub fn len(&self) -> usize {
        self.atoms.len() + self.ranges.len() + self.samples.len()
    }

    /// Whether the guard holds, if the facts settle that.
    pub fn decide(&self, formulas: &Formulas, guard: Guard) -> Option<bool> {
        if guard == Guard::FALSE {
            return Some(false);
        }
        let mut all = Some(true);
        for &literal in formulas.cubes.literals(guard) {
            match self.decide_atom(formulas, literal.atom()) {
                Some(holds) if holds == literal.is_negated() => return Some(false),
                Some(_) => {}
                None => all = None,
            }
        }
        all
    }

    fn decide_atom(&self, formulas: &Formulas, atom: Term) -> Option<bool> {
        let Some((subject, wanted)) = as_ranges(formulas, atom) else { return self.atoms.get(&atom).copied() };
        let possible = self.values(subject);
        if possible.intersection(&wanted).is_empty() {
            Some(false)
        } else if possible.intersection(&wanted.complement(subject.bits)).is_empty() {
            Some(true)
        } else {
            None
        }
    }

    fn values(&self, subject: Subject) -> Ranges {
        self.ranges.get(&subject).map_or_else(|| Ranges::between(0, greatest(subject.bits)), |it| Ranges::clone(it))
    }

    pub fn assume(&mut self, formulas: &Formulas, guard: Guard) {
        for &literal in formulas.cubes.literals(guard) {
            self.assume_literal(formulas, literal);
        }
    }

    /// Keeps those samples of `unknown` that satisfy a guard which was assumed, and has no other unknown.
    pub fn keep_samples(&mut self, formulas: &Formulas, guard: Guard, unknown: Term, satisfying: Samples) {
        let has_ranges = |literal: &Literal| as_ranges(formulas, literal.atom()).is_some_and(|it| it.0.term == unknown);
        let (left, is_hard) = self.samples.entry(unknown).or_insert((Samples::MAX, false));
        *left &= satisfying;
        *is_hard |= !formulas.cubes.literals(guard).iter().all(has_ranges);
        self.is_unlikely |= *left == 0 && *is_hard;
    }

    fn assume_literal(&mut self, formulas: &Formulas, literal: Literal) {
        let Some((subject, holds)) = as_ranges(formulas, literal.atom()) else {
            self.atoms.insert(literal.atom(), !literal.is_negated());
            return;
        };
        let wanted = if literal.is_negated() { holds.complement(subject.bits) } else { holds };
        self.ranges.insert(subject, self.values(subject).intersection(&wanted).into());
    }

    /// The least and the greatest value of the term's low `bits`, read as unsigned.
    pub fn bounds(&self, formulas: &Formulas, term: Term, bits: u8) -> (u64, u64) {
        let (base, amount) = match formulas.value(term) {
            Value::Number(number) => return (low_bits(number, bits), low_bits(number, bits)),
            Value::Offset { base, index: Term::ZERO, at } => (base, at as u64),
            _ => (term, 0),
        };
        let values = self.values(Subject { term: base, bits }).plus(amount, bits);
        values.0.first().zip(values.0.last()).map_or((0, greatest(bits)), |(first, last)| (first.0, last.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::scalars::signed;
    use proptest::prelude::*;

    /// A comparison of a byte `x` with a constant, after `x` has been extended to 16 bits and added to.
    #[derive(Clone, Copy, Debug)]
    struct Comparison {
        relation: Relation,
        is_signed: bool,
        is_swapped: bool,
        addend: i16,
        constant: i16,
    }

    impl Comparison {
        fn ordered<T>(self, value: T, constant: T) -> (T, T) {
            if self.is_swapped { (constant, value) } else { (value, constant) }
        }

        fn holds(self, x: u64) -> bool {
            let extended = if self.is_signed { signed(x, 8) } else { x as i64 };
            let (left, right) = self.ordered((extended + i64::from(self.addend)) as u64, self.constant as u64);
            self.relation.holds(16, left, right)
        }

        fn guard(self, formulas: &mut Formulas) -> Guard {
            let x = formulas.intern(Value::Param(0));
            let extended = formulas.extend(self.is_signed, 8, x);
            let sum = formulas.offset(extended, Term::ZERO, self.addend.into());
            let (left, right) = self.ordered(sum, formulas.number(u64::from(self.constant as u16)));
            formulas.compare(self.relation, 16, left, right)
        }
    }

    fn comparisons() -> impl Strategy<Value = Comparison> {
        let relations = prop::sample::select(&[Relation::Equal, Relation::Below, Relation::Less][..]);
        (relations, any::<[bool; 2]>(), -200_i16..200, -300_i16..300).prop_map(
            |(relation, [is_signed, is_swapped], addend, constant)| Comparison {
                relation,
                is_signed,
                is_swapped,
                addend,
                constant,
            },
        )
    }

    proptest! {
        #[test]
        fn comparisons_with_constants_are_decided_exactly(path in prop::collection::vec(comparisons(), 6)) {
            let mut formulas = Formulas::new(true, 8);
            let mut facts = PathFacts::default();
            let mut possible: Vec<u64> = (0..256).collect();
            for comparison in path {
                let guard = comparison.guard(&mut formulas);
                let holding: Vec<_> = possible.iter().copied().filter(|&x| comparison.holds(x)).collect();
                let is_open = !holding.is_empty() && holding.len() < possible.len();
                prop_assert_eq!(facts.decide(&formulas, guard), if is_open { None } else { Some(!holding.is_empty()) });
                if is_open {
                    facts.assume(&formulas, guard);
                    possible = holding;
                }
            }
        }
    }
}
