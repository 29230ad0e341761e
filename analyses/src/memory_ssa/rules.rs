//! The rules of value flow through memory, which both forms of the graph follow.
//!
//! A rule is an edge with a [`Guard`], which says for which regions the edge is there. [`super::guarded`] keeps the
//! guards, to decide them for whole batches of regions. [`super::graph`] decides them at once, for one region.
//!
//! A region *enters* a function that may store to it, itself or by calls, unless that function is its frame. It goes
//! around any other callee. Invariant: a verdict other than [`Verdict::Open`] holds for each region that was asked about.

use super::skeleton::{Event, Skeleton};
use super::{MemorySsa, StoreId};
use crate::call_graph::CallId;
use crate::ir::FuncId;
use cranelift_entity::EntityRef;
use std::ops::Not;

/// When an edge is there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Guard {
    Always,
    /// The store is one of the region's. The edge stands for the value stored, and comes from the empty node.
    Writes(StoreId),
    /// The store does not replace the cell.
    Survives(StoreId),
    /// Solving finds this edge of an indirect call.
    Calls(CallId, FuncId),
    /// It does, and the region enters the callee.
    Returns(CallId, FuncId),
    Enters(FuncId),
    /// There is a callee that the region does not enter.
    Skips(CallId),
    /// The same for a call's only callee, which saves looking the call up.
    Bypasses(FuncId),
    /// The function is not the region's frame.
    Outlives(FuncId),
    Shared,
    Open,
    /// The region is shared, or open, and does not enter the function.
    SharedPast(FuncId),
    OpenPast(FuncId),
    /// The region is shared, or the function may store to it.
    Changes(FuncId),
    /// Neither is so.
    Inert(FuncId),
}

/// Whether something holds. The order makes `min` "and" and `max` "or".
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    No,
    /// It differs between the regions, or solving decides it.
    Open,
    Yes,
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Self {
        if holds { Verdict::Yes } else { Verdict::No }
    }
}

impl Not for Verdict {
    type Output = Verdict;

    fn not(self) -> Verdict {
        match self {
            Verdict::No => Verdict::Yes,
            Verdict::Open => Verdict::Open,
            Verdict::Yes => Verdict::No,
        }
    }
}

/// What is known of one region, or of all the regions of a batch.
pub(crate) trait RegionFacts {
    fn memory(&self) -> &MemorySsa<'_>;
    fn is_shared(&self) -> Verdict;
    fn is_open(&self) -> Verdict;
    fn has_frame(&self, function: FuncId) -> Verdict;
    /// Whether the function may store to the region, itself or by calls.
    fn is_stored_to_by(&self, function: FuncId) -> Verdict;
    /// Whether Andersen lets the store write to the region.
    fn has_store(&self, store: StoreId) -> Verdict;
    fn is_replaced_by(&self, store: StoreId) -> Verdict;

    fn enters(&self, function: FuncId) -> Verdict {
        self.is_stored_to_by(function).min(!self.has_frame(function))
    }

    #[inline]
    fn decide(&self, guard: Guard) -> Verdict {
        match guard {
            Guard::Always => Verdict::Yes,
            Guard::Writes(store) => self.has_store(store).min(Verdict::Open),
            Guard::Survives(store) => !self.is_replaced_by(store),
            Guard::Calls(..) => Verdict::Open,
            Guard::Returns(_, callee) => self.enters(callee).min(Verdict::Open),
            Guard::Enters(callee) => self.enters(callee),
            Guard::Skips(call) => {
                let mut skips = Verdict::No;
                for &callee in &self.memory().calls.calls[call].callees.functions {
                    skips = skips.max(!self.enters(callee));
                    if skips == Verdict::Yes {
                        break;
                    }
                }
                skips
            }
            Guard::Bypasses(callee) => !self.enters(callee),
            Guard::Outlives(function) => !self.has_frame(function),
            Guard::Shared => self.is_shared(),
            Guard::Open => self.is_open(),
            Guard::SharedPast(callee) => self.is_shared().min(!self.enters(callee)),
            Guard::OpenPast(callee) => self.is_open().min(!self.enters(callee)),
            Guard::Changes(function) => self.is_shared().max(self.is_stored_to_by(function)),
            Guard::Inert(function) => !self.decide(Guard::Changes(function)),
        }
    }
}

/// Calls `reset` with each guard under which the event resets a region. At an entry, that is for the regions that
/// outlive the function.
pub(super) fn for_each_reset(memory: &MemorySsa, skeleton: &Skeleton, event: Event, mut reset: impl FnMut(Guard)) {
    match event {
        Event::Entry(function) if memory.sharing.is_entry(function) || memory.program.main == Some(function) => {
            reset(Guard::Shared);
        }
        Event::Store(store) if skeleton.resetting_stores.contains(store.index()) => reset(Guard::Open),
        Event::Entry(_) | Event::Store(_) | Event::Block => {}
        Event::Sync => reset(Guard::Shared),
        Event::Reenter(function) => reset(Guard::Changes(function)),
        Event::Call(call) if memory.calls.calls[call].callees.outside => reset(Guard::Shared),
        // A callee that the region enters has its resets inside.
        Event::Call(call) => {
            for &callee in &memory.calls.calls[call].callees.functions {
                if skeleton.syncing.contains(callee.index()) {
                    reset(Guard::SharedPast(callee));
                } else if skeleton.opening.contains(callee.index()) {
                    reset(Guard::OpenPast(callee));
                }
            }
        }
    }
}

/// The guard under which what a region holds before a call goes around it.
pub(super) fn bypass(memory: &MemorySsa, call: CallId) -> Guard {
    let callees = &memory.calls.calls[call].callees;
    match *callees.functions {
        _ if callees.outside => Guard::Always,
        [] => Guard::Always,
        [only] => Guard::Bypasses(only),
        _ => Guard::Skips(call),
    }
}
