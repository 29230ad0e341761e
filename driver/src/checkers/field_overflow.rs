//! `pta-field-overflow<A>`: accesses that run past the end of an object.
//!
//! The points-to analysis finds the candidates, and one is reported if a walk shows it.

use super::paths::Checked;
use super::spec::CheckerSpec;
use super::wording::Wording;
use crate::analyses::falcon;
use crate::context::Context;
use crate::findings::{Finding, Findings, Remark, Rule};
use crate::request::{Request, Subject};
use pta_analyses::clients::field_overflow::{self, Overflow, Shortfall};
use pta_analyses::clients::paths;
use pta_bridge::llvm::{Opcode, Value};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::FxHashSet;

pub const SPEC: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-field-overflow",
        description: "An access may run past the end of the object that it points into",
        help: "The pointer may point into an object that is too small for the field that is accessed, as after a cast \
               to a larger structure. Allocate the larger size, or test the object's kind before the cast.",
        cwe: 119,
    },
    is_default: false,
    subject: Subject::AnyOr("teadsa"),
    shares: Some(falcon::NAME),
    parameters: &["all"],
    check,
};

/// A finding has notes for at most this many allocation sites.
const MAX_NOTES: usize = 8;

fn check<'m>(context: Context<'m>, request: &Request) -> Result<Findings<'m>, String> {
    let solved = request.analysis().solved(context);
    let lowered = &solved.lowered;
    let report = field_overflow::check(&lowered.program, &mut *solved.result(), |site| is_access(lowered.value(site)));
    let counts = vec![("checks", report.checks), ("aliases", report.aliases), ("unknown_accesses", report.unknown)];
    let mut findings = Findings { counts, ..Findings::default() };
    if request.has("all") {
        let mut names = Names::new(lowered);
        findings.findings = report.overflows.iter().map(|overflow| describe(lowered, &mut names, overflow)).collect();
    } else {
        let mut candidates: Vec<_> = report.overflows.iter().map(|overflow| lowered.value(overflow.site)).collect();
        candidates.dedup();
        decide(&candidates, context, request, &mut findings)?;
    }
    Ok(findings)
}

fn decide<'m>(
    candidates: &[Value<'m>],
    context: Context<'m>,
    request: &Request,
    findings: &mut Findings<'m>,
) -> Result<(), String> {
    let checked = Checked::new(SPEC.rule.name, &paths::OVERFLOW, context)?;
    let lowered = &checked.falcon.lowered;
    let mut wording = Wording::new(lowered);
    let all: FxHashSet<_> = candidates.iter().copied().collect();
    let mut shown = FxHashSet::default();
    for found in checked.verdicts.findings.iter().filter(|found| all.contains(&lowered.value(found.statement))) {
        shown.insert(lowered.value(found.statement));
        findings.findings.push(wording.finding(found));
    }
    let open = candidates.iter().filter(|access| !shown.contains(access));
    let undecided: Vec<_> = open.filter_map(|&access| Some((access, checked.doubt_about(access)?))).collect();
    findings.counts.extend([("candidates", candidates.len() as u64), ("undecided", undecided.len() as u64)]);
    if request.has("undecided") {
        let remark = |(access, reason)| Remark::new(access, format!("undecided: {reason}"));
        findings.asides = undecided.into_iter().map(remark).collect();
    }
    checked.add_cut_short(findings, request);
    Ok(())
}

/// A library's model gives only the most that it may touch, as for `strncmp`, so other calls are not checked.
fn is_access(value: Value) -> bool {
    match value.opcode() {
        Some(Opcode::LLVMLoad | Opcode::LLVMStore | Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg) => true,
        Some(Opcode::LLVMCall) => {
            let name = value.called().intrinsic_family().unwrap_or(value.called().name());
            ["memcpy", "memmove", "memset"].contains(&name)
        }
        _ => false,
    }
}

fn describe<'m>(lowered: &Lowered<'m>, names: &mut Names<'_, 'm>, overflow: &Overflow) -> Finding<'m> {
    let access = if overflow.is_write { "write" } else { "read" };
    let objects = match *overflow.short {
        [only] => format!("'{}'", names.object(only.object)),
        ref several => format!("{} objects", several.len()),
    };
    let note = |&Shortfall { object, size, needed }| {
        let subject = lowered.value(lowered.program.objects[object].site);
        let unit = if size == 1 { "byte" } else { "bytes" };
        let message = format!("'{}' has {size} {unit}, and the {access} needs {needed}", names.object(object));
        Remark { subject, location: names.location(subject), message }
    };
    Finding {
        notes: overflow.short.iter().take(MAX_NOTES).map(note).collect(),
        warning: Remark::new(lowered.value(overflow.site), format!("{access} may run past the end of {objects}")),
    }
}
