//! Misuse of freed blocks, as sources and sinks for Falcon's search.

use crate::falcon::{Action, Checker};

pub const USE_AFTER_FREE: Checker = Checker { sources: &[Action::Free], sinks: &[Action::Read, Action::Write] };

pub const DOUBLE_FREE: Checker = Checker { sources: &[Action::Free], sinks: &[Action::Free] };
