//! `Offsets` and `Extent` against brute force, and the lattice laws that make solving independent of order.

use crate::harness::{ensure, for_all};
use proptest::prelude::*;
use pta_analyses::ir::{Extent, Offsets};

const CASES: u32 = 10_000;
/// Near this distance, `Offsets` stops keeping bounds.
const FAR: i64 = 1 << 30;
/// Counting down from `FAR`, a lower bound takes 16 steps to halve.
const LONGEST_CHAIN: usize = 450;

/// Offsets built from `offset`s by every operation, with some numbers that they must hold.
fn built_from(offset: impl Strategy<Value = i64> + 'static) -> impl Strategy<Value = (Offsets, Vec<i64>)> {
    let exact = offset.prop_map(|offset| (Offsets::exact(offset), vec![offset]));
    let scaled = (0..25_i64, -3..9_i64, 0..7_i64, any::<[bool; 3]>()).prop_map(|(scale, first, more, flags)| {
        let ([has_first, has_last, may_wrap], last) = (flags, first + more);
        let indices = if has_first { first } else { first - 9 }..=if has_last { last } else { last + 9 };
        let offsets = Offsets::scaled(scale as u64, has_first.then_some(first), has_last.then_some(last), may_wrap);
        (offsets, indices.map(|index| index * scale).collect())
    });
    prop_oneof![2 => exact, 1 => scaled].prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), inner, any::<bool>()).prop_map(|((a, xs), (b, ys), is_join)| match is_join {
            true => (a.join(b), [xs, ys].concat()),
            false => (a.plus(b), xs.iter().flat_map(|x| ys.iter().map(move |y| x + y)).take(100).collect()),
        })
    })
}

fn near() -> impl Strategy<Value = (Offsets, Vec<i64>)> {
    built_from(prop_oneof![-24..64_i64, (-2..12_i64).prop_map(|it| 8 * it), 0..600_i64])
}

fn near_or_far() -> impl Strategy<Value = (Offsets, Vec<i64>)> {
    built_from((prop::sample::select(&[0, 0, 0, FAR / 2, FAR, -FAR, 5 * FAR]), -24..64_i64).prop_map(|(a, b)| a + b))
}

#[test]
fn operations_cover_their_operands() {
    for_all(CASES, prop_oneof![near(), near_or_far()], |(offsets, members)| {
        members.into_iter().try_for_each(|member| {
            let is_in_part = offsets.parts().any(|part| part.contains(member));
            ensure(offsets.contains(member) && is_in_part, || format!("{member} is missing"))
        })
    });
}

/// Past `FAR` a sum keeps only its low bits, and `plus` is sound but not monotone.
#[test]
fn join_is_a_semilattice_and_plus_is_monotone() {
    for_all(CASES, (near(), near(), near()), |((a, _), (b, _), (c, _))| {
        let larger = a.join(b);
        ensure(a.join(a) == a && a.plus(Offsets::ZERO) == a, || "an identity fails".into())?;
        ensure(larger == b.join(a) && a.plus(b) == b.plus(a), || "not commutative".into())?;
        ensure(larger.join(c) == a.join(b.join(c)), || "join is not associative".into())?;
        ensure(larger.join(c).includes(a.join(c)), || "join is not monotone".into())?;
        ensure(larger.plus(c).includes(a.plus(c)), || "plus is not monotone".into())
    });
}

#[test]
fn includes_is_true_of_members() {
    for_all(CASES, (near(), near()), |((a, _), (b, _))| {
        let is_subset = |outer: Offsets| (-100..700).all(|it| outer.contains(it) || !b.contains(it));
        ensure((!a.includes(b) || is_subset(a)) && is_subset(a.join(b)), || "a member is missing".into())
    });
}

#[test]
fn overlaps_never_misses_and_is_exact_for_single_starts() {
    let size = || prop_oneof![9 => 0..20_u64, 1 => Just(u64::MAX)];
    for_all(CASES, (near(), size(), near(), size(), near()), |((a, xs), m, (b, ys), n, (more, _))| {
        let (a, b) = (Extent::new(a, m), Extent::new(b, n));
        let end = |start: i64, extent: Extent| start + extent.size as i64;
        let share = xs.iter().any(|&x| ys.iter().any(|&y| x.max(y) < end(x, a).min(end(y, b))));
        let are_single = a.starts.as_exact().is_some() && b.starts.as_exact().is_some();
        let is_inside = are_single && xs[0] <= ys[0] && end(ys[0], b) <= end(xs[0], a);
        ensure(a.overlaps(b) == b.overlaps(a), || "not symmetric".into())?;
        ensure(a.overlaps(b) || !share, || "an overlap is missed".into())?;
        ensure(!are_single || a.overlaps(b) == share, || "an overlap is invented".into())?;
        ensure(!a.overlaps(b) || Extent::new(a.starts.join(more), m).overlaps(b), || "not monotone".into())?;
        ensure(a.covers(b) == is_inside, || "covers is wrong".into())
    });
}

#[test]
fn stepping_in_a_loop_converges_quickly() {
    for_all(CASES, (near_or_far(), near_or_far()), |((start, _), (step, _))| {
        let last = (0..LONGEST_CHAIN).fold(start, |offsets, _| offsets.join(offsets.plus(step)));
        ensure(last.includes(last.plus(step)), || format!("still growing at {last}"))
    });
}
