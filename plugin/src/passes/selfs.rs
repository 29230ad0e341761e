//! SELFS's options, and how it is run with them.

use super::selection::Selection;
use crate::analysis::{Answers, Context};
use crate::ffi;
use crate::options::Spec;
use pta_analyses::andersen::Andersen;
use pta_analyses::ir::FuncId;
use pta_analyses::selfs::{Selfs, Settings, Strategy};
use pta_bridge::lower::Lowered;
use std::rc::Rc;

const STRATEGIES: [(&str, Strategy); 4] = [
    ("unify", Strategy::Unify),
    ("one", Strategy::One),
    ("statement", Strategy::Statement),
    ("strong", Strategy::Strong),
];

#[derive(Default)]
pub struct SelfsOptions {
    strategy: Strategy<'static>,
    focus: Option<Vec<String>>,
}

pub const OPTIONS: &[Spec] = &[
    Spec {
        name: "pta-selfs-regions",
        value: "unify|one|statement|strong",
        help: "How selfs partitions loads and stores into regions",
        apply: |options, value| {
            let &(_, strategy) = STRATEGIES.iter().find(|it| value == it.0).ok_or_else(|| {
                let mut names = STRATEGIES.map(|it| it.0);
                names.sort_by_key(|name| strsim::levenshtein(&value.to_string_lossy(), name));
                format!("unknown strategy '{}'; choose from {}", value.display(), names.join(", "))
            })?;
            options.selfs.strategy = strategy;
            Ok(())
        },
    },
    Spec {
        name: "pta-selfs-focus",
        value: "FUNCTION[+FUNCTION]",
        help: "The only functions in which selfs is flow-sensitive",
        apply: |options, value| {
            let names: Vec<_> = value.to_string_lossy().split('+').map(str::to_owned).collect();
            if names.iter().any(String::is_empty) {
                return Err(format!("'{}' has an empty name; give FUNCTION[+FUNCTION]", value.display()));
            }
            options.selfs.focus = Some(names);
            Ok(())
        },
    },
];

pub fn refine(context: Context, lowered: &Lowered, andersen: &Rc<Andersen>) -> Box<dyn Answers> {
    let SelfsOptions { strategy, focus } = &context.options.selfs;
    let focus = focus.as_ref().map(|names| functions_named(context, lowered, names));
    let settings = Settings { strategy: *strategy, focus: focus.as_deref() };
    Box::new(Selfs::solve_on(&lowered.program, andersen, settings, context.options.budget, &context.options.workers()))
}

fn functions_named(context: Context, lowered: &Lowered, names: &[String]) -> Vec<FuncId> {
    let mut named = Vec::new();
    for name in names {
        let mut selection = Selection::default();
        match selection.set("function", name).and_then(|()| selection.functions(lowered.module)) {
            Ok(functions) => named.extend(functions),
            // A build gives every file the same flags, and most files lack the function.
            Err(_) if context.is_one_unit => {}
            Err(message) => ffi::fail(context.module, &format!("-pta-selfs-focus: {message}")),
        }
    }
    named.into_iter().filter_map(|function| lowered.function_of(function)).collect()
}
