//! Stops a host of another LLVM with a message, before any code that was compiled for this one runs.
//!
//! `build.rs` has functions bound at their first call. Otherwise the loader would give up first, naming a mangled symbol.
//! Only calls from C++ are bound that late, so Rust must call no function of LLVM's that one supported version lacks.

use pta_bridge::llvm::{MAJOR, is_supported};
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::io::Write;

unsafe extern "C" {
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    safe fn _exit(status: c_int) -> !;
}

type GetVersion = unsafe extern "C" fn(major: &mut c_uint, minor: &mut c_uint, patch: &mut c_uint);

// SAFETY: the section holds pointers to functions. The number puts this one before the C++ constructors.
#[unsafe(link_section = ".init_array.00101")]
#[used]
static CHECK: extern "C" fn() = check;

extern "C" fn check() {
    let (mut host, mut minor, mut patch) = (MAJOR, 0, 0);
    // SAFETY: null is RTLD_DEFAULT, and the function has had this type since LLVM has had it.
    unsafe {
        let found = dlsym(std::ptr::null_mut(), c"LLVMGetVersion".as_ptr());
        if let Some(get_version) = std::mem::transmute::<*mut c_void, Option<GetVersion>>(found) {
            get_version(&mut host, &mut minor, &mut patch);
        }
    }
    if host != MAJOR {
        let mut advice = format!("use LLVM {MAJOR}'s programs");
        if is_supported(host) {
            advice += &format!(", or the plugin for LLVM {host}");
        }
        let problem = format!("this libpta.so was built for LLVM {MAJOR}, but LLVM {host} is loading it");
        _ = writeln!(std::io::stderr(), "error: pta: {problem}; {advice}");
        // `exit` would wait for the host's threads, and they may be waiting for the loader's lock, which is held here.
        _exit(1);
    }
}
