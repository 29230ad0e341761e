//! The options by name. One table declares them to a host's command line, checks their values and applies them.

use crate::options::Options;
use pta_analyses::models::Models;
use pta_analyses::selfs::Strategy;
use pta_analyses::supa::Stages;
use pta_analyses::teadsa::Refinements;
use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::time::Duration;

/// An option that sets a part of `T`.
pub struct Flag<T = Options> {
    /// As LLVM's programs spell it. The command leaves out `pta-`.
    pub name: &'static str,
    /// What the help calls its value. Empty for a switch. The file of a `FILE` is read into [`Argument::contents`].
    pub value: &'static str,
    /// Empty for an option that is for the project's tests alone.
    pub help: &'static str,
    pub apply: fn(&mut T, &Argument) -> Result<(), String>,
}

/// What one use of a flag was given. It can be applied many times, though its file may be a pipe.
#[derive(Clone, Debug, Default)]
pub struct Argument {
    pub value: OsString,
    pub contents: Vec<u8>,
}

impl<T> Flag<T> {
    /// Reads the file that `value` names, if the flag takes one.
    pub fn argument(&self, value: &OsStr) -> Result<Argument, String> {
        let mut argument = Argument { value: value.into(), contents: Vec::new() };
        if self.value == "FILE" {
            argument.contents =
                std::fs::read(value).map_err(|error| format!("cannot read '{}': {error}", value.display()))?;
        }
        Ok(argument)
    }
}

impl Argument {
    pub fn text(&self) -> Cow<'_, str> {
        self.value.to_string_lossy()
    }

    pub fn switch(&self) -> Result<bool, String> {
        match &*self.text() {
            "" | "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            other => Err(format!("'{other}' is not a switch; choose from true, false")),
        }
    }

    pub fn number(&self, min: u64) -> Result<u64, String> {
        let text = self.text();
        let number = text.parse().ok().filter(|&number| number >= min);
        number.ok_or_else(|| format!("'{text}' is not valid; give a whole number of at least {min}"))
    }

    /// The parts of `NAME[+NAME]`. `what` is the help's word for one.
    pub fn names(&self, what: &str) -> Result<Vec<String>, String> {
        let names: Vec<_> = self.text().split('+').map(str::to_owned).collect();
        if names.iter().any(String::is_empty) {
            return Err(format!("'{}' has an empty name; give {what}[+{what}]", self.text()));
        }
        Ok(names)
    }
}

pub const FLAGS: &[Flag] = &[
    Flag {
        name: "pta-whole-program",
        value: "",
        help: "Promise that only main, and what libc itself uses, is used from outside the module",
        apply: |options, argument| argument.switch().map(|on| options.whole_program = on),
    },
    Flag {
        name: "pta-assume",
        value: "NAME[+NAME]",
        help: "What the program promises: any of calls, arrays, numbers and fields; standard, which is all four; or none",
        apply: |options, argument| argument.text().parse().map(|named| options.assumptions = Some(named)),
    },
    Flag {
        name: "pta-allocators",
        value: "NAME[+NAME]",
        help: "The program's own functions that return a new block",
        apply: |options, argument| options.declare(&argument.value.to_string_lossy(), Models::declare_allocator),
    },
    Flag {
        name: "pta-deallocators",
        value: "NAME[+NAME]",
        help: "The program's own functions that free the block in their last pointer argument",
        apply: |options, argument| options.declare(&argument.value.to_string_lossy(), Models::declare_deallocator),
    },
    Flag {
        name: "pta-models",
        value: "FILE",
        help: "Extra library models",
        apply: |options, argument| options.add_models(Path::new(&argument.value), &argument.contents),
    },
    Flag {
        name: "pta-budget",
        value: "STEPS",
        help: "The work after which one analysis falls back to a coarser one",
        apply: |options, argument| argument.number(0).map(|steps| options.budget.steps = Some(steps)),
    },
    Flag {
        name: "pta-memory",
        value: "MIB",
        help: "The memory past which one analysis falls back to a coarser one",
        apply: |options, argument| {
            argument.number(0).map(|mib| options.budget.bytes = Some(mib.saturating_mul(1 << 20)))
        },
    },
    Flag {
        name: "pta-clone-limit",
        value: "STATEMENTS",
        help: "The largest function that Andersen analyses once for each call; 0 for none",
        apply: |options, argument| argument.number(0).map(|limit| options.clone_limit = Some(limit as usize)),
    },
    Flag {
        name: "pta-threads",
        value: "N",
        help: "The most worker threads",
        apply: |options, argument| argument.number(1).map(|threads| options.threads = Some(threads as usize)),
    },
    Flag {
        name: "pta-teadsa-without",
        value: "pruning+flow+types",
        help: "Turn off any of TeaDSA's three refinements",
        apply: |options, argument| teadsa_without(&argument.text()).map(|left| options.teadsa = left),
    },
    Flag {
        name: "pta-selfs-regions",
        value: "unify|one|statement|strong",
        help: "How selfs partitions loads and stores into regions",
        apply: |options, argument| selfs_strategy(&argument.text()).map(|named| options.selfs.strategy = named),
    },
    Flag {
        name: "pta-selfs-focus",
        value: "FUNCTION[+FUNCTION]",
        help: "The only functions in which selfs is flow-sensitive",
        apply: |options, argument| argument.names("FUNCTION").map(|names| options.selfs.focus = Some(names)),
    },
    Flag {
        name: "pta-supa-stages",
        value: "STAGE[+STAGE]",
        help: "The stages that SUPA tries before it takes Andersen's answer: fscs+fs, fscs or fs",
        apply: |options, argument| supa_stages(&argument.text()).map(|stages| options.supa.stages = stages),
    },
    Flag {
        name: "pta-supa-budget",
        value: "EDGES",
        help: "The value-flow edges that one query may follow in one stage of SUPA",
        apply: |options, argument| argument.number(0).map(|edges| options.supa.edges = edges),
    },
    Flag {
        name: "pta-supa-depth",
        value: "CALLS",
        help: "The most calls in one of SUPA's contexts",
        apply: |options, argument| argument.number(0).map(|depth| options.supa.depth = depth as usize),
    },
    Flag {
        name: "pta-falcon-paths",
        value: "true|false",
        help: "Whether falcon tells paths apart",
        apply: |options, argument| argument.switch().map(|on| options.falcon.ignores_paths = !on),
    },
    Flag {
        name: "pta-solver-timeout",
        value: "SECONDS",
        help: "How long the checkers wait for one answer of z3 before they fail",
        apply: |options, argument| {
            argument.number(1).map(|it| options.falcon.solver_timeout = Some(Duration::from_secs(it)))
        },
    },
    Flag {
        name: "pta-lfcpa-liveness",
        value: "",
        help: "With false, lfcpa finds the targets of dead pointers too",
        apply: |options, argument| argument.switch().map(|on| options.lfcpa.ignores_liveness = !on),
    },
];

fn teadsa_without(names: &str) -> Result<Refinements, String> {
    let mut refinements = Refinements::default();
    for name in names.split('+') {
        match name {
            "pruning" => refinements.pruning = false,
            "flow" => refinements.flow = false,
            "types" => refinements.types = false,
            _ => return Err(format!("unknown refinement '{name}'; choose from pruning, flow, types")),
        }
    }
    Ok(refinements)
}

fn selfs_strategy(name: &str) -> Result<Strategy<'static>, String> {
    match name {
        "unify" => Ok(Strategy::Unify),
        "one" => Ok(Strategy::One),
        "statement" => Ok(Strategy::Statement),
        "strong" => Ok(Strategy::Strong),
        _ => {
            let mut choices = ["unify", "one", "statement", "strong"];
            choices.sort_by_key(|choice| strsim::levenshtein(name, choice));
            Err(format!("unknown strategy '{name}'; choose from {}", choices.join(", ")))
        }
    }
}

fn supa_stages(name: &str) -> Result<Stages, String> {
    match name {
        "fscs+fs" => Ok(Stages::Both),
        "fscs" => Ok(Stages::FlowAndContext),
        "fs" => Ok(Stages::Flow),
        _ => Err(format!("unknown stages '{name}'; choose from fscs+fs, fscs, fs")),
    }
}
