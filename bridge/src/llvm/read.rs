//! Reads a module from a file, for programs that link LLVM themselves.

use super::sys::analysis::{LLVMVerifierFailureAction, LLVMVerifyModule};
use super::sys::core::*;
use super::sys::prelude::*;
use super::{Module, RawModule};
use std::ffi::{CStr, CString, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;

/// A valid module, in a context of its own.
pub struct ModuleFile {
    context: LLVMContextRef,
    module: LLVMModuleRef,
}

impl ModuleFile {
    /// The file holds bitcode or textual IR. An error is in LLVM's words.
    pub fn read(path: &Path) -> Result<Self, String> {
        let path = CString::new(path.as_os_str().as_bytes()).map_err(|error| error.to_string())?;
        let mut buffer = null_mut();
        // SAFETY: each call is made only if the one before it has given what it takes. The context owns the module.
        unsafe {
            let mut file = ModuleFile { context: LLVMContextCreate(), module: null_mut() };
            attempt(|message| LLVMCreateMemoryBufferWithContentsOfFile(path.as_ptr(), &raw mut buffer, message))?;
            #[allow(deprecated, reason = "LLVM 21 has no other; this one takes the buffer over")]
            attempt(|message| {
                super::sys::ir_reader::LLVMParseIRInContext(file.context, buffer, &raw mut file.module, message)
            })?;
            attempt(|message| {
                LLVMVerifyModule(file.module, LLVMVerifierFailureAction::LLVMReturnStatusAction, message)
            })?;
            Ok(file)
        }
    }

    /// A view of the module.
    pub fn module(&self) -> Module<'_> {
        // SAFETY: the module lives as long as `self`, and nothing changes it.
        unsafe { &*self.module.cast::<RawModule>() }.into()
    }
}

impl Drop for ModuleFile {
    fn drop(&mut self) {
        // SAFETY: no view of the module outlives `self`.
        unsafe { LLVMContextDispose(self.context) }
    }
}

/// # Safety
/// `call` leaves its argument null, or sets it to a message that LLVM allocated.
unsafe fn attempt(call: impl FnOnce(*mut *mut c_char) -> LLVMBool) -> Result<(), String> {
    let (mut message, mut text) = (null_mut(), String::new());
    let has_failed = call(&raw mut message) != 0;
    if !message.is_null() {
        // SAFETY: the caller's promise.
        unsafe {
            text = CStr::from_ptr(message).to_string_lossy().trim_end().to_owned();
            LLVMDisposeMessage(message);
        }
    }
    if has_failed { Err(text) } else { Ok(()) }
}
