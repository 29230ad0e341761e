//! Object versioning (Barbar, Sui and Chen, CGO 2021): definitions that the same stores reach share one version.
//!
//! Invariant: two definitions get one version only if they hold the same set however solving goes. So flows that solving
//! decides, past a store that may kill or along an indirect call, always end in a version of their own.

use crate::call_graph::{CallGraph, CallId};
use crate::graph::components;
use crate::ir::FuncId;
use crate::memory_ssa::{Crossing, Def, DefId, RegionGraph, StoreId};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The first three are those of the constants of [`DefId`].
pub(super) type Version = u32;

pub(super) const EMPTY: Version = 0;
pub(super) const INITIAL: Version = 1;
pub(super) const RESET: Version = 2;

/// What decides whether one version flows into another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Condition {
    Always,
    /// The store turns out not to replace the cell.
    Survives(StoreId),
    Calls(CallId, FuncId),
}

/// The versions of one region, which each of its cells gets a copy of.
pub(super) struct Versions {
    pub count: u32,
    pub flows: Vec<(Condition, Version, Version)>,
    /// What each of the region's loads reads.
    pub read: Vec<Version>,
    /// What stores write, sorted. A store that adds nothing to what a load reads is left out.
    pub written: Vec<(StoreId, Version)>,
}

impl Versions {
    pub fn new(graph: &RegionGraph, calls: &CallGraph) -> Self {
        let condition = |def: DefId, crossing: Option<Crossing>| match (graph.defs[def], crossing) {
            (Def::Store { store, may_kill: true }, _) => Condition::Survives(store),
            (_, Some(Crossing { call, callee, .. })) if calls.calls[call].is_indirect => Condition::Calls(call, callee),
            _ => Condition::Always,
        };
        let mut version_of = vec![EMPTY; graph.defs.len()];
        version_of[DefId::INITIAL.index()] = INITIAL;
        version_of[DefId::RESET.index()] = RESET;
        let mut count = RESET + 1;
        let mut unions = FxHashMap::default();
        // The versions that always flow into each version.
        let mut sources_of: Vec<SmallVec<[Version; 4]>> = vec![SmallVec::new(); count as usize];
        let (mut decided_later, mut written) = (Vec::new(), Vec::new());

        let certain_input = |def: u32, i: usize| {
            let &(input, crossing) = graph.inputs(DefId::from_u32(def)).get(i)?;
            let is_certain = condition(DefId::from_u32(def), crossing) == Condition::Always;
            Some(if is_certain { input } else { DefId::EMPTY }.as_u32())
        };
        components(graph.defs.len(), graph.live.iter().map(|def| def.as_u32()), certain_input, |members| {
            let members = members.iter().map(|&def| DefId::from_u32(def));
            let mut sources = SmallVec::<[Version; 4]>::new();
            let (later_before, written_before) = (decided_later.len(), written.len());
            for def in members.clone() {
                match graph.defs[def] {
                    Def::Constant => return,
                    Def::Store { store, .. } => written.push((store, count)),
                    Def::Join => {}
                }
                for &(input, crossing) in graph.inputs(def) {
                    match condition(def, crossing) {
                        Condition::Always => sources.extend(Some(version_of[input.index()]).filter(|&it| it != EMPTY)),
                        condition => decided_later.push((condition, input, count)),
                    }
                }
            }
            sources.sort_unstable();
            sources.dedup();
            let is_own = decided_later.len() > later_before || written.len() > written_before;
            let version = match *sources {
                _ if sources.contains(&RESET) => {
                    decided_later.truncate(later_before);
                    written.truncate(written_before);
                    RESET
                }
                _ if is_own => count,
                [] => EMPTY,
                [only] => only,
                // A branch that skips a weak store adds nothing to what that store passes on.
                [earlier, later] if sources_of[later as usize].contains(&earlier) => later,
                _ => *unions.entry(sources.clone()).or_insert(count),
            };
            if version == count {
                sources_of.push(sources);
                count += 1;
            }
            members.for_each(|def| version_of[def.index()] = version);
        });

        let later = decided_later.into_iter().map(|(condition, from, to)| (condition, version_of[from.index()], to));
        let mut flows: Vec<_> = later.filter(|&(_, from, to)| from != EMPTY && from != to).collect();
        for (to, sources) in (0..).zip(sources_of) {
            flows.extend(sources.into_iter().map(|from| (Condition::Always, from, to)));
        }
        let read = graph.reaching.iter().map(|def| version_of[def.index()]).collect();
        Versions { count, flows, read, written }.without_unread()
    }

    /// Drops the versions that flow to no load, and numbers the rest afresh.
    fn without_unread(mut self) -> Self {
        let backwards: Vec<_> = self.flows.iter().map(|&(_, from, to)| (to, from)).collect();
        let backwards = crate::graph::Adjacency::from_edges(self.count as usize, &backwards);
        let mut renamed = vec![None; self.count as usize];
        let mut pending: Vec<_> = self.read.iter().copied().chain([RESET, INITIAL, EMPTY]).collect();
        self.count = 0;
        while let Some(version) = pending.pop() {
            if renamed[version as usize].is_none() {
                renamed[version as usize] = Some(self.count);
                self.count += 1;
                pending.extend(backwards.of(version));
            }
        }
        let rename = |version: &mut Version| renamed[*version as usize].map(|new| *version = new).is_some();
        self.flows.retain_mut(|(_, from, to)| rename(to) && rename(from));
        self.read.retain_mut(rename);
        self.written.retain_mut(|(_, version)| rename(version));
        self.flows.sort_unstable();
        self.flows.dedup();
        self.written.sort_unstable();
        self
    }
}
