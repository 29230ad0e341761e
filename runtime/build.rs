//! Compiles the library with the clang of the chosen LLVM, whose bitcode the host is sure to read.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    let config = env::var("DEP_PTA_LLVM_CONFIG").expect("pta-bridge has found LLVM");
    let folder = Command::new(&config).arg("--bindir").output();
    let folder = folder.unwrap_or_else(|error| panic!("cannot run {config}: {error}"));
    let clang = Path::new(String::from_utf8_lossy(&folder.stdout).trim()).join("clang");

    let mut command = Command::new(&clang);
    // Without builtins no loop becomes a call of `memset`, which the program may define.
    command.args(["-O2", "-fPIC", "-fno-builtin", "-Wall", "-Wextra", "-emit-llvm", "-c", "c/runtime.c", "-o"]);
    command.arg(Path::new(&env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("runtime.bc"));
    command.args(env::var("PTA_WERROR").is_ok_and(|value| value == "1").then_some("-Werror"));
    let status = command.status().unwrap_or_else(|error| panic!("cannot run {}: {error}", clang.display()));
    assert!(status.success(), "{} could not compile the run-time library", clang.display());

    println!("cargo::rerun-if-changed=c");
    println!("cargo::rerun-if-env-changed=PTA_WERROR");
}
