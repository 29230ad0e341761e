//! Lines of the source files that debug information names.

use pta_bridge::llvm::Location;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Sources(FxHashMap<PathBuf, Vec<Line>>);

struct Line {
    bytes: Box<[u8]>,
    text: String,
}

impl Sources {
    /// The line, if its file can still be read. Control characters other than tabs become spaces.
    pub fn line(&mut self, at: &Location) -> Option<&str> {
        Some(&self.find(at)?.text)
    }

    /// All lines of the file, as [`Sources::line`] gives them.
    pub fn lines(&mut self, of: &Location) -> impl Iterator<Item = &str> {
        self.file(of).iter().map(|line| line.text.as_str())
    }

    /// The part of the line that comes before the column, which counts bytes from 1.
    pub fn before(&mut self, at: &Location) -> Option<String> {
        self.find(at)?.bytes.get(..(at.column as usize).checked_sub(1)?).map(tame)
    }

    fn find(&mut self, at: &Location) -> Option<&Line> {
        self.file(at).get((at.line as usize).checked_sub(1)?)
    }

    fn file(&mut self, at: &Location) -> &[Line] {
        self.0.entry(Path::new(&at.folder).join(&at.file)).or_insert_with_key(|path| {
            // Debug information can name anything, and reading a pipe or a device might never end.
            let path = [path, Path::new(&at.file)].into_iter().find(|path| path.is_file());
            let bytes = path.and_then(|path| std::fs::read(path).ok()).unwrap_or_default();
            let lines = bytes.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
            lines.map(|line| Line { bytes: line.into(), text: tame(line) }).collect()
        })
    }
}

fn tame(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_start_matches('\u{feff}').replace(|c: char| c.is_control() && c != '\t', " ")
}
