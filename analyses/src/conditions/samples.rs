//! Tries conditions on a few values of their unknown, for those that [`super::facts`] can only remember.
//!
//! No sample is both `n & 1` and `n % 2 == 0`, so a path that assumes both is probably infeasible. That is no proof: it
//! only tells a walk which paths to run first.

use super::guards::Guard;
use super::terms::{Formulas, Term, Value};
use crate::ir::scalars::{low_bits, signed};

/// These, and all numbers below the first.
const LARGE: [i64; 12] = [52, 64, 97, 100, 127, 128, 255, 256, 1000, 4097, -1, -2];

/// A subset of the 64 samples.
pub(crate) type Samples = u64;

fn sample(place: usize) -> u64 {
    place.checked_sub(LARGE[0] as usize).map_or(place as u64, |place| LARGE[place] as u64)
}

/// The samples for which a guard holds, if it has only one unknown.
pub(crate) fn satisfying(formulas: &Formulas, guard: Guard) -> Samples {
    let places = (0..Samples::BITS as usize).filter(|&place| holds(formulas, guard, sample(place)) != Some(false));
    places.map(|place| 1 << place).sum()
}

fn holds(formulas: &Formulas, guard: Guard, unknown: u64) -> Option<bool> {
    let mut all = guard != Guard::FALSE;
    for literal in formulas.cubes.literals(guard) {
        all &= (evaluate(formulas, literal.atom(), unknown)? & 1 == 1) != literal.is_negated();
    }
    Some(all)
}

/// The recursion is as deep as the term, whose size a walk limits.
fn evaluate(formulas: &Formulas, term: Term, unknown: u64) -> Option<u64> {
    let of = |term| evaluate(formulas, term, unknown);
    Some(match formulas.value(term) {
        Value::Number(number) => number,
        Value::Unknown { .. } => unknown,
        Value::Offset { base, index, at } => of(base)?.wrapping_add(of(index)?).wrapping_add_signed(at),
        Value::Binary { op, bits, left, right } => op.apply(bits, of(left)?, of(right)?)?,
        Value::Extend { signed: true, bits, value } => signed(of(value)?, bits) as u64,
        Value::Extend { signed: false, bits, value } => low_bits(of(value)?, bits),
        Value::Compare { relation, bits, left, right } => relation.holds(bits, of(left)?, of(right)?).into(),
        Value::Holds(guard) => holds(formulas, guard, unknown)?.into(),
        _ => return None,
    })
}
