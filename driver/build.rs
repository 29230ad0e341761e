#[path = "../bridge/link_llvm.rs"]
mod link_llvm;

/// This reaches only the crate's tests. The plugin, which depends on the library, links no LLVM.
fn main() {
    link_llvm::link();
}
