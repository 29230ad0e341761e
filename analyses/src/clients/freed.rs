//! Misuse of freed blocks, as sources and sinks for Falcon's search. All that is particular to `free` stands here.

use crate::conditions::terms::{Term, Value};
use crate::falcon::finding::{Bug, Finding, Note};
use crate::falcon::graph::{Graph, Graphs};
use crate::falcon::search::{Decider, Pair, Path, Rules};
use crate::falcon::{Action, Checker, Falcon, Report, Solver, Step, Trace};

pub const USE_AFTER_FREE: Checker = Checker { sources: &[Action::Free], sinks: &[Action::Read, Action::Write] };

pub const DOUBLE_FREE: Checker = Checker { sources: &[Action::Free], sinks: &[Action::Free] };

impl Falcon {
    /// Searches the graphs for a heap block that meets a source and then a sink.
    ///
    /// The error is the solver's. Without paths it is never asked. `progress` is told the work done, and the work in all.
    pub fn check(
        &mut self,
        checker: &Checker,
        solver: &mut dyn Solver,
        progress: &mut dyn FnMut(usize, usize),
    ) -> Result<Report, String> {
        let search = self.search(checker, Decider::Formulas(solver), progress)?;
        Ok(Report {
            traces: search.traces.into_iter().map(|(_, trace)| trace).collect(),
            candidates: search.candidates.len(),
            undecided: search.undecided.len(),
            queries: search.queries,
        })
    }
}

/// A trace from a free, as a finding. What is told of a second free ends at the call that chose the block.
pub(super) fn finding(pair: Pair, trace: Trace) -> Finding {
    let (statement, action) = trace.sink;
    let mut steps = trace.steps;
    let free = steps.iter().rposition(|(_, step)| matches!(step, Step::Source(_))).unwrap_or(0);
    if let Some(call) =
        steps[free..].iter().position(|&(site, step)| site == pair.sink && matches!(step, Step::Call(_)))
    {
        steps.truncate(free + call);
    }
    let note = |step| match step {
        Step::Allocation => Note::Allocation,
        Step::Arrival => Note::Arrival,
        Step::Call(callee) => Note::Call(callee),
        Step::Branch(successor) => Note::Branch(successor),
        Step::Source(_) => Note::Free,
    };
    Finding {
        bug: if action == Action::Free { Bug::DoubleFree } else { Bug::UseAfterFree(action) },
        site: pair.sink,
        statement,
        source: pair.source,
        object: None,
        notes: steps.into_iter().map(|(site, step)| (site, note(step))).collect(),
    }
}

impl Rules for Checker {
    fn sources(&self) -> &[Action] {
        self.sources
    }

    fn sinks(&self) -> &[Action] {
        self.sinks
    }

    fn acts_on_whole_object(&self, action: Action) -> bool {
        action == Action::Free
    }

    fn concerns(&self, origin: Value, offset: Option<i32>) -> bool {
        let may_be_heap = !matches!(origin, Value::Number(_) | Value::Static(_) | Value::Fresh { is_heap: false, .. });
        // No block starts after a pointer into it. Code that may be given a member has a flag that says not to free it.
        may_be_heap && offset.is_none_or(|offset| offset <= 0)
    }

    /// The free lies in a callee that counts the block's references down, from a number that is not in view. Who else
    /// holds a reference then decides the matter.
    fn is_out_of_view(&self, graphs: &Graphs, source: &Path) -> bool {
        let mut callees = source.levels().skip(1);
        !is_allocated_in_view(graphs, source)
            && callees.any(|level| counts_down(&graphs[level.graph], level.event.origin))
    }
}

fn is_allocated_in_view(graphs: &Graphs, source: &Path) -> bool {
    let mut graph = &graphs[source.graph];
    let mut origin = source.event.origin;
    while let Value::Inside { call, term, .. } = graph.formulas.value(origin) {
        graph = &graphs[graph.calls[call].callee];
        origin = term;
    }
    matches!(graph.formulas.value(origin), Value::Fresh { .. })
}

/// Whether the function, or a callee, takes one from a field of the object.
fn counts_down(graph: &Graph, origin: Term) -> bool {
    graph.writes_to(origin).any(|(cell, value)| match graph.formulas.value(value) {
        Value::Offset { base, index: Term::ZERO, at: -1 } => graph.formulas.holder(base) == Some(cell),
        _ => false,
    })
}
