//! One row of the table of checkers.

use crate::context::Context;
use crate::findings::{Findings, Rule};
use crate::request::{Request, Signature, Subject};
use pta_analyses::ir::Assumptions;

pub struct CheckerSpec {
    pub rule: Rule,
    /// Whether it is quiet enough for `pta check` to run it unasked.
    pub is_default: bool,
    /// [`Subject::None`] or [`Subject::AnyOr`].
    pub subject: Subject,
    /// The analysis whose cached result it uses, which a host that runs several checkers computes only once.
    pub shares: Option<&'static str>,
    /// Those besides `format=`, `werror`, `undecided` and `out=`, which every checker has.
    pub parameters: &'static [&'static str],
    pub check: for<'m> fn(Context<'m>, &Request) -> Result<Findings<'m>, String>,
}

impl CheckerSpec {
    /// Its name without `pta-`.
    pub fn short_name(&self) -> &'static str {
        self.rule.name.trim_start_matches("pta-")
    }

    pub fn signature(&self) -> Signature {
        let parameters = [&["format=text|sarif", "werror", "undecided"], self.parameters, &["out=FILE"]].concat();
        Signature { name: self.rule.name, subject: self.subject, parameters }
    }

    /// The request for a run without parameters.
    pub fn plain_request(&self) -> Request {
        self.signature().request(&[""; 0]).ok().flatten().expect("no checker needs a parameter")
    }

    /// The findings by source line, each only once.
    pub fn run<'m>(&self, context: Context<'m>, request: &Request) -> Result<Findings<'m>, String> {
        let context = Context { default_assumptions: Assumptions::STANDARD, ..context };
        let mut findings = (self.check)(context, request)?;
        findings.sort();
        Ok(findings)
    }
}
