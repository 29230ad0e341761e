//! A report as one run of SARIF 2.1.0. The path of a finding is both its related locations and its code flow.

use super::fingerprint;
use super::model::Rule;
use super::report::{LINES_HINT, Note, Report, Warning};
use super::sources::Sources;
use crate::output::Output;
use crate::paths;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde_json::{Map, Value, json};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
/// SARIF's usual name for the top of the sources.
const ROOT_ID: &str = "%SRCROOT%";

struct Writer<'a> {
    root: &'a Path,
    sources: Sources,
}

/// Paths are relative to `root`, which is absolute. Gives fingerprints to the findings, if any has none.
pub fn write(report: &mut Report, root: &Path, output: &mut Output) {
    let mut writer = Writer { root, sources: Sources::default() };
    if report.warnings.iter().any(|warning| warning.fingerprint.is_empty()) {
        fingerprint::assign(&mut report.warnings, root, &mut writer.sources);
    }
    let mut results: Vec<_> = report.warnings.iter().map(|warning| writer.result(warning)).collect();
    results.extend(report.asides.iter().map(|aside| writer.aside(aside)));
    let rules: Vec<_> = report.checks.iter().map(|check| describe(&check.rule)).collect();
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "pta", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "invocations": [{
                "executionSuccessful": report.errors.is_empty(),
                "toolExecutionNotifications": notifications(report),
            }],
            "originalUriBaseIds": {ROOT_ID: {"uri": uri(&root.join(""))}},
            "columnKind": "utf16CodeUnits",
            "results": results,
            "properties": counts(report),
        }],
    });
    writeln!(output, "{log:#}");
}

fn describe(rule: &Rule) -> Value {
    json!({
        "id": rule.name,
        "shortDescription": message(rule.description),
        "fullDescription": message(&format!("{}. {}", rule.description.trim_end_matches('.'), rule.help)),
        "help": message(rule.help),
        "helpUri": format!("https://cwe.mitre.org/data/definitions/{}.html", rule.cwe),
        "defaultConfiguration": {"level": "warning"},
        "properties": {"tags": ["security", format!("external/cwe/cwe-{}", rule.cwe)]},
    })
}

fn notifications(report: &Report) -> Vec<Value> {
    let notification = |level, text: &str| json!({"level": level, "message": message(text)});
    let mut all: Vec<_> = report.scope.iter().map(|text| notification("note", text)).collect();
    all.extend(report.errors.iter().map(|text| notification("error", text)));
    if report.first_without_line().is_some() {
        all.push(notification("note", LINES_HINT));
    }
    all
}

/// A lone checker's counts stand at the top. Those of several stand under their names.
fn counts(report: &Report) -> Value {
    let object = |counts: &[(String, u64)]| counts.iter().map(|(name, count)| (name.clone(), *count)).collect();
    match &*report.checks {
        [only] => object(&only.counts),
        several => {
            let named = several.iter().map(|check| (check.rule.name.to_owned(), object(&check.counts)));
            named.collect::<Map<String, Value>>().into()
        }
    }
}

impl Writer<'_> {
    fn result(&mut self, warning: &Warning) -> Value {
        let head = self.location(&warning.head);
        let mut result = json!({
            "ruleId": warning.rule,
            "level": warning.level(),
            "message": head["message"],
            "locations": [head],
            "partialFingerprints": {fingerprint::SARIF_KEY: warning.fingerprint},
        });
        if !warning.path.is_empty() {
            let mut notes: Vec<_> = warning.path.iter().map(|note| self.location(note)).collect();
            let steps: Vec<_> = notes.iter().chain([&head]).map(|step| json!({"location": step})).collect();
            result["codeFlows"] = json!([{"threadFlows": [{"locations": steps}]}]);
            // Related locations must differ, and a path may pass one place twice.
            for (id, note) in notes.iter_mut().enumerate() {
                note["id"] = id.into();
            }
            result["relatedLocations"] = notes.into();
        }
        result
    }

    fn aside(&mut self, aside: &Warning) -> Value {
        let at = self.location(&aside.head);
        json!({"ruleId": aside.rule, "kind": "open", "level": "none", "message": at["message"], "locations": [at]})
    }

    fn location(&mut self, note: &Note) -> Value {
        let path = paths::of(&note.at);
        let artifact = match path.strip_prefix(self.root) {
            Ok(relative) => json!({"uri": uri(relative), "uriBaseId": ROOT_ID}),
            Err(_) => json!({"uri": uri(&path)}),
        };
        let mut physical = json!({"artifactLocation": artifact});
        if note.has_line() {
            physical["region"] = json!({"startLine": note.at.line});
            if note.at.column != 0 {
                // The compiler counts bytes, which must do if the source is gone.
                let column = self.sources.before(&note.at).map(|before| before.encode_utf16().count() + 1);
                physical["region"]["startColumn"] = column.unwrap_or(note.at.column as usize).into();
            }
        }
        let mut location = json!({"physicalLocation": physical, "message": message(&note.message)});
        if let Some(function) = &note.function {
            location["logicalLocations"] = json!([{"name": function, "kind": "function"}]);
        }
        if let Some(instruction) = &note.instruction {
            location["properties"] = json!({"instruction": instruction});
        }
        location
    }
}

/// In a message, `{0}` is a placeholder and `[text](target)` a link.
fn message(text: &str) -> Value {
    let mut escaped = text.replace('{', "{{").replace('}', "}}");
    if escaped.contains("](") {
        escaped = escaped.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]");
    }
    json!({"text": escaped})
}

fn uri(path: &Path) -> String {
    let scheme = if path.is_absolute() { "file://" } else { "" };
    format!("{scheme}{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED_IN_PATHS))
}
