//! The run-time library that `pta-instrument` links into a module. Its source is in `c/`.

pub const BITCODE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.bc"));
