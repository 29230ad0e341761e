//! The plugin's passes, and the `name<a;key=value>` syntax that asks for them.

use crate::{callees, instrument};
use pta_driver::analyses::Analysis;
use pta_driver::checkers::{CHECKERS, CheckerSpec};
use pta_driver::reports::{REPORTS, ReportSpec};
use pta_driver::request::{Request, Signature, Subject};

pub enum Pass {
    /// `require<X-aa>`.
    RequireFacts(Analysis),
    InvalidateFacts,
    /// `require<A>`.
    Require(Analysis),
    Invalidate(Analysis),
    Task(Task, Request),
}

/// A pass that takes parameters.
#[derive(Clone, Copy)]
pub enum Task {
    Report(&'static ReportSpec),
    Checker(&'static CheckerSpec),
    Instrument,
    Callees,
}

/// Of those with one name, the first whose subject fits is meant.
fn tasks() -> impl Iterator<Item = (Signature, Task)> {
    let reports = REPORTS.iter().map(|report| (report.signature(), Task::Report(report)));
    let checkers = CHECKERS.iter().map(|checker| (checker.signature(), Task::Checker(checker)));
    reports.chain(checkers).chain([(instrument::signature(), Task::Instrument), (callees::signature(), Task::Callees)])
}

/// `name<first;...>`, taken apart.
struct Spelling<'t> {
    name: String,
    parameters: Vec<&'t [u8]>,
    /// Empty if there is no parameter.
    first: String,
}

impl<'t> Spelling<'t> {
    fn of(text: &'t [u8]) -> Self {
        let open = text.iter().position(|&byte| byte == b'<');
        let (name, parameters) = match (open, text.strip_suffix(b">")) {
            (Some(open), Some(text)) => (&text[..open], text[open + 1..].split(|&byte| byte == b';').collect()),
            _ => (text, Vec::new()),
        };
        let first = String::from_utf8_lossy(parameters.first().copied().unwrap_or_default()).into_owned();
        Spelling { name: String::from_utf8_lossy(name).into_owned(), parameters, first }
    }

    fn unknown_analysis(&self) -> String {
        let Spelling { name, first, .. } = self;
        let is_offered = |analysis: &Analysis| {
            let is_for_it = |subject| matches!(subject, Subject::Only(only) if only == analysis.name());
            name == "require"
                || analysis.has_points_to_sets()
                || tasks().any(|(signature, _)| signature.name == name && is_for_it(signature.subject))
        };
        let mut choices = Analysis::choices(Analysis::all().filter(is_offered));
        if name == "require" {
            choices.extend(Analysis::providers().map(|provider| format!(", {}-aa", provider.name())));
        }
        match first.as_str() {
            "" => format!("{name}<...> needs an analysis; choose from {choices}"),
            _ => format!("{name}<...> has no analysis '{first}'; choose from {choices}"),
        }
    }
}

fn unknown_pass(name: &str) -> String {
    let mut choices = Vec::new();
    for (signature, _) in tasks() {
        match signature.subject {
            Subject::Any => choices.push(format!("{}<A>", signature.name)),
            Subject::AnyOr(_) | Subject::None => choices.push(signature.name.to_owned()),
            Subject::Only(_) => {}
        }
    }
    format!("unknown pass '{name}'; choose from {}, require<A>, require<A-aa>", choices.join(", "))
}

impl Pass {
    /// `None` if the pass is someone else's.
    pub fn parse(text: &[u8]) -> Result<Option<Pass>, String> {
        let spelling = Spelling::of(text);
        let name = spelling.name.as_str();
        let provider = Analysis::provider_named(&spelling.first);
        let analysis = Analysis::named(&spelling.first);
        match (name, spelling.parameters.len()) {
            ("require", 1) => return Ok(provider.map(Pass::RequireFacts).or(analysis.map(Pass::Require))),
            ("invalidate", 1) => return Ok(provider.map(|_| Pass::InvalidateFacts).or(analysis.map(Pass::Invalidate))),
            _ => {}
        }
        for (signature, task) in tasks().filter(|(signature, _)| signature.name == name) {
            if let Some(request) = signature.request(&spelling.parameters)? {
                return Ok(Some(Pass::Task(task, request)));
            }
        }
        if !name.starts_with("pta-") {
            Ok(None)
        } else if tasks().any(|(signature, _)| signature.name == name) {
            Err(spelling.unknown_analysis())
        } else {
            Err(unknown_pass(name))
        }
    }
}

/// Says what is valid, for a pass that nobody knows and that may have been meant as one of ours.
pub fn explain_unknown_pass(text: &[u8]) -> String {
    let spelling = Spelling::of(text);
    match spelling.name.as_str() {
        "print" | "require" => spelling.unknown_analysis(),
        _ => String::new(),
    }
}
