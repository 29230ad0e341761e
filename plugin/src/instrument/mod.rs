//! `pta-instrument<A>`: makes a program check `A`'s answers as it runs. The library that it links is in `runtime/`.
//!
//! Invariant: where an address lies is found by the running program alone. The analysis only says what the objects are
//! called, and what is expected.

mod allocations;
mod answers;
mod pools;
mod probes;
mod relaxations;
mod tables;

use crate::provider::Facts;
use answers::{Fresh, Held, Relaxed};
use pta_bridge::llvm::Module;
use pta_bridge::llvm::edit::Edits;
use pta_bridge::lower::Lowered;
use pta_driver::analyses::Analysis;
use pta_driver::context::{Context, Purpose};
use pta_driver::request::{Request, Signature, Subject};
use relaxations::relaxations;
use tables::{Source, Tables};

/// What the names of the library's symbols start with.
const PREFIX: &str = "__pta_";

pub fn signature() -> Signature {
    Signature { name: "pta-instrument", subject: Subject::Any, parameters: vec!["held", "keep-going", "alias-share"] }
}

/// `held` is what the providers know at this point of the pipeline. Returns whether the module changed.
pub fn run(context: Context, request: &Request, held: Option<&mut Facts>) -> Result<bool, String> {
    let (module, analysis) = (Module::from(context.module), request.analysis());
    check_module(module)?;
    let edits = if request.has("held") {
        let name = analysis.name();
        if !Analysis::providers().any(|provider| provider == analysis) {
            return Err(format!("pta-instrument<{name};held> needs an alias analysis, and {name} is none"));
        }
        let Some(facts) = held.filter(|facts| facts.analyses().contains(&analysis)) else {
            let message = format!("{name}-aa holds no facts here, so pta-instrument<{name};held> checks nothing");
            context.warn(&message);
            return Ok(false);
        };
        let lowered = context.lower(Purpose::Optimiser);
        plan(context, request, &lowered, vec![Source { answers: &mut Held::new(&lowered, facts, analysis), blame: "" }])
    } else {
        plan_afresh(context, request)
    };
    // SAFETY: the edits were planned on this module just now, and no view of it is used again.
    unsafe { edits.apply(context.module, pta_runtime::BITCODE, PREFIX) }?;
    Ok(true)
}

fn check_module(module: Module) -> Result<(), String> {
    let (triple, machine) = (module.triple(), std::env::consts::ARCH);
    let is_native = triple.is_empty() || (triple.starts_with(machine) && triple.ends_with("-linux-gnu"));
    if !is_native || module.pointer_size() != 8 {
        return Err(format!("pta-instrument needs a module for 64-bit {machine} Linux with glibc, not '{triple}'"));
    }
    match module.globals().find(|global| global.name().starts_with(PREFIX)) {
        Some(_) => Err("pta-instrument cannot instrument a module twice".into()),
        None => Ok(()),
    }
}

fn plan_afresh(context: Context, request: &Request) -> Edits {
    let checked = request.analysis().solved(context);
    let relaxations = relaxations(context.assumptions());
    let solve = |assumptions| {
        request.analysis().solved_afresh(Context { forced_assumptions: Some(assumptions), ..context }, Purpose::Report)
    };
    let others: Vec<_> = relaxations.iter().map(|relaxation| solve(relaxation.assumptions)).collect();
    let mut results: Vec<_> = others.iter().map(|other| other.result()).collect();
    let mut relaxed = Vec::new();
    for (other, result) in others.iter().zip(&mut results) {
        relaxed.push(Relaxed::new(&checked.lowered, Fresh::new(&other.lowered, &mut **result)));
    }
    let mut result = checked.result();
    let mut fresh = Fresh::new(&checked.lowered, &mut *result);
    let mut sources = vec![Source { answers: &mut fresh, blame: "" }];
    for (answers, relaxation) in relaxed.iter_mut().zip(&relaxations) {
        sources.push(Source { answers, blame: &relaxation.blame });
    }
    plan(context, request, &checked.lowered, sources)
}

fn plan<'a, 'm>(context: Context, request: &Request, lowered: &'a Lowered<'m>, sources: Vec<Source<'a, 'm>>) -> Edits {
    let mut tables = Tables::new(lowered, context.options.models(), sources);
    let mut edits = probes::plan(lowered, context.options.models(), &mut tables);
    tables.finish(request, &mut edits);
    edits
}
