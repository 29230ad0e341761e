//! Findings as SARIF 2.1.0. The notes of a finding are both its related locations and its code flow.

use super::model::{Finding, Findings, LINES_HINT, Remark, Rule};
use crate::output::Output;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value, json};
use std::path::Path;

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

pub fn write(rule: &Rule, findings: &Findings, module: &str, level: &str, output: &mut Output) {
    let described = json!({"id": rule.name, "shortDescription": {"text": rule.description}});
    let hints = findings.lack_lines().then(|| json!({"level": "note", "message": {"text": LINES_HINT}}));
    let mut results: Vec<_> = findings.findings.iter().map(|it| result(it, rule.name, module, level)).collect();
    results.extend(findings.asides.iter().map(|aside| location(aside, module)).map(
        |at| json!({"ruleId": rule.name, "kind": "open", "level": "none", "message": at["message"], "locations": [at]}),
    ));
    let counts: Map<_, _> = findings.counts.iter().map(|&(name, count)| (name.to_owned(), count.into())).collect();
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "pta", "version": env!("CARGO_PKG_VERSION"), "rules": [described]}},
            "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": hints.as_slice()}],
            "results": results,
            "properties": counts,
        }],
    });
    writeln!(output, "{log:#}");
}

fn result(finding: &Finding, checker: &str, module: &str, level: &str) -> Value {
    let warning = location(&finding.warning, module);
    let mut result = json!({"ruleId": checker, "level": level, "message": warning["message"], "locations": [warning]});
    if !finding.notes.is_empty() {
        let mut notes: Vec<_> = finding.notes.iter().map(|note| location(note, module)).collect();
        let steps: Vec<_> = notes.iter().chain([&warning]).map(|step| json!({"location": step})).collect();
        result["codeFlows"] = json!([{"threadFlows": [{"locations": steps}]}]);
        // Related locations must differ, and a path may pass one place twice.
        notes.iter_mut().enumerate().for_each(|(id, note)| note["id"] = id.into());
        result["relatedLocations"] = notes.into();
    }
    result
}

fn location(remark: &Remark, module: &str) -> Value {
    let mut physical =
        json!({"artifactLocation": {"uri": uri(remark.location.as_ref().map_or(module, |at| &at.file))}});
    if let Some(at) = &remark.location {
        physical["region"] = json!({"startLine": at.line});
        if at.column != 0 {
            physical["region"]["startColumn"] = at.column.into();
        }
    }
    let mut location = json!({"physicalLocation": physical, "message": {"text": remark.message}});
    if let Some(function) = remark.function() {
        location["logicalLocations"] = json!([{"name": function, "kind": "function"}]);
    }
    if let Some(instruction) = remark.instruction() {
        location["properties"] = json!({"instruction": instruction});
    }
    location
}

fn uri(path: &str) -> String {
    let scheme = if Path::new(path).is_absolute() { "file://" } else { "" };
    format!("{scheme}{}", utf8_percent_encode(path, ESCAPED_IN_PATHS))
}
