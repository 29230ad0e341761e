#[path = "../bridge/compile_cxx.rs"]
mod compile_cxx;

fn main() {
    compile_cxx::compile("src/ffi.rs", &["cxx/host.cpp", "cxx/options.cpp", "cxx/registration.cpp"], "pta-plugin-cxx");
    // See src/version.rs.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,lazy");
}
