//! The parameters that a report was given.

use super::ReportSpec;
use super::selection::Selection;
use crate::analysis::Analysis;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

#[derive(Default)]
pub struct Request {
    analysis: Option<Analysis>,
    /// From `at=` and `function=`.
    pub selection: Selection,
    /// From `-pta-report`: findings are the host's diagnostics.
    pub is_for_host: bool,
    /// A flag has an empty value.
    given: Vec<(String, OsString)>,
}

impl Request {
    pub(super) fn parse(report: &ReportSpec, analysis: Option<Analysis>, parameters: &[&[u8]]) -> Result<Self, String> {
        let mut request = Request { analysis, ..Request::default() };
        for &parameter in parameters {
            let text = String::from_utf8_lossy(parameter);
            if !report.parameters.iter().any(|form| fits(&text, form)) {
                let choices = report.parameters.join(", ");
                return Err(format!("{}<...> has no parameter '{text}'; choose from {choices}", report.name));
            }
            let (key, value) = text.split_once('=').unwrap_or((&text, ""));
            request.selection.set(key, value)?;
            let bytes = parameter.get(key.len() + 1..).unwrap_or_default();
            request.given.push((key.to_owned(), OsStr::from_bytes(bytes).into()));
        }
        Ok(request)
    }

    /// Panics for a report that takes no points-to analysis.
    pub fn analysis(&self) -> Analysis {
        self.analysis.expect("the report's subject is a points-to analysis")
    }

    pub fn has(&self, key: &str) -> bool {
        self.path(key).is_some()
    }

    pub fn value(&self, key: &str) -> Option<&str> {
        self.path(key)?.to_str()
    }

    pub fn path(&self, key: &str) -> Option<&Path> {
        self.given.iter().rfind(|given| given.0 == key).map(|given| Path::new(&given.1))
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
