//! The C API, which `include/pta/pta.h` declares.
//!
//! A caller holds a handle, and the session's cache holds what it refers to. Invariant: a handle answers only while no
//! pass has changed the module and none of its values has been deleted or replaced, so no dead value is ever followed.

mod exports;
mod falcon;
mod handle;
mod lfcpa;
mod lookup;
mod objects;
mod options;
mod queries;
mod shared;
mod supa;
mod types;
