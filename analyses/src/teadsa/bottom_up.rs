//! The bottom-up phase: builds each group's graph after those of its callees, and independent groups side by side.
//!
//! Invariant: a graph is kept from the round before only if its functions, their callees and those callees' summaries
//! are what they were.

use super::Solver;
use super::local::{Builder, Inputs, callees};
use crate::budget::Exhausted;
use crate::ir::{Call, FuncId, FunctionGraph, Op, Program};
use bumpalo::Bump;
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use std::ops::Range;

pub(super) fn size_of_group(program: &Program, functions: &[FuncId]) -> usize {
    functions.iter().flat_map(|&it| program.functions[it].blocks.values()).map(|block| block.statements.len()).sum()
}

impl Solver<'_> {
    /// `retargeted` are the functions with a call whose callees have changed.
    pub(super) fn bottom_up(&mut self, retargeted: &FixedBitSet) -> Result<(), Exhausted> {
        let calls = self.call_graph();
        let mut old = std::mem::take(&mut self.graphs.groups);
        let mut changed = FixedBitSet::with_capacity(self.program.functions.len());
        self.graphs.levels.clear();
        for level in levels(&calls) {
            let start = self.graphs.groups.len();
            let mut jobs = Vec::new();
            for functions in level {
                let is_stale = |function: &FuncId| {
                    retargeted.contains(function.index())
                        || calls.callees(*function).any(|callee| changed.contains(callee.index()))
                };
                let kept = old.get_mut(self.graphs.group_of[functions[0]]);
                let kept = kept.filter(|group| group.functions == functions && !functions.iter().any(is_stale));
                if kept.is_none() {
                    jobs.push((self.graphs.groups.len(), functions));
                }
                self.graphs.groups.push(kept.map(std::mem::take).unwrap_or_default());
            }
            let (inputs, work) = (self.inputs(), jobs.iter().map(|job| size_of_group(self.program, &job.1)).sum());
            let build = |(place, functions), arena: &Bump| (place, Builder::new(inputs, functions, arena).build());
            for (place, built) in self.workers.for_size(work).map_in_arenas(jobs, build) {
                let (group, summaries, spent) = built?;
                for (&function, summary) in group.functions.iter().zip(summaries) {
                    changed.set(function.index(), summary.shape != self.graphs.summaries[function].shape);
                    self.graphs.summaries[function] = summary;
                }
                self.graphs.groups[place] = group;
                self.spend(spent)?;
            }
            self.graphs.levels.push(start..self.graphs.groups.len());
        }
        self.add_outside()?;
        for (place, group) in self.graphs.groups.iter().enumerate() {
            group.functions.iter().for_each(|&function| self.graphs.group_of[function] = place);
        }
        self.spent.bytes = self.graphs.groups.iter().map(|group| group.bytes).sum();
        Ok(())
    }

    /// Adds the last graph: that of outside code, which calls `main` and every escaped function.
    fn add_outside(&mut self) -> Result<(), Exhausted> {
        let arena = Bump::new();
        let mut builder = Builder::new(self.inputs(), Vec::new(), &arena);
        for function in self.entries.ones().map(FuncId::new).chain(self.program.main) {
            builder.call_from_outside(function);
            builder.check_budget()?;
        }
        let (group, _, spent) = builder.build()?;
        self.graphs.groups.push(group);
        self.spend(spent)
    }

    fn inputs(&self) -> Inputs<'_> {
        Inputs {
            program: self.program,
            types: self.types,
            refinements: self.refinements,
            places: &self.places,
            sets: &self.sets,
            targets: &self.targets,
            summaries: &self.graphs.summaries,
            budget: self.budget_left(),
        }
    }

    fn call_graph(&self) -> FunctionGraph {
        let mut edges = Vec::new();
        for &(caller, call) in &self.calls {
            edges.extend(callees(call, &self.targets).0.iter().map(|&callee| (caller, callee)));
        }
        FunctionGraph::new(self.program, edges)
    }
}

/// Every call, with the function that makes it.
pub(super) fn calls_of(program: &Program) -> Vec<(FuncId, &Call)> {
    let calls = program.functions.iter().flat_map(|(id, function)| {
        function.ops().filter_map(move |op| if let Op::Call(call) = op { Some((id, &**call)) } else { None })
    });
    calls.collect()
}

/// The groups of mutually recursive functions. Those of one level call only into earlier levels.
fn levels(calls: &FunctionGraph) -> Vec<Vec<Vec<FuncId>>> {
    let mut levels: Vec<Vec<Vec<FuncId>>> = Vec::new();
    // For each function that has its level, the next one.
    let mut above = SecondaryMap::<FuncId, usize>::new();
    for group in calls.components() {
        let callees = group.iter().flat_map(|&function| calls.callees(function));
        let level = callees.map(|callee| above[callee]).max().unwrap_or(0);
        for &function in &group {
            above[function] = level + 1;
        }
        levels.resize_with(levels.len().max(level + 1), Vec::new);
        levels[level].push(group);
    }
    levels
}

/// The places of the groups of each level.
pub(super) type Levels = Vec<Range<usize>>;
