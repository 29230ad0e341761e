//! Random control flow, irreducible at times, with its dominators.

use crate::random::Random;
use pta_analyses::ir::{BlockId, Builder};

/// A block off the main path. Both ends are places on that path.
pub struct Detour {
    pub block: BlockId,
    /// `None` in an unreachable block.
    pub from: Option<usize>,
}

pub struct Flow {
    /// A path from the entry to the exit.
    pub path: Vec<BlockId>,
    /// The place of the immediate dominator of each block of the path but the first.
    pub dominators: Vec<usize>,
    pub detours: Vec<Detour>,
}

impl Flow {
    pub fn new(builder: &mut Builder, random: &mut Random, size: usize) -> Self {
        let mut path = vec![BlockId::ENTRY];
        path.extend((0..random.below(size + 1)).map(|_| builder.new_block()));
        path.push(BlockId::EXIT);
        let last = path.len() - 1;
        let (mut edges, mut detours) = (Vec::new(), Vec::new());
        for from in 0..last {
            builder.block = path[from];
            builder.branch(path[from + 1]);
            edges.push((from, from + 1));
            let to = 1 + random.below(last);
            match random.below(20) {
                0..5 => {
                    builder.branch(path[to]);
                    edges.push((from, to));
                }
                kind @ 5..15 => {
                    let (block, is_reachable, goes_on) = (builder.new_block(), kind != 5, kind != 6);
                    if is_reachable {
                        builder.branch(block);
                    }
                    builder.block = block;
                    if goes_on {
                        builder.branch(path[to]);
                    }
                    edges.extend((is_reachable && goes_on).then_some((from, to)));
                    detours.push(Detour { block, from: is_reachable.then_some(from) });
                }
                _ => {}
            }
        }
        let dominator = |place| (0..place).rfind(|&it| !reaches_without(&edges, place, it)).unwrap_or(0);
        Flow { dominators: (0..=last).map(dominator).collect(), path, detours }
    }
}

fn reaches_without(edges: &[(usize, usize)], goal: usize, avoided: usize) -> bool {
    let mut reached = vec![0];
    while let Some(&(_, to)) =
        edges.iter().find(|(from, to)| *from != avoided && reached.contains(from) && !reached.contains(to))
    {
        reached.push(to);
    }
    reached.contains(&goal)
}
