//! The pointer IR and every analysis over it. This crate knows nothing of LLVM and does no I/O.

#![forbid(unsafe_code)]

pub mod andersen;
pub mod budget;
pub mod call_graph;
pub mod clients;
pub mod combined;
mod conditions;
#[doc(hidden)]
pub mod contexts;
pub mod effects;
pub mod explain;
mod extent_map;
pub mod falcon;
mod graph;
pub mod ir;
pub mod lfcpa;
pub mod lookup;
pub mod memory_ssa;
pub mod models;
#[doc(hidden)]
pub mod pools;
pub mod query;
pub mod selfs;
pub mod sets;
pub mod sfs;
pub mod sharing;
mod solver;
pub mod supa;
pub mod teadsa;
pub mod workers;
