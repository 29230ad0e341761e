//! What is needed to analyse one module, and the first step of every analysis: lowering.

use crate::cache::Cache;
use crate::diagnostics::Diagnostics;
use crate::options::Options;
use pta_analyses::budget::Exhausted;
use pta_analyses::ir::Assumptions;
use pta_analyses::workers::Workers;
use pta_bridge::llvm::{Module, RawModule, Value};
use pta_bridge::lower::{Build, Lowered, Premises, Settings, Sound, Unsound};

/// Unless the user asks for more.
const MAX_THREADS: usize = 8;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub module: &'a RawModule,
    pub options: &'a Options,
    pub diagnostics: &'a dyn Diagnostics,
    pub cache: &'a Cache,
    /// Those that hold unless the options name others.
    pub default_assumptions: Assumptions,
    /// Those that hold whatever the options say, for a task that compares results.
    pub forced_assumptions: Option<Assumptions>,
    /// A long task may draw a bar on a terminal.
    pub shows_progress: bool,
    /// The host keeps every core busy itself, as ThinLTO does.
    pub is_host_parallel: bool,
    /// More code will be linked to the module before it is a program.
    pub is_partial: bool,
    /// The module may be one of many that get the same options.
    pub is_one_unit: bool,
    /// A standard pipeline has been at work on the module.
    pub is_optimised: bool,
    /// The module defined an allocator when the pipeline began.
    pub had_allocator: bool,
}

/// Who reads the answers about a lowered module.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Report,
    /// As for a report, but calls of `MAYALIAS` and its kin become claims.
    Claims,
    Optimiser,
}

impl<'a> Context<'a> {
    /// For a module that no optimiser is working on.
    pub fn new(
        module: &'a RawModule,
        options: &'a Options,
        diagnostics: &'a dyn Diagnostics,
        cache: &'a Cache,
    ) -> Self {
        Context {
            module,
            options,
            diagnostics,
            cache,
            default_assumptions: Assumptions::NONE,
            forced_assumptions: None,
            shows_progress: true,
            is_host_parallel: false,
            is_partial: false,
            is_one_unit: false,
            is_optimised: false,
            had_allocator: false,
        }
    }

    pub fn assumptions(self) -> Assumptions {
        self.forced_assumptions.or(self.options.assumptions).unwrap_or(self.default_assumptions)
    }

    pub fn lower(self, purpose: Purpose) -> Sound<'a> {
        assert!(!self.options.injects_fault, "a test asked for this fault");
        let module = Module::from(self.module);
        let mut whole_program = self.options.whole_program && !self.is_partial;
        if whole_program && !defines_main(module) {
            self.warn("-pta-whole-program is ignored, because the module does not define main");
            whole_program = false;
        }
        let settings = Settings { models: self.options.models(), whole_program, markers: purpose == Purpose::Claims };
        let build = Build { had_allocator: self.had_allocator, is_optimising: purpose == Purpose::Optimiser };
        let mut premises = Premises::from(settings);
        premises.assumptions = self.assumptions();
        premises.clone_limit = self.options.clone_limit.unwrap_or(premises.clone_limit);
        premises.build = build;
        let sound = Sound::lower(module, premises);
        self.give_warnings(&sound);
        sound
    }

    /// This lowering promises nothing in any case, so the standard assumptions are its default for every reader.
    pub fn lower_unsound(self) -> Unsound<'a> {
        let whole_program = self.options.whole_program && !self.is_partial;
        let settings = Settings { models: self.options.models(), whole_program, markers: false };
        let mut premises = Premises::from(settings);
        premises.assumptions = self.options.assumptions.unwrap_or(Assumptions::STANDARD);
        let unsound = Unsound::lower(self.module.into(), premises);
        self.give_warnings(&unsound);
        unsound
    }

    fn give_warnings(self, lowered: &Lowered) {
        // A build gives every file the same options, and most files lack what those name.
        if !self.is_one_unit && !self.is_partial {
            lowered.warnings().iter().for_each(|warning| self.warn(warning));
        }
    }

    /// Threads for one analysis. They start at its first shared work, and end when the result is dropped.
    pub fn workers(self) -> Workers {
        Workers::new(match self.options.threads {
            Some(threads) => threads,
            None if self.is_host_parallel => 1,
            None => std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_THREADS)),
        })
    }

    pub fn warn(self, message: &str) {
        self.diagnostics.warn(self.module, message);
    }

    /// `outcome` says what has become of the answers of `name`.
    pub fn warn_of_fallback(self, name: &str, cause: Exhausted, outcome: &str) {
        let option = match cause {
            Exhausted::Steps => "-pta-budget",
            Exhausted::Memory => "-pta-memory",
        };
        self.warn(&format!("{name} spent {cause} and fell back: {outcome}; raise {option}"));
    }
}

pub fn defines_main(module: Module) -> bool {
    let is_main = |function: Value| function.name() == "main" && !function.is_declaration();
    module.functions().any(|function| is_main(function) && !function.has_local_linkage())
}
