//! Andersen, TeaDSA and SUPA together: the intersection of their sets, with each one's call graph fed to the others.
//!
//! They fail in different places. TeaDSA separates the containers that share their code, SUPA the virtual tables that
//! constructors overwrite, and Andersen what unification merges. A callee that one of them rules out no longer mixes its
//! arguments in the others, so they run in *rounds* until the call graph stops shrinking.
//!
//! Invariant: each analysis gets a program that has every call edge of every run, so each answer is sound on its own.

mod feedback;
mod intersection;

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::{Program, Var};
use crate::query::{PointsTo, Solution};
use crate::sets::{SetId, Sets};
use crate::supa::{self, Supa};
use crate::teadsa::{self, Refinements, TeaDsa};
use crate::workers::Workers;
use feedback::Feedback;
use intersection::intersect;
use std::rc::Rc;

const MAX_ROUNDS: usize = 4;
/// So many steps take about a tenth of a second. Up to here any smaller call graph is worth another round.
const CHEAP_STEPS: u64 = 10_000_000;
/// Past that, a round must have removed one edge in this many.
const WORTHWHILE_SHRINKAGE: usize = 4;
/// In one round, SUPA may spend [`CHEAP_STEPS`] on calls, and this many more for each variable of the program.
const SUPA_STEPS_PER_VARIABLE: u64 = 200;

/// The settings of the analyses that [`Combined`] runs.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    /// For each run of each analysis.
    pub budget: Budget,
    /// Which of TeaDSA's refinements are on.
    pub teadsa: Refinements,
    /// Its `total` is not used.
    pub supa: supa::Settings,
}

/// The intersection of several analyses' answers.
pub struct Combined {
    solution: Solution,
    /// Its last result, which also knows the pointers that never meet in one invocation.
    teadsa: Option<TeaDsa>,
    work: Work,
}

#[derive(Default)]
struct Work {
    rounds: usize,
    supa_queries: usize,
    /// The edges of indirect calls that each analysis was the first to rule out.
    removed_by_teadsa: usize,
    removed_by_andersen: usize,
    removed_by_supa: usize,
}

impl Combined {
    /// `andersen` is the result for `program`. An analysis that spends its budget is left out from then on.
    pub fn solve(program: &Rc<Program>, andersen: &Rc<Andersen>, settings: Settings, workers: &Workers) -> Self {
        let feedback = Feedback::new(program, &andersen.solution);
        let mut rounds = Rounds {
            settings,
            known: andersen.solution.clone(),
            andersen: (program.clone(), andersen.clone()),
            edges_in_andersen: feedback.edges(),
            feedback,
            teadsa: None,
            work: Work::default(),
        };
        while rounds.work.rounds < MAX_ROUNDS && rounds.run(workers) {}
        Combined { solution: rounds.known, teadsa: rounds.teadsa, work: rounds.work }
    }
}

struct Rounds {
    settings: Settings,
    /// The intersection so far.
    known: Solution,
    feedback: Feedback,
    teadsa: Option<TeaDsa>,
    /// Andersen's latest result, with the program that it is for and the edges that were known then.
    andersen: (Rc<Program>, Rc<Andersen>),
    edges_in_andersen: usize,
    work: Work,
}

impl Rounds {
    /// Returns whether another round is worth its time.
    fn run(&mut self, workers: &Workers) -> bool {
        self.work.rounds += 1;
        let edges_before = self.feedback.edges();
        self.run_teadsa(workers);
        self.run_andersen();
        self.run_supa();
        let removed = edges_before.saturating_sub(self.feedback.edges());
        let is_worthwhile = self.known.steps < CHEAP_STEPS || removed * WORTHWHILE_SHRINKAGE >= edges_before;
        removed > 0 && is_worthwhile && self.known.degraded.is_none()
    }

    fn run_teadsa(&mut self, workers: &Workers) {
        self.teadsa = None;
        let program = self.feedback.program();
        let Settings { budget, teadsa: refinements, .. } = self.settings;
        match teadsa::solve(&program, &program.tables().access_types, refinements, budget, workers) {
            Ok(mut teadsa) => {
                self.known.steps += teadsa.steps();
                self.work.removed_by_teadsa += self.learn(&mut teadsa, self.feedback.vars());
                self.teadsa = Some(teadsa);
            }
            Err(cause) => self.note_fallback(cause),
        }
    }

    fn run_andersen(&mut self) {
        if self.feedback.edges() == self.edges_in_andersen {
            return;
        }
        let program = self.feedback.program();
        let mut andersen = Andersen::solve(&program, self.settings.budget);
        if let Some(cause) = andersen.solution.degraded {
            return self.note_fallback(cause);
        }
        self.known.steps += andersen.solution.steps;
        self.work.removed_by_andersen += self.learn(&mut andersen.solution, self.feedback.vars());
        self.andersen = (program, andersen.into());
        self.edges_in_andersen = self.feedback.edges();
    }

    /// Asks about the calls that have several callees. A small program leaves steps for its other pointers too.
    fn run_supa(&mut self) {
        let (program, andersen) = self.andersen.clone();
        let calls = self.feedback.undecided_pointers();
        let is_small = self.known.steps < CHEAP_STEPS;
        if andersen.solution.degraded.is_some() || (calls.is_empty() && !is_small) {
            return;
        }
        let allowance = CHEAP_STEPS + SUPA_STEPS_PER_VARIABLE * program.var_count() as u64;
        let total = Budget { steps: allowance.min(self.settings.budget.steps), ..self.settings.budget };
        let mut supa = Supa::new(program, andersen, supa::Settings { total, ..self.settings.supa });
        let steps_before = supa.steps();
        let mut asked = Vec::new();
        for pointer in calls {
            if supa.stopped().is_some() {
                break;
            }
            supa.query(pointer);
            asked.push(pointer);
        }
        let is_undecided =
            |&var: &Var| self.known.of(var).is_unknown() || self.known.sets.members(self.known.of(var)).len() > 1;
        for var in self.feedback.vars().filter(is_undecided) {
            if !is_small || supa.stopped().is_some() || supa.steps() - steps_before > CHEAP_STEPS / 4 {
                break;
            }
            supa.query(var);
            asked.push(var);
        }
        self.known.steps += supa.steps() - steps_before;
        self.work.supa_queries += asked.len();
        self.work.removed_by_supa += self.learn(&mut supa, asked);
    }

    /// Takes in what `analysis` says of `vars`. Returns how many edges that removes.
    fn learn(&mut self, analysis: &mut dyn PointsTo, vars: impl IntoIterator<Item = Var>) -> usize {
        let edges_before = self.feedback.edges();
        self.known = intersect(self.feedback.original(), &self.known, analysis, vars);
        self.feedback.update(&self.known);
        edges_before.saturating_sub(self.feedback.edges())
    }

    fn note_fallback(&mut self, cause: Exhausted) {
        self.known.degraded.get_or_insert(cause);
    }
}

impl PointsTo for Combined {
    fn points_to(&mut self, var: Var) -> SetId {
        self.solution.of(var)
    }

    fn sets(&mut self) -> &mut Sets {
        &mut self.solution.sets
    }

    fn degraded(&self) -> Option<Exhausted> {
        self.solution.degraded
    }

    fn may_meet(&mut self, a: Var, b: Var) -> bool {
        self.teadsa.as_mut().is_none_or(|teadsa| teadsa.may_meet(a, b))
    }

    fn statistics(&self) -> Vec<(&'static str, f64)> {
        let counts = [
            ("rounds", self.work.rounds),
            ("supa_queries", self.work.supa_queries),
            ("edges_removed_by_teadsa", self.work.removed_by_teadsa),
            ("edges_removed_by_andersen", self.work.removed_by_andersen),
            ("edges_removed_by_supa", self.work.removed_by_supa),
        ];
        counts.map(|(name, count)| (name, count as f64)).into()
    }
}
