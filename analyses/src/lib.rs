//! The pointer IR and every analysis over it. This crate knows nothing of LLVM and does no I/O.

#![forbid(unsafe_code)]

pub mod models;
