//! The analyses by name, and how one is run on a module.

use crate::ffi;
use crate::options::{Injected, Options};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Exhausted;
use pta_analyses::ir::Program;
use pta_analyses::query::PointsTo;
use pta_analyses::sfs;
use pta_bridge::llvm::{Module, RawModule};
use pta_bridge::lower::{Lowered, Settings};
use std::cell::RefCell;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Analysis {
    Andersen,
    Sfs,
}

impl Analysis {
    const ALL: [Analysis; 2] = [Analysis::Andersen, Analysis::Sfs];

    pub fn name(self) -> &'static str {
        match self {
            Analysis::Andersen => "andersen",
            Analysis::Sfs => "sfs",
        }
    }

    pub fn named(name: &str) -> Option<Analysis> {
        Self::ALL.into_iter().find(|analysis| analysis.name() == name)
    }

    /// The analysis behind a name such as `sfs-aa`.
    pub fn provider_named(name: &str) -> Option<Analysis> {
        Self::named(name.strip_suffix("-aa")?)
    }

    pub fn choices() -> String {
        Self::ALL.map(Analysis::name).join(", ")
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
    /// More code will be linked to the module before it is a program.
    pub is_partial: bool,
}

impl<'a> Context<'a> {
    /// `markers` turns calls of `MAYALIAS` and its kin into claims.
    pub fn lower(self, markers: bool) -> Lowered<'a> {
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
        Lowered::new(module, Settings { models: self.options.models(), whole_program, markers })
    }

    /// The analysis that all others start from.
    pub fn pre_analyse(self, program: &Program) -> Andersen {
        let andersen = Andersen::solve(program, self.options.budget);
        self.report_fallback(Analysis::Andersen, andersen.solution.degraded, "any pointer may alias any other");
        andersen
    }

    pub fn refine(self, analysis: Analysis, program: &Program, andersen: &Andersen) -> Box<dyn PointsTo> {
        let result: Box<dyn PointsTo> = match analysis {
            Analysis::Andersen => Box::new(andersen.solution.clone()),
            Analysis::Sfs => Box::new(sfs::solve(program, andersen, self.options.budget)),
        };
        if andersen.solution.degraded.is_none() {
            self.report_fallback(analysis, result.degraded(), "the answers are andersen's");
        }
        result
    }

    pub fn solve(self, analysis: Analysis, program: &Program) -> Box<dyn PointsTo> {
        self.refine(analysis, program, &self.pre_analyse(program))
    }

    fn report_fallback(self, analysis: Analysis, cause: Option<Exhausted>, outcome: &str) {
        let Some(cause) = cause else { return };
        let option = match cause {
            Exhausted::Steps => "-pta-budget",
            Exhausted::Memory => "-pta-memory",
        };
        let message = format!("{} spent {cause} and fell back: {outcome}; raise {option}", analysis.name());
        self.warnings.give(self.module, message);
    }
}
