//! What checkers find, and the writers that they share.

pub mod fingerprint;
mod model;
mod report;
pub mod sarif;
mod sources;
pub mod text;

pub use model::{Finding, Findings, Remark, Rule, way_out};
pub use report::{Check, Checked, LINES_HINT, Note, Report, Warning, counted};
pub use sources::Sources;
