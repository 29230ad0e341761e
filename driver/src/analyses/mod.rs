//! The analyses by name, and how one is run on a module.

pub mod andersen;
pub mod combined;
pub mod falcon;
mod lfcpa;
mod selfs;
mod sfs;
mod spec;
pub mod supa;
mod teadsa;

use crate::context::{Context, Purpose};
use crate::solved::{Answers, Solved};
use pta_analyses::andersen::Andersen;
use pta_bridge::lower::Sound;
use spec::{AnalysisSpec, Solve};
use std::ops::Deref;
use std::rc::Rc;

/// A row here gives an analysis `require<A>` and the C API. A points-to analysis also gets every report.
const ANALYSES: &[AnalysisSpec] = &[
    andersen::ANALYSIS,
    teadsa::ANALYSIS,
    sfs::ANALYSIS,
    selfs::ANALYSIS,
    supa::ANALYSIS,
    lfcpa::ANALYSIS,
    combined::ANALYSIS,
    falcon::ANALYSIS,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Analysis(usize);

impl Analysis {
    pub const ANDERSEN: Analysis = Analysis(0);

    pub fn all() -> impl Iterator<Item = Analysis> {
        (0..ANALYSES.len()).map(Analysis)
    }

    pub fn points_to_analyses() -> impl Iterator<Item = Analysis> {
        Self::all().filter(|analysis| analysis.has_points_to_sets())
    }

    pub fn providers() -> impl Iterator<Item = Analysis> {
        Self::all().filter(|analysis| analysis.spec().is_provider)
    }

    pub fn named(name: &str) -> Option<Analysis> {
        Self::all().find(|analysis| analysis.name() == name)
    }

    pub fn points_to_named(name: &str) -> Result<Analysis, String> {
        Self::points_to_analyses().find(|analysis| analysis.name() == name).ok_or_else(|| {
            format!("unknown analysis '{name}'; choose from {}", Self::choices(Self::points_to_analyses()))
        })
    }

    /// The analysis behind a name such as `sfs-aa`.
    pub fn provider_named(name: &str) -> Option<Analysis> {
        Self::providers().find(|analysis| Some(analysis.name()) == name.strip_suffix("-aa"))
    }

    /// Those of `NAME[+NAME]`, or `none`.
    pub fn providers_named(names: &str) -> Result<Vec<Analysis>, String> {
        if names == "none" {
            return Ok(Vec::new());
        }
        let provider = |name| {
            Analysis::providers().find(|provider| provider.name() == name).ok_or_else(|| {
                let choices = Analysis::choices(Analysis::providers());
                format!("unknown alias analysis '{name}'; choose from {choices}, or none")
            })
        };
        names.split('+').map(provider).collect()
    }

    /// The names, for a message.
    pub fn choices(among: impl Iterator<Item = Analysis>) -> String {
        among.map(Analysis::name).collect::<Vec<_>>().join(", ")
    }

    pub fn name(self) -> &'static str {
        self.spec().name
    }

    pub fn has_points_to_sets(self) -> bool {
        !matches!(self.spec().solve, Solve::Dependences(_))
    }

    fn spec(self) -> &'static AnalysisSpec {
        &ANALYSES[self.0]
    }

    /// Runs a points-to analysis. `andersen` keeps the pre-analysis, if this one needs it, for the next of the program.
    pub fn run(self, context: Context, lowered: &Sound, andersen: &mut Option<Rc<Andersen>>) -> Box<dyn Answers> {
        let (result, was_warned) = match self.spec().solve {
            Solve::Alone(solve) if lowered.program.has_narrowed_variables() => {
                (solve(context, lowered, andersen::bound(context, &lowered.program, andersen)), false)
            }
            Solve::Alone(solve) => (solve(context, lowered, None), false),
            Solve::Refining(refine) => {
                let andersen = andersen.get_or_insert_with(|| andersen::pre_analyse(context, &lowered.program));
                (refine(context, lowered, andersen), andersen.solution.degraded.is_some())
            }
            Solve::Dependences(_) => panic!("{} is no points-to analysis", self.name()),
        };
        if !was_warned {
            self.spec().warn_if_degraded(context, result.degraded());
        }
        result
    }

    /// A fresh result of a points-to analysis.
    pub fn solved_afresh(self, context: Context<'_>, purpose: Purpose) -> Loan<'_> {
        Loan::new(context, self.solve(context, purpose).into())
    }

    /// The cached result of a points-to analysis, or else a fresh one.
    pub fn solved(self, context: Context<'_>) -> Loan<'_> {
        let cached = context.cache.get(self.name(), context.module);
        match cached.filter(|cached: &Rc<Solved>| cached.lowered.program.assumptions() == context.assumptions()) {
            Some(cached) => Loan::new(context, cached),
            None => self.solved_afresh(context, Purpose::Report),
        }
    }

    /// Puts a result in the context's cache, unless there is one.
    ///
    /// # Safety
    /// As for [`crate::cache::Cache::insert`].
    pub unsafe fn require(self, context: Context) {
        let Context { cache, module, .. } = context;
        if cache.contains(self.name(), module) {
            return;
        }
        // SAFETY: the caller's promise.
        unsafe {
            match self.spec().solve {
                Solve::Dependences(solve) => cache.insert(self.name(), module, solve(context)),
                _ => cache.insert(self.name(), module, self.solve(context, Purpose::Report)),
            }
        }
    }

    fn solve(self, context: Context<'_>, purpose: Purpose) -> Solved<'_> {
        Solved::new(|| context.lower(purpose), |lowered| self.run(context, lowered, &mut None))
    }
}

/// A result that a report is using. SUPA spends its budget as it is asked, so a warning may be due at the end.
pub struct Loan<'a> {
    context: Context<'a>,
    solved: Rc<Solved<'a>>,
    had_stopped: bool,
}

impl<'a> Loan<'a> {
    fn new(context: Context<'a>, solved: Rc<Solved<'a>>) -> Self {
        let had_stopped = supa::stopped(&*solved.result()).is_some();
        Loan { context, solved, had_stopped }
    }
}

impl<'a> Deref for Loan<'a> {
    type Target = Solved<'a>;

    fn deref(&self) -> &Solved<'a> {
        &self.solved
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        if !self.had_stopped {
            supa::ANALYSIS.warn_if_degraded(self.context, supa::stopped(&*self.result()));
        }
    }
}
