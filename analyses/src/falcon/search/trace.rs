//! Tells a finding as the steps of a run: the allocation, the calls, the branches, the source and the sink.
//!
//! Invariant: a branch is shown only if the path condition leaves it no choice.

use super::events::{Path, Via};
use crate::conditions::guards::Guard;
use crate::conditions::terms::{CallId, Term, Value};
use crate::falcon::Falcon;
use crate::falcon::build::unroll::CopyId;
use crate::falcon::graph::{Action, Caller, GraphId, Moment, caller_and_callee};
use crate::ir::scalars::Test;
use crate::ir::{FuncId, Site};

/// How many calls are crossed in search of the allocation.
const MAX_CROSSINGS: usize = 64;
/// Of the branches before one step, the last so many are shown.
const MAX_BRANCHES: usize = 8;

/// A path that leads to a bug.
pub struct Trace {
    /// In the order of execution, up to the sink.
    pub steps: Vec<(Site, Step)>,
    /// The statement at its end, and what that does.
    pub sink: (Site, Action),
}

/// What happens at one site of a [`Trace`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// The block is allocated.
    Allocation,
    /// The allocation was not found. The block is first seen in the function at this site.
    Arrival,
    /// This function is called.
    Call(FuncId),
    /// To the successor with this number.
    Branch(usize),
    /// One of the checker's sources is done to the block.
    Source(Action),
}

impl Falcon {
    pub(crate) fn trace(&mut self, source: &Path, sink: &Path, guard: Guard, callers: &[Caller]) -> Trace {
        let mut steps = self.allocation(source.graph, source.event.origin, callers);
        steps.extend(callers.iter().rev().map(|caller| self.call_step(caller.graph, caller.call)));
        self.descend(&mut steps, source, guard, 0);
        let (site, action) = self.descend_to(source);
        steps.push((site, Step::Source(action)));
        self.descend(&mut steps, sink, guard, source.event.at.block);
        Trace { steps, sink: self.descend_to(sink) }
    }

    fn call_step(&self, graph: GraphId, call: CallId) -> (Site, Step) {
        let call = &self.graphs[graph].calls[call];
        (call.site, Step::Call(self.graphs[call.callee].function))
    }

    fn descend_to(&self, path: &Path) -> (Site, Action) {
        let event = path.last().event;
        let Via::Access(action) = event.via else { unreachable!("a path ends in an access") };
        (event.site, action)
    }

    /// Adds the branches and calls from block `from` to the access. `guard` is what holds in the outermost function.
    fn descend(&mut self, steps: &mut Vec<(Site, Step)>, path: &Path, guard: Guard, from: CopyId) {
        for (depth, level) in path.levels().enumerate() {
            let (facts, from) = if depth == 0 { (guard, from) } else { (level.guard, 0) };
            steps.extend(self.branches(level.graph, facts, from, level.event.at));
            if let Via::Call(call, _) = level.event.via {
                steps.push(self.call_step(level.graph, call));
            }
        }
    }

    /// The branches between two places that `facts` decide, and those that dominate the second.
    fn branches(&mut self, id: GraphId, facts: Guard, from: CopyId, to: Moment) -> Vec<(Site, Step)> {
        let (graph, mut steps) = (&mut self.graphs[id], Vec::new());
        for block in from..to.block {
            let branch = self.scalars.branches.get(&(graph.function, graph.dag.blocks[block as usize].original()));
            let Some(branch) = branch.filter(|_| graph.dag.reaches(block, to.block)) else { continue };
            let has_run = graph.formulas.given(graph.conditions[block as usize], facts) == Guard::TRUE;
            if !has_run && !graph.dag.dominates(block, to.block) {
                continue;
            }
            let exits = graph.dag.blocks[block as usize].successors.iter().zip(&graph.exits[block as usize]);
            let is_possible = |&(_, (next, &exit)): &(usize, (&Option<CopyId>, &Guard))| {
                next.is_some_and(|next| graph.dag.reaches(next, to.block))
                    && graph.formulas.given(exit, facts) != Guard::FALSE
            };
            let possible: Vec<_> = exits.enumerate().filter(is_possible).map(|(i, _)| i).collect();
            match (&*possible, &branch.test) {
                ([0], Test::Invoke) => {}
                (&[only], _) => steps.push((branch.site, Step::Branch(only))),
                _ => {}
            }
        }
        steps.split_off(steps.len().saturating_sub(MAX_BRANCHES))
    }

    /// Follows an origin backwards: up to callers, by `callers` as far as those go, and down into callees.
    fn allocation(&mut self, first: GraphId, mut origin: Term, callers: &[Caller]) -> Vec<(Site, Step)> {
        let (mut id, mut callers, mut steps) = (first, callers.iter(), Vec::new());
        for _ in 0..MAX_CROSSINGS {
            match self.graphs[id].formulas.value(origin) {
                Value::Fresh { object, .. } => {
                    steps.push((self.program.objects[object].site, Step::Allocation));
                    return steps;
                }
                Value::Inside { call, term, .. } => {
                    steps.push(self.call_step(id, call));
                    (id, origin) = (self.graphs[id].calls[call].callee, term);
                }
                _ if steps.is_empty() && self.graphs[id].formulas.is_input(origin) => {
                    let Some(&Caller { graph: caller, call }) = callers.next().or(self.callers[id].first()) else {
                        break;
                    };
                    let (graph, callee) = caller_and_callee(&mut self.graphs, caller, call);
                    let actual = graph.instantiate(call, callee, origin);
                    let mut origins = graph.formulas.targets(actual).into_iter().map(|target| target.1.origin);
                    let Some(outer) = origins.find(|&it| graph.formulas.as_number(it).is_none()) else { break };
                    (id, origin) = (caller, outer);
                }
                _ => break,
            }
        }
        vec![(self.program.functions[self.graphs[first].function].site, Step::Arrival)]
    }
}
