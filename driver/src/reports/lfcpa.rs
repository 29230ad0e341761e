//! `print<lfcpa>`: the targets of each pointer, and the live pointers before each line, in all contexts or in one.

use super::print::list_of_callees;
use super::spec::{Outcome, ReportSpec};
use crate::calls::{called_pointers, pointer_of_call};
use crate::context::Context;
use crate::output::Output;
use crate::request::{Request, Subject};
use crate::selection::Selection;
use pta_analyses::ir::{FuncId, ObjectId, Op, Point, Var};
use pta_analyses::lfcpa::{Lfcpa, Pointer, Scope, Targets};
use pta_analyses::query::{Callees, PointsTo};
use pta_bridge::llvm::{Location, TypeKind, Value};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::{FxHashMap, FxHashSet};
use std::any::Any;

pub const PRINT: ReportSpec = ReportSpec {
    name: "print",
    subject: Subject::Only("lfcpa"),
    parameters: &[
        "at=FILE:LINE",
        "function=NAME",
        "calls",
        "live",
        "pointer=NAME",
        "contexts",
        "context=FILE:LINE[+FILE:LINE]",
        "out=FILE",
    ],
    run,
};

const NOT_LIVE: &str = "not live";

/// What a line of output is about.
#[derive(Clone, Copy)]
enum Topic {
    /// The pointers that are live before the instruction.
    Point(Point),
    Call(Var),
    Register(Var),
}

struct Printer<'p, 'm> {
    lowered: &'p Lowered<'m>,
    names: Names<'p, 'm>,
    result: &'p mut Lfcpa,
    /// The objects that `pointer=` picks, and its name for them.
    watched: Option<(&'p str, FxHashSet<ObjectId>)>,
    registers: FxHashMap<Var, String>,
    output: &'p mut Output,
}

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    if request.has("contexts") && request.has("context") {
        return Err("print<lfcpa> takes either 'contexts' or 'context=', not both".to_owned());
    }
    let functions = request.selection.functions(context.module.into())?;
    let solved = request.analysis().solved(context);
    let (lowered, result) = (&solved.lowered, &mut *solved.result());
    let result = (result as &mut dyn Any).downcast_mut().expect("the report's subject is lfcpa");
    let names = Names::new(lowered);
    let mut printer = Printer { lowered, names, result, watched: None, registers: FxHashMap::default(), output };
    printer.watched = request.value("pointer").map(|name| printer.objects_named(name)).transpose()?;
    let calls = request.value("context").unwrap_or_default().split_terminator('+');
    let calls = calls.map(|place| call_at(lowered, place)).collect::<Result<Vec<_>, _>>()?;

    let topics = printer.topics(request, &functions);
    let topics = request.selection.on_line("pointer", topics, |topic| printer.names.location(topic.1))?;
    let is_unscoped = calls.is_empty() || !printer.result.is_solved();
    let mut is_any_in_scope = is_unscoped;
    for topics in topics.chunk_by(|a, b| a.0 == b.0) {
        let function = topics[0].0;
        if request.has("contexts") && printer.result.is_solved() {
            printer.each_context(function, topics);
        } else if is_unscoped || !printer.result.contexts_in(function, Scope::Calls(&calls)).is_empty() {
            is_any_in_scope = true;
            printer.print(&printer.names.function(function), Scope::Calls(&calls), topics);
        }
    }
    let given = request.value("context").unwrap_or_default();
    match is_any_in_scope {
        true => Ok(Outcome::Done),
        false => Err(format!("the calls at {given} lead to none of the chosen code; 'contexts' lists those that do")),
    }
}

/// The one call at `FILE:LINE` or `FILE:LINE:COLUMN`.
fn call_at(lowered: &Lowered, place: &str) -> Result<Point, String> {
    let has_line = |text: &str| text.rsplit_once(':').is_some_and(|(_, line)| line.parse::<u32>().is_ok());
    let with_column = place.rsplit_once(':').and_then(|(line, column)| Some((line, column.parse::<u32>().ok()?)));
    let (line, column) = with_column.filter(|it| has_line(it.0)).map_or((place, None), |it| (it.0, Some(it.1)));
    let mut selection = Selection::default();
    selection.set("at", line).map_err(|_| format!("'{place}' in 'context=' is not of the form FILE:LINE"))?;
    let calls = lowered.program.statements().filter(|it| matches!(it.1.op, Op::Call(_)));
    let calls = calls.filter_map(|(at, statement)| Some((at, lowered.value(statement.site).location()?)));
    let mut calls = selection.on_line("call of a defined function", calls, |call| Some(call.1.clone()))?;
    calls.dedup_by_key(|call| call.1.column);
    match calls.iter().filter(|call| column.is_none_or(|column| column == call.1.column)).collect::<Vec<_>>()[..] {
        [only] => Ok(only.0),
        _ => {
            let choices: Vec<_> = calls.iter().map(|call| call.1.to_string()).collect();
            Err(format!("'{place}' in 'context=' is not one call; choose from {}", choices.join(", ")))
        }
    }
}

impl<'p, 'm> Printer<'p, 'm> {
    /// A local may be named with or without its function.
    fn objects_named(&mut self, wanted: &'p str) -> Result<(&'p str, FxHashSet<ObjectId>), String> {
        let writable = self.lowered.program.objects.iter().filter(|it| !it.1.is_read_only());
        let mut names: Vec<_> = writable.map(|(object, _)| (object, self.names.object(object))).collect();
        let fits = |name: &str| name.strip_suffix(wanted).is_some_and(|rest| rest.is_empty() || rest.ends_with("::"));
        let found: FxHashSet<_> = names.iter().filter(|it| fits(&it.1)).map(|it| it.0).collect();
        if !found.is_empty() {
            return Ok((wanted, found));
        }
        names.sort_by_cached_key(|it| strsim::levenshtein(wanted, &it.1));
        let nearest: Vec<_> = names.iter().take(5).map(|it| &*it.1).collect();
        let choices = if names.is_empty() { "there is none".to_owned() } else { nearest.join(", ") };
        Err(format!("no global, heap block or local in memory is named '{wanted}'; the nearest: {choices}"))
    }

    fn topics(&mut self, request: &Request, functions: &[Value<'m>]) -> Vec<(FuncId, Value<'m>, Topic)> {
        let (lowered, only_calls) = (self.lowered, request.has("calls"));
        let wants_points = !only_calls && ["at", "live", "pointer"].iter().any(|key| request.has(key));
        let wants_values = !request.has("live") && !request.has("pointer");
        let mut points = FxHashMap::default();
        for (at, statement) in lowered.program.statements().filter(|_| wants_points) {
            if !matches!(statement.op, Op::Phi { .. }) {
                points.entry(lowered.value(statement.site)).or_insert(at);
            }
        }
        let called = called_pointers(lowered);
        let mut topics = Vec::new();
        for (function, id) in functions.iter().filter_map(|&it| Some((it, lowered.function_of(it)?))) {
            let mut last_line = None;
            for value in function.params().chain(function.instructions()) {
                if let Some(&at) = points.get(&value) {
                    // Without lines, every instruction has a point of its own.
                    let line = value.location().map(|Location { file, line, .. }| (value.block(), file, line));
                    let has_lines = last_line.is_some() || value.is_static_alloca();
                    let is_new_point = if line.is_some() { line != last_line } else { !has_lines };
                    if is_new_point {
                        topics.push((id, value, Topic::Point(at)));
                    }
                    last_line = line.or(last_line);
                }
                let pointer = pointer_of_call(lowered, &called, value);
                topics.extend(pointer.filter(|_| wants_values).map(|it| (id, value, Topic::Call(it))));
                let is_pointer = value.ty().kind() == TypeKind::Pointer && !value.is_static_alloca();
                if let Some(var) = lowered.var_of(value).filter(|_| is_pointer) {
                    if wants_values && !only_calls {
                        topics.push((id, value, Topic::Register(var)));
                    }
                    // A local that was promoted lends its name to the register that it holds.
                    if wants_points && self.registers.get(&var).is_none_or(|name| !name.ends_with(')')) {
                        let name = self.names.register(value);
                        if name.ends_with(')') || !self.registers.contains_key(&var) {
                            self.registers.insert(var, name);
                        }
                    }
                }
            }
        }
        topics
    }

    fn each_context(&mut self, function: FuncId, topics: &[(FuncId, Value<'m>, Topic)]) {
        let (name, contexts) = (self.names.function(function), self.result.contexts(function).to_vec());
        if contexts.is_empty() {
            writeln!(self.output, "{name}: never runs");
        }
        for (number, context) in (1..).zip(contexts) {
            let calls: Vec<_> = self.result.call_string(context).into_iter().map(|at| self.call_site(at)).collect();
            let origin = match &*calls {
                [] => "called from outside".to_owned(),
                _ if self.result.merged_functions().contains(&function) => "all calls merged".to_owned(),
                _ => format!("called through {}", calls.join("+")),
            };
            writeln!(self.output, "{name}#{number}: {origin}");
            self.print(&format!("{name}#{number}"), Scope::Context(context), topics);
        }
    }

    fn call_site(&self, at: Point) -> String {
        let call = self.lowered.value(self.lowered.program.statement(at).site);
        call.location().map_or_else(|| self.names.function(at.function), |at| at.to_string())
    }

    fn print(&mut self, heading: &str, scope: Scope, topics: &[(FuncId, Value<'m>, Topic)]) {
        for &(function, value, topic) in topics {
            let location = self.names.location(value);
            let place = location.as_ref().map(|at| format!("{at}: ")).unwrap_or_default();
            let lines = match topic {
                Topic::Point(at) if location.is_some() => self.point(at, scope, "before"),
                Topic::Point(at) => self.point(at, scope, &format!("before '{}'", value.ir_text().trim())),
                Topic::Call(pointer) => vec![format!("call -> {}", self.callees(function, pointer, scope))],
                Topic::Register(var) => {
                    let targets = self.variable(function, var, scope).map(|it| self.targets(it));
                    vec![format!("{} -> {}", self.names.register(value), targets.as_deref().unwrap_or(NOT_LIVE))]
                }
            };
            lines.iter().for_each(|line| writeln!(self.output, "{place}in {heading}: {line}"));
        }
    }

    fn variable(&mut self, function: FuncId, var: Var, scope: Scope) -> Option<Targets> {
        match self.result.is_solved() {
            true => self.result.variable(function, var, scope),
            false => Some(Targets { may: self.result.points_to(var), is_undefined: false, must: None }),
        }
    }

    fn point(&mut self, at: Point, scope: Scope, lead: &str) -> Vec<String> {
        let mut lines = Vec::new();
        for (pointer, targets) in self.result.live_at(at, scope) {
            let name = match (pointer, &self.watched) {
                (Pointer::Variable(var), None) => self.registers.get(&var).cloned(),
                (Pointer::Memory(object, bytes), watched)
                    if watched.as_ref().is_none_or(|it| it.1.contains(&object)) =>
                {
                    let is_word = bytes.size == self.lowered.module.pointer_size();
                    let size = if is_word { String::new() } else { format!(" (size {})", bytes.size) };
                    Some(self.names.target(object, bytes.starts) + &size)
                }
                _ => None,
            };
            lines.extend(name.map(|name| format!("{lead}: {name} -> {}", self.targets(targets))));
        }
        lines.sort_unstable();
        if lines.is_empty() {
            lines.push(match self.watched {
                _ if !self.result.is_solved() => format!("{lead}: liveness is not known, since lfcpa fell back"),
                Some((name, _)) => format!("{lead}: {name} -> {NOT_LIVE}"),
                None => format!("{lead}: no pointer is live"),
            });
        }
        lines
    }

    fn targets(&mut self, Targets { may, is_undefined, must }: Targets) -> String {
        let targets: Vec<_> = self.result.sets().targets(may).collect();
        let mut names: Vec<_> =
            targets.into_iter().map(|(object, offsets)| self.names.target(object, offsets)).collect();
        names.sort_unstable();
        let last = if may.is_unknown() { Some("<unknown>") } else { is_undefined.then_some("?") };
        names.extend(last.map(str::to_owned));
        format!("{{{}}}{}", names.join(", "), if must.is_some() { " must" } else { "" })
    }

    fn callees(&mut self, function: FuncId, pointer: Var, scope: Scope) -> String {
        let Some(targets) = self.variable(function, pointer, scope) else { return NOT_LIVE.to_owned() };
        let callees = Callees::of_pointer(&self.lowered.program, self.result.sets(), pointer, targets.may);
        list_of_callees(&self.lowered.program, &mut self.names, &callees)
    }
}
