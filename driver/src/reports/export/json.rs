//! Writes an export as JSON, with one item of a list on each line, so that `diff` and `grep` work on it.

use super::calls::Calls;
use super::catalogue::{Catalogue, Numbered};
use super::picture::Picture;
use super::pointers::Pointer;
use crate::output::Output;
use pta_analyses::ir::{Assumptions, ObjectKind, Offsets};
use pta_bridge::llvm::Location;
use serde_json::{Value as Json, json};

const VERSION: u32 = 1;

pub struct Document<'o>(&'o mut Output);

impl<'o> Document<'o> {
    pub fn open(
        what: &str,
        analysis: &str,
        degraded: bool,
        assumptions: Assumptions,
        function: Option<&str>,
        output: &'o mut Output,
    ) -> Self {
        let head = text(json!({
            "format": "pta-export",
            "version": VERSION,
            "what": what,
            "analysis": analysis,
            "degraded": degraded,
            "function": function,
            "assumptions": assumptions.names(),
        }));
        write!(output, "{}", &head[..head.len() - 1]);
        Document(output)
    }

    pub fn close(self) {
        writeln!(self.0, "}}");
    }

    pub fn pointers<'m>(&mut self, catalogue: &mut Catalogue<'_, 'm>, pointers: &[Pointer<'m>]) {
        self.functions(catalogue);
        self.sets(catalogue);
        self.list("pointers", pointers, |pointer| {
            json!({
                "function": pointer.function,
                "register": catalogue.names.ir_name(pointer.value),
                "name": pointer.name,
                "at": at(catalogue.names.location(pointer.value)),
                "set": pointer.set,
                "loaded": pointer.is_loaded,
                "stored": pointer.is_stored,
            })
        });
    }

    pub fn calls(&mut self, catalogue: &Catalogue, Calls { calls, callees }: &Calls) {
        self.functions(catalogue);
        self.list(
            "callees",
            callees,
            |it| json!({ "functions": it.functions, "unknown": it.is_unknown, "outside": it.is_outside }),
        );
        self.list("calls", calls, |call| {
            json!({
                "caller": call.caller,
                "kind": call.kind.name(),
                "at": at(call.value.location()),
                "callees": call.callees,
            })
        });
    }

    pub fn picture<'m>(&mut self, catalogue: &mut Catalogue<'_, 'm>, picture: &Picture<'m>) {
        self.sets(catalogue);
        self.list(
            "groups",
            &picture.groups,
            |group| json!({ "label": group.label, "at": at(group.origin.and_then(|it| it.location())) }),
        );
        self.list("nodes", &picture.nodes, |node| {
            let at = at(node.origin.and_then(|it| catalogue.names.location(it)));
            json!({ "kind": node.kind.name(), "label": node.label, "group": node.group, "at": at, "set": node.set })
        });
        self.list("edges", &picture.edges, |edge| {
            let label = Some(&edge.label).filter(|label| !label.is_empty());
            json!({ "from": edge.from, "to": edge.to, "kind": edge.kind.name(), "label": label, "set": edge.set })
        });
    }

    fn functions(&mut self, catalogue: &Catalogue) {
        self.list("functions", &catalogue.functions, |function| {
            // A symbol that is not UTF-8 has no `name`, and is not demangled either.
            let name = function.source_name();
            json!({
                "name": name,
                "symbol": if function.name().is_empty() { &name } else { function.name() },
                "defined": !function.is_declaration(),
                "entry": catalogue.entries.contains(function),
                "at": at(function.location()),
            })
        });
    }

    /// The objects, then the sets. An unknown set mentions every escaped object.
    fn sets(&mut self, catalogue: &mut Catalogue) {
        let Catalogue { lowered, names, sets, escaped, .. } = catalogue;
        let mut objects: Numbered<_> = sets.iter().flat_map(|set| &set.targets).map(|target| target.0).collect();
        if sets.iter().any(|set| set.is_unknown) {
            objects.extend(escaped.iter());
        }
        objects.sort_unstable();
        self.list("objects", &objects, |&id| {
            let object = &lowered.program.objects[id];
            let origin = (object.kind != ObjectKind::Library).then(|| lowered.value(object.site));
            json!({
                "name": *names.object(id),
                "kind": kind_name(object.kind),
                "size": object.size,
                "escaped": escaped.contains(&id),
                "at": at(origin.and_then(|it| names.location(it))),
            })
        });
        self.list("sets", &*sets, |set| {
            let targets = set.targets.iter().map(|(object, offsets)| target(objects.get_index_of(object), *offsets));
            json!({ "targets": targets.collect::<Json>(), "unknown": set.is_unknown })
        });
    }

    fn list<T>(&mut self, name: &str, items: impl IntoIterator<Item = T>, mut describe: impl FnMut(T) -> Json) {
        write!(self.0, ",\n\"{name}\":[");
        for (i, item) in items.into_iter().enumerate() {
            write!(self.0, "{}\n{}", if i == 0 { "" } else { "," }, text(describe(item)));
        }
        write!(self.0, "]");
    }
}

/// A field with no value is left out.
fn without_nulls(mut object: Json) -> Json {
    object.as_object_mut().expect("every item is an object").retain(|_, value| !value.is_null());
    object
}

fn text(object: Json) -> String {
    serde_json::to_string(&without_nulls(object)).expect("every key is a string")
}

fn at(location: Option<Location>) -> Option<Json> {
    let Location { file, line, column, .. } = location?;
    Some(without_nulls(json!({ "file": file, "line": line, "column": (column != 0).then_some(column) })))
}

fn target(object: Option<usize>, offsets: Offsets) -> Json {
    let (offset, stride) = (offsets.phase(), offsets.stride());
    if stride == 0 {
        return json!({ "object": object, "offset": offset });
    }
    let (min, max) = (offsets.first(), offsets.last());
    without_nulls(json!({ "object": object, "offset": offset, "stride": stride, "min": min, "max": max }))
}

pub fn kind_name(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Global | ObjectKind::ThreadLocal => "global",
        ObjectKind::Constant { .. } => "constant",
        ObjectKind::Function(_) => "function",
        ObjectKind::Stack { .. } => "stack",
        ObjectKind::Heap => "heap",
        ObjectKind::Library => "library",
    }
}
