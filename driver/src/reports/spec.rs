//! One row of the table of reports.

use crate::context::Context;
use crate::output::Output;
use crate::request::{Request, Signature, Subject};

/// Something that analyses a module and writes about it.
pub struct ReportSpec {
    pub name: &'static str,
    pub subject: Subject,
    /// As [`Signature::parameters`].
    pub parameters: &'static [&'static str],
    /// After an error the output is not whole, and is to be dropped.
    pub run: fn(Context, &Request, &mut Output) -> Result<Outcome, String>,
}

pub enum Outcome {
    Done,
    /// The output is whole, and the host is to fail with this message.
    Failed(String),
}

impl ReportSpec {
    pub fn signature(&self) -> Signature {
        Signature { name: self.name, subject: self.subject, parameters: self.parameters.to_vec() }
    }
}
