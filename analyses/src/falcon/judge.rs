//! Decides the faults that walks have met: the solver must accept the path, and some caller must allow it.

use super::finding::{Bug, Finding, Key, Reason};
use super::search::{Case, Referee, Ruling, Rulings};
use super::survey::{Coverage, Survey};
use super::walk::{Code, Fault, Inlining, Plan, Route, walk};
use crate::budget::Budget;
use crate::conditions::smt::{Solver, Verdict};
use crate::ir::{FuncId, Site};
use crate::workers::Workers;
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

const STEPS_PER_ROUTE: u64 = 400_000;
/// The walks along routes get one step for each this many of the budget, in one checker.
const BUDGET_PER_STEP: u64 = 300;
/// The solver gets one query for each this many.
const BUDGET_PER_QUERY: u64 = 2_000_000;
/// A path must be feasible from this many callers up, and this many calls of each function are tried.
const MAX_CALLERS: usize = 2;
const MAX_CALLS: usize = 8;

#[derive(Clone)]
pub(crate) enum Judgement {
    Real(Finding),
    Refuted,
    Undecided(Site, Reason),
}

/// The callers of each function, as far as they matter to a judge.
pub(crate) struct Callers {
    pub is_entry: Vec<bool>,
    pub calls: SecondaryMap<FuncId, Vec<(FuncId, Site)>>,
}

pub(crate) struct Judge<'j> {
    code: &'j Code<'j>,
    survey: &'j Survey,
    callers: &'j Callers,
    workers: &'j Workers,
    solver: &'j mut dyn Solver,
    concerns: &'j dyn Fn(Bug) -> bool,
    verdicts: FxHashMap<String, Verdict>,
    steps_left: u64,
    queries_left: u64,
    pub queries: u64,
    /// In the order in which they were met.
    pub judgements: Vec<Judgement>,
    places: FxHashMap<Key, usize>,
}

impl<'j> Judge<'j> {
    pub fn new(
        (code, survey, callers): (&'j Code<'j>, &'j Survey, &'j Callers),
        concerns: &'j dyn Fn(Bug) -> bool,
        solver: &'j mut dyn Solver,
        budget: Budget,
        workers: &'j Workers,
    ) -> Self {
        Judge {
            code,
            survey,
            callers,
            workers,
            solver,
            concerns,
            verdicts: FxHashMap::default(),
            steps_left: budget.steps / BUDGET_PER_STEP,
            queries_left: budget.steps / BUDGET_PER_QUERY,
            queries: 0,
            judgements: Vec::new(),
            places: FxHashMap::default(),
        }
    }

    /// Judges each bug that the faults show, unless it is known to be real. A walk keeps the paths to one bug together.
    pub fn judge_all(&mut self, faults: &[Fault], progress: &mut dyn FnMut(usize, usize)) -> Result<(), String> {
        for (done, fault) in faults.iter().enumerate().filter(|(_, fault)| (self.concerns)(fault.finding.bug)) {
            let key = fault.finding.key();
            let place = *self.places.entry(key).or_insert(self.judgements.len());
            if place == self.judgements.len() {
                self.judgements.push(Judgement::Refuted);
            }
            if matches!(self.judgements[place], Judgement::Real(_)) {
                continue;
            }
            match self.judge(fault, 0)? {
                Judgement::Refuted => {}
                judgement => self.judgements[place] = judgement,
            }
            progress(done, faults.len());
        }
        Ok(())
    }

    /// `height` is how many callers lie between the fault's root and the function where it was first met.
    fn judge(&mut self, fault: &Fault, height: usize) -> Result<Judgement, String> {
        let undecided = |reason| Ok(Judgement::Undecided(fault.finding.site, reason));
        if let Some(reason) = fault.doubt {
            return undecided(reason);
        }
        for formula in &fault.formulas {
            match self.verdict(formula)? {
                Some(Verdict::Satisfiable) => {}
                Some(Verdict::Unsatisfiable) if fault.has_more => return undecided(Reason::Paths),
                Some(Verdict::Unsatisfiable) => return Ok(Judgement::Refuted),
                Some(Verdict::Unknown) => return undecided(Reason::Solver),
                None => return undecided(Reason::Steps),
            }
        }
        let is_settled = !fault.depends_on_callers || self.callers.is_entry[fault.root.index()];
        match (is_settled, height) {
            (false, ..MAX_CALLERS) => self.judge_in_callers(fault, height),
            (false, _) if fault.finding.bug.hangs_on_invariants() => undecided(Reason::Contexts),
            _ => Ok(Judgement::Real(fault.finding.clone())),
        }
    }

    fn judge_in_callers(&mut self, fault: &Fault, height: usize) -> Result<Judgement, String> {
        let calls = &self.callers.calls[fault.root];
        let mut is_open = calls.len() > MAX_CALLS;
        let mut doubt = None;
        for &call in calls.iter().take(MAX_CALLS) {
            let Some(plan) = self.plan(fault.route.called_from(call)) else {
                return Ok(Judgement::Undecided(fault.finding.site, Reason::Steps));
            };
            let outcome = walk(self.code, &plan);
            self.steps_left += STEPS_PER_ROUTE.saturating_sub(outcome.steps);
            is_open |= outcome.is_cut || outcome.is_thinned;
            for again in outcome.faults.iter().filter(|it| it.finding.key() == fault.finding.key()) {
                match self.judge(again, height + 1)? {
                    Judgement::Real(finding) => return Ok(Judgement::Real(finding)),
                    Judgement::Undecided(_, reason) => doubt = Some(reason),
                    Judgement::Refuted => {}
                }
            }
        }
        Ok(match (doubt, is_open) {
            (None, false) => Judgement::Refuted,
            // The function is at fault for some input, and nothing shows that its callers avoid that.
            _ if !fault.finding.bug.hangs_on_invariants() && doubt != Some(Reason::LibraryState) => {
                Judgement::Real(fault.finding.clone())
            }
            _ => Judgement::Undecided(fault.finding.site, doubt.unwrap_or(Reason::Contexts)),
        })
    }

    /// Takes a walk's steps from the budget, if they are left.
    fn plan(&mut self, route: Route) -> Option<Plan> {
        self.steps_left = self.steps_left.checked_sub(STEPS_PER_ROUTE)?;
        let root = route.root();
        let is_entry = self.callers.is_entry[root.index()];
        Some(Plan { route: Some(route), ..Plan::new(root, is_entry, Inlining::Small, STEPS_PER_ROUTE) })
    }

    /// `None` if the budget has no room for the query.
    fn verdict(&mut self, formula: &str) -> Result<Option<Verdict>, String> {
        if !self.verdicts.contains_key(formula) && self.queries_left > 0 {
            self.queries_left -= 1;
            self.queries += 1;
            self.verdicts.insert(formula.to_owned(), self.solver.check(formula)?);
        }
        Ok(self.verdicts.get(formula).copied())
    }
}

impl Solver for Judge<'_> {
    fn check(&mut self, commands: &str) -> Result<Verdict, String> {
        self.solver.check(commands)
    }
}

impl Referee for Judge<'_> {
    fn is_settled(&self, function: FuncId) -> bool {
        self.code.is_library(function) || self.survey.coverage[function] == Coverage::Whole
    }

    fn rule(&mut self, cases: Vec<Case>) -> Result<Vec<Rulings>, String> {
        let mut plans = Vec::new();
        for Case { free, calls_after, uses } in &cases {
            let plan = self.plan(Route(vec![free.clone(), Vec::new()]));
            plans.push(plan.map(|plan| Plan {
                is_about_free: true,
                calls_after: calls_after.clone(),
                uses: uses.clone(),
                ..plan
            }));
        }
        let code = self.code;
        let outcomes = self.workers.map(plans, |plan| plan.map(|plan| walk(code, &plan)));
        let mut rulings = Vec::new();
        for (case, outcome) in cases.iter().zip(outcomes) {
            let Some(mut outcome) = outcome else {
                rulings.push(Rulings { ruling: Ruling::Open, doubtful: Vec::new() });
                continue;
            };
            self.steps_left += STEPS_PER_ROUTE.saturating_sub(outcome.steps);
            outcome.faults.retain(|fault| (self.concerns)(fault.finding.bug) && fault.route.0[0] == case.free);
            self.judge_all(&outcome.faults, &mut |_, _| ())?;
            let judgement = |fault: &Fault| &self.judgements[self.places[&fault.finding.key()]];
            let ruling = if outcome.faults.iter().any(|fault| matches!(judgement(fault), Judgement::Real(_))) {
                Ruling::Shown
            } else if outcome.is_cut {
                Ruling::Open
            } else if outcome.is_thinned {
                Ruling::Dismissed
            } else {
                Ruling::Refuted
            };
            let doubtful = outcome.faults.iter().filter(|fault| matches!(judgement(fault), Judgement::Undecided(..)));
            rulings.push(Rulings { ruling, doubtful: doubtful.map(|fault| fault.finding.site).collect() });
        }
        Ok(rulings)
    }
}
