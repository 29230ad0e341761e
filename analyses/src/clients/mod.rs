//! The checkers: clients of the analyses that look for bugs.

pub mod uninit;
