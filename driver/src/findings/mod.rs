//! What checkers find, and the writers that they share.

mod model;
pub mod sarif;
mod sources;
pub mod text;

pub use model::{Finding, Findings, LINES_HINT, Remark, Rule, counted, way_out};
pub use sources::Sources;
