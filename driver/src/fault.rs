//! Keeps a panic from reaching the host.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static LAST_PANIC: Cell<String> = const { Cell::new(String::new()) };
}

/// Runs `work`, and turns a panic into a message. The caller must drop whatever `work` was changing.
pub fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    // A shared library has its own copy of the standard library, so this hook is not its host's.
    static QUIET: Once = Once::new();
    QUIET.call_once(|| panic::set_hook(Box::new(|panic| LAST_PANIC.set(panic.to_string().replace('\n', " ")))));
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        // A worker thread's panic leaves nothing on this thread but its payload.
        let said = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        let here = Some(LAST_PANIC.take()).filter(|text| !text.is_empty());
        let message = format!("internal fault ({})", here.as_deref().or(said).unwrap_or_default());
        if std::env::var_os("PTA_ABORT_ON_FAULT").is_some_and(|value| value == "1") {
            eprintln!("pta: {message}");
            std::process::abort();
        }
        message
    })
}
