//! A lowered module together with one analysis's result for it.

use pta_analyses::query::PointsTo;
use pta_bridge::lower::Lowered;
use std::any::Any;
use std::cell::{RefCell, RefMut};
use std::time::Instant;

/// A points-to result, which a report that knows its analysis can turn back into that analysis's own type.
pub trait Answers: PointsTo + Any {}

impl<T: PointsTo + Any> Answers for T {}

pub struct Solved<'m, T: ?Sized = dyn Answers> {
    pub lowered: Lowered<'m>,
    pub lowering_seconds: f64,
    /// Lowering included.
    pub seconds: f64,
    result: RefCell<Box<T>>,
}

impl<'m, T: ?Sized> Solved<'m, T> {
    pub fn new(lower: impl FnOnce() -> Lowered<'m>, solve: impl FnOnce(&Lowered) -> Box<T>) -> Self {
        let start = Instant::now();
        let lowered = lower();
        let lowering_seconds = start.elapsed().as_secs_f64();
        let result = solve(&lowered).into();
        Solved { lowered, lowering_seconds, seconds: start.elapsed().as_secs_f64(), result }
    }

    /// Mutable, because some analyses work as they are asked.
    pub fn result(&self) -> RefMut<'_, T> {
        RefMut::map(self.result.borrow_mut(), |result| &mut **result)
    }
}
