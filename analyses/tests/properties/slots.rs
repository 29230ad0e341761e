//! Promoted locals against a direct execution of their loads and stores.

use crate::harness::{Verdict, ensure, for_all};
use crate::random::Random;
use proptest::prelude::*;
use pta_analyses::ir::{BlockId, Builder, Function, Op, Program, Site, Slot, Slots, Var};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
enum Step {
    Store(u32, Var),
    /// With the variable that promotion gave for it.
    Load(u32, Var),
}

/// A function with any edges at all, written in any order of blocks, and the steps of each block.
fn promote(random: &mut Random) -> (Function, BTreeMap<BlockId, Vec<Step>>) {
    let mut program = Program::default();
    let function = program.functions.push(Function::new(Site::default()));
    let (mut builder, mut slots) = (Builder::new(&mut program, function), Slots::default());
    let mut blocks = vec![BlockId::ENTRY, BlockId::EXIT];
    (0..random.below(9)).for_each(|_| blocks.insert(1 + random.below(blocks.len()), builder.new_block()));
    let mut steps = BTreeMap::new();
    for &block in &blocks {
        builder.block = block;
        let (mut own, mut loaded) = (Vec::new(), Vec::new());
        for _ in 0..random.below(4) {
            let slot = random.below(3) as u32;
            if random.percent(40) {
                let value = random.try_pick(&loaded).unwrap_or_else(|| builder.program.new_var());
                slots.store(&builder, Slot(slot), value);
                own.push(Step::Store(slot, value));
            } else {
                loaded.push(slots.load(&mut builder, Slot(slot)));
                own.push(Step::Load(slot, loaded[loaded.len() - 1]));
            }
        }
        steps.insert(block, own);
        if block != BlockId::EXIT {
            (0..random.pick(&[1, 1, 2, 3])).for_each(|_| builder.branch(random.pick(&blocks[1..])));
        }
    }
    slots.finish(&mut builder);
    (program.functions[function].clone(), steps)
}

/// A value is named by the variable that first held it.
fn run(function: &Function, steps: &BTreeMap<BlockId, Vec<Step>>, random: &mut Random) -> Verdict {
    let (mut block, mut memory, mut phis) = (BlockId::ENTRY, [Var::UNINIT; 3], BTreeMap::new());
    for _ in 0..30 {
        let value = |var| phis.get(&var).copied().unwrap_or(var);
        for &step in &steps[&block] {
            match step {
                Step::Store(slot, var) => memory[slot as usize] = value(var),
                Step::Load(slot, var) => {
                    let held = memory[slot as usize];
                    ensure(value(var) == held, || format!("in {block}, {var} is {}, not {held}", value(var)))?;
                }
            }
        }
        let Some(next) = random.try_pick(&function.blocks[block].successors) else { break };
        let mut arriving = Vec::new();
        for statement in &function.blocks[next].statements {
            let Op::Phi { dst, incoming } = &statement.op else { return Err("promotion made no phi".into()) };
            let &(_, var) = incoming.iter().find(|it| it.0 == block).ok_or(format!("{dst} leaves out {block}"))?;
            arriving.push((*dst, value(var)));
        }
        phis.extend(arriving);
        block = next;
    }
    Ok(())
}

#[test]
fn each_load_gives_the_last_value_stored() {
    for_all(3000, any::<u64>().no_shrink(), |seed| {
        let mut random = Random::new(seed);
        let (function, steps) = promote(&mut random);
        (0..8).try_for_each(|_| run(&function, &steps, &mut random))
    });
}
