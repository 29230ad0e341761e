//! `pta-callees<A>`: attaches LLVM's `!callees` metadata to the indirect calls whose callees are all known.
//!
//! Invariant: a call that may run outside code gets no list, since running a function that is not listed is undefined.

use pta_analyses::lookup::Lookup;
use pta_bridge::llvm::callees::attach_callees;
use pta_bridge::llvm::{Value, ValueId, ValueKind};
use pta_driver::calls::called_pointers;
use pta_driver::context::Context;
use pta_driver::request::{Request, Signature, Subject};

pub fn signature() -> Signature {
    Signature { name: "pta-callees", subject: Subject::AnyOr("combined"), parameters: vec!["function=NAME"] }
}

/// Returns whether the module changed.
pub fn run(context: Context, request: &Request) -> Result<bool, String> {
    let lists = plan(context, request)?;
    // SAFETY: the lists were made from this module just now, and no view of it is used again.
    unsafe { attach_callees(context.module, &lists) };
    Ok(!lists.is_empty())
}

fn plan(context: Context, request: &Request) -> Result<Vec<(ValueId, Vec<ValueId>)>, String> {
    let functions = request.selection.functions(context.module.into())?;
    let solved = request.analysis().solved(context);
    let (lowered, result) = (&solved.lowered, &mut *solved.result());
    let (lookup, mut lists) = (Lookup::default(), Vec::new());
    let pointers = called_pointers(lowered);
    let instructions = functions.iter().flat_map(|function| function.instructions());
    for call in instructions {
        let Some(&pointer) = pointers.get(&call.id()) else { continue };
        let mut callees = lookup.callees_through(&lowered.program, result, pointer);
        callees.functions.sort_unstable();
        let values: Vec<_> =
            callees.functions.iter().map(|&it| lowered.value(lowered.program.functions[it].site)).collect();
        // An empty list would make a call that never runs unreachable, which is no business of this pass.
        if !callees.outside && !values.is_empty() && values.iter().all(|it| it.kind() == ValueKind::Function) {
            lists.push((call.id(), values.into_iter().map(Value::id).collect()));
        }
    }
    Ok(lists)
}
