//! The alias analyses as the optimiser sees them: facts about LLVM's values, and the passes that they live through.

mod answers;
mod arguments;
mod blame;
mod edits;
mod facts;
mod jumps;
mod pass_lists;

pub use arguments::mark_parameters;
pub use facts::{Facts, Manner};
pub use pass_lists::{PassClass, lent_objects};
