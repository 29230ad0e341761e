//! `pta-check<A>`: judges a program's own claims about its pointers.

use super::spec::{Outcome, ReportSpec};
use crate::context::{Context, Purpose};
use crate::output::Output;
use crate::request::{Request, Subject};
use pta_analyses::query::may_alias;
use pta_bridge::llvm::Value;
use pta_bridge::lower::{Claim, Marker};

pub const SPEC: ReportSpec = ReportSpec { name: "pta-check", subject: Subject::Any, parameters: &["out=FILE"], run };

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    let solved = request.analysis().solved_afresh(context, Purpose::Claims);
    let (lowered, mut result) = (&solved.lowered, solved.result());
    let (mut unsound, mut imprecise) = (0, 0);
    for Claim { marker, pointers, call } in &lowered.claims {
        let [a, b] = pointers.map(|pointer| (result.points_to(pointer), 1));
        let aliases = may_alias(&lowered.program, result.sets(), a, b) && result.may_meet(pointers[0], pointers[1]);
        let (count, verdict) = match (marker, aliases) {
            (Marker::No, true) => (&mut imprecise, "imprecise: NOALIAS, but the answer is MayAlias".to_owned()),
            (Marker::No, false) | (_, true) => continue,
            (_, false) => (&mut unsound, format!("unsound: {}, but the answer is NoAlias", marker.name())),
        };
        *count += 1;
        let place = call.location().map(|at| format!("{at}: ")).unwrap_or_default();
        writeln!(output, "{place}in {}: {verdict}", call.function().map(Value::source_name).unwrap_or_default());
    }
    let failed = unsound + imprecise;
    writeln!(output, "pta-check: {} passed, {unsound} unsound, {imprecise} imprecise", lowered.claims.len() - failed);
    let message = format!("{} fails {failed} of the program's claims", request.analysis().name());
    Ok(if failed == 0 { Outcome::Done } else { Outcome::Failed(message) })
}
