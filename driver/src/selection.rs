//! The part of a module that `at=` and `function=` pick, and the errors for picking nothing.

use crate::paths;
use pta_bridge::llvm::{Location, Module, Value};
use std::path::Path;

/// How many valid choices an error names.
const MAX_SUGGESTED: usize = 5;

#[derive(Default)]
pub struct Selection {
    at: Option<(String, u32)>,
    function: Option<String>,
}

impl Selection {
    /// What `function=NAME` picks.
    pub fn of_function(name: &str) -> Self {
        Selection { at: None, function: Some(name.to_owned()) }
    }

    /// Other keys than its own change nothing.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "at" => {
                let at = value.rsplit_once(':').and_then(|(file, line)| Some((file.to_owned(), line.parse().ok()?)));
                self.at = Some(at.ok_or_else(|| format!("'at={value}' is not of the form at=FILE:LINE"))?);
            }
            "function" => self.function = Some(value.to_owned()),
            _ => {}
        }
        Ok(())
    }

    /// The definitions that `function=` picks.
    pub fn functions<'m>(&self, module: Module<'m>) -> Result<Vec<Value<'m>>, String> {
        let definitions = || module.functions().filter(|function| !function.is_declaration());
        let Some(wanted) = self.function.as_deref() else { return Ok(definitions().collect()) };
        let found: Vec<_> = definitions().filter(|it| has_name(it.name(), &it.source_name(), wanted)).collect();
        if found.is_empty() {
            let names = definitions().map(Value::source_name).collect();
            return Err(format!("the module defines no function '{wanted}'; {}", suggest_function(wanted, names)));
        }
        Ok(found)
    }

    /// The `candidates` that stand on the line that `at=` picks. If none does, the error names the nearest lines, and
    /// calls a candidate a `what`.
    pub fn on_line<T>(
        &self,
        what: &str,
        candidates: impl IntoIterator<Item = T>,
        mut location: impl FnMut(&T) -> Option<Location>,
    ) -> Result<Vec<T>, String> {
        let Some((file, wanted)) = &self.at else { return Ok(candidates.into_iter().collect()) };
        let mut in_file = Vec::new();
        for candidate in candidates {
            if let Some(at) = location(&candidate).filter(|at| is_same_file(at.file.as_ref(), file)) {
                in_file.push((candidate, at));
            }
        }
        // An absolute path tells apart two files of one name.
        let is_exact = |at: &Location| Path::new(file).is_absolute() && paths::of(at) == Path::new(file);
        if in_file.iter().any(|(_, at)| is_exact(at)) {
            in_file.retain(|(_, at)| is_exact(at));
        }
        let (found, others): (Vec<_>, Vec<_>) = in_file.into_iter().partition(|(_, at)| at.line == *wanted);
        if found.is_empty() {
            return Err(nothing_at(what, file, *wanted, others.iter().map(|(_, at)| at.line).collect()));
        }
        Ok(found.into_iter().map(|(candidate, _)| candidate).collect())
    }
}

/// Either path may leave out leading folders of the other.
pub fn is_same_file(known: &Path, wanted: &str) -> bool {
    let [a, b] = [known, Path::new(wanted)].map(|path| path.strip_prefix(".").unwrap_or(path));
    a.ends_with(b) || b.ends_with(a)
}

/// A function goes by its symbol, by its full name, and by that without the parameters.
pub fn has_name(symbol: &str, name: &str, wanted: &str) -> bool {
    wanted == symbol || wanted == name || Some(wanted) == name.split('(').next()
}

/// `helper` for `helper.12`, and `helper()` for `helper() (.12)`: the linker numbers static functions that share a name.
pub fn without_link_suffix(name: &str) -> &str {
    let is_number = |text: &str| text.parse::<u32>().is_ok();
    let demangled = name.strip_suffix(')').and_then(|rest| rest.rsplit_once(" (."));
    let split = demangled.or_else(|| name.rsplit_once('.'));
    split.filter(|&(_, suffix)| is_number(suffix)).map_or(name, |(plain, _)| plain)
}

/// Names those of `names` that are nearest to `wanted`.
pub fn suggest_function(wanted: &str, mut names: Vec<String>) -> String {
    names.sort_by_cached_key(|name| strsim::levenshtein(wanted, name.split('(').next().unwrap_or(name)));
    names.truncate(MAX_SUGGESTED);
    if names.is_empty() { "it defines none".to_owned() } else { format!("the nearest are {}", names.join(", ")) }
}

fn nothing_at(what: &str, file: &str, line: u32, mut others: Vec<u32>) -> String {
    others.sort_unstable_by_key(|other| (other.abs_diff(line), *other));
    others.dedup();
    others.truncate(MAX_SUGGESTED);
    others.sort_unstable();
    let others: Vec<_> = others.iter().map(u32::to_string).collect();
    match others.join(", ") {
        lines if lines.is_empty() => {
            format!("no {what} is known to be in '{file}'; check the name, and compile with -g")
        }
        lines => format!("there is no {what} at {file}:{line}; the nearest lines with one are {lines}"),
    }
}
