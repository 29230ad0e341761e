//! The names of Rust's functions, whose symbols carry a hash that changes with the compiler and the crate.

/// The path that a Rust symbol stands for, without hashes: `<shapes::Square as shapes::Shape>::area`.
pub fn rust_path(symbol: &str) -> Option<String> {
    if !symbol.starts_with("_R") && !has_legacy_hash(symbol) {
        return None;
    }
    rustc_demangle::try_demangle(symbol).ok().map(|path| format!("{path:#}"))
}

/// The older mangling is that of a C++ variable, whose last name is `h` and 16 hexadecimal digits.
fn has_legacy_hash(symbol: &str) -> bool {
    let is_hash = |after: &[u8]| after.get(16) == Some(&b'E') && after[..16].iter().all(u8::is_ascii_hexdigit);
    symbol.starts_with("_ZN") && symbol.rsplit_once("17h").is_some_and(|(_, after)| is_hash(after.as_bytes()))
}
