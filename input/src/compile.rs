//! Compiles a source to bitcode, unless the cache has it for the same contents of every file that it reads.

use crate::cache::{Cache, Digest, digest_of, digest_of_program};
use crate::llvm;
use crate::source::{Language, Source};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::SystemTime;

/// The checkers need the program as it was written. `-Wno-everything` also lets pass what only gcc accepts.
const CLANG_FLAGS: &[&str] = &["-g", "-O0", "-Xclang", "-disable-O0-optnone", "-Wno-everything"];
/// Records the C types of functions and calls, for the assumption `calls`.
const CALL_TYPES: &[&str] = if llvm::MAJOR >= 22 { &["-fexperimental-call-graph-section"] } else { &[] };
/// These change where clang looks for headers.
const ENVIRONMENT: [&str; 3] = ["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"];
/// How much of a failed compiler's output is shown.
const MAX_ERROR_LINES: usize = 12;

pub struct Compiler<'a> {
    /// The user's choice.
    clang: Option<&'a Path>,
    cache: &'a Cache,
    /// Of the files that this run has read.
    digests: Mutex<FxHashMap<PathBuf, Option<Digest>>>,
}

pub struct Compiled {
    pub bitcode: Vec<u8>,
    pub is_fresh: bool,
}

/// The files that the compiler read, each with the digest of its contents.
#[derive(Serialize, Deserialize)]
struct Dependencies(Vec<(PathBuf, Digest)>);

impl<'a> Compiler<'a> {
    pub fn new(clang: Option<&'a Path>, cache: &'a Cache) -> Self {
        Compiler { clang, cache, digests: Mutex::default() }
    }

    /// The compiler's absolute path.
    pub fn program_for(&self, language: Language) -> Result<PathBuf, String> {
        let versioned = format!("clang-{}", llvm::MAJOR);
        match (language, self.clang) {
            (Language::Rust, _) => find_program("rustc".as_ref()).ok_or_else(|| "rustc is not on PATH".to_owned()),
            (_, Some(clang)) => find_program(clang).ok_or_else(|| format!("--clang: no '{}'", clang.display())),
            _ => find_program(&Path::new(env!("PTA_LLVM_BIN")).join("clang"))
                .or_else(|| find_program(versioned.as_ref()))
                .ok_or_else(|| format!("{versioned} is missing; install it, or give its path with --clang")),
        }
    }

    pub fn compile(&self, source: &Source) -> Result<Compiled, String> {
        if !source.file.is_file() {
            return Err("it does not exist; if the build generates it, build first".to_owned());
        }
        let program = self.program_for(source.language)?;
        let environment = ENVIRONMENT.map(std::env::var_os);
        let key = digest_of(&(source, digest_of_program(&program), environment, CLANG_FLAGS, CALL_TYPES));
        if let Some((Dependencies(files), bitcode)) = self.cache.get(key)
            && files.iter().all(|(path, digest)| self.digest_of_file(path) == Some(*digest))
        {
            return Ok(Compiled { bitcode, is_fresh: false });
        }

        let start = SystemTime::now();
        let scratch = self.cache.scratch_file().map_err(|error| format!("cannot make a temporary file: {error}"))?;
        let rule_file = std::path::absolute(scratch.path()).map_err(|error| error.to_string())?;
        let bitcode = run(&program, source, &rule_file)?;
        if let Some(dependencies) = self.dependencies(source, &rule_file, start) {
            self.cache.put(key, &dependencies, &bitcode);
        }
        Ok(Compiled { bitcode, is_fresh: true })
    }

    /// `None` if they are not known, or one has changed since `start`, so that the compiler may have seen other contents.
    fn dependencies(&self, source: &Source, rule_file: &Path, start: SystemTime) -> Option<Dependencies> {
        let mut files = Vec::new();
        for name in prerequisites(&fs::read_to_string(rule_file).ok()?) {
            let path = source.directory.join(name);
            let digest = digest_of(&fs::read(&path).ok()?);
            let changed = fs::metadata(&path).ok()?.modified().ok()?;
            if (start..SystemTime::now()).contains(&changed) {
                return None;
            }
            files.push((path, digest));
        }
        (!files.is_empty()).then_some(Dependencies(files))
    }

    fn digest_of_file(&self, path: &Path) -> Option<Digest> {
        let digests = || self.digests.lock().expect("nothing panics while it holds the lock");
        if let Some(&known) = digests().get(path) {
            return known;
        }
        let digest = fs::read(path).ok().map(|bytes| digest_of(&bytes));
        digests().insert(path.into(), digest);
        digest
    }
}

fn find_program(name: &Path) -> Option<PathBuf> {
    let found = if name.components().count() > 1 {
        Some(name.to_owned()).filter(|path| path.is_file())
    } else {
        std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
    };
    std::path::absolute(found?).ok()
}

/// Returns the bitcode. A flag that clang does not know, being gcc's, is dropped for another try.
fn run(program: &Path, source: &Source, rule_file: &Path) -> Result<Vec<u8>, String> {
    let mut flags = source.flags.clone();
    loop {
        let mut command = Command::new(program);
        match source.language {
            Language::Rust => add_rustc_arguments(&mut command, source, rule_file),
            _ => add_clang_arguments(&mut command, source, &flags, rule_file),
        }
        // The entry's folder may be gone, which matters only to its relative paths.
        if source.directory.is_dir() {
            command.current_dir(&source.directory);
        }
        let output = command.stdin(Stdio::null()).output();
        let output = output.map_err(|error| format!("cannot run '{}': {error}", program.display()))?;
        if output.status.success() && !output.stdout.is_empty() {
            return Ok(output.stdout);
        }
        let errors = String::from_utf8_lossy(&output.stderr);
        let count = flags.len();
        flags.retain(|flag| !is_rejected(&flag.to_string_lossy(), &errors));
        if flags.len() == count {
            let lines = errors.lines().take(MAX_ERROR_LINES).map(|line| format!("\n  {}", line.replace('\t', " ")));
            return Err(format!("it does not compile{}", lines.collect::<String>()));
        }
    }
}

fn add_clang_arguments(command: &mut Command, source: &Source, flags: &[OsString], rule_file: &Path) {
    let mut directory = OsString::from("-fdebug-compilation-dir=");
    directory.push(&source.directory);
    command.args(CLANG_FLAGS).args(CALL_TYPES).arg(directory).args(flags);
    command.args(["-fno-crash-diagnostics", "-fno-color-diagnostics", "-c", "-emit-llvm", "-o", "-"]);
    command.args(["-MD", "-MT", "unit", "-MF"]).arg(rule_file).arg(&source.file);
}

fn add_rustc_arguments(command: &mut Command, source: &Source, rule_file: &Path) {
    let lacks = |option| !source.flags.iter().any(|flag| flag.to_string_lossy().starts_with(option));
    if lacks("--edition") {
        command.arg("--edition=2021");
    }
    if lacks("--crate-type") && !fs::read_to_string(&source.file).is_ok_and(|text| text.contains("fn main(")) {
        command.arg("--crate-type=lib");
    }
    let mut emit = OsString::from("--emit=llvm-bc=-,dep-info=");
    emit.push(rule_file);
    // rustc leaves its own temporary files in the output folder.
    command.arg("--out-dir").arg(rule_file.with_file_name(""));
    command.args(["-g", "-Ccodegen-units=1", "-Awarnings"]).arg(emit).args(&source.flags).arg(&source.file);
}

/// Whether clang's driver has refused a flag that only tunes the language or the processor.
fn is_rejected(flag: &str, errors: &str) -> bool {
    let name = flag.split_inclusive('=').next().unwrap_or(flag);
    let is_refusal = |line: &&str| line.contains("error: unknown argument") || line.contains("error: unsupported");
    let mentions = |line: &str| line.contains(&format!("'{flag}'")) || line.contains(&format!("'{name}'"));
    (flag.starts_with("-f") || flag.starts_with("-m")) && errors.lines().filter(is_refusal).any(mentions)
}

/// The files after the colon of a Makefile's first rule.
fn prerequisites(rules: &str) -> Vec<String> {
    let rules = rules.replace("\\\n", " ");
    let Some((_, list)) = rules.lines().next().and_then(|rule| rule.split_once(": ")) else { return Vec::new() };
    // No path holds a NUL, so that can stand for an escaped space while the list is split.
    let list = list.replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    list.split(' ').filter(|name| !name.is_empty()).map(|name| name.replace('\0', " ")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_gives_its_files() {
        assert_eq!(prerequisites("unit: a.c my\\ b.h \\\n  c\\#$$.h\nother: d\n"), ["a.c", "my b.h", "c#$.h"]);
    }

    #[test]
    fn only_the_refused_flags_go() {
        let errors =
            "clang: error: unknown argument: '-mfoo'\nclang: error: unsupported argument 'x' to option '-mabi='";
        let flags = ["-mfoo", "-mfo", "-mabi=x", "-DX"].map(|flag| is_rejected(flag, errors));
        assert_eq!(flags, [true, false, true, false]);
    }
}
