//! The chance that two of a program's indirect accesses may overlap: one figure for the precision of an analysis.
//!
//! Invariant: which accesses count depends neither on the analysis nor on whether `mem2reg` has run, since lowering
//! promotes the same locals.

use pta_analyses::ir::{Extent, ObjectKind, Op, Program, Var};
use pta_analyses::query::{PointsTo, may_alias};
use pta_bridge::llvm::{Opcode, Value, ValueKind};
use pta_bridge::lower::Lowered;
use rustc_hash::{FxHashMap, FxHashSet};

/// With more pairs than this, an even sample of this many stands for them. `runtime/c/overlaps.h` takes the same one.
const MAX_PAIRS: u64 = 1 << 16;
/// 2^32 divided by the golden ratio. Its multiples spread evenly.
const GOLDEN_STEP: u32 = 0x9E37_79B9;

/// A load or store whose address is a parameter, was loaded or returned, or follows from such a one.
pub struct IndirectAccess<'m> {
    pub instruction: Value<'m>,
    address: Var,
    size: u64,
}

/// In the order of the module.
pub fn indirect_accesses<'m>(lowered: &Lowered<'m>) -> Vec<IndirectAccess<'m>> {
    let indirect = indirect_variables(&lowered.program);
    let mut accesses = Vec::new();
    for instruction in lowered.module.functions().flat_map(Value::instructions) {
        let (pointer, moved) = match instruction.opcode() {
            Some(Opcode::LLVMLoad) => (instruction.operand(0), instruction),
            Some(Opcode::LLVMStore) => (instruction.operand(1), instruction.operand(0)),
            _ => continue,
        };
        if let Some(address) = lowered.var_of(pointer).filter(|address| indirect.contains(address))
            && !is_fixed(pointer)
        {
            let size = lowered.module.store_size(moved.ty()).unwrap_or(Extent::UNBOUNDED);
            accesses.push(IndirectAccess { instruction, address, size });
        }
    }
    accesses
}

/// Whether the pointer indexes a constant, such as a variable of another module. Lowering calls those unknown.
fn is_fixed(mut pointer: Value) -> bool {
    while pointer.opcode() == Some(Opcode::LLVMGetElementPtr) {
        pointer = pointer.operand(0);
    }
    !matches!(pointer.kind(), ValueKind::Argument | ValueKind::Instruction)
}

/// All variables but those that are plainly the address of a global or of a local.
fn indirect_variables(program: &Program) -> FxHashSet<Var> {
    let mut pending = vec![Var::UNKNOWN, Var::EXPOSED];
    pending.extend(program.functions.values().flat_map(|function| function.inputs()));
    let mut derived: FxHashMap<Var, Vec<Var>> = FxHashMap::default();
    for op in program.ops() {
        match *op {
            Op::Copy { dst, .. } | Op::Phi { dst, .. } | Op::Shift { dst, .. } => {
                op.for_each_use(|source| derived.entry(source).or_default().push(dst));
            }
            Op::Address { object, .. }
                if !matches!(program.objects[object].kind, ObjectKind::Heap | ObjectKind::Library) => {}
            _ => pending.extend(op.defs()),
        }
    }
    let mut indirect = FxHashSet::default();
    while let Some(var) = pending.pop() {
        if indirect.insert(var) {
            pending.extend(derived.get(&var).into_iter().flatten());
        }
    }
    indirect
}

/// The share of the pairs of `accesses` that may touch the same byte. 0 if there is no pair.
pub fn alias_share(program: &Program, analysis: &mut dyn PointsTo, accesses: &[IndirectAccess]) -> f64 {
    let touched: Vec<_> = accesses.iter().map(|access| (analysis.points_to(access.address), access.size)).collect();
    let sets = &*analysis.sets();
    let mut answers = FxHashMap::default();
    let pairs = pairs_of(accesses.len());
    let overlapping = pairs.iter().filter(|&&(first, second)| {
        let (a, b) = (touched[first], touched[second]);
        *answers.entry((a.min(b), a.max(b))).or_insert_with(|| may_alias(program, sets, a, b))
    });
    overlapping.count() as f64 / pairs.len().max(1) as f64
}

/// Every pair of two different indices below `count`, or an even sample of them.
fn pairs_of(count: usize) -> Vec<(usize, usize)> {
    let wide_count = count as u64;
    if wide_count * wide_count.saturating_sub(1) / 2 <= MAX_PAIRS {
        return (0..count).flat_map(|first| (0..first).map(move |second| (first, second))).collect();
    }
    let sample = |number: u64| {
        let first = number * wide_count / MAX_PAIRS;
        let fraction = u64::from((number as u32).wrapping_mul(GOLDEN_STEP));
        let other = (fraction * (wide_count - 1)) >> 32;
        (first as usize, (other + u64::from(other >= first)) as usize)
    };
    (0..MAX_PAIRS).map(sample).collect()
}
