//! Library models: their vocabulary, the reader of model files, and the bundled table.

mod file;
mod model;
mod syntax;
mod table;

pub use file::ModelError;
pub use model::*;
pub use table::Models;
