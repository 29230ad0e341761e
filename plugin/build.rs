#[path = "../bridge/compile_cxx.rs"]
mod compile_cxx;

fn main() {
    let sources = ["cxx/host.cpp", "cxx/inlining.cpp", "cxx/loops.cpp", "cxx/options.cpp", "cxx/registration.cpp"];
    compile_cxx::compile(&["src/ffi.rs", "src/host.rs"], &sources, "pta-plugin-cxx");
    // See src/version.rs.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,lazy");
}
