//! Proves bounds of an index from the tests that guard it and from how it counts.
//!
//! ```c
//! for (int i = 0; i < 16; i++) job->name[i] = 0;    /* 0 <= i, as it only grows; i <= 15 by the test */
//! ```
//! A variable is an SSA value, or a promoted local, so that unoptimised code gets the same bounds.

use super::function::Lowering;
use super::promotion::stores_to;
use crate::llvm::Opcode::*;
use crate::llvm::{Block, Bounds, Comparison, Value};
use pta_analyses::ir::scalars::Relation;

/// How many blocks are searched for a test, and how many operations are looked through.
const MAX_BLOCKS: usize = 32;
const MAX_OPERATIONS: usize = 4;

impl<'m> Lowering<'m, '_, '_> {
    /// The signed bounds that `index` has in `block`.
    pub fn proved_bounds(&self, index: Value<'m>, block: Block<'m>) -> Bounds {
        self.bounds_within(index, block, MAX_OPERATIONS)
    }

    fn bounds_within(&self, value: Value<'m>, block: Block<'m>, fuel: usize) -> Bounds {
        let inner = || self.bounds_within(value.operand(0), block, fuel - 1);
        let computed = match value.opcode().filter(|_| fuel > 0) {
            Some(LLVMSExt) => inner(),
            Some(LLVMZExt) => Some(inner()).filter(|it| it.first >= Some(0)).unwrap_or_default(),
            Some(LLVMAdd | LLVMSub) => step_of(value).map(|step| inner().moved(step)).unwrap_or_default(),
            Some(LLVMURem) => Bounds::below(value.operand(1).as_integer()),
            Some(LLVMPHI) => bounds_of_phi(value),
            Some(LLVMLoad) => self.local_of(value).map(bounds_of_local).unwrap_or_default(),
            _ => Bounds::default(),
        };
        let first = self.guarded(value, block, |it| it.first).and_then(|all| all.into_iter().min());
        let last = self.guarded(value, block, |it| it.last).and_then(|all| all.into_iter().max());
        computed.and(Bounds { first, last })
    }

    fn local_of(&self, load: Value<'m>) -> Option<Value<'m>> {
        Some(load)
            .filter(|it| it.opcode() == Some(LLVMLoad))
            .map(|it| it.operand(0))
            .filter(|it| self.promoted.contains_key(it))
    }

    /// The bound that the last test gives on each way to `block`, if each has one.
    fn guarded(&self, value: Value<'m>, block: Block<'m>, pick: fn(Bounds) -> Option<i64>) -> Option<Vec<i64>> {
        let local = self.local_of(value);
        let is_stored_in = |block| local.is_some_and(|local| stores_to(local).any(|it| it.block() == Some(block)));
        let is_subject = |it: Value<'m>, test: Block<'m>| match local {
            Some(_) => self.local_of(it) == local && it.block() == Some(test) && !is_stored_in(test),
            None => it == value,
        };
        // The optimiser may lift a GEP above a test, though not into the block that defines its index.
        let may_trust = |test| !self.symbols.is_optimising || (local.is_none() && value.block() == Some(test));
        let start = if let Some(local) = local {
            let mut before = value.block()?.instructions().take_while(|&it| it != value);
            value.block().filter(|_| !before.any(|it| it.opcode() == Some(LLVMStore) && it.operand(1) == local))?
        } else {
            value.users().find(|user| matches!(user.opcode(), Some(LLVMICmp | LLVMSExt)))?;
            block
        };
        let (mut bounds, mut blocks, mut next) = (Vec::new(), vec![start], 0);
        while let Some(&block) = blocks.get(next) {
            let is_origin = local.is_none() && value.block() == Some(block);
            if is_origin || next == MAX_BLOCKS || block.predecessors().next().is_none() {
                return None;
            }
            for test in block.predecessors() {
                let bound = pick(bounds_on_edge(test, block, |it| is_subject(it, test))).filter(|_| may_trust(test));
                match bound {
                    Some(bound) => bounds.push(bound),
                    None if is_stored_in(test) => return None,
                    None if !blocks.contains(&test) => blocks.push(test),
                    None => {}
                }
            }
            next += 1;
        }
        Some(bounds)
    }
}

/// The constant that the instruction adds to its first operand, if it does so without wrapping.
fn step_of(it: Value) -> Option<i64> {
    let constant = Some(it).filter(|it| it.has_no_signed_wrap())?.operand(1).as_integer()?;
    if it.opcode() == Some(LLVMAdd) { Some(constant) } else { constant.checked_neg() }
}

/// The bounds of a variable that is only set to constants, and moved by constants.
fn bounds_of_counter<'m>(values: impl Iterator<Item = Value<'m>>, is_itself: impl Fn(Value<'m>) -> bool) -> Bounds {
    let (mut starts, mut rises, mut falls) = (Vec::new(), false, false);
    for value in values {
        match (value.as_integer(), step_of(value).filter(|_| is_itself(value.operand(0)))) {
            (Some(start), _) => starts.push(start),
            (None, Some(step)) => (rises, falls) = (rises || step > 0, falls || step < 0),
            (None, None) => return Bounds::default(),
        }
    }
    let (first, last) = (starts.iter().min().copied(), starts.iter().max().copied());
    Bounds { first: first.filter(|_| !falls), last: last.filter(|_| !rises) }
}

fn bounds_of_local(local: Value) -> Bounds {
    let is_itself = |it: Value| it.opcode() == Some(LLVMLoad) && it.operand(0) == local;
    bounds_of_counter(stores_to(local).map(|store| store.operand(0)), is_itself)
}

/// In a rotated loop, the test is of the next value, on the way back to the phi.
fn bounds_of_phi(phi: Value) -> Bounds {
    let counted = bounds_of_counter(phi.operands(), |it| it == phi);
    let last_of = |(from, value): (Block, Value)| {
        let tested = || {
            let (header, is_next) = (phi.block()?, |it: Value| it.id() == value.id());
            let counts_up_to = |end: &i64| {
                step_of(value) == Some(1) && phi.operands().all(|it| it == value || it.as_integer() < Some(*end))
            };
            let excluded = excluded_on_edge(from, header, is_next)
                .filter(|end| counted.first.is_some() && phi.operand_count() == 2 && counts_up_to(end));
            bounds_on_edge(from, header, is_next).last.or(excluded.map(|end| end - 1))
        };
        value.as_integer().or_else(tested)
    };
    let last = phi.incoming().map(last_of).collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max());
    counted.and(Bounds { first: None, last })
}

/// A comparison of the subject with a constant, and whether it is true when control goes from `test` to `taken`.
struct Test {
    relation: Relation,
    constant: i64,
    is_subject_left: bool,
    holds: bool,
}

fn test_on_edge<'m>(test: Block<'m>, taken: Block, is_subject: impl Fn(Value<'m>) -> bool) -> Option<Test> {
    let branch = test.terminator().filter(|it| it.opcode() == Some(LLVMBr) && it.operand_count() == 3)?;
    let condition = branch.operand(0);
    let Comparison { relation, swapped, negated } = condition.comparison()?;
    let is_taken: Vec<_> = test.successors().map(|successor| successor == taken).collect();
    let (tested, constant) = (condition.operand(0), condition.operand(1).as_integer()?);
    let is_about_subject = is_subject(tested) || (tested.opcode() == Some(LLVMSExt) && is_subject(tested.operand(0)));
    let test = Test { relation, constant, is_subject_left: !swapped, holds: is_taken[0] != negated };
    Some(test).filter(|_| is_about_subject && is_taken[0] != is_taken[1])
}

fn bounds_on_edge<'m>(test: Block<'m>, taken: Block, is_subject: impl Fn(Value<'m>) -> bool) -> Bounds {
    let Some(Test { relation, constant, is_subject_left, holds }) = test_on_edge(test, taken, is_subject) else {
        return Bounds::default();
    };
    let (first, last) = match (relation, is_subject_left, holds) {
        (Relation::Less, true, true) => (None, constant.checked_sub(1)),
        (Relation::Less, true, false) => (Some(constant), None),
        (Relation::Less, false, true) => (constant.checked_add(1), None),
        (Relation::Less, false, false) => (None, Some(constant)),
        (Relation::Below, true, true) => return Bounds::below(Some(constant)),
        (Relation::Below, false, false) => return Bounds::below(constant.checked_add(1)),
        _ => (None, None),
    };
    Bounds { first, last }
}

/// The one value that the subject does not have on the edge.
fn excluded_on_edge<'m>(test: Block<'m>, taken: Block, is_subject: impl Fn(Value<'m>) -> bool) -> Option<i64> {
    test_on_edge(test, taken, is_subject).filter(|it| it.relation == Relation::Equal && !it.holds).map(|it| it.constant)
}
