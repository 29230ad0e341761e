//! The engine of the checkers (section 5): finds a value that reaches a source and later a sink, on a feasible path.
//!
//! A source and a sink meet in the innermost function that sees both act on one origin. Their joint condition goes
//! through the semi-decision procedures, then to the solver, and is then checked against that function's callers.
//! Invariant: each pair that is looked at is reported, refuted or counted as undecided.

use super::Falcon;
use super::events::{Event, Events, Path, Via};
use super::graph::{Action, caller_and_callee};
use super::guards::Guard;
use super::smt::{self, Solver, Verdict};
use super::terms::{Term, Value};
use super::trace::Trace;
use crate::ir::Site;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What one query of the solver takes from the step budget.
const STEPS_PER_QUERY: u64 = 1_000_000;
/// The sizes of formula that are tried in turn. Most contradictions lie near the guard itself.
const EQUATIONS: [usize; 2] = [150, 1_500];
/// A path must be feasible from this many callers up, and that many calling contexts are tried.
const MOST_CALLERS: usize = 3;
const MOST_CONTEXTS: usize = 24;

/// A kind of bug: one of `sinks` is done to a heap block after one of `sources` was.
pub struct Checker {
    pub sources: &'static [Action],
    pub sinks: &'static [Action],
}

#[derive(Default)]
pub struct Report {
    /// One for each pair of sites.
    pub traces: Vec<Trace>,
    /// The pairs of sites that got past the semi-decision procedures.
    pub candidates: usize,
    /// Those of them that were neither reported nor refuted, because the solver gave up or the budget ran out.
    pub undecided: usize,
    pub queries: u64,
}

/// The calls that lead to a function, from the innermost outwards, each with its caller's graph.
pub(super) type Callers = Vec<(usize, u32)>;

enum Feasibility {
    Feasible(Callers),
    Infeasible,
    Undecided,
}

type Pair = (Site, Site);

struct Search<'s> {
    falcon: &'s mut Falcon,
    solver: &'s mut dyn Solver,
    sources: Events,
    sinks: Events,
    verdicts: FxHashMap<(usize, Guard), Verdict>,
    candidates: FxHashSet<Pair>,
    reported: FxHashSet<Pair>,
    undecided: FxHashSet<Pair>,
    report: Report,
}

impl Falcon {
    /// The error is the solver's. Without paths it is never asked.
    pub fn check(&mut self, checker: &Checker, solver: &mut dyn Solver) -> Result<Report, String> {
        let count = self.graphs.len();
        let (sources, sinks) = (Events::new(checker.sources, true, count), Events::new(checker.sinks, false, count));
        let (verdicts, candidates, reported, undecided, report) = Default::default();
        let mut search =
            Search { falcon: self, solver, sources, sinks, verdicts, candidates, reported, undecided, report };
        search.run()?;
        let undecided = search.undecided.difference(&search.reported).count();
        Ok(Report { candidates: search.candidates.len(), undecided, ..search.report })
    }
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), String> {
        let count = self.falcon.graphs.len();
        let sources: Vec<_> = (0..count).map(|id| self.sources.find(&mut self.falcon.graphs, id)).collect();
        // Sinks are looked for only in what runs after a source.
        let mut is_searched = vec![false; count];
        for id in (0..count).rev() {
            let first = sources[id].first().filter(|_| self.falcon.is_final(id)).map(|source| source.at.time);
            let since = if is_searched[id] { Some(0) } else { first };
            is_searched[id] = since.is_some();
            for call in self.falcon.graphs[id].calls.iter().filter(|call| since.is_some_and(|time| time < call.at.time))
            {
                is_searched[call.callee] = true;
            }
        }
        for id in (0..count).filter(|&id| is_searched[id]) {
            let sinks = self.sinks.find(&mut self.falcon.graphs, id);
            if sources[id].is_empty() || !self.falcon.is_final(id) {
                continue;
            }
            let mut by_origin: FxHashMap<Term, Vec<Event>> = FxHashMap::default();
            sinks.into_iter().for_each(|sink| by_origin.entry(sink.origin).or_default().push(sink));
            for &source in &sources[id] {
                self.follow(id, source, by_origin.get(&source.origin).map_or(&[], Vec::as_slice))?;
            }
            self.falcon.graphs[id].trim();
        }
        Ok(())
    }

    /// Pairs one source with the sinks of its origin.
    fn follow(&mut self, id: usize, source: Event, sinks: &[Event]) -> Result<(), String> {
        let graph = &mut self.falcon.graphs[id];
        // The effects of one library call come in no order.
        let is_same_call = |sink: &Event| sink.site == source.site && sink.at.block == source.at.block;
        let mut later = Vec::new();
        for sink in sinks.iter().filter(|sink| !is_same_call(sink)) {
            if graph.precedes(source.at, sink.at) && graph.formulas.and(source.guard, sink.guard) != Guard::FALSE {
                later.push(*sink);
            }
        }
        if later.is_empty() {
            return Ok(());
        }
        let ends: Vec<_> =
            later.into_iter().flat_map(|sink| self.sinks.paths(&mut self.falcon.graphs, id, sink)).collect();
        for start in self.sources.paths(&mut self.falcon.graphs, id, source) {
            let mut open = Vec::new();
            for end in &ends {
                let pair = (self.site_of(&start), self.site_of(end));
                let guard = self.falcon.graphs[id].formulas.and(start.guard, end.guard);
                if guard != Guard::FALSE && !self.reported.contains(&pair) {
                    self.candidates.insert(pair);
                    open.push((pair, guard, end));
                }
            }
            self.decide(id, &start, &open)?;
        }
        Ok(())
    }

    /// Most candidates are infeasible, so one query tries to refute them all before each gets its own.
    fn decide(&mut self, id: usize, start: &Path, open: &[(Pair, Guard, &Rc<Path>)]) -> Result<(), String> {
        if open.len() > 1 {
            let formulas = &mut self.falcon.graphs[id].formulas;
            let any = open.iter().fold(Guard::FALSE, |any, candidate| formulas.or(any, candidate.2.guard));
            let any = formulas.and(start.guard, any);
            if matches!(self.feasibility(id, any)?, Feasibility::Infeasible) {
                return Ok(());
            }
        }
        // Of all that one call does to the block, the first thing is enough.
        let mut shown = None;
        for &(pair, guard, end) in open {
            if self.reported.contains(&pair) || shown == Some(end.event.site) {
                shown = Some(end.event.site);
                continue;
            }
            match self.feasibility(id, guard)? {
                Feasibility::Feasible(callers) => {
                    self.reported.insert(pair);
                    self.report.traces.push(self.falcon.trace(start, end, guard, &callers));
                    shown = Some(end.event.site);
                }
                Feasibility::Undecided => _ = self.undecided.insert(pair),
                Feasibility::Infeasible => {}
            }
        }
        Ok(())
    }

    /// The statement that an event is known by. A free is known by the call that handed its pointer down to it, or else
    /// a program with one wrapper for `free` would have one site.
    fn site_of(&self, path: &Path) -> Site {
        let is_handed_down = |level: &Path| {
            matches!(self.falcon.graphs[level.graph].formulas.value(level.event.origin), Value::Param(_))
        };
        let is_free = matches!(path.last().event.via, Via::Access(Action::Free));
        let outermost = path.levels().find(|level| is_free && level.levels().skip(1).all(is_handed_down));
        outermost.unwrap_or(path.last()).event.site
    }

    /// Whether `guard` can hold in the graph, in some way that the program calls it.
    fn feasibility(&mut self, id: usize, guard: Guard) -> Result<Feasibility, String> {
        let (mut pending, mut outcome) = (vec![(id, guard, Callers::new())], Feasibility::Infeasible);
        let mut contexts = 0;
        while let Some((inner, mut guard, callers)) = pending.pop() {
            let mut id = inner;
            if let Some(&(caller, call)) = callers.last() {
                let (graph, callee) = caller_and_callee(&mut self.falcon.graphs, caller, call);
                guard = graph.instantiate_guard(call, callee, guard);
                (id, guard) = (caller, graph.formulas.and(graph.calls[call as usize].when, guard));
            }
            if guard == Guard::FALSE {
                continue;
            }
            contexts += 1;
            if contexts > MOST_CONTEXTS {
                return Ok(Feasibility::Undecided);
            }
            let falcon = &self.falcon;
            let is_open = falcon.is_open[falcon.graphs[id].function.as_u32() as usize] || falcon.callers[id].is_empty();
            match self.verdict(id, guard)? {
                Verdict::Unsatisfiable => {}
                Verdict::Unknown => outcome = Feasibility::Undecided,
                Verdict::Satisfiable if is_open || callers.len() == MOST_CALLERS => {
                    return Ok(Feasibility::Feasible(callers));
                }
                Verdict::Satisfiable => {
                    let contexts = self.falcon.callers[id].iter().rev();
                    pending.extend(contexts.map(|&caller| (id, guard, [&callers[..], &[caller]].concat())));
                }
            }
        }
        Ok(outcome)
    }

    fn verdict(&mut self, id: usize, guard: Guard) -> Result<Verdict, String> {
        if !self.falcon.paths {
            return Ok(Verdict::Satisfiable);
        }
        if let Some(&known) = self.verdicts.get(&(id, guard)) {
            return Ok(known);
        }
        let mut verdict = Verdict::Unknown;
        for most in EQUATIONS {
            if (self.report.queries + 1) * STEPS_PER_QUERY > self.falcon.budget.steps {
                return Ok(Verdict::Unknown);
            }
            self.report.queries += 1;
            let (formula, is_whole) = smt::encode(&mut self.falcon.graphs, id, guard, most);
            verdict = self.solver.check(&formula)?;
            if is_whole || verdict != Verdict::Satisfiable {
                break;
            }
        }
        self.verdicts.insert((id, guard), verdict);
        Ok(verdict)
    }
}
