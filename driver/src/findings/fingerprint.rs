//! Names for findings that stay the same from one version of a program to the next.
//!
//! A fingerprint is `HASH:N`. The hash covers the checker, the file, the function, the code on the line and the message,
//! and no line number. `N` counts the findings that have one hash. Baselines hold these, so the recipe must not change.

use super::report::Warning;
use super::sources::Sources;
use crate::paths;
use crate::selection::without_link_suffix;
use rustc_hash::FxHashMap;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64;

/// The one key of SARIF's `partialFingerprints` that GitHub reads.
pub const SARIF_KEY: &str = "primaryLocationLineHash";

/// Paths count from `root`, so that the checkout may move.
pub fn assign(warnings: &mut [Warning], root: &Path, sources: &mut Sources) {
    let mut counts = FxHashMap::<u64, usize>::default();
    for warning in warnings {
        let head = &warning.head;
        let line = sources.line(&head.at).unwrap_or_default();
        let code = line.split("//").next().unwrap_or_default().replace(char::is_whitespace, "");
        // A message may name a heap block by its line.
        let message = head.message.replace(|c: char| c.is_ascii_digit(), "");
        let path = paths::of(&head.at);
        let file = paths::shown_from(root, &path).to_string_lossy();
        let function = without_link_suffix(head.function.as_deref().unwrap_or_default());
        let hash = xxh3_64([&warning.rule, &*file, function, &code, &message].join("\0").as_bytes());
        let count = counts.entry(hash).or_default();
        *count += 1;
        warning.fingerprint = format!("{hash:016x}:{count}");
    }
}
