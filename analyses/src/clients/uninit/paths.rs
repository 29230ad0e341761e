//! Whether one function can get to a read without setting what is read, given what its branches test.
//!
//! ```c
//! if (verbose) log = open_log();  ...  if (verbose) use(log);   /* no such path */
//! ```
//! Only the paths that have not set it are followed, and what holds on all of them is kept. That is done forwards and
//! then backwards, since each direction keeps facts that the other loses at a join. An edge that contradicts the facts
//! is not taken.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::{SmallVec, smallvec};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// An expression, such as `p->kind & 4`, which has one value until it or a part of it is assigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);
entity_impl!(Term);

/// A set of numbers, as rising ranges that do not touch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Values(SmallVec<[(i64, i64); 2]>);

impl Values {
    pub fn between(least: i64, most: i64) -> Self {
        Values(if least <= most { smallvec![(least, most)] } else { smallvec![] })
    }

    pub fn only(value: i64) -> Self {
        Self::between(value, value)
    }

    #[must_use]
    pub fn others(&self) -> Self {
        let (mut gaps, mut next) = (SmallVec::new(), Some(i64::MIN));
        for &(least, most) in &self.0 {
            gaps.extend(next.filter(|&next| next < least).map(|next| (next, least - 1)));
            next = most.checked_add(1);
        }
        gaps.extend(next.map(|next| (next, i64::MAX)));
        Values(gaps)
    }

    #[must_use]
    pub fn or(&self, other: &Self) -> Self {
        let mut ranges: SmallVec<[(i64, i64); 2]> = self.0.iter().chain(&other.0).copied().collect();
        ranges.sort_unstable();
        ranges.dedup_by(|later, kept| {
            let touches = later.0 <= kept.1.saturating_add(1);
            kept.1 = if touches { kept.1.max(later.1) } else { kept.1 };
            touches
        });
        Values(ranges)
    }

    pub fn contains(&self, value: i64) -> bool {
        self.0.iter().any(|range| (range.0..=range.1).contains(&value))
    }

    fn and(&self, other: &Self) -> Option<Self> {
        Some(self.others().or(&other.others()).others()).filter(|both| !both.0.is_empty())
    }
}

#[derive(Clone, Debug)]
pub enum Event {
    Assign(Term, Option<Values>),
    /// The first term has just been assigned the second.
    Equal(Term, Term),
    /// The term's life starts.
    Declare(Term),
    /// The term, and what is computed from it, may have changed.
    Forget(Term),
    /// Of several reads on one path, only the first is at fault.
    Read(Term),
}

impl Event {
    fn changed(&self) -> Option<Term> {
        match *self {
            Event::Assign(term, _) | Event::Declare(term) | Event::Forget(term) => Some(term),
            Event::Equal(..) | Event::Read(_) => None,
        }
    }
}

/// What a term must be for control to take an edge.
pub type Test = Option<(Term, Values)>;

#[derive(Default)]
pub struct Block {
    pub events: Vec<Event>,
    pub exits: Vec<(usize, Test)>,
}

#[derive(Default)]
pub struct Function {
    /// The entry comes first.
    pub blocks: Vec<Block>,
    /// The terms that each term is computed from, however indirectly.
    pub parts: PrimaryMap<Term, SmallVec<[Term; 4]>>,
}

/// A read of `term`, after so many of the events of a block.
#[derive(Clone, Copy)]
pub struct Read {
    pub term: Term,
    pub block: usize,
    pub after: usize,
}

/// A block, and the number of one of its exits.
pub type Exit = (usize, usize);

#[derive(Debug, PartialEq, Eq)]
pub enum Reach {
    /// Every path sets the term, or is ruled out by its branches.
    Never,
    /// The branches of a shortest path that lead away from an assignment.
    Unset(Vec<Exit>),
    OutOfBudget,
}

/// What holds of some terms. Any other may be anything.
type Facts = BTreeMap<Term, Values>;

/// What the events of a block do to the term that is read.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    None,
    Sets,
    /// It comes to name other memory, or memory that has no value.
    Renews,
}

/// The blocks whose end the term may pass unset on its way to the read.
type Region = BTreeMap<usize, Effect>;

/// A function, ready for questions.
pub struct Paths {
    function: Function,
    entries: Vec<Vec<Exit>>,
    is_tested: SecondaryMap<Term, bool>,
}

impl Paths {
    pub fn new(function: Function) -> Self {
        let (mut entries, mut is_tested) = (vec![Vec::new(); function.blocks.len()], SecondaryMap::new());
        for (from, block) in function.blocks.iter().enumerate() {
            for (i, (to, test)) in block.exits.iter().enumerate() {
                entries[*to].push((from, i));
                test.iter().for_each(|(term, _)| is_tested[*term] = true);
            }
        }
        Paths { function, entries, is_tested }
    }

    /// `budget` is the most edges between the read and where its term is unset.
    pub fn check(&self, read: Read, budget: u64) -> Reach {
        let Some(budget) = budget.checked_sub(1) else { return Reach::OutOfBudget };
        match self.effect(&self.function.blocks[read.block].events[..read.after], read.term) {
            Effect::Sets => return Reach::Never,
            effect if is_start(read.block, effect) => return Reach::Unset(Vec::new()),
            _ => {}
        }
        let Some(region) = self.region(read, budget) else { return Reach::OutOfBudget };
        if !region.iter().any(|(&block, &effect)| is_start(block, effect)) {
            return Reach::Never;
        }
        let path = self.backwards(read, &region, &self.forwards(&region));
        path.map_or(Reach::Never, |path| Reach::Unset(self.decisive(read, &path)))
    }

    fn effect(&self, events: &[Event], read: Term) -> Effect {
        let effect = |event: &Event| match *event {
            Event::Assign(term, _) | Event::Read(term) if term == read => Some(Effect::Sets),
            Event::Assign(term, _) | Event::Declare(term) => self.depends(read, term).then_some(Effect::Renews),
            Event::Equal(..) | Event::Forget(_) | Event::Read(_) => None,
        };
        events.iter().rev().find_map(effect).unwrap_or(Effect::None)
    }

    fn depends(&self, term: Term, on: Term) -> bool {
        term == on || self.function.parts[term].contains(&on)
    }

    fn region(&self, read: Read, mut budget: u64) -> Option<Region> {
        let (mut region, mut pending) = (Region::new(), vec![read.block]);
        while let Some(block) = pending.pop() {
            for &(from, _) in &self.entries[block] {
                budget = budget.checked_sub(1)?;
                if !region.contains_key(&from) {
                    let effect = self.effect(&self.function.blocks[from].events, read.term);
                    region.extend((effect != Effect::Sets).then_some((from, effect)));
                    pending.extend((effect == Effect::None).then_some(from));
                }
            }
        }
        Some(region)
    }

    /// What holds at the end of each block of the region that is reached with the term unset.
    fn forwards(&self, region: &Region) -> BTreeMap<usize, Facts> {
        let starts = region.iter().filter(|&(&block, &effect)| is_start(block, effect));
        let mut at_starts: BTreeMap<_, _> = starts.map(|(&block, _)| (block, Facts::new())).collect();
        let (mut pending, mut at_ends): (BTreeSet<_>, _) = (at_starts.keys().copied().collect(), BTreeMap::new());
        while let Some(block) = pending.pop_first() {
            let (contents, mut facts) = (&self.function.blocks[block], at_starts[&block].clone());
            for event in &contents.events {
                if let Event::Equal(to, from) = *event
                    && let Some(values) = facts.get(&from)
                {
                    facts.insert(to, values.clone());
                }
                let Some(term) = event.changed() else { continue };
                facts.retain(|&known, _| !self.depends(known, term));
                if let Event::Assign(_, Some(values)) = event
                    && self.is_tested[term]
                {
                    facts.insert(term, values.clone());
                }
            }
            for (to, test) in contents.exits.iter().filter(|exit| region.contains_key(&exit.0)) {
                if assume(&facts, test).is_some_and(|facts| join(&mut at_starts, *to, facts)) {
                    pending.insert(*to);
                }
            }
            at_ends.insert(block, facts);
        }
        at_ends
    }

    /// A path from where the term is unset to the read, which contradicts neither `at_ends` nor what the read needs.
    fn backwards(&self, read: Read, region: &Region, at_ends: &BTreeMap<usize, Facts>) -> Option<Vec<Exit>> {
        let mut needed = BTreeMap::from([(read.block, Facts::new())]);
        let (mut pending, mut onwards) = (VecDeque::from([read.block]), BTreeMap::<usize, usize>::new());
        while let Some(block) = pending.pop_front() {
            for &(from, exit) in &self.entries[block] {
                let (contents, Some(known)) = (&self.function.blocks[from], at_ends.get(&from)) else { continue };
                let facts = assume(&needed[&block], &contents.exits[exit].1).filter(|facts| agree(facts, known));
                let Some(facts) = facts.and_then(|facts| self.undo(&contents.events, facts)) else { continue };
                if is_start(from, region[&from]) {
                    let next = |&(block, exit): &Exit| {
                        let to = self.function.blocks[block].exits[exit].0;
                        (to != read.block).then(|| (to, onwards[&to]))
                    };
                    return Some(std::iter::successors(Some((from, exit)), next).collect());
                }
                onwards.entry(from).or_insert(exit);
                if join(&mut needed, from, facts) {
                    pending.push_back(from);
                }
            }
        }
        None
    }

    /// What must hold before `events` for `facts` to hold after them.
    fn undo(&self, events: &[Event], mut facts: Facts) -> Option<Facts> {
        for event in events.iter().rev() {
            if let Event::Equal(to, from) = *event {
                facts = assume(&facts, &facts.get(&to).map(|values| (from, values.clone())))?;
            }
            let Some(term) = event.changed() else { continue };
            if let (Event::Assign(_, Some(given)), Some(needed)) = (event, facts.get(&term)) {
                given.and(needed)?;
            }
            facts.retain(|&known, _| !self.depends(known, term));
        }
        Some(facts)
    }

    /// The exits of `path` that have an alternative which sets the term before it comes back to the path.
    fn decisive(&self, read: Read, path: &[Exit]) -> Vec<Exit> {
        let blocks = &self.function.blocks;
        let mut seen: BTreeSet<usize> = path.iter().map(|exit| exit.0).chain([read.block]).collect();
        let has_better = |&(block, _): &Exit| {
            let (mut pending, mut sets) = (vec![block], false);
            while let Some(block) = pending.pop() {
                for &(to, _) in blocks[block].exits.iter().filter(|exit| seen.insert(exit.0)) {
                    let is_set = self.effect(&blocks[to].events, read.term) == Effect::Sets;
                    pending.extend((!is_set).then_some(to));
                    sets |= is_set;
                }
            }
            sets
        };
        path.iter().copied().filter(has_better).collect()
    }
}

fn is_start(block: usize, effect: Effect) -> bool {
    block == 0 || effect != Effect::None
}

fn agree(facts: &Facts, others: &Facts) -> bool {
    facts.iter().all(|(term, values)| others.get(term).is_none_or(|other| other.and(values).is_some()))
}

fn assume(facts: &Facts, test: &Test) -> Option<Facts> {
    let mut facts = facts.clone();
    if let Some((term, values)) = test {
        let both = facts.get(term).unwrap_or(values).and(values)?;
        facts.insert(*term, both);
    }
    Some(facts)
}

/// Lets the facts at `block` cover `new` as well, and returns whether they changed.
fn join(all: &mut BTreeMap<usize, Facts>, block: usize, new: Facts) -> bool {
    let Some(old) = all.get(&block) else { return all.insert(block, new).is_none() };
    let either = old.iter().filter_map(|(term, values)| Some((*term, values.or(new.get(term)?))));
    let either: Facts = either.filter(|(_, values)| values.0[..] != [(i64::MIN, i64::MAX)]).collect();
    either != *old && all.insert(block, either).is_some()
}
