//! Reads LLVM modules, and lowers them into the pointer IR of `pta-analyses`.

pub mod llvm;
pub mod lower;
pub mod names;
