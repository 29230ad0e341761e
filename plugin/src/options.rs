//! The host's command line: the driver's options, and those that only make sense inside a compiler.

use pta_driver::analyses::Analysis;
use pta_driver::checkers::{self, CheckerSpec};
use pta_driver::flags::{self, Argument, Flag};
use pta_driver::options::Options;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

#[derive(Default)]
pub struct PluginOptions {
    pub driver: Options,
    /// Those of `-pta-aa`, if it was given.
    pub providers: Option<Vec<Analysis>>,
    /// Those of `-pta-report`.
    pub checkers: Vec<&'static CheckerSpec>,
    pub injected: Option<Injected>,
}

/// A defect that a test asks for, to show that it would be caught.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Injected {
    /// NoAlias for every two pointers that have facts.
    Lie,
    /// Facts outlive every pass.
    Stale,
}

pub const FLAGS: &[Flag<PluginOptions>] = &[
    Flag {
        name: "pta-aa",
        value: "NAME[+NAME]",
        help: "The alias analyses in the standard pipelines, or none",
        apply: |options, argument| {
            Analysis::providers_named(&argument.text()).map(|named| options.providers = Some(named))
        },
    },
    Flag {
        name: "pta-report",
        value: "CHECKER[+CHECKER]",
        help: "Checkers to run before any optimisation, with their findings as warnings",
        apply: |options, argument| {
            for name in argument.text().split('+') {
                let checker = checkers::named(name)?;
                if !options.checkers.iter().any(|known| known.short_name() == name) {
                    options.checkers.push(checker);
                }
            }
            Ok(())
        },
    },
    Flag {
        name: "pta-test-inject",
        value: "fault|lie|stale",
        help: "",
        apply: |options, argument| {
            match &*argument.text() {
                "fault" => options.driver.injects_fault = true,
                "lie" => options.injected = Some(Injected::Lie),
                "stale" => options.injected = Some(Injected::Stale),
                other => return Err(format!("unknown defect '{other}'; choose from fault, lie, stale")),
            }
            Ok(())
        },
    },
];

impl PluginOptions {
    /// The providers in the standard pipelines. TeaDSA pays for its time only where it sees all callers of a function.
    pub fn providers(&self, is_full_lto: bool) -> Vec<Analysis> {
        let defaults: &[&str] = if is_full_lto { &["andersen", "teadsa"] } else { &["andersen"] };
        self.providers.clone().unwrap_or_else(|| defaults.iter().copied().filter_map(Analysis::named).collect())
    }

    /// `stored` is what [`read`] gave.
    pub fn apply(&mut self, name: &str, stored: &[u8]) -> Result<(), String> {
        let mut parts = stored.splitn(2, |&byte| byte == 0);
        let value = OsStr::from_bytes(parts.next().unwrap_or_default()).into();
        let argument = Argument { value, contents: parts.next().unwrap_or_default().into() };
        match flags::FLAGS.iter().find(|flag| flag.name == name) {
            Some(flag) => (flag.apply)(&mut self.driver, &argument),
            None => FLAGS.iter().filter(|flag| flag.name == name).try_for_each(|flag| (flag.apply)(self, &argument)),
        }
    }
}

/// Checks an option's value, and returns what LLVM is to store for it: the value, a NUL, and the contents of the file
/// that it names. So a file is read once, however many pipelines the process runs.
pub fn read(name: &str, value: &[u8]) -> Result<Vec<u8>, String> {
    let mut stored = [value, &[0]].concat();
    if let Some(flag) = flags::FLAGS.iter().find(|flag| flag.name == name) {
        stored.extend(flag.argument(OsStr::from_bytes(value))?.contents);
    }
    PluginOptions::default().apply(name, &stored)?;
    Ok(stored)
}
