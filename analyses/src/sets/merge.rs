//! The inner loops of the set operations, over lists that are sorted by key.
//!
//! Most lists are short, and are merged a member at a time. The long ones of one program mostly differ in a few members,
//! so their merge is a few long runs that are the same in both lists or lie in only one. Runs are measured a vector at a
//! time, if the CPU has the instructions.

use multiversion::multiversion;
use std::cmp::Ordering;

const LANES: usize = 8;
/// On fewer members than this, the vector code is slower.
pub const LONG: usize = 32;

/// A member of a list: its key in the high half, and what goes with the key in the low half.
pub trait Packed: Copy {
    fn bits(self) -> u64;

    #[inline(always)]
    fn key(self) -> u32 {
        (self.bits() >> 32) as u32
    }
}

/// How many members at the start of `list` have keys below `bound`.
#[inline(always)]
fn run_below<T: Packed>(list: &[T], bound: u32) -> usize {
    let whole = list.as_chunks::<LANES>().0.iter().take_while(|chunk| chunk[LANES - 1].key() < bound).count() * LANES;
    match list[whole..].first_chunk::<LANES>() {
        Some(chunk) => whole + chunk.iter().map(|it| usize::from(it.key() < bound)).sum::<usize>(),
        None => whole + list[whole..].iter().take_while(|it| it.key() < bound).count(),
    }
}

/// How many members at the start of the two lists are the same.
#[inline(always)]
fn run_in_common<T: Packed>(left: &[T], right: &[T]) -> usize {
    let is_same =
        |(a, b): &(&[T; LANES], &[T; LANES])| (0..LANES).fold(0, |any, i| any | (a[i].bits() ^ b[i].bits())) == 0;
    let whole = left.as_chunks().0.iter().zip(right.as_chunks().0).take_while(is_same).count() * LANES;
    whole + left[whole..].iter().zip(&right[whole..]).take_while(|(a, b)| a.bits() == b.bits()).count()
}

/// Appends the members of both lists to `out`. `join` makes one of two that differ and have the same key.
#[inline]
pub fn union<T: Packed>(left: &[T], right: &[T], out: &mut Vec<T>, join: &mut impl FnMut(T, T) -> T) {
    out.reserve(left.len() + right.len());
    if left.len() + right.len() >= LONG {
        return union_by_runs(left, right, out, join);
    }
    let (mut i, mut j) = (0, 0);
    while let (Some(&a), Some(&b)) = (left.get(i), right.get(j)) {
        let least = if a.bits() < b.bits() { a } else { b };
        out.push(if a.key() == b.key() && a.bits() != b.bits() { join(a, b) } else { least });
        (i, j) = (i + usize::from(a.key() <= b.key()), j + usize::from(b.key() <= a.key()));
    }
    append(out, if i < left.len() { &left[i..] } else { &right[j..] });
}

#[multiversion(targets("x86_64+avx2"))]
fn union_by_runs<T: Packed>(left: &[T], right: &[T], out: &mut Vec<T>, join: &mut dyn FnMut(T, T) -> T) {
    let (mut left, mut right) = (left, right);
    while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
        let (from_left, from_right) = match a.key().cmp(&b.key()) {
            Ordering::Less => (run_below(left, b.key()), 0),
            Ordering::Greater => (0, run_below(right, a.key())),
            Ordering::Equal if a.bits() != b.bits() => {
                out.push(join(a, b));
                (left, right) = (&left[1..], &right[1..]);
                continue;
            }
            Ordering::Equal => [run_in_common(left, right); 2].into(),
        };
        append(out, if from_left > 0 { &left[..from_left] } else { &right[..from_right] });
        (left, right) = (&left[from_left..], &right[from_right..]);
    }
    out.extend_from_slice(left);
    out.extend_from_slice(right);
}

/// Appends the members of `left` that are not in `right` to `out`.
#[inline]
pub fn difference<T: Packed>(left: &[T], right: &[T], out: &mut Vec<T>) {
    if left.len() + right.len() >= LONG {
        return difference_by_runs(left, right, out);
    }
    let (mut i, mut j) = (0, 0);
    while let (Some(&a), Some(&b)) = (left.get(i), right.get(j)) {
        if a.key() <= b.key() && a.bits() != b.bits() {
            out.push(a);
        }
        (i, j) = (i + usize::from(a.key() <= b.key()), j + usize::from(b.key() <= a.key()));
    }
    append(out, &left[i..]);
}

#[multiversion(targets("x86_64+avx2"))]
fn difference_by_runs<T: Packed>(left: &[T], right: &[T], out: &mut Vec<T>) {
    let (mut left, mut right) = (left, right);
    while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
        if a.bits() == b.bits() {
            let count = run_in_common(left, right);
            (left, right) = (&left[count..], &right[count..]);
        } else if b.key() < a.key() {
            right = &right[run_below(right, a.key())..];
        } else {
            let count = run_below(left, b.key()).max(1);
            append(out, &left[..count]);
            left = &left[count..];
        }
    }
    out.extend_from_slice(left);
}

/// A call of `memcpy` costs more than one member does.
#[inline(always)]
fn append<T: Packed>(out: &mut Vec<T>, run: &[T]) {
    match *run {
        [] => {}
        [only] => out.push(only),
        _ => out.extend_from_slice(run),
    }
}

#[inline]
pub fn hash<T: Packed>(list: &[T]) -> u32 {
    if list.len() >= LONG {
        return hash_by_lanes(list);
    }
    let mix = |hash: u64, member: &T| (hash.rotate_left(26) ^ member.bits()).wrapping_mul(0xf135_7aea_2e62_a9c5);
    (list.iter().fold(1, mix) >> 32) as u32
}

/// A sum, so that no member waits for the one before it. Sorted lists that differ have different members.
#[multiversion(targets("x86_64+avx2"))]
fn hash_by_lanes<T: Packed>(list: &[T]) -> u32 {
    let mix = |member: &T| {
        let word = member.key().wrapping_mul(0x9e37_79b1) ^ (member.bits() as u32).wrapping_mul(0x85eb_ca6b);
        let word = (word ^ word >> 15).wrapping_mul(0xc2b2_ae35);
        word ^ word >> 16
    };
    list.iter().map(mix).fold(0, u32::wrapping_add)
}
