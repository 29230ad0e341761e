//! Reads LLVM modules, and lowers them into the pointer IR of `pta-analyses`.
//!
//! [`llvm::ModuleFile`] reads a file, [`lower::Lowered`] is its pointer IR, and [`names::Names`] puts results in the
//! source's words. The crate is built for one version of LLVM, [`llvm::MAJOR`], and links none.

pub mod llvm;
pub mod lower;
pub mod names;
