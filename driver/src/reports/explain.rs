//! `pta-explain`: why the pointers on a line have their targets, and which causes leave most addresses unknown.

use super::spec::{Outcome, ReportSpec};
use crate::context::{Context, Purpose};
use crate::output::Output;
use crate::request::{Request, Subject};
use pta_analyses::explain::{Explainer, Leak, Rule, Step};
use pta_analyses::ir::{ObjectId, ObjectKind, Op, Site, Var};
use pta_bridge::llvm::{Opcode, TypeKind, Value, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// How many of a pointer's targets, and how many causes, get a chain.
const MAX_CHAINS: usize = 8;

pub const SPEC: ReportSpec = ReportSpec {
    name: "pta-explain",
    subject: Subject::None,
    parameters: &["at=FILE:LINE", "function=NAME", "object=NAME", "causes", "unmodelled", "out=FILE"],
    run,
};

struct Writer<'w, 'm> {
    lowered: &'w Lowered<'m>,
    names: Names<'w, 'm>,
    explainer: Explainer,
    output: &'w mut Output,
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
    let mut writer = Writer { lowered: &lowered, names: Names::new(&lowered), explainer, output };
    if is_about_pointers {
        let functions = request.selection.functions(lowered.module)?;
        let values = functions.iter().flat_map(|function| function.params().chain(function.instructions()));
        let values = values.filter(|&value| pointers_of(value).next().is_some());
        let mut seen = FxHashSet::default();
        for value in request.selection.on_line("pointer", values, |&value| writer.names.location(value))? {
            for pointer in pointers_of(value).filter(|&pointer| seen.insert(pointer)) {
                writer.pointer(value, pointer, request.value("object"));
            }
        }
    }
    if request.has("causes") {
        writer.causes();
    }
    if request.has("unmodelled") {
        writer.unmodelled();
    }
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
    fn pointer(&mut self, user: Value<'m>, pointer: Value<'m>, wanted: Option<&str>) {
        let Some(var) = self.lowered.var_of(pointer) else { return };
        let (sets, set) = (&self.explainer.solution.sets, self.explainer.solution.of(var));
        let named = sets.targets(set).filter(|it| !(set.is_unknown() && sets.is_escaped(it.0)));
        let mut targets: Vec<_> = named.map(|(object, _)| (self.names.object(object), object)).collect();
        targets.sort_unstable();
        let subject = format!("{}{}", self.place(user), self.names.register(pointer));
        if targets.is_empty() && !set.is_unknown() {
            writeln!(self.output, "{subject} points nowhere: no address reaches it");
        }
        targets.retain(|(name, _)| wanted.is_none_or(|wanted| name.contains(wanted)));
        for (name, object) in targets.iter().take(MAX_CHAINS) {
            writeln!(self.output, "{subject} may point to {name}:");
            self.chain(&self.explainer.why_points_to(var, *object), 1);
        }
        if let Some(rest) = targets.get(MAX_CHAINS..).filter(|rest| !rest.is_empty()) {
            writeln!(self.output, "{subject} has {} more targets; pick some with object=NAME", rest.len());
        }
        if set.is_unknown() {
            writeln!(self.output, "{subject} is unknown:");
            self.chain(&self.explainer.why_unknown(var), 1);
        }
    }

    /// Blames each unknown address on its nearest cause.
    fn causes(&mut self) {
        let mut blamed: FxHashMap<Site, (usize, Var)> = FxHashMap::default();
        for op in self.lowered.program.ops() {
            if let Op::Load { address, .. } | Op::Store { address, .. } = *op
                && let Some(cause) = self.explainer.why_unknown(address).first()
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
        let total: usize = blamed.iter().map(|it| it.1.0).sum();
        writeln!(self.output, "{total} accesses have an unknown address, from {} causes", blamed.len());
        for (_, (count, example)) in blamed.into_iter().take(MAX_CHAINS) {
            writeln!(self.output, "{count} have this cause, such as:");
            self.chain(&self.explainer.why_unknown(example), 1);
        }
    }

    fn unmodelled(&mut self) {
        let mut calls: FxHashMap<Value, FxHashSet<Site>> = FxHashMap::default();
        for &(function, site) in &self.lowered.unmodelled {
            calls.entry(function).or_default().insert(site);
        }
        let rows =
            calls.iter().map(|(it, sites)| (Reverse(self.explainer.escaping_from(sites)), it.name(), sites.len()));
        let mut rows: Vec<_> = rows.collect();
        rows.sort_unstable();
        writeln!(self.output, "escaping   calls  external function without a model");
        for (Reverse(escaping), name, calls) in rows {
            writeln!(self.output, "{escaping:8}{calls:8}  {name}");
        }
    }

    fn chain(&mut self, steps: &[Step], depth: usize) {
        let mut last_place = String::new();
        for (i, &step) in steps.iter().enumerate() {
            let before = i.checked_sub(1).map(|i| steps[i].rule);
            let escaping = match steps.get(i + 1) {
                Some(&Step { rule: Rule::Escapes(object), .. }) => Some(object),
                _ => None,
            };
            let place = self.place(self.lowered.value(step.site));
            if matches!(step.rule, Rule::Kept(_) | Rule::Escapes(_))
                || (step.rule == Rule::Derived && place == last_place)
            {
                continue;
            }
            let text = self.describe(step, before, escaping);
            writeln!(self.output, "{:1$}{place}{text}", "", 2 * depth);
            last_place = place;
            if let (Rule::Leaked(value, how), Some(object)) = (step.rule, escaping)
                && how != Leak::Visible
            {
                self.chain(&self.explainer.why_points_to(value, object), depth + 2);
            }
        }
    }

    fn place(&mut self, value: Value<'m>) -> String {
        let at = self.names.location(value).map(|at| format!("{}:{}: ", at.file, at.line)).unwrap_or_default();
        value.function().map_or(at.clone(), |function| format!("{at}in {}: ", function.source_name()))
    }

    fn describe(&mut self, step: Step, before: Option<Rule>, escaping: Option<ObjectId>) -> String {
        let value = self.lowered.value(step.site);
        let holder = match before {
            Some(Rule::Kept(object) | Rule::Escapes(object)) => self.names.object(object),
            _ => "memory".into(),
        };
        let by = if value.is_call() { format!(" by {}", self.callee(value)) } else { String::new() };
        match step.rule {
            Rule::Address(object) => match self.lowered.program.objects[object].kind {
                ObjectKind::Heap => format!("{} is allocated", self.names.object(object)),
                _ => format!("the address of {} is taken", self.names.object(object)),
            },
            Rule::Derived if value.is_call() => format!("it comes back from {}", self.callee(value)),
            Rule::Derived => "a value is computed from it".into(),
            Rule::Passed(callee) => format!("it is passed to '{}'", self.names.function(callee)),
            Rule::Returned(callee) => format!("it is returned by '{}'", self.names.function(callee)),
            Rule::Stored => format!("it is stored{by}"),
            Rule::Initialised => format!("it is in the initial value of {}", value.source_name()),
            Rule::Loaded => format!("it is loaded from {holder}{by}"),
            Rule::Exposed => "it is turned into a number".into(),
            Rule::Invented => self.invention(value),
            Rule::LoadedThroughUnknown => format!("what is loaded through it{by} is unknown"),
            Rule::LoadedFromEscaped => format!("what is loaded from {holder}{by} is unknown"),
            Rule::CalledFromOutside => format!("outside code may call '{}' with any arguments", value.source_name()),
            Rule::ReturnedFromOutside => "a call through it may run outside code, whose result is unknown".into(),
            Rule::Leaked(_, how) => {
                let reason = match how {
                    Leak::Visible => "other code can name it".into(),
                    Leak::Given if value.is_call() => format!("it is given to {}", self.callee(value)),
                    Leak::Given => "this instruction gives it to outside code".into(),
                    Leak::StoredThroughUnknown => format!("it is stored through that pointer{by}"),
                    Leak::StoredInEscaped => format!("it is stored in {holder}{by}"),
                    Leak::PassedOutside => "it is passed in a call through that pointer".into(),
                    Leak::ReturnedOutside => format!("'{}' returns it to outside code", value.source_name()),
                };
                format!("{} escapes, as {reason}", escaping.map_or("it".into(), |it| self.names.object(it)))
            }
            Rule::Kept(_) | Rule::Escapes(_) => String::new(),
        }
    }

    fn invention(&self, value: Value<'m>) -> String {
        let declared = value.operands().find(|it| it.kind() == ValueKind::Variable && it.is_declaration());
        match (declared, value.opcode()) {
            (Some(variable), _) => {
                format!("{} is defined elsewhere, so its address is unknown", variable.source_name())
            }
            _ if value.is_call() => format!("an unknown value comes from {}", self.callee(value)),
            (_, Some(Opcode::LLVMIntToPtr)) => "a number is cast to a pointer, which is unknown".into(),
            _ => "an unknown address is used".into(),
        }
    }

    fn callee(&self, call: Value<'m>) -> String {
        let called = call.called();
        match called.kind() {
            ValueKind::InlineAsm => "inline assembly".into(),
            ValueKind::Function if self.lowered.unmodelled.iter().any(|it| it.0 == called) => {
                format!("'{}', which has no model", called.source_name())
            }
            ValueKind::Function => format!("'{}'", called.source_name()),
            _ => "an indirect call".into(),
        }
    }
}
