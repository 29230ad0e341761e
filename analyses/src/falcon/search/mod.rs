//! Searches the graphs for a value that reaches a source and later a sink, on a feasible path (section 5).
//!
//! A source and a sink meet in the innermost function that sees both act on one origin. [`pairing`] makes such a pair a
//! *candidate* unless the cheap tests rule it out. [`decide`] then puts its condition to the solver, in that function
//! and in its callers, unless a [`referee`] has settled it. A client's [`Rules`] say what the sources and sinks are.
//!
//! Invariant: each candidate is reported, refuted or counted as undecided, as is a source that is given up.

mod decide;
mod events;
mod oracle;
mod pairing;
mod referee;
mod rules;
mod survival;
mod trace;

pub(crate) use events::Path;
pub(crate) use oracle::Decider;
pub(crate) use referee::{Case, Referee, Ruling, Rulings};
pub(crate) use rules::Rules;
pub use trace::{Step, Trace};

use super::Falcon;
use super::finding::Reason;
use super::graph::{Action, Graph, GraphId, Moment};
use crate::conditions::guards::Guard;
use crate::conditions::terms::{Term, Time};
use crate::ir::Site;
use bumpalo::Bump;
use cranelift_entity::{EntityRef, SecondaryMap};
use events::{Event, Events};
use oracle::Oracle;
use rustc_hash::{FxHashMap, FxHashSet};

/// How often in one pass over the graphs their caches are dropped and their memory is measured.
const MEMORY_CHECKS: usize = 32;

/// A kind of bug: one of `sinks` is done to a heap block after one of `sources` was.
pub struct Checker {
    /// What comes first.
    pub sources: &'static [Action],
    /// What is then a bug.
    pub sinks: &'static [Action],
}

/// What a search found.
pub struct Report {
    /// One for each pair of sites.
    pub traces: Vec<Trace>,
    /// The pairs of sites that got past the semi-decision procedures.
    pub candidates: usize,
    /// Those of them that were neither reported nor refuted, because the solver gave up, the budget ran out, or
    /// what would settle them is out of view.
    pub undecided: usize,
    /// How often the solver was asked.
    pub queries: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Pair {
    pub source: Site,
    pub sink: Site,
}

pub(crate) struct Searched {
    /// Those that the referee has no finding for.
    pub traces: Vec<(Pair, Trace)>,
    pub candidates: FxHashSet<Pair>,
    /// Sorted.
    pub undecided: Vec<(Pair, Reason)>,
    /// Sorted. See [`Ruling::Dismissed`].
    pub dismissed: Vec<Pair>,
    pub queries: u64,
}

/// One way from a source to a sink.
struct Candidate<'a> {
    pair: Pair,
    guard: Guard,
    /// The source is near, and the sink has the same pointer whichever way control goes.
    is_direct: bool,
    source: &'a Path<'a>,
    sink: &'a Path<'a>,
}

struct Finding<'a> {
    pair: Pair,
    sink: &'a Path<'a>,
    trace: Trace,
}

/// What has become of the candidates so far.
#[derive(Default)]
struct Tally<'a> {
    candidates: FxHashSet<Pair>,
    reported: FxHashSet<Pair>,
    /// Each with the first reason for that.
    undecided: FxHashMap<Pair, Reason>,
    dismissed: FxHashSet<Pair>,
    /// The sources that the referee has a finding for.
    shown_sources: FxHashSet<Site>,
    findings: Vec<Finding<'a>>,
    /// The sites of each finding in the function where they meet.
    meetings: Vec<Pair>,
}

struct Search<'a> {
    falcon: &'a mut Falcon,
    rules: &'a dyn Rules,
    /// Holds every [`Path`] of the run.
    arena: &'a Bump,
    oracle: Oracle<'a>,
    sources: Events<'a>,
    sinks: Events<'a>,
    /// Where each sink's site is unrolled to.
    copies: FxHashMap<Site, FxHashMap<Time, Moment>>,
    /// The candidates of each source that are not direct. They get what the direct ones leave of the budget.
    postponed: Vec<(GraphId, Vec<Candidate<'a>>)>,
    /// How often each deep source has been paired with a sink.
    pairings: FxHashMap<Site, u64>,
    /// Searching makes terms and guards. Once they fill the memory budget, all further sources are given up.
    is_full: bool,
    /// How many walks each pair has had.
    walks: FxHashMap<Pair, u8>,
    tally: Tally<'a>,
}

impl Falcon {
    pub(crate) fn search(
        &mut self,
        rules: &dyn Rules,
        mut decider: Decider,
        progress: &mut dyn FnMut(usize, usize),
    ) -> Result<Searched, String> {
        let arena = &Bump::new();
        let mut search = Search {
            oracle: Oracle::new(decider.reborrow(), self.budget),
            falcon: self,
            rules,
            arena,
            sources: Events::sources(rules, arena),
            sinks: Events::sinks(rules, arena),
            copies: FxHashMap::default(),
            postponed: Vec::new(),
            pairings: FxHashMap::default(),
            is_full: false,
            walks: FxHashMap::default(),
            tally: Tally::default(),
        };
        search.run(progress)?;
        let Tally { undecided, reported, shown_sources, dismissed, .. } = &search.tally;
        let is_open = |pair: &Pair| !reported.contains(pair) && !shown_sources.contains(&pair.source);
        let mut dismissed: Vec<_> =
            dismissed.iter().copied().filter(|it| is_open(it) && !undecided.contains_key(it)).collect();
        dismissed.sort_unstable();
        let mut undecided: Vec<_> =
            undecided.iter().map(|(&pair, &why)| (pair, why)).filter(|it| is_open(&it.0)).collect();
        undecided.sort_unstable();
        Ok(Searched {
            candidates: std::mem::take(&mut search.tally.candidates),
            undecided,
            dismissed,
            queries: search.oracle.queries,
            traces: search.first_findings(),
        })
    }
}

impl Search<'_> {
    fn run(&mut self, progress: &mut dyn FnMut(usize, usize)) -> Result<(), String> {
        let count = self.falcon.graphs.len();
        let mut sources = SecondaryMap::new();
        for id in self.falcon.graphs.keys() {
            sources[id] = self.sources_in(id);
        }
        let is_searched = self.graphs_after(&sources);
        for id in self.falcon.graphs.keys() {
            let sources = std::mem::take(&mut sources[id]);
            if !self.has_room(id) {
                sources.iter().for_each(|source| self.give_up(source.nearest, Reason::Memory));
                continue;
            }
            if !is_searched[id] {
                continue;
            }
            let sinks = self.sinks.find(&mut self.falcon.graphs, id);
            if sources.is_empty() || !self.is_meeting_place(id) {
                continue;
            }
            let mut by_origin: FxHashMap<Term, Vec<Event>> = FxHashMap::default();
            for sink in sinks {
                by_origin.entry(sink.origin).or_default().push(sink);
            }
            let sinks_of = |source: Event| by_origin.get(&source.origin).map_or(&[][..], Vec::as_slice);
            let mut by_source: Vec<_> = sources.into_iter().map(|it| self.pair(id, it, sinks_of(it))).collect();
            self.screen(&mut by_source)?;
            for candidates in by_source {
                self.decide_direct(id, candidates)?;
            }
            self.falcon.graphs[id].trim();
            progress(id.index(), 2 * count);
        }
        for (id, candidates) in std::mem::take(&mut self.postponed) {
            self.decide_indirect(id, &candidates)?;
            progress(count + id.index(), 2 * count);
        }
        Ok(())
    }

    /// The graphs that hold a source or run after one. No other has a sink that matters.
    fn graphs_after(&mut self, sources: &SecondaryMap<GraphId, Vec<Event>>) -> SecondaryMap<GraphId, bool> {
        let mut is_meeting_place = SecondaryMap::new();
        for id in self.falcon.graphs.keys() {
            is_meeting_place[id] = self.is_meeting_place(id);
        }
        let mut is_searched = SecondaryMap::new();
        for (id, graph) in self.falcon.graphs.iter().rev() {
            let since = match sources[id].first() {
                _ if is_searched[id] => 0,
                Some(first) if is_meeting_place[id] => first.at.time,
                _ => continue,
            };
            is_searched[id] = true;
            for call in graph.calls.values().filter(|call| since < call.at.time) {
                is_searched[call.callee] = true;
            }
        }
        is_searched
    }

    /// Whether sources and sinks are paired in this graph.
    fn is_meeting_place(&mut self, id: GraphId) -> bool {
        let function = self.falcon.graphs[id].function;
        self.falcon.is_final(id) && !self.oracle.referee().is_some_and(|referee| referee.is_settled(function))
    }

    fn sources_in(&mut self, id: GraphId) -> Vec<Event> {
        if self.has_room(id) {
            return self.sources.find(&mut self.falcon.graphs, id);
        }
        for site in self.sources.own_sites(&self.falcon.graphs[id]) {
            self.give_up(site, Reason::Memory);
        }
        Vec::new()
    }

    /// To be asked for each graph in turn.
    fn has_room(&mut self, id: GraphId) -> bool {
        let Falcon { graphs, budget, .. } = self.falcon;
        if !self.is_full && id.index().is_multiple_of(graphs.len().div_ceil(MEMORY_CHECKS)) {
            graphs.values_mut().for_each(Graph::trim);
            self.is_full = budget.check(0, graphs.values().map(Graph::bytes).sum()).is_err();
        }
        !self.is_full
    }

    /// Counts all that a source might still meet as one undecided candidate.
    fn give_up(&mut self, source: Site, reason: Reason) {
        let pair = Pair { source, sink: source };
        self.tally.candidates.insert(pair);
        self.tally.undecided.entry(pair).or_insert(reason);
    }

    /// Leaves out a finding whose sink always comes after another's, in some function on the way to it. The two may have
    /// been met by different calls, in any order.
    fn first_findings(self) -> Vec<(Pair, Trace)> {
        let graphs = &self.falcon.graphs;
        let comes_after = |sink: &Path, other: &Path| {
            sink.levels().any(|level| {
                let (first, second) = (other.event.at, level.event.at);
                level.graph == other.graph
                    && level.event.origin == other.event.origin
                    && first.time < second.time
                    && graphs[level.graph].dag.dominates(first.block, second.block)
            })
        };
        let mut sinks: FxHashMap<Site, Vec<&Path>> = FxHashMap::default();
        for finding in &self.tally.findings {
            sinks.entry(finding.pair.source).or_default().push(finding.sink);
        }
        let is_first = |it: &Finding| !sinks[&it.pair.source].iter().any(|other| comes_after(it.sink, other.last()));
        self.tally.findings.into_iter().filter(is_first).map(|finding| (finding.pair, finding.trace)).collect()
    }
}
