//! Reads `compile_commands.json`. A command is only taken apart, and never run.

use crate::clang_flags;
use crate::source::{Language, Source};
use crate::text_file;
use pta_driver::paths::normalise;
use serde::Deserialize;
use std::path::{Path, PathBuf};

pub const FILE_NAME: &str = "compile_commands.json";

pub const HOW_TO_MAKE: &str = "To make one:
  with CMake   cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
  with Meson   meson setup build
  with Make    make clean && bear -- make, and then use -p .
Or name the source files, with compiler flags after --.";

/// How many response files one command may read. One that names itself would never end.
const MAX_RESPONSE_FILES: usize = 64;

#[derive(Deserialize)]
struct Fields {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<PathBuf>,
}

pub struct Entry {
    /// Absolute, and without `..`.
    pub path: PathBuf,
    pub object: PathBuf,
    /// An error says why the command could not be understood.
    pub source: Result<Source, String>,
}

/// `build` is the file or its folder, and is absolute. Entries for headers and other languages are left out.
pub fn read(build: &Path) -> Result<Vec<Entry>, String> {
    let path = if build.is_dir() { build.join(FILE_NAME) } else { build.into() };
    if !path.exists() {
        return Err(format!("there is no {FILE_NAME} in '{}'. {HOW_TO_MAKE}", build.display()));
    }
    let all: Vec<Fields> = text_file::read_json(&path, "a compilation database")?;
    let folder = path.with_file_name("");
    let entries: Vec<_> = all.into_iter().filter_map(|fields| entry(fields, &folder)).collect();
    if entries.is_empty() {
        return Err(format!("'{}' lists no C or C++ file. {HOW_TO_MAKE}", path.display()));
    }
    Ok(entries)
}

fn entry(fields: Fields, folder: &Path) -> Option<Entry> {
    let directory = folder.join(&fields.directory);
    let file = directory.join(&fields.file);
    let words = match (fields.arguments, fields.command) {
        (Some(arguments), _) => Ok(arguments),
        (None, Some(command)) => split(&command).ok_or_else(|| "its command has an unclosed quote".to_owned()),
        (None, None) => Err("its entry has neither 'command' nor 'arguments'".to_owned()),
    };
    let words = words.and_then(|words| expand(words, &directory));

    let known = words.as_deref().unwrap_or_default();
    let value_of = |flag| known.windows(2).rfind(|pair| pair[0] == flag).map(|pair| pair[1].as_str());
    let language = match value_of("-x").or_else(|| known.iter().rev().find_map(|word| word.strip_prefix("-x"))) {
        Some("c" | "c++" | "objective-c" | "objective-c++") => Language::CFamily,
        Some(other) if other.starts_with("assembler") => Language::Assembly,
        Some(other) if other.ends_with("-header") => return None,
        _ => Language::of(&file).filter(|&language| language != Language::Rust)?,
    };
    // A tracer may also record the process that the compiler's driver starts.
    if known.iter().any(|word| word == "-cc1" || word == "-cc1as") {
        return None;
    }
    let object = value_of("-o").map(PathBuf::from).or(fields.output).unwrap_or_else(|| file.with_extension("o"));
    let path = normalise(&file);
    let object = normalise(&directory.join(object));
    let source = words.map(|words| {
        let flags = clang_flags::translate(&words).into_iter().map(Into::into).collect();
        Source { directory, file, language, flags }
    });
    Some(Entry { path, object, source })
}

fn split(text: &str) -> Option<Vec<String>> {
    shlex::split(&text.replace("\r\n", "\n"))
}

/// Puts the words of each `@FILE` in its place.
fn expand(mut pending: Vec<String>, directory: &Path) -> Result<Vec<String>, String> {
    pending.reverse();
    let mut words = Vec::new();
    let mut files_read = 0;
    while let Some(word) = pending.pop() {
        let Some(name) = word.strip_prefix('@') else {
            words.push(word);
            continue;
        };
        files_read += 1;
        let path = directory.join(name);
        if files_read > MAX_RESPONSE_FILES {
            return Err(format!(
                "its command reads over {MAX_RESPONSE_FILES} response files; '{name}' may name itself"
            ));
        } else if path.is_file() {
            let text = text_file::read(&path)?;
            pending.extend(split(&text).ok_or_else(|| format!("'{name}' has an unclosed quote"))?.into_iter().rev());
        } else if !name.ends_with(".modmap") {
            // CMake writes its maps of C++ modules only as it builds, and they hold no flag that is kept.
            return Err(format!("its response file '{}' is missing", path.display()));
        }
    }
    Ok(words)
}
