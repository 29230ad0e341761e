//! Paths as users know them, worked out from the text alone so that they hold for files that are gone.

use pta_bridge::llvm::Location;
use std::path::{Component, Path, PathBuf};

/// Without `.` and `..`.
pub fn normalise(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => _ = normal.pop(),
            Component::ParentDir if normal.has_root() => {}
            other => normal.push(other),
        }
    }
    normal
}

/// The absolute path of a location's file.
pub fn of(location: &Location) -> PathBuf {
    let path = Path::new(&location.folder).join(&location.file);
    normalise(&std::path::absolute(&path).unwrap_or(path))
}

/// Relative to `base` if it lies below that, and otherwise as it is.
pub fn shown_from<'p>(base: &Path, path: &'p Path) -> &'p Path {
    path.strip_prefix(base).unwrap_or(path)
}

/// The top of the git checkout that holds `path`.
pub fn repository_of(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| folder.join(".git").exists())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dots_are_resolved() {
        for (path, normal) in [("/a/./b/../c.c", "/a/c.c"), ("/../a", "/a"), ("../../a/..", "../.."), ("./a", "a")] {
            assert_eq!(normalise(Path::new(path)), Path::new(normal));
        }
    }

    #[test]
    fn a_file_starts_from_where_the_compiler_ran() {
        let location = Location { file: "../src/a.c".into(), folder: "/tree/build".into(), line: 1, column: 1 };
        assert_eq!(shown_from(Path::new("/tree"), &of(&location)), Path::new("src/a.c"));
        assert_eq!(shown_from(Path::new("/tr"), &of(&location)), Path::new("/tree/src/a.c"));
    }
}
