//! `pta.toml`. Its keys are the names of options, and its paths start from its own folder.

use crate::arguments::{checker_switches, name_of};
use pta_driver::flags::FLAGS;
use pta_input::text_file;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

pub const FILE_NAME: &str = "pta.toml";

/// The file comes with a checkout, so no key may name a program to run or a file to write.
const OWN_KEYS: &[&str] = &["analysis", "baseline", "checkers", "exclude", "flags", "format", "jobs"];

#[derive(Default)]
pub struct Config {
    pub path: PathBuf,
    /// As if each pair were an option on the command line.
    pub values: Vec<(&'static str, OsString)>,
    /// Its `[[function]]` tables, as a model file.
    pub models: Option<String>,
}

impl Config {
    /// `path` is absolute.
    pub fn read(path: &Path) -> Result<Self, String> {
        Self::parse(path, &text_file::read(path)?).map_err(|error| format!("{}: {error}", path.display()))
    }

    pub fn folder(&self) -> Option<&Path> {
        self.path.parent()
    }

    fn parse(path: &Path, text: &str) -> Result<Self, String> {
        let mut table: Table = text.parse().map_err(|error: toml::de::Error| error.to_string())?;
        let mut config = Config { path: path.into(), ..Config::default() };
        if let Some(functions) = table.remove("function") {
            let file = Table::from_iter([("format".into(), 1.into()), ("function".into(), functions)]);
            config.models = Some(file.to_string());
        }
        let mut keys = [OWN_KEYS, &checker_switches()].concat();
        keys.extend(FLAGS.iter().map(name_of));
        for (written, value) in table {
            let Some(&key) = keys.iter().find(|&&key| key == written.replace('_', "-")) else {
                keys.sort_unstable();
                return Err(format!("unknown key '{written}'; choose from {}, or [[function]]", keys.join(", ")));
            };
            config.add(key, value)?;
        }
        Ok(config)
    }

    fn add(&mut self, key: &'static str, value: Value) -> Result<(), String> {
        let items = match value {
            Value::Array(items) => items,
            single => vec![single],
        };
        let mut texts = Vec::new();
        for item in items {
            texts.push(match item {
                Value::String(text) => text,
                Value::Integer(_) | Value::Boolean(_) => item.to_string(),
                _ => return Err(format!("'{key}' takes a string, a whole number, true, false, or a list of those")),
            });
        }
        let form = FLAGS.iter().find(|flag| name_of(flag) == key).map_or("", |flag| flag.value);
        if form.contains('+') && !texts.is_empty() {
            texts = vec![texts.join("+")];
        } else if key == "assume" {
            texts = vec!["none".to_owned()];
        }
        for text in texts {
            let is_path = form == "FILE" || key == "baseline";
            let value = if is_path { self.path.with_file_name("").join(text).into() } else { text.into() };
            self.values.push((key, value));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Result<Vec<String>, String> {
        let config = Config::parse(Path::new("/project/pta.toml"), text)?;
        Ok(config.values.iter().map(|(key, value)| format!("{key}={}", value.display())).collect())
    }

    #[test]
    fn values_become_options() {
        let text = "assume = ['calls', 'fields']\njobs = 2\nmodels = ['a.toml', '/b.toml']\nwhole_program = false";
        let expected =
            ["assume=calls+fields", "jobs=2", "models=/project/a.toml", "models=/b.toml", "whole-program=false"];
        assert_eq!(values(text).unwrap(), expected);
        assert_eq!(values("assume = []").unwrap(), ["assume=none"]);
    }

    #[test]
    fn mistakes_are_named() {
        assert!(values("clang = './mine'").unwrap_err().starts_with("unknown key 'clang'; choose from "));
        assert!(values("jobs = 1.5").unwrap_err().starts_with("'jobs' takes a string"));
        assert!(values("\njobs =").unwrap_err().contains("line 2"));
    }
}
