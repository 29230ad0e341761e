//! Unrolls the loops of a function twice (section 3), and finds the dominators and dominance frontiers of the result.
//!
//! A loop is a strongly connected component, and its header the block through which a search first enters it, so an
//! irreducible loop is no special case. After its two rounds a loop gets a third that holds only its exit tests.
//! Invariant: the copies are numbered in topological order.

use crate::budget::Exhausted;
use crate::graph::components;
use crate::ir::{BlockId, Function, Op};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Nested loops double a function at each level. Past this growth, its outermost loops get one round instead of two.
const MAX_GROWTH: u64 = 4;
const FREE_STATEMENTS: u64 = 4_000;

/// The number of a [`BlockCopy`].
pub(crate) type CopyId = u32;

#[derive(Default)]
pub(crate) struct BlockCopy {
    original: u32,
    /// One for each successor of the original; `None` where unrolling cut the edge.
    pub successors: SmallVec<[Option<CopyId>; 2]>,
    pub predecessors: SmallVec<[CopyId; 2]>,
    /// Of the innermost loop.
    pub round: Round,
    pub is_header: bool,
    pub idom: CopyId,
    /// Every path from the immediate dominator comes here.
    pub rejoins: bool,
    /// The places of its subtree in a preorder of the dominator tree.
    subtree: std::ops::Range<u32>,
    /// The iterated dominance frontier.
    pub frontier: SmallVec<[CopyId; 4]>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Round {
    #[default]
    First,
    Second,
    Leaving,
}

impl BlockCopy {
    pub fn original(&self) -> BlockId {
        BlockId::from_u32(self.original)
    }
}

#[derive(Default)]
pub(crate) struct Dag {
    pub blocks: Vec<BlockCopy>,
    pub has_loops: bool,
    /// How many loops got only one round.
    pub shortened_loops: usize,
    pub steps: u64,
}

/// The first is the whole function.
#[derive(Default)]
struct Loop {
    header: u32,
    parent: usize,
    depth: u32,
    /// 1 for an innermost loop.
    height: u32,
}

struct Loops {
    all: Vec<Loop>,
    innermost: Vec<usize>,
}

/// One round of a loop, within one round of each loop around it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Nest {
    outer: usize,
    of: usize,
    round: Round,
}

impl Dag {
    pub fn new(function: &Function, most_steps: u64) -> Result<Dag, Exhausted> {
        let mut dag = Dag::default();
        let loops = dag.find_loops(function, most_steps)?;
        let doubled = loops.doubled_height(function);
        dag.has_loops = loops.all.len() > 1;
        dag.shortened_loops = loops.all[1..].iter().filter(|it| it.height > doubled).count();
        dag.copy_blocks(function, &loops, doubled, most_steps)?;
        dag.sort();
        dag.cut_dead_ends();
        dag.sort();
        dag.find_predecessors();
        dag.find_dominators(most_steps)?;
        dag.find_frontiers(most_steps)?;
        Ok(dag)
    }

    fn spend(&mut self, steps: usize, most: u64) -> Result<(), Exhausted> {
        self.steps += steps as u64;
        if self.steps > most { Err(Exhausted::Steps) } else { Ok(()) }
    }

    pub fn dominates(&self, a: CopyId, b: CopyId) -> bool {
        self.blocks[a as usize].subtree.contains(&self.blocks[b as usize].subtree.start)
    }

    /// Whether what `from` defines is in the store of some dominator of `to` after Algorithm 1, which puts it in `from`
    /// and in its frontier. That is so exactly if there is a path. The frontier is kept once for all of a block's writes.
    pub fn reaches(&self, from: CopyId, to: CopyId) -> bool {
        let frontier = self.blocks[from as usize].frontier.iter().take_while(|&&join| join <= to);
        std::iter::once(&from).chain(frontier).any(|&holder| self.dominates(holder, to))
    }

    fn find_loops(&mut self, function: &Function, most_steps: u64) -> Result<Loops, Exhausted> {
        let count = function.blocks.len();
        let mut loops = Loops { all: vec![Loop::default()], innermost: vec![0; count] };
        let mut place = vec![0; count];
        let mut pending = vec![(0, (0..count as u32).collect::<Vec<_>>())];
        while let Some((parent, members)) = pending.pop() {
            self.spend(4 * members.len(), most_steps)?;
            (0..).zip(&members).for_each(|(i, &block)| place[block as usize] = i);
            // An edge that leaves the loop or goes back to its header is sent to one extra node, with no edges.
            let outside = members.len() as u32;
            let edge = |node: u32, i: usize| {
                let to = function.blocks[BlockId::from_u32(*members.get(node as usize)?)].successors.get(i)?.index();
                Some(if loops.innermost[to] == parent && to as u32 != members[0] { place[to] } else { outside })
            };
            let mut found = Vec::new();
            components(members.len() + 1, [0], edge, |nodes| {
                if nodes.len() > 1 || (0..).map_while(|i| edge(nodes[0], i)).any(|to| to == nodes[0]) {
                    found.push(nodes.iter().map(|&node| members[node as usize]).collect::<Vec<_>>());
                }
            });
            for inner in found {
                inner.iter().for_each(|&block| loops.innermost[block as usize] = loops.all.len());
                let header = inner[0];
                pending.push((loops.all.len(), inner));
                loops.all.push(Loop { header, parent, depth: loops.all[parent].depth + 1, height: 1 });
            }
        }
        for i in (1..loops.all.len()).rev() {
            let Loop { parent, height, .. } = loops.all[i];
            loops.all[parent].height = loops.all[parent].height.max(height + 1);
        }
        Ok(loops)
    }

    fn copy_blocks(&mut self, function: &Function, loops: &Loops, doubled: u32, most: u64) -> Result<(), Exhausted> {
        let is_test = |block: BlockId| {
            let has_effect = |op: &Op| matches!(op, Op::Call(_) | Op::Store { .. } | Op::Free { .. });
            !function.blocks[block].statements.iter().any(|statement| has_effect(&statement.op))
        };
        let mut nests = vec![Nest { outer: 0, of: 0, round: Round::First }];
        let mut nest_ids = FxHashMap::default();
        let mut copies = vec![(BlockId::ENTRY, 0)];
        let mut copy_ids = FxHashMap::default();
        while let Some(&(original, from)) = copies.get(self.blocks.len()) {
            let (round, of) = (nests[from].round, nests[from].of);
            let is_header = of != 0 && loops.all[of].header == original.as_u32();
            let mut copy = BlockCopy { original: original.as_u32(), round, is_header, ..BlockCopy::default() };
            for &to in &function.blocks[original].successors {
                // Leave loops and note those to enter, until both ends are in the same one.
                let (mut nest, mut inner, mut entered) = (from, loops.innermost[to.index()], Vec::new());
                while nests[nest].of != inner {
                    self.spend(1, most)?;
                    if loops.all[nests[nest].of].depth >= loops.all[inner].depth {
                        nest = nests[nest].outer;
                    } else {
                        entered.push(inner);
                        inner = loops.all[inner].parent;
                    }
                }
                let common = nests[nest];
                let goes_back = inner != 0 && loops.all[inner].header == to.as_u32();
                if common.round == Round::Leaving && (goes_back || !entered.is_empty() || !is_test(to)) {
                    copy.successors.push(None);
                    continue;
                }
                let mut enter = |nest: Nest| {
                    *nest_ids.entry(nest).or_insert_with(|| {
                        nests.push(nest);
                        nests.len() - 1
                    })
                };
                if goes_back {
                    let has_second = common.round == Round::First && loops.all[inner].height <= doubled;
                    nest = enter(Nest { round: if has_second { Round::Second } else { Round::Leaving }, ..common });
                }
                nest = entered.into_iter().rfold(nest, |outer, of| enter(Nest { outer, of, round: Round::First }));
                copy.successors.push(Some(*copy_ids.entry((to, nest)).or_insert_with(|| {
                    copies.push((to, nest));
                    copies.len() as CopyId - 1
                })));
            }
            self.spend(1 + copy.successors.len(), most)?;
            self.blocks.push(copy);
        }
        Ok(())
    }

    /// Renumbers the copies in reverse postorder, with a branch's first successor before its second.
    fn sort(&mut self) {
        let mut order = Vec::with_capacity(self.blocks.len());
        let edge =
            |node: u32, i: usize| Some(self.blocks[node as usize].successors.iter().nth_back(i)?.unwrap_or(node));
        components(self.blocks.len(), [0], edge, |nodes| order.extend_from_slice(nodes));
        order.reverse();
        let mut number = vec![0; self.blocks.len()];
        (0..).zip(&order).for_each(|(new, &old)| number[old as usize] = new);
        self.blocks = order.into_iter().map(|old| std::mem::take(&mut self.blocks[old as usize])).collect();
        self.blocks
            .iter_mut()
            .flat_map(|block| &mut block.successors)
            .flatten()
            .for_each(|to| *to = number[*to as usize]);
    }

    /// Cuts the edges to those blocks of a third round from which the loop cannot be left.
    fn cut_dead_ends(&mut self) {
        let mut is_dead = vec![false; self.blocks.len()];
        for (at, block) in self.blocks.iter_mut().enumerate().rev() {
            block.successors.iter_mut().for_each(|to| *to = to.filter(|&to| !is_dead[to as usize]));
            is_dead[at] = block.round == Round::Leaving && block.successors.iter().all(Option::is_none);
        }
    }

    fn find_predecessors(&mut self) {
        for from in 0..self.blocks.len() as CopyId {
            for to in self.blocks[from as usize].successors.clone().into_iter().flatten() {
                if self.blocks[to as usize].predecessors.last() != Some(&from) {
                    self.blocks[to as usize].predecessors.push(from);
                }
            }
        }
    }

    fn find_dominators(&mut self, most_steps: u64) -> Result<(), Exhausted> {
        let count = self.blocks.len();
        for at in 1..count {
            let mut steps = 0;
            let meet = |mut a: CopyId, mut b: CopyId| {
                while a != b {
                    (a, b, steps) = (self.blocks[a.max(b) as usize].idom, a.min(b), steps + 1);
                }
                a
            };
            self.blocks[at].idom = self.blocks[at].predecessors.iter().rev().copied().reduce(meet).unwrap_or(0);
            self.spend(steps, most_steps)?;
        }
        // The immediate post-dominators, where every way out, a cut edge included, leads to one more block.
        let (mut joins, mut sizes) = (vec![count as CopyId; count], vec![1; count]);
        for at in (0..count).rev() {
            let mut steps = 0;
            let meet = |mut a: CopyId, mut b: CopyId| {
                while a != b {
                    (a, b, steps) = (joins[a.min(b) as usize], a.max(b), steps + 1);
                }
                a
            };
            let successors = self.blocks[at].successors.iter().map(|to| to.unwrap_or(count as CopyId));
            joins[at] = successors.reduce(meet).unwrap_or(count as CopyId);
            sizes[self.blocks[at].idom as usize] += if at == 0 { 0 } else { sizes[at] };
            self.spend(steps, most_steps)?;
        }
        let mut next = vec![0; count];
        for at in 0..count {
            let idom = self.blocks[at].idom as usize;
            let start = next[idom];
            next[idom] += sizes[at];
            next[at] = start + 1;
            self.blocks[at].subtree = start..start + sizes[at];
            self.blocks[at].rejoins = joins[idom] as usize == at;
        }
        Ok(())
    }

    fn find_frontiers(&mut self, most_steps: u64) -> Result<(), Exhausted> {
        for join in 0..self.blocks.len() as CopyId {
            for mut runner in self.blocks[join as usize].predecessors.clone() {
                while runner != self.blocks[join as usize].idom
                    && self.blocks[runner as usize].frontier.last() != Some(&join)
                {
                    self.blocks[runner as usize].frontier.push(join);
                    runner = self.blocks[runner as usize].idom;
                    self.spend(1, most_steps)?;
                }
            }
        }
        for at in (0..self.blocks.len()).rev() {
            let mut iterated = self.blocks[at].frontier.clone();
            let mut covered: &[CopyId] = &[];
            for &join in &self.blocks[at].frontier {
                if covered.binary_search(&join).is_err() {
                    covered = &self.blocks[join as usize].frontier;
                    iterated.extend_from_slice(covered);
                }
            }
            self.spend(iterated.len(), most_steps)?;
            iterated.sort_unstable();
            iterated.dedup();
            self.blocks[at].frontier = iterated;
        }
        Ok(())
    }
}

impl Loops {
    /// The greatest height up to which loops can have two rounds.
    fn doubled_height(&self, function: &Function) -> u32 {
        let size_with = |doubled: u32| {
            let mut sizes = vec![0_u64; self.all.len()];
            for (block, contents) in &function.blocks {
                sizes[self.innermost[block.index()]] += 1 + contents.statements.len() as u64;
            }
            for (i, it) in self.all.iter().enumerate().skip(1).rev() {
                sizes[it.parent] += sizes[i] * if it.height <= doubled { 2 } else { 1 };
            }
            sizes[0]
        };
        let most = FREE_STATEMENTS + MAX_GROWTH * size_with(0);
        (1..self.all[0].height).take_while(|&doubled| size_with(doubled) <= most).last().unwrap_or(0)
    }
}
