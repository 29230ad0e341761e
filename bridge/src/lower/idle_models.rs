//! Warns of the entries in a user's model files that have no effect on a whole program.

use crate::llvm::Module;
use pta_analyses::models::{Models, rust_path};
use rustc_hash::FxHashMap;

/// A warning names this many entries.
const MAX_NAMED: usize = 5;

/// The entries that allocate or free are left to `allocators.rs`.
pub(super) fn warnings(module: Module, models: &Models) -> Vec<String> {
    if models.entries().is_empty() {
        return Vec::new();
    }
    let mut functions = FxHashMap::default();
    for function in module.functions() {
        functions.insert(function.name().to_owned(), function);
        functions.extend(rust_path(function.name()).map(|path| (path, function)));
    }
    let (mut absent, mut defined) = (Vec::new(), Vec::new());
    for names in models.entries().iter().filter(|names| !names[0].starts_with("llvm.")) {
        if !names.iter().any(|name| functions.contains_key(&**name)) {
            absent.push(&*names[0]);
        }
        let has_body =
            |name: &&str| functions.get(*name).is_some_and(|it| !it.is_declaration() && !it.is_available_externally());
        defined.extend(names.iter().map(|name| &**name).filter(has_body));
    }
    let mut warnings = Vec::new();
    if !absent.is_empty() {
        warnings.push(format!("no function of the program matches the model of {}", listed(&absent)));
    }
    if !defined.is_empty() {
        let names = listed(&defined);
        warnings
            .push(format!("the model of {names} is not used: a definition gets only a model that allocates or frees"));
    }
    warnings
}

fn listed(names: &[&str]) -> String {
    let mut parts: Vec<_> = names.iter().take(MAX_NAMED).map(|name| format!("'{name}'")).collect();
    if names.len() > MAX_NAMED {
        parts.push(format!("{} more", names.len() - MAX_NAMED));
    }
    parts.join(", ")
}
