//! The alias analyses as the optimiser sees them: facts about LLVM's values, and the passes that they live through.

mod answers;
mod edits;
mod facts;
mod jumps;
mod pass_lists;

pub use facts::Facts;
pub use pass_lists::{PassClass, lent_objects};
