//! Library models: their vocabulary, the reader of model files, and the bundled table.

mod file;
mod model;
mod rule;
mod rust_names;
mod syntax;
mod table;

pub use file::ModelError;
#[doc(hidden)]
pub use model::*;
#[doc(hidden)]
pub use rule::{Action, Invoke, Later, Place, Rule, Term, Variable};
#[doc(hidden)]
pub use rust_names::rust_path;
#[doc(hidden)]
pub use table::Declaration;
pub use table::Models;
