//! Mod/ref summaries against what calls did.

use crate::harness::{Verdict, ensure, for_programs};
use crate::interpreter::{Access, Trace, observe};
use crate::oracle::andersen_and_sfs;
use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Budget;
use pta_analyses::effects::Summaries;
use pta_analyses::ir::{Offsets, Program};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::SetId;

pub fn summaries_cover(program: &Program, andersen: &Andersen, analysis: &mut dyn PointsTo, trace: &Trace) -> Verdict {
    let mut summaries = Summaries::new(program, andersen, analysis);
    for &(at, access, target) in &trace.accesses {
        let site = program.statement(at).site;
        let Some(effects) = summaries.of_site(program, analysis, at.function, site) else { continue };
        let sets = analysis.sets();
        let byte = target.map_or(SetId::UNKNOWN, |(object, offset)| sets.single(object, Offsets::exact(offset)));
        let answer = summaries.on(program, sets, effects, byte, 1);
        let is_covered = if access == Access::Read { answer.reads } else { answer.writes };
        ensure(is_covered, || format!("{site} made a {access:?} of {target:?}, but is {answer:?}"))?;
    }
    for &at in &trace.abandoned {
        let site = program.statement(at).site;
        let effects = summaries.of_site(program, analysis, at.function, site);
        ensure(effects.is_none_or(|it| it.syncs), || format!("{site} was left by a jump, but does not sync"))?;
    }
    Ok(())
}

#[test]
fn summaries_cover_what_calls_did() {
    for_programs(700, |program| {
        let (trace, (andersen, mut sfs)) = (observe(program), andersen_and_sfs(program));
        summaries_cover(program, &andersen, &mut andersen.solution.clone(), &trace)
            .map_err(|it| format!("Andersen: {it}"))?;
        summaries_cover(program, &andersen, &mut sfs, &trace).map_err(|it| format!("SFS: {it}"))
    });
}

#[test]
fn summaries_cover_what_calls_did_after_a_spent_budget() {
    for_programs(150, |program| {
        let starved = Andersen::solve(program, Budget { steps: 0, ..Budget::default() });
        summaries_cover(program, &starved, &mut starved.solution.clone(), &observe(program))
    });
}
