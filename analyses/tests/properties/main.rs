//! Properties of the analyses, checked on generated programs against an interpreter and two naive solvers.
//!
//! To check another analysis, add a module that passes a closure to [`harness::for_programs`], and in it give the
//! analysis to the checks in [`oracle`].
//!
//! `PTA_TEST_SCALE=20` runs twenty times the cases, and `PTA_TEST_SEED=1` runs other ones.

mod clones;
mod combined;
mod corpus;
mod dense;
mod effects;
mod examples;
mod generator;
mod harness;
mod interpreter;
mod lfcpa;
mod library;
mod limits;
mod naive;
mod narrowing;
mod offsets;
mod oracle;
mod points_to;
mod random;
mod selfs;
mod slots;
mod supa;
mod teadsa;
