//! Threads for the independent parts of an analysis, in a pool of its own: the host may use rayon too.
//!
//! Invariants: results come in the order of the work, whatever the number of threads; no thread starts until there is
//! work to share; and every thread has ended once its [`Workers`] is dropped, since the host may then unload the plugin.

use bumpalo::Bump;
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::OnceLock;
use std::thread::{self, JoinHandle};

/// Past this, more threads only cost memory.
const MAX_THREADS: usize = 64;
/// Less work than about this many statements is not worth waking a thread for.
const MIN_SHARED_WORK: usize = 20_000;

/// Does all work on the caller's thread, and so never changes.
pub(crate) static ALONE: Workers = Workers { threads: 1, pool: OnceLock::new(), started: OnceLock::new() };

/// A private pool of threads, which start when they are first needed.
pub struct Workers {
    threads: usize,
    /// `None` if the system would not start the threads.
    pool: OnceLock<Option<ThreadPool>>,
    started: OnceLock<Vec<JoinHandle<()>>>,
}

impl Workers {
    /// With one thread, all work is done on the caller's.
    pub fn new(threads: usize) -> Self {
        Workers { threads: threads.clamp(1, MAX_THREADS), pool: OnceLock::new(), started: OnceLock::new() }
    }

    /// The most threads that it uses.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Applies `work` to each item, and may be called from within it. A panic in it is passed on to the caller.
    pub fn map<T: Send, R: Send>(&self, items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
        self.map_in_arenas(items, |item, _| work(item))
    }

    /// As [`Self::map`], and lends `work` an empty arena for each item.
    pub(crate) fn map_in_arenas<T: Send, R: Send>(&self, items: Vec<T>, work: impl Fn(T, &Bump) -> R + Sync) -> Vec<R> {
        let work = |arena: &mut Bump, item| {
            let result = work(item, arena);
            arena.reset();
            result
        };
        if items.len() > 1
            && let Some(pool) = self.pool()
        {
            return pool.install(|| items.into_par_iter().with_max_len(1).map_init(Bump::new, work).collect());
        }
        let mut arena = Bump::new();
        items.into_iter().map(|item| work(&mut arena, item)).collect()
    }

    /// As [`Self::map`], for two different jobs.
    pub(crate) fn join<A: Send, B: Send>(&self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        match self.pool() {
            Some(pool) => pool.join(a, b),
            None => (a(), b()),
        }
    }

    /// These workers, if work on this many statements is worth sharing.
    pub(crate) fn for_size(&self, statements: usize) -> &Workers {
        if statements < MIN_SHARED_WORK { &ALONE } else { self }
    }

    fn pool(&self) -> Option<&ThreadPool> {
        if self.threads == 1 {
            return None;
        }
        self.pool.get_or_init(|| self.start()).as_ref()
    }

    fn start(&self) -> Option<ThreadPool> {
        let mut started = Vec::new();
        let builder = ThreadPoolBuilder::new().num_threads(self.threads).spawn_handler(|worker| {
            started.push(thread::Builder::new().name("pta".into()).spawn(|| worker.run())?);
            Ok(())
        });
        let pool = builder.build().ok();
        self.started.get_or_init(|| started);
        pool
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        drop(self.pool.take());
        // A panic in the work has reached the caller of `map` already.
        self.started.take().into_iter().flatten().for_each(|thread| _ = thread.join());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order() {
        for threads in [1, 2, 5] {
            let squares = Workers::new(threads).map((0..1000u32).collect(), |n| n * n);
            assert!(squares.into_iter().eq((0..1000).map(|n| n * n)));
        }
    }

    #[test]
    fn work_can_be_shared_again_from_within() {
        for workers in [1, 2].map(Workers::new) {
            let sums = || workers.map(vec![1, 2, 3], |n| workers.map(vec![n; n], |it| it).iter().sum::<usize>());
            assert_eq!(workers.join(sums, || 0), (vec![1, 4, 9], 0));
        }
    }

    #[test]
    fn threads_start_only_for_shared_work() {
        let caller = thread::current().id();
        let ran_here = |workers: &Workers, items| workers.map(vec![(); items], |()| thread::current().id() == caller);
        assert_eq!(ran_here(&Workers::new(1), 2), [true, true]);
        let workers = Workers::new(2);
        assert_eq!(ran_here(&workers, 1), [true]);
        assert_eq!(ran_here(workers.for_size(MIN_SHARED_WORK - 1), 2), [true, true]);
        assert!(workers.pool.get().is_none());
        assert_eq!(ran_here(&workers, 2), [false, false]);
    }

    #[test]
    #[should_panic(expected = "in a worker")]
    fn a_panic_reaches_the_caller() {
        Workers::new(2).map(vec![0, 1], |n| assert!(n == 0, "in a worker"));
    }
}
