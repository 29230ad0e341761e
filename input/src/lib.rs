//! From what a user names to one LLVM module for each program and library. The command and Python share it.
//!
//! Data flows one way: [`Inputs`] -> sources -> units of bitcode, which are cached by their contents ->
//! [`targets`] -> a linked [`Program`] for each.
//!
//! Invariants: no command of the user's build is run, and nothing is written but the cache. This crate is no public API.

pub mod cache;
mod clang_flags;
mod compile;
mod database;
mod llvm;
mod load;
pub mod parallel;
mod program;
mod source;
pub mod targets;
pub mod text_file;
mod unit;

pub use clang_flags::keep_meaning;
pub use llvm::handle_fatal_errors;
pub use load::{Inputs, Loaded};
pub use program::Program;
