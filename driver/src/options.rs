//! All that a user can choose about an analysis, as a plain value. `flags.rs` fills it in from text.

use pta_analyses::budget::Limits;
use pta_analyses::ir::Assumptions;
use pta_analyses::models::Models;
use pta_analyses::selfs::Strategy;
use pta_analyses::{supa, teadsa};
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

#[derive(Default)]
pub struct Options {
    /// Only `main`, and what libc itself uses, is used from outside the module.
    pub whole_program: bool,
    /// If the user has said. The default depends on who reads the answers.
    pub assumptions: Option<Assumptions>,
    pub budget: Limits,
    /// The most statements in a function's clone for one call, if the user has said.
    pub clone_limit: Option<usize>,
    /// The most worker threads, if the user has said.
    pub threads: Option<usize>,
    pub teadsa: teadsa::Refinements,
    pub selfs: SelfsOptions,
    pub supa: supa::Settings,
    pub lfcpa: LfcpaOptions,
    pub falcon: FalconOptions,
    /// Lowering panics, so that a test can show how a fault is contained.
    pub injects_fault: bool,
    /// Parsed at first use, since many a compiler run analyses nothing.
    models: OnceLock<Models>,
}

#[derive(Default)]
pub struct SelfsOptions {
    pub strategy: Strategy<'static>,
    /// The only functions that are analysed flow-sensitively.
    pub focus: Option<Vec<String>>,
}

#[derive(Default)]
pub struct LfcpaOptions {
    pub ignores_liveness: bool,
}

#[derive(Default)]
pub struct FalconOptions {
    pub ignores_paths: bool,
    pub solver_timeout: Option<Duration>,
}

impl Options {
    pub fn models(&self) -> &Models {
        self.models.get_or_init(Models::builtin)
    }

    /// Gives each of `names`, which are joined by `+`, to `declare`.
    pub fn declare(&mut self, names: &str, declare: fn(&mut Models, &str)) -> Result<(), String> {
        if names.split('+').any(str::is_empty) {
            return Err(format!("'{names}' has an empty name; give the names of functions, joined by +"));
        }
        let mut models = self.models.take().unwrap_or_else(Models::builtin);
        names.split('+').for_each(|name| declare(&mut models, name));
        self.models = models.into();
        Ok(())
    }

    /// `text` is the contents of the model file `path`, which only an error mentions.
    pub fn add_models(&mut self, path: &Path, text: &[u8]) -> Result<(), String> {
        let mut models = self.models.take().unwrap_or_else(Models::builtin);
        models.extend(text).map_err(|error| format!("{}:{}: {}", path.display(), error.line, error.message))?;
        self.models = models.into();
        Ok(())
    }
}
