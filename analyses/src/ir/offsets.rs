//! Sets of byte offsets, as strided intervals.
//!
//! Invariant: every [`Offsets`] is the least of a fixed family that holds what it must hold, and the family has no long
//! ascending chain. So `p++` in a loop converges, and to the same answer in any order of solving.

use std::fmt;

/// A set of more offsets than this has no upper bound.
const MOST_COUNTED: i64 = 4;
/// Beyond this distance only the low bits of an offset are kept, which stay true when 32-bit addresses wrap around.
const LIMIT: i64 = 1 << 30;
/// Stands for "no bound". Sums of a few of these do not overflow.
const INFINITE: i64 = 1 << 60;

/// The offsets `x` with `low <= x <= high` and `x = phase (mod stride)`. A stride of 0 means `phase` alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Offsets {
    low: i64,
    high: i64,
    stride: i64,
    phase: i64,
}

impl Offsets {
    pub const ZERO: Offsets = Offsets { low: 0, high: 0, stride: 0, phase: 0 };
    /// Zero or more.
    pub const FORWARD: Offsets = Offsets { low: 0, high: INFINITE, stride: 1, phase: 0 };
    pub const ANY: Offsets = Offsets { low: -INFINITE, high: INFINITE, stride: 1, phase: 0 };

    pub fn exact(offset: i64) -> Self {
        Self::least(offset.clamp(-2 * LIMIT, 2 * LIMIT), offset.clamp(-2 * LIMIT, 2 * LIMIT), 0, offset)
    }

    /// `scale * i` for each index `i` in `first..=last`, where `None` is no bound.
    ///
    /// A product that `may_wrap` around the address space is still a multiple of the power of two in `scale`.
    pub fn scaled(scale: u64, first: Option<i64>, last: Option<i64>, may_wrap: bool) -> Self {
        if scale == 0 {
            return Self::ZERO;
        }
        let low_bits = 1 << scale.trailing_zeros().min(LIMIT.trailing_zeros());
        let unbounded = Self::least(-INFINITE, INFINITE, low_bits, 0);
        let Some(scale) = i64::try_from(scale).ok().filter(|&scale| scale <= LIMIT) else { return unbounded };
        let near = |index: Option<i64>| index?.checked_mul(scale).filter(|offset| (-LIMIT..=LIMIT).contains(offset));
        match (near(first), near(last)) {
            (Some(low), Some(high)) => Self::least(low, high, scale, low),
            _ if may_wrap => unbounded,
            (Some(low), None) => Self::least(low, INFINITE, scale, low),
            (None, _) => Self::least(-INFINITE, INFINITE, scale, 0),
        }
    }

    /// The least member of the family that holds the given offsets. Finite bounds are themselves among them.
    fn least(low: i64, high: i64, stride: i64, member: i64) -> Self {
        let unbounded = |stride| Offsets { low: -INFINITE, high: INFINITE, stride, phase: member.rem_euclid(stride) };
        let is_far = |bound: i64| bound.abs() > LIMIT && bound.abs() < INFINITE;
        if is_far(low) || is_far(high) {
            return unbounded(gcd(stride, LIMIT));
        }
        if low == high {
            return Offsets { low, high, stride: 0, phase: low };
        }
        let phase = member.rem_euclid(stride);
        if (high - low) / stride < MOST_COUNTED {
            return Offsets { low, high, stride, phase };
        }
        if low < 0 {
            return unbounded(stride);
        }
        // The lower bound keeps a record's header apart from its trailing array. It falls in steps that grow with it.
        let step = 8.max(1 << (i64::BITS - low.leading_zeros()).saturating_sub(5));
        let floor = low - low % step;
        Offsets { low: floor + (phase - floor).rem_euclid(stride), high: INFINITE, stride, phase }
    }

    #[must_use]
    pub fn join(self, other: Self) -> Self {
        let stride = gcd(gcd(self.stride, other.stride), self.phase - other.phase);
        Self::least(self.low.min(other.low), self.high.max(other.high), stride, self.phase)
    }

    /// Every sum of one of these offsets and one of `other`.
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        let add = |a: i64, b: i64| [a, b].into_iter().find(|bound| bound.abs() == INFINITE).unwrap_or(a + b);
        let stride = gcd(self.stride, other.stride);
        Self::least(add(self.low, other.low), add(self.high, other.high), stride, self.phase + other.phase)
    }

    pub fn as_exact(self) -> Option<i64> {
        (self.stride == 0).then_some(self.phase)
    }

    /// The least offset, if there is one.
    pub fn first(self) -> Option<i64> {
        (self.low != -INFINITE).then_some(self.low)
    }

    /// The greatest offset, if there is one.
    pub fn last(self) -> Option<i64> {
        (self.high != INFINITE).then_some(self.high)
    }

    /// The distance between neighbours; 0 for a single offset.
    pub fn stride(self) -> i64 {
        self.stride
    }

    /// The least offset that is not negative, were there no bounds; for a single offset, that offset.
    pub fn phase(self) -> i64 {
        self.phase
    }

    pub fn contains(self, offset: i64) -> bool {
        (self.low..=self.high).contains(&offset) && (self.stride == 0 || offset.rem_euclid(self.stride) == self.phase)
    }

    pub fn includes(self, other: Self) -> bool {
        self.join(other) == self
    }

    /// Whether the two may have an offset in common.
    pub fn meets(self, other: Self) -> bool {
        Extent::new(self, 1).overlaps(Extent::new(other, 1))
    }

    /// Each offset on its own if they are few, and otherwise the whole.
    pub fn parts(self) -> impl Iterator<Item = Offsets> {
        let count = self.last().map_or(0, |last| (last - self.low) / self.stride.max(1) + 1);
        (0..count).map(move |i| Self::exact(self.low + i * self.stride)).chain((count == 0).then_some(self))
    }
}

pub(crate) fn gcd(a: i64, b: i64) -> i64 {
    let (mut a, mut b) = (a.abs(), b.abs());
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// `+8`, `+{0,8}`, `+16+8n` for `n >= 0`, `+4+8i` for any `i`, or `+any`.
impl fmt::Display for Offsets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.first(), self.last()) {
            _ if self.stride == 0 => write!(f, "{:+}", self.phase),
            (Some(_), Some(_)) => {
                let members: Vec<_> = self.parts().map(|part| part.phase.to_string()).collect();
                write!(f, "+{{{}}}", members.join(","))
            }
            (Some(low), None) => write!(f, "{low:+}+{}n", self.stride),
            (None, _) if self.stride == 1 => write!(f, "+any"),
            (None, _) => write!(f, "{:+}+{}i", self.phase, self.stride),
        }
    }
}

impl fmt::Debug for Offsets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The bytes that an access may touch: `size` of them, from any one of `starts`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Extent {
    pub starts: Offsets,
    pub size: u64,
}

impl Extent {
    /// The size of an access that runs to the end of its object.
    pub const UNBOUNDED: u64 = INFINITE as u64;

    pub fn new(starts: Offsets, size: u64) -> Self {
        Extent { starts, size: size.min(Self::UNBOUNDED) }
    }

    /// Whether the two may share a byte.
    pub fn overlaps(self, other: Self) -> bool {
        // They do if `other` can start at a distance from `self` that lies in `nearest..=farthest`.
        let (a, b) = (self.starts, other.starts);
        let nearest = (1 - other.size as i64).max(b.low - a.high);
        let farthest = (self.size as i64 - 1).min(b.high - a.low);
        if nearest > farthest || self.size == 0 || other.size == 0 {
            return false;
        }
        match gcd(a.stride, b.stride) {
            0 | 1 => true,
            stride => nearest + (b.phase - a.phase - nearest).rem_euclid(stride) <= farthest,
        }
    }

    /// Whether both have one start, and every byte of `other` is one of these.
    pub fn covers(self, other: Self) -> bool {
        match (self.starts.as_exact(), other.starts.as_exact()) {
            (Some(outer), Some(inner)) => outer <= inner && inner + other.size as i64 <= outer + self.size as i64,
            _ => false,
        }
    }
}
