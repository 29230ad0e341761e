//! The measurements of Tables 1 to 3.
//!
//! A pair is a pointer and an object that it may point into. All unknown memory is one object, and `?` is none.

use super::maps::Value;
use super::points::Solved;
use super::registers::Ranges;
use super::solver::Solver;
use crate::andersen::Andersen;
use crate::ir::{Extent, FuncId, ObjectId, Point};
use crate::sets::{SetId, Sets};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

const BLOCKS: [&str; 4] = ["blocks_0_pairs", "blocks_1_4_pairs", "blocks_5_8_pairs", "blocks_9_up_pairs"];
const FUNCTIONS: [&str; 4] =
    ["functions_0_contexts", "functions_1_4_contexts", "functions_5_8_contexts", "functions_9_up_contexts"];

/// The least count in the last bucket.
const LAST_BUCKET: usize = 9;

/// The paper's buckets.
fn bucket(count: usize) -> usize {
    count.min(LAST_BUCKET).div_ceil(4)
}

/// The values of one pointer, which are counted as their union. Uniting them in the table would change it.
#[derive(Default)]
struct Union(Vec<SetId>);

impl Union {
    fn of(values: impl IntoIterator<Item = Value>) -> Self {
        Union(values.into_iter().map(Value::set).collect())
    }

    fn pairs(mut self, sets: &Sets) -> usize {
        self.0.sort_unstable();
        self.0.dedup();
        let is_unknown = self.0.iter().any(|set| set.is_unknown());
        let named = self.0.iter().flat_map(|&set| sets.members(set)).map(|member| member.object);
        let named = named.filter(|&object| !(is_unknown && sets.is_escaped(object)));
        let count = if self.0.len() > 1 { named.collect::<FxHashSet<_>>().len() } else { named.count() };
        count + usize::from(is_unknown)
    }
}

pub(super) fn measure(solved: &Solved, andersen: &Andersen) -> Vec<(&'static str, f64)> {
    let Solver { program, bodies, contexts, cells, memory, maps, .. } = &solved.solver;
    let (mut blocks, mut functions) = ([0; 4], [0; 4]);
    let (mut pairs, mut registers, mut live_registers) = (0, 0, 0);
    let mut held = FxHashSet::default();
    for (function, body) in &bodies.functions {
        let among = || solved.by_function[function].iter().map(|&id| &contexts[id]);
        functions[bucket(among().count())] += 1;
        held.extend(among().flat_map(|context| context.held.iter().copied().chain([context.exit])));
        let values =
            |register: usize| among().filter(move |it| it.is_live(register as u32)).map(move |it| it.values[register]);
        let counts: Vec<_> = (0..body.registers.len()).map(|it| Union::of(values(it)).pairs(&maps.sets)).collect();
        pairs += counts.iter().sum::<usize>();
        registers += counts.len();
        live_registers += solved.live_registers(&solved.by_function[function]).count_ones(..);
        count_blocks(solved, function, &counts, &mut blocks);
    }

    let mut by_cell = SecondaryMap::<_, Vec<_>>::new();
    maps.distinct_entries(held, |cell, value| by_cell[cell].push(value));
    pairs += by_cell.values().map(|values| Union::of(values.iter().copied()).pairs(&maps.sets)).sum::<usize>();
    let mut places: Vec<(ObjectId, Extent)> = cells.places.values().copied().collect();
    for (place, values) in memory.live_summaries() {
        pairs += Union::of(values).pairs(&maps.sets);
        places.push(place);
    }

    let mut coarse = andersen.solution.sets.clone();
    let variables = bodies.functions.values().flat_map(|body| &body.registers).map(|it| andersen.solution.of(it.0));
    let contents: Vec<_> = places.into_iter().map(|it| andersen.contents(program, &mut coarse, it.0, it.1)).collect();
    let mut sizes = FxHashMap::default();
    let size = |set: SetId| *sizes.entry(set).or_insert_with(|| Union(vec![set]).pairs(&coarse));
    let counts = solved.by_function.values().map(Vec::len);
    let figures = [
        ("pairs", pairs),
        ("andersen_pairs", variables.chain(contents).map(size).sum()),
        ("call_sites", bodies.functions.values().map(|body| body.calls.len()).sum()),
        ("cells", cells.places.len()),
        ("registers", registers),
        ("live_registers", live_registers),
        ("contexts", counts.clone().sum()),
        ("most_contexts", counts.max().unwrap_or(0)),
        ("contexts_made", contexts.made as usize),
        ("rounds", solved.solver.rounds as usize),
        ("merged_functions", solved.solver.merged.len()),
        ("steps", solved.steps as usize),
        ("liveness_steps", solved.solver.liveness_steps as usize),
    ];
    let buckets = BLOCKS.into_iter().zip(blocks).chain(FUNCTIONS.into_iter().zip(functions));
    figures.into_iter().chain(buckets).map(|(name, count)| (name, count as f64)).collect()
}

/// Sorts blocks by the pairs that they hold at their start, in registers and cells, over all contexts.
fn count_blocks(solved: &Solved, function: FuncId, register_pairs: &[usize], buckets: &mut [usize; 4]) {
    let Solver { program, bodies, contexts, maps, has_liveness, .. } = &solved.solver;
    let among = &solved.by_function[function];
    let ranges = Ranges::new(program, bodies, function, &solved.live_registers(among), &solved.uses[function]);
    let all_registers: usize = register_pairs.iter().sum();
    for block in program.functions[function].blocks.keys() {
        let Some(node) = bodies.functions[function].blocks[block].clone().next() else { continue };
        let live = ranges.at(Point { function, block, index: 0 }).map(|register| register_pairs[register as usize]);
        let in_registers = if *has_liveness { live.sum() } else { all_registers };
        let mut in_cells = FxHashSet::default();
        let mut last = None;
        for held in among.iter().map(|&id| contexts[id].held[node as usize]).filter(|&it| last.replace(it) != Some(it))
        {
            if in_registers + in_cells.len() >= LAST_BUCKET {
                break;
            }
            for (cell, value) in maps.entries(held) {
                let named = maps.sets.members(value.set()).iter().map(|member| Some(member.object));
                let targets = value.set().is_unknown().then_some(None).into_iter().chain(named);
                in_cells.extend(targets.take(LAST_BUCKET).map(|it| (cell, it)));
                if in_cells.len() >= LAST_BUCKET {
                    break;
                }
            }
        }
        buckets[bucket(in_registers + in_cells.len())] += 1;
    }
}
