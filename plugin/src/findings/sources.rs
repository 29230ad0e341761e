//! Lines of the source files that debug information names.

use pta_bridge::llvm::Location;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Sources(FxHashMap<PathBuf, Vec<String>>);

impl Sources {
    /// The line, if its file can still be read. Control characters other than tabs become spaces.
    pub fn line(&mut self, at: &Location) -> Option<&str> {
        let lines = self.0.entry(Path::new(&at.folder).join(&at.file)).or_insert_with_key(|path| {
            // Debug information can name anything, and reading a pipe or a device might never end.
            let path = [path, Path::new(&at.file)].into_iter().find(|path| path.is_file());
            let bytes = path.and_then(|path| std::fs::read(path).ok()).unwrap_or_default();
            let tame = |line: &str| line.replace(|c: char| c.is_control() && c != '\t', " ");
            String::from_utf8_lossy(&bytes).lines().map(tame).collect()
        });
        lines.get((at.line as usize).checked_sub(1)?).map(String::as_str)
    }
}
