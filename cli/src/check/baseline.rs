//! `--baseline`: the findings of an earlier SARIF report, by their fingerprints.

use pta_driver::findings::Warning;
use pta_driver::findings::fingerprint::SARIF_KEY;
use pta_input::text_file;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;
use std::path::Path;

pub struct Baseline(FxHashSet<String>);

#[derive(Deserialize)]
struct Log {
    runs: Vec<Run>,
}

#[derive(Deserialize)]
struct Run {
    results: Vec<Finding>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Finding {
    #[serde(default)]
    rule_id: String,
    /// A place that was listed as undecided has the level `none`.
    #[serde(default)]
    level: String,
    #[serde(default)]
    partial_fingerprints: FxHashMap<String, String>,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self, String> {
        let log: Log = text_file::read_json(path, "a SARIF report")?;
        let findings = log.runs.into_iter().flat_map(|run| run.results);
        let own = findings.filter(|finding| finding.rule_id.starts_with("pta-") && finding.level != "none");
        let fingerprints = own.map(|mut finding| finding.partial_fingerprints.remove(SARIF_KEY));
        fingerprints.collect::<Option<_>>().map(Baseline).ok_or_else(|| {
            format!("'{}' has a finding without a fingerprint; write it again with --format sarif", path.display())
        })
    }

    pub fn contains(&self, warning: &Warning) -> bool {
        self.0.contains(&warning.fingerprint)
    }
}
