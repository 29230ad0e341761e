//! Turns a build folder and the files on the command line into units.

use crate::cache::Cache;
use crate::compile::Compiler;
use crate::database::{self, Entry};
use crate::source::{Language, Source};
use crate::unit::{Group, Module, Unit};
use crate::{llvm, parallel};
use pta_driver::paths::normalise;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

type Step<'a> = &'a (dyn Fn(usize) + Sync);

/// What the user has named, before anything is compiled. All paths are absolute.
pub struct Inputs {
    pub build: Option<PathBuf>,
    sources: Vec<(Entry, Option<Group>)>,
    /// Files of IR, objects and archives.
    binaries: Vec<PathBuf>,
}

#[derive(Default)]
pub struct Loaded {
    pub units: Vec<Unit>,
    /// The files that should have become units, each with the reason why it did not.
    pub failures: Vec<(PathBuf, String)>,
    /// The groups that have code which pta does not see, such as assembly. `None` stands for the files in no group.
    pub incomplete: FxHashSet<Option<Group>>,
    /// How many times a compiler ran with success.
    pub compiled: usize,
}

impl Inputs {
    /// Relative paths start from `here`. Without any input, the usual build folders are tried.
    pub fn new(here: &Path, build: Option<&OsStr>, files: &[&OsStr]) -> Result<Self, String> {
        let mut build = build.map(|build| normalise(&here.join(build)));
        if build.is_none() && files.is_empty() {
            let usual = [here.join("build"), here.into()];
            let found = usual.into_iter().find(|folder| folder.join(database::FILE_NAME).exists());
            let problem = format!("no input: give -p with a folder that has a {}.", database::FILE_NAME);
            build = Some(found.ok_or_else(|| format!("{problem} {}", database::HOW_TO_MAKE))?);
        }
        let mut inputs = Inputs { build, sources: Vec::new(), binaries: Vec::new() };
        for entry in inputs.build.as_deref().map(database::read).transpose()?.into_iter().flatten() {
            let group = Group::of_object(&entry.object);
            inputs.sources.push((entry, group));
        }
        for &name in files {
            let file = here.join(name);
            match Language::of(&file) {
                _ if file.is_dir() => {
                    return Err(format!("'{0}' is a folder; for a build, give -p {0}", name.display()));
                }
                _ if !file.exists() => return Err(format!("there is no file '{}'", name.display())),
                None => inputs.binaries.push(file),
                Some(language) => {
                    let path = normalise(&file);
                    let source = Ok(Source { directory: here.into(), file, language, flags: Vec::new() });
                    inputs.sources.push((Entry { object: path.clone(), path, source }, Some(Group::command_line())));
                }
            }
        }
        Ok(inputs)
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.sources.iter().map(|(entry, _)| &entry.path).chain(&self.binaries).map(PathBuf::as_path)
    }

    /// Gives every C and C++ file more flags. Rust's files get them if there are no others.
    pub fn add_flags(&mut self, flags: &[OsString]) {
        let mut sources: Vec<_> = self.sources.iter_mut().filter_map(|(entry, _)| entry.source.as_mut().ok()).collect();
        if sources.iter().any(|source| source.language == Language::CFamily) {
            sources.retain(|source| source.language == Language::CFamily);
        }
        for source in sources {
            source.flags.extend_from_slice(flags);
        }
    }

    /// `on_step` is called once for each source, with the number of sources.
    pub fn load(&self, clang: Option<&Path>, cache: &Cache, jobs: usize, on_step: Step) -> Result<Loaded, String> {
        let mut loaded = Loaded::default();
        self.load_sources(&Compiler::new(clang, cache), jobs, on_step, &mut loaded)?;
        for path in &self.binaries {
            loaded.add_binary(path, None);
        }
        // A database may repeat an entry, and a command line a file.
        let mut seen = FxHashSet::default();
        loaded.units.retain(|unit| seen.insert((unit.path.clone(), unit.group.clone(), unit.module.digest)));
        loaded.failures.sort();
        loaded.failures.dedup_by(|(a, _), (b, _)| a == b);
        Ok(loaded)
    }

    fn load_sources(&self, compiler: &Compiler, jobs: usize, on_step: Step, loaded: &mut Loaded) -> Result<(), String> {
        let mut seen = FxHashSet::default();
        let mut distinct: Vec<_> = self.sources.iter().filter_map(|(entry, _)| entry.source.as_ref().ok()).collect();
        distinct.retain(|&source| source.language != Language::Assembly && seen.insert(source));
        // A missing compiler is one error, and not one for each file.
        for language in distinct.iter().map(|source| source.language).collect::<FxHashSet<_>>() {
            compiler.program_for(language)?;
        }

        let results = parallel::map(&distinct, jobs, |source| {
            let compiled = compiler.compile(source);
            on_step(distinct.len());
            let compiled = compiled?;
            Ok::<_, String>((Module::new(compiled.bitcode)?, compiled.is_fresh))
        });
        loaded.compiled = results.iter().flatten().filter(|(_, is_fresh)| *is_fresh).count();
        let results: FxHashMap<_, _> = distinct.into_iter().zip(results).collect();

        for (Entry { path, object, source }, group) in &self.sources {
            match source.as_ref().map(|source| results.get(source)) {
                Ok(Some(Ok((module, _)))) => {
                    let unit = Unit {
                        path: path.clone(),
                        object: object.clone(),
                        group: group.clone(),
                        module: module.clone(),
                    };
                    loaded.units.push(unit);
                }
                Ok(Some(Err(reason))) | Err(reason) => loaded.fail(path, group.clone(), reason.clone()),
                // It is assembly.
                Ok(None) => _ = loaded.incomplete.insert(group.clone()),
            }
        }
        Ok(())
    }
}

impl Loaded {
    fn fail(&mut self, path: &Path, group: Option<Group>, reason: String) {
        self.failures.push((path.into(), reason));
        self.incomplete.insert(group);
    }

    /// `archive` is the thin archive that names the file, if one does.
    fn add_binary(&mut self, path: &Path, archive: Option<&Group>) {
        let mut group = archive.cloned().unwrap_or_else(Group::command_line);
        let bytes = match std::fs::read(path) {
            Ok(bytes) => bytes,
            Err(error) => return self.fail(path, Some(group), error.to_string()),
        };
        let contents = llvm::unpack(&bytes);
        if contents.is_archive && archive.is_none() {
            group = Group::archive(path);
            for name in &contents.linked {
                self.add_binary(&path.with_file_name("").join(name), Some(&group));
            }
        }
        let path_of = |member: &str| if member.is_empty() { normalise(path) } else { normalise(path).join(member) };
        if !contents.error.is_empty() {
            self.fail(path, Some(group.clone()), contents.error);
        }
        for name in &contents.native {
            self.fail(
                &path_of(name),
                Some(group.clone()),
                "it holds no bitcode; compile it with clang -flto".to_owned(),
            );
        }
        for member in &contents.members {
            let path = path_of(&member.name);
            match Module::new(bytes[member.start..member.end].to_vec()) {
                Ok(module) => self.units.push(Unit { object: path.clone(), path, group: Some(group.clone()), module }),
                Err(reason) => self.fail(&path, Some(group.clone()), reason),
            }
        }
    }
}
