//! Library models: their vocabulary, the reader of model files, and the bundled table.

mod file;
mod model;
mod rule;
mod syntax;
mod table;

pub use file::ModelError;
pub use model::*;
#[doc(hidden)]
pub use rule::{Action, Invoke, Place, Rule, Term, Variable};
#[doc(hidden)]
pub use table::Declaration;
pub use table::Models;
