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

use pta_bridge::llvm::MAJOR;
use std::ffi::{c_char, c_void};

/// `LLVM_PLUGIN_API_VERSION`. The second version added a field.
const API_VERSION: u32 = if MAJOR >= 22 { 2 } else { 1 };

/// `llvm::PassPluginLibraryInfo`.
#[repr(C)]
pub struct PluginInfo {
    api_version: u32,
    name: *const c_char,
    version: *const c_char,
    register: unsafe extern "C" fn(*mut c_void),
    before_code_generation: [*const c_void; API_VERSION as usize - 1],
}

unsafe extern "C" {
    fn pta_register_callbacks(pass_builder: *mut c_void);
}

// SAFETY: hosts look this name up in each plugin on its own, so it clashes with nothing.
#[unsafe(no_mangle)]
pub extern "C" fn llvmGetPassPluginInfo() -> PluginInfo {
    PluginInfo {
        api_version: API_VERSION,
        name: c"pta".as_ptr(),
        version: concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast(),
        register: pta_register_callbacks,
        before_code_generation: [std::ptr::null(); _],
    }
}
