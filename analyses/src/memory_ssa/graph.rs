//! The definitions of each region and the flow between them, found one function at a time, when first asked for.
//!
//! The guards of [`super::rules`] are decided as they come. A reset holds all that a definition can, so a join with
//! one is a reset too.
//! Invariant: a definition stands in one function, and every step to another is a [`Crossing`].

use super::joins::{Joins, contract};
use super::rules::{Guard, RegionFacts, Verdict, bypass, for_each_reset};
use super::skeleton::{Event, Place, Skeleton};
use super::{LoadId, MemorySsa, Region, RegionId, StoreId};
use crate::call_graph::CallId;
use crate::ir::FuncId;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DefId(u32);
entity_impl!(DefId);

impl DefId {
    /// A local before its first store, or memory in unreachable code.
    pub const EMPTY: DefId = DefId(0);
    /// What the cell holds when the program starts.
    pub const INITIAL: DefId = DefId(1);
    pub const RESET: DefId = DefId(2);
}

const CONSTANTS: [DefId; 3] = [DefId::EMPTY, DefId::INITIAL, DefId::RESET];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Def {
    /// One of the constants of [`DefId`].
    Constant,
    Store {
        store: StoreId,
        may_kill: bool,
        before: DefId,
    },
    /// Where control flow meets. See [`Definitions::joined`].
    Join {
        start: u32,
        end: u32,
    },
    /// What each caller passes, and in `main` also [`DefId::INITIAL`].
    Entry(FuncId),
    /// What each callee that is entered leaves, and `skipped` for the others.
    Return {
        call: CallId,
        skipped: DefId,
    },
}

/// The call edge that a value travels along, into or out of `callee`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crossing {
    pub call: CallId,
    pub callee: FuncId,
    pub is_return: bool,
}

pub struct Definitions<'a> {
    memory: &'a MemorySsa<'a>,
    skeleton: Skeleton,
    defs: PrimaryMap<DefId, Def>,
    joined: Vec<DefId>,
    /// The functions that, or whose callees, store to a region. Empty until it is asked about.
    storing: SecondaryMap<RegionId, FixedBitSet>,
    /// Where a function's runs start and end in `runs`.
    functions: FxHashMap<(RegionId, FuncId), (u32, u32)>,
    /// The definition that holds just after a place, and after those up to the next run.
    runs: Vec<(Place, DefId)>,
    steps: u64,
    storing_bytes: usize,
}

/// All of one region's definitions that its loads depend on.
pub struct RegionGraph {
    /// Others may be here too, without their inputs.
    pub defs: PrimaryMap<DefId, Def>,
    /// The definition that reaches each of the region's loads.
    pub reaching: Vec<DefId>,
    /// The definitions that loads depend on, in the order that a walk from the loads finds them.
    pub live: Vec<DefId>,
    inputs: FxHashMap<DefId, Vec<(DefId, Option<Crossing>)>>,
}

impl RegionGraph {
    pub fn inputs(&self, def: DefId) -> &[(DefId, Option<Crossing>)] {
        self.inputs.get(&def).map_or(&[], Vec::as_slice)
    }
}

/// One region's view of the program.
struct View<'v> {
    memory: &'v MemorySsa<'v>,
    skeleton: &'v Skeleton,
    region: &'v Region,
    storing: &'v FixedBitSet,
}

/// What a place does to a region.
enum Effect {
    None,
    Constant(DefId),
    Join,
    /// Its inputs are not filled in yet.
    Defines(Def),
}

impl<'a> Definitions<'a> {
    pub fn new(memory: &'a MemorySsa<'a>) -> Self {
        Definitions {
            memory,
            skeleton: Skeleton::new(memory),
            defs: CONSTANTS.iter().map(|_| Def::Constant).collect(),
            joined: Vec::new(),
            storing: SecondaryMap::new(),
            functions: FxHashMap::default(),
            runs: Vec::new(),
            steps: 0,
            storing_bytes: 0,
        }
    }

    pub fn get(&self, def: DefId) -> Def {
        self.defs[def]
    }

    /// The inputs of a [`Def::Join`].
    pub fn joined(&self, def: DefId) -> &[DefId] {
        if let Def::Join { start, end } = self.defs[def] { &self.joined[start as usize..end as usize] } else { &[] }
    }

    pub fn reaching(&mut self, region: RegionId, load: LoadId) -> DefId {
        self.after(region, self.memory.loads[load].at.function, self.skeleton.loads[load])
    }

    /// The definition at the other end of a call edge. `None` for a return from a callee that is not entered.
    pub fn across(&mut self, region: RegionId, Crossing { call, callee, is_return }: Crossing) -> Option<DefId> {
        if is_return {
            let is_entered = self.view(region).holds(Guard::Enters(callee));
            is_entered.then(|| self.after(region, callee, self.skeleton.exits[callee]))
        } else {
            Some(self.after(region, self.memory.calls.calls[call].at.function, self.skeleton.calls[call] - 1))
        }
    }

    /// Numbers the definitions afresh, so that earlier ones mean nothing any more.
    pub fn whole(&mut self, region: RegionId) -> RegionGraph {
        self.defs = CONSTANTS.iter().map(|_| Def::Constant).collect();
        self.joined.clear();
        self.functions = FxHashMap::default();
        self.runs.clear();
        let reaching: Vec<_> = self.memory.regions[region].loads.iter().map(|&it| self.reaching(region, it)).collect();
        let (mut pending, mut live, mut inputs) = (reaching.clone(), Vec::new(), FxHashMap::default());
        while let Some(def) = pending.pop() {
            if self.defs[def] != Def::Constant && !inputs.contains_key(&def) {
                let found = self.inputs(region, def);
                self.steps += found.len() as u64;
                pending.extend(found.iter().map(|input| input.0));
                live.push(def);
                inputs.insert(def, found);
            }
        }
        RegionGraph { defs: self.defs.clone(), reaching, live, inputs }
    }

    fn inputs(&mut self, region: RegionId, def: DefId) -> Vec<(DefId, Option<Crossing>)> {
        let MemorySsa { program, calls, .. } = self.memory;
        let (local, crossings): (Vec<_>, Vec<_>) = match self.defs[def] {
            Def::Constant | Def::Join { .. } => (self.joined(def).into(), Vec::new()),
            Def::Store { before, .. } => (vec![before], Vec::new()),
            Def::Entry(callee) => {
                let callers = calls.callers[callee].iter().map(|&call| Crossing { call, callee, is_return: false });
                ((program.main == Some(callee)).then_some(DefId::INITIAL).into_iter().collect(), callers.collect())
            }
            Def::Return { call, skipped } => {
                let callees = calls.calls[call].callees.functions.iter();
                (vec![skipped], callees.map(|&callee| Crossing { call, callee, is_return: true }).collect())
            }
        };
        let crossed = crossings.into_iter().filter_map(|it| Some((self.across(region, it)?, Some(it))));
        crossed.chain(local.into_iter().map(|input| (input, None))).collect()
    }

    /// The work done so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn bytes(&self) -> usize {
        let tables = self.defs.len() * size_of::<Def>() + size_of_val(&*self.joined) + size_of_val(&*self.runs);
        tables + self.functions.capacity() * size_of::<[u32; 4]>() + self.storing_bytes
    }

    fn view(&mut self, id: RegionId) -> View<'_> {
        let (memory, region) = (self.memory, &self.memory.regions[id]);
        if self.storing[id].is_empty() {
            let storers = region.stores.iter().map(|&(store, _)| memory.stores[store].at.function);
            memory.calls.add_above(&mut self.storing[id], storers, region.class.frame);
            self.steps += (region.stores.len() + self.storing[id].count_ones(..)) as u64;
            self.storing_bytes += size_of_val(self.storing[id].as_slice());
        }
        View { memory, skeleton: &self.skeleton, region, storing: &self.storing[id] }
    }

    fn after(&mut self, region: RegionId, function: FuncId, place: Place) -> DefId {
        let (start, end) = self.functions.get(&(region, function)).copied().unwrap_or_else(|| {
            let start = self.runs.len() as u32;
            self.add_function(region, function);
            *self.functions.entry((region, function)).or_insert((start, self.runs.len() as u32))
        });
        holding_after(&self.runs[start as usize..end as usize], place)
    }

    fn add_function(&mut self, region: RegionId, function: FuncId) {
        let view = self.view(region);
        let (skeleton, entry) = (view.skeleton, view.skeleton.entries[function]);
        let is_inert = view.holds(Guard::Inert(function));
        let next = skeleton.entries.get(FuncId::new(function.index() + 1));
        let end = if is_inert { entry + 1 } else { next.copied().unwrap_or(skeleton.events.len() as Place) };

        // The constants, the joins and the definitions are the nodes of a graph. Each place that has an effect starts a
        // run of places that end with its node.
        let (mut nodes, mut runs) = (vec![(entry, Some(Def::Constant)); CONSTANTS.len()], Vec::new());
        let places = view.places(entry..end);
        for &place in &places {
            let def = match view.effect(place) {
                Effect::None => continue,
                Effect::Constant(def) => {
                    runs.push((place, def.as_u32()));
                    continue;
                }
                Effect::Join => None,
                Effect::Defines(def) => Some(def),
            };
            runs.push((place, nodes.len() as u32));
            nodes.push((place, def));
        }
        let Joins { representatives, inputs } = contract(nodes.len(), Some(DefId::RESET.as_u32()), |node, i| {
            let (place, None) = nodes[node as usize] else { return None };
            skeleton.predecessors.of(place).get(i).map(|&from| holding_after(&runs, from))
        });

        let (mut ids, kept) = (vec![DefId::EMPTY; nodes.len()], |&node: &usize| representatives[node] as usize == node);
        ids[..CONSTANTS.len()].copy_from_slice(&CONSTANTS);
        (CONSTANTS.len()..nodes.len()).filter(kept).for_each(|node| ids[node] = self.defs.push(Def::Constant));
        let mut runs: Vec<_> =
            runs.iter().map(|&(place, node)| (place, ids[representatives[node as usize] as usize])).collect();
        runs.dedup_by_key(|run| run.1);
        let after = |place: Place| holding_after(&runs, place);
        for node in (CONSTANTS.len()..nodes.len()).filter(kept) {
            let (place, def) = nodes[node];
            self.defs[ids[node]] = match def {
                Some(Def::Store { store, may_kill, .. }) => Def::Store { store, may_kill, before: after(place - 1) },
                Some(Def::Return { call, skipped: UNFILLED }) => Def::Return { call, skipped: after(place - 1) },
                Some(def) => def,
                None => {
                    let start = self.joined.len() as u32;
                    self.joined.extend(inputs.of(node as u32).iter().map(|&input| ids[input as usize]));
                    Def::Join { start, end: self.joined.len() as u32 }
                }
            };
        }
        self.runs.extend(runs);
        self.steps += places.len() as u64;
    }
}

/// The value of the last run that starts at `place` or before.
fn holding_after<T: Copy>(runs: &[(Place, T)], place: Place) -> T {
    runs[runs.partition_point(|run| run.0 <= place) - 1].1
}

/// Stands for the definition before a place, until that is known.
const UNFILLED: DefId = DefId::RESET;

impl View<'_> {
    /// In order, the places of a range that may have an effect. Other regions' stores cost nothing.
    fn places(&self, range: Range<Place>) -> Vec<Place> {
        let (common, stores) = (&self.skeleton.common, &self.region.stores);
        let common = common[common.partition_point(|&place| place < range.start)..].iter().copied();
        let place_of = |store: &(StoreId, bool)| self.skeleton.stores[store.0];
        let own = stores[stores.partition_point(|store| place_of(store) < range.start)..].iter().map(place_of);
        let is_inside = |place: &Place| *place < range.end;
        let mut places: Vec<_> = common.take_while(is_inside).chain(own.take_while(is_inside)).collect();
        places.sort();
        places.dedup();
        places
    }

    fn holds(&self, guard: Guard) -> bool {
        self.decide(guard) == Verdict::Yes
    }

    fn resets(&self, event: Event) -> bool {
        let mut resets = false;
        for_each_reset(self.memory, self.skeleton, event, |guard| resets = resets || self.holds(guard));
        resets
    }

    fn effect(&self, place: Place) -> Effect {
        let event = self.skeleton.events[place as usize];
        match event {
            Event::Entry(function) if !self.holds(Guard::Outlives(function)) => Effect::Constant(DefId::EMPTY),
            _ if self.resets(event) => Effect::Constant(DefId::RESET),
            Event::Entry(function) => Effect::Defines(Def::Entry(function)),
            Event::Block if self.skeleton.predecessors.of(place).is_empty() => Effect::Constant(DefId::EMPTY),
            Event::Block => Effect::Join,
            Event::Store(store) if self.decide(Guard::Writes(store)) == Verdict::No => Effect::None,
            Event::Store(store) => {
                let may_kill = !self.holds(Guard::Survives(store));
                Effect::Defines(Def::Store { store, may_kill, before: UNFILLED })
            }
            Event::Call(call) => {
                let callees = &self.memory.calls.calls[call].callees.functions;
                if !callees.iter().any(|&callee| self.holds(Guard::Enters(callee))) {
                    return Effect::None;
                }
                let skipped = if self.holds(bypass(self.memory, call)) { UNFILLED } else { DefId::EMPTY };
                Effect::Defines(Def::Return { call, skipped })
            }
            Event::Sync | Event::Reenter(_) => Effect::None,
        }
    }

    /// Whether the store may replace the cell, if it is one of the region's.
    fn may_kill(&self, store: StoreId) -> Option<bool> {
        let stores = &self.region.stores;
        let found = stores.binary_search_by_key(&store, |&(store, _)| store).ok()?;
        let (_, may_kill) = stores[found];
        Some(may_kill)
    }
}

impl RegionFacts for View<'_> {
    fn memory(&self) -> &MemorySsa<'_> {
        self.memory
    }

    fn is_shared(&self) -> Verdict {
        self.region.class.shared.into()
    }

    fn is_open(&self) -> Verdict {
        self.region.class.open.into()
    }

    fn has_frame(&self, function: FuncId) -> Verdict {
        (self.region.class.frame == Some(function)).into()
    }

    fn is_stored_to_by(&self, function: FuncId) -> Verdict {
        self.storing.contains(function.index()).into()
    }

    fn has_store(&self, store: StoreId) -> Verdict {
        self.may_kill(store).is_some().into()
    }

    fn is_replaced_by(&self, store: StoreId) -> Verdict {
        if self.may_kill(store) == Some(true) { Verdict::Open } else { Verdict::No }
    }
}
