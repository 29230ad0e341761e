//! Finds the blocks of declared allocators, which the running program tells apart inside the chunks that hold them.

use super::allocations::certain_size;
use pta_analyses::ir::{ObjectId, ObjectKind};
use pta_analyses::models::Models;
use pta_bridge::llvm::edit::Operand;
use pta_bridge::llvm::{TypeKind, Value};
use pta_bridge::lower::Lowered;
use rustc_hash::FxHashMap;

pub struct PoolBlock {
    /// Two factors of its size, if a model or `alloc_size` gives them.
    pub size: Option<[Operand; 2]>,
}

pub(super) fn blocks(lowered: &Lowered, models: &Models) -> FxHashMap<ObjectId, PoolBlock> {
    let program = &lowered.program;
    let mut blocks = FxHashMap::default();
    for (id, object) in program.objects.iter().filter(|&(id, _)| program.original(id) == id) {
        let call = lowered.value(object.site);
        if !call.is_call() || call.ty().kind() != TypeKind::Pointer {
            continue;
        }
        // Only an option makes a function allocate that has neither a body nor a model under its symbol.
        let is_of_outside_pool = || {
            let callee = call.called();
            object.kind == ObjectKind::Heap
                && !call.is_indirect_call()
                && callee.is_declaration()
                && models.rule(callee.name()).is_none()
        };
        if program.tables().pool_blocks.contains(&id) || is_of_outside_pool() {
            blocks.insert(id, PoolBlock { size: declared_size(call, models) });
        }
    }
    blocks
}

fn declared_size(call: Value, models: &Models) -> Option<[Operand; 2]> {
    let callee = call.called();
    let arg = |index: usize| {
        call.args().nth(index).filter(|arg| arg.ty().kind() == TypeKind::Integer).map(|arg| Operand::Value(arg.id()))
    };
    models.get(callee.name()).and_then(|model| certain_size(model, arg)).or_else(|| {
        let (size, count) = callee.size_parameters()?;
        Some([count.map_or(Some(Operand::Number(1)), arg)?, arg(size)?])
    })
}
