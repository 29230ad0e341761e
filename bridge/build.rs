//! Finds the LLVM to build for. The crates that depend on this one learn of it through `DEP_PTA_LLVM_CONFIG`.

mod compile_cxx;

use std::env;
use std::process::Command;

/// The supported major versions, newest first. The scripts, CMake and lit read the same file.
const SUPPORTED: &str = include_str!("llvm-versions").trim_ascii();

fn major_of(config: &str) -> Result<String, String> {
    let output = Command::new(config).arg("--version").output();
    let output = output.map_err(|error| format!("cannot run {config}: {error}"))?;
    Ok(String::from_utf8_lossy(&output.stdout).split('.').next().unwrap_or_default().trim().to_owned())
}

/// The `llvm-config` that `LLVM_CONFIG` names, or else the newest on the path, with its major version.
fn find_llvm() -> Result<(String, String), String> {
    let (majors, wanted) = if cfg!(feature = "llvm-19") {
        (vec!["19"], "the feature llvm-19 asks for LLVM 19".to_owned())
    } else {
        (SUPPORTED.split(' ').collect(), format!("pta supports LLVM {}", SUPPORTED.replace(' ', ", ")))
    };
    if let Some(config) = env::var("LLVM_CONFIG").ok().filter(|config| !config.is_empty()) {
        let major = major_of(&config)?;
        if !majors.contains(&major.as_str()) {
            return Err(format!("{config} is of LLVM '{major}', but {wanted}"));
        }
        return Ok((config, major));
    }
    for major in majors {
        for config in [format!("llvm-config-{major}"), "llvm-config".to_owned()] {
            if major_of(&config).is_ok_and(|found| found == major) {
                return Ok((config, major.to_owned()));
            }
        }
    }
    Err(format!("found no fitting llvm-config; {wanted}"))
}

fn main() {
    println!("cargo::rerun-if-env-changed=LLVM_CONFIG");
    let (config, major) = match find_llvm() {
        Ok(found) => found,
        Err(error) => {
            println!("cargo::error={error}. Install it with its headers, and set LLVM_CONFIG to its llvm-config");
            return;
        }
    };
    println!("cargo::metadata=config={config}");
    println!("cargo::rustc-env=PTA_LLVM_MAJOR={major}");
    println!("cargo::rustc-env=PTA_LLVM_SUPPORTED={SUPPORTED}");
    // SAFETY: this program has one thread. Cargo sets the variable only for the other crates.
    unsafe { env::set_var("DEP_PTA_LLVM_CONFIG", config) };
    compile_cxx::compile(&["src/llvm/ffi.rs"], &["cxx/ir.cpp"], "pta-bridge-cxx");
}
