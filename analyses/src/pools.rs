//! Gives each call of a program's own allocator a block of its own, although the pool carves all from the same chunks.
//!
//! ```c
//! void *take(size_t n) { return (next += n) - n; }    /* declared as an allocator */
//! a = take(8); b = take(8);                           /* two objects */
//! ```
//! Invariant: a pointer into a chunk also points into every block of that chunk's pool. So the pool's own accesses alias
//! the blocks, and see and change what they hold; only a block's pointer is kept apart from the other blocks.

use crate::andersen::Andersen;
use crate::budget::Budget;
use crate::ir::{Callee, FuncId, Object, ObjectId, ObjectKind, Offsets, Op, Program, Site, Statement, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeMap;

/// A call of `pool`, whose body returned `raw`. `result` is defined as a copy of that.
#[derive(Clone, Copy)]
pub struct PoolCall {
    pub pool: FuncId,
    pub caller: FuncId,
    pub site: Site,
    pub raw: Var,
    pub result: Var,
}

/// The calls of those of the functions that do carve or reuse memory. The rest are wrappers, and need no promise.
pub fn carving_calls(program: &Program, mut calls: Vec<PoolCall>) -> Vec<PoolCall> {
    let mut carves = FxHashMap::default();
    calls.retain(|call| *carves.entry(call.pool).or_insert_with(|| carves_memory(program, call.pool)));
    calls
}

/// Whether the function may return anything but the start of a block that it, or a callee, has just allocated.
fn carves_memory(program: &Program, function: FuncId) -> bool {
    let (mut functions, mut examined) = (vec![function], FxHashSet::default());
    while let Some(function) = functions.pop() {
        if !examined.insert(function) {
            continue;
        }
        let function = &program.functions[function];
        let definitions: FxHashMap<_, _> =
            function.ops().flat_map(|op| op.defs().iter().map(move |&var| (var, op))).collect();
        let (mut pending, mut seen) = (function.results.clone(), FxHashSet::default());
        while let Some(var) = pending.pop() {
            if var.is_plain() || !seen.insert(var) || function.inputs().any(|input| input == var) {
                continue;
            }
            match definitions.get(&var) {
                Some(Op::Address { .. }) => {}
                Some(op @ (Op::Copy { .. } | Op::Phi { .. })) => op.for_each_use(|source| pending.push(source)),
                Some(Op::Call(call)) => {
                    if let Callee::Direct(callee) = call.callee {
                        functions.push(callee);
                    }
                }
                _ => return true,
            }
        }
    }
    false
}

/// Makes the blocks, and finds their chunks by a first analysis.
pub fn separate_blocks(program: &mut Program, calls: &[PoolCall]) {
    if calls.is_empty() {
        return;
    }
    let later_constants = std::mem::take(&mut program.constants);
    let mut pools: BTreeMap<FuncId, Pool> = BTreeMap::new();
    for call in calls {
        let (object, address) = add_block(program, call);
        let pool = pools.entry(call.pool).or_default();
        pool.blocks.insert(object);
        pool.addresses.push(address);
        pool.returned.push(call.raw);
    }
    for pool in pools.values_mut() {
        let (starts, insides) = (program.new_var(), program.new_var());
        program.constants.push(Op::Copy { dst: starts, sources: pool.addresses.clone() });
        program.constants.push(Op::Shift { dst: insides, src: starts, by: Offsets::ANY });
        pool.pointers = Some((starts, insides));
    }
    program.constants.extend(later_constants);

    let solution = Andersen::solve(program, Budget::default()).solution;
    let mut blocks_in: FxHashMap<ObjectId, SmallVec<[Var; 2]>> = FxHashMap::default();
    for pool in pools.values() {
        let Some((starts, insides)) = pool.pointers else { continue };
        let mut returned: Vec<_> = pool.returned.iter().map(|&raw| solution.of(raw)).collect();
        returned.dedup();
        if returned.iter().any(|set| set.is_unknown()) {
            program.constants.push(Op::Escape { value: starts });
        }
        for (chunk, offsets) in returned.iter().flat_map(|&set| solution.sets.targets(set)) {
            if !pool.blocks.contains(&chunk) && !program.objects[chunk].is_read_only() {
                // A chunk that is handed out whole has the layout of its block.
                blocks_in.entry(chunk).or_default().push(if offsets == Offsets::ZERO { starts } else { insides });
            }
        }
    }
    program.widen_addresses(|_, chunk, _| blocks_in.get(&chunk).cloned().unwrap_or_default());
}

#[derive(Default)]
struct Pool {
    blocks: FxHashSet<ObjectId>,
    addresses: SmallVec<[Var; 2]>,
    returned: Vec<Var>,
    /// To the start of any block, and to anywhere in one.
    pointers: Option<(Var, Var)>,
}

/// The block of one call, and its address. No statement allocates it, since the pool's pointers lead to it beforehand.
fn add_block(program: &mut Program, call: &PoolCall) -> (ObjectId, Var) {
    let (object, address) = program.add_static(Object { kind: ObjectKind::Library, size: None, site: call.site });
    let tables = program.tables_mut();
    tables.pool_blocks.insert(object);
    tables.narrowed.insert(call.result);
    tables.sole_sources.insert(call.result, address);
    for block in program.functions[call.caller].blocks.values_mut() {
        if let Some(place) = block.statements.iter().position(|statement| statement.op.defs() == [call.result]) {
            block.statements[place].op = Op::Copy { dst: call.result, sources: smallvec![call.raw, address] };
            // The bytes may have been another block's, so no access of that one may move past the call.
            let op =
                Op::Store { address: call.raw, value: Var::NULL, size: crate::ir::Extent::UNBOUNDED, certain: false };
            block.statements.insert(place, Statement { op, site: call.site });
        }
    }
    (object, address)
}
