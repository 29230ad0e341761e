//! Sets of byte offsets, as strided intervals with holes.
//!
//! Invariant: every [`Offsets`] is the least of a fixed family that holds what it must hold, and the family has no long
//! ascending chain. So `p++` in a loop converges, and to the same answer in any order of solving.

use std::fmt;

/// A set of up to this many offsets is *short*, and always keeps its bounds.
const MAX_SHORT: i64 = 4;
/// A longer set keeps its upper bound through this many additions. A loop makes more.
const MAX_ADDITIONS: u8 = 4;
/// A set of up to this many places knows which of them are members.
const MAX_PLACES: i64 = 64;
/// Beyond this distance only the low bits of an offset are kept, which stay true when 32-bit addresses wrap around.
const LIMIT: i64 = 1 << 30;
/// Stands for "no bound". Sums of a few of these do not overflow.
const INFINITE: i64 = 1 << 60;

/// The offsets `x` with `low <= x <= high` and `x = phase (mod stride)`, but for the holes. A stride of 0 means `phase` alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Offsets {
    low: i64,
    high: i64,
    stride: i64,
    phase: i64,
    /// Bit `i` says that `low + i * stride` is no member.
    holes: u64,
    /// How often the set was added to since it became long. It is 0 in a short set, and in one without an upper bound.
    additions: u8,
}

impl Offsets {
    /// The offset 0 alone.
    pub const ZERO: Offsets = Offsets::solid(0, 0, 0, 0);
    /// Zero or more.
    pub const FORWARD: Offsets = Offsets::solid(0, INFINITE, 1, 0);
    /// Every offset.
    pub const ANY: Offsets = Offsets::solid(-INFINITE, INFINITE, 1, 0);

    const fn solid(low: i64, high: i64, stride: i64, phase: i64) -> Self {
        Offsets { low, high, stride, phase, holes: 0, additions: 0 }
    }

    /// One offset alone.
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
        let is_far = |bound: i64| bound.abs() > LIMIT && bound.abs() < INFINITE;
        if is_far(low) || is_far(high) {
            let stride = gcd(stride, LIMIT);
            return Self::solid(-INFINITE, INFINITE, stride, member.rem_euclid(stride));
        }
        if low == high {
            return Self::solid(low, high, 0, low);
        }
        let interval = Self::solid(low, high, stride, member.rem_euclid(stride));
        if low == -INFINITE || high == INFINITE { interval.widened() } else { interval }
    }

    /// Without its upper bound.
    fn widened(self) -> Self {
        let Offsets { low, stride, phase, .. } = self;
        if low < 0 {
            return Self::solid(-INFINITE, INFINITE, stride, phase);
        }
        // The lower bound keeps a record's header apart from its trailing array. It falls in steps that grow with it.
        let step = 8.max(1 << (i64::BITS - low.leading_zeros()).saturating_sub(5));
        let floor = low - low % step;
        Self::solid(floor + (phase - floor).rem_euclid(stride), INFINITE, stride, phase)
    }

    /// How many multiples of the stride lie within the bounds, if there are bounds.
    fn places(self) -> Option<i64> {
        self.last().map(|last| (last - self.low) / self.stride.max(1) + 1)
    }

    fn is_short(self) -> bool {
        self.places().is_some_and(|places| places - i64::from(self.holes.count_ones()) <= MAX_SHORT)
    }

    /// The members of a set that has bounds, and no more than [`MAX_PLACES`]. Of any other set, none.
    fn members(self) -> impl Iterator<Item = i64> {
        let places = self.places().filter(|&places| places <= MAX_PLACES).unwrap_or(0);
        (0..places).filter(move |i| self.holes >> i & 1 == 0).map(move |i| self.low + i * self.stride)
    }

    /// This interval, with a hole wherever `members` has none, if it is small enough to have holes.
    fn with_only(mut self, members: impl Iterator<Item = i64>) -> Self {
        if let Some(places @ 2..=MAX_PLACES) = self.places() {
            let present = members.fold(0, |bits, member| bits | 1_u64 << ((member - self.low) / self.stride));
            self.holes = !present & (u64::MAX >> (MAX_PLACES - places));
        }
        self
    }

    fn after(self, additions: u8) -> Self {
        match self.last() {
            Some(_) if self.is_short() => self,
            Some(_) if additions <= MAX_ADDITIONS => Offsets { additions, ..self },
            _ => self.widened(),
        }
    }

    /// A value that holds the offsets of both, and may hold more.
    #[must_use]
    pub fn join(self, other: Self) -> Self {
        let stride = gcd(gcd(self.stride, other.stride), self.phase - other.phase);
        let interval = Self::least(self.low.min(other.low), self.high.max(other.high), stride, self.phase);
        interval.with_only(self.members().chain(other.members())).after(self.additions.max(other.additions))
    }

    /// Every sum of one of these offsets and one of `other`.
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        if self == Self::ZERO || other == Self::ZERO {
            return if self == Self::ZERO { other } else { self };
        }
        let add = |a: i64, b: i64| [a, b].into_iter().find(|bound| bound.abs() == INFINITE).unwrap_or(a + b);
        let stride = gcd(self.stride, other.stride);
        let interval =
            Self::least(add(self.low, other.low), add(self.high, other.high), stride, self.phase + other.phase);
        let sums = self.members().flat_map(|a| other.members().map(move |b| a + b));
        interval.with_only(sums).after(self.additions.max(other.additions) + 1)
    }

    /// The offset, if there is only one.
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

    /// Whether this is one of the offsets.
    pub fn contains(self, offset: i64) -> bool {
        let is_place = self.stride == 0 || offset.rem_euclid(self.stride) == self.phase;
        let is_hole = || self.holes != 0 && self.holes >> ((offset - self.low) / self.stride) & 1 == 1;
        (self.low..=self.high).contains(&offset) && is_place && !is_hole()
    }

    /// Whether joining `other` would add nothing.
    pub fn includes(self, other: Self) -> bool {
        self.join(other) == self
    }

    /// Whether the two may have an offset in common.
    pub fn meets(self, other: Self) -> bool {
        Extent::new(self, 1).overlaps(Extent::new(other, 1))
    }

    /// Each offset on its own if they are few, and otherwise the whole.
    pub fn parts(self) -> impl Iterator<Item = Offsets> {
        let is_short = self.is_short();
        self.members().take_while(move |_| is_short).map(Self::exact).chain((!is_short).then_some(self))
    }
}

pub(crate) fn gcd(a: i64, b: i64) -> i64 {
    let (mut a, mut b) = (a.abs(), b.abs());
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// `+8`, `+{0,8}`, `+{0,8,...,120}`, `+16+8n` for `n >= 0`, `+4+8i` for any `i`, or `+any`.
impl fmt::Display for Offsets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.first(), self.last()) {
            _ if self.stride == 0 => write!(f, "{:+}", self.phase),
            (Some(low), Some(high)) if self.holes == 0 && !self.is_short() => {
                write!(f, "+{{{low},{},...,{high}}}", low + self.stride)
            }
            (Some(_), Some(_)) => {
                let members: Vec<_> = self.members().map(|member| member.to_string()).collect();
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
    /// Where the access may start.
    pub starts: Offsets,
    /// In bytes.
    pub size: u64,
}

impl Extent {
    /// The size of an access that runs to the end of its object.
    pub const UNBOUNDED: u64 = INFINITE as u64;

    /// A size past [`Extent::UNBOUNDED`] counts as that.
    pub fn new(starts: Offsets, size: u64) -> Self {
        Extent { starts, size: size.min(Self::UNBOUNDED) }
    }

    /// Whether the two may share a byte.
    pub fn overlaps(self, other: Self) -> bool {
        // The test without holes is exact only for a single start, so a set whose members are known goes one by one.
        let is_listed = |it: Self| it.starts.places().is_some_and(|places| (2..=MAX_PLACES).contains(&places));
        let (listed, rest) = if is_listed(self) { (self, other) } else { (other, self) };
        if !self.overlaps_but_for_holes(other) {
            return false;
        }
        let is_exact = listed.starts.holes == 0 && rest.starts.stride == 0;
        let overlaps_at = |start| Extent::new(Offsets::exact(start), listed.size).overlaps(rest);
        !is_listed(listed) || is_exact || listed.starts.members().any(overlaps_at)
    }

    fn overlaps_but_for_holes(self, other: Self) -> bool {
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
