//! What a user could change so that a chain goes away: an option, a model or another analysis.

use pta_analyses::explain::{Leak, Rule, Step};
use pta_analyses::ir::{ObjectKind, Offsets, Op};
use pta_bridge::llvm::{Opcode, TypeKind, Value};
use pta_bridge::lower::Lowered;

/// In the order that they are shown.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hint {
    WholeProgram,
    Model(String),
    /// One function without a model is enough to let all of the library's memory escape.
    Unmodelled,
    /// A function that hands out parts of one block.
    Allocator(String),
    Calls,
    Numbers,
    Arrays,
    Fields,
    Combined,
}

impl Hint {
    pub fn text(&self) -> String {
        match self {
            Hint::WholeProgram => "if this is the whole program, give -pta-whole-program".into(),
            Hint::Model(function) => format!("describe '{function}' in a file for -pta-models"),
            Hint::Unmodelled => "pta-explain<unmodelled> lists the unknown code; describe it for -pta-models".into(),
            Hint::Allocator(function) => format!("if '{function}' is an allocator, give -pta-allocators={function}"),
            Hint::Calls => "-pta-assume=calls drops the callees whose type does not fit the call".into(),
            Hint::Numbers => "-pta-assume=numbers promises that text, I/O and narrow integers carry no address".into(),
            Hint::Arrays => "-pta-assume=arrays promises that an index stays in its array".into(),
            Hint::Fields => "-pta-assume=fields keeps the fields of struct types apart, also in unknown memory".into(),
            Hint::Combined => "the analysis 'combined' rules out the callees that are marked".into(),
        }
    }
}

/// The hints for one step. `None` stands for no step before it.
pub fn for_step(lowered: &Lowered, is_whole_program: bool, before: Option<Step>, step: Step) -> Option<Hint> {
    let program = &lowered.program;
    let (value, assumed) = (lowered.value(step.site), program.assumptions());
    let unmodelled = lowered.unmodelled.iter().find(|&&(_, site)| site == step.site);
    match step.rule {
        Rule::Leaked(_, Leak::Visible) if !is_whole_program => Some(Hint::WholeProgram),
        Rule::Leaked(_, Leak::Given) | Rule::Invented if unmodelled.is_some() => {
            unmodelled.map(|(function, _)| Hint::Model(function.name().to_owned()))
        }
        Rule::Leaked(_, Leak::Given) | Rule::Invented | Rule::Exposed
            if !assumed.numbers && is_about_numbers(value) =>
        {
            Some(Hint::Numbers)
        }
        Rule::LoadedThroughUnknown | Rule::LoadedFromEscaped | Rule::Leaked(_, Leak::StoredThroughUnknown)
            if !assumed.fields && is_field_access(value) =>
        {
            Some(Hint::Fields)
        }
        Rule::Kept(_) if !assumed.arrays && before.is_some_and(|store| is_indexed(lowered.value(store.site))) => {
            Some(Hint::Arrays)
        }
        _ => None,
    }
}

/// The function that returns a pointer at any offset into a large variable or a block, if a chain has one.
pub fn allocator_in(lowered: &Lowered, steps: &[Step]) -> Option<Hint> {
    let program = &lowered.program;
    let Rule::Address(pool) = steps.first()?.rule else { return None };
    if !matches!(program.objects[pool].kind, ObjectKind::Global | ObjectKind::Heap) {
        return None;
    }
    let moves_by_bytes = |op: &Op| matches!(*op, Op::Shift { by, .. } if by.includes(Offsets::FORWARD));
    steps.iter().find_map(|step| {
        let Rule::Returned(callee) = step.rule else { return None };
        let function = lowered.value(program.functions[callee].site);
        let takes_size = function.params().any(|param| param.ty().kind() == TypeKind::Integer);
        let is_allocator = takes_size && program.functions[callee].ops().any(moves_by_bytes);
        is_allocator.then(|| Hint::Allocator(function.name().to_owned()))
    })
}

/// A cast between pointers and integers, or a call that has a model, such as `read` or `printf`.
fn is_about_numbers(value: Value) -> bool {
    const INPUT_AND_OUTPUT: [&str; 8] = ["printf", "scanf", "read", "write", "send", "recv", "gets", "strto"];
    let is_cast = matches!(value.opcode(), Some(Opcode::LLVMIntToPtr | Opcode::LLVMPtrToInt));
    is_cast || (value.is_call() && INPUT_AND_OUTPUT.iter().any(|part| value.called().name().contains(part)))
}

fn address_of(access: Value<'_>) -> Option<Value<'_>> {
    let address = match access.opcode()? {
        Opcode::LLVMLoad => access.operand(0),
        Opcode::LLVMStore => access.operand(1),
        _ => return None,
    };
    (address.opcode() == Some(Opcode::LLVMGetElementPtr)).then_some(address)
}

fn has_variable_index(address: Value) -> bool {
    address.operands().skip(1).any(|index| index.as_integer().is_none())
}

fn is_field_access(access: Value) -> bool {
    address_of(access).is_some_and(|address| !has_variable_index(address))
}

/// An access to an element of an array that is a member of something larger.
fn is_indexed(access: Value) -> bool {
    address_of(access).is_some_and(|address| {
        has_variable_index(address) && address.operand(0).opcode() == Some(Opcode::LLVMGetElementPtr)
    })
}
