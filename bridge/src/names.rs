//! Names for objects and values in the source's terms, as far as debug information has them.

use crate::llvm::{LocalName, Location, Value, ValueId, ValueKind};
use crate::lower::Lowered;
use pta_analyses::ir::{FuncId, ObjectId, ObjectKind, Offsets};
use rustc_hash::FxHashMap;
use std::fmt;
use std::rc::Rc;

/// A string literal is shown up to this many bytes.
const MOST_QUOTED: usize = 24;

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)?;
        if self.column == 0 { Ok(()) } else { write!(f, ":{}", self.column) }
    }
}

/// Names the values, functions and objects of a lowered module as its source does.
pub struct Names<'l, 'm> {
    lowered: &'l Lowered<'m>,
    locals: FxHashMap<Value<'m>, FxHashMap<ValueId, LocalName>>,
    objects: FxHashMap<ObjectId, Rc<str>>,
}

impl<'l, 'm> Names<'l, 'm> {
    /// Each name is found when it is first asked for.
    pub fn new(lowered: &'l Lowered<'m>) -> Self {
        Names { lowered, locals: FxHashMap::default(), objects: FxHashMap::default() }
    }

    fn local(&mut self, value: Value<'m>) -> Option<&LocalName> {
        let function = value.function()?;
        let names = || function.local_names().into_iter().map(|name| (ValueId(name.value), name)).collect();
        self.locals.entry(function).or_insert_with(names).get(&value.id())
    }

    /// The source variable that a global or an alloca is, or that a register holds.
    pub fn variable(&mut self, value: Value<'m>) -> Option<String> {
        if matches!(value.kind(), ValueKind::Variable | ValueKind::Function) {
            return Some(value.source_name());
        }
        self.local(value).map(|name| name.variable.clone()).filter(|name| !name.is_empty())
    }

    /// The variable that holds a value, or that it was loaded from.
    pub fn holder(&mut self, value: Value<'m>) -> Option<String> {
        let holder = value.operands().next().filter(|address| {
            value.opcode() == Some(crate::llvm::Opcode::LLVMLoad)
                && (address.kind() == ValueKind::Variable || address.is_static_alloca())
        });
        self.variable(value).or_else(|| self.variable(holder?))
    }

    /// `%5`, for a parameter or an instruction that has a result.
    pub fn ir_name(&mut self, value: Value<'m>) -> Option<String> {
        self.local(value).map(|name| name.ir_name.clone())
    }

    /// `%5`, followed by the variable that it was loaded from or holds, as in `%5 (node)`.
    pub fn register(&mut self, value: Value<'m>) -> String {
        let register = self.ir_name(value).unwrap_or_else(|| value.source_name());
        match self.holder(value) {
            Some(variable) if variable != register[1..] => format!("{register} ({variable})"),
            _ => register,
        }
    }

    /// Where an instruction stands, or the variable that a value holds is declared.
    pub fn location(&mut self, value: Value<'m>) -> Option<Location> {
        value.location().or_else(|| self.local(value).map(|name| name.declared_at.clone()).filter(|at| at.line != 0))
    }

    /// The function's name in the source.
    pub fn function(&self, function: FuncId) -> String {
        self.lowered.value(self.lowered.program.functions[function].site).source_name()
    }

    /// `table`, `main::buffer`, `malloc@list.c:12:9` or `"text"`.
    pub fn object(&mut self, id: ObjectId) -> Rc<str> {
        if let Some(name) = self.objects.get(&id) {
            return name.clone();
        }
        let object = &self.lowered.program.objects[id];
        let value = self.lowered.value(object.site);
        let name = match object.kind {
            ObjectKind::Library if self.lowered.program.tables().pool_blocks.contains(&id) => {
                format!("{}@{}", value.called().source_name(), self.place(value))
            }
            ObjectKind::Library => {
                let name = self.lowered.program.tables().library_names.get(&id);
                format!("<{}>", name.map_or("library memory", |name| name))
            }
            ObjectKind::Stack { owner, .. } if value.kind() == ValueKind::Function => {
                format!("{}::...", self.function(owner))
            }
            ObjectKind::Stack { owner, .. } => {
                format!("{}::{}", self.function(owner), self.variable(value).unwrap_or_else(|| self.register(value)))
            }
            ObjectKind::Heap if value.is_call() => format!("{}@{}", value.called().source_name(), self.place(value)),
            ObjectKind::Heap => format!("{}@<indirect calls>", value.source_name()),
            ObjectKind::Constant { mergeable: true } if value.name().starts_with(".str") => quote(value),
            _ => value.source_name(),
        };
        let name = match self.lowered.program.tables().contexts.first_call(id) {
            Some(call) => format!("{name} via {}", self.place(self.lowered.value(call))),
            None => name,
        };
        self.objects.entry(id).or_insert(name.into()).clone()
    }

    /// `node`, or `node+8`.
    pub fn target(&mut self, object: ObjectId, offsets: Offsets) -> String {
        let name = self.object(object);
        if offsets == Offsets::ZERO { name.to_string() } else { format!("{name}{offsets}") }
    }

    /// The line of an instruction, or failing that its function and register.
    fn place(&mut self, value: Value<'m>) -> String {
        let function = value.function().map(Value::source_name).unwrap_or_default();
        value.location().map_or_else(|| format!("{function}:{}", self.register(value)), |at| at.to_string())
    }
}

fn quote(literal: Value) -> String {
    match literal.as_text() {
        Some(text) if text.len() > MOST_QUOTED => format!("\"{}\"...", text[..MOST_QUOTED].escape_ascii()),
        Some(text) => format!("\"{}\"", text.escape_ascii()),
        None => literal.source_name(),
    }
}
