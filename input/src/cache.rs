//! Bitcode and answers from earlier runs, one file for each.
//!
//! Invariants: an entry is replaced in one step, so runs may share the folder; and it starts with a hash of the rest, so a
//! damaged one is only a miss. The caller puts in an entry whatever shows that it is still current.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::{self, File};
use std::hash::Hash;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, SystemTime};
use tempfile::NamedTempFile;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

/// An entry that no run has used for this long is deleted.
const LIFETIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);
/// What the name of each of the cache's files starts with. No other file is ever deleted.
const PREFIX: &str = "pta-entry-";

pub type Digest = u128;

pub fn digest_of(value: &impl Hash) -> Digest {
    let mut hasher = Xxh3::new();
    value.hash(&mut hasher);
    hasher.digest128()
}

/// Changes when the program is replaced.
pub fn digest_of_program(path: &Path) -> Digest {
    let status = fs::metadata(path).ok();
    digest_of(&(path, status.map(|status| (status.len(), status.modified().ok()))))
}

/// The default keeps nothing.
#[derive(Default)]
pub struct Cache {
    folder: Option<PathBuf>,
    pruned: OnceLock<()>,
}

impl Cache {
    pub fn default_folder() -> Option<PathBuf> {
        let set = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
        Some(set.or_else(|| Some(std::env::home_dir()?.join(".cache")))?.join("pta"))
    }

    pub fn open(folder: PathBuf) -> Result<Self, String> {
        match fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder)) {
            Ok(_) => Ok(Cache { folder: Some(folder), pruned: OnceLock::new() }),
            Err(error) => Err(format!("nothing is cached, as '{}' cannot be written: {error}", folder.display())),
        }
    }

    /// If a signal leaves it behind, it goes with the old entries.
    pub fn scratch_file(&self) -> io::Result<NamedTempFile> {
        let folder = self.folder.clone().unwrap_or_else(std::env::temp_dir);
        tempfile::Builder::new().prefix(PREFIX).tempfile_in(folder)
    }

    /// The record and the data that were put under `key`.
    pub fn get<T: DeserializeOwned>(&self, key: Digest) -> Option<(T, Vec<u8>)> {
        let path = self.path(key)?;
        let bytes = fs::read(&path).ok()?;
        let (hash, rest) = bytes.split_first_chunk()?;
        if Digest::from_le_bytes(*hash) != xxh3_128(rest) {
            return None;
        }
        // If the time stays old, the entry only goes sooner.
        _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        let mut parts = rest.splitn(2, |&byte| byte == b'\n');
        Some((serde_json::from_slice(parts.next()?).ok()?, parts.next()?.to_vec()))
    }

    /// A failure, as on a full disk, only means a miss later.
    pub fn put(&self, key: Digest, record: &impl Serialize, data: &[u8]) {
        let Some(path) = self.path(key) else { return };
        self.pruned.get_or_init(|| self.prune());
        let write = || -> io::Result<()> {
            let rest = [&serde_json::to_vec(record)?, &b"\n"[..], data].concat();
            let mut file = self.scratch_file()?;
            file.write_all(&xxh3_128(&rest).to_le_bytes())?;
            file.write_all(&rest)?;
            file.persist(&path)?;
            Ok(())
        };
        _ = write();
    }

    fn path(&self, key: Digest) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{PREFIX}{key:032x}")))
    }

    fn prune(&self) {
        let Some(Ok(entries)) = self.folder.as_ref().map(fs::read_dir) else { return };
        for entry in entries.flatten().filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX)) {
            let used = entry.metadata().and_then(|status| status.modified());
            if used.is_ok_and(|used| used.elapsed().is_ok_and(|age| age > LIFETIME)) {
                _ = fs::remove_file(entry.path());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_caches_own_old_files_are_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let open = || Cache::open(folder.path().into()).unwrap();
        open().put(1, &"old", b"");
        open().put(2, &"used", b"\ndata");
        fs::write(folder.path().join("notes"), "").unwrap();
        for entry in fs::read_dir(&folder).unwrap() {
            File::open(entry.unwrap().path()).unwrap().set_modified(SystemTime::now() - 2 * LIFETIME).unwrap();
        }
        let cache = open();
        assert!(cache.get::<String>(2).is_some());
        cache.put(3, &"new", b"");
        assert_eq!(cache.get::<String>(1), None);
        assert_eq!(cache.get(2), Some(("used".to_owned(), b"\ndata".to_vec())));
        assert!(folder.path().join("notes").exists());
    }
}
