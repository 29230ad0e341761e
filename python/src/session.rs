//! A module together with all that was computed from it.

use pta_analyses::ir::Assumptions;
use pta_bridge::llvm::Location;
use pta_driver::analyses::{Analysis, Loan};
use pta_driver::cache::Cache;
use pta_driver::checkers::CheckerSpec;
use pta_driver::context::Context;
use pta_driver::diagnostics::Collected;
use pta_driver::fault::contain;
use pta_driver::findings::Checked;
use pta_driver::flags::FLAGS;
use pta_driver::options::Options;
use pta_driver::paths::shown_from;
use pta_driver::reports::slice;
use pta_driver::selection::Selection;
use pta_input::targets::{self, Libraries};
use pta_input::{Inputs, Program};
use std::ffi::OsString;
use std::path::Path;
use std::rc::Rc;

/// The file, the line and the column.
pub type Place = (String, u32, u32);

pub fn place(at: Location) -> Place {
    (at.file, at.line, at.column)
}

/// What the tables of this crate are kept under in the cache.
const TABLES: &str = "python";

pub struct Sources {
    /// Files, and at most one build folder.
    pub inputs: Vec<OsString>,
    pub flags: Vec<OsString>,
    pub program: Option<String>,
}

pub struct Session {
    /// Declared first, so that it is dropped before the module that it is about.
    results: Cache,
    program: Program,
    options: Options,
    analysis: Analysis,
    diagnostics: Collected,
}

// SAFETY: the session owns its LLVM context and every `Rc` of its results, and no answer holds either. So all of them
// move to another thread together, and none is tied to the thread that made it.
unsafe impl Send for Session {}

impl Session {
    /// Each option is named as the plugin's, without `pta-`.
    pub fn new(sources: &Sources, analysis: &str, options: &[(String, OsString)]) -> Result<Self, String> {
        let analysis = Analysis::points_to_named(analysis)?;
        let options = parse_options(options)?;
        let program = sources.link()?;
        let session =
            Session { results: Cache::default(), program, options, analysis, diagnostics: Collected::default() };
        session.guarded(|_| Ok(()))?;
        Ok(session)
    }

    /// Runs `work` with the analysis solved. A fault costs the results, which the next question computes again.
    pub fn guarded<T>(&self, work: impl FnOnce(&Self) -> Result<T, String>) -> Result<T, String> {
        let answer = contain(|| {
            self.require(self.analysis.name());
            work(self)
        });
        self.diagnostics.judge(answer.inspect_err(|_| self.results.clear()).flatten())
    }

    fn require(&self, name: &str) {
        // SAFETY: a `Program` never changes, and the cache is dropped before it.
        unsafe { Analysis::named(name).expect("the driver has given this name").require(self.context()) }
    }

    pub fn context(&self) -> Context<'_> {
        let context = Context::new(self.program.module(), &self.options, &self.diagnostics, &self.results);
        Context { shows_progress: false, default_assumptions: Assumptions::STANDARD, ..context }
    }

    pub fn solved(&self) -> Loan<'_> {
        self.analysis.solved(self.context())
    }

    /// The table of this type, which is made at its first use.
    pub fn table<T: 'static>(&self, make: impl FnOnce() -> T) -> Rc<T> {
        self.results.find(TABLES, self.program.module()).unwrap_or_else(|| {
            let table = Rc::new(make());
            self.results.keep(TABLES, self.program.module(), table.clone());
            table
        })
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.diagnostics.take_warnings()
    }

    pub fn slice(&self, at: &str) -> Result<Vec<Place>, String> {
        let mut selection = Selection::default();
        selection.set("at", at)?;
        self.require(pta_driver::analyses::falcon::NAME);
        Ok(slice::compute(self.context(), &selection)?.lines.into_iter().map(place).collect())
    }

    /// The findings, as JSON.
    pub fn check(&self, checker: &CheckerSpec) -> Result<String, String> {
        if let Some(shared) = checker.shares {
            self.require(shared);
        }
        let findings = checker.run(self.context(), &checker.plain_request())?;
        let checked = Checked::new(&checker.rule, &findings, self.program.module().into());
        Ok(serde_json::to_string(&checked.warnings).expect("every key is a string"))
    }
}

fn parse_options(given: &[(String, OsString)]) -> Result<Options, String> {
    let keywords: Vec<_> = FLAGS.iter().map(|flag| flag.name.trim_start_matches("pta-").replace('-', "_")).collect();
    let mut options = Options::default();
    for (keyword, value) in given {
        let Some(position) = keywords.iter().position(|known| known == keyword) else {
            return Err(format!("unknown option '{keyword}'; choose from {}", keywords.join(", ")));
        };
        let flag = &FLAGS[position];
        let applied = flag.argument(value).and_then(|argument| (flag.apply)(&mut options, &argument));
        applied.map_err(|error| format!("{keyword}: {error}"))?;
    }
    Ok(options)
}

impl Sources {
    fn link(&self) -> Result<Program, String> {
        let here = std::env::current_dir().map_err(|error| format!("cannot find the current folder: {error}"))?;
        let is_build = |path: &Path| path.is_dir() || path.extension().is_some_and(|suffix| suffix == "json");
        let (builds, files): (Vec<_>, Vec<_>) =
            self.inputs.iter().map(OsString::as_os_str).partition(|path| is_build(path.as_ref()));
        if builds.len() > 1 {
            return Err("give only one build folder".to_owned());
        }
        let mut inputs = Inputs::new(&here, builds.first().copied(), &files)?;
        inputs.add_flags(&self.flags);

        // A build shares the command's cache. Without one, it only takes longer.
        let folder = pta_input::cache::Cache::default_folder().filter(|_| !builds.is_empty());
        let cache = folder.and_then(|folder| pta_input::cache::Cache::open(folder).ok()).unwrap_or_default();
        let jobs = std::thread::available_parallelism().map_or(1, usize::from);
        let loaded = inputs.load(None, &cache, jobs, &|_| {})?;
        if let Some((path, reason)) = loaded.failures.first() {
            return Err(format!("{}: {reason}", shown_from(&here, path).display()));
        }

        let libraries = if self.program.is_some() { Libraries::AlsoAlone } else { Libraries::OnlyInPrograms };
        let all = targets::find(&loaded.units, libraries);
        let target = match &self.program {
            Some(wanted) => all.iter().find(|target| target.is_named(wanted, &loaded.units, &here)),
            None => targets::only(&all),
        };
        match target {
            Some(target) => Program::link(&loaded.units, target, &here),
            None if all.is_empty() => Err("there is no code to analyse".to_owned()),
            None => {
                let names: Vec<_> = all.iter().map(|target| target.shown(&loaded.units, &here)).collect();
                Err(format!("choose one with program=... from {}", names.join(", ")))
            }
        }
    }
}
