//! Where the live registers of a function are live: from their definitions to the uses that count.
//!
//! Solving needs only one bit for a register in SSA form. Invariant: a use by a copy, a shift or a load counts only if
//! the result is live, as strong liveness has it.

use super::Use;
use super::body::{Bodies, Operand};
use crate::ir::{BlockId, FuncId, Function, Op, Point, Program, Var};
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

/// For each block, the registers that are live somewhere in it.
pub(super) struct Ranges(SecondaryMap<BlockId, Vec<LiveRange>>);

#[derive(Clone)]
struct LiveRange {
    register: u32,
    /// The indices of the statements before which it is live.
    points: RangeInclusive<u32>,
}

impl Ranges {
    /// `live` holds the registers that are live in some context of interest, and `uses` are those of the function.
    pub fn new(program: &Program, bodies: &Bodies, id: FuncId, live: &FixedBitSet, uses: &[Use]) -> Self {
        let (function, body) = (&program.functions[id], &bodies.functions[id]);
        let register = |var: Var| match bodies.operand(var) {
            Operand::Register(register) if live.contains(register as usize) => Some(register),
            _ => None,
        };
        let end = |block: BlockId| (block, function.blocks[block].statements.len() as u32);
        let mut defined = vec![(BlockId::ENTRY, 0); body.registers.len()];
        let mut used = Vec::new();
        let mut add_use = |var, at: (BlockId, u32)| used.extend(register(var).map(|it| (it, at)));
        for (block, contents) in function.blocks.iter().filter(|it| !body.blocks[it.0].is_empty()) {
            for (index, statement) in (0..).zip(&contents.statements) {
                let results = statement.op.defs().iter().filter_map(|&var| register(var));
                results.clone().for_each(|result| defined[result as usize] = (block, index + 1));
                let is_dead = |&dst| matches!(bodies.operand(dst), Operand::Register(_)) && register(dst).is_none();
                match &statement.op {
                    Op::Call(_) => statement.op.for_each_use(|var| add_use(var, (block, index))),
                    op if op.defs().iter().any(is_dead) => {}
                    Op::Phi { incoming, .. } => incoming.iter().for_each(|&(from, var)| add_use(var, end(from))),
                    op => op.for_each_use(|var| add_use(var, (block, index))),
                }
            }
        }
        function.results.iter().for_each(|&result| add_use(result, end(BlockId::EXIT)));
        uses.iter().for_each(|it| it.at.into_iter().for_each(|at| add_use(it.var, (at.block, at.index))));
        used.extend(live.ones().map(|register| (register as u32, defined[register])));
        used.sort_unstable();
        Self::spread(function, &defined, &used)
    }

    fn spread(function: &Function, defined: &[(BlockId, u32)], used: &[(u32, (BlockId, u32))]) -> Self {
        let (predecessors, mut ranges) = (function.predecessors(), SecondaryMap::<_, Vec<_>>::new());
        let (mut pending, mut lasts) = (Vec::new(), FxHashMap::default());
        for uses in used.chunk_by(|a, b| a.0 == b.0) {
            let (register, (home, first)) = (uses[0].0, defined[uses[0].0 as usize]);
            pending.extend(uses.iter().map(|it| it.1));
            while let Some((block, index)) = pending.pop() {
                if block != home && !lasts.contains_key(&block.index()) {
                    let end = |&from: &BlockId| (from, function.blocks[from].statements.len() as u32);
                    pending.extend(predecessors[block].iter().map(end));
                }
                let last = lasts.entry(block.index()).or_insert(index);
                *last = index.max(*last);
            }
            for (block, last) in std::mem::take(&mut lasts) {
                let start = if block == home.index() { first } else { 0 };
                ranges[BlockId::new(block)].push(LiveRange { register, points: start..=last });
            }
        }
        Ranges(ranges)
    }

    /// The registers that are live just before `at`, in order.
    pub fn at(&self, at: Point) -> impl Iterator<Item = u32> {
        self.0[at.block].iter().filter(move |range| range.points.contains(&at.index)).map(|range| range.register)
    }
}
