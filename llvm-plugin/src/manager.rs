//! The address of the `llvm::ModuleAnalysisManager` behind llvm-plugin's wrapper, which keeps it in a private field.

use llvm_plugin::ModuleAnalysisManager;
use std::ffi::c_void;

/// The wrapper is that address and an optional key: three words, in an order that the compiler chooses.
type Words = [*mut c_void; 3];

pub fn address(manager: &ModuleAnalysisManager) -> *mut c_void {
    let mark = std::ptr::without_provenance_mut(usize::MAX);
    // SAFETY: this wrapper is only looked at. With a key, each of its words is initialised, and `transmute` would not
    // compile if there were more or fewer.
    let sample = unsafe {
        let sample = ModuleAnalysisManager::from_raw(mark, Some(std::ptr::null()));
        std::mem::transmute::<ModuleAnalysisManager, Words>(sample)
    };
    let field = sample.iter().position(|&word| word == mark).expect("the wrapper holds its address");
    // SAFETY: every wrapper has its address in that word.
    unsafe { std::ptr::from_ref(manager).cast::<*mut c_void>().add(field).read() }
}
