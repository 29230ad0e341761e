mod compile_cxx;

fn main() {
    compile_cxx::compile(&["src/llvm/ffi.rs"], &["cxx/ir.cpp"], "pta-bridge-cxx");
}
