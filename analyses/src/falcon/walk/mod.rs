//! Walks along the paths of one function and its callees, with symbolic inputs, and notes each fault on the way.
//!
//! The graphs find *where* a value may flow, by summaries that take inputs not to alias. A walk shows *that* it does: it
//! keeps the memory of one path cell by cell, so lists, reference counts and short loops behave as they do in a run.
//! Its values and conditions are those of the graphs, and go to the same solver.
//!
//! | File | Job |
//! |---|---|
//! | [`code`], [`state`], [`memory`] | The program as a walk reads it, and what one path knows |
//! | [`walker`], [`control`], [`route`] | The choice of paths; branches, calls and exceptions; the way to a given place |
//! | [`values`], [`access`], [`outside`] | Arithmetic; loads, stores and frees; what unseen code may change |
//! | [`library`], [`containers`], [`strings`] | The routines of libc and libstdc++ that are followed exactly |
//! | [`faults`], [`leaks`], [`doubts`] | What went wrong and how it is told, and whether the path can be trusted |
//!
//! Invariant: where a walk does not know a value, it says why, so that a fault which hangs on a guess is not reported.

mod access;
mod code;
mod containers;
mod control;
mod doubts;
mod faults;
mod leaks;
mod library;
mod memory;
mod outside;
mod route;
mod state;
mod strings;
mod values;
mod walker;

pub(crate) use code::Code;
pub(crate) use faults::Fault;
pub(crate) use route::Route;
pub(crate) use walker::{Inlining, Outcome, Plan, walk};
