use pta_bridge::llvm::Location;
use pta_driver::checkers;
use pta_driver::findings::{Checked, Note, Report, Warning, sarif, text};
use pta_driver::output::Output;
use serde_json::{Value, json};
use std::path::Path;

/// A report of one use after free at the `*` of `source`, which is saved as `src/a.c` below `root`.
fn report(root: &Path, source: &str, message: &str) -> Report {
    std::fs::create_dir_all(root.join("src")).unwrap();
    std::fs::write(root.join("src/a.c"), source).unwrap();
    let (line, column) = (1..).zip(source.lines()).find_map(|(line, text)| Some((line, text.find('*')?))).unwrap();
    let folder = root.join("src").display().to_string();
    let at = Location { file: "a.c".into(), line, column: column as u32 + 1, folder };
    let rule = checkers::named("use-after-free").unwrap().rule;
    let head = Note { at, message: message.into(), ..Note::default() };
    let warnings = vec![Warning { rule: rule.name.into(), head, ..Warning::default() }];
    let mut report = Report::default();
    report.add(rule, Checked { warnings, counts: vec![("undecided".into(), 2)], ..Checked::default() });
    report
}

fn written(write: impl FnOnce(&mut Output)) -> String {
    Output::capture(|output| {
        write(output);
        Ok(())
    })
    .unwrap()
}

fn sarif_run(source: &str, message: &str) -> Value {
    let root = tempfile::tempdir().unwrap();
    let mut report = report(root.path(), source, message);
    let log: Value = serde_json::from_str(&written(|output| sarif::write(&mut report, root.path(), output))).unwrap();
    log["runs"][0].clone()
}

#[test]
fn sarif_counts_characters_from_the_root_and_escapes_markup() {
    let run = sarif_run("f(\"こんにちは\", *p);", "Tag{1} [a](b)");
    let result = &run["results"][0];
    let place = &result["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "src/a.c");
    assert_eq!(place["region"], json!({"startLine": 1, "startColumn": 12}));
    assert_eq!(result["message"]["text"], r"Tag{{1}} \[a\](b)");
    assert_eq!(run["tool"]["driver"]["rules"][0]["properties"]["tags"][1], "external/cwe/cwe-416");
}

#[test]
fn a_fingerprint_follows_the_code_and_not_its_place() {
    let fingerprint = |source, message| sarif_run(source, message)["results"][0]["partialFingerprints"].clone();
    let first = fingerprint("return *p;", "malloc@a.c:1");
    assert_eq!(first, fingerprint("\r\n\r\n\t return  *p; // Moved.\r\n", "malloc@a.c:30"));
    assert_ne!(first, fingerprint("return *p + 1;", "malloc@a.c:1"));
}

#[test]
fn the_counts_of_one_checker_add_up() {
    let root = tempfile::tempdir().unwrap();
    let mut report = report(root.path(), "return *p;", "bad");
    report.add(report.checks[0].rule, Checked { counts: vec![("undecided".into(), 3)], ..Checked::default() });
    let expected = "a.c:1:8: warning: bad [pta-use-after-free]
    1 | return *p;
      |        ^
pta-use-after-free: 1 finding, 5 undecided
";
    assert_eq!(written(|output| text::write(&report, output)), expected);
}
