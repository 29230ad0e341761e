//! `pta-explain`: why the calls on a line have their callees and its pointers their targets, which causes leave most
//! addresses unknown, and what would help.

mod chains;
mod hints;
mod short_names;

use super::spec::{Outcome, ReportSpec};
use crate::analyses::{andersen, combined};
use crate::calls::called_pointers;
use crate::context::{Context, Purpose};
use crate::output::Output;
use crate::request::{Request, Subject};
use chains::Narrator;
use hints::Hint;
use pta_analyses::combined::Combined;
use pta_analyses::explain::{Explainer, Step};
use pta_analyses::ir::{FuncId, ObjectId, Op, Site, Var};
use pta_analyses::lookup::Lookup;
use pta_analyses::sets::SetId;
use pta_bridge::llvm::{Opcode, TypeKind, Value, ValueKind};
use pta_bridge::names::Names;
use rustc_hash::{FxHashMap, FxHashSet};
use short_names::shorten;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// How many of a pointer's targets, of a call's callees, and of the causes are shown.
const MAX_CHAINS: usize = 8;
/// Once the answer for a line of source has this many lines, the rest of it has no chains.
const SCREEN_LINES: usize = 24;

pub const SPEC: ReportSpec = ReportSpec {
    name: "pta-explain",
    subject: Subject::None,
    parameters: &["at=FILE:LINE", "function=NAME", "object=NAME", "calls", "full", "causes", "unmodelled", "out=FILE"],
    run,
};

struct Writer<'w, 'm> {
    context: Context<'m>,
    narrator: Narrator<'w, 'm>,
    output: &'w mut Output,
    /// From `object=`.
    wanted: Option<&'w str>,
    /// How many more lines this line of source may take.
    room: usize,
    /// Whether a chain was left out for want of room.
    is_cut: bool,
    /// The sets that were explained for this line of source, each with the name of its pointer.
    explained: FxHashMap<SetId, String>,
    lookup: Lookup,
    /// Solved for the first call that has several callees.
    combined: Option<(Combined, Lookup)>,
}

fn run(context: Context, request: &Request, output: &mut Output) -> Result<Outcome, String> {
    let is_about_pointers = request.has("at") || request.has("function");
    if !is_about_pointers && !request.has("causes") && !request.has("unmodelled") {
        return Err(
            "pta-explain<...> needs a question; choose from at=FILE:LINE, function=NAME, causes, unmodelled".into()
        );
    }
    let lowered = context.lower(Purpose::Report);
    let explainer = Explainer::new(&lowered.program, context.options.budget.for_program(&lowered.program))
        .map_err(|cause| format!("pta-explain spent {cause}; raise -pta-budget or -pta-memory"))?;
    let narrator = Narrator {
        lowered: &lowered,
        names: Names::new(&lowered),
        explainer,
        is_whole_program: context.options.whole_program,
        is_full: request.has("full"),
        hints: BTreeSet::new(),
    };
    let mut writer = Writer {
        context,
        narrator,
        output,
        wanted: request.value("object"),
        room: SCREEN_LINES,
        is_cut: false,
        explained: FxHashMap::default(),
        lookup: Lookup::default(),
        combined: None,
    };
    if is_about_pointers {
        writer.lines_of_source(request)?;
    }
    if request.has("causes") {
        writer.causes();
    }
    if request.has("unmodelled") {
        writer.unmodelled();
    }
    writer.finish();
    Ok(Outcome::Done)
}

/// The pointers that an instruction uses or makes, apart from the plain addresses of variables and functions.
fn pointers_of<'m>(value: Value<'m>) -> impl Iterator<Item = Value<'m>> {
    let operands = value.opcode().is_some().then(|| value.operands()).into_iter().flatten();
    operands.chain([value]).filter(|it| {
        let is_computed = matches!(it.kind(), ValueKind::Argument | ValueKind::Instruction);
        is_computed && it.ty().kind() == TypeKind::Pointer && it.opcode() != Some(Opcode::LLVMAlloca)
    })
}

impl<'m> Writer<'_, 'm> {
    /// The calls of each line come first. A line that has one is about its callees, unless an object is asked for.
    fn lines_of_source(&mut self, request: &Request) -> Result<(), String> {
        let lowered = self.narrator.lowered;
        let (functions, called) = (request.selection.functions(lowered.module)?, called_pointers(lowered));
        let only_calls = request.has("calls");
        let values = functions.iter().flat_map(|function| function.params().chain(function.instructions()));
        let values = values
            .filter(|&value| called.contains_key(&value.id()) || (!only_calls && pointers_of(value).next().is_some()));
        let what = if only_calls { "call through a pointer" } else { "pointer" };
        let values = request.selection.on_line(what, values, |&value| self.narrator.names.location(value))?;
        let placed: Vec<_> = values.into_iter().map(|value| (self.narrator.place(value), value)).collect();
        let mut seen = FxHashSet::default();
        for line in placed.chunk_by(|(a, _), (b, _)| a == b) {
            self.room = SCREEN_LINES;
            self.explained.clear();
            let calls: Vec<_> = line.iter().filter_map(|&(_, call)| Some((call, *called.get(&call.id())?))).collect();
            for &(call, pointer) in &calls {
                self.call(call, pointer);
            }
            if only_calls || !(calls.is_empty() || self.wanted.is_some() || self.narrator.is_full) {
                continue;
            }
            for &(_, value) in line {
                for pointer in pointers_of(value).filter(|&pointer| seen.insert(pointer)) {
                    self.pointer(value, pointer);
                }
            }
        }
        Ok(())
    }

    /// A heading, and the chain that `find` gives if there is room for one.
    fn section(&mut self, heading: String, find: impl FnOnce(&Explainer) -> Vec<Step>) {
        if self.room == 0 && !self.narrator.is_full {
            self.is_cut = true;
            return writeln!(self.output, "{heading}");
        }
        writeln!(self.output, "{heading}:");
        let lines = self.narrator.chain(&find(&self.narrator.explainer));
        self.room = self.room.saturating_sub(1 + lines.len());
        for line in lines {
            writeln!(self.output, "{line}");
        }
    }

    /// Keeps the first few of the named things that `object=` asks for, and says how many more there are.
    fn choose<T: Ord>(&self, mut named: Vec<(String, T)>) -> (Vec<(String, T)>, usize) {
        named.retain(|(name, _)| self.wanted.is_none_or(|wanted| name.contains(wanted)));
        named.sort_unstable();
        let shown = if self.room == 0 && !self.narrator.is_full { 1 } else { MAX_CHAINS };
        let rest = named.len().saturating_sub(shown);
        named.truncate(shown);
        (named, rest)
    }

    fn call(&mut self, call: Value<'m>, pointer: Var) {
        let lowered = self.narrator.lowered;
        let program = &*lowered.program;
        let subject = format!("{}the call", self.narrator.place(call));
        let callees = self.lookup.callees_through(program, &mut self.narrator.explainer.solution, pointer);
        if callees.functions.is_empty() && !callees.outside {
            writeln!(self.output, "{subject} runs nothing: no function reaches it");
        }
        let value_of = |callee: FuncId| lowered.value(program.functions[callee].site);
        if callees.functions.iter().any(|&callee| value_of(callee).content_type() != call.content_type()) {
            self.narrator.hints.insert(Hint::Calls);
        }
        if callees.outside {
            self.section(format!("{subject} may run outside code, as its pointer is unknown"), |it| {
                it.why_unknown(pointer)
            });
        }
        let objects: FxHashMap<FuncId, ObjectId> =
            program.objects.iter().filter_map(|(id, object)| Some((object.function()?, id))).collect();
        let named = callees.functions.iter().map(|&callee| (self.narrator.names.function(callee), callee));
        let (shown, rest) = self.choose(named.collect());
        let finer = if callees.functions.len() > 1 { self.combined_callees(pointer) } else { callees.functions };
        for (name, callee) in shown {
            let (object, solution) = (objects[&callee], &self.narrator.explainer.solution);
            let flows_there = solution.sets.offsets_into(solution.of(pointer).known_part(), object).is_some();
            let mut heading = format!("{subject} may run '{}'", shorten(&name));
            if !finer.contains(&callee) {
                heading += " (not under 'combined')";
                self.narrator.hints.insert(Hint::Combined);
            }
            if flows_there {
                self.section(heading, |explainer| explainer.why_points_to(pointer, object));
            } else {
                self.section(heading + ", which has escaped", |explainer| explainer.why_escaped(object));
            }
        }
        if rest > 0 {
            writeln!(self.output, "{subject} has {rest} more callees; pick some with object=NAME");
        }
    }

    fn combined_callees(&mut self, pointer: Var) -> Vec<FuncId> {
        let (context, lowered) = (self.context, self.narrator.lowered);
        let (combined, lookup) = self.combined.get_or_insert_with(|| {
            let andersen = andersen::pre_analyse(context, &lowered.program);
            (combined::solve(context, lowered, &andersen), Lookup::default())
        });
        lookup.callees_through(&lowered.program, combined, pointer).functions
    }

    fn pointer(&mut self, user: Value<'m>, pointer: Value<'m>) {
        let Some(var) = self.narrator.lowered.var_of(pointer) else { return };
        let solution = &self.narrator.explainer.solution;
        let (sets, set) = (&solution.sets, solution.of(var));
        let objects = sets.targets(set).map(|(object, _)| object);
        let objects: Vec<_> = objects.filter(|&object| !(set.is_unknown() && sets.is_escaped(object))).collect();
        let register = self.narrator.names.register(pointer);
        let subject = format!("{}{register}", self.narrator.place(user));
        if set == SetId::EMPTY {
            return writeln!(self.output, "{subject} points nowhere: no address reaches it");
        }
        if let Some(earlier) = self.explained.get(&set).filter(|_| objects.len() > 1 && !self.narrator.is_full) {
            return writeln!(self.output, "{subject} has the same targets as {earlier}");
        }
        self.explained.insert(set, register);
        let named = objects.into_iter().map(|object| (self.narrator.object(object), object)).collect();
        let (shown, rest) = self.choose(named);
        for (name, object) in shown {
            self.section(format!("{subject} may point to {name}"), |explainer| explainer.why_points_to(var, object));
        }
        if rest > 0 {
            writeln!(self.output, "{subject} has {rest} more targets; pick some with object=NAME");
        }
        if set.is_unknown() {
            self.section(format!("{subject} is unknown"), |explainer| explainer.why_unknown(var));
        }
    }

    /// Blames each unknown address on its nearest cause.
    fn causes(&mut self) {
        self.room = SCREEN_LINES;
        let mut blamed: FxHashMap<Site, (usize, Var)> = FxHashMap::default();
        for op in self.narrator.lowered.program.ops() {
            if let Op::Load { address, .. } | Op::Store { address, .. } = *op
                && let Some(cause) = self.narrator.explainer.why_unknown(address).first()
            {
                let (count, example) = blamed.entry(cause.site).or_insert((0, address));
                *count += 1;
                // An example from the middle of the program says more than its first one.
                if count.is_power_of_two() {
                    *example = address;
                }
            }
        }
        let mut blamed: Vec<_> = blamed.into_iter().collect();
        blamed.sort_unstable_by_key(|&(site, (count, _))| (Reverse(count), site));
        let total: usize = blamed.iter().map(|&(_, (count, _))| count).sum();
        writeln!(self.output, "{total} accesses have an unknown address, from {} causes", blamed.len());
        for (_, (count, example)) in blamed.into_iter().take(MAX_CHAINS) {
            self.section(format!("{count} have this cause, such as"), |explainer| explainer.why_unknown(example));
        }
    }

    fn unmodelled(&mut self) {
        let mut calls: FxHashMap<Value, FxHashSet<Site>> = FxHashMap::default();
        for &(function, site) in &self.narrator.lowered.unmodelled {
            calls.entry(function).or_default().insert(site);
        }
        let rows = calls
            .iter()
            .map(|(it, sites)| (Reverse(self.narrator.explainer.escaping_from(sites)), it.name(), sites.len()));
        let mut rows: Vec<_> = rows.collect();
        rows.sort_unstable();
        writeln!(self.output, "escaping   calls  external function without a model");
        for (Reverse(escaping), name, calls) in rows {
            writeln!(self.output, "{escaping:8}{calls:8}  {name}");
        }
    }

    fn finish(self) {
        if self.is_cut {
            writeln!(self.output, "some chains are left out; pick one with object=NAME, or give 'full'");
        }
        let is_taken = |hint: &Hint| *hint == Hint::Calls && self.narrator.lowered.program.assumptions().calls;
        for hint in self.narrator.hints.iter().filter(|hint| !is_taken(hint)) {
            writeln!(self.output, "hint: {}", hint.text());
        }
    }
}
