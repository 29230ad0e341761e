//! `pta-bridge` links no LLVM, since a plugin has its host's. A program must link one itself.

use std::process::Command;

fn main() {
    let major = if cfg!(feature = "llvm-19") { 19 } else { 22 };
    let config = std::env::var("LLVM_CONFIG").unwrap_or_else(|_| format!("llvm-config-{major}"));
    let ask = |question| {
        let output = Command::new(&config).arg(question).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {config}: {error}; set LLVM_CONFIG"));
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    };
    let folder = ask("--libdir");
    println!("cargo::rustc-link-search={folder}");
    println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    for flag in [ask("--libs"), ask("--system-libs")].iter().flat_map(|flags| flags.split_whitespace()) {
        println!("cargo::rustc-link-arg={flag}");
    }
    println!("cargo::rerun-if-env-changed=LLVM_CONFIG");
}
