#[path = "../bridge/compile_cxx.rs"]
mod compile_cxx;
#[path = "../bridge/link_llvm.rs"]
mod link_llvm;

fn main() {
    compile_cxx::compile(&["src/llvm.rs"], &["cxx/modules.cpp"], "pta-input-cxx");
    link_llvm::link();
    println!("cargo::rustc-env=PTA_LLVM_BIN={}", link_llvm::llvm_config("--bindir"));
}
