//! Where a report goes. A file is replaced whole, or not at all.

use std::fmt::Arguments;
use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::TempPath;

pub struct Output {
    writer: BufWriter<Box<dyn Write>>,
    name: String,
    pub is_terminal: bool,
    /// The file that is being written, and the one that it will replace.
    replacement: Option<(TempPath, PathBuf)>,
    status: io::Result<()>,
}

impl Output {
    /// Without a path, standard output or standard error.
    pub fn open(path: Option<&Path>, to_standard_error: bool) -> Result<Self, String> {
        let name = path.map_or_else(|| "the output".into(), |path| format!("'{}'", path.display()));
        let (writer, replacement): (Box<dyn Write>, _) = match path {
            Some(path) => {
                let (file, replacement) =
                    create(path).map_err(|error| format!("cannot write {name}: {}", error.kind()))?;
                (Box::new(file), replacement)
            }
            None if to_standard_error => (Box::new(io::stderr()), None),
            None => (Box::new(io::stdout()), None),
        };
        let is_terminal =
            path.is_none() && if to_standard_error { io::stderr().is_terminal() } else { io::stdout().is_terminal() };
        Ok(Output { writer: BufWriter::new(writer), name, is_terminal, replacement, status: Ok(()) })
    }

    /// Serves `writeln!`. The first error is kept for [`Output::finish`].
    pub fn write_fmt(&mut self, text: Arguments) {
        if self.status.is_ok() {
            self.status = self.writer.write_fmt(text);
        }
    }

    pub fn finish(mut self) -> Result<(), String> {
        let replace = |()| self.replacement.map_or(Ok(()), |(temporary, path)| Ok(temporary.persist(path)?));
        let status = self.status.and_then(|()| self.writer.flush()).and_then(replace);
        status.map_err(|error| format!("cannot write {}: {}", self.name, error.kind()))
    }
}

fn create(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe cannot be replaced. Opening a file as well shows that it may be written.
    if let Some(existing) = &existing {
        let file = File::options().write(true).open(path)?;
        if !existing.is_file() {
            return Ok((file, None));
        }
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let permissions = existing.map_or(fs::Permissions::from_mode(0o666), |it| it.permissions());
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    let (file, temporary) =
        tempfile::Builder::new().prefix(".pta-").permissions(permissions).tempfile_in(folder)?.into_parts();
    Ok((file, Some((temporary, path))))
}
