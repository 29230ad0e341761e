//! How the driver speaks to its host's user, apart from the reports themselves.

use pta_bridge::llvm::RawModule;

pub trait Diagnostics {
    /// The answers about `module` are weaker than was asked for. A message comes again if the module is analysed again.
    fn warn(&self, module: &RawModule, message: &str);

    /// An option does not fit `module`. The work goes on, and the host ends with a failing status.
    fn error(&self, module: &RawModule, message: &str);
}
