//! The LLVM that this build is for, and all that differs between versions in the C API. `cxx/versions.h` is for C++.
//!
//! The newest bindings serve every version, so another LLVM rebuilds no crate below this one. Invariant: Rust calls only
//! functions that every supported version has. They are bound when the plugin is loaded, before it can say that its host
//! is of another version.

#[cfg(feature = "llvm-19")]
pub(super) use llvm_sys_191 as sys;
#[cfg(not(feature = "llvm-19"))]
pub(super) use llvm_sys_221 as sys;

use sys::LLVMTypeKind;
use sys::prelude::LLVMTypeRef;

/// The major version of the LLVM that this crate was built for.
pub const MAJOR: u32 = match u32::from_str_radix(env!("PTA_LLVM_MAJOR"), 10) {
    Ok(major) => major,
    Err(_) => panic!("build.rs gives a supported version"),
};

/// Whether pta can be built for that major version of LLVM.
pub fn is_supported(major: u32) -> bool {
    env!("PTA_LLVM_SUPPORTED").split(' ').any(|supported| supported.parse() == Ok(major))
}

/// `LLVMGetTypeKind`, but `x86_mmx`, which ended with LLVM 19 and has no variant in the bindings, is a target's type.
///
/// # Safety
/// `ty` is a live type.
pub(super) unsafe fn type_kind(ty: LLVMTypeRef) -> LLVMTypeKind {
    // SAFETY: the caller's promise. An `LLVMTypeRef` is an `llvm::Type *`.
    unsafe {
        if MAJOR < 20 && super::ffi::is_mmx(&*ty.cast()) {
            return LLVMTypeKind::LLVMTargetExtTypeKind;
        }
        sys::core::LLVMGetTypeKind(ty)
    }
}
