//! Limits on the work and memory of one analysis. They count steps and bytes, never seconds, so results repeat.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use thiserror::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// A step is about one set member merged or one edge followed.
    pub steps: u64,
    /// The size of the analysis's own sets and graphs.
    pub bytes: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Budget { steps: 20_000_000_000, bytes: 6 << 30 }
    }
}

/// Which limit was reached.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum Exhausted {
    #[error("its step budget")]
    Steps,
    #[error("its memory budget")]
    Memory,
}

impl Budget {
    pub(crate) fn check(self, steps: u64, bytes: usize) -> Result<(), Exhausted> {
        if steps > self.steps {
            Err(Exhausted::Steps)
        } else if bytes as u64 > self.bytes {
            Err(Exhausted::Memory)
        } else {
            Ok(())
        }
    }
}

/// What several threads have spent together. It only grows, so whether it passes the budget does not depend on their
/// order. Which of the two limits it passes first does.
pub(crate) struct Meter {
    budget: Budget,
    steps: AtomicU64,
    bytes: AtomicUsize,
}

impl Meter {
    pub fn new(budget: Budget) -> Self {
        Meter { budget, steps: 0.into(), bytes: 0.into() }
    }

    pub fn spend(&self, steps: u64, bytes: usize) -> Result<(), Exhausted> {
        self.budget.check(self.steps.fetch_add(steps, Relaxed) + steps, self.bytes.fetch_add(bytes, Relaxed) + bytes)
    }

    pub fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }
}
