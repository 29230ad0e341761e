//! Runs independent jobs on several threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// LLVM's readers and linker recurse on the depth of constants and debug information.
const STACK_BYTES: usize = 64 << 20;

/// The results are in the order of the items. A panic is passed on to the caller.
pub fn map<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let worker = || {
        let mut done = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else { return done };
            done.push((index, work(item)));
        }
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let start = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker);
        let started: Vec<_> = (0..threads.min(items.len())).map_while(|number| start(number).ok()).collect();
        let joined = started.into_iter().map(|thread| thread.join());
        joined.flat_map(|done| done.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    });
    // Work is left only if the system would start no thread.
    results.extend(worker());
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
