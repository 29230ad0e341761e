//! The versions of a region of memory: the sets that its cells hold, and the flows between them.

use crate::call_graph::CallId;
use crate::graph::Adjacency;
use crate::ir::FuncId;
use crate::memory_ssa::StoreId;

/// The first three are those of the constants of [`crate::memory_ssa::DefId`].
pub(crate) type Version = u32;

pub(crate) const EMPTY: Version = 0;
pub(crate) const INITIAL: Version = 1;
pub(crate) const RESET: Version = 2;

/// What decides whether one version flows into another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Condition {
    Always,
    /// The store turns out not to replace the cell.
    Survives(StoreId),
    Calls(CallId, FuncId),
}

/// The versions of one region, which each of its cells gets a copy of.
#[derive(Default)]
pub(crate) struct Versions {
    pub count: u32,
    pub flows: Vec<(Condition, Version, Version)>,
    /// What each of the region's loads reads.
    pub read: Vec<Version>,
    /// What stores write, sorted. A store that adds nothing to what a load reads is left out.
    pub written: Vec<(StoreId, Version)>,
    /// For each store that kills whatever solving finds, what it kills and what it writes. There is no flow between
    /// the two. What it kills is `None` if no load needs that as a version.
    pub killed: Vec<(StoreId, Option<Version>, Version)>,
}

impl Versions {
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.flows) + size_of_val(&*self.read) + size_of_val(&*self.written) + size_of_val(&*self.killed)
    }

    /// Puts `class(version)` in the place of each version, and numbers them afresh. Returns the new name of each.
    pub fn merge(&mut self, class: impl FnMut(Version) -> Version) -> Vec<Option<Version>> {
        let classes: Vec<_> = (0..self.count).map(class).collect();
        self.rename(|version| Some(classes[version as usize]));
        let renamed = self.drop_unread();
        classes.into_iter().map(|class| renamed[class as usize]).collect()
    }

    /// Drops the versions that flow to no load, and numbers the rest afresh. Returns the new name of each.
    pub fn drop_unread(&mut self) -> Vec<Option<Version>> {
        let backwards: Vec<_> = self.flows.iter().map(|&(_, from, to)| (to, from)).collect();
        let backwards = Adjacency::from_edges(self.count as usize, &backwards);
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
        self.rename(|version| renamed[version as usize]);
        self.flows.sort_unstable();
        self.flows.dedup();
        self.written.sort_unstable();
        renamed
    }

    /// Drops what has no new name.
    fn rename(&mut self, new_name: impl Fn(Version) -> Option<Version>) {
        let rename = |version: &mut Version| new_name(*version).map(|new| *version = new).is_some();
        self.flows.retain_mut(|(_, from, to)| rename(to) && rename(from) && from != to);
        self.read.retain_mut(rename);
        self.written.retain_mut(|(_, version)| rename(version));
        self.killed.retain_mut(|(_, from, to)| {
            *from = from.and_then(&new_name);
            rename(to)
        });
    }
}
