//! How the driver speaks to its host's user, apart from the reports themselves.

use pta_bridge::llvm::RawModule;
use std::cell::RefCell;

pub trait Diagnostics {
    /// The answers about `module` are weaker than was asked for. A message comes again if the module is analysed again.
    fn warn(&self, module: &RawModule, message: &str);

    /// An option does not fit `module`. The work goes on, and the host ends with a failing status.
    fn error(&self, module: &RawModule, message: &str);
}

/// Keeps what is said, for a host that shows it later.
#[derive(Default)]
pub struct Collected {
    warnings: RefCell<Vec<String>>,
    first_error: RefCell<Option<String>>,
}

impl Collected {
    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    /// The answer, unless there was an error while it was worked out.
    pub fn judge<T>(&self, answer: Result<T, String>) -> Result<T, String> {
        self.first_error.take().map_or(answer, Err)
    }
}

impl Diagnostics for Collected {
    fn warn(&self, _: &RawModule, message: &str) {
        self.warnings.borrow_mut().push(message.to_owned());
    }

    fn error(&self, _: &RawModule, message: &str) {
        self.first_error.borrow_mut().get_or_insert_with(|| message.to_owned());
    }
}
