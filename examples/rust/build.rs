//! A program outside this repository copies `link_llvm.rs`.

#[path = "../../bridge/link_llvm.rs"]
mod link_llvm;

fn main() {
    link_llvm::link();
}
