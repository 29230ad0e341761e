//! A lowered module together with one analysis's result for it.

use pta_analyses::query::PointsTo;
use pta_bridge::lower::{Lowered, Sound, Unsound};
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

/// Either kind of lowering.
pub trait Lowering<'m> {
    fn into_lowered(self) -> Lowered<'m>;
}

impl<'m> Lowering<'m> for Sound<'m> {
    fn into_lowered(self) -> Lowered<'m> {
        Sound::into_lowered(self)
    }
}

impl<'m> Lowering<'m> for Unsound<'m> {
    fn into_lowered(self) -> Lowered<'m> {
        Unsound::into_lowered(self)
    }
}

impl<'m, T: ?Sized> Solved<'m, T> {
    pub fn new<L: Lowering<'m>>(lower: impl FnOnce() -> L, solve: impl FnOnce(&L) -> Box<T>) -> Self {
        let start = Instant::now();
        let lowered = lower();
        let lowering_seconds = start.elapsed().as_secs_f64();
        let result = solve(&lowered).into();
        Solved { lowered: lowered.into_lowered(), lowering_seconds, seconds: start.elapsed().as_secs_f64(), result }
    }

    /// Mutable, because some analyses work as they are asked.
    pub fn result(&self) -> RefMut<'_, T> {
        RefMut::map(self.result.borrow_mut(), |result| &mut **result)
    }
}
