//! The objects, and who may read or write one.

use crate::session::{Place, Session, place};
use pta_analyses::ir::ObjectKind;
use pta_analyses::lookup::Lookup;
use pta_bridge::llvm::Value;
use pta_bridge::names::Names;
use pta_driver::accesses::{self, Access};
use pta_driver::reports::export::kind_name;
use pta_driver::selection::suggest_function;
use rustc_hash::FxHashSet;

/// The name, the kind, the place, the size, and whether it has escaped.
pub type ObjectRow = (String, &'static str, Option<Place>, Option<u64>, bool);
/// The function and the place.
pub type AccessRow = (String, Option<Place>);

/// In the order of their ids.
pub fn all(session: &Session) -> Vec<ObjectRow> {
    table(session).to_vec()
}

fn table(session: &Session) -> std::rc::Rc<Vec<ObjectRow>> {
    session.table(|| {
        let solved = session.solved();
        let (lowered, result) = (&solved.lowered, &mut *solved.result());
        let mut names = Names::new(lowered);
        let rows = lowered.program.objects.iter().map(|(id, object)| {
            let origin = (object.kind != ObjectKind::Library).then(|| lowered.value(object.site));
            let at = origin.and_then(|origin| names.location(origin)).map(place);
            (names.object(id).to_string(), kind_name(object.kind), at, object.size, result.sets().is_escaped(id))
        });
        rows.collect()
    })
}

/// The name of a heap block may leave out the column, and the leading folders of its file.
fn is_named(name: &str, wanted: &str) -> bool {
    let (Some((allocator, at)), Some((wanted_allocator, wanted_at))) = (name.split_once('@'), wanted.split_once('@'))
    else {
        return name == wanted;
    };
    let fits = |at: &str| at == wanted_at || at.ends_with(&format!("/{wanted_at}"));
    allocator == wanted_allocator && (fits(at) || at.rsplit_once(':').is_some_and(|(line, _)| fits(line)))
}

/// The accesses to the objects with this name, and whether outside code may make more.
pub fn accesses(session: &Session, wanted: &str, access: Access) -> Result<(Vec<AccessRow>, bool), String> {
    let (rows, lookup) = (table(session), session.table(Lookup::default));
    let solved = session.solved();
    let (lowered, result) = (&solved.lowered, &mut *solved.result());
    let mut instructions = Vec::new();
    let mut outside = false;
    let mut is_found = false;
    for (object, _) in lowered.program.objects.keys().zip(&*rows).filter(|(_, (name, ..))| is_named(name, wanted)) {
        let found = accesses::of_object(lowered, result, &lookup, object, access);
        instructions.extend(found.instructions);
        outside |= found.outside;
        is_found = true;
    }
    // A local whose address is never taken is no object.
    if let Some((owner, variable)) = wanted.rsplit_once("::") {
        let mut names = Names::new(lowered);
        let owners = lowered.module.functions().filter(|function| function.source_name() == owner);
        for local in owners.flat_map(Value::instructions).filter(|value| value.is_static_alloca()) {
            if names.variable(local).as_deref() == Some(variable) {
                instructions.extend(accesses::of_local(local, access));
                is_found = true;
            }
        }
    }
    if !is_found {
        let names = rows.iter().map(|(name, ..)| name.clone()).collect();
        return Err(format!("there is no object '{wanted}'; {}", suggest_function(wanted, names)));
    }

    let mut seen = FxHashSet::default();
    instructions.retain(|&instruction| seen.insert(instruction));
    // A library function whose address is taken makes its accesses itself.
    let row = |value: Value| (value.function().unwrap_or(value).source_name(), value.location().map(place));
    let mut found: Vec<_> = instructions.into_iter().map(row).collect();
    found.sort_by(|a, b| (&a.1, &a.0).cmp(&(&b.1, &b.0)));
    found.dedup();
    Ok((found, outside))
}
