//! Keeps a panic from reaching the host.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static LAST_PANIC: Cell<String> = const { Cell::new(String::new()) };
}

/// Runs `work`, and turns a panic into a message. The caller must drop whatever `work` was changing.
pub fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    // The plugin has its own copy of the standard library, so this hook is no other library's.
    static QUIET: Once = Once::new();
    QUIET.call_once(|| panic::set_hook(Box::new(|panic| LAST_PANIC.set(panic.to_string().replace('\n', " ")))));
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        let message = format!("internal fault ({})", LAST_PANIC.take());
        if std::env::var_os("PTA_ABORT_ON_FAULT").is_some_and(|value| value == "1") {
            eprintln!("pta: {message}");
            std::process::abort();
        }
        message
    })
}
