//! A map from extents of one object, which finds the keys that overlap a given extent.

use crate::ir::{Extent, Offsets};
use std::collections::BTreeMap;

/// Extents of one start and at most this size are indexed by their start; the rest are few, and are scanned.
const MAX_INDEXED_BYTES: u64 = 16;

#[derive(Clone)]
pub(crate) struct ExtentMap<T> {
    indexed: BTreeMap<(i64, u64), T>,
    scanned: Vec<(Extent, T)>,
}

impl<T> Default for ExtentMap<T> {
    fn default() -> Self {
        ExtentMap { indexed: BTreeMap::new(), scanned: Vec::new() }
    }
}

impl<T: Copy> ExtentMap<T> {
    /// The key must be new.
    pub fn insert(&mut self, key: Extent, value: T) {
        match key.starts.as_exact() {
            Some(start) if key.size <= MAX_INDEXED_BYTES => drop(self.indexed.insert((start, key.size), value)),
            _ => self.scanned.push((key, value)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.indexed.is_empty() && self.scanned.is_empty()
    }

    pub fn overlapping(&self, extent: Extent) -> impl Iterator<Item = T> {
        self.overlapping_entries(extent).map(|(_, value)| value)
    }

    /// The same, for only the keys that have one start.
    pub fn overlapping_exactly(&self, extent: Extent) -> impl Iterator<Item = T> {
        self.overlapping_entries(extent).filter(|(key, _)| key.starts.as_exact().is_some()).map(|(_, value)| value)
    }

    fn overlapping_entries(&self, extent: Extent) -> impl Iterator<Item = (Extent, T)> {
        let from = extent.starts.first().map_or(i64::MIN, |first| first - MAX_INDEXED_BYTES as i64);
        let to = extent.starts.last().map_or(i64::MAX, |last| last + extent.size as i64);
        let near = self.indexed.range((from, 0)..(to, 0));
        let near = near.map(|(&(start, size), &value)| (Extent::new(Offsets::exact(start), size), value));
        near.chain(self.scanned.iter().copied()).filter(move |(key, _)| key.overlaps(extent))
    }

    pub fn values(&self) -> impl Iterator<Item = T> {
        self.indexed.values().copied().chain(self.scanned.iter().map(|&(_, value)| value))
    }

    pub fn entries(&self) -> impl Iterator<Item = (Extent, T)> {
        let indexed =
            self.indexed.iter().map(|(&(start, size), &value)| (Extent::new(Offsets::exact(start), size), value));
        indexed.chain(self.scanned.iter().copied())
    }
}
