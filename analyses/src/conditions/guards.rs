//! Guards over the Boolean skeleton of a function, and the linear-time semi-decision procedures of section 4.1.3.
//!
//! A guard is a hash-consed *cube*: a sorted set of literals, all of which hold. A literal is an atom or a whole cube,
//! perhaps negated, so a disjunction is one literal. Invariant: every operation keeps the meaning exactly. One that gives
//! [`Guard::FALSE`] has proved it; any other guard may still be unsatisfiable.

use super::terms::{Formulas, Term, Value};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use std::hash::BuildHasher;

/// The oldest literals of a longer cube become one, which keeps each operation short.
const MAX_LITERALS: usize = 48;
const KEPT_LITERALS: usize = 16;
/// How often unit propagation goes over a cube.
const MAX_SWEEPS: usize = 3;
const MAX_RECENT: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Guard(u32);

impl Guard {
    pub const TRUE: Guard = Guard(0);
    pub const FALSE: Guard = Guard(1);
    /// Any condition, where paths are not followed. It is its own negation.
    pub const MAYBE: Guard = Guard(2);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<bool> for Guard {
    fn from(holds: bool) -> Self {
        if holds { Guard::TRUE } else { Guard::FALSE }
    }
}

/// A term, then a bit that says that it is a whole cube, then the sign. So a literal sorts next to its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Literal(u32);

impl Literal {
    pub fn atom(self) -> Term {
        Term(self.0 >> 2)
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negation(self) -> Literal {
        Literal(self.0 ^ 1)
    }

    fn is_disjunction(self) -> bool {
        self.0 & 3 == 3
    }
}

type Cube = SmallVec<[Literal; 64]>;

/// A sorted cube, with a filter that answers at once for most of the atoms that it says nothing of.
struct Known<'c> {
    literals: &'c [Literal],
    filter: [u64; 8],
}

impl<'c> Known<'c> {
    fn new(literals: &'c [Literal]) -> Self {
        let mut filter = [0; 8];
        literals.iter().map(|literal| literal.atom().0 as usize).for_each(|i| filter[i / 64 % 8] |= 1 << (i % 64));
        Known { literals, filter }
    }

    fn decide(&self, literal: Literal) -> Option<bool> {
        let i = literal.atom().0 as usize;
        if self.filter[i / 64 % 8] >> (i % 64) & 1 == 0 {
            return None;
        }
        let at = self.literals.binary_search_by_key(&(literal.0 >> 1), |it| it.0 >> 1).ok()?;
        Some(self.literals[at] == literal)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    And,
    Or,
    Given,
}

type Question = (Operation, Guard, Guard);

pub(crate) struct Cubes {
    paths: bool,
    literals: Vec<Literal>,
    /// Where each guard's literals start, and then where the last one's end.
    starts: Vec<u32>,
    /// With half of each cube's hash, so that growing the table reads no literals.
    table: HashTable<(Guard, u32)>,
    /// The latest results, by the hash of their operands. The reads of one block ask the same many times.
    recent: Vec<Option<(Question, Guard)>>,
}

impl Cubes {
    pub fn new(paths: bool) -> Self {
        Cubes { paths, literals: Vec::new(), starts: vec![0; 4], table: HashTable::new(), recent: Vec::new() }
    }

    pub fn trim(&mut self) {
        self.recent = Vec::new();
        self.literals.shrink_to_fit();
        self.starts.shrink_to_fit();
    }

    /// The three named guards have none.
    pub fn literals(&self, guard: Guard) -> &[Literal] {
        &self.literals[self.starts[guard.0 as usize] as usize..self.starts[guard.0 as usize + 1] as usize]
    }

    pub fn follows_paths(&self) -> bool {
        self.paths
    }

    pub fn count(&self) -> usize {
        self.table.len()
    }

    pub fn bytes(&self) -> usize {
        4 * self.literals.len() + 20 * self.starts.len()
    }

    fn intern(&mut self, cube: &[Literal]) -> Guard {
        if cube.is_empty() {
            return Guard::TRUE;
        }
        let half = FxBuildHasher.hash_one(cube) as u32;
        let widen = |half: u32| u64::from(half) << 32 | u64::from(half);
        if let Some(known) = self.table.find(widen(half), |it| it.1 == half && self.literals(it.0) == cube) {
            return known.0;
        }
        let guard = Guard(self.starts.len() as u32 - 1);
        self.literals.extend_from_slice(cube);
        self.starts.push(self.literals.len() as u32);
        self.table.insert_unique(widen(half), (guard, half), |it| widen(it.1));
        guard
    }
}

/// What becomes of a literal once some facts are known.
enum Reduced {
    True,
    False,
    /// All but this part of a disjunction is ruled out.
    Unit(Literal),
    Same,
}

impl Formulas {
    /// That the lowest bit of `term`, which is no [`Value::Holds`], is 1.
    pub fn atom(&mut self, term: Term) -> Guard {
        if self.cubes.paths { self.cubes.intern(&[Literal(term.0 << 2)]) } else { Guard::MAYBE }
    }

    pub fn literal(&mut self, literal: Literal) -> Guard {
        self.cubes.intern(&[literal])
    }

    fn group(&mut self, guard: Guard) -> Literal {
        Literal(self.intern(Value::Holds(guard)).0 << 2 | 2)
    }

    /// None, unless the literal is a whole cube or its negation.
    pub fn members(&self, group: Literal) -> &[Literal] {
        if let Value::Holds(guard) = self.value(group.atom()) { self.cubes.literals(guard) } else { &[] }
    }

    pub fn not(&mut self, guard: Guard) -> Guard {
        let literal = match (guard, self.cubes.literals(guard)) {
            (Guard::MAYBE, _) => return guard,
            (_, []) => return (guard == Guard::FALSE).into(),
            (_, &[only]) if only.is_disjunction() => return self.truth(only.atom()),
            (_, &[only]) => only,
            _ => self.group(guard),
        };
        self.literal(literal.negation())
    }

    fn reduce(&self, literal: Literal, facts: &Known) -> Reduced {
        if !literal.is_disjunction() {
            return Reduced::Same;
        }
        let mut reduced = Reduced::False;
        // The literal says that not all of these hold.
        for &member in self.members(literal) {
            match (facts.decide(member), &reduced) {
                (Some(false), _) => return Reduced::True,
                (Some(true), _) => {}
                (None, Reduced::False) => reduced = Reduced::Unit(member.negation()),
                (None, _) => reduced = Reduced::Same,
            }
        }
        reduced
    }

    fn remembered(&mut self, key: Question, work: impl FnOnce(&mut Self) -> Guard) -> Guard {
        let size = self.cubes.count().next_power_of_two().min(MAX_RECENT);
        if self.cubes.recent.len() < size {
            self.cubes.recent.resize(size, None);
        }
        let slot = FxBuildHasher.hash_one(key) as usize % size;
        self.steps += 1;
        if let Some((known, result)) = self.cubes.recent[slot]
            && known == key
        {
            return result;
        }
        let result = work(self);
        self.cubes.recent[slot] = Some((key, result));
        result
    }

    /// Adds a literal that unit propagation found. The negation of a disjunction is a cube again.
    fn add_unit(&self, cube: &mut Cube, unit: Literal) {
        if unit.negation().is_disjunction() { cube.extend_from_slice(self.members(unit)) } else { cube.push(unit) }
    }

    /// Finds complementary literals, propagates units and drops the disjunctions that hold anyway.
    fn simplify(&mut self, mut cube: Cube) -> Guard {
        for sweep in 0.. {
            cube.sort_unstable();
            cube.dedup();
            self.steps += cube.len() as u64;
            if cube.windows(2).any(|pair| pair[0].negation() == pair[1]) {
                return Guard::FALSE;
            }
            if sweep == MAX_SWEEPS || !cube.iter().any(|literal| literal.is_disjunction()) {
                break;
            }
            let (known, mut kept, mut units) = (Known::new(&cube), Cube::new(), Cube::new());
            for &literal in &cube {
                match self.reduce(literal, &known) {
                    Reduced::False => return Guard::FALSE,
                    Reduced::Same => kept.push(literal),
                    Reduced::True => {}
                    Reduced::Unit(unit) => self.add_unit(&mut units, unit),
                }
            }
            cube = kept;
            if units.is_empty() {
                break;
            }
            cube.extend(units);
        }
        if cube.len() > MAX_LITERALS {
            let oldest: Cube = cube.drain(..cube.len() - KEPT_LITERALS).collect();
            let oldest = self.cubes.intern(&oldest);
            cube.push(self.group(oldest));
            cube.sort_unstable();
            cube.dedup();
        }
        self.cubes.intern(&cube)
    }

    pub fn and(&mut self, a: Guard, b: Guard) -> Guard {
        match (a, b) {
            (Guard::FALSE, _) | (_, Guard::FALSE) => Guard::FALSE,
            (Guard::TRUE, only) | (only, Guard::TRUE) => only,
            _ if a == b => a,
            _ => self.remembered((Operation::And, a, b), |this| {
                let mut cube = Cube::from_slice(this.cubes.literals(a));
                cube.extend_from_slice(this.cubes.literals(b));
                this.simplify(cube)
            }),
        }
    }

    pub fn and_not(&mut self, a: Guard, b: Guard) -> Guard {
        let b = self.not(b);
        self.and(a, b)
    }

    /// Takes out what the two have in common, so that `p && q || p && !q` is `p`.
    pub fn or(&mut self, a: Guard, b: Guard) -> Guard {
        match (a, b) {
            (Guard::TRUE, _) | (_, Guard::TRUE) => Guard::TRUE,
            (Guard::FALSE, only) | (only, Guard::FALSE) => only,
            _ if a == b => a,
            _ => self.remembered((Operation::Or, a, b), |this| {
                let (left, right) = (this.cubes.literals(a), this.cubes.literals(b));
                let (common, left): (Cube, Cube) = left.iter().copied().partition(|it| right.binary_search(it).is_ok());
                let right: Cube = right.iter().copied().filter(|it| common.binary_search(it).is_err()).collect();
                let [common, left, right] = [common, left, right].map(|cube| this.cubes.intern(&cube));
                let not_left = this.not(left);
                let neither = this.and_not(not_left, right);
                this.and_not(common, neither)
            }),
        }
    }

    /// `then` where `guard` holds, and `otherwise` elsewhere.
    pub fn either(&mut self, guard: Guard, then: Guard, otherwise: Guard) -> Guard {
        let (then, otherwise) = (self.and(guard, then), self.and_not(otherwise, guard));
        self.or(then, otherwise)
    }

    /// A guard that agrees with `guard` wherever `facts` holds, and leaves out what that already says.
    pub fn given(&mut self, guard: Guard, facts: Guard) -> Guard {
        if self.cubes.literals(guard).is_empty() || self.cubes.literals(facts).is_empty() {
            return guard;
        }
        self.remembered((Operation::Given, guard, facts), |this| this.without(guard, facts))
    }

    fn without(&mut self, guard: Guard, facts: Guard) -> Guard {
        let (literals, facts) = (self.cubes.literals(guard), Known::new(self.cubes.literals(facts)));
        let (mut rest, mut has_units) = (Cube::new(), false);
        for &literal in literals {
            let decided = facts.decide(literal).map(|holds| if holds { Reduced::True } else { Reduced::False });
            match decided.unwrap_or_else(|| self.reduce(literal, &facts)) {
                Reduced::False => return Guard::FALSE,
                Reduced::True => {}
                Reduced::Same => rest.push(literal),
                Reduced::Unit(unit) => {
                    self.add_unit(&mut rest, unit);
                    has_units = true;
                }
            }
        }
        self.steps += literals.len() as u64;
        if has_units { self.simplify(rest) } else { self.cubes.intern(&rest) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const ATOMS: u32 = 6;

    /// One bit for each assignment to the atoms.
    fn truth_table(formulas: &Formulas, guard: Guard) -> u64 {
        formulas.cubes.literals(guard).iter().fold(if guard == Guard::FALSE { 0 } else { !0 }, |all, literal| {
            let table = match formulas.value(literal.atom()) {
                Value::Holds(inner) => truth_table(formulas, inner),
                Value::Param(i) => (0..64).map(|row: u64| (row >> i & 1) << row).sum(),
                other => panic!("{other:?} is no atom of this test"),
            };
            all & if literal.is_negated() { !table } else { table }
        })
    }

    fn atoms(formulas: &mut Formulas) -> Vec<Guard> {
        let terms: Vec<_> = (0..ATOMS).map(|i| formulas.intern(Value::Param(i))).collect();
        terms.into_iter().map(|term| formulas.atom(term)).collect()
    }

    proptest! {
        #[test]
        fn every_operation_keeps_the_meaning(steps in prop::collection::vec((0..4, any::<[usize; 2]>()), 40)) {
            let mut formulas = Formulas::new(true, 8);
            let mut guards = atoms(&mut formulas);
            for (op, picks) in steps {
                let [a, b] = picks.map(|pick| guards[pick % guards.len()]);
                let (x, y) = (truth_table(&formulas, a), truth_table(&formulas, b));
                let (guard, expected, rows) = match op {
                    0 => (formulas.and(a, b), x & y, !0),
                    1 => (formulas.or(a, b), x | y, !0),
                    2 => (formulas.not(a), !x, !0),
                    _ => (formulas.given(a, b), x, y),
                };
                prop_assert_eq!(truth_table(&formulas, guard) & rows, expected & rows);
                guards.push(guard);
            }
        }
    }

    #[test]
    fn easy_guards_are_pruned_and_merged() {
        let mut formulas = Formulas::new(true, 8);
        let [p, q, ..] = *atoms(&mut formulas) else { unreachable!() };
        let (both, only_p, either) = (formulas.and(p, q), formulas.and_not(p, q), formulas.or(p, q));
        assert_eq!(formulas.or(both, only_p), p);
        assert_eq!(formulas.and(both, only_p), Guard::FALSE);
        assert_eq!(formulas.and_not(either, q), only_p);
        assert_eq!(formulas.given(both, p), q);
    }
}
