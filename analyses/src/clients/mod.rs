//! The checkers' logic: what they look for in a program, given an analysis of it.

pub mod field_overflow;
pub mod freed;
#[doc(hidden)]
pub mod paths;
pub mod uninit;
