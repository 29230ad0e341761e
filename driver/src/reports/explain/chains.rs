//! Puts a chain of steps into words.
//!
//! A chain through a C++ container has dozens of steps in library code. Unless the user asks for all, each run of those is
//! one line, and a chain that is still long loses its middle. Invariant: the steps at which something becomes unknown or
//! escapes are never part of such a run.

use super::hints::{self, Hint};
use super::short_names::shorten;
use pta_analyses::explain::{Explainer, Leak, Rule, Step};
use pta_analyses::ir::{ObjectId, ObjectKind};
use pta_bridge::llvm::{Opcode, Value, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use std::collections::BTreeSet;

/// The most lines of a chain, and of one that stands inside another.
const MAX_LINES: usize = 12;
const MAX_INNER_LINES: usize = 4;

pub struct Narrator<'w, 'm> {
    pub lowered: &'w Lowered<'m>,
    pub names: Names<'w, 'm>,
    pub explainer: Explainer,
    pub is_whole_program: bool,
    /// Every step is shown.
    pub is_full: bool,
    /// For the chains so far.
    pub hints: BTreeSet<Hint>,
}

/// One step, with the chain that stands under it.
struct Line<'m> {
    /// The library's own memory has no place in the source.
    at: Option<Value<'m>>,
    text: String,
    /// It only passes the pointer on, inside a library's header.
    is_routine: bool,
    inner: Vec<String>,
}

/// Whether the instruction is part of the standard library of C++ or Rust.
fn is_library(value: Value) -> bool {
    let name = value.function().map(Value::source_name).unwrap_or_default();
    let is_header =
        value.location().is_some_and(|at| at.file.contains("/include/c++/") || at.file.starts_with("/rustc/"));
    is_header || ["std::", "__gnu_cxx::", "core::", "alloc::"].iter().any(|prefix| name.starts_with(prefix))
}

impl<'m> Narrator<'_, 'm> {
    /// The lines of a chain, each indented by one level.
    pub fn chain(&mut self, steps: &[Step]) -> Vec<String> {
        self.chain_within(steps, MAX_LINES)
    }

    fn chain_within(&mut self, steps: &[Step], max_lines: usize) -> Vec<String> {
        let lines = self.lines(steps);
        let mut texts = Vec::new();
        for run in lines.chunk_by(|a, b| a.is_routine && b.is_routine && !self.is_full).collect::<Vec<_>>() {
            if let [line] = run {
                let place = line.at.map(|at| self.place(at)).unwrap_or_default();
                texts.push(format!("  {place}{}", line.text));
                texts.extend(line.inner.iter().map(|text| format!("    {text}")));
            } else {
                let function = run[0].at.and_then(Value::function).map(Value::source_name).unwrap_or_default();
                texts.push(format!("  it goes through {} steps in {} and its kin", run.len(), shorten(&function)));
            }
        }
        if texts.len() > max_lines && !self.is_full {
            let hidden = max_lines / 2..texts.len() - (max_lines / 2 - 1);
            let note = format!("  ... {} more lines", hidden.len());
            texts.splice(hidden, [note]);
        }
        texts
    }

    fn lines(&mut self, steps: &[Step]) -> Vec<Line<'m>> {
        self.hints.extend(hints::allocator_in(self.lowered, steps));
        let mut lines: Vec<Line> = Vec::new();
        for (i, &step) in steps.iter().enumerate() {
            let before = i.checked_sub(1).map(|i| steps[i]);
            self.hints.extend(hints::for_step(self.lowered, self.is_whole_program, before, step));
            let at = self.lowered.value(step.site);
            let is_told = match step.rule {
                Rule::Kept(_) | Rule::Escapes(_) => true,
                Rule::Derived => {
                    lines.last().and_then(|last| last.at).is_some_and(|last| self.place(last) == self.place(at))
                }
                _ => false,
            };
            if is_told {
                continue;
            }
            let escaping = match steps.get(i + 1) {
                Some(&Step { rule: Rule::Escapes(object), .. }) => Some(object),
                _ => None,
            };
            let inner = match (step.rule, escaping) {
                (Rule::Leaked(value, how), Some(object)) if how != Leak::Visible => {
                    self.chain_within(&self.explainer.why_points_to(value, object), MAX_INNER_LINES)
                }
                _ => Vec::new(),
            };
            let is_cause = matches!(step.rule, Rule::Address(_) | Rule::Invented | Rule::Leaked(..));
            let text = self.describe(step, before.map(|before| before.rule), escaping);
            let has_place = match (step.rule, escaping) {
                (Rule::Address(object), _) => !self.is_library_memory(object),
                (Rule::Leaked(_, Leak::Visible), Some(object)) if self.is_library_memory(object) => {
                    if !self.lowered.unmodelled.is_empty() {
                        self.hints.insert(Hint::Unmodelled);
                    }
                    false
                }
                _ => true,
            };
            lines.push(Line { at: has_place.then_some(at), text, is_routine: !is_cause && is_library(at), inner });
        }
        lines
    }

    fn is_library_memory(&self, object: ObjectId) -> bool {
        self.lowered.program.tables().library_names.contains_key(&object)
    }

    /// `file.c:3: in main: `.
    pub fn place(&mut self, value: Value<'m>) -> String {
        let mut place = String::new();
        if let Some(at) = self.names.location(value) {
            place += &format!("{}:{}: ", self.without_header_folders(&at.file), at.line);
        }
        if let Some(function) = value.function() {
            place += &format!("in {}: ", shorten(&function.source_name()));
        }
        place
    }

    /// The name of an object. That of a heap block ends in the place where it is allocated.
    pub fn object(&mut self, object: ObjectId) -> String {
        let name = self.names.object(object);
        match name.split_once('@') {
            Some((allocator, place)) => format!("{}@{}", shorten(allocator), self.without_header_folders(place)),
            None => shorten(&name),
        }
    }

    fn without_header_folders<'p>(&self, path: &'p str) -> &'p str {
        match path.rsplit_once('/') {
            Some((folders, file)) if folders.contains("/include/") && !self.is_full => file,
            _ => path,
        }
    }

    fn describe(&mut self, step: Step, before: Option<Rule>, escaping: Option<ObjectId>) -> String {
        let value = self.lowered.value(step.site);
        let holder = match before {
            Some(Rule::Kept(object) | Rule::Escapes(object)) => self.object(object),
            _ => "memory".into(),
        };
        let by = if value.is_call() { format!(" by {}", self.callee(value)) } else { String::new() };
        match step.rule {
            Rule::Address(object) => match self.lowered.program.objects[object].kind {
                ObjectKind::Heap => format!("{} is allocated", self.object(object)),
                _ => format!("the address of {} is taken", self.object(object)),
            },
            Rule::Derived if value.is_call() => format!("it comes back from {}", self.callee(value)),
            Rule::Derived => "a value is computed from it".into(),
            Rule::Passed(callee) => format!("it is passed to '{}'", shorten(&self.names.function(callee))),
            Rule::Returned(callee) => format!("it is returned by '{}'", shorten(&self.names.function(callee))),
            Rule::Stored => format!("it is stored{by}"),
            Rule::Initialised => format!("it is in the initial value of {}", shorten(&value.source_name())),
            Rule::Loaded => format!("it is loaded from {holder}{by}"),
            Rule::Exposed => "it is turned into a number".into(),
            Rule::Invented => self.invention(value),
            Rule::LoadedThroughUnknown => format!("what is loaded through it{by} is unknown"),
            Rule::LoadedFromEscaped => format!("what is loaded from {holder}{by} is unknown"),
            Rule::CalledFromOutside => {
                format!("outside code may call '{}' with any arguments", shorten(&value.source_name()))
            }
            Rule::ReturnedFromOutside => "a call through it may run outside code, whose result is unknown".into(),
            Rule::Leaked(_, how) => {
                let reason = match how {
                    Leak::Visible if escaping.is_some_and(|it| self.is_library_memory(it)) => {
                        "it belongs to the library, and unknown code may use it".into()
                    }
                    Leak::Visible => "other code can name it".into(),
                    Leak::Given if value.is_call() => format!("it is given to {}", self.callee(value)),
                    Leak::Given => "this instruction gives it to outside code".into(),
                    Leak::StoredThroughUnknown => format!("it is stored through that pointer{by}"),
                    Leak::StoredInEscaped => format!("it is stored in {holder}{by}"),
                    Leak::PassedOutside => "it is passed in a call through that pointer".into(),
                    Leak::ReturnedOutside => format!("'{}' returns it to outside code", shorten(&value.source_name())),
                };
                format!("{} escapes, as {reason}", escaping.map_or("it".into(), |it| self.object(it)))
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
                format!("'{}', which has no model", shorten(&called.source_name()))
            }
            ValueKind::Function => format!("'{}'", shorten(&called.source_name())),
            _ => "an indirect call".into(),
        }
    }
}
