//! Runs a checker over Falcon's paths, and counts and lists what it has left open.

use super::wording::Wording;
use super::z3::Z3;
use crate::analyses::falcon;
use crate::context::Context;
use crate::findings::{Findings, Remark};
use crate::progress::progress;
use crate::request::Request;
use crate::solved::Solved;
use pta_analyses::clients::paths::{PathChecker, Verdicts};
use pta_analyses::falcon::Falcon;
use pta_analyses::falcon::finding::Reason;
use pta_bridge::llvm::Value;
use std::rc::Rc;

pub struct Checked<'m> {
    pub falcon: Rc<Solved<'m, Falcon>>,
    pub verdicts: Verdicts,
}

impl<'m> Checked<'m> {
    pub fn new(name: &'static str, checker: &PathChecker, context: Context<'m>) -> Result<Self, String> {
        let falcon = falcon::solved(context);
        let (mut solver, workers) = (Z3::new(context.options), context.workers());
        let verdicts = checker.run(&mut falcon.result(), &mut solver, &workers, &mut progress(name, context));
        Ok(Checked { verdicts: verdicts.map_err(|error| format!("{name} {error}"))?, falcon })
    }

    /// Why an instruction for which there is no finding is not known to be free of the bug, if it is not.
    pub fn doubt_about(&self, instruction: Value<'m>) -> Option<Reason> {
        let lowered = &self.falcon.lowered;
        let undecided = self.verdicts.undecided.iter().find(|(site, _)| lowered.value(*site) == instruction);
        let function = instruction.function().and_then(|function| lowered.function_of(function));
        let is_walked = function.is_some_and(|function| self.falcon.result().has_walked(function));
        undecided.map(|&(_, reason)| reason).or(if is_walked { None } else { Some(Reason::Paths) })
    }

    /// Adds the functions that had too many paths: their count if there are any, and each of them if that is asked for.
    pub fn add_cut_short(&self, findings: &mut Findings<'m>, request: &Request) {
        let (functions, lowered) = (&self.verdicts.cut_short, &self.falcon.lowered);
        if !functions.is_empty() {
            findings.counts.push(("functions_cut_short", functions.len() as u64));
        }
        for &function in functions.iter().filter(|_| request.has("undecided")) {
            let function = lowered.value(lowered.program.functions[function].site);
            let message = format!("cut short: '{}' has more paths than the budget allows", function.source_name());
            findings.asides.push(Remark::new(function, message));
        }
    }
}

pub fn check<'m>(
    name: &'static str,
    checker: &PathChecker,
    context: Context<'m>,
    request: &Request,
) -> Result<Findings<'m>, String> {
    let checked = Checked::new(name, checker, context)?;
    let verdicts = &checked.verdicts;
    let mut wording = Wording::new(&checked.falcon.lowered);
    let mut findings = Findings {
        findings: verdicts.findings.iter().map(|finding| wording.finding(finding)).collect(),
        asides: Vec::new(),
        counts: vec![
            ("candidates", verdicts.candidates as u64),
            ("undecided", verdicts.undecided.len() as u64),
            ("solver_queries", verdicts.queries),
        ],
    };
    if request.has("undecided") {
        let remark = |&(site, reason)| wording.remark(site, format!("undecided: {reason}"));
        findings.asides = verdicts.undecided.iter().map(remark).collect();
    }
    if !verdicts.dismissed.is_empty() {
        findings.counts.push(("dismissed", verdicts.dismissed.len() as u64));
    }
    if request.has("dismissed") {
        let remark = |&site| wording.remark(site, "dismissed: each branch was tried, though not each path".to_owned());
        findings.asides.extend(verdicts.dismissed.iter().map(remark));
    }
    checked.add_cut_short(&mut findings, request);
    Ok(findings)
}
