//! What the plugin, the `pta` command and Python share. It needs an LLVM module, and no pass manager.
//!
//! A host fills in [`options::Options`], implements [`diagnostics::Diagnostics`], and makes a [`context::Context`] for
//! its module. It then picks from four tables by name: [`flags`], [`analyses`], [`reports`] and [`checkers`].
//!
//! This crate is no public API: it changes with its hosts. No two of its modules import each other.

pub mod accesses;
pub mod alias_share;
pub mod analyses;
pub mod cache;
pub mod calls;
pub mod checkers;
pub mod context;
pub mod diagnostics;
pub mod fault;
pub mod findings;
pub mod flags;
pub mod options;
pub mod output;
pub mod paths;
pub mod progress;
pub mod reports;
pub mod request;
pub mod selection;
pub mod solved;
