//! One file to compile, and how.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    /// C, C++ or Objective-C, which clang tells apart.
    CFamily,
    Rust,
    Assembly,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Source {
    /// Where the compiler runs. It is absolute.
    pub directory: PathBuf,
    /// Absolute.
    pub file: PathBuf,
    pub language: Language,
    pub flags: Vec<OsString>,
}

impl Language {
    pub fn of(file: &Path) -> Option<Language> {
        match file.extension()?.to_str()? {
            "c" | "i" | "C" | "cc" | "cp" | "cpp" | "CPP" | "cxx" | "c++" | "ii" | "m" | "mm" => {
                Some(Language::CFamily)
            }
            "rs" => Some(Language::Rust),
            "s" | "S" | "sx" | "asm" => Some(Language::Assembly),
            _ => None,
        }
    }
}
