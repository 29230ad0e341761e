//! Puts what was found on a path into words.

use crate::findings::{Finding, Remark, way_out};
use pta_analyses::falcon::Action;
use pta_analyses::falcon::finding::{self, Bug, Note};
use pta_analyses::ir::details::Family;
use pta_analyses::ir::{ObjectId, ObjectKind, Site};
use pta_bridge::llvm::{Opcode, TypeKind, Value, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;

pub struct Wording<'l, 'm> {
    lowered: &'l Lowered<'m>,
    names: Names<'l, 'm>,
}

impl<'l, 'm> Wording<'l, 'm> {
    pub fn new(lowered: &'l Lowered<'m>) -> Self {
        Wording { lowered, names: Names::new(lowered) }
    }

    pub fn remark(&self, site: Site, message: String) -> Remark<'m> {
        let subject = self.lowered.value(site);
        // The branch of a loop or an `if` stands at its keyword, and says less than its condition does.
        let condition = Some(subject).filter(|it| it.opcode() == Some(Opcode::LLVMBr)).map(|it| it.operand(0));
        let location = condition.and_then(Value::location_in_user_code).or(subject.location_in_user_code());
        Remark { subject, location, message }
    }

    pub fn finding(&mut self, found: &finding::Finding) -> Finding<'m> {
        let message = self.message(found);
        let mut warning = self.remark(found.site, message);
        let mut notes: Vec<_> = self.declaration(found).into_iter().collect();
        let shows_allocation = matches!(found.bug, Bug::Leak | Bug::Unset { .. });
        let told = found.notes.iter().filter(|&&note| note != (found.source, Note::Allocation) || !shows_allocation);
        notes.extend(told.map(|&(site, note)| self.note(site, note)).collect::<Vec<_>>());
        // A library function that is called through a pointer has no line of its own.
        if let (ValueKind::Function, Some(call)) = (warning.subject.kind(), notes.last()) {
            warning = Remark::new(call.subject, warning.message);
        }
        notes.retain(|note| note.location.is_some() || warning.location.is_none());
        Finding { warning, notes }
    }

    fn message(&mut self, found: &finding::Finding) -> String {
        let shown = self.lowered.value(found.site);
        let name = pointer_of(shown).and_then(|pointer| self.names.holder(pointer)).filter(|name| name != "this");
        let name = name.map(|name| format!("'{name}'"));
        let memory = name.clone().unwrap_or("memory".to_owned());
        let by = if shown.is_call() && !shown.is_indirect_call() {
            format!(" by '{}'", callee_of(shown))
        } else {
            String::new()
        };
        match found.bug {
            Bug::UseAfterFree(action) => format!("{memory} is {}{by} after it was freed", done(action)),
            Bug::DoubleFree => format!("{memory} is freed twice"),
            Bug::NullDereference(_) => match name {
                Some(name) => format!("{name} is null when it is dereferenced{by}"),
                None => format!("a null pointer is dereferenced{by}"),
            },
            Bug::UncheckedAllocation(_) | Bug::TestedTooLate => {
                format!(
                    "{} is dereferenced{by}, and is null if an allocation fails",
                    name.unwrap_or("a pointer".to_owned())
                )
            }
            Bug::Leak if shown.is_indirect_call() => "the memory that is allocated here is never freed".to_owned(),
            Bug::Leak => format!("the memory that '{}' allocates here is never freed", callee_of(shown)),
            Bug::UseAfterReturn(action) => {
                format!("{} is {}{by} after its function has returned", self.object(found.object), done(action))
            }
            Bug::ReturnsLocal => format!("the address of {} is returned, and outlives it", self.object(found.object)),
            Bug::MismatchedFree { allocated, freed } => {
                format!("{memory} is allocated with {} but freed with {}", functions(allocated)[0], functions(freed)[1])
            }
            Bug::FreeOfNonHeap => format!("{} is freed, but is not on the heap", self.object(found.object)),
            Bug::FreeInside { offset: Some(offset) } => format!("{memory} is freed at offset {offset} of its block"),
            Bug::FreeInside { offset: None } => format!("{memory} is freed, but is not the start of its block"),
            Bug::Unset { offset } => format!("{} may be read uninitialised", self.unset_pointer(found, offset)),
            Bug::Overflow { action, .. } => {
                format!("{} may run past the end of {}", access(action), self.qualified(found.object))
            }
        }
    }

    fn definition(&self, object: ObjectId) -> Value<'m> {
        self.lowered.value(self.lowered.program.objects[object].site)
    }

    fn qualified(&mut self, object: Option<ObjectId>) -> String {
        object.map_or("its block".to_owned(), |object| format!("'{}'", self.names.object(object)))
    }

    fn object(&mut self, object: Option<ObjectId>) -> String {
        object.map_or("memory".to_owned(), |object| self.variable(self.definition(object)))
    }

    /// What to call a local, a global, or the block that a call allocates.
    fn variable(&mut self, definition: Value<'m>) -> String {
        match self.names.variable(definition) {
            _ if definition.is_call() => format!("a block from '{}'", definition.called().source_name()),
            Some(_) if definition.name().starts_with(".str") => "a string literal".to_owned(),
            Some(name) => format!("'{name}'"),
            None => format!("local {}", self.names.register(definition)),
        }
    }

    /// The object that an unset pointer lies in. A promoted local is no object, but its read names it.
    fn unset_holder(&self, found: &finding::Finding) -> Option<Value<'m>> {
        let read = self.lowered.value(found.statement);
        match found.object {
            Some(object) if self.lowered.program.objects[object].kind == ObjectKind::Heap => {
                Some(self.lowered.value(found.source))
            }
            Some(object) => Some(self.definition(object)),
            None => read.operands().next().filter(|address| address.is_static_alloca()),
        }
    }

    fn unset_pointer(&mut self, found: &finding::Finding, offset: i64) -> String {
        match self.unset_holder(found) {
            None => "a pointer".to_owned(),
            Some(holder) if !holder.is_call() && holder.content_type().kind() == TypeKind::Pointer => {
                self.variable(holder)
            }
            Some(holder) => format!("the pointer at offset {offset} of {}", self.variable(holder)),
        }
    }

    /// The note on the variable that a finding is about, if it is about one.
    fn declaration(&mut self, found: &finding::Finding) -> Option<Remark<'m>> {
        let subject = match found.bug {
            Bug::Unset { .. } => self.unset_holder(found)?,
            _ => self.definition(found.object?),
        };
        let message = match found.bug {
            Bug::Overflow { action, size, needed } => {
                let unit = if size == 1 { "byte" } else { "bytes" };
                format!("{} has {size} {unit}, and the {} needs {needed}", self.qualified(found.object), access(action))
            }
            Bug::Unset { .. } if subject.is_call() => "the block is allocated here".to_owned(),
            _ if subject.is_call() => return None,
            _ => format!("{} is declared here", self.variable(subject)),
        };
        // Line tables alone do not place a local.
        let location = self.names.location(subject).or_else(|| subject.function()?.location());
        Some(Remark { subject, location, message })
    }

    fn note(&mut self, site: Site, note: Note) -> Remark<'m> {
        let subject = self.lowered.value(site);
        let message = match note {
            Note::Allocation => "allocated here".to_owned(),
            Note::Arrival => format!("allocated by code that '{}' does not show", subject.source_name()),
            Note::AllocationFails => "if the allocation fails".to_owned(),
            Note::Call(callee) => format!("calling '{}'", self.names.function(callee)),
            Note::Branch(successor) => way_out(subject, successor),
            Note::Free => "freed here".to_owned(),
            Note::Null => "the null pointer comes from here".to_owned(),
            Note::AssumedNull => "if the pointer is null here".to_owned(),
            Note::LateTest => "it is only tested later, here".to_owned(),
            Note::Throw => "an exception is thrown".to_owned(),
            Note::MayThrow => "if this call throws".to_owned(),
            Note::LostAtExit => "nothing points to it when the program exits".to_owned(),
            Note::Lost(function) => format!("nothing points to it once '{}' returns", self.names.function(function)),
        };
        self.remark(site, message)
    }
}

fn done(action: Action) -> &'static str {
    if action == Action::Write { "written" } else { "read" }
}

fn access(action: Action) -> &'static str {
    if action == Action::Write { "write" } else { "read" }
}

/// What allocates in a family, and what frees.
fn functions(family: Family) -> [&'static str; 2] {
    match family {
        Family::Malloc => ["'malloc' or its kin", "'free'"],
        Family::New => ["'new'", "'delete'"],
        Family::NewArray => ["'new[]'", "'delete[]'"],
        Family::Other => ["another allocator", "another deallocator"],
    }
}

/// Without its template arguments and parameters, which in the standard library run to hundreds of characters.
fn callee_of(call: Value) -> String {
    let name = call.called().intrinsic_family().map_or_else(|| call.called().source_name(), str::to_owned);
    let (class, operator) = name.split_at(name.find("operator").unwrap_or(name.len()));
    let mut depth = 0;
    let is_outermost = |&c: &char| {
        depth += i32::from(c == '<' || c == '(');
        let is_outermost = depth == 0;
        depth -= i32::from(c == '>' || c == ')');
        is_outermost
    };
    let class: String = class.chars().filter(is_outermost).collect();
    let class = class.trim_end_matches(" const").rsplit(' ').next().unwrap_or_default().replace("__cxx11::", "");
    class + operator.rsplit_once('(').map_or(operator, |(name, _)| name)
}

/// The pointer that an access is made through, without its offsets.
fn pointer_of(access: Value) -> Option<Value> {
    let mut pointer = match access.opcode()? {
        Opcode::LLVMStore => access.operand(1),
        _ if access.is_call() => {
            let is_variable = |arg: &Value| matches!(arg.kind(), ValueKind::Instruction | ValueKind::Argument);
            let mut pointers = access.args().filter(|arg| arg.ty().kind() == TypeKind::Pointer).filter(is_variable);
            pointers.next().filter(|only| pointers.next().is_none() && !only.is_static_alloca())?
        }
        _ => access.operands().next()?,
    };
    while pointer.opcode() == Some(Opcode::LLVMGetElementPtr) {
        pointer = pointer.operand(0);
    }
    Some(pointer)
}
