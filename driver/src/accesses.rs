//! Who may read or write an object, in terms of LLVM's instructions.

use pta_analyses::ir::ObjectId;
use pta_analyses::lookup::Lookup;
use pta_analyses::query::PointsTo;
use pta_bridge::llvm::{Opcode, Value};
use pta_bridge::lower::Lowered;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

pub struct Accesses<'m> {
    /// One may be listed several times.
    pub instructions: Vec<Value<'m>>,
    /// Outside code may do the same.
    pub outside: bool,
}

/// The loads or stores that name a local. If it has no other use, lowering has turned them into registers.
pub fn of_local(local: Value<'_>, access: Access) -> impl Iterator<Item = Value<'_>> {
    let (opcode, address) = match access {
        Access::Read => (Opcode::LLVMLoad, 0),
        Access::Write => (Opcode::LLVMStore, 1),
    };
    local.users().filter(move |user| user.opcode() == Some(opcode) && user.operand(address) == local)
}

pub fn of_object<'m>(
    lowered: &Lowered<'m>,
    result: &mut dyn PointsTo,
    lookup: &Lookup,
    object: ObjectId,
    access: Access,
) -> Accesses<'m> {
    let program = &lowered.program;
    let found = match access {
        Access::Read => lookup.readers(program, result, object),
        Access::Write => lookup.writers(program, result, object),
    };
    let mut instructions: Vec<_> =
        found.statements.iter().map(|&at| lowered.value(program.statement(at).site)).collect();
    let origin = lowered.value(program.objects[object].site);
    if origin.is_static_alloca() {
        instructions.extend(of_local(origin, access));
    }
    Accesses { instructions, outside: found.outside }
}
