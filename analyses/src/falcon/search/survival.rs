//! Whether a pointer can still come from an origin, given that a source has run: a second semi-decision procedure.
//!
//! ```c
//! void grow(struct vec *v) { if (v->count == v->room) v->items = xrealloc(v->items, v->room *= 2); }
//! ```
//! Most blocks that a callee frees are replaced in this way. To a caller, "it was freed" and "the cell was left alone" are
//! unrelated atoms, many calls deep. So each function works out which of its outputs cannot hold the origin after the
//! source, and its callers do not follow the value-flow edges through those. Invariant: only infeasible flows are cut.

use crate::conditions::guards::{Guard, Literal};
use crate::conditions::terms::{Formulas, Term, Value};
use crate::falcon::graph::{CallSite, Graph, Moment};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

/// How deep a guard's disjunctions are evaluated.
const MAX_NESTING: u32 = 3;

type Arms = SmallVec<[Term; 2]>;

/// Literals that hold. Unlike a guard, it is never folded, so each can be looked up.
#[derive(Default)]
pub(crate) struct Facts {
    literals: FxHashSet<Literal>,
    /// The values that some phis are left with.
    phis: FxHashMap<Term, Arms>,
}

impl Facts {
    fn add(&mut self, formulas: &Formulas, guard: Guard) {
        self.add_all(formulas, formulas.cubes.literals(guard).to_vec());
    }

    fn add_all(&mut self, formulas: &Formulas, mut pending: Vec<Literal>) {
        while let Some(literal) = pending.pop() {
            if self.literals.insert(literal) && !literal.is_negated() {
                pending.extend(formulas.members(literal));
            }
        }
    }

    /// Adds what is left of each disjunction whose other parts are ruled out.
    fn propagate(&mut self, formulas: &Formulas) {
        let units = self.literals.iter().filter(|literal| literal.is_negated()).filter_map(|&literal| {
            let mut open = formulas.members(literal).iter().filter(|member| !self.literals.contains(member));
            open.next().filter(|_| open.next().is_none()).map(|only| only.negation())
        });
        self.add_all(formulas, units.collect());
    }

    /// The values that `term` can have, if it is a choice.
    fn arms(&self, formulas: &Formulas, term: Term) -> Option<Arms> {
        let Value::Choice { guard, then, otherwise } = formulas.value(term) else { return None };
        Some(match (self.phis.get(&term), self.decide(formulas, guard)) {
            (Some(arms), _) if arms.len() == 1 || !arms.contains(&then) || !arms.contains(&otherwise) => arms.clone(),
            (_, Some(holds)) => smallvec![if holds { then } else { otherwise }],
            (_, None) => smallvec![then, otherwise],
        })
    }

    /// Whether the literal tests a flag, and every value that the flag can have is a number that fails the test.
    fn refutes(&self, formulas: &Formulas, literal: Literal) -> bool {
        let Value::Compare { relation, bits, left, right } = formulas.value(literal.atom()) else { return false };
        let (Some(right), Some(mut pending)) = (formulas.as_number(right), self.arms(formulas, left)) else {
            return false;
        };
        let mut seen = FxHashSet::default();
        while let Some(term) = pending.pop() {
            match (self.arms(formulas, term), formulas.as_number(term)) {
                (Some(arms), _) => pending.extend(arms.into_iter().filter(|&arm| seen.insert(arm))),
                (_, Some(number)) if relation.holds(bits, number, right) == literal.is_negated() => {}
                _ => return false,
            }
        }
        true
    }

    fn decide(&self, formulas: &Formulas, guard: Guard) -> Option<bool> {
        match guard {
            Guard::FALSE => Some(false),
            Guard::MAYBE => None,
            _ => self.decide_all(formulas, formulas.cubes.literals(guard), MAX_NESTING),
        }
    }

    fn decide_all(&self, formulas: &Formulas, literals: &[Literal], nesting: u32) -> Option<bool> {
        let mut all = Some(true);
        for &literal in literals {
            let holds = match formulas.members(literal) {
                _ if self.literals.contains(&literal) => Some(true),
                _ if self.literals.contains(&literal.negation()) => Some(false),
                members if members.is_empty() || nesting == 0 => None,
                members => self.decide_all(formulas, members, nesting - 1).map(|holds| holds != literal.is_negated()),
            };
            if holds == Some(false) {
                return holds;
            }
            all = all.and(holds);
        }
        all
    }
}

impl Graph {
    /// What holds on every path that goes from `from` to `to` under `guard`. `None` if there is no such path.
    pub fn facts_between(&self, from: Moment, to: Moment, guard: Guard) -> Option<Facts> {
        let (first, count) = (from.block as usize, (to.block - from.block) as usize + 1);
        let mut facts = Facts::default();
        facts.add(&self.formulas, guard);
        facts.add(&self.formulas, self.conditions[to.block as usize]);
        // The edges that the facts allow, among the blocks that they reach.
        let (mut is_reached, mut edges) = (vec![false; count], Vec::new());
        is_reached[0] = true;
        for i in 0..count - 1 {
            let exits = self.dag.blocks[first + i].successors.iter().zip(&self.exits[first + i]);
            for (next, &exit) in exits.take(if is_reached[i] { usize::MAX } else { 0 }) {
                let next = next.map(|next| next as usize - first).filter(|&next| next < count);
                if let Some(next) = next.filter(|_| facts.decide(&self.formulas, exit) != Some(false)) {
                    is_reached[next] = true;
                    edges.push((i, next));
                }
            }
        }
        if !is_reached[count - 1] {
            return None;
        }
        let mut farthest = vec![0; count];
        farthest[count - 1] = count;
        for &(i, next) in edges.iter().rev() {
            if farthest[next] != 0 {
                farthest[i] = farthest[i].max(next);
            }
        }
        // In topological order, every path passes a block that no edge jumps over.
        let mut horizon = 0;
        for (i, &next) in farthest.iter().enumerate() {
            if i == horizon {
                facts.add(&self.formulas, self.conditions[first + i]);
                let block = from.block + i as u32;
                let arms = self.arms[self.arms.partition_point(|arm| arm.block < block)..].iter();
                let is_open = |from: u32| (from as usize).checked_sub(first).is_some_and(|from| is_reached[from]);
                for arm in arms.take_while(|arm| arm.block == block).filter(|arm| is_open(arm.from)) {
                    let values = facts.phis.entry(arm.phi).or_default();
                    if !values.contains(&arm.value) {
                        values.push(arm.value);
                    }
                }
            }
            horizon = horizon.max(next);
        }
        facts.propagate(&self.formulas);
        (!facts.literals.iter().any(|&literal| facts.refutes(&self.formulas, literal))).then_some(facts)
    }

    /// The outputs by which `origin` may pass through calls that share no path with `source`. Guards do not show that,
    /// where they are two cases of a switch.
    pub fn outputs_beside(&mut self, source: Moment, origin: Term) -> Vec<Term> {
        let mut outputs = Vec::new();
        let is_beside =
            |call: &&CallSite| call.at.block > source.block && !self.dag.reaches(source.block, call.at.block);
        for &output in self.calls.values().filter(is_beside).flat_map(|call| &call.outputs) {
            let is_own =
                matches!(self.formulas.value(output), Value::Choice { .. }) && self.formulas.shape(output).is_local;
            if is_own && self.formulas.targets(output).iter().any(|target| target.1.origin == origin) {
                outputs.push(output);
            }
        }
        outputs
    }

    /// Whether value-flow edges that `facts` allow lead from `origin` to `pointer`, without passing any of `cut`.
    pub fn flows(&self, origin: Term, pointer: Term, facts: &Facts, cut: &[Term]) -> bool {
        let (mut pending, mut seen) = (vec![pointer], FxHashSet::from_iter(cut.iter().copied()));
        while let Some(term) = pending.pop() {
            match self.formulas.value(term) {
                _ if term == origin => return true,
                _ if !seen.insert(term) => {}
                Value::Offset { base, .. } => pending.push(base),
                _ => pending.extend(facts.arms(&self.formulas, term).unwrap_or_default()),
            }
        }
        false
    }

    /// Whether `facts` leave `pointer` no other way than from `source`, or than from where that comes.
    pub fn must_flow(&self, source: Term, pointer: Term, facts: &Facts) -> bool {
        let settle = |mut term| loop {
            match (self.formulas.value(term), facts.arms(&self.formulas, term).as_deref()) {
                (Value::Offset { base, .. }, _) => term = base,
                (_, Some(&[only])) => term = only,
                _ => return term,
            }
        };
        settle(source) == settle(pointer)
    }
}
