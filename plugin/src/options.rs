//! The command-line options. One table declares them to LLVM, checks them and reads them.

use crate::analysis::Analysis;
use crate::ffi::{OptionSpec, Setting};
use crate::passes::falcon::{self, FalconOptions};
use crate::passes::selfs::{self, SelfsOptions};
use crate::passes::teadsa;
use pta_analyses::budget::Budget;
use pta_analyses::models::Models;
use pta_analyses::workers::Workers;
use std::cell::OnceCell;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub struct Options {
    /// The providers in the standard pipelines.
    pub providers: Vec<Analysis>,
    pub whole_program: bool,
    pub budget: Budget,
    /// Those of `-pta-report`.
    pub checkers: Vec<&'static crate::passes::ReportSpec>,
    pub supa: pta_analyses::supa::Settings,
    pub injected: Option<Injected>,
    pub selfs: SelfsOptions,
    pub teadsa: pta_analyses::teadsa::Refinements,
    pub falcon: FalconOptions,
    pub lfcpa: crate::passes::lfcpa::Choices,
    models: OnceCell<Models>,
    threads: OnceCell<usize>,
}

/// A defect that a test asks for, to show that it would be caught.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Injected {
    Fault,
    /// NoAlias for every two pointers that have facts.
    Lie,
    /// Facts outlive every pass.
    Stale,
}

pub struct Spec {
    pub name: &'static str,
    /// Empty for a switch.
    pub value: &'static str,
    /// Empty for an option that is for the project's tests alone.
    pub help: &'static str,
    pub apply: fn(&mut Options, &OsStr) -> Result<(), String>,
}

fn specs() -> impl Iterator<Item = &'static Spec> {
    // An analysis declares its own options beside its passes.
    const TABLES: &[&[Spec]] = &[
        COMMON,
        crate::findings::OPTIONS,
        teadsa::OPTIONS,
        selfs::OPTIONS,
        crate::passes::supa::OPTIONS,
        falcon::OPTIONS,
        crate::passes::lfcpa::OPTIONS,
    ];
    TABLES.iter().copied().flatten()
}

const COMMON: &[Spec] = &[
    Spec {
        name: "pta-aa",
        value: "NAME[+NAME]",
        help: "The alias analyses in the standard pipelines, or none",
        apply: |options, value| {
            let provider = |name| {
                Analysis::providers().find(|it| it.name() == name).ok_or_else(|| {
                    let choices = Analysis::choices(Analysis::providers());
                    format!("unknown alias analysis '{name}'; choose from {choices}, or none")
                })
            };
            options.providers = match &*value.to_string_lossy() {
                "none" => Vec::new(),
                names => names.split('+').map(provider).collect::<Result<_, _>>()?,
            };
            Ok(())
        },
    },
    Spec {
        name: "pta-whole-program",
        value: "",
        help: "Promise that only main, and what libc itself uses, is used from outside the module",
        apply: |options, value| switch(value).map(|on| options.whole_program = on),
    },
    Spec { name: "pta-models", value: "FILE", help: "Extra library models", apply: Options::add_models },
    Spec {
        name: "pta-budget",
        value: "STEPS",
        help: "The work after which one analysis falls back to a coarser one",
        apply: |options, value| number(value, 0).map(|steps| options.budget.steps = steps),
    },
    Spec {
        name: "pta-memory",
        value: "MIB",
        help: "The memory past which one analysis falls back to a coarser one",
        apply: |options, value| number(value, 0).map(|mib| options.budget.bytes = mib.saturating_mul(1 << 20)),
    },
    Spec {
        name: "pta-threads",
        value: "N",
        help: "The most worker threads",
        apply: |options, value| number(value, 1).map(|threads| options.threads = (threads as usize).into()),
    },
    Spec {
        name: "pta-test-inject",
        value: "fault|lie|stale",
        help: "",
        apply: |options, value| {
            options.injected = Some(match value.as_bytes() {
                b"fault" => Injected::Fault,
                b"lie" => Injected::Lie,
                b"stale" => Injected::Stale,
                _ => return Err(format!("unknown defect '{}'; choose from fault, lie, stale", value.display())),
            });
            Ok(())
        },
    },
];

impl Default for Options {
    fn default() -> Self {
        Options {
            providers: vec![Analysis::ANDERSEN],
            whole_program: false,
            budget: Budget::default(),
            checkers: Vec::new(),
            supa: Default::default(),
            injected: None,
            teadsa: Default::default(),
            selfs: Default::default(),
            falcon: Default::default(),
            lfcpa: Default::default(),
            models: OnceCell::new(),
            threads: OnceCell::new(),
        }
    }
}

impl Options {
    pub fn new(settings: &[Setting]) -> Result<Self, String> {
        let mut options = Options::default();
        settings.iter().try_for_each(|setting| options.apply(setting.name, &setting.value))?;
        Ok(options)
    }

    fn apply(&mut self, name: &str, value: &[u8]) -> Result<(), String> {
        specs().filter(|spec| spec.name == name).try_for_each(|spec| (spec.apply)(self, OsStr::from_bytes(value)))
    }

    pub fn models(&self) -> &Models {
        self.models.get_or_init(Models::builtin)
    }

    /// Threads for one analysis. They start at its first shared work, and end when the result is dropped.
    pub fn workers(&self) -> Workers {
        const MOST_BY_DEFAULT: usize = 8;
        let by_default = || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_BY_DEFAULT));
        Workers::new(*self.threads.get_or_init(by_default))
    }

    /// For ThinLTO, which keeps every core busy itself. `-pta-threads` overrides it.
    pub fn default_to_one_thread(&self) {
        self.threads.get_or_init(|| 1);
    }

    fn add_models(&mut self, path: &OsStr) -> Result<(), String> {
        let shown = Path::new(path).display();
        let text = std::fs::read(path).map_err(|error| format!("cannot read '{shown}': {error}"))?;
        let mut models = self.models.take().unwrap_or_else(Models::builtin);
        models.extend(&text).map_err(|error| format!("{shown}:{}: {}", error.line, error.message))?;
        self.models = models.into();
        Ok(())
    }
}

pub fn switch(value: &OsStr) -> Result<bool, String> {
    match value.as_bytes() {
        b"" | b"true" | b"1" => Ok(true),
        b"false" | b"0" => Ok(false),
        _ => Err(format!("'{}' is not a switch; choose from true, false", value.display())),
    }
}

pub fn number(value: &OsStr, least: u64) -> Result<u64, String> {
    let number = value.to_str().and_then(|text| text.parse().ok()).filter(|&number| number >= least);
    number.ok_or_else(|| format!("'{}' is not valid; give a whole number of at least {least}", value.display()))
}

pub fn option_specs() -> Vec<OptionSpec> {
    specs()
        .map(|&Spec { name, value, help, .. }| OptionSpec { name, value, help, is_hidden: help.is_empty() })
        .collect()
}

/// The error in an option's value, or nothing.
pub fn check_option(name: &str, value: &[u8]) -> String {
    crate::fault::contain(|| Options::default().apply(name, value)).flatten().err().unwrap_or_default()
}
