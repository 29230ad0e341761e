//! The user's code as programs and libraries, and how the driver is asked about each.

use crate::config::Config;
use crate::settings::{DriverArguments, Settings, given};
use crate::{root, terminal};
use clap::ArgMatches;
use pta_driver::context::Context;
use pta_driver::diagnostics::Collected;
use pta_driver::fault::contain;
use pta_driver::findings::counted;
use pta_driver::output::{Output, Stream};
use pta_driver::paths::shown_from;
use pta_input::cache::{Cache, Digest, digest_of, digest_of_program};
use pta_input::targets::{self, Libraries, Target};
use pta_input::{Inputs, Loaded, Program, keep_meaning, parallel};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub enum Status {
    Clean = 0,
    Findings = 1,
    Error = 2,
}

/// All that is known before the first file is compiled, so that a mistake in it is reported at once.
pub struct Plan<'m> {
    pub settings: Settings<'m>,
    pub here: PathBuf,
    pub root: PathBuf,
    inputs: Inputs,
    arguments: DriverArguments,
}

pub struct Project {
    pub loaded: Loaded,
    pub targets: Vec<Target>,
    /// The folder that the names of source files start from, in the driver's answers.
    base: PathBuf,
    here: PathBuf,
    arguments: DriverArguments,
    /// The user's word on whether programs are whole.
    promise: Option<bool>,
    cache: Cache,
    jobs: usize,
}

/// The driver's answer to one question about one target, as it is cached.
#[derive(Serialize, Deserialize)]
struct Answer<T> {
    /// Of all that the answer rests on.
    digest: Digest,
    value: T,
    warnings: Vec<String>,
}

impl<'m> Plan<'m> {
    pub fn new(matches: &'m ArgMatches) -> Result<Self, String> {
        let here = std::env::current_dir().map_err(|error| format!("cannot find the current folder: {error}"))?;
        let mut inputs = Inputs::new(&here, given(matches, "build").pop(), &given(matches, "files"))?;
        let named = given(matches, "config").pop().map(|path| here.join(path));
        let path = named.or_else(|| root::find_config(&inputs, &here));
        let config = path.map(|path| Config::read(&path)).transpose()?.unwrap_or_default();
        let root = root::find(&inputs, config.folder(), &here);
        let settings = Settings::new(matches, config);

        // The file's flags come with the checkout, as the database's do. Those after `--` are the user's own.
        let from_file: Vec<_> = settings.all("flags").iter().map(|flag| flag.to_string_lossy().into_owned()).collect();
        let mut flags: Vec<OsString> = keep_meaning(&from_file).into_iter().map(Into::into).collect();
        flags.extend(given(matches, "compiler-flags").into_iter().map(Into::into));
        inputs.add_flags(&flags);
        Ok(Plan { arguments: settings.driver_arguments()?, settings, here, root, inputs })
    }

    pub fn output(&self) -> Result<Output, String> {
        Output::open(self.settings.path("output"), Stream::Output)
    }

    pub fn has_input(&self, path: &Path) -> bool {
        self.inputs.paths().any(|input| input == path)
    }

    /// For a report that is read where the command runs.
    pub fn nearest_base(&self) -> PathBuf {
        let is_inside = self.inputs.paths().any(|path| path.starts_with(&self.here));
        if is_inside { self.here.clone() } else { self.root.clone() }
    }

    /// Compiles what has changed. The driver's answers will name source files from `base`.
    pub fn load(self, base: PathBuf, libraries: Libraries) -> Result<Project, String> {
        let Plan { settings, here, inputs, arguments, .. } = self;
        let jobs = settings.jobs()?;
        let cache = open_cache(&settings)?;
        let bar = terminal::progress("Compiling", inputs.paths().count());
        let loaded = inputs.load(settings.path("clang"), &cache, jobs, &|total| {
            bar.set_length(total as u64);
            bar.inc(1);
        })?;
        drop(bar);
        let wanted = settings.text("program");
        let targets = targets::find(&loaded.units, if wanted.is_some() { Libraries::AlsoAlone } else { libraries });
        let promise = settings.switch("whole-program")?;
        let mut project = Project { loaded, targets, base, here, arguments, promise, cache, jobs };
        if let Some(wanted) = wanted {
            project.keep_only(&wanted)?;
        }
        Ok(project)
    }
}

/// A folder that cannot be written costs a warning, and the time to compile.
fn open_cache(settings: &Settings) -> Result<Cache, String> {
    let folder = settings.path("cache").map(PathBuf::from).or_else(Cache::default_folder);
    let is_wanted = settings.switch("no-cache")? != Some(true);
    let Some(folder) = folder.filter(|_| is_wanted) else { return Ok(Cache::default()) };
    Ok(Cache::open(folder).unwrap_or_else(|problem| {
        terminal::warning(&problem);
        Cache::default()
    }))
}

impl Project {
    fn keep_only(&mut self, wanted: &str) -> Result<(), String> {
        let is_wanted = |target: &Target| target.is_named(wanted, &self.loaded.units, &self.base);
        let Some(position) = self.targets.iter().position(is_wanted) else {
            return Err(format!("--program: there is no '{wanted}'; choose from {}", self.names()));
        };
        self.targets = vec![self.targets.swap_remove(position)];
        Ok(())
    }

    pub fn names(&self) -> String {
        self.targets.iter().map(|target| self.name_of(target)).collect::<Vec<_>>().join(", ")
    }

    pub fn shown(&self, path: &Path) -> String {
        shown_from(&self.here, path).display().to_string()
    }

    pub fn name_of(&self, target: &Target) -> String {
        target.shown(&self.loaded.units, &self.base)
    }

    /// Why the target is not taken as a whole program, if it is not.
    fn why_open(&self, target: &Target) -> Option<&'static str> {
        let lacks_code = || target.units().any(|id| self.loaded.incomplete.contains(&self.loaded.units[id].group));
        match self.promise {
            _ if target.main.is_none() => Some("a library"),
            Some(false) => Some("a program that is not whole, as you asked"),
            None if lacks_code() => Some("a program that is not whole, since some of its code is not seen"),
            _ => None,
        }
    }

    pub fn describe(&self, target: &Target) -> String {
        let kind = self.why_open(target).unwrap_or("a whole program");
        format!("{}: {}, taken as {kind}", self.name_of(target), counted(target.units().count(), "file"))
    }

    /// Says, and returns, how each target is taken.
    pub fn announce(&self, targets: &[&Target]) -> Vec<String> {
        let mut lines: Vec<_> = targets.iter().map(|target| self.describe(target)).collect();
        let assumptions = self.arguments.assumptions.names();
        lines.push(format!(
            "assuming {}",
            if assumptions.is_empty() { "nothing".into() } else { assumptions.join(", ") }
        ));
        if self.loaded.compiled > 0 {
            terminal::say(&format!("compiled {}", counted(self.loaded.compiled, "file")));
        }
        lines.iter().for_each(|line| terminal::say(line));
        lines
    }

    /// A message for each file that was skipped, unless it `is_excluded`.
    pub fn skipped(&self, is_excluded: impl Fn(&Path) -> bool) -> Vec<String> {
        let failures = self.loaded.failures.iter().filter(|(path, _)| !is_excluded(path));
        let mut errors: Vec<_> = failures.map(|(path, why)| format!("skipped {}: {why}", self.shown(path))).collect();
        if self.targets.is_empty() {
            errors.push("there is no code to analyse".to_owned());
        }
        errors
    }

    pub fn link(&self, target: &Target) -> Result<Program, String> {
        Program::link(&self.loaded.units, target, &self.base)
    }

    /// For each target, the answer to each question. A question's text holds all that `answer` makes of its index.
    pub fn ask<T: Serialize + DeserializeOwned + Send>(
        &self,
        targets: &[&Target],
        questions: &[String],
        answer: impl Fn(Context, usize) -> Result<T, String> + Sync,
    ) -> Vec<Vec<Result<T, String>>> {
        let bar = terminal::progress("Analysing", targets.len() * questions.len());
        let size = |target: &Target| target.units().map(|id| self.loaded.units[id].module.bytes.len()).sum::<usize>();
        let largest = targets.iter().max_by_key(|target| size(target));
        let pta = digest_of_program(&std::env::current_exe().unwrap_or_default());
        let all = parallel::map(targets, self.jobs, |target| {
            // Only one target warns that it lacks a function which an option names.
            let is_one_unit = largest != Some(target);
            let mut session = Session::new(self, target, pta, is_one_unit);
            let ask = |(index, question): (usize, &String)| {
                bar.set_message(format!("{}: {question}", self.name_of(target)));
                let answered = session.ask(question, |context| answer(context, index));
                bar.inc(1);
                answered
            };
            questions.iter().enumerate().map(ask).collect::<Vec<_>>()
        });
        drop(bar);

        for (target, answers) in targets.iter().zip(&all) {
            for warning in answers.iter().flatten().flat_map(|answer| &answer.warnings).collect::<BTreeSet<_>>() {
                terminal::warning(&format!("{}: {}", self.name_of(target), terminal::respelt(warning)));
            }
        }
        let values = |answers: Vec<Result<Answer<T>, _>>| answers.into_iter().map(|it| Ok(it?.value)).collect();
        all.into_iter().map(values).collect()
    }
}

/// One target while it is being asked. It is linked only if the cache lacks an answer.
struct Session<'p> {
    project: &'p Project,
    target: &'p Target,
    digest: Digest,
    is_one_unit: bool,
    /// Declared first, so that it is dropped before the module that it is about.
    results: pta_driver::cache::Cache,
    program: Option<Result<Program, String>>,
}

impl<'p> Session<'p> {
    fn new(project: &'p Project, target: &'p Target, pta: Digest, is_one_unit: bool) -> Self {
        let units: Vec<_> = target.units().map(|id| project.loaded.units[id].module.digest).collect();
        let premises = (project.arguments.digest(), project.why_open(target), is_one_unit);
        let digest = digest_of(&(pta, premises, units, target.own.len()));
        Session { project, target, digest, is_one_unit, results: Default::default(), program: None }
    }

    fn ask<T: Serialize + DeserializeOwned>(
        &mut self,
        question: &str,
        answer: impl Fn(Context) -> Result<T, String>,
    ) -> Result<Answer<T>, String> {
        let Session { project, target, digest, .. } = *self;
        // A later version of the target takes this one's place.
        let first = &project.loaded.units[target.own[0]];
        let key = digest_of(&(&project.base, &first.object, &first.path, question));
        if let Some((kept, _)) = project.cache.get::<Answer<T>>(key).filter(|(kept, _)| kept.digest == digest) {
            return Ok(kept);
        }

        let program = self.program.get_or_insert_with(|| project.link(target)).as_ref().map_err(Clone::clone)?;
        let mut options = project.arguments.options();
        options.whole_program = project.why_open(target).is_none();
        options.threads = options.threads.or(Some(project.jobs));
        let collected = Collected::default();
        let context = Context::new(program.module(), &options, &collected, &self.results);
        let context = Context { shows_progress: false, is_one_unit: self.is_one_unit, ..context };
        let value = contain(|| answer(context)).inspect_err(|_| self.results.clear()).flatten();
        let value = collected.judge(value).map_err(|error| terminal::respelt(&error))?;
        let fresh = Answer { digest, value, warnings: collected.take_warnings() };
        project.cache.put(key, &fresh, &[]);
        Ok(fresh)
    }
}

/// Prints the errors, and gives the status that follows from them.
pub fn conclude(errors: &[String]) -> Status {
    errors.iter().for_each(|error| terminal::error(error));
    if errors.is_empty() { Status::Clean } else { Status::Error }
}
