//! `--exclude`: the files whose findings are not shown.

use crate::settings::Settings;
use glob::Pattern;
use std::path::{Path, PathBuf};

pub struct Excluded {
    patterns: Vec<Pattern>,
    /// The folders that a relative pattern may start from.
    bases: Vec<PathBuf>,
}

impl Excluded {
    pub fn new(settings: &Settings, root: &Path, here: &Path) -> Result<Self, String> {
        let mut patterns = Vec::new();
        for text in settings.all("exclude").iter().map(|text| text.to_string_lossy()) {
            let pattern = Pattern::new(text.trim_start_matches("./").trim_end_matches('/'));
            patterns.push(pattern.map_err(|error| settings.blame("exclude", &format!("'{text}': {}", error.msg)))?);
        }
        let bases = [root, here].into_iter().chain(settings.config.folder()).map(PathBuf::from).collect();
        Ok(Excluded { patterns, bases })
    }

    /// Whether a pattern fits the file or a folder that holds it: by its path from a base, by its absolute path, or by
    /// its name alone. `*` also stands for `/`.
    pub fn contains(&self, file: &Path) -> bool {
        let relative: Vec<_> = self.bases.iter().filter_map(|base| file.strip_prefix(base).ok()).collect();
        // The folders above the project are none of its own, whatever their names.
        let inside = relative.iter().min_by_key(|path| path.as_os_str().len()).unwrap_or(&file);
        self.patterns.iter().any(|pattern| {
            let fits = |path: &Path| path.ancestors().any(|start| pattern.matches_path(start));
            let is_anchored = pattern.as_str().starts_with('/') || relative.is_empty();
            // `*/tests/*` is meant to fit a folder at the top too.
            let fits_relative = |path: &&Path| fits(path) || fits(&Path::new(".").join(path));
            (is_anchored && fits(file))
                || relative.iter().any(fits_relative)
                || inside.iter().any(|name| pattern.matches_path(name.as_ref()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_fits_a_path_a_folder_or_a_name() {
        let excludes = |pattern| {
            let excluded = Excluded { patterns: vec![Pattern::new(pattern).unwrap()], bases: vec!["/home/app".into()] };
            excluded.contains(Path::new("/home/app/vendor/z/in.c"))
        };
        for pattern in ["vendor", "vendor/*", "vendor/**", "*/vendor/*", "**/z/*.c", "z", "in.*", "/home/app/vendor"] {
            assert!(excludes(pattern), "{pattern}");
        }
        for pattern in ["vend", "z/in.c", "home", "*app*", "*.h"] {
            assert!(!excludes(pattern), "{pattern}");
        }
    }
}
