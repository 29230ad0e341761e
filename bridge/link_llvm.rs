//! `pta-bridge` links no LLVM, since a plugin has its host's. The build script of a program includes this file to link one.

use std::process::Command;

pub fn link() {
    let folder = llvm_config("--libdir");
    println!("cargo::rustc-link-search={folder}");
    println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    for flag in [llvm_config("--libs"), llvm_config("--system-libs")].iter().flat_map(|flags| flags.split_whitespace())
    {
        println!("cargo::rustc-link-arg={flag}");
    }
    println!("cargo::rerun-if-env-changed=LLVM_CONFIG");
}

pub fn llvm_config(question: &str) -> String {
    let config = std::env::var("DEP_PTA_LLVM_CONFIG").expect("the crate depends on pta-bridge, which finds LLVM");
    let output = Command::new(&config).arg(question).output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {config}: {error}"));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}
