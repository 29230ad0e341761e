//! The statuses of the C API.

use crate::c_api::Status;
use std::fmt;

/// Why there is no result, or no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The value or object was not in the module when it was analysed.
    Foreign,
    /// The value is not the pointer, call or instruction that the query takes.
    WrongKind,
    /// The module has changed. Get a new result.
    Stale,
    /// The analysis has nothing to say there, as in code that cannot be reached.
    NoAnswer,
    /// No analysis has the name, or this one does not take the query.
    WrongAnalysis,
    /// `libpta.so` is not a pass plugin of this pipeline, or is older than this crate.
    NotLoaded,
    /// A fault in pta, which a warning describes. The result gives no more answers.
    Fault,
    /// An option is unknown, or its value is not valid. The text says which, and what would be.
    BadOption(String),
}

pub(crate) fn check(status: Status) -> Result<(), Error> {
    Err(match status {
        0 => return Ok(()),
        // The only argument that can be null is a value.
        1 | 2 => Error::Foreign,
        3 => Error::WrongKind,
        4 => Error::Stale,
        5 => Error::NoAnswer,
        6 => Error::WrongAnalysis,
        7 => Error::NotLoaded,
        _ => Error::Fault,
    })
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Error::Foreign => "the value or object is not in the analysed module",
            Error::WrongKind => "the value is not of the kind that the query takes",
            Error::Stale => "the module has changed since it was analysed",
            Error::NoAnswer => "the analysis has no answer there",
            Error::WrongAnalysis => "there is no such analysis, or it does not take this query",
            Error::NotLoaded => "libpta.so is not loaded as a pass plugin",
            Error::Fault => "internal fault",
            Error::BadOption(text) => text,
        })
    }
}

impl std::error::Error for Error {}
