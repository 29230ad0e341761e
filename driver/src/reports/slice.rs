//! `pta-slice<at=FILE:LINE>`: the lines that produce the values of a line.

use super::spec::{Outcome, ReportSpec};
use super::stats::round;
use crate::analyses::falcon;
use crate::context::Context;
use crate::findings::Sources;
use crate::output::Output;
use crate::request::{Request, Subject};
use crate::selection::Selection;
use pta_analyses::budget::Exhausted;
use pta_analyses::ir::{FuncId, Site};
use pta_bridge::llvm::{Location, Opcode, Value};
use pta_bridge::lower::Lowered;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::time::Instant;

pub const SPEC: ReportSpec =
    ReportSpec { name: "pta-slice", subject: Subject::None, parameters: &["at=FILE:LINE", "stats", "out=FILE"], run };

fn line_of(value: Value) -> Option<Location> {
    value.location().map(|at| Location { column: 0, ..at })
}

pub struct Slice {
    /// Sorted.
    pub lines: Vec<Location>,
    is_complete: bool,
    seconds: f64,
}

/// The slice of the line that `selection` picks.
pub fn compute(context: Context, selection: &Selection) -> Result<Slice, String> {
    let instructions = selection.functions(context.module.into())?.into_iter().flat_map(Value::instructions);
    let on_line = selection.on_line("statement", instructions, |it| it.location())?;
    let solved = falcon::solved(context);
    let (lowered, seeds) = (&solved.lowered, seeds(&solved.lowered, &on_line));
    let start = Instant::now();
    let slice = solved.result().slice(&seeds);
    let seconds = round(start.elapsed().as_secs_f64());
    if !slice.is_complete {
        context.warn_of_fallback("pta-slice", Exhausted::Steps, "the slice lacks some lines");
    }
    let producers = slice.sites.iter().map(|&site| lowered.value(site));
    let mut lines: Vec<_> = producers.chain(on_line).filter_map(line_of).collect();
    lines.sort_unstable();
    lines.dedup_by(|a, b| (&a.file, a.line) == (&b.file, b.line));
    Ok(Slice { lines, is_complete: slice.is_complete, seconds })
}

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    if !request.has("at") {
        return Err("pta-slice<...> needs at=FILE:LINE".to_owned());
    }
    let Slice { lines, is_complete, seconds } = compute(context, &request.selection)?;
    if request.has("stats") {
        writeln!(output, "{}", serde_json::json!({"lines": lines.len(), "seconds": seconds, "complete": is_complete}));
        return Ok(Outcome::Done);
    }
    let mut sources = Sources::default();
    for at in &lines {
        match sources.line(at) {
            Some(text) => writeln!(output, "{at}: {}", text.trim()),
            None => writeln!(output, "{at}"),
        }
    }
    Ok(Outcome::Done)
}

/// What the line ends in. A value that it only uses on the way, as `x = *p` does `p`, may be a mere address.
fn seeds(lowered: &Lowered, on_line: &[Value]) -> Vec<(FuncId, Site)> {
    let all: FxHashSet<_> = on_line.iter().copied().collect();
    let is_final = |it: &Value| {
        let is_passed_on = |user: Value| all.contains(&user) && user.opcode() != Some(Opcode::LLVMSelect);
        it.users().next().is_none() || !it.users().all(is_passed_on)
    };
    let finals: FxHashSet<_> = on_line.iter().copied().filter(is_final).collect();
    let functions: BTreeSet<_> = finals.iter().filter_map(|it| lowered.function_of(it.function()?)).collect();
    let mut seeds = Vec::new();
    for (id, function) in functions.into_iter().map(|id| (id, &lowered.program.functions[id])) {
        let sites = function.blocks.values().flat_map(|block| &block.statements).map(|statement| statement.site);
        seeds.extend(sites.filter(|&site| finals.contains(&lowered.value(site))).map(|site| (id, site)));
    }
    seeds.dedup();
    seeds
}
