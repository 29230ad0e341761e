//! Lets walks rule on candidates before their formulas are tried. A walk is cheaper than a query, and knows of aliases.
//!
//! One walk serves all the candidates that share a way to their free: it is steered there, and then into their uses.

use super::events::Path;
use super::{Candidate, Search};
use crate::conditions::smt::Solver;
use crate::ir::{FuncId, Site};
use rustc_hash::FxHashSet;

/// A pair of sites asks for at most this many walks.
const MAX_WALKS: u8 = 2;

/// Statements from one in the function where the walk starts down through the calls, each with its function.
type Chain = Vec<(FuncId, Site)>;

pub(crate) struct Case {
    pub free: Chain,
    /// The calls that lead to the uses, each with its callee.
    pub calls_after: FxHashSet<(Site, FuncId)>,
    /// The uses, or the calls that lead to them, in the function where the walk starts.
    pub uses: Vec<Site>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ruling {
    /// The referee has a finding for it.
    Shown,
    Refuted,
    /// Each branch on its route was taken, though not each path, and none led to the bug.
    Dismissed,
    Open,
}

pub(crate) struct Rulings {
    pub ruling: Ruling,
    /// The uses that are open all the same.
    pub doubtful: Vec<Site>,
}

/// The search puts its formulas to the same solver as its referee does.
pub(crate) trait Referee: Solver {
    /// Whether all is known about the sources and sinks that meet in this function.
    fn is_settled(&self, function: FuncId) -> bool;

    fn rule(&mut self, cases: Vec<Case>) -> Result<Vec<Rulings>, String>;
}

impl<'a> Search<'a> {
    /// Of the candidates that meet in one function, keeps those that the referee leaves open.
    pub(super) fn screen(&mut self, sources: &mut [Vec<Candidate<'a>>]) -> Result<(), String> {
        if self.oracle.referee().is_none() {
            return Ok(());
        }
        let cases = self.cases_of(sources);
        let frees: Vec<_> = cases.iter().map(|case| case.free.clone()).collect();
        let rulings = self.oracle.referee().map_or(Ok(Vec::new()), |referee| referee.rule(cases))?;
        for candidates in sources {
            candidates.retain(|candidate| {
                let (free, pair) = (self.chain(candidate.source), candidate.pair);
                // The walks that were made for a pair stand for its other ways.
                let ruling = frees.iter().position(|it| *it == free).map_or(Ruling::Dismissed, |place| {
                    let Rulings { ruling, doubtful } = &rulings[place];
                    if *ruling != Ruling::Shown && doubtful.contains(&pair.sink) { Ruling::Open } else { *ruling }
                });
                match ruling {
                    Ruling::Shown => _ = self.tally.shown_sources.insert(pair.source),
                    Ruling::Refuted => {}
                    Ruling::Dismissed if !candidate.is_direct => _ = self.tally.dismissed.insert(pair),
                    Ruling::Dismissed | Ruling::Open => return true,
                }
                false
            });
        }
        Ok(())
    }

    fn cases_of(&mut self, sources: &[Vec<Candidate<'a>>]) -> Vec<Case> {
        let mut cases = Vec::<Case>::new();
        for candidate in sources.iter().flatten().filter(|it| !self.tally.shown_sources.contains(&it.pair.source)) {
            let (free, sink) = (self.chain(candidate.source), self.chain(candidate.sink));
            let known = cases.iter().position(|case| case.free == free);
            let walks = self.walks.entry(candidate.pair).or_default();
            if known.is_none() && *walks >= MAX_WALKS {
                continue;
            }
            *walks = walks.saturating_add(1);
            let place = known.unwrap_or(cases.len());
            if known.is_none() {
                cases.push(Case { free, calls_after: FxHashSet::default(), uses: Vec::new() });
            }
            if !cases[place].uses.contains(&sink[0].1) {
                cases[place].uses.push(sink[0].1);
            }
            cases[place].calls_after.extend(sink.windows(2).map(|links| (links[0].1, links[1].0)));
        }
        cases
    }

    fn chain(&self, path: &Path) -> Chain {
        path.levels().map(|level| (self.falcon.graphs[level.graph].function, level.event.site)).collect()
    }

    /// Whether a formula alone is too little to report the candidate. The summaries of a library's containers are full of
    /// aliases that the graphs do not see.
    pub(super) fn needs_walk(&mut self, candidate: &Candidate) -> bool {
        let mut levels = candidate.source.levels().chain(candidate.sink.levels());
        self.oracle.referee().is_some() && levels.any(|level| self.is_in_library(level))
    }

    pub(super) fn is_in_library(&self, level: &Path) -> bool {
        self.falcon.program.tables().details.library_functions.contains(&self.falcon.graphs[level.graph].function)
    }
}
