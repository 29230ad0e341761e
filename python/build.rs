#[path = "../bridge/link_llvm.rs"]
mod link_llvm;

fn main() {
    link_llvm::link();
}
