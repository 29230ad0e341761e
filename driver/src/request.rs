//! The parameters that a report or a checker takes, and those that it was given.

use crate::analyses::Analysis;
use crate::selection::Selection;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// How something is asked for, as in `name<analysis;key=value;flag>`.
pub struct Signature {
    pub name: &'static str,
    pub subject: Subject,
    /// Each is `flag`, `key=VALUE`, or `key=this|that`.
    pub parameters: Vec<&'static str>,
}

/// Which analysis the first parameter may name.
#[derive(Clone, Copy)]
pub enum Subject {
    /// Any points-to analysis.
    Any,
    /// Any points-to analysis, or the one with this name if none is given.
    AnyOr(&'static str),
    /// The analysis with this name.
    Only(&'static str),
    None,
}

#[derive(Default)]
pub struct Request {
    analysis: Option<Analysis>,
    /// From `at=` and `function=`.
    pub selection: Selection,
    /// A flag has an empty value.
    given: Vec<(String, OsString)>,
}

impl Signature {
    /// `None` if the first of the `parameters` is not a subject that fits.
    pub fn request(&self, parameters: &[impl AsRef<[u8]>]) -> Result<Option<Request>, String> {
        let first = parameters.first().and_then(|first| Analysis::named(&String::from_utf8_lossy(first.as_ref())));
        let (analysis, rest) = match (self.subject, first) {
            (Subject::Any | Subject::AnyOr(_), Some(named)) if named.has_points_to_sets() => (first, &parameters[1..]),
            (Subject::Only(name), Some(named)) if named.name() == name => (first, &parameters[1..]),
            (Subject::AnyOr(default), _) => (Analysis::named(default), parameters),
            (Subject::None, _) => (None, parameters),
            (Subject::Any | Subject::Only(_), _) => return Ok(None),
        };
        let mut request = Request { analysis, ..Request::default() };
        for parameter in rest.iter().map(AsRef::as_ref) {
            let text = String::from_utf8_lossy(parameter);
            if !self.parameters.iter().any(|form| fits(&text, form)) {
                let choices = self.parameters.join(", ");
                return Err(format!("{}<...> has no parameter '{text}'; choose from {choices}", self.name));
            }
            let (key, value) = text.split_once('=').unwrap_or((&text, ""));
            request.selection.set(key, value)?;
            let bytes = parameter.get(key.len() + 1..).unwrap_or_default();
            request.given.push((key.to_owned(), OsStr::from_bytes(bytes).into()));
        }
        Ok(Some(request))
    }
}

impl Request {
    /// Panics if the subject is [`Subject::None`].
    pub fn analysis(&self) -> Analysis {
        self.analysis.expect("the report's subject is an analysis")
    }

    pub fn has(&self, key: &str) -> bool {
        self.path(key).is_some()
    }

    pub fn value(&self, key: &str) -> Option<&str> {
        self.path(key)?.to_str()
    }

    /// The last value that the key was given.
    pub fn path(&self, key: &str) -> Option<&Path> {
        let (_, value) = self.given.iter().rfind(|(given, _)| given == key)?;
        Some(Path::new(value))
    }
}

fn fits(parameter: &str, form: &str) -> bool {
    match (parameter.split_once('='), form.split_once('=')) {
        (Some((key, value)), Some((name, choices))) if choices.contains('|') => {
            key == name && choices.split('|').any(|choice| choice == value)
        }
        (Some((key, value)), Some((name, _))) => key == name && !value.is_empty(),
        _ => parameter == form,
    }
}
