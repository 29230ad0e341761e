//! Where a report goes. A file is replaced whole or not at all, and a signal leaves nothing behind.

use std::fmt::Arguments;
use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, IsTerminal, Read, Seek, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, RawFd};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub struct Output {
    writer: BufWriter<File>,
    /// What an error calls it.
    name: String,
    /// The file that what is written will replace. Until then it is in a file without a name.
    replaces: Option<PathBuf>,
    status: io::Result<()>,
}

/// Where a report goes if it is given no path.
#[derive(Clone, Copy)]
pub enum Stream {
    Output,
    Error,
}

impl Output {
    /// The path `-` is standard output.
    pub fn open(path: Option<&Path>, default: Stream) -> Result<Self, String> {
        let name = path.map_or_else(|| "the output".into(), |path| format!("'{}'", path.display()));
        let opened = match (path, default) {
            (Some(path), _) => open_path(path),
            (None, Stream::Output) => share(io::stdout().as_fd()),
            (None, Stream::Error) => share(io::stderr().as_fd()),
        };
        let (file, replaces) = opened.map_err(|error| format!("cannot write {name}: {}", error.kind()))?;
        Ok(Output { writer: BufWriter::new(file), name, replaces, status: Ok(()) })
    }

    /// What `write` writes, as text.
    pub fn capture(write: impl FnOnce(&mut Output) -> Result<(), String>) -> Result<String, String> {
        let describe = |error: io::Error| format!("cannot use a temporary file: {error}");
        let mut file = tempfile::tempfile().map_err(describe)?;
        let writer = BufWriter::new(file.try_clone().map_err(describe)?);
        let mut output = Output { writer, name: "a temporary file".into(), replaces: None, status: Ok(()) };
        write(&mut output)?;
        output.finish()?;
        let mut text = String::new();
        file.rewind().and_then(|()| file.read_to_string(&mut text)).map_err(describe)?;
        Ok(text)
    }

    pub fn is_terminal(&self) -> bool {
        self.writer.get_ref().is_terminal()
    }

    /// The file that [`Output::finish`] replaces, with its links resolved. A stream has none.
    pub fn file(&self) -> Option<&Path> {
        self.replaces.as_deref()
    }

    /// Serves `writeln!`. The first error is kept for [`Output::finish`].
    pub fn write_fmt(&mut self, text: Arguments) {
        if self.status.is_ok() {
            self.status = self.writer.write_fmt(text);
        }
    }

    pub fn write_bytes(&mut self, bytes: &[u8]) {
        if self.status.is_ok() {
            self.status = self.writer.write_all(bytes);
        }
    }

    pub fn finish(mut self) -> Result<(), String> {
        let mut status = self.status.and_then(|()| self.writer.flush());
        if let Some(path) = &self.replaces {
            status = status.and_then(|()| replace(path, self.writer.get_mut()));
        }
        status.map_err(|error| format!("cannot write {}: {}", self.name, error.kind()))
    }
}

/// What to write to, and the file that it is to replace.
type Opened = (File, Option<PathBuf>);

/// Writes at the stream's own position, which opening its path would not.
fn share(stream: BorrowedFd) -> io::Result<Opened> {
    Ok((stream.try_clone_to_owned()?.into(), None))
}

/// The stream of this process that a path names.
fn descriptor_of(path: &Path) -> Option<RawFd> {
    match path.to_str()? {
        "-" | "/dev/stdout" => Some(libc::STDOUT_FILENO),
        "/dev/stderr" => Some(libc::STDERR_FILENO),
        text => {
            let number = text.strip_prefix("/dev/fd/").or_else(|| text.strip_prefix("/proc/self/fd/"))?;
            number.parse().ok().filter(|_| path.exists())
        }
    }
}

fn open_path(path: &Path) -> io::Result<Opened> {
    if let Some(descriptor) = descriptor_of(path) {
        // SAFETY: it is a standard stream or was just seen to be open, and is borrowed only to be duplicated.
        return share(unsafe { BorrowedFd::borrow_raw(descriptor) });
    }
    // A device or a pipe cannot be replaced. Opening a file as well shows that it may be written.
    if let Ok(existing) = fs::metadata(path) {
        let file = File::options().write(true).open(path)?;
        if !existing.is_file() {
            return Ok((file, None));
        }
    }
    let path = fs::canonicalize(path).or_else(|_| -> io::Result<_> {
        let name = path.file_name().ok_or(io::ErrorKind::IsADirectory)?;
        Ok(fs::canonicalize(folder_of(&std::path::absolute(path)?)?)?.join(name))
    })?;
    Ok((tempfile::tempfile_in(folder_of(&path)?)?, Some(path)))
}

fn folder_of(path: &Path) -> io::Result<&Path> {
    Ok(path.parent().ok_or(io::ErrorKind::IsADirectory)?)
}

/// Only a file with a name can take another's place, so signals wait for as long as there is a temporary name.
fn replace(path: &Path, contents: &mut File) -> io::Result<()> {
    let permissions = fs::metadata(path).map_or(Permissions::from_mode(0o666), |existing| existing.permissions());
    let _deferred = DeferredSignals::new();
    let mut named = tempfile::Builder::new().prefix(".pta-").permissions(permissions).tempfile_in(folder_of(path)?)?;
    contents.rewind()?;
    io::copy(contents, named.as_file_mut())?;
    named.persist(path)?;
    Ok(())
}

/// Blocks this thread's signals until it is dropped. It holds the mask to restore.
struct DeferredSignals(libc::sigset_t);

impl DeferredSignals {
    fn new() -> Self {
        let mut all = MaybeUninit::uninit();
        let mut before = MaybeUninit::zeroed();
        // SAFETY: each call fills in the set that the next step reads.
        unsafe {
            libc::sigfillset(all.as_mut_ptr());
            libc::pthread_sigmask(libc::SIG_BLOCK, all.as_ptr(), before.as_mut_ptr());
            DeferredSignals(before.assume_init())
        }
    }
}

impl Drop for DeferredSignals {
    fn drop(&mut self) {
        // SAFETY: the mask is one that the system gave.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
    }
}
