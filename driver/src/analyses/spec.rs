//! One row of the table of analyses.

use crate::context::Context;
use crate::solved::{Answers, Solved};
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Exhausted;
use pta_analyses::falcon::Falcon;
use pta_bridge::lower::Lowered;
use std::rc::Rc;

/// How an analysis is named and run.
pub struct AnalysisSpec {
    pub name: &'static str,
    /// Whether it is also an alias analysis.
    pub is_provider: bool,
    pub solve: Solve,
    /// What the warning says has become of the answers if they are degraded. Empty if `solve` gives its own.
    pub fallback: &'static str,
}

/// Andersen's result, if it knows more than the statements say.
pub type Bound = Option<Rc<Andersen>>;

#[derive(Clone, Copy)]
pub enum Solve {
    /// Points-to sets, from the program alone. They are cut down to the bound's, if there is one.
    Alone(fn(Context, &Lowered, Bound) -> Box<dyn Answers>),
    /// Points-to sets, from Andersen's result, which may be degraded.
    Refining(fn(Context, &Lowered, &Rc<Andersen>) -> Box<dyn Answers>),
    /// Data dependences, from a lowering of its own that is not sound.
    Dependences(for<'m> fn(Context<'m>) -> Solved<'m, Falcon>),
}

impl AnalysisSpec {
    pub fn warn_if_degraded(&self, context: Context, cause: Option<Exhausted>) {
        if let Some(cause) = cause
            && !self.fallback.is_empty()
        {
            context.warn_of_fallback(self.name, cause, self.fallback);
        }
    }
}
