//! The units of one target, linked into one module.

use crate::llvm;
use crate::targets::Target;
use crate::unit::Unit;
use cxx::UniquePtr;
use pta_bridge::llvm::RawModule;
use pta_driver::paths::shown_from;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// It owns the module and its LLVM context. The module is valid, and never changes.
pub struct Program(UniquePtr<llvm::Program>);

impl Program {
    /// The module names its source files from `base`.
    pub fn link(units: &[Unit], target: &Target, base: &Path) -> Result<Self, String> {
        let mut program = llvm::new_program();
        for unit in target.units().map(|id| &units[id]) {
            let error = program.pin_mut().add(&unit.module.bytes);
            if !error.is_empty() {
                return Err(format!("cannot use {}: {}", shown_from(base, &unit.path).display(), error.trim_end()));
            }
        }
        if !target.borrowed.is_empty() {
            let borrowed = target.borrowed.iter().flat_map(|&id| &units[id].symbols().strong);
            program.pin_mut().drop_unused(&borrowed.map(String::as_str).collect::<Vec<_>>());
        }
        program.pin_mut().rebase_files(base.as_os_str().as_bytes());
        Ok(Program(program))
    }

    pub fn module(&self) -> &RawModule {
        self.0.module()
    }

    pub fn bitcode(&self) -> Vec<u8> {
        self.0.bitcode()
    }
}
