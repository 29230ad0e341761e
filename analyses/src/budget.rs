//! Limits on the work and memory of one analysis. They count steps and bytes, never seconds, so results repeat.

use crate::ir::Program;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use thiserror::Error;

/// What one run of an analysis may spend before it falls back to a coarser answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// A step is about one set member merged or one edge followed.
    pub steps: u64,
    /// The size of the analysis's own sets and graphs.
    pub bytes: u64,
}

/// Enough for a program of about 160,000 statements. [`Limits`] fits a budget to its program.
impl Default for Budget {
    fn default() -> Self {
        Budget { steps: 20_000_000_000, bytes: 6 << 30 }
    }
}

/// The limits that a user has set. One that is not set grows with the program, so that a small file cannot take
/// gigabytes, and a large program is not cut short.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// As [`Budget::steps`].
    pub steps: Option<u64>,
    /// As [`Budget::bytes`].
    pub bytes: Option<u64>,
}

const BASE_STEPS: u64 = 4_000_000_000;
const STEPS_PER_STATEMENT: u64 = 100_000;
const BASE_BYTES: u64 = 512 << 20;
const BYTES_PER_STATEMENT: u64 = 16 << 10;

impl Limits {
    /// The budget for this program.
    pub fn for_program(self, program: &Program) -> Budget {
        let blocks = program.functions.values().flat_map(|function| function.blocks.values());
        let in_functions: usize = blocks.map(|block| block.statements.len()).sum();
        let statements = (in_functions + program.constants.len() + program.initialisers.len()) as u64;
        let bytes = (BASE_BYTES + BYTES_PER_STATEMENT * statements).min(Budget::default().bytes);
        Budget {
            steps: self.steps.unwrap_or(BASE_STEPS + STEPS_PER_STATEMENT * statements),
            bytes: self.bytes.unwrap_or(bytes),
        }
    }
}

/// Which limit was reached.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum Exhausted {
    /// [`Budget::steps`].
    #[error("its step budget")]
    Steps,
    /// [`Budget::bytes`].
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::Op;

    fn program_of(statements: usize) -> Program {
        let mut program = Program::default();
        program.constants = vec![Op::Sync; statements];
        program
    }

    #[test]
    fn a_limit_that_is_not_set_grows_with_the_program() {
        let [small, medium, large] =
            [1_000, 100_000, 1_000_000].map(|size| Limits::default().for_program(&program_of(size)));
        assert!(small.bytes < 1 << 30 && small.bytes < medium.bytes && medium.bytes < large.bytes);
        assert!(small.steps < medium.steps && medium.steps < large.steps);
        assert_eq!(large.bytes, 6 << 30);
    }

    #[test]
    fn a_limit_that_is_set_stays() {
        let budget = Limits { steps: Some(7), bytes: None }.for_program(&program_of(1_000));
        assert_eq!(budget, Budget { steps: 7, ..Limits::default().for_program(&program_of(1_000)) });
    }
}
