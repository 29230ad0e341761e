//! The pointer IR and every analysis over it. This crate knows nothing of LLVM and does no I/O.
//!
//! `pta-bridge` lowers a module to an [`ir::Program`]. [`andersen::Andersen`] solves it, and most other analyses refine
//! that result. All but Falcon answer through [`query::PointsTo`], on which [`call_graph`], [`effects`] and [`lookup`]
//! are built.

#![forbid(unsafe_code)]

pub mod andersen;
pub mod budget;
pub mod call_graph;
#[doc(hidden)]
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
#[doc(hidden)]
pub mod memory_ssa;
pub mod models;
#[doc(hidden)]
pub mod pools;
pub mod query;
pub mod selfs;
pub mod sets;
pub mod sfs;
#[doc(hidden)]
pub mod sharing;
mod solver;
pub mod supa;
pub mod teadsa;
pub mod workers;
