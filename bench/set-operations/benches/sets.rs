//! Union and difference, each with the hash that interning needs, on the sets of real programs. `bench/sets` runs this.
//!
//! `PTA_SETS` lists points-to exports, separated by colons. Each set is paired with the next of its class, which is short
//! or long. The lists carry each member's offsets; the bitmaps hold objects alone, which favours them.

#[path = "../../../analyses/src/sets/merge.rs"]
mod merge;

use criterion::{Criterion, criterion_group, criterion_main};
use fixedbitset::FixedBitSet;
use roaring::RoaringBitmap;
use rustc_hash::{FxBuildHasher, FxHasher};
use serde_json::Value;
use std::hash::{BuildHasher, Hasher};
use std::path::Path;
use std::time::Duration;

impl merge::Packed for u64 {
    fn bits(self) -> u64 {
        self
    }
}

/// The number of objects, and each set's members.
fn recorded(export: &Path) -> (usize, Vec<Vec<u64>>) {
    let export: Value = serde_json::from_slice(&std::fs::read(export).expect("an export")).expect("JSON");
    let array = |value: &Value| value.as_array().expect("an array").clone();
    let member = |target: &Value| {
        target["object"].as_u64().expect("an object") << 32 | u64::from(target["offset"].as_i64().unwrap_or(-1) as u32)
    };
    let mut sets: Vec<Vec<_>> =
        array(&export["sets"]).iter().map(|set| array(&set["targets"]).iter().map(member).collect()).collect();
    sets.iter_mut().for_each(|set| set.sort_unstable());
    (array(&export["objects"]).len(), sets)
}

fn objects(set: &[u64]) -> impl Iterator<Item = u32> {
    set.iter().map(|member| (member >> 32) as u32)
}

/// The textbook merge, a member at a time.
fn scalar_merge(mut left: &[u64], mut right: &[u64], is_union: bool, out: &mut Vec<u64>) {
    while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
        if is_union || (a >> 32 <= b >> 32 && a != b) {
            out.push(if is_union { a.min(b) } else { a });
        }
        (left, right) = (&left[usize::from(a >> 32 <= b >> 32)..], &right[usize::from(b >> 32 <= a >> 32)..]);
    }
    out.extend_from_slice(left);
    out.extend_from_slice(if is_union { right } else { &[] });
}

fn over_pairs<T>(sets: &[T], mut operation: impl FnMut(&T, &T) -> u64) -> u64 {
    sets.windows(2).fold(0, |all, pair| all ^ operation(&pair[0], &pair[1]))
}

/// `count` is the number of objects.
fn compare(criterion: &mut Criterion, title: &str, count: usize, lists: &[Vec<u64>]) {
    println!("{title}: {} sets, {} members", lists.len(), lists.iter().map(Vec::len).sum::<usize>());
    let roaring: Vec<RoaringBitmap> = lists.iter().map(|set| objects(set).collect()).collect();
    let mut dense: Vec<FixedBitSet> = lists.iter().map(|set| objects(set).map(|it| it as usize).collect()).collect();
    dense.iter_mut().for_each(|set| set.grow(count));
    for (name, is_union) in [("union", true), ("difference", false)] {
        let mut group = criterion.benchmark_group(format!("{title}/{name}"));
        let (mut list, mut bits) = (Vec::new(), FixedBitSet::new());
        let mut measure =
            |name: &str, all: &mut dyn FnMut() -> u64| _ = group.bench_function(name, |it| it.iter(&mut *all));
        measure("pta", &mut || {
            over_pairs(lists, |a, b| {
                list.clear();
                if is_union {
                    merge::union(a, b, &mut list, &mut u64::min)
                } else {
                    merge::difference(a, b, &mut list)
                }
                merge::hash(&list).into()
            })
        });
        measure("scalar", &mut || {
            over_pairs(lists, |a, b| {
                list.clear();
                scalar_merge(a, b, is_union, &mut list);
                FxBuildHasher.hash_one(&list)
            })
        });
        measure("roaring", &mut || {
            over_pairs(&roaring, |a, b| {
                let mut hasher = FxHasher::default();
                if is_union { a | b } else { a - b }.iter().for_each(|object| hasher.write_u32(object));
                hasher.finish()
            })
        });
        measure("fixedbitset", &mut || {
            over_pairs(&dense, |a, b| {
                bits.clone_from(a);
                if is_union {
                    bits.union_with(b)
                } else {
                    bits.difference_with(b)
                }
                FxBuildHasher.hash_one(bits.as_slice())
            })
        });
    }
}

fn all(criterion: &mut Criterion) {
    let exports = std::env::var_os("PTA_SETS").expect("PTA_SETS, which bench/sets sets");
    for export in std::env::split_paths(&exports) {
        let ((count, lists), program) = (recorded(&export), export.file_stem().unwrap_or_default().display());
        let (long, short): (Vec<_>, Vec<_>) = lists.into_iter().partition(|list| 2 * list.len() >= merge::LONG);
        compare(criterion, &format!("{program}/short"), count, &short);
        compare(criterion, &format!("{program}/long"), count, &long);
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = all
}
criterion_main!(benches);
