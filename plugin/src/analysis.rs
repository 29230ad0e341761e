//! The analyses by name, and how one is run on a module.

use crate::cache::Cache;
use crate::ffi;
use crate::options::{Injected, Options};
use crate::passes::{supa, teadsa};
use crate::provider::Facts;
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Exhausted;
use pta_analyses::ir::Program;
use pta_analyses::query::PointsTo;
use pta_analyses::sfs;
use pta_bridge::llvm::{Module, RawModule};
use pta_bridge::lower::{Build, Lowered, Settings};
use std::any::Any;
use std::cell::{RefCell, RefMut};
use std::ops::Deref;
use std::rc::Rc;
use std::time::Instant;

/// A points-to analysis.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Analysis(usize);

/// How an analysis is named and run.
pub struct AnalysisSpec {
    pub name: &'static str,
    /// Whether it is also an alias analysis.
    pub is_provider: bool,
    pub solve: Solve,
    /// What the warning says has become of the answers if they are degraded. Empty if `solve` gives its own.
    pub fallback: &'static str,
}

#[derive(Clone, Copy)]
pub enum Solve {
    Alone(fn(Context, &Lowered) -> Box<dyn Answers>),
    /// From Andersen's result, which may be degraded.
    Refining(fn(Context, &Lowered, &Rc<Andersen>) -> Box<dyn Answers>),
}

const ANALYSES: &[AnalysisSpec] = &[
    AnalysisSpec {
        name: "andersen",
        is_provider: true,
        solve: Solve::Refining(|_, _, andersen| Box::new(andersen.solution.clone())),
        fallback: "any pointer may alias any other",
    },
    teadsa::ANALYSIS,
    AnalysisSpec {
        name: "sfs",
        is_provider: true,
        solve: Solve::Refining(|context, lowered, andersen| {
            Box::new(sfs::solve_on(&lowered.program, andersen, context.options.budget, &context.options.workers()))
        }),
        fallback: "the answers are andersen's",
    },
    AnalysisSpec {
        name: "selfs",
        is_provider: true,
        solve: Solve::Refining(crate::passes::selfs::refine),
        fallback: "the answers are andersen's",
    },
    supa::ANALYSIS,
    crate::passes::lfcpa::ANALYSIS,
];

impl Analysis {
    pub const ANDERSEN: Analysis = Analysis(0);

    pub fn all() -> impl Iterator<Item = Analysis> {
        (0..ANALYSES.len()).map(Analysis)
    }

    pub fn providers() -> impl Iterator<Item = Analysis> {
        Self::all().filter(|analysis| ANALYSES[analysis.0].is_provider)
    }

    pub fn name(self) -> &'static str {
        ANALYSES[self.0].name
    }

    pub fn named(name: &str) -> Option<Analysis> {
        Self::all().find(|analysis| analysis.name() == name)
    }

    /// The analysis behind a name such as `sfs-aa`.
    pub fn provider_named(name: &str) -> Option<Analysis> {
        Self::providers().find(|analysis| Some(analysis.name()) == name.strip_suffix("-aa"))
    }

    pub fn choices(among: impl Iterator<Item = Analysis>) -> String {
        among.map(Analysis::name).collect::<Vec<_>>().join(", ")
    }
}

/// A result, which a pass that knows its analysis can turn back into that analysis's own type.
pub trait Answers: PointsTo + Any {}

impl<T: PointsTo + Any> Answers for T {}

/// A module, and one analysis of it.
pub struct Solved<'m, T: ?Sized = dyn Answers> {
    pub lowered: Lowered<'m>,
    pub lowering_seconds: f64,
    /// Lowering included.
    pub seconds: f64,
    result: RefCell<Box<T>>,
}

impl<'m, T: ?Sized> Solved<'m, T> {
    pub fn new(lower: impl FnOnce() -> Lowered<'m>, solve: impl FnOnce(&Lowered) -> Box<T>) -> Self {
        let start = Instant::now();
        let lowered = lower();
        let lowering_seconds = start.elapsed().as_secs_f64();
        let result = solve(&lowered).into();
        Solved { lowered, lowering_seconds, seconds: start.elapsed().as_secs_f64(), result }
    }

    pub fn result(&self) -> RefMut<'_, T> {
        RefMut::map(self.result.borrow_mut(), |result| &mut **result)
    }
}

/// A result that a report is using. SUPA spends its budget as it is asked, so a warning may be due at the end.
pub struct Loan<'a> {
    context: Context<'a>,
    analysis: Analysis,
    solved: Rc<Solved<'a>>,
    had_stopped: bool,
}

impl<'a> Deref for Loan<'a> {
    type Target = Solved<'a>;

    fn deref(&self) -> &Solved<'a> {
        &self.solved
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.context.report_fallback(self.analysis, supa::stopped(&*self.result()).filter(|_| !self.had_stopped));
    }
}

/// Gives each warning once, however many times a pipeline analyses its module.
#[derive(Default)]
pub struct Warnings(RefCell<Vec<String>>);

impl Warnings {
    pub fn give(&self, module: &RawModule, message: String) {
        if !self.0.borrow().contains(&message) {
            ffi::warn(module, &message);
            self.0.borrow_mut().push(message);
        }
    }
}

/// What is needed to analyse one module.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub module: &'a RawModule,
    pub options: &'a Options,
    pub warnings: &'a Warnings,
    pub cache: &'a Cache,
    /// For a report pass, the facts that the providers hold at this point of the pipeline.
    pub held: Option<&'a RefCell<Facts>>,
    /// More code will be linked to the module before it is a program.
    pub is_partial: bool,
    /// A standard pipeline is optimising what may be one file of many.
    pub is_one_unit: bool,
    /// A standard pipeline has been at work on the module.
    pub is_optimised: bool,
    /// The module defined an allocator when the pipeline began.
    pub had_allocator: bool,
}

impl<'a> Context<'a> {
    /// `markers` turns calls of `MAYALIAS` and its kin into claims.
    pub fn lower(self, markers: bool) -> Lowered<'a> {
        self.lower_with(markers, false)
    }

    pub fn lower_for_optimiser(self) -> Lowered<'a> {
        self.lower_with(false, true)
    }

    fn lower_with(self, markers: bool, is_optimising: bool) -> Lowered<'a> {
        assert!(self.options.injected != Some(Injected::Fault), "a test asked for this fault");
        let module = Module::from(self.module);
        let mut whole_program = self.options.whole_program && !self.is_partial;
        let is_main =
            |it: pta_bridge::llvm::Value| it.name() == "main" && !it.is_declaration() && !it.has_local_linkage();
        if whole_program && !module.functions().any(is_main) {
            self.warnings
                .give(self.module, "-pta-whole-program is ignored, because the module does not define main".into());
            whole_program = false;
        }
        let settings = Settings { models: self.options.models(), whole_program, markers };
        Lowered::in_build(module, settings, Build { had_allocator: self.had_allocator, is_optimising })
    }

    /// The analysis that those of [`Solve::Refining`] start from.
    pub fn pre_analyse(self, program: &Program) -> Rc<Andersen> {
        let andersen = Andersen::solve(program, self.options.budget);
        self.report_fallback(Analysis::ANDERSEN, andersen.solution.degraded);
        andersen.into()
    }

    /// `andersen` keeps the pre-analysis for the next analysis of the same module, if this one needs it.
    pub fn run(self, analysis: Analysis, lowered: &Lowered, andersen: &mut Option<Rc<Andersen>>) -> Box<dyn Answers> {
        let (result, was_warned) = match ANALYSES[analysis.0].solve {
            Solve::Alone(solve) => (solve(self, lowered), false),
            Solve::Refining(refine) => {
                let andersen = andersen.get_or_insert_with(|| self.pre_analyse(&lowered.program));
                (refine(self, lowered, andersen), andersen.solution.degraded.is_some())
            }
        };
        self.report_fallback(analysis, result.degraded().filter(|_| !was_warned));
        result
    }

    /// Analyses the module afresh. `markers` is as for [`Context::lower`].
    pub fn solve(self, analysis: Analysis, markers: bool) -> Solved<'a> {
        Solved::new(|| self.lower(markers), |lowered| self.run(analysis, lowered, &mut None))
    }

    /// What `require<...>` left in the cache, or else a fresh result.
    pub fn solved(self, analysis: Analysis) -> Loan<'a> {
        let cached = self.cache.get(analysis.name(), self.module);
        self.lend(analysis, cached.unwrap_or_else(|| self.solve(analysis, false).into()))
    }

    pub fn lend(self, analysis: Analysis, solved: Rc<Solved<'a>>) -> Loan<'a> {
        let had_stopped = supa::stopped(&*solved.result()).is_some();
        Loan { context: self, analysis, solved, had_stopped }
    }

    fn report_fallback(self, analysis: Analysis, cause: Option<Exhausted>) {
        let AnalysisSpec { name, fallback, .. } = ANALYSES[analysis.0];
        if let Some(cause) = cause.filter(|_| !fallback.is_empty()) {
            self.warn_of_fallback(name, cause, fallback);
        }
    }

    pub fn warn_of_fallback(self, name: &str, cause: Exhausted, outcome: &str) {
        let option = match cause {
            Exhausted::Steps => "-pta-budget",
            Exhausted::Memory => "-pta-memory",
        };
        self.warnings.give(self.module, format!("{name} spent {cause} and fell back: {outcome}; raise {option}"));
    }
}
