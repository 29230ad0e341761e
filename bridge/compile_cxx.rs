//! Compiles a crate's C++ against the headers of the LLVM that `pta-bridge` has found.
//!
//! The build script of each crate that has C++ includes this file. Such a crate depends on `pta-bridge` directly.

use std::env;
use std::process::Command;

pub fn compile(bridges: &[&str], sources: &[&str], library: &str) {
    // For a run of clippy, which links nothing.
    println!("cargo::rerun-if-env-changed=PTA_SKIP_CXX");
    if env::var_os("PTA_SKIP_CXX").is_some() {
        return;
    }
    let program = env::var("DEP_PTA_LLVM_CONFIG").expect("the crate depends on pta-bridge");
    let ask = |question| {
        let output = Command::new(&program).arg(question).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    };

    let mut build: cc::Build = cxx_build::bridges(bridges);
    // As system headers, LLVM's own do not trip our warnings.
    build.files(sources).flag("-isystem").flag(ask("--includedir"));
    for flag in ask("--cxxflags").split_whitespace() {
        if flag.starts_with("-D") || flag.starts_with("-std") || flag == "-fno-rtti" {
            build.flag(flag);
        }
    }
    build.flag("-fvisibility-inlines-hidden").debug(false).warnings(true);
    build.warnings_into_errors(env::var("PTA_WERROR").is_ok_and(|value| value == "1")).compile(library);

    for bridge in bridges {
        println!("cargo::rerun-if-changed={bridge}");
    }
    println!("cargo::rerun-if-changed=cxx");
    println!("cargo::rerun-if-env-changed=PTA_WERROR");
}
