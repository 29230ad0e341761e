//! The boundary with the C++ that sits in LLVM's pass manager. `cxx/host.h` says what each C++ function does.

pub use bridge::*;

use crate::cache::slot_name;
use crate::options::{check_option, option_specs};
use crate::passes::{explain_unknown_pass, parse_pass};
use crate::session::{Session, new_session};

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
        value: Vec<u8>,
    }

    enum PassKind {
        /// Not the plugin's.
        Foreign,
        /// For `run_pass`.
        Plain,
        Require,
        Invalidate,
    }

    struct ParsedPass {
        kind: PassKind,
        /// The cached result that is required or invalidated.
        slot: usize,
        /// Empty if the text is valid.
        error: String,
    }

    /// The points of the standard pipelines at which the plugin acts.
    enum Stage {
        Start,
        /// After inlining and before the vectorisers, outside full LTO.
        Optimiser,
        LinkStart,
    }

    /// A memory location: `size` bytes at `pointer`, and perhaps any before it. `u64::MAX` is an unknown size.
    struct Access<'a> {
        pointer: &'a Value,
        size: u64,
        may_be_before: bool,
    }

    struct CallEffect {
        reads: bool,
        writes: bool,
    }

    /// A watched value was replaced by another, or deleted if `by` is 0.
    struct ValueEvent {
        value: usize,
        by: usize,
    }

    #[namespace = "llvm"]
    unsafe extern "C++" {
        type Module = pta_bridge::llvm::RawModule;
        type Value = pta_bridge::llvm::RawValue;
    }

    unsafe extern "C++" {
        include!("pta-plugin/cxx/host.h");

        type Watches;

        fn new_watches() -> UniquePtr<Watches>;
        /// # Safety
        /// Each of `values` is the address of a live value.
        unsafe fn watch(self: Pin<&mut Watches>, values: &[usize]);
        fn take_events(self: Pin<&mut Watches>, events: &mut Vec<ValueEvent>);

        fn warn(module: &Module, message: &str);
        fn warn_at(module: &Module, subject: &Value, place: &str, message: &str);
        fn note(module: &Module, message: &str);
        fn fail(module: &Module, message: &str);
        fn wants_remarks(module: &Module) -> bool;
        fn remark(subject: &Value, name: &str, message: &str);

        /// # Safety
        /// Both are addresses of live values, and nothing holds a view of the module.
        unsafe fn promote_call(call: usize, function: usize) -> bool;
        /// # Safety
        /// As for `promote_call`.
        unsafe fn forbid_writes(call_or_function: usize, and_reads: bool) -> bool;
    }

    unsafe extern "C++" {
        include!("pta-plugin/cxx/api.h");

        /// # Safety
        /// `manager` is the address of a live `ModuleAnalysisManager`.
        unsafe fn session_of(manager: usize, module: &Module) -> *const Session;
        /// # Safety
        /// As for `session_of`, which has found a session in it.
        unsafe fn require_slot(manager: usize, module: &Module, slot: usize);
        fn command_line_session() -> Box<Session>;
    }

    extern "Rust" {
        type Session;

        fn option_specs() -> Vec<OptionSpec>;
        fn check_option(name: &str, value: &[u8]) -> String;
        fn parse_pass(text: &[u8]) -> ParsedPass;
        fn explain_unknown_pass(text: &[u8]) -> String;
        fn slot_name(slot: usize) -> &'static str;
        fn new_session(settings: &[Setting]) -> Box<Session>;

        fn name_provider(self: &Session, name: &[u8]) -> bool;
        fn uses_standard_pipelines(self: &Session) -> bool;
        fn run_pass(self: &Session, text: &[u8], module: &Module) -> bool;
        fn has_checkers(self: &Session) -> bool;
        fn run_checkers(self: &Session, is_linked: bool, module: &Module);
        fn run_stage(self: &Session, stage: Stage, is_thin: bool, module: &Module) -> bool;

        /// # Safety
        /// `forget` is called for the slot before any pass runs on a changed module.
        unsafe fn remember(self: &Session, slot: usize, module: &Module);
        fn forget(self: &Session, slot: usize);

        /// # Safety
        /// `function` is null, or the function that the pass runs on.
        unsafe fn before_pass(self: &Session, name: &[u8], is_llvms: bool, module: &Module, function: *const Value);
        fn before_other_pass(self: &Session);
        fn after_pass(self: &Session, changed: bool);
        fn needs_attaching(self: &Session) -> bool;
        fn has_stale_caches(self: &Session) -> bool;
        fn take_stale_cache(self: &Session, function: &Value) -> bool;

        fn may_alias(self: &Session, a: Access, b: Access) -> bool;
        fn call_effect(self: &Session, call: &Value, access: Access) -> CallEffect;
    }
}
