//! The part of a module that `at=` and `function=` pick, and the errors for picking nothing.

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

    /// The definitions that `function=` picks, by symbol, by full name, or by that without the parameters.
    pub fn functions<'m>(&self, module: Module<'m>) -> Result<Vec<Value<'m>>, String> {
        let definitions = || module.functions().filter(|function| !function.is_declaration());
        let Some(wanted) = self.function.as_deref() else { return Ok(definitions().collect()) };
        let is_wanted = |function: &Value| {
            let name = function.source_name();
            wanted == function.name() || wanted == name || Some(wanted) == name.split('(').next()
        };
        match definitions().filter(is_wanted).collect::<Vec<_>>() {
            found if found.is_empty() => Err(unknown_function(wanted, definitions().map(Value::source_name).collect())),
            found => Ok(found),
        }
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
        let (mut found, mut other_lines) = (Vec::new(), Vec::new());
        for candidate in candidates {
            match location(&candidate).filter(|at| is_in_file(at, file)) {
                Some(at) if at.line == *wanted => found.push(candidate),
                other => other_lines.extend(other.map(|at| at.line)),
            }
        }
        if found.is_empty() { Err(nothing_at(what, file, *wanted, other_lines)) } else { Ok(found) }
    }
}

/// Either path may leave out leading folders of the other.
fn is_in_file(location: &Location, file: &str) -> bool {
    let [a, b] = [file, &location.file].map(|path| Path::new(path.trim_start_matches("./")));
    a.ends_with(b) || b.ends_with(a)
}

fn unknown_function(wanted: &str, mut names: Vec<String>) -> String {
    names.sort_by_cached_key(|name| strsim::levenshtein(wanted, name.split('(').next().unwrap_or(name)));
    names.truncate(MAX_SUGGESTED);
    let choices =
        if names.is_empty() { "it defines none".to_owned() } else { format!("the nearest are {}", names.join(", ")) };
    format!("the module defines no function '{wanted}'; {choices}")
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
