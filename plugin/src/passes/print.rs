//! `print<A>`: the targets of each pointer and the callees of each indirect call, in the module's order.

use super::output::Output;
use crate::analysis::{Analysis, Context};
use pta_analyses::ir::{Offsets, Var};
use pta_analyses::query::{Callees, PointsTo};
use pta_bridge::llvm::{Location, TypeKind, Value};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use std::path::Path;

/// The part of the module that is printed.
#[derive(Default)]
pub(super) struct Selection {
    at: Option<(String, u32)>,
    function: Option<String>,
    only_calls: bool,
}

impl Selection {
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "at=" => {
                let at = value.rsplit_once(':').and_then(|(file, line)| Some((file.to_owned(), line.parse().ok()?)));
                self.at = Some(at.ok_or_else(|| format!("'at={value}' is not of the form at=FILE:LINE"))?);
            }
            "function=" => self.function = Some(value.to_owned()),
            _ => self.only_calls = true,
        }
        Ok(())
    }

    /// By its symbol, its full name, or that without the parameters.
    fn has_function(&self, function: Value) -> bool {
        self.function.as_deref().is_none_or(|wanted| {
            let name = function.source_name();
            wanted == function.name() || wanted == name || Some(wanted) == name.split('(').next()
        })
    }

    /// Either path may leave out leading folders of the other.
    fn has_file(&self, location: &Location) -> bool {
        let Some((wanted, _)) = &self.at else { return true };
        let [wanted, file] = [wanted, &location.file].map(|path| Path::new(path.trim_start_matches("./")));
        wanted.ends_with(file) || file.ends_with(wanted)
    }
}

struct Printer<'p, 'm> {
    lowered: &'p Lowered<'m>,
    names: Names<'p, 'm>,
    result: Box<dyn PointsTo>,
}

pub(super) fn run(
    context: Context,
    analysis: Analysis,
    selection: &Selection,
    output: &mut Output,
) -> Result<(), String> {
    let lowered = context.lower(false);
    let definitions = || lowered.module.functions().filter(|function| !function.is_declaration());
    if let Some(wanted) = selection.function.as_ref().filter(|_| !definitions().any(|it| selection.has_function(it))) {
        return Err(unknown_function(wanted, definitions().map(Value::source_name).collect()));
    }
    let result = context.solve(analysis, &lowered.program);
    let mut printer = Printer { lowered: &lowered, names: Names::new(&lowered), result };
    let mut other_lines = Vec::new();
    let mut is_empty = true;
    for function in definitions().filter(|&function| selection.has_function(function)) {
        let name = function.source_name();
        for value in function.params().chain(function.instructions()) {
            let is_pointer = !selection.only_calls && value.ty().kind() == TypeKind::Pointer;
            if !is_pointer && !value.is_indirect_call() {
                continue;
            }
            let location = printer.names.location(value);
            if let Some((_, wanted)) = selection.at {
                let line = location.as_ref().filter(|at| selection.has_file(at)).map(|at| at.line);
                if line != Some(wanted) {
                    other_lines.extend(line);
                    continue;
                }
            }
            let place = location.map(|at| format!("{at}: ")).unwrap_or_default();
            is_empty = false;
            if let Some(pointer) = value.is_indirect_call().then(|| lowered.var_of(value.called())).flatten() {
                writeln!(output, "{place}in {name}: call -> {}", printer.callees(pointer));
            }
            if let Some(var) = lowered.var_of(value).filter(|_| is_pointer) {
                writeln!(output, "{place}in {name}: {} -> {}", printer.names.register(value), printer.targets(var));
            }
        }
    }
    match &selection.at {
        Some((file, line)) if is_empty => Err(no_pointer_at(file, *line, other_lines)),
        _ => Ok(()),
    }
}

impl Printer<'_, '_> {
    fn targets(&mut self, var: Var) -> String {
        let set = self.result.points_to(var);
        let targets = self.result.sets().targets(set).map(|(object, offsets)| match self.names.object(object) {
            name if offsets == Offsets::ZERO => name.to_string(),
            name => format!("{name}{offsets}"),
        });
        braces(targets.collect(), set.is_unknown())
    }

    fn callees(&mut self, pointer: Var) -> String {
        let pointer = self.result.points_to(pointer);
        let callees = Callees::through(&self.lowered.program, self.result.sets(), pointer);
        braces(callees.functions.iter().map(|&callee| self.names.function(callee)).collect(), callees.outside)
    }
}

fn braces(mut names: Vec<String>, unknown: bool) -> String {
    names.sort_unstable();
    names.extend(unknown.then(|| "<unknown>".to_owned()));
    format!("{{{}}}", names.join(", "))
}

/// How many valid choices an error names.
const MOST_SUGGESTED: usize = 5;

fn unknown_function(wanted: &str, mut names: Vec<String>) -> String {
    names.sort_by_cached_key(|name| strsim::levenshtein(wanted, name.split('(').next().unwrap_or(name)));
    names.truncate(MOST_SUGGESTED);
    let choices =
        if names.is_empty() { "it defines none".to_owned() } else { format!("the nearest are {}", names.join(", ")) };
    format!("the module defines no function '{wanted}'; {choices}")
}

fn no_pointer_at(file: &str, line: u32, mut others: Vec<u32>) -> String {
    others.sort_unstable_by_key(|other| (other.abs_diff(line), *other));
    others.dedup();
    others.truncate(MOST_SUGGESTED);
    others.sort_unstable();
    let others: Vec<_> = others.iter().map(u32::to_string).collect();
    match others.join(", ") {
        lines if lines.is_empty() => {
            format!("no pointer is known to be in '{file}'; check the name, and compile with -g")
        }
        lines => format!("there is no pointer at {file}:{line}; the nearest lines with one are {lines}"),
    }
}
