//! The plugin's passes, and the `name<a;key=value>` syntax that asks for them.

mod check;
mod output;
mod print;
mod stats;

use crate::analysis::{Analysis, Context};
use crate::ffi::ParsedPass;
use output::Output;
use print::Selection;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

pub enum Pass {
    Require(Analysis),
    Invalidate,
    Report(Report),
}

/// A pass that analyses the module and writes about it.
pub struct Report {
    kind: Kind,
    analysis: Analysis,
    out: Option<PathBuf>,
    selection: Selection,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Print,
    Stats,
    Check,
}

/// Each report's name and parameters.
const REPORTS: [(&str, Kind, &[&str]); 3] = [
    ("print", Kind::Print, &["at=FILE:LINE", "function=NAME", "calls", "out=FILE"]),
    ("pta-stats", Kind::Stats, &["out=FILE"]),
    ("pta-check", Kind::Check, &["out=FILE"]),
];

/// A pass's name, and its parameters.
fn split(text: &[u8]) -> (String, Vec<&[u8]>) {
    let (name, parameters) = match (text.iter().position(|&it| it == b'<'), text.strip_suffix(b">")) {
        (Some(open), Some(text)) => (&text[..open], text[open + 1..].split(|&it| it == b';').collect()),
        _ => (text, Vec::new()),
    };
    (String::from_utf8_lossy(name).into_owned(), parameters)
}

fn unknown_analysis(pass: &str, given: &str) -> String {
    let problem = if given.is_empty() { "needs an analysis".to_owned() } else { format!("has no analysis '{given}'") };
    format!("{pass}<...> {problem}; choose from {}", Analysis::choices())
}

impl Pass {
    /// `None` if the pass is someone else's.
    pub fn parse(text: &[u8]) -> Result<Option<Pass>, String> {
        let (name, parameters) = split(text);
        let first = String::from_utf8_lossy(parameters.first().unwrap_or(&&[][..]));
        match (name.as_str(), Analysis::provider_named(&first).filter(|_| parameters.len() == 1)) {
            ("require", Some(analysis)) => return Ok(Some(Pass::Require(analysis))),
            ("invalidate", Some(_)) => return Ok(Some(Pass::Invalidate)),
            _ => {}
        }
        let Some(&(_, kind, valid)) = REPORTS.iter().find(|report| report.0 == name) else {
            let choices: Vec<_> = REPORTS.iter().map(|report| format!("{}<A>", report.0)).collect();
            let error = format!("unknown pass '{name}'; choose from {}, require<A-aa>", choices.join(", "));
            return if name.starts_with("pta-") { Err(error) } else { Ok(None) };
        };
        let Some(analysis) = Analysis::named(&first) else {
            return if kind == Kind::Print { Ok(None) } else { Err(unknown_analysis(&name, &first)) };
        };
        let mut report = Report { kind, analysis, out: None, selection: Selection::default() };
        for parameter in &parameters[1..] {
            let (key, value) =
                parameter.split_at(parameter.iter().position(|&it| it == b'=').map_or(parameter.len(), |i| i + 1));
            let key = String::from_utf8_lossy(key);
            let is_valid = |form: &&str| {
                if key.ends_with('=') { form.starts_with(&*key) && !value.is_empty() } else { **form == key }
            };
            if !valid.iter().any(is_valid) {
                let parameter = String::from_utf8_lossy(parameter);
                return Err(format!("{name}<...> has no parameter '{parameter}'; choose from {}", valid.join(", ")));
            }
            match &*key {
                "out=" => report.out = Some(OsStr::from_bytes(value).into()),
                key => report.selection.set(key, &String::from_utf8_lossy(value))?,
            }
        }
        Ok(Some(Pass::Report(report)))
    }
}

impl Report {
    pub fn run(&self, context: Context) -> Result<(), String> {
        let mut output = Output::open(self.out.as_deref(), self.kind == Kind::Print)?;
        let verdict = match self.kind {
            Kind::Print => print::run(context, self.analysis, &self.selection, &mut output).map(|()| Ok(()))?,
            Kind::Stats => {
                stats::run(context, self.analysis, &mut output);
                Ok(())
            }
            Kind::Check => check::run(context, self.analysis, &mut output),
        };
        output.finish().and(verdict)
    }
}

pub fn parse_pass(text: &[u8]) -> ParsedPass {
    let parsed = crate::fault::contain(|| Pass::parse(text)).flatten();
    ParsedPass { is_ours: !matches!(parsed, Ok(None)), error: parsed.err().unwrap_or_default() }
}

/// Says what is valid, for a pass that nobody knows and that may have been meant as one of ours.
pub fn explain_unknown_pass(text: &[u8]) -> String {
    let (name, parameters) = split(text);
    let first = String::from_utf8_lossy(parameters.first().unwrap_or(&&[][..]));
    match name.as_str() {
        "print" => unknown_analysis(&name, &first),
        "require" => format!("{}, each with '-aa' after it", unknown_analysis(&name, &first)),
        _ => String::new(),
    }
}
