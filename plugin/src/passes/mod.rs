//! The plugin's passes, and the `name<a;key=value>` syntax that asks for them.

mod check;
mod explain;
mod export;
pub mod falcon;
pub mod field_overflow;
mod instrument;
pub mod lfcpa;
mod output;
mod print;
mod progress;
mod request;
mod selection;
pub mod selfs;
mod stats;
pub mod supa;
pub mod teadsa;
mod uninit;

pub use output::Output;
pub use request::Request;

use crate::analysis::{Analysis, Context};
use crate::cache;
use crate::ffi::{ParsedPass, PassKind};

pub enum Pass {
    /// `require<X-aa>`.
    RequireFacts(Analysis),
    InvalidateFacts,
    /// `require<A>`, with the slot of its result.
    Require(usize),
    Invalidate(usize),
    Report(&'static ReportSpec, Request),
}

/// A pass that analyses the module and writes about it, or rewrites it.
pub struct ReportSpec {
    pub name: &'static str,
    pub subject: Subject,
    /// Each is `flag`, `key=VALUE`, or `key=this|that`.
    pub parameters: &'static [&'static str],
    /// After an error, a file that `out=` names is left as it was.
    pub run: fn(Context, &Request, &mut Output) -> Result<Outcome, String>,
}

/// What a report's first parameter is. Of the reports with one name, the first whose subject fits is meant.
#[derive(Clone, Copy)]
pub enum Subject {
    /// Any points-to analysis.
    Any,
    /// Any points-to analysis, or the one with this name if none is given.
    AnyOr(&'static str),
    /// This word.
    Only(&'static str),
    None,
}

pub enum Outcome {
    Done,
    ChangedModule,
    /// The output is whole, and the pass fails with this message.
    Failed(String),
}

const REPORTS: &[ReportSpec] = &[
    lfcpa::PRINT,
    print::SPEC,
    stats::SPEC,
    check::SPEC,
    instrument::SPEC,
    explain::SPEC,
    export::SPEC,
    export::FALCON,
    uninit::SPEC,
    field_overflow::SPEC,
    falcon::PRINT,
    falcon::STATS,
    falcon::SLICE,
    falcon::USE_AFTER_FREE,
    falcon::DOUBLE_FREE,
];

/// The reports that write findings.
pub fn checkers() -> impl Iterator<Item = &'static ReportSpec> {
    REPORTS.iter().filter(|report| report.parameters.contains(&"werror"))
}

/// A pass's name, and its parameters.
fn split(text: &[u8]) -> (String, Vec<&[u8]>) {
    let (name, parameters) = match (text.iter().position(|&it| it == b'<'), text.strip_suffix(b">")) {
        (Some(open), Some(text)) => (&text[..open], text[open + 1..].split(|&it| it == b';').collect()),
        _ => (text, Vec::new()),
    };
    (String::from_utf8_lossy(name).into_owned(), parameters)
}

fn unknown_analysis(pass: &str, given: &str) -> String {
    let mut choices: Vec<_> = Analysis::all().map(|it| it.name().to_owned()).collect();
    if pass == "require" {
        choices = cache::slots().map(str::to_owned).collect();
        choices.extend(Analysis::providers().map(|it| format!("{}-aa", it.name())));
    }
    for report in REPORTS.iter().filter(|report| report.name == pass) {
        if let Subject::Only(word) = report.subject
            && Analysis::named(word).is_none()
        {
            choices.push(word.to_owned());
        }
    }
    let problem = if given.is_empty() { "needs an analysis".to_owned() } else { format!("has no analysis '{given}'") };
    format!("{pass}<...> {problem}; choose from {}", choices.join(", "))
}

fn unknown_pass(name: &str) -> String {
    let mut choices = Vec::new();
    for report in REPORTS {
        choices.extend(match report.subject {
            Subject::Any => Some(format!("{}<A>", report.name)),
            Subject::AnyOr(_) | Subject::None => Some(report.name.to_owned()),
            Subject::Only(_) => None,
        });
    }
    format!("unknown pass '{name}'; choose from {}, require<A>, require<A-aa>", choices.join(", "))
}

impl Pass {
    /// `None` if the pass is someone else's.
    pub fn parse(text: &[u8]) -> Result<Option<Pass>, String> {
        let (name, parameters) = split(text);
        let first = String::from_utf8_lossy(parameters.first().unwrap_or(&&[][..]));
        let (provider, slot) = (Analysis::provider_named(&first), cache::slots().position(|it| it == first));
        match (name.as_str(), parameters.len()) {
            ("require", 1) => return Ok(provider.map(Pass::RequireFacts).or(slot.map(Pass::Require))),
            ("invalidate", 1) => return Ok(provider.map(|_| Pass::InvalidateFacts).or(slot.map(Pass::Invalidate))),
            _ => {}
        }
        let named = Analysis::named(&first);
        for report in REPORTS.iter().filter(|report| report.name == name) {
            let (analysis, rest) = match report.subject {
                Subject::Any | Subject::AnyOr(_) if named.is_some() => (named, &parameters[1..]),
                Subject::Only(word) if word == first => (named, &parameters[1..]),
                Subject::AnyOr(default) => (Analysis::named(default), &parameters[..]),
                Subject::None => (None, &parameters[..]),
                Subject::Any | Subject::Only(_) => continue,
            };
            return Ok(Some(Pass::Report(report, Request::parse(report, analysis, rest)?)));
        }
        match name.starts_with("pta-") {
            true if REPORTS.iter().any(|report| report.name == name) => Err(unknown_analysis(&name, &first)),
            true => Err(unknown_pass(&name)),
            false => Ok(None),
        }
    }
}

impl ReportSpec {
    /// Returns whether the module changed.
    pub fn run(&self, context: Context, request: &Request) -> Result<bool, String> {
        let mut output = Output::open(request.path("out"), self.name == "print")?;
        let outcome = (self.run)(context, request, &mut output)?;
        output.finish()?;
        match outcome {
            Outcome::Done => Ok(false),
            Outcome::ChangedModule => Ok(true),
            Outcome::Failed(message) => Err(message),
        }
    }
}

pub fn parse_pass(text: &[u8]) -> ParsedPass {
    let parsed = crate::fault::contain(|| Pass::parse(text)).flatten();
    let (kind, slot) = match parsed {
        Ok(None) => (PassKind::Foreign, 0),
        Ok(Some(Pass::Require(slot))) => (PassKind::Require, slot),
        Ok(Some(Pass::Invalidate(slot))) => (PassKind::Invalidate, slot),
        _ => (PassKind::Plain, 0),
    };
    ParsedPass { kind, slot, error: parsed.err().unwrap_or_default() }
}

/// Says what is valid, for a pass that nobody knows and that may have been meant as one of ours.
pub fn explain_unknown_pass(text: &[u8]) -> String {
    let (name, parameters) = split(text);
    let first = String::from_utf8_lossy(parameters.first().unwrap_or(&&[][..]));
    if name == "print" || name == "require" { unknown_analysis(&name, &first) } else { String::new() }
}
