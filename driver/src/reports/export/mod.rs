//! `pta-export<A>`: points-to sets, the call graph, or an analysis's own graph, as JSON or DOT.
//!
//! Invariant: the JSON is what `docs/export/schema-1.json` describes. Within a version, fields are only ever added.

mod calls;
mod catalogue;
mod constraints;
mod dot;
mod ds_graphs;
mod guarded;
mod json;
mod live;
mod picture;
mod pointers;
mod value_flow;
mod variables;

use super::spec::{Outcome, ReportSpec};
use crate::analyses::{andersen, falcon};
use crate::context::Context;
use crate::output::Output;
use crate::request::{Request, Subject};
use crate::solved::Answers;
pub use dot::quoted as dot_string;
pub use json::kind_name;

use catalogue::Catalogue;
use json::Document;
use picture::Picture;
use pta_analyses::ir::ObjectKind;
use pta_analyses::memory_ssa::MemorySsa;
use pta_analyses::selfs::Selfs;
use std::any::Any;

pub const SPEC: ReportSpec = ReportSpec {
    name: "pta-export",
    subject: Subject::Any,
    parameters: &["what=points-to|callgraph|graph", "format=json|dot", "function=NAME", "out=FILE"],
    run,
};

pub const FALCON: ReportSpec = ReportSpec { subject: Subject::Only(falcon::NAME), run: run_falcon, ..SPEC };

/// What is exported, before it has a format.
enum Contents<'m> {
    Pointers(Vec<pointers::Pointer<'m>>),
    Calls(calls::Calls<'m>),
    Graph(Picture<'m>),
}

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    let functions = request.selection.functions(context.module.into())?;
    let solved = request.analysis().solved(context);
    let (result, name) = (&mut *solved.result(), request.analysis().name());
    let mut catalogue = Catalogue::new(&solved.lowered, request.has("function").then_some(functions));
    catalogue.note_escapes(result.sets());
    let contents = match request.value("what") {
        Some("callgraph") => Contents::Calls(calls::find(&mut catalogue, result)),
        Some("graph") => Contents::Graph(own_graph(context, name, &mut catalogue, result)?),
        _ => Contents::Pointers(pointers::find(&mut catalogue, result)),
    };
    // An analysis that answers on demand knows only now whether it fell back.
    write(request, (name, result.degraded().is_some()), catalogue, contents, output)
}

fn run_falcon(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    if let Some(what) = request.value("what").filter(|&what| what != "graph") {
        return Err(format!("pta-export<falcon> has no 'what={what}'; choose what=graph, or a points-to analysis"));
    }
    let functions = request.selection.functions(context.module.into())?;
    let solved = falcon::solved(context);
    let result = &mut *solved.result();
    let mut catalogue = Catalogue::new(&solved.lowered, request.has("function").then_some(functions));
    let budget = context.options.budget.for_program(&catalogue.lowered.program);
    let contents = Contents::Graph(guarded::draw(&mut catalogue, result, budget)?);
    write(request, (falcon::NAME, result.degraded().is_some()), catalogue, contents, output)
}

fn own_graph<'m>(
    context: Context,
    analysis: &str,
    catalogue: &mut Catalogue<'_, 'm>,
    result: &mut dyn Answers,
) -> Result<Picture<'m>, String> {
    let program = &*catalogue.lowered.program;
    let budget = context.options.budget.for_program(program);
    match analysis {
        "andersen" | "combined" => constraints::draw(catalogue, result, budget),
        "teadsa" => ds_graphs::draw(catalogue, (result as &mut dyn Any).downcast_mut(), budget),
        "lfcpa" => live::draw(catalogue, (result as &mut dyn Any).downcast_mut().expect("it is lfcpa's"), budget),
        "sfs" | "selfs" | "supa" => {
            let andersen = andersen::pre_analyse(context, program);
            // SUPA also follows the stores that put no address in the heap.
            let is_watched = |object| analysis == "supa" && program.objects[object].kind == ObjectKind::Heap;
            let (memory, _) = MemorySsa::watching(program, &andersen, &is_watched);
            let regions = (&*result as &dyn Any).downcast_ref().map(|selfs: &Selfs| selfs.regions().to_vec());
            value_flow::draw(catalogue, result, &memory, regions.as_deref(), budget)
        }
        _ => Err(format!("{analysis} has no graph of its own; choose from what=points-to, what=callgraph")),
    }
}

fn write<'m>(
    request: &Request,
    (analysis, is_degraded): (&str, bool),
    mut catalogue: Catalogue<'_, 'm>,
    contents: Contents<'m>,
    output: &mut Output,
) -> Result<Outcome, String> {
    if request.value("format") == Some("dot") {
        let picture = match contents {
            Contents::Pointers(found) => pointers::draw(&mut catalogue, &found),
            Contents::Calls(found) => calls::draw(&catalogue, &found),
            Contents::Graph(picture) => picture,
        };
        dot::write(&picture, &mut catalogue, analysis, is_degraded, output);
        return Ok(Outcome::Done);
    }
    let what = match contents {
        Contents::Pointers(_) => "points-to",
        Contents::Calls(_) => "callgraph",
        Contents::Graph(_) => "graph",
    };
    let assumptions = catalogue.lowered.program.assumptions();
    let mut document = Document::open(what, analysis, is_degraded, assumptions, request.value("function"), output);
    match contents {
        Contents::Pointers(found) => document.pointers(&mut catalogue, &found),
        Contents::Calls(found) => document.calls(&catalogue, &found),
        Contents::Graph(picture) => document.picture(&mut catalogue, &picture),
    }
    document.close();
    Ok(Outcome::Done)
}
