//! The checkers, which look for bugs with what the analyses know.

pub mod freed;
