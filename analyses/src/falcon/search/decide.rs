//! Decides candidates by their formulas: in the function where source and sink meet, and then in its callers.

use super::{Candidate, Finding, Pair, Search};
use crate::conditions::guards::Guard;
use crate::conditions::smt::Verdict;
use crate::falcon::finding::Reason;
use crate::falcon::graph::{Caller, GraphId, Moment, caller_and_callee};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const MAX_EQUATIONS: usize = 1_200;
/// The sizes of formula that are tried in turn. Most contradictions lie near the guard itself.
const EQUATIONS: [usize; 2] = [150, MAX_EQUATIONS];
const EQUATIONS_IN_CALLERS: [usize; 1] = [250];
/// A path must be feasible from this many callers up, and that many calling contexts are tried.
const MAX_CALLERS: usize = 3;
const MAX_CONTEXTS: usize = 24;

enum Feasibility {
    /// With the calls that lead to the function, from the innermost outwards.
    Feasible(Vec<Caller>),
    Infeasible,
    Undecided(Reason),
}

impl<'a> Search<'a> {
    /// Decides those candidates of one source that are direct, and postpones the others.
    pub(super) fn decide_direct(&mut self, id: GraphId, candidates: Vec<Candidate<'a>>) -> Result<(), String> {
        let (direct, others): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|candidate| candidate.is_direct);
        if !others.is_empty() {
            self.postponed.push((id, others));
        }
        self.oracle.start_source();
        self.decide(id, direct.iter().collect())
    }

    /// A way through a formula that lacks equations proves little: what rules the path out is often just what lay too
    /// deep. So a candidate that is not direct becomes a finding only if its formula is whole.
    pub(super) fn decide_indirect(&mut self, id: GraphId, candidates: &[Candidate<'a>]) -> Result<(), String> {
        self.oracle.start_source();
        let mut known = FxHashMap::default();
        let mut is_whole = |search: &mut Self, guard: Guard| {
            let measure = || search.oracle.is_whole(&mut search.falcon.graphs, id, guard, MAX_EQUATIONS);
            *known.entry(guard).or_insert_with(measure)
        };
        let (provable, doubtful): (Vec<_>, Vec<_>) = candidates.iter().partition(|candidate| {
            !self.rules.is_out_of_view(&self.falcon.graphs, candidate.source)
                && is_whole(self, candidate.source.guard)
                && is_whole(self, candidate.guard)
        });
        self.decide(id, provable)?;
        self.refute(id, doubtful)
    }

    /// Refutes as many as it can of candidates that cannot be reported. A group that may be feasible is halved.
    fn refute(&mut self, id: GraphId, candidates: Vec<&Candidate<'a>>) -> Result<(), String> {
        let mut pending = vec![candidates];
        while let Some(mut group) = pending.pop() {
            group.retain(|it| !self.tally.undecided.contains_key(&it.pair) && !self.is_redundant(id, it));
            let any = self.any_of(id, &group);
            if any == Guard::FALSE || self.verdict(id, any, &EQUATIONS)? == Verdict::Unsatisfiable {
                continue;
            }
            if self.oracle.is_spent() {
                self.leave_undecided(&group, Reason::Steps);
            } else if group.iter().any(|it| it.pair != group[0].pair) {
                group.sort_by_key(|it| it.pair);
                let middle = group[group.len() / 2].pair;
                let half = group.partition_point(|it| it.pair < middle || it.pair == group[0].pair);
                let rest = group.split_off(half);
                pending.extend([rest, group]);
            } else if self.rules.is_out_of_view(&self.falcon.graphs, group[0].source) {
                self.leave_undecided(&group, Reason::ReferenceCount);
            } else {
                self.leave_undecided(&group, Reason::FormulaSize);
            }
        }
        Ok(())
    }

    fn leave_undecided(&mut self, group: &[&Candidate], reason: Reason) {
        for candidate in group {
            self.tally.undecided.entry(candidate.pair).or_insert(reason);
        }
    }

    /// Most candidates are infeasible, so they are refuted in groups. Any other group is halved.
    fn decide(&mut self, id: GraphId, candidates: Vec<&Candidate<'a>>) -> Result<(), String> {
        let count = candidates.len();
        let mut pending = vec![candidates];
        while let Some(mut group) = pending.pop() {
            group.retain(|candidate| !self.is_redundant(id, candidate));
            let any = self.any_of(id, &group);
            match (self.feasibility(id, any)?, &*group) {
                (Feasibility::Infeasible, _) => {}
                (Feasibility::Undecided(Reason::Steps), _) => self.leave_undecided(&group, Reason::Steps),
                (Feasibility::Undecided(reason), [_]) => self.leave_undecided(&group, reason),
                (Feasibility::Feasible(_), [only]) if self.needs_walk(only) => {
                    self.leave_undecided(&group, Reason::LibraryState);
                }
                (Feasibility::Feasible(callers), [only]) => self.report(only, &callers),
                // The first is the likeliest, and a finding there makes most of the others redundant.
                _ => {
                    let rest = group.split_off(if group.len() == count { 1 } else { group.len() / 2 });
                    pending.extend([rest, group]);
                }
            }
        }
        Ok(())
    }

    fn report(&mut self, candidate: &Candidate<'a>, callers: &[Caller]) {
        let Candidate { pair, guard, source, sink, .. } = *candidate;
        let trace = self.falcon.trace(source, sink, guard, callers);
        self.tally.reported.insert(pair);
        self.tally.meetings.push(Pair { source: source.event.site, sink: sink.event.site });
        self.tally.findings.push(Finding { pair, sink, trace });
    }

    /// That the source of one of the candidates runs, and so does the sink of one.
    fn any_of(&mut self, id: GraphId, group: &[&Candidate]) -> Guard {
        let formulas = &mut self.falcon.graphs[id].formulas;
        let mut any = |guards: BTreeSet<Guard>| guards.into_iter().fold(Guard::FALSE, |any, it| formulas.or(any, it));
        let sources = any(group.iter().map(|candidate| candidate.source.guard).collect());
        let sinks = any(group.iter().map(|candidate| candidate.sink.guard).collect());
        formulas.and(sources, sinks)
    }

    /// Whether the pair or its source is reported, or every way to its sink passes one that is reported for the same source.
    fn is_redundant(&self, id: GraphId, candidate: &Candidate) -> bool {
        let (source, sink) = (candidate.source.event, candidate.sink.event);
        let dag = &self.falcon.graphs[id].dag;
        let is_passed =
            |at: &Moment| source.at.time < at.time && at.time <= sink.at.time && dag.dominates(at.block, sink.at.block);
        let hides = |earlier: &Pair| {
            let mut copies = self.copies.get(&earlier.sink).into_iter().flat_map(FxHashMap::values);
            earlier.source == source.site && (earlier.sink == sink.site || copies.any(is_passed))
        };
        self.tally.reported.contains(&candidate.pair)
            || self.tally.shown_sources.contains(&candidate.pair.source)
            || self.tally.meetings.iter().any(hides)
    }

    /// Whether `guard` can hold in the graph, in some way that the program calls it.
    fn feasibility(&mut self, id: GraphId, guard: Guard) -> Result<Feasibility, String> {
        let mut pending = vec![(guard, Vec::new())];
        let mut outcome = Feasibility::Infeasible;
        let mut contexts = 0;
        while let Some((guard, callers)) = pending.pop() {
            let (id, guard) = match callers.last() {
                Some(&caller) => self.in_caller(caller, guard),
                None => (id, guard),
            };
            if guard == Guard::FALSE {
                continue;
            }
            contexts += 1;
            if contexts > MAX_CONTEXTS {
                return Ok(Feasibility::Undecided(Reason::Contexts));
            }
            let falcon = &self.falcon;
            let is_open = falcon.is_open[falcon.graphs[id].function.index()] || falcon.callers[id].is_empty();
            match self.verdict(id, guard, if callers.is_empty() { &EQUATIONS } else { &EQUATIONS_IN_CALLERS })? {
                Verdict::Unsatisfiable => {}
                Verdict::Unknown if self.oracle.is_spent() => return Ok(Feasibility::Undecided(Reason::Steps)),
                Verdict::Unknown => outcome = Feasibility::Undecided(Reason::Solver),
                Verdict::Satisfiable if is_open || callers.len() == MAX_CALLERS => {
                    return Ok(Feasibility::Feasible(callers));
                }
                Verdict::Satisfiable => {
                    for &caller in self.falcon.callers[id].iter().rev() {
                        pending.push((guard, [&callers[..], &[caller]].concat()));
                    }
                }
            }
        }
        Ok(outcome)
    }

    /// That the call is made, and the callee's `guard` holds in it.
    fn in_caller(&mut self, Caller { graph: id, call }: Caller, guard: Guard) -> (GraphId, Guard) {
        let (graph, callee) = caller_and_callee(&mut self.falcon.graphs, id, call);
        let guard = graph.instantiate_guard(call, callee, guard);
        (id, graph.formulas.and(graph.calls[call].when, guard))
    }

    fn verdict(&mut self, id: GraphId, guard: Guard, sizes: &[usize]) -> Result<Verdict, String> {
        if !self.falcon.paths {
            return Ok(Verdict::Satisfiable);
        }
        self.oracle.ask(&mut self.falcon.graphs, id, guard, sizes)
    }
}
