//! Finds the top of the project, and its `pta.toml`. The build may lie anywhere, so the sources decide.

use crate::config;
use pta_driver::paths::repository_of;
use pta_input::Inputs;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The nearest above most of the sources, or else above the build folder or `here`.
pub fn find_config(inputs: &Inputs, here: &Path) -> Option<PathBuf> {
    fn nearest(start: &Path) -> Option<&Path> {
        start.ancestors().find(|folder| folder.join(config::FILE_NAME).is_file())
    }
    let folder = most_common(inputs, nearest).or_else(|| nearest(inputs.build.as_deref()?)).or_else(|| nearest(here));
    Some(folder?.join(config::FILE_NAME))
}

/// The git checkout that has most of the sources; or else the folder of `pta.toml`, or `here`, if it has any; or else the
/// deepest folder that has all inputs.
pub fn find(inputs: &Inputs, config_folder: Option<&Path>, here: &Path) -> PathBuf {
    let holds_sources = |folder: &&Path| folder.parent().is_some() && inputs.paths().any(|it| it.starts_with(folder));
    let named = most_common(inputs, repository_of).or(config_folder.filter(holds_sources));
    let common = || {
        let all: Vec<_> = inputs.paths().filter_map(Path::parent).chain(inputs.build.as_deref()).collect();
        all.first()?.ancestors().find(|folder| all.iter().all(|path| path.starts_with(folder)))
    };
    named.or(Some(here).filter(holds_sources)).or_else(common).unwrap_or(here).into()
}

fn most_common(inputs: &Inputs, find: fn(&Path) -> Option<&Path>) -> Option<&Path> {
    let folders: BTreeSet<_> = inputs.paths().filter_map(Path::parent).collect();
    let found: BTreeSet<_> = folders.into_iter().filter_map(find).collect();
    // A checkout counts the files of its submodules too, and so wins over them.
    let count = |top: &Path| inputs.paths().filter(|path| path.starts_with(top)).count();
    let by_count: BTreeMap<_, _> = found.into_iter().map(|top| (count(top), top)).collect();
    by_count.into_values().next_back()
}
