//! Options that a caller gives directly, spelled as on a host's command line.

use pta_driver::flags::FLAGS;
use pta_driver::options::Options;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

/// Each of `words` is `-pta-NAME` or `-pta-NAME=VALUE`. An error names the first that is wrong.
pub fn parse(words: &[&[u8]]) -> Result<Options, String> {
    let mut options = Options::default();
    for word in words {
        apply(&mut options, word).map_err(|error| format!("'{}': {error}", String::from_utf8_lossy(word)))?;
    }
    Ok(options)
}

fn apply(options: &mut Options, word: &[u8]) -> Result<(), String> {
    let mut parts = word.splitn(2, |&byte| byte == b'=');
    let name = String::from_utf8_lossy(parts.next().unwrap_or_default());
    let value = parts.next();
    let Some(flag) = FLAGS.iter().find(|flag| flag.name == name.trim_start_matches('-')) else {
        let choices: Vec<_> = FLAGS.iter().map(|flag| format!("-{}", flag.name)).collect();
        return Err(format!("unknown option; choose from {}", choices.join(", ")));
    };
    if value.is_none() && !flag.value.is_empty() {
        return Err(format!("the value is missing; give -{}={}", flag.name, flag.value));
    }
    (flag.apply)(options, &flag.argument(OsStr::from_bytes(value.unwrap_or_default()))?)
}
