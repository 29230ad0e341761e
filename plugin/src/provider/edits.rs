//! Writes what the analyses prove into the module, where LLVM itself keeps it true: direct calls, `memory(...)` and
//! `noalias`.

use super::answers::Provider;
use crate::host;
use pta_analyses::effects::Effects;
use pta_analyses::ir::{Callee, FuncId, Op};
use pta_analyses::query::Callees;
use pta_analyses::sets::SetId;
use pta_bridge::llvm::{RawModule, RawValue, Value, ValueId, ValueKind};
use pta_bridge::lower::Lowered;
use rustc_hash::FxHashSet;

pub(super) enum Edit {
    Promote { call: ValueId, callee: ValueId },
    ForbidWrites { subject: ValueId, and_reads: bool },
    MarkNoAlias { parameter: ValueId },
}

/// What edits have done to a module.
#[derive(Default)]
pub struct Edited {
    pub is_changed: bool,
    /// The calls that have become direct.
    pub promoted: Vec<ValueId>,
}

pub(super) fn plan(lowered: &Lowered, providers: &mut [Provider]) -> Vec<Edit> {
    let program = &lowered.program;
    let mut edits = Vec::new();
    for provider in providers {
        let mut veiled = None;
        for (function, body) in &program.functions {
            let definition = lowered.value(body.site);
            if definition.has_attribute("optnone") {
                continue;
            }
            // The linker may yet choose another copy of an inexact definition, even in a whole program.
            if definition.has_exact_definition() && lowered.index.functions.contains_key(&definition.id()) {
                edits.extend(forbid_writes(definition, provider.summaries.of_function(function)));
            }
            for statement in body.blocks.values().flat_map(|block| &block.statements) {
                let (Op::Call(call), site) = (&statement.op, lowered.value(statement.site)) else { continue };
                if matches!(call.callee, Callee::Direct(_)) || !site.is_indirect_call() || site.has_bundles() {
                    continue;
                }
                let callees = Callees::of(program, &mut *provider.points_to, call);
                if callees.outside {
                    continue;
                }
                let veiled = veiled.get_or_insert_with(|| veiled_functions(lowered, provider));
                match *callees.functions {
                    ref all if all.is_empty() || all.iter().any(|callee| veiled.contains(callee)) => {}
                    [only] => {
                        let callee = lowered.value(program.functions[only].site).id();
                        edits.push(Edit::Promote { call: site.id(), callee });
                    }
                    _ => {
                        let effects =
                            provider.summaries.of_site(program, &mut *provider.points_to, function, statement.site);
                        edits.extend(effects.and_then(|effects| forbid_writes(site, effects)));
                    }
                }
            }
        }
    }
    edits
}

/// The functions that a volatile or atomic load may yield. Programs hide a call in that way so that it stays:
/// ```c
/// static void *(*volatile wipe)(void *, int, size_t) = memset;
/// ```
fn veiled_functions(lowered: &Lowered, provider: &mut Provider) -> FxHashSet<FuncId> {
    let mut functions = FxHashSet::default();
    for (_, statement) in lowered.program.statements() {
        if let Op::Load { dst: Some(dst), .. } = statement.op
            && lowered.value(statement.site).is_ordered()
        {
            let loaded = provider.points_to.points_to(dst);
            functions.extend(Callees::through(&lowered.program, provider.points_to.sets(), loaded).functions);
        }
    }
    functions
}

fn forbid_writes(subject: Value, effects: Effects) -> Option<Edit> {
    let edit = Edit::ForbidWrites { subject: subject.id(), and_reads: effects.read == SetId::EMPTY };
    (!effects.syncs && effects.written == SetId::EMPTY).then_some(edit)
}

/// Nothing may hold a view of the module, and no value of the plan may have been deleted.
pub(super) fn apply(module: &RawModule, edits: Vec<Edit>, edited: &mut Edited) {
    let wants_remarks = host::wants_remarks(module);
    for edit in edits {
        // SAFETY: the caller's promise. Each view is taken after the edit, and ends before the next.
        let (is_news, subject) = unsafe {
            match edit {
                Edit::Promote { call, callee } => (host::promote_call(call.0, callee.0), call),
                Edit::ForbidWrites { subject, and_reads } => (host::forbid_writes(subject.0, and_reads), subject),
                Edit::MarkNoAlias { parameter } => (host::mark_noalias(parameter.0), parameter),
            }
        };
        edited.is_changed |= is_news;
        if is_news && matches!(edit, Edit::Promote { .. }) {
            edited.promoted.push(subject);
        }
        if is_news && wants_remarks {
            // SAFETY: as above.
            describe(&edit, Value::from(unsafe { &*(subject.0 as *const RawValue) }));
        }
    }
}

fn describe(edit: &Edit, subject: Value) {
    let (name, message) = match *edit {
        Edit::Promote { .. } => {
            ("Promoted", format!("made an indirect call of '{}' direct", subject.called().source_name()))
        }
        Edit::ForbidWrites { and_reads, .. } => {
            let what = match subject.kind() {
                ValueKind::Function => format!("'{}'", subject.source_name()),
                _ => "an indirect call".into(),
            };
            ("Memory", format!("marked {what} memory({})", if and_reads { "none" } else { "read" }))
        }
        Edit::MarkNoAlias { .. } => {
            let function = subject.function().expect("a parameter has a function");
            let number = 1 + function.params().take_while(|&parameter| parameter != subject).count();
            let message = format!("marked parameter {number} of '{}' noalias", function.source_name());
            return host::remark(function.into(), "NoAlias", &message);
        }
    };
    host::remark(subject.into(), name, &message);
}
