//! TeaDSA: unification-based, context-, field- and type-sensitive, without oversharing (Kuderski, 2019).
//!
//! It needs no other analysis. Callees of indirect calls, and the functions that outside code calls, start out as none.
//! Each *round* builds the graphs bottom-up for those known so far, and finds more from the nodes' allocation sites.
//! Invariant: answers come from a round that found none.

mod answers;
mod bottom_up;
mod graph;
mod local;
mod places;
mod shared;
mod sites;
mod summary;
mod top_down;
mod unifier;

pub use crate::ir::{AccessType, AccessTypes};
pub use answers::{NodeView, TeaDsa};
pub use graph::{Cell, Field, NodeId};

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::{Call, Callee, FuncId, Offsets, Op, Program, Var};
use crate::query::Callees;
use crate::sets::{SetId, Sets};
use crate::workers::Workers;
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use local::Group;
use places::{Numbers, Origin, Places};
use rustc_hash::{FxHashMap, FxHashSet};
use sites::{PerNode, shifted};
use std::rc::Rc;
use summary::Summary;

/// After this many rounds, every function whose address is taken counts as escaped, which leaves nothing to find.
const MAX_ROUNDS: usize = 24;

/// What the thesis adds to SeaDsa.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refinements {
    /// Top-down leaves no foreign node in a callee.
    pub pruning: bool,
    /// Locals of a callee stay behind, and known allocation sites are told apart at calls and returns.
    pub flow: bool,
    /// Accesses of incompatible types use different fields.
    pub types: bool,
}

impl Default for Refinements {
    fn default() -> Self {
        Refinements { pruning: true, flow: true, types: true }
    }
}

/// Past the budget there is no result, and [`crate::query::Solution::trivial`] is the sound answer.
pub fn solve(
    program: &Rc<Program>,
    types: &AccessTypes,
    refinements: Refinements,
    budget: Budget,
    workers: &Workers,
) -> Result<TeaDsa, Exhausted> {
    solve_within(program, None, types, refinements, budget, workers)
}

/// As [`solve`], but no call has a callee, and no set a member, that `bound` rules out.
///
/// Some facts do not follow from the statements alone, such as the blocks of a declared pool and the assumption `fields`.
/// Andersen's result has them, and passes them on as the bound.
pub fn solve_within(
    program: &Rc<Program>,
    bound: Option<Rc<Andersen>>,
    types: &AccessTypes,
    refinements: Refinements,
    budget: Budget,
    workers: &Workers,
) -> Result<TeaDsa, Exhausted> {
    let untyped = AccessTypes::default();
    let mut sets = Sets::new(program.objects.len());
    let mut solver = Solver {
        program,
        bound,
        types: if refinements.types { types } else { &untyped },
        refinements,
        budget,
        workers,
        places: Places::new(program, &mut sets),
        sets,
        escaped_sets: FxHashSet::default(),
        calls: bottom_up::calls_of(program),
        targets: FxHashMap::default(),
        entries: FixedBitSet::with_capacity(program.functions.len()),
        graphs: Graphs::default(),
        spent: Spent::default(),
    };
    solver.escape_constants();
    let mut retargeted = FixedBitSet::with_capacity(program.functions.len());
    for round in 1.. {
        solver.bottom_up(&retargeted)?;
        let born = solver.raise_sites()?;
        let shared = solver.share_globals(&born.all)?;
        let sites = solver.lower_sites(&born, &shared)?;
        solver.graphs.locate_bases();
        solver.graphs.numbers = shared.numbers;
        let has_new_entries = solver.find_entries(round == MAX_ROUNDS);
        retargeted = solver.find_callees(&sites, round >= MAX_ROUNDS);
        if !has_new_entries && retargeted.is_clear() {
            let public = solver.public_sites(&born, &sites)?;
            solver.top_down(&public)?;
            return Ok(TeaDsa::new(program.clone(), solver, sites, public, &shared, round));
        }
    }
    unreachable!("the round after the last finds nothing")
}

#[derive(Clone, Copy, Default)]
struct Spent {
    steps: u64,
    bytes: usize,
}

#[derive(Default)]
struct Graphs {
    /// Callees first, and outside code last.
    groups: Vec<Group>,
    levels: bottom_up::Levels,
    group_of: SecondaryMap<FuncId, usize>,
    summaries: SecondaryMap<FuncId, Summary>,
    /// The cell of each base, in the graph of the function that defines it.
    cells: SecondaryMap<Var, Option<Cell>>,
    /// The targets of [`Origin::Number`].
    numbers: SetId,
}

impl Graphs {
    fn locate_bases(&mut self) {
        self.cells.clear();
        for group in &self.groups {
            group.cells.iter().for_each(|&(base, cell)| self.cells[base] = Some(cell));
        }
    }

    /// The group and cell of a base that is no constant.
    fn locate(&self, places: &Places, base: Var) -> Option<(usize, Cell)> {
        Some((self.group_of[places.owner(base)?], self.cells[base]?))
    }

    fn points_to(&self, places: &Places, sites: &PerNode, sets: &mut Sets, flow: bool, var: Var) -> SetId {
        let Some((base, by)) = places.of(var) else { return SetId::EMPTY };
        match (places.origin(base), self.locate(places, base)) {
            (Origin::Constant(set), _) => sets.shift(set, by),
            (Origin::Number, _) => self.numbers,
            (Origin::Allocation(set), _) if flow => sets.shift(set, by),
            (_, Some((group, Cell { node, offset }))) => {
                shifted(sets, sites[group][node.index()], sets.offsets(by).plus(Offsets::exact(offset)))
            }
            (_, None) => SetId::EMPTY,
        }
    }
}

struct Solver<'p> {
    program: &'p Program,
    bound: Option<Rc<Andersen>>,
    types: &'p AccessTypes,
    refinements: Refinements,
    budget: Budget,
    workers: &'p Workers,
    places: Places,
    sets: Sets,
    /// The sets whose members are marked as escaped.
    escaped_sets: FxHashSet<SetId>,
    calls: Vec<(FuncId, &'p Call)>,
    /// What is called through each pointer. Outside code stands for the escaped functions.
    targets: FxHashMap<Var, Callees>,
    /// The escaped functions.
    entries: FixedBitSet,
    graphs: Graphs,
    /// By the graphs. The sets count their own.
    spent: Spent,
}

impl Solver<'_> {
    fn escape_constants(&mut self) {
        for op in &self.program.constants {
            match *op {
                Op::Escape { value } => _ = self.mark_escaped(self.places.constant(value)),
                Op::Expose { value } if self.places.numbers == Numbers::Escape => {
                    _ = self.mark_escaped(self.places.constant(value))
                }
                _ => {}
            }
        }
        self.find_entries(false);
    }

    /// Returns whether any function is newly escaped. With `widens`, all are.
    fn find_entries(&mut self, widens: bool) -> bool {
        let before = self.entries.count_ones(..);
        for (id, function) in self.program.objects.iter().filter_map(|(id, object)| Some((id, object.function()?))) {
            if widens || self.sets.is_escaped(id) {
                self.sets.mark_escaped(id);
                self.entries.insert(function.index());
            }
        }
        self.entries.count_ones(..) > before
    }

    /// Returns the functions with a call whose callees have changed. With `widens`, every call runs outside code.
    fn find_callees(&mut self, sites: &PerNode, widens: bool) -> FixedBitSet {
        let mut retargeted = FixedBitSet::with_capacity(self.program.functions.len());
        let mut has_changed = FxHashMap::default();
        for &(caller, call) in &self.calls {
            let Callee::Indirect(pointer) = call.callee else { continue };
            let has_changed = *has_changed.entry(pointer).or_insert_with(|| {
                let set = self.graphs.points_to(&self.places, sites, &mut self.sets, self.refinements.flow, pointer);
                let known = self.targets.entry(pointer).or_default();
                let Callees { mut functions, mut outside } = Callees::named(self.program, &self.sets, pointer, set);
                if outside && let Some(all) = self.program.known_callees(pointer) {
                    (functions, outside) = (all.to_vec(), false);
                }
                if let Some(bound) = &self.bound {
                    let mut possible = Callees::in_solution(self.program, &bound.solution, call);
                    possible.functions.sort_unstable();
                    if outside && !possible.outside {
                        (functions, outside) = (possible.functions, false);
                    } else if !possible.outside {
                        functions.retain(|function| possible.functions.binary_search(function).is_ok());
                    }
                }
                let outside = outside || known.outside || widens;
                self.spent.steps += functions.len() as u64;
                functions.extend(&known.functions);
                functions.retain(|function| !(outside && self.entries.contains(function.index())));
                functions.sort_unstable();
                functions.dedup();
                let found = Callees { functions, outside };
                std::mem::replace(known, found) != *known
            });
            if has_changed {
                retargeted.insert(caller.index());
            }
        }
        retargeted
    }

    fn spend(&mut self, more: Spent) -> Result<(), Exhausted> {
        self.spent = Spent { steps: self.spent.steps + more.steps, bytes: self.spent.bytes + more.bytes };
        self.check_budget()
    }

    fn steps(&self) -> u64 {
        self.spent.steps + self.sets.steps()
    }

    fn check_budget(&self) -> Result<(), Exhausted> {
        self.budget.check(self.steps(), self.spent.bytes + self.sets.bytes())
    }

    fn budget_left(&self) -> Budget {
        let bytes = (self.spent.bytes + self.sets.bytes()) as u64;
        Budget { steps: self.budget.steps.saturating_sub(self.steps()), bytes: self.budget.bytes.saturating_sub(bytes) }
    }
}
