//! Interned points-to sets, with memoised operations, and the record of which objects have escaped.
//!
//! A set names each object at most once, with the offsets into it, and has one more bit: *unknown*, for outside memory
//! and every escaped object. Invariant: an unknown set may leave out escaped objects, and the operations do so, which
//! is what keeps sets small in an open world.

mod merge;
mod offset_table;
mod translation;

pub use offset_table::OffsetsId;
pub(crate) use translation::Translation;

use crate::ir::{Extent, ObjectId, Offsets};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use hashbrown::HashTable;
use offset_table::OffsetTable;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A set: the number of its member list, with the unknown bit below it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId(u32);

impl SetId {
    /// No target.
    pub const EMPTY: SetId = SetId(0);
    /// Any outside memory and any escaped object, with no member besides.
    pub const UNKNOWN: SetId = SetId(1);

    /// Whether it also stands for outside memory and every escaped object.
    pub fn is_unknown(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same members, without the unknown bit.
    #[must_use]
    pub fn known_part(self) -> SetId {
        SetId(self.0 & !1)
    }

    pub(crate) fn to_bits(self) -> u32 {
        self.0
    }

    pub(crate) fn from_bits(bits: u32) -> Self {
        SetId(bits)
    }

    fn list(self) -> usize {
        (self.0 >> 1) as usize
    }
}

/// One target of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Member {
    /// Where in the object.
    // In this order, `bits` is one load.
    pub offsets: OffsetsId,
    /// The object.
    pub object: ObjectId,
}

impl merge::Packed for Member {
    #[inline(always)]
    fn bits(self) -> u64 {
        u64::from(self.object.as_u32()) << 32 | u64::from(self.offsets.as_u32())
    }
}

/// A table of interned points-to sets, with memoised operations.
#[derive(Clone)]
pub struct Sets {
    /// Every member list, end to end, each sorted by object. List `i` is `members[bounds[i]..bounds[i + 1]]`.
    members: Vec<Member>,
    bounds: Vec<usize>,
    /// The hash and number of each list.
    lists: HashTable<(u32, u32)>,
    offsets: OffsetTable,
    /// With the value of `escapes` at the time: an unknown union is made again once it may have members to leave out.
    unions: FxHashMap<(SetId, SetId), (SetId, u32)>,
    differences: FxHashMap<(SetId, SetId), SetId>,
    shifts: FxHashMap<(SetId, OffsetsId), SetId>,
    /// With the value of `escapes` at the time, as for `unions`.
    intersections: FxHashMap<(SetId, SetId), (SetId, u32)>,
    escaped: FixedBitSet,
    escapes: u32,
    names_escaped: bool,
    scratch: Vec<Member>,
    steps: u64,
}

fn list_at<'a>(members: &'a [Member], bounds: &[usize], list: usize) -> &'a [Member] {
    &members[bounds[list]..bounds[list + 1]]
}

impl Sets {
    /// An empty table, for a program with so many objects.
    pub fn new(object_count: usize) -> Self {
        Sets {
            members: Vec::new(),
            bounds: vec![0, 0],
            lists: HashTable::new(),
            offsets: OffsetTable::new(),
            unions: FxHashMap::default(),
            differences: FxHashMap::default(),
            shifts: FxHashMap::default(),
            intersections: FxHashMap::default(),
            escaped: FixedBitSet::with_capacity(object_count),
            escapes: 0,
            names_escaped: false,
            scratch: Vec::new(),
            steps: 0,
        }
    }

    /// A table whose unknown sets leave nothing out.
    pub(crate) fn naming_escaped(object_count: usize) -> Self {
        Sets { names_escaped: true, ..Sets::new(object_count) }
    }

    /// Sorted by object.
    pub fn members(&self, set: SetId) -> &[Member] {
        list_at(&self.members, &self.bounds, set.list())
    }

    /// The named targets, by rising object.
    pub fn targets(&self, set: SetId) -> impl ExactSizeIterator<Item = (ObjectId, Offsets)> {
        self.members(set).iter().map(|member| (member.object, self.offsets(member.offsets)))
    }

    /// The one object that the set points into, if it has one and is not unknown.
    pub fn sole_target(&self, set: SetId) -> Option<(ObjectId, Offsets)> {
        let &[only] = self.members(set) else { return None };
        (!set.is_unknown()).then(|| (only.object, self.offsets(only.offsets)))
    }

    /// The offsets that an id stands for.
    pub fn offsets(&self, id: OffsetsId) -> Offsets {
        self.offsets.values[id]
    }

    /// The id of these offsets.
    pub fn intern_offsets(&mut self, offsets: Offsets) -> OffsetsId {
        self.offsets.intern(offsets)
    }

    /// Where in `object` the set may point, be it by name or by being unknown.
    pub fn offsets_into(&self, set: SetId, object: ObjectId) -> Option<Offsets> {
        if set.is_unknown() && self.is_escaped(object) {
            return Some(Offsets::ANY);
        }
        let members = self.members(set);
        members.binary_search_by_key(&object, |member| member.object).ok().map(|i| self.offsets(members[i].offsets))
    }

    /// Whether outside code can reach the object.
    pub fn is_escaped(&self, object: ObjectId) -> bool {
        self.escaped.contains(object.index())
    }

    pub(crate) fn escaped_objects(&self) -> impl Iterator<Item = ObjectId> {
        self.escaped.ones().map(ObjectId::new)
    }

    /// Returns whether this is news.
    pub fn mark_escaped(&mut self, object: ObjectId) -> bool {
        let is_news = !self.escaped.put(object.index());
        self.escapes += u32::from(is_news);
        is_news
    }

    /// The set with this one member.
    pub fn single(&mut self, object: ObjectId, offsets: Offsets) -> SetId {
        self.collect([(object, offsets)], false)
    }

    /// The set of `targets`, which may come in any order and repeat an object.
    pub fn collect(&mut self, targets: impl IntoIterator<Item = (ObjectId, Offsets)>, unknown: bool) -> SetId {
        let table = &mut self.offsets;
        self.scratch.extend(targets.into_iter().map(|(object, at)| Member { object, offsets: table.intern(at) }));
        self.scratch.sort_by_key(|member| member.object);
        self.scratch.dedup_by(|later, kept| {
            let is_repeat = later.object == kept.object;
            if is_repeat {
                kept.offsets = table.join(kept.offsets, later.offsets);
            }
            is_repeat
        });
        self.intern_scratch(unknown)
    }

    /// The targets of both.
    pub fn union(&mut self, a: SetId, b: SetId) -> SetId {
        let (a, b) = (a.min(b), a.max(b));
        if a == b || a == SetId::EMPTY {
            return b;
        }
        if let Some(&(known, escapes)) = self.unions.get(&(a, b))
            && (escapes == self.escapes || !known.is_unknown())
        {
            return known;
        }
        let [left, right] = [a, b].map(|set| list_at(&self.members, &self.bounds, set.list()));
        let mut join = |x: Member, y: Member| Member { offsets: self.offsets.join(x.offsets, y.offsets), ..x };
        merge::union(left, right, &mut self.scratch, &mut join);
        let union = self.intern_scratch(a.is_unknown() || b.is_unknown());
        self.unions.insert((a, b), (union, self.escapes));
        union
    }

    /// Merges in a balanced tree, so that many small sets do not each pay for one large one.
    pub fn union_of(&mut self, parts: impl IntoIterator<Item = SetId>) -> SetId {
        let mut parts: SmallVec<[SetId; 8]> = parts.into_iter().collect();
        parts.sort_unstable();
        parts.dedup();
        while parts.len() > 1 {
            parts = parts.chunks(2).map(|pair| self.union(pair[0], pair[pair.len() - 1])).collect();
        }
        parts.pop().unwrap_or_default()
    }

    /// What `new`, a later value of `old`, has gained: the members that are new or have more offsets, and the bit.
    pub fn gain(&mut self, new: SetId, old: SetId) -> SetId {
        if old == SetId::EMPTY {
            return new;
        }
        if let Some(&known) = self.differences.get(&(new, old)) {
            return known;
        }
        let [after, before] = [new, old].map(|set| list_at(&self.members, &self.bounds, set.list()));
        self.steps += after.len() as u64;
        merge::difference(after, before, &mut self.scratch);
        let gain = self.intern_scratch(new.is_unknown() && !old.is_unknown());
        self.differences.insert((new, old), gain);
        gain
    }

    /// What `set` has in common with `bound`, where an unknown set holds each object that has escaped so far.
    ///
    /// [`Offsets`] have no meet, so those that only overlap the bound's become the bound's. The result therefore lies
    /// within `bound`, and grows with `set`.
    pub fn intersect(&mut self, set: SetId, bound: SetId) -> SetId {
        if set == bound || set == SetId::EMPTY {
            return set;
        }
        if let Some(&(known, escapes)) = self.intersections.get(&(set, bound))
            && (escapes == self.escapes || !(set.is_unknown() || bound.is_unknown()))
        {
            return known;
        }
        let [members, limits] = [set, bound].map(|set| list_at(&self.members, &self.bounds, set.list()));
        self.steps += members.len() as u64;
        let is_escaped = |member: &Member| self.escaped.contains(member.object.index());
        let mut rest = limits;
        for member in members {
            // Most sets differ little from their bound, so the next limit is most often the right one.
            if rest.first().is_some_and(|limit| limit.object < member.object) {
                rest = &rest[rest.partition_point(|limit| limit.object < member.object)..];
            }
            let limit = rest.split_first().filter(|(limit, _)| limit.object == member.object);
            match limit {
                _ if bound.is_unknown() && is_escaped(member) => self.scratch.push(*member),
                _ if set.is_unknown() && is_escaped(member) => {}
                Some((limit, _)) if self.offsets.join(member.offsets, limit.offsets) == limit.offsets => {
                    self.scratch.push(*member);
                }
                Some((limit, _)) if self.offsets.values[member.offsets].meets(self.offsets.values[limit.offsets]) => {
                    self.scratch.push(*limit);
                }
                _ => {}
            }
            if let Some((_, later)) = limit {
                rest = later;
            }
        }
        if set.is_unknown() && !bound.is_unknown() {
            self.scratch.extend(limits.iter().filter(|limit| is_escaped(limit)));
            self.scratch.sort_by_key(|member| member.object);
        }
        let common = self.intern_scratch(set.is_unknown() && bound.is_unknown());
        self.intersections.insert((set, bound), (common, self.escapes));
        common
    }

    /// Moves every member by `by` bytes.
    pub fn shift(&mut self, set: SetId, by: OffsetsId) -> SetId {
        if by == OffsetsId::ZERO || set.list() == 0 {
            return set;
        }
        if let Some(&known) = self.shifts.get(&(set, by)) {
            return known;
        }
        let members = list_at(&self.members, &self.bounds, set.list());
        self.scratch.extend(members.iter().map(|it| Member { offsets: self.offsets.plus(it.offsets, by), ..*it }));
        let shifted = self.intern_scratch(set.is_unknown());
        self.shifts.insert((set, by), shifted);
        shifted
    }

    /// The members that `keep` accepts, and the same unknown bit.
    pub fn filter(&mut self, set: SetId, mut keep: impl FnMut(ObjectId) -> bool) -> SetId {
        let members = list_at(&self.members, &self.bounds, set.list());
        self.scratch.extend(members.iter().filter(|member| keep(member.object)));
        self.intern_scratch(set.is_unknown())
    }

    /// The same set in another table, with no member that its unknown bit implies.
    pub fn copy_into(&self, set: SetId, other: &mut Sets) -> SetId {
        other.collect(self.targets(set), set.is_unknown())
    }

    /// An empty table that knows the same objects to have escaped.
    #[must_use]
    pub fn successor(&self) -> Sets {
        Sets { escaped: self.escaped.clone(), names_escaped: self.names_escaped, ..Sets::new(0) }
    }

    /// The same, for only the first `object_count` objects.
    pub(crate) fn successor_for(&self, object_count: usize) -> Sets {
        let mut escaped = FixedBitSet::with_capacity(object_count);
        escaped.extend(self.escaped.ones().take_while(|&object| object < object_count));
        Sets { escaped, ..self.successor() }
    }

    /// Whether `outer` holds all that `inner` holds.
    pub fn includes(&self, outer: SetId, inner: SetId) -> bool {
        (outer.is_unknown() || !inner.is_unknown())
            && self.targets(inner).all(|(object, at)| self.offsets_into(outer, object).is_some_and(|o| o.includes(at)))
    }

    /// Whether an access of `a.1` bytes through `a.0` may share a byte with one of `b.1` bytes through `b.0`.
    pub fn overlap(&self, a: (SetId, u64), b: (SetId, u64)) -> bool {
        let (few, many) = if self.members(a.0).len() <= self.members(b.0).len() { (a, b) } else { (b, a) };
        if few.0.is_unknown() && (many.0.is_unknown() || self.targets(many.0).any(|(o, _)| self.is_escaped(o))) {
            return true;
        }
        self.targets(few.0).any(|(object, at)| {
            let other = self.offsets_into(many.0, object);
            other.is_some_and(|other| Extent::new(at, few.1).overlaps(Extent::new(other, many.1)))
        })
    }

    /// Interns and clears `scratch`, which is sorted.
    fn intern_scratch(&mut self, unknown: bool) -> SetId {
        self.steps += self.scratch.len() as u64;
        if unknown && !self.names_escaped {
            self.scratch.retain(|member| !self.escaped.contains(member.object.index()));
        }
        if self.scratch.is_empty() {
            return SetId(unknown.into());
        }
        let hash = merge::hash(&self.scratch);
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let is_same = |&(other, list): &(u32, u32)| {
            other == hash && list_at(&self.members, &self.bounds, list as usize) == self.scratch
        };
        let list = self.lists.find(spread(hash), is_same).map(|&(_, list)| list).unwrap_or_else(|| {
            let list = self.bounds.len() as u32 - 1;
            self.members.extend_from_slice(&self.scratch);
            self.bounds.push(self.members.len());
            self.lists.insert_unique(spread(hash), (hash, list), |&(hash, _)| spread(hash));
            list
        });
        self.scratch.clear();
        SetId(list << 1 | u32::from(unknown))
    }

    /// How many members all operations so far have handled.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// About how much memory the table takes.
    pub fn bytes(&self) -> usize {
        let memoised = self.unions.capacity()
            + self.differences.capacity()
            + self.shifts.capacity()
            + self.intersections.capacity();
        size_of_val(self.members.as_slice()) + 20 * self.bounds.len() + 16 * memoised
    }
}

#[cfg(test)]
mod tests {
    use super::merge;
    use proptest::prelude::*;
    use std::collections::BTreeMap;

    impl merge::Packed for (u32, u32) {
        fn bits(self) -> u64 {
            u64::from(self.0) << 32 | u64::from(self.1)
        }
    }

    proptest! {
        /// Each run is in the left list, the right, both alike, or both with different values.
        #[test]
        fn merges_agree_with_maps(runs in prop::collection::vec((0..4, prop_oneof![1..3usize, 1..30usize]), 0..8)) {
            let (mut left, mut right) = (Vec::new(), Vec::new());
            for (key, kind) in (0..).zip(runs.into_iter().flat_map(|(kind, length)| vec![kind; length])) {
                left.extend((kind != 1).then_some((key, 1)));
                right.extend((kind != 0).then_some((key, if kind == 3 { 2 } else { 1 })));
            }
            let (mut union, mut difference, mut joined) = (Vec::new(), Vec::new(), BTreeMap::new());
            left.iter().chain(&right).for_each(|&(key, value)| *joined.entry(key).or_insert(0) |= value);
            merge::union(&left, &right, &mut union, &mut |a, b| (a.0, a.1 | b.1));
            prop_assert_eq!(union, Vec::from_iter(joined));
            merge::difference(&left, &right, &mut difference);
            prop_assert_eq!(difference, Vec::from_iter(left.iter().copied().filter(|it| !right.contains(it))));
        }
    }
}
