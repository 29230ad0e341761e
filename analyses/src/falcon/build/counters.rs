//! Lets the unrolled rounds of a loop stand for later ones too, by moving its counters ahead.
//!
//! ```c
//! for (i = 0; i < 10; i++) if (i == 7) free(p);    /* with i = 0, 1 and 2, neither the free nor the exit is reached */
//! ```
//! Invariant: the first round is exact, and a counter only ever takes values that it would take in some round.

use super::local::GraphBuilder;
use super::unroll::{CopyId, Round};
use crate::conditions::terms::{Term, Value};
use crate::ir::scalars::{Meaning, Operator, Scalars, signed};
use crate::ir::{Function, Op, Var};
use rustc_hash::{FxHashMap, FxHashSet};

/// How far a phi's next value is followed in search of the phi.
const MAX_LINKS: usize = 256;
/// Up to two to this power rounds are skipped.
const SKIP_BITS: u8 = 20;

pub(crate) struct Counters<'f> {
    definitions: FxHashMap<Var, &'f Op>,
    /// How many rounds are skipped before a header. All second rounds of a function skip as many, so that two loops over
    /// one array meet the same elements.
    skipped: FxHashMap<Option<CopyId>, Term>,
}

impl<'f> Counters<'f> {
    pub fn new(function: &'f Function, has_loops: bool) -> Self {
        let ops = function.ops().take(if has_loops { usize::MAX } else { 0 });
        Counters {
            definitions: ops.filter_map(|op| Some((*op.defs().first()?, op))).collect(),
            skipped: FxHashMap::default(),
        }
    }

    /// What each round adds to the phi, if that is a constant.
    fn step(&self, scalars: &Scalars, phi: Var) -> Option<i64> {
        let Op::Phi { incoming, .. } = self.definitions.get(&phi)? else { return None };
        incoming.iter().find_map(|&(_, next)| {
            let (from, step) = self.increment(scalars, next)?;
            let (mut pending, mut seen) = (vec![from], FxHashSet::default());
            while let Some(var) = pending.pop().filter(|_| seen.len() < MAX_LINKS) {
                match self.definitions.get(&var) {
                    _ if var == phi => return Some(step),
                    Some(op @ (Op::Phi { .. } | Op::Copy { .. }))
                        if !scalars.meanings.contains_key(&var) && seen.insert(var) =>
                    {
                        op.for_each_use(|source| pending.push(source))
                    }
                    _ => {}
                }
            }
            None
        })
    }

    /// The variable and the constant that `sum` is the sum of.
    fn increment(&self, scalars: &Scalars, mut sum: Var) -> Option<(Var, i64)> {
        for _ in 0..MAX_LINKS {
            match (scalars.meanings.get(&sum), self.definitions.get(&sum)?) {
                (Some(&Meaning::Binary { op: op @ (Operator::Add | Operator::Sub), bits, left, right }), _) => {
                    let &Meaning::Number(number) = scalars.meanings.get(&right)? else { return None };
                    let step = signed(number, bits);
                    return Some((left, if op == Operator::Add { step } else { step.wrapping_neg() }));
                }
                (None, Op::Shift { src, by, .. }) => return Some((*src, by.as_exact()?)),
                (None, Op::Copy { sources, .. }) if sources.len() == 1 => sum = sources[0],
                _ => return None,
            }
        }
        None
    }
}

impl GraphBuilder<'_> {
    /// The value of a phi, which would be `next` if no rounds were skipped.
    pub fn skip_rounds(&mut self, phi: Var, next: Term) -> Term {
        let block = &self.graph.dag.blocks[self.block as usize];
        let key = match block.round {
            _ if !block.is_header => return next,
            // From a start that is not a constant, the loop can be in its second round at any value anyway.
            Round::Second if self.graph.formulas.as_number(next).is_some() => None,
            Round::Leaving => Some(self.block),
            _ => return next,
        };
        let Some(step) = self.counters.step(self.world.scalars, phi) else { return next };
        let formulas = &mut self.graph.formulas;
        let skipped = *self.counters.skipped.entry(key).or_insert_with(|| {
            let value = formulas.unknown(self.time);
            formulas.intern(Value::Extend { signed: false, bits: SKIP_BITS, value })
        });
        let step = formulas.number(step as u64);
        let distance = formulas.binary(Operator::Mul, 64, skipped, step);
        match formulas.as_number(next) {
            Some(start) => formulas.offset(distance, Term::ZERO, start as i64),
            None => formulas.offset(next, distance, 0),
        }
    }
}
