//! Library models.

mod model;

pub use model::*;
