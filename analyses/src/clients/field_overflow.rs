//! Accesses that may run past the end of an allocation site of known size (TeaDSA's thesis, section 7.1).
//!
//! An access at a variable distance from its pointer is not checked. Where an analysis has lost track of the offset of
//! that pointer, it is taken to be no less than 0, so that the object must at least hold the field.

use crate::ir::{ObjectId, Offsets, Op, Program, Site, Var};
use crate::query::PointsTo;
use crate::sets::SetId;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

pub struct Overflow {
    pub site: Site,
    pub is_write: bool,
    /// The allocation sites that are too small, by rising object.
    pub short: Rc<[Shortfall]>,
}

#[derive(Clone, Copy)]
pub struct Shortfall {
    pub object: ObjectId,
    pub size: u64,
    /// The size that the access needs.
    pub needed: u64,
}

#[derive(Default)]
pub struct Report {
    /// At most one read and one write for each site, in the program's order.
    pub overflows: Vec<Overflow>,
    /// The pairs of a checked access and an allocation site that it may touch.
    pub aliases: u64,
    /// What a verifier would have to add to decide the overflows: for each, an assertion for every site that is too
    /// small, and an assumption for every other.
    pub checks: u64,
    /// The checked accesses that may touch any escaped object. Those objects are in both counts, so that an analysis
    /// does not seem the more precise for knowing less, but they make no overflow: nearly every such access would.
    pub unknown: u64,
}

/// An access, by its address and by the constant distance at which it ends from the pointer that it started with.
#[derive(Clone, Copy)]
struct Access {
    site: Site,
    is_write: bool,
    address: Var,
    size: u64,
    reach: i64,
}

/// The targets of an access that are too small, and how many it has in all.
type Judgement = (Rc<[Shortfall]>, u64);

/// Checks the loads and stores of the sites that `is_checked` accepts.
pub fn check(program: &Program, analysis: &mut dyn PointsTo, is_checked: impl Fn(Site) -> bool) -> Report {
    let mut report = Report::default();
    let mut known: FxHashMap<(SetId, u64, i64), Judgement> = FxHashMap::default();
    let escaped = program.objects.iter().filter(|&(id, it)| it.function().is_none() && analysis.sets().is_escaped(id));
    let escaped_sizes: Vec<_> = escaped.map(|(_, object)| object.size).collect();
    let least_escaped = escaped_sizes.iter().flatten().min();
    for Access { site, is_write, address, size, reach } in accesses(program, is_checked) {
        let set = analysis.points_to(address);
        let sets = &*analysis.sets();
        let (short, targets) = known.entry((set, size, reach)).or_insert_with(|| {
            let short = sets.targets(set).filter_map(|(object, at)| shortfall(program, object, at, size, reach));
            let named = sets.targets(set).filter(|&(object, _)| !(set.is_unknown() && sets.is_escaped(object)));
            (short.collect(), (named.count() + if set.is_unknown() { escaped_sizes.len() } else { 0 }) as u64)
        });
        report.aliases += *targets;
        report.unknown += u64::from(set.is_unknown());
        let outruns_escaped = least_escaped.is_some_and(|&least| i128::from(least) < reach.into());
        if !short.is_empty() || (set.is_unknown() && outruns_escaped) {
            report.checks += *targets;
        }
        if !short.is_empty() {
            report.overflows.push(Overflow { site, is_write, short: short.clone() });
        }
    }
    report
}

fn shortfall(program: &Program, object: ObjectId, at: Offsets, bytes: u64, reach: i64) -> Option<Shortfall> {
    let size = program.objects[object].size?;
    let end = |start: i64| start.saturating_add_unsigned(bytes);
    let needed = at.last().map(end).unwrap_or_else(|| at.first().map_or(reach, |first| end(first).max(reach)));
    let needed = u64::try_from(needed).ok()?;
    (needed > size).then_some(Shortfall { object, size, needed })
}

/// The accesses at constant distances. Of the pieces of a copy or an aggregate, only the last counts.
fn accesses(program: &Program, is_checked: impl Fn(Site) -> bool) -> Vec<Access> {
    let distances = distances(program);
    let mut accesses: Vec<Access> = Vec::new();
    let mut places = FxHashMap::default();
    for (_, statement) in program.statements() {
        let (site, is_write) = (statement.site, matches!(statement.op, Op::Store { .. }));
        if let Op::Load { address, size, .. } | Op::Store { address, size, .. } = statement.op
            && let Some(distance) = distances[address].filter(|_| size > 0 && is_checked(site))
        {
            let access = Access { site, is_write, address, size, reach: distance.saturating_add_unsigned(size) };
            let place = *places.entry((site, is_write)).or_insert(accesses.len());
            match accesses.get_mut(place) {
                Some(earlier) if earlier.reach < access.reach => *earlier = access,
                Some(_) => {}
                None => accesses.push(access),
            }
        }
    }
    accesses
}

/// How far each variable's chain of shifts has moved it, if that is a constant.
fn distances(program: &Program) -> SecondaryMap<Var, Option<i64>> {
    let shift = |op: &Op| if let Op::Shift { dst, src, by } = *op { Some((dst, (src, by))) } else { None };
    let shifts: FxHashMap<_, _> = program.ops().filter_map(shift).collect();
    let mut distances = SecondaryMap::with_default(Some(0_i64));
    let (mut seen, mut chain) = (FxHashSet::default(), Vec::new());
    for (mut var, _) in program.ops().filter_map(shift) {
        while let Some(&(src, by)) = shifts.get(&var).filter(|_| seen.insert(var)) {
            chain.push((var, src, by));
            var = src;
        }
        for (dst, src, by) in chain.drain(..).rev() {
            distances[dst] = distances[src].zip(by.as_exact()).map(|(before, by)| before + by);
        }
    }
    distances
}
