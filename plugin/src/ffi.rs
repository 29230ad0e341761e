//! What the C++ that sits in LLVM's pass manager asks of Rust, and how the C API finds its way back through it.

pub use bridge::*;

use crate::options::{self, PluginOptions};
use crate::passes::{Pass, Task, explain_unknown_pass};
use crate::session::Session;
use pta_driver::fault::contain;
use pta_driver::flags::{self, Flag};

#[cxx::bridge(namespace = "pta")]
mod bridge {
    struct OptionSpec {
        name: &'static str,
        /// Empty for a switch.
        value: &'static str,
        help: &'static str,
        is_hidden: bool,
    }

    /// One use of an option on the command line.
    struct Setting {
        name: &'static str,
        /// As `read_option` gave it.
        value: Vec<u8>,
    }

    struct ReadOption {
        value: Vec<u8>,
        /// Empty if the value is valid.
        error: String,
    }

    enum PassKind {
        /// Not the plugin's.
        Foreign,
        /// For `run_pass`.
        Plain,
        /// As `Plain`, after the analysis that it shares is required.
        Checker,
        Require,
        Invalidate,
    }

    struct ParsedPass {
        kind: PassKind,
        /// The one that is required or invalidated, or that a checker shares. It may be empty.
        analysis: &'static str,
        /// Empty if the text is valid.
        error: String,
    }

    unsafe extern "C++" {
        include!("pta-plugin/src/host.rs.h");

        type Access<'a> = crate::host::Access<'a>;
        type CallEffect = crate::host::CallEffect;
        type Stage = crate::host::Stage;
        #[namespace = "llvm"]
        type Module = pta_bridge::llvm::RawModule;
        #[namespace = "llvm"]
        type Value = pta_bridge::llvm::RawValue;
    }

    unsafe extern "C++" {
        include!("pta-plugin/cxx/api.h");

        /// # Safety
        /// `manager` is the address of a live `ModuleAnalysisManager`.
        unsafe fn session_of(manager: usize, module: &Module) -> *const Session;
        /// # Safety
        /// As for `session_of`, which has found a session in it.
        unsafe fn require(manager: usize, module: &Module, analysis: &'static str);
        fn command_line_session() -> Box<Session>;
    }

    extern "Rust" {
        type Session;

        fn option_specs() -> Vec<OptionSpec>;
        fn read_option(name: &str, value: &[u8]) -> ReadOption;
        fn parse_pass(text: &[u8]) -> ParsedPass;
        fn explain_unknown_pass(text: &[u8]) -> String;
        fn new_session(settings: &[Setting]) -> Box<Session>;

        fn name_provider(self: &Session, name: &[u8]) -> bool;
        fn uses_standard_pipelines(self: &Session) -> bool;
        fn run_pass(self: &Session, text: &[u8], module: &Module) -> bool;
        fn finish_checkers(self: &Session, module: &Module);
        fn has_checkers(self: &Session) -> bool;
        fn run_checkers(self: &Session, is_linked: bool, module: &Module);
        fn run_stage(self: &Session, stage: Stage, is_thin: bool, module: &Module) -> bool;
        fn take_promoted_calls(self: &Session) -> Vec<usize>;
        fn drop_facts(self: &Session);

        /// # Safety
        /// `forget` is called for the analysis before any pass runs on a changed module.
        unsafe fn remember(self: &Session, analysis: &str, module: &Module);
        fn forget(self: &Session, analysis: &str);

        /// # Safety
        /// `function` is null, or the function that the pass runs on. `latch` is null, or a branch of its loop.
        unsafe fn before_pass(
            self: &Session,
            name: &[u8],
            is_llvms: bool,
            module: &Module,
            function: *const Value,
            latch: *const Value,
        );
        fn before_other_pass(self: &Session);
        fn after_pass(self: &Session, changed: bool);
        fn needs_attaching(self: &Session) -> bool;
        fn has_stale_caches(self: &Session) -> bool;
        fn take_stale_cache(self: &Session, function: &Value) -> bool;

        fn may_alias(self: &Session, a: Access, b: Access) -> bool;
        fn call_effect(self: &Session, call: &Value, access: Access) -> CallEffect;
    }
}

fn option_specs() -> Vec<OptionSpec> {
    fn spec<T>(&Flag { name, value, help, .. }: &Flag<T>) -> OptionSpec {
        OptionSpec { name, value, help, is_hidden: help.is_empty() }
    }
    options::FLAGS.iter().map(spec).chain(flags::FLAGS.iter().map(spec)).collect()
}

fn read_option(name: &str, value: &[u8]) -> ReadOption {
    match contain(|| options::read(name, value)).flatten() {
        Ok(value) => ReadOption { value, error: String::new() },
        Err(error) => ReadOption { value: Vec::new(), error },
    }
}

fn parse_pass(text: &[u8]) -> ParsedPass {
    let parsed = contain(|| Pass::parse(text)).flatten();
    let (kind, analysis) = match parsed {
        Ok(None) => (PassKind::Foreign, ""),
        Ok(Some(Pass::Require(analysis))) => (PassKind::Require, analysis.name()),
        Ok(Some(Pass::Invalidate(analysis))) => (PassKind::Invalidate, analysis.name()),
        Ok(Some(Pass::Task(Task::Checker(checker), _))) => (PassKind::Checker, checker.shares.unwrap_or_default()),
        _ => (PassKind::Plain, ""),
    };
    ParsedPass { kind, analysis, error: parsed.err().unwrap_or_default() }
}

fn new_session(settings: &[Setting]) -> Box<Session> {
    let read = || {
        let mut options = PluginOptions::default();
        for setting in settings {
            options.apply(setting.name, &setting.value)?;
        }
        Ok(options)
    };
    Box::new(Session::new(contain(read).flatten()))
}
