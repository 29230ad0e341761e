//! Path conditions, for Falcon and for every checker.
//!
//! [`terms`] are symbolic values and [`guards`] are conditions over them. Both simplify as they are built, which settles
//! most questions, and [`facts`] settles more along one path. What is left is written as a formula by [`smt`], for a
//! solver that the caller supplies. [`samples`] guesses its answer.

pub(crate) mod facts;
pub(crate) mod guards;
pub(crate) mod samples;
pub(crate) mod smt;
pub(crate) mod terms;
