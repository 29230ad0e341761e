//! `pta/pta.h`, field for field, and the search for its functions in the host.

use llvm_plugin::inkwell::llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};
use std::ffi::{c_char, c_void};
use std::sync::OnceLock;

pub type Status = u32;
/// `pta_result *`.
pub type Handle = *mut c_void;

pub const ANY_SIZE: u64 = u64::MAX;

pub const UNKNOWN: u32 = 1;
pub const DEGRADED: u32 = 2;
pub const UNDEFINED: u32 = 4;
pub const MUST: u32 = 8;

#[repr(C)]
pub struct Object {
    pub name: *const c_char,
    pub origin: LLVMValueRef,
    pub size: u64,
    pub kind: u32,
    pub is_escaped: bool,
}

#[repr(C)]
pub struct Target {
    pub object: usize,
    pub low: i64,
    pub high: i64,
    pub stride: i64,
    pub phase: i64,
}

/// `pta_set`, `pta_values` and their like.
#[repr(C)]
pub struct List<T> {
    pub items: *const T,
    pub count: usize,
    pub flags: u32,
}

pub type Set = List<Target>;
pub type Values = List<LLVMValueRef>;

#[repr(C)]
pub struct Live {
    pub value: LLVMValueRef,
    pub place: Target,
    pub size: u64,
    pub targets: Set,
}

#[repr(C)]
pub struct Branch {
    pub branch: LLVMValueRef,
    pub successor: usize,
    pub is_taken: bool,
}

#[repr(C)]
pub struct Dependence {
    pub from: LLVMValueRef,
    pub loads: usize,
    pub branches: *const Branch,
    pub branch_count: usize,
}

/// # Safety
/// `start` points to `count` items that live for `'a`. It may be null if there are none.
pub unsafe fn array<'a, T>(start: *const T, count: usize) -> &'a [T] {
    // SAFETY: the caller's promise.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, count) } }
}

/// Declares [`Functions`], with a field for each function, which is named without `pta_`.
macro_rules! functions {
    ($($name:ident: $signature:ty,)*) => {
        pub struct Functions {
            $(pub $name: $signature,)*
        }

        fn look_up() -> Option<Functions> {
            Some(Functions {
                // SAFETY: the name ends with a NUL, and the header gives the function this type.
                $($name: unsafe {
                    let name = concat!("pta_", stringify!($name), "\0");
                    let found = libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr().cast());
                    std::mem::transmute::<*mut c_void, Option<$signature>>(found)?
                },)*
            })
        }
    };
}

/// A query about one subject, with one answer.
pub type Query<Subject, Answer> = unsafe extern "C" fn(Handle, Subject, *mut Answer) -> Status;

functions! {
    get: unsafe extern "C" fn(LLVMModuleRef, *mut c_void, *const c_char, *mut Handle) -> Status,
    analyse_with: unsafe extern "C" fn(
        LLVMModuleRef, *const c_char, *const *const c_char, usize, *mut Handle, *mut *mut c_char
    ) -> Status,
    release: unsafe extern "C" fn(Handle),
    objects: unsafe extern "C" fn(Handle, *mut *const Object, *mut usize) -> Status,
    object_of: Query<LLVMValueRef, usize>,
    points_to: Query<LLVMValueRef, Set>,
    points_to_within: unsafe extern "C" fn(Handle, LLVMValueRef, u64, *mut Set) -> Status,
    pointers_to: Query<usize, Values>,
    readers: Query<usize, Values>,
    writers: Query<usize, Values>,
    alias: unsafe extern "C" fn(Handle, LLVMValueRef, u64, LLVMValueRef, u64, *mut bool) -> Status,
    mod_ref: unsafe extern "C" fn(Handle, LLVMValueRef, LLVMValueRef, u64, *mut bool, *mut bool) -> Status,
    callees: Query<LLVMValueRef, Values>,
    all_callees: Query<LLVMValueRef, Values>,
    live_pointers: unsafe extern "C" fn(Handle, LLVMValueRef, *const LLVMValueRef, usize, *mut List<Live>) -> Status,
    dependences: Query<LLVMValueRef, List<Dependence>>,
}

/// `None` while `libpta.so` is not loaded. LLVM never unloads a plugin.
pub fn functions() -> Option<&'static Functions> {
    static FOUND: OnceLock<Functions> = OnceLock::new();
    FOUND.get().or_else(|| look_up().map(|functions| FOUND.get_or_init(|| functions)))
}
