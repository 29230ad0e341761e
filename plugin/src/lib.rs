//! `libpta.so`: the entry point that `opt`, `clang` and `lld` look for.

mod api;
mod callees;
mod diagnostics;
mod ffi;
mod host;
mod instrument;
mod options;
mod passes;
mod provider;
mod reporting;
mod session;
mod version;

use std::ffi::{c_char, c_void};

/// `llvm::PassPluginLibraryInfo`.
#[repr(C)]
pub struct PluginInfo {
    api_version: u32,
    name: *const c_char,
    version: *const c_char,
    register: unsafe extern "C" fn(*mut c_void),
    #[cfg(feature = "llvm-22")]
    before_code_generation: *const c_void,
}

unsafe extern "C" {
    fn pta_register_callbacks(pass_builder: *mut c_void);
}

// SAFETY: hosts look this name up in each plugin on its own, so it clashes with nothing.
#[unsafe(no_mangle)]
pub extern "C" fn llvmGetPassPluginInfo() -> PluginInfo {
    PluginInfo {
        api_version: if cfg!(feature = "llvm-22") { 2 } else { 1 },
        name: c"pta".as_ptr(),
        version: concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast(),
        register: pta_register_callbacks,
        #[cfg(feature = "llvm-22")]
        before_code_generation: std::ptr::null(),
    }
}
