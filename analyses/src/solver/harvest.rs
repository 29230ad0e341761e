//! Moves a solver's final sets into a table of their own, leaving the intermediate ones behind.

use super::{NodeId, Solver, Variables};
use crate::ir::Program;
use crate::query::Solution;
use crate::sets::{SetId, Sets};
use rustc_hash::FxHashMap;

pub struct Harvest<W> {
    solver: Solver<W>,
    sets: Sets,
    moved: FxHashMap<SetId, SetId>,
}

impl<W: Copy + Ord> Harvest<W> {
    pub fn new(solver: Solver<W>) -> Self {
        Harvest { sets: solver.sets.successor(), solver, moved: FxHashMap::default() }
    }

    pub fn take(&mut self, node: NodeId) -> SetId {
        let set = self.solver.set(node);
        *self.moved.entry(set).or_insert_with(|| self.solver.sets.copy_into(set, &mut self.sets))
    }

    pub fn finish(mut self, program: &Program, variables: &Variables) -> Solution {
        let by_var = program.vars().map(|var| self.take(variables.node(var))).collect();
        Solution::new(self.sets, by_var, self.solver.steps())
    }
}
