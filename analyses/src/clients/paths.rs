//! The checkers that report what happens on a feasible path. Each is a description: which bugs it is about, and what the
//! search of the graphs should look for beyond the reach of the walks.

use super::freed;
use crate::falcon::finding::{Bug, Finding, Reason};
use crate::falcon::judge::{Judge, Judgement};
use crate::falcon::search::{Decider, Searched};
use crate::falcon::survey::Coverage;
use crate::falcon::{Checker, Falcon, Solver};
use crate::ir::{FuncId, Site};
use crate::workers::Workers;

pub struct PathChecker {
    pub concerns: fn(Bug) -> bool,
    pub search: Option<&'static Checker>,
}

pub const USE_AFTER_FREE: PathChecker =
    PathChecker { concerns: |bug| matches!(bug, Bug::UseAfterFree(_)), search: Some(&freed::USE_AFTER_FREE) };

pub const DOUBLE_FREE: PathChecker =
    PathChecker { concerns: |bug| bug == Bug::DoubleFree, search: Some(&freed::DOUBLE_FREE) };

pub const NULL_DEREFERENCE: PathChecker = walked(|bug| matches!(bug, Bug::NullDereference(_) | Bug::TestedTooLate));

/// Also where the pointer is null only if an allocation fails.
pub const ANY_NULL_DEREFERENCE: PathChecker =
    walked(|bug| matches!(bug, Bug::NullDereference(_) | Bug::UncheckedAllocation(_)));

pub const LEAK: PathChecker = walked(|bug| bug == Bug::Leak);

pub const USE_AFTER_RETURN: PathChecker = walked(|bug| matches!(bug, Bug::UseAfterReturn(_) | Bug::ReturnsLocal));

pub const BAD_FREE: PathChecker = walked(Bug::is_bad_free);

pub const UNSET: PathChecker = walked(|bug| matches!(bug, Bug::Unset { .. }));

pub const OVERFLOW: PathChecker = walked(|bug| matches!(bug, Bug::Overflow { .. }));

const fn walked(concerns: fn(Bug) -> bool) -> PathChecker {
    PathChecker { concerns, search: None }
}

#[derive(Default)]
pub struct Verdicts {
    /// One for each bug.
    pub findings: Vec<Finding>,
    /// The possible bugs that were reported, refuted or left undecided.
    pub candidates: usize,
    pub undecided: Vec<(Site, Reason)>,
    /// The candidates for which each branch was tried, though not each path.
    pub dismissed: Vec<Site>,
    /// The user's functions that had more paths than the budget allowed to walk.
    pub cut_short: Vec<FuncId>,
    pub queries: u64,
}

impl PathChecker {
    /// The error is the solver's. `progress` is told the work done, and the work in all.
    pub fn run(
        &self,
        falcon: &mut Falcon,
        solver: &mut dyn Solver,
        workers: &Workers,
        progress: &mut dyn FnMut(usize, usize),
    ) -> Result<Verdicts, String> {
        let mut verdicts = Verdicts::default();
        if let (Some(checker), false) = (self.search, falcon.follows_paths()) {
            verdicts.add_search(falcon.search(checker, Decider::Formulas(solver), progress)?);
            return Ok(verdicts);
        }

        let sources = falcon.sources();
        let code = sources.code(falcon);
        let callers = falcon.callers_of_functions();
        let survey = falcon.survey(&code, &callers, workers);
        let mut judge = Judge::new((&code, &survey, &callers), &self.concerns, solver, falcon.budget(), workers);
        judge.judge_all(&survey.faults, progress)?;
        // What the walks find later on is counted among the search's candidates.
        let surveyed = judge.judgements.len();
        let search = self.search.map(|checker| falcon.search(checker, Decider::Referee(&mut judge), progress));

        verdicts.candidates = surveyed;
        verdicts.queries = judge.queries;
        for (place, judgement) in judge.judgements.into_iter().enumerate() {
            match judgement {
                Judgement::Real(finding) => verdicts.findings.push(finding),
                Judgement::Undecided(site, reason) if place < surveyed => verdicts.undecided.push((site, reason)),
                _ => {}
            }
        }
        verdicts.drop_repeats();
        if let Some(search) = search {
            verdicts.add_search(search?);
        }
        let is_cut = |&function: &FuncId| survey.coverage[function] == Coverage::Cut && !code.is_library(function);
        verdicts.cut_short = code.program.functions.keys().filter(is_cut).collect();
        Ok(verdicts)
    }
}

impl Verdicts {
    /// A returned local that is seen being used is reported there.
    fn drop_repeats(&mut self) {
        let is_use = |finding: &&Finding| matches!(finding.bug, Bug::UseAfterReturn(_));
        let used: Vec<_> = self.findings.iter().filter(is_use).map(|finding| finding.object).collect();
        self.findings.retain(|finding| finding.bug != Bug::ReturnsLocal || !used.contains(&finding.object));
    }

    /// A pair that a walk has met as well is counted once.
    fn add_search(&mut self, search: Searched) {
        let walked: Vec<_> = self.findings.iter().map(|finding| (finding.source, finding.site)).collect();
        let is_new = |source: Site| !walked.iter().any(|known| known.0 == source);
        self.candidates += search.candidates.iter().filter(|pair| !walked.contains(&(pair.source, pair.sink))).count();
        self.queries += search.queries;
        for (pair, trace) in search.traces.into_iter().filter(|(pair, _)| is_new(pair.source)) {
            self.undecided.retain(|&(site, _)| site != pair.sink);
            self.findings.push(freed::finding(pair, trace));
        }
        self.undecided.extend(search.undecided.into_iter().map(|(pair, reason)| (pair.sink, reason)));
        self.dismissed.extend(search.dismissed.iter().map(|pair| pair.sink));
        self.candidates = self.candidates.max(self.findings.len() + self.undecided.len() + self.dismissed.len());
    }
}
