//! One module of bitcode, with what tells which programs it belongs to.

use crate::cache::{Digest, digest_of};
use crate::llvm::{self, Symbols};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Unit {
    /// Its source file, or the file that the user gave. It is absolute.
    pub path: PathBuf,
    /// The object file that the build makes of it. Those of one program tend to have similar paths.
    pub object: PathBuf,
    pub group: Option<Group>,
    pub module: Arc<Module>,
}

/// Bitcode or textual IR.
pub struct Module {
    pub bytes: Vec<u8>,
    pub digest: Digest,
    pub symbols: Symbols,
}

/// Files that are known to be linked together.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    /// The folder of a target's objects, or an archive. It is empty for the files on the command line.
    pub path: PathBuf,
    pub name: Option<String>,
}

impl Module {
    pub fn new(bytes: Vec<u8>) -> Result<Arc<Self>, String> {
        // LLVM would read it as textual IR that defines nothing.
        if bytes.is_empty() {
            return Err("it is empty".to_owned());
        }
        let symbols = llvm::symbols(&bytes);
        if !symbols.error.is_empty() {
            return Err(symbols.error);
        }
        Ok(Module { digest: digest_of(&bytes), bytes, symbols }.into())
    }
}

impl Unit {
    pub fn symbols(&self) -> &Symbols {
        &self.module.symbols
    }

    pub fn has_main(&self) -> bool {
        self.symbols().strong.iter().any(|name| name == "main")
    }
}

impl Group {
    pub fn command_line() -> Self {
        Group { path: PathBuf::new(), name: None }
    }

    pub fn archive(path: &Path) -> Self {
        Group { path: path.into(), name: path.file_name().map(|name| name.to_string_lossy().into_owned()) }
    }

    /// CMake puts a target's objects in `CMakeFiles/NAME.dir`, and Meson in `NAME.p`.
    pub fn of_object(object: &Path) -> Option<Self> {
        object.ancestors().skip(1).find_map(|folder| {
            let last = folder.file_name()?.to_str()?;
            let is_cmakes = folder.parent()?.ends_with("CMakeFiles");
            let name = last.strip_suffix(if is_cmakes { ".dir" } else { ".p" })?;
            Some(Group { path: folder.into(), name: Some(name.to_owned()) })
        })
    }
}
