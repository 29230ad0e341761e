//! What Rust asks of the host. `cxx/host.h` says what each function does.

pub use bridge::*;

#[cxx::bridge(namespace = "pta")]
mod bridge {
    /// The points of the standard pipelines at which the plugin acts.
    enum Stage {
        Start,
        /// After inlining and before the vectorisers, outside full LTO.
        Optimiser,
        LinkStart,
        /// After the plugin's own passes at the start of full LTO.
        LinkInliner,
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
        fn wants_missed_remarks(module: &Module) -> bool;
        fn missed_remark(instruction: &Value, name: &str, message: &str);

        /// # Safety
        /// Both are addresses of live values, and nothing holds a view of the module.
        unsafe fn promote_call(call: usize, function: usize) -> bool;
        /// # Safety
        /// As for `promote_call`.
        unsafe fn forbid_writes(call_or_function: usize, and_reads: bool) -> bool;
        /// # Safety
        /// As for `promote_call`.
        unsafe fn mark_noalias(parameter: usize) -> bool;
    }
}
