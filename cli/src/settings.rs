//! The command line laid over `pta.toml`, and the driver's options that follow from both.

use crate::arguments::name_of;
use crate::config::Config;
use crate::terminal::respelt;
use clap::ArgMatches;
use pta_analyses::ir::Assumptions;
use pta_driver::analyses::Analysis;
use pta_driver::flags::{Argument, FLAGS, Flag};
use pta_driver::options::Options;
use pta_input::cache::{Digest, digest_of};
use std::ffi::{OsStr, OsString};
use std::path::Path;

/// The most precise.
const DEFAULT_ANALYSIS: &str = "combined";

pub struct Settings<'m> {
    matches: &'m ArgMatches,
    pub config: Config,
}

/// The values that an option has on the command line. An option that the command lacks has none.
pub fn given<'m>(matches: &'m ArgMatches, name: &str) -> Vec<&'m OsStr> {
    let is_given = matches.ids().any(|id| id == name);
    let values = if is_given { matches.get_many::<OsString>(name) } else { None };
    values.into_iter().flatten().map(OsString::as_os_str).collect()
}

impl<'m> Settings<'m> {
    pub fn new(matches: &'m ArgMatches, config: Config) -> Self {
        Settings { matches, config }
    }

    /// The file's values, and then the command line's.
    pub fn all(&self, name: &str) -> Vec<&OsStr> {
        let in_file = self.config.values.iter().filter(|(key, _)| *key == name);
        in_file.map(|(_, value)| value.as_os_str()).chain(given(self.matches, name)).collect()
    }

    /// The command line's values, or the file's if it has none.
    pub fn overriding(&self, name: &str) -> Vec<&OsStr> {
        let given = given(self.matches, name);
        if given.is_empty() { self.all(name) } else { given }
    }

    pub fn path(&self, name: &str) -> Option<&Path> {
        self.all(name).pop().map(Path::new)
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.all(name).pop().map(|value| value.to_string_lossy().into_owned())
    }

    /// `None` if it is not set.
    pub fn switch(&self, name: &str) -> Result<Option<bool>, String> {
        self.parsed(name, Argument::switch)
    }

    pub fn jobs(&self) -> Result<usize, String> {
        let jobs = self.parsed("jobs", |argument| argument.number(1))?;
        Ok(jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), |jobs| jobs as usize))
    }

    pub fn analysis(&self) -> Result<Analysis, String> {
        let name = self.text("analysis").unwrap_or_else(|| DEFAULT_ANALYSIS.to_owned());
        Analysis::points_to_named(&name).map_err(|error| self.blame("analysis", &error))
    }

    fn parsed<T>(&self, name: &str, parse: impl Fn(&Argument) -> Result<T, String>) -> Result<Option<T>, String> {
        let argument = self.all(name).pop().map(|value| Argument { value: value.into(), ..Argument::default() });
        argument.as_ref().map(parse).transpose().map_err(|error| self.blame(name, &error))
    }

    /// Says where the option with a bad value was set.
    pub fn blame(&self, name: &str, error: &str) -> String {
        if given(self.matches, name).is_empty() && self.config.folder().is_some() {
            format!("{}: {name}: {}", self.config.path.display(), respelt(error))
        } else {
            format!("--{name}: {}", respelt(error))
        }
    }

    /// Reads the files that they name, and checks them.
    pub fn driver_arguments(&self) -> Result<DriverArguments, String> {
        let mut arguments = Vec::new();
        let mut trial = Options::default();
        for flag in FLAGS {
            let name = name_of(flag);
            if let ("models", Some(models)) = (name, &self.config.models) {
                let argument = Argument { value: "[[function]]".into(), contents: models.clone().into() };
                (flag.apply)(&mut trial, &argument).map_err(|error| {
                    // The line is one of the tables as they were written out again.
                    let cause = error.split_once(": ").map_or(&*error, |(_, cause)| cause);
                    format!("{}: in a [[function]]: {cause}", self.config.path.display())
                })?;
                arguments.push((flag, argument));
            }
            for value in self.all(name) {
                // A list may have commas, as that of `--checkers` has.
                let is_list = flag.value.contains('+');
                let value = if is_list { value.to_string_lossy().replace(',', "+").into() } else { value.to_owned() };
                let argument = flag.argument(&value).map_err(|error| self.blame(name, &error))?;
                (flag.apply)(&mut trial, &argument).map_err(|error| self.blame(name, &error))?;
                arguments.push((flag, argument));
            }
        }
        Ok(DriverArguments { arguments, assumptions: trial.assumptions.unwrap_or(Assumptions::STANDARD) })
    }
}

/// Uses of the driver's flags that are known to be valid.
pub struct DriverArguments {
    pub arguments: Vec<(&'static Flag, Argument)>,
    pub assumptions: Assumptions,
}

impl DriverArguments {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.assumptions = Some(self.assumptions);
        for (flag, argument) in &self.arguments {
            (flag.apply)(&mut options, argument).expect("it was checked");
        }
        options
    }

    pub fn digest(&self) -> Digest {
        let parts = self.arguments.iter().map(|(flag, argument)| (flag.name, &argument.value, &argument.contents));
        digest_of(&parts.collect::<Vec<_>>())
    }
}
