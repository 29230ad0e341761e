//! The engine of the checkers (section 5): finds a value that reaches a source and later a sink, on a feasible path.
//!
//! A source and a sink meet in the innermost function that sees both act on one origin. Their joint condition goes
//! through the semi-decision procedures, then to the solver, and is then checked against that function's callers.
//! Invariant: each pair that is looked at is reported, refuted or counted as undecided, as is a source that is given up.

use super::Falcon;
use super::events::{Event, Events, Path, Via};
use super::graph::{Action, Graph, Moment, caller_and_callee};
use super::guards::Guard;
use super::smt::{self, Solver, Verdict};
use super::survival::Facts;
use super::terms::{Term, Time, Value};
use super::trace::Trace;
use crate::ir::Site;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::rc::Rc;

/// What the solver takes from the step budget: for a query, for each byte of it, and for giving up.
const STEPS_PER_QUERY: u64 = 600_000;
const STEPS_PER_BYTE: u64 = 50;
const STEPS_PER_FAILURE: u64 = 50_000_000;
/// And for finding out whether a formula is whole.
const STEPS_PER_MEASURE: u64 = 100_000;
/// The solver gets this share of the step budget in one checker, which by default is about a minute.
const SHARE_OF_STEPS: u64 = 4;
/// No source takes more, so that all get their turn.
const STEPS_PER_SOURCE: u64 = 100_000_000;
/// A source that is too deep to be plain may be met in one way for this many steps of the budget. In a large cycle of
/// calls, nearly every call both frees and uses the same blocks.
const STEPS_PER_WAY: u64 = 10_000_000;
/// How often in one walk over the graphs their caches are dropped, and their memory is measured.
const WEIGHINGS: usize = 32;
/// The sizes of formula that are tried in turn. Most contradictions lie near the guard itself.
const EQUATIONS: [usize; 2] = [150, 1_200];
const EQUATIONS_IN_CALLERS: [usize; 1] = [250];
/// How many calls deep the source of a plain candidate may lie.
const MOST_PLAIN_CALLS: usize = 3;
/// A path must be feasible from this many callers up, and that many calling contexts are tried.
const MOST_CALLERS: usize = 3;
const MOST_CONTEXTS: usize = 24;

/// A kind of bug: one of `sinks` is done to a heap block after one of `sources` was.
pub struct Checker {
    pub sources: &'static [Action],
    pub sinks: &'static [Action],
}

pub struct Report {
    /// One for each pair of sites.
    pub traces: Vec<Trace>,
    /// The pairs of sites that got past the semi-decision procedures.
    pub candidates: usize,
    /// Those of them that were neither reported nor refuted, because the solver gave up, the budget ran out, or
    /// what would settle them is out of view.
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

struct Candidate {
    pair: Pair,
    guard: Guard,
    /// The source is near, and the sink has the same pointer whichever way control goes.
    is_plain: bool,
    start: Rc<Path>,
    end: Rc<Path>,
}

struct Search<'s> {
    falcon: &'s mut Falcon,
    solver: &'s mut dyn Solver,
    sources: Events,
    sinks: Events,
    /// By the hash of the formula. The rounds of a loop, and its calls, often ask the same.
    verdicts: FxHashMap<u64, Verdict>,
    steps: u64,
    most_steps: u64,
    /// The sites of each finding in the function where they meet, and where each sink's site is unrolled to.
    shown: Vec<Pair>,
    copies: FxHashMap<Site, FxHashMap<Time, Moment>>,
    /// The candidates of each source that are not plain. They get what the plain ones leave of the budget.
    postponed: Vec<(usize, Vec<Candidate>)>,
    /// In how many ways each deep source has been paired with a sink.
    ways: FxHashMap<Site, u64>,
    /// Searching makes terms and guards. Once they fill the memory budget, all further sources are given up.
    is_full: bool,
    candidates: FxHashSet<Pair>,
    reported: FxHashSet<Pair>,
    undecided: FxHashSet<Pair>,
    /// Each with the site of its source, and the way to its sink.
    found: Vec<(Site, Rc<Path>, Trace)>,
    queries: u64,
}

impl Falcon {
    /// The error is the solver's. Without paths it is never asked. `progress` is told the work done, and the work in all.
    pub fn check(
        &mut self,
        checker: &Checker,
        solver: &mut dyn Solver,
        progress: &mut dyn FnMut(usize, usize),
    ) -> Result<Report, String> {
        let count = self.graphs.len();
        let (sources, sinks) = (Events::new(checker.sources, true, count), Events::new(checker.sinks, false, count));
        let (verdicts, steps, most_steps, shown, copies, postponed, ways, is_full) = Default::default();
        let (candidates, reported, undecided, found, queries) = Default::default();
        let mut search = Search {
            falcon: self,
            solver,
            sources,
            sinks,
            verdicts,
            steps,
            most_steps,
            shown,
            copies,
            postponed,
            ways,
            is_full,
            candidates,
            reported,
            undecided,
            found,
            queries,
        };
        search.run(progress)?;
        let undecided = search.undecided.difference(&search.reported).count();
        let (candidates, queries) = (search.candidates.len(), search.queries);
        Ok(Report { traces: search.first_findings(), candidates, undecided, queries })
    }
}

impl Search<'_> {
    fn run(&mut self, progress: &mut dyn FnMut(usize, usize)) -> Result<(), String> {
        let count = self.falcon.graphs.len();
        let mut sources: Vec<_> = (0..count).map(|id| self.sources_in(id)).collect();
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
        for id in 0..count {
            let sources = std::mem::take(&mut sources[id]);
            if !self.has_room(id) {
                sources.iter().for_each(|source| self.give_up(source.nearest));
                continue;
            }
            let sinks = if is_searched[id] { self.sinks.find(&mut self.falcon.graphs, id) } else { continue };
            if sources.is_empty() || !self.falcon.is_final(id) {
                continue;
            }
            let mut by_origin: FxHashMap<Term, Vec<Event>> = FxHashMap::default();
            sinks.into_iter().for_each(|sink| by_origin.entry(sink.origin).or_default().push(sink));
            for source in sources {
                self.follow(id, source, by_origin.get(&source.origin).map_or(&[], Vec::as_slice))?;
            }
            self.falcon.graphs[id].trim();
            progress(id, 2 * count);
        }
        for (id, candidates) in std::mem::take(&mut self.postponed) {
            self.decide_with_care(id, &candidates)?;
            progress(count + id, 2 * count);
        }
        Ok(())
    }

    fn sources_in(&mut self, id: usize) -> Vec<Event> {
        if self.has_room(id) {
            return self.sources.find(&mut self.falcon.graphs, id);
        }
        self.sources.own_sites(&self.falcon.graphs[id]).into_iter().for_each(|site| self.give_up(site));
        Vec::new()
    }

    /// To be asked for each graph in turn.
    fn has_room(&mut self, id: usize) -> bool {
        let Falcon { graphs, budget, .. } = self.falcon;
        if !self.is_full && id.is_multiple_of(graphs.len().div_ceil(WEIGHINGS)) {
            graphs.iter_mut().for_each(Graph::trim);
            self.is_full = budget.check(0, graphs.iter().map(Graph::bytes).sum()).is_err();
        }
        !self.is_full
    }

    /// Counts all that a source might still meet as one undecided candidate.
    fn give_up(&mut self, source: Site) {
        self.candidates.insert((source, source));
        self.undecided.insert((source, source));
    }

    /// Pairs one source with the sinks of its origin.
    fn follow(&mut self, id: usize, source: Event, sinks: &[Event]) -> Result<(), String> {
        let is_deep = usize::from(source.depth) > MOST_PLAIN_CALLS;
        let is_spent =
            self.ways.get(&source.nearest).is_some_and(|&ways| ways > self.falcon.budget.steps / STEPS_PER_WAY);
        let graph = &mut self.falcon.graphs[id];
        // The effects of one library call come in no order.
        let is_same_call = |sink: &Event| sink.site == source.site && sink.at.block == source.at.block;
        let mut later = Vec::new();
        for sink in sinks.iter().filter(|sink| !is_same_call(sink)) {
            if !graph.precedes(source.at, sink.at) {
                continue;
            }
            if is_deep && is_spent {
                self.give_up(source.nearest);
                return Ok(());
            }
            if graph.formulas.and(source.guard, sink.guard) != Guard::FALSE {
                later.push(*sink);
            }
        }
        if later.is_empty() {
            return Ok(());
        }
        let (starts, mut open) = (self.sources.paths(&mut self.falcon.graphs, id, source), Vec::new());
        let tried = starts.len() * later.len();
        for sink in later {
            self.copies.entry(sink.site).or_default().insert(sink.at.time, sink.at);
            let graph = &self.falcon.graphs[id];
            let mut live = Vec::new();
            for start in &starts {
                let Some(facts) = graph.facts_between(source.at, sink.at, start.guard) else { continue };
                if graph.flows(source.origin, sink.pointer, &facts, &start.cut) {
                    let is_near = start.levels().count() <= 1 + MOST_PLAIN_CALLS && !self.is_counted(start);
                    let is_plain = is_near
                        && self.is_certain(start, sink)
                        && graph.must_flow(source.pointer, sink.pointer, &facts);
                    live.push((start, is_plain || !self.falcon.paths));
                }
            }
            let ends = if live.is_empty() { continue } else { self.sinks.paths(&mut self.falcon.graphs, id, sink) };
            for (start, is_plain) in live {
                for end in &ends {
                    let pair = (self.site_of(start), self.site_of(end));
                    let guard = self.falcon.graphs[id].formulas.and(start.guard, end.guard);
                    if guard != Guard::FALSE && !self.reported.contains(&pair) {
                        self.candidates.insert(pair);
                        open.push(Candidate { pair, guard, is_plain, start: start.clone(), end: end.clone() });
                    }
                }
            }
        }
        if is_deep {
            *self.ways.entry(source.nearest).or_default() += (tried + open.len()) as u64;
        }
        let (plain, others): (Vec<_>, Vec<_>) = open.into_iter().partition(|candidate| candidate.is_plain);
        self.postponed.extend((!others.is_empty()).then_some((id, others)));
        self.start_source();
        self.decide(id, plain.iter().collect())
    }

    /// Whether the source's pointer can only be the origin, or is the very value that the sink has. Otherwise the guard
    /// has chosen one of its values, and what forbids that choice may lie beyond a formula's equations.
    /// ```c
    /// file = is_dash(name) ? stdin : fopen(name, "r");  ...  if (!is_dash(name)) fclose(file);  getc(stdin);
    /// ```
    fn is_certain(&self, start: &Path, sink: Event) -> bool {
        let is_same = |level: &Path, pointer| {
            self.falcon.graphs[level.graph].must_flow(level.event.pointer, pointer, &Facts::default())
        };
        (is_same(start, start.event.origin) || is_same(start, sink.pointer))
            && start.levels().skip(1).all(|level| is_same(level, level.event.origin))
    }

    fn start_source(&mut self) {
        self.most_steps = (self.falcon.budget.steps / SHARE_OF_STEPS).min(self.steps + STEPS_PER_SOURCE);
    }

    /// That the solver finds a way through a formula with equations left out proves little: what rules the path out is
    /// mostly just what lay too deep. So a candidate that is not plain becomes a finding only if its formula is whole.
    fn decide_with_care(&mut self, id: usize, candidates: &[Candidate]) -> Result<(), String> {
        self.start_source();
        let mut known = FxHashMap::default();
        let mut is_whole = |search: &mut Self, guard: Guard| {
            *known.entry(guard).or_insert_with(|| {
                search.steps += STEPS_PER_MEASURE;
                search.steps < search.most_steps && smt::encode(&mut search.falcon.graphs, id, guard, EQUATIONS[1]).1
            })
        };
        let (provable, doubtful): (Vec<_>, Vec<_>) = candidates
            .iter()
            .partition(|it| !self.is_counted(&it.start) && is_whole(self, it.start.guard) && is_whole(self, it.guard));
        let any = self.any_of(id, &doubtful);
        if any != Guard::FALSE && self.verdict(id, any, &EQUATIONS)? != Verdict::Unsatisfiable {
            self.undecided.extend(doubtful.iter().map(|candidate| candidate.pair));
        }
        self.decide(id, provable)
    }

    /// Whether the source lies in a callee that counts the block's references down, from a number that is not in view.
    /// Who else holds a reference then decides the matter, and no path condition says that.
    fn is_counted(&self, start: &Path) -> bool {
        let graphs = &self.falcon.graphs;
        let (mut id, mut origin) = (start.graph, start.event.origin);
        while let Value::Inside { call, term, .. } = graphs[id].formulas.value(origin) {
            (id, origin) = (graphs[id].calls[call as usize].callee, term);
        }
        let is_new = matches!(graphs[id].formulas.value(origin), Value::Fresh { .. });
        !is_new && start.levels().skip(1).any(|level| graphs[level.graph].counts_down(level.event.origin))
    }

    /// Most candidates are infeasible, so they are refuted in groups. A group that may be feasible is halved.
    fn decide(&mut self, id: usize, candidates: Vec<&Candidate>) -> Result<(), String> {
        let (count, mut pending) = (candidates.len(), vec![candidates]);
        while let Some(mut group) = pending.pop() {
            group.retain(|candidate| !self.is_redundant(id, candidate));
            let any = self.any_of(id, &group);
            match (self.feasibility(id, any)?, &*group) {
                (Feasibility::Infeasible, _) => {}
                (Feasibility::Undecided, _) => self.undecided.extend(group.iter().map(|candidate| candidate.pair)),
                (Feasibility::Feasible(callers), [only]) => {
                    self.reported.insert(only.pair);
                    self.shown.push((only.start.event.site, only.end.event.site));
                    let trace = self.falcon.trace(&only.start, &only.end, only.guard, &callers);
                    self.found.push((only.pair.0, only.end.clone(), trace));
                }
                // The first is the likeliest, and a finding there makes most of the others redundant.
                (Feasibility::Feasible(_), _) => {
                    let rest = group.split_off(if group.len() == count { 1 } else { group.len() / 2 });
                    pending.extend([rest, group]);
                }
            }
        }
        Ok(())
    }

    /// That the source of one of the candidates runs, and so does the sink of one.
    fn any_of(&mut self, id: usize, group: &[&Candidate]) -> Guard {
        let formulas = &mut self.falcon.graphs[id].formulas;
        let (starts, ends): (BTreeSet<_>, BTreeSet<_>) = group.iter().map(|it| (it.start.guard, it.end.guard)).unzip();
        let [starts, ends] =
            [starts, ends].map(|all| all.into_iter().fold(Guard::FALSE, |any, it| formulas.or(any, it)));
        formulas.and(starts, ends)
    }

    /// Whether the pair is reported, or every way to its sink passes one that is reported for the same source.
    fn is_redundant(&self, id: usize, candidate: &Candidate) -> bool {
        let (source, sink) = (candidate.start.event, candidate.end.event);
        let hides = |&(site, earlier): &Pair| {
            let dag = &self.falcon.graphs[id].dag;
            let mut copies = self.copies.get(&earlier).into_iter().flat_map(FxHashMap::values);
            let is_between = |at: &&Moment| source.at.time < at.time && at.time <= sink.at.time;
            site == source.site
                && (earlier == sink.site || copies.any(|at| is_between(&at) && dag.dominates(at.block, sink.at.block)))
        };
        self.reported.contains(&candidate.pair) || self.shown.iter().any(hides)
    }

    /// Leaves out a finding whose sink always comes after another's, in some function on the way to it. The two may have
    /// been met by different calls, in any order.
    fn first_findings(self) -> Vec<Trace> {
        let graphs = &self.falcon.graphs;
        let comes_after = |end: &Path, other: &Path| {
            end.levels().filter(|level| (level.graph, level.event.origin) == (other.graph, other.event.origin)).any(
                |level| {
                    let (first, second) = (other.event.at, level.event.at);
                    first.time < second.time && graphs[level.graph].dag.dominates(first.block, second.block)
                },
            )
        };
        let mut sinks: FxHashMap<Site, Vec<Rc<Path>>> = FxHashMap::default();
        self.found.iter().for_each(|(source, end, _)| sinks.entry(*source).or_default().push(end.clone()));
        let is_first = |source: &Site, end: &Path| !sinks[source].iter().any(|other| comes_after(end, other.last()));
        self.found.into_iter().filter(|(source, end, _)| is_first(source, end)).map(|found| found.2).collect()
    }

    /// The statement that an event is known by. A free is known by the call that handed its pointer down to it, or else
    /// a program with one wrapper for `free` would have one site.
    fn site_of(&self, path: &Path) -> Site {
        let is_handed_down = |level: &Path| level.event.is_handed_down(&self.falcon.graphs[level.graph]);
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
            match self.verdict(id, guard, if callers.is_empty() { &EQUATIONS } else { &EQUATIONS_IN_CALLERS })? {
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

    fn verdict(&mut self, id: usize, guard: Guard, sizes: &[usize]) -> Result<Verdict, String> {
        for &most in if self.falcon.paths { sizes } else { &[] } {
            if self.steps + STEPS_PER_QUERY > self.most_steps {
                return Ok(Verdict::Unknown);
            }
            let (formula, is_whole) = smt::encode(&mut self.falcon.graphs, id, guard, most);
            let key = BuildHasherDefault::<DefaultHasher>::new().hash_one(&formula);
            self.steps += formula.len() as u64;
            if !self.verdicts.contains_key(&key) {
                let verdict = self.solver.check(&formula)?;
                self.queries += 1;
                self.steps += STEPS_PER_QUERY + STEPS_PER_BYTE * formula.len() as u64;
                self.steps += if verdict == Verdict::Unknown { STEPS_PER_FAILURE } else { 0 };
                self.verdicts.insert(key, verdict);
            }
            if is_whole || self.verdicts[&key] != Verdict::Satisfiable {
                return Ok(self.verdicts[&key]);
            }
        }
        Ok(Verdict::Satisfiable)
    }
}
