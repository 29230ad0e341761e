//! Reads the text files that users give the command.

use serde::de::DeserializeOwned;
use std::path::Path;

/// The text, without a byte order mark.
pub fn read(path: &Path) -> Result<String, String> {
    let text = std::fs::read_to_string(path).map_err(|error| format!("cannot read '{}': {error}", path.display()))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// `what` says what the file should have been.
pub fn read_json<T: DeserializeOwned>(path: &Path, what: &str) -> Result<T, String> {
    serde_json::from_str(&read(path)?).map_err(|error| format!("'{}' is not {what}: {error}", path.display()))
}
