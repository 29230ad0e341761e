//! What lowering may take for granted.

use pta_analyses::contexts;
use pta_analyses::ir::Assumptions;
use pta_analyses::models::Models;

/// What every lowering needs. [`Premises`] has more.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// What library functions do.
    pub models: &'a Models,
    /// Only `main`, and what libc itself uses, is used from outside.
    pub whole_program: bool,
    /// Calls of `MAYALIAS` and its kin become claims, and have no effect.
    pub markers: bool,
}

/// What the plugin knows of the build that a module is in.
#[doc(hidden)]
#[derive(Clone, Copy, Default)]
pub struct Build {
    /// The program has an allocator of its own, though the optimiser may have inlined and deleted it.
    pub had_allocator: bool,
    /// The answers go to the optimiser, so a shared library's functions must stay open to being overridden.
    pub is_optimising: bool,
}

/// All that lowering may assume, besides LLVM's LangRef. Start from [`Settings`], with `into`, and set the rest.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Premises<'a> {
    /// The models, and whether the module is a whole program.
    pub settings: Settings<'a>,
    /// What the program promises.
    pub assumptions: Assumptions,
    /// The most statements in a function's clone for one call. With 0, nothing is cloned.
    pub clone_limit: usize,
    #[doc(hidden)]
    pub build: Build,
}

impl<'a> From<Settings<'a>> for Premises<'a> {
    fn from(settings: Settings<'a>) -> Self {
        Premises {
            settings,
            assumptions: Assumptions::NONE,
            clone_limit: contexts::DEFAULT_LIMIT,
            build: Build::default(),
        }
    }
}

/// Which kind of program lowering makes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// For [`super::Sound`].
    Sound,
    /// For [`super::Unsound`].
    Likely,
}
