//! Object versioning (Barbar, Sui and Chen, CGO 2021): definitions that the same stores reach share one version.
//!
//! One depth-first search from the loads backwards finds the definitions, their cycles and their versions. It follows
//! only certain flows, so on meeting a reset it knows that all it has open holds the reset's set, and stops there.
//!
//! Invariant: two definitions get one version only if they hold the same set however solving goes. So flows that solving
//! decides, past a store that may kill or along an indirect call, always end in a version of their own.

use super::versions::{Condition, EMPTY, INITIAL, RESET, Version, Versions};
use crate::memory_ssa::{Crossing, Def, DefId, GraphBuilder, MemorySsa, RegionId, StoreId};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

type Sources = SmallVec<[Version; 4]>;

#[derive(Clone, Copy)]
enum Mark {
    Unseen,
    /// With its index in [`Search::open`].
    Open(u32),
    Done(Version),
}

/// A definition on the search's path.
struct Visit {
    def: DefId,
    cursor: usize,
    /// Its index in [`Search::open`], and the least one that it is known to reach.
    index: u32,
    lowest: u32,
    /// The lengths of [`Search::sources`] and [`Search::undecided`] when it was opened.
    sources: u32,
    undecided: u32,
}

/// Versions regions one after another, reusing its tables.
pub(crate) struct Versioning<'a> {
    memory: &'a MemorySsa<'a>,
    builder: GraphBuilder<'a>,
    search: Search,
}

#[derive(Default)]
struct Search {
    marks: Vec<Mark>,
    path: Vec<Visit>,
    /// The definitions whose cycle is not complete yet.
    open: Vec<DefId>,
    /// What flows into those: for certain, and if solving so decides.
    sources: Vec<Version>,
    undecided: Vec<(Condition, DefId)>,
    /// The versions that always flow into each version.
    sources_of: Vec<Sources>,
    unions: FxHashMap<Sources, Version>,
    decided_later: Vec<(Condition, DefId, Version)>,
    written: Vec<(StoreId, Version)>,
    /// The stores at which the search stopped, because they always kill.
    killers: Vec<(StoreId, DefId)>,
}

impl<'a> Versioning<'a> {
    pub fn new(memory: &'a MemorySsa<'a>) -> Self {
        Versioning { memory, builder: GraphBuilder::new(memory), search: Search::default() }
    }

    /// The versions, and the steps that they took. A store that `can_kill` rejects is a weak update.
    pub fn of(&mut self, region: RegionId, can_kill: impl Fn(StoreId) -> bool) -> (Versions, u64) {
        self.builder.start(region);
        self.search.start();
        let loads = &self.memory.regions[region].loads;
        let read = loads.iter().map(|&load| {
            let def = self.builder.reaching(load);
            self.version(def, region, &can_kill)
        });
        let read = read.collect();
        let mut flows = Vec::new();
        while let Some((condition, def, to)) = self.search.decided_later.pop() {
            let from = self.version(def, region, &can_kill);
            flows.extend((from != EMPTY && from != to).then_some((condition, from, to)));
        }
        let killers = std::mem::take(&mut self.search.killers).into_iter();
        let killed = killers.filter_map(|(store, def)| {
            let (before, _) = self.builder.next_input(def, &mut 0)?;
            Some((store, self.search.known(before), self.search.known(def)?))
        });
        let killed = killed.filter(|&(_, before, _)| before != Some(EMPTY)).collect();
        let Search { sources_of, written, .. } = &mut self.search;
        for (to, sources) in (0..).zip(&*sources_of) {
            flows.extend(sources.iter().map(|&from| (Condition::Always, from, to)));
        }
        let (count, written) = (sources_of.len() as u32, std::mem::take(written));
        let mut versions = Versions { count, flows, read, written, killed };
        versions.drop_unread();
        (versions, self.builder.steps())
    }

    fn version(&mut self, root: DefId, region: RegionId, can_kill: &impl Fn(StoreId) -> bool) -> Version {
        let Versioning { memory, builder, search } = self;
        if let Some(version) = search.known(root) {
            return version;
        }
        search.enter(root);
        loop {
            let visit = search.path.last_mut().expect("the search ends with its root");
            let killer = match builder.defs()[visit.def] {
                Def::Store { store, may_kill: true } if can_kill(store) => Some(store),
                _ => None,
            };
            let input = match killer.filter(|&store| always_kills(memory, region, store)) {
                Some(store) => {
                    search.killers.push((store, visit.def));
                    None
                }
                None => builder.next_input(visit.def, &mut visit.cursor),
            };
            match (input, killer) {
                (Some((input, _)), Some(store)) => search.undecided.push((Condition::Survives(store), input)),
                (Some((input, Some(Crossing { call, callee, .. }))), _) if memory.calls.calls[call].is_indirect => {
                    search.undecided.push((Condition::Calls(call, callee), input));
                }
                (Some((input, _)), _) => match search.mark(input) {
                    Mark::Unseen => search.enter(input),
                    Mark::Open(index) => search.reach(index),
                    Mark::Done(RESET) => return search.reset_all(),
                    Mark::Done(version) => search.add_source(version),
                },
                (None, _) => match search.leave(builder) {
                    Some(version) if search.path.is_empty() => return version,
                    Some(version) => search.add_source(version),
                    None => {}
                },
            }
        }
    }
}

/// Whether Andersen already gives the store one target, which covers every cell of the region.
fn always_kills(memory: &MemorySsa, region: RegionId, store: StoreId) -> bool {
    memory.sole_target(&memory.andersen.solution, store).is_some_and(|(_, bytes)| {
        memory.regions[region].cells.iter().all(|&cell| bytes.covers(memory.cells[cell].bytes))
    })
}

impl Search {
    fn start(&mut self) {
        self.marks.clear();
        self.marks.extend([EMPTY, INITIAL, RESET].map(Mark::Done));
        self.sources_of.clear();
        self.sources_of.resize(self.marks.len(), Sources::new());
        self.unions = FxHashMap::default();
    }

    fn mark(&mut self, def: DefId) -> Mark {
        while self.marks.len() <= def.index() {
            self.marks.push(Mark::Unseen);
        }
        self.marks[def.index()]
    }

    fn known(&mut self, def: DefId) -> Option<Version> {
        if let Mark::Done(version) = self.mark(def) { Some(version) } else { None }
    }

    fn enter(&mut self, def: DefId) {
        let [index, sources, undecided] = [self.open.len(), self.sources.len(), self.undecided.len()].map(|n| n as u32);
        self.marks[def.index()] = Mark::Open(index);
        self.open.push(def);
        self.path.push(Visit { def, cursor: 0, index, lowest: index, sources, undecided });
    }

    fn reach(&mut self, index: u32) {
        if let Some(visit) = self.path.last_mut() {
            visit.lowest = visit.lowest.min(index);
        }
    }

    fn add_source(&mut self, version: Version) {
        if version != EMPTY {
            self.sources.push(version);
        }
    }

    fn reset_all(&mut self) -> Version {
        self.open.drain(..).for_each(|def| self.marks[def.index()] = Mark::Done(RESET));
        self.path.clear();
        self.sources.clear();
        self.undecided.clear();
        RESET
    }

    /// Steps back from the last definition on the path. Returns its version if it completes a cycle, or is on none.
    fn leave(&mut self, builder: &GraphBuilder) -> Option<Version> {
        let visit = self.path.pop()?;
        if visit.lowest < visit.index {
            self.reach(visit.lowest);
            return None;
        }
        let fresh = self.sources_of.len() as Version;
        let before = (self.decided_later.len(), self.written.len());
        let undecided = self.undecided.drain(visit.undecided as usize..);
        self.decided_later.extend(undecided.map(|(condition, def)| (condition, def, fresh)));
        for &def in &self.open[visit.index as usize..] {
            if let Def::Store { store, .. } = builder.defs()[def] {
                self.written.push((store, fresh));
            }
        }
        let is_own = before != (self.decided_later.len(), self.written.len());
        let version = match self.sources[visit.sources as usize..] {
            [] if !is_own => EMPTY,
            [first, ref rest @ ..] if !is_own && rest.iter().all(|&it| it == first) => first,
            ref sources => self.join(sources.into(), is_own),
        };
        self.sources.truncate(visit.sources as usize);
        self.open.drain(visit.index as usize..).for_each(|def| self.marks[def.index()] = Mark::Done(version));
        Some(version)
    }

    /// A version that holds `sources`. One that `is_own` gets more besides, so it is always new.
    fn join(&mut self, mut sources: Sources, is_own: bool) -> Version {
        sources.sort_unstable();
        sources.dedup();
        let fresh = self.sources_of.len() as Version;
        let version = match *sources {
            _ if is_own => fresh,
            // A branch that skips a weak store adds nothing to what that store passes on.
            [earlier, later] if self.sources_of[later as usize].binary_search(&earlier).is_ok() => later,
            _ => *self.unions.entry(sources.clone()).or_insert(fresh),
        };
        if version == fresh {
            self.sources_of.push(sources);
        }
        version
    }
}
