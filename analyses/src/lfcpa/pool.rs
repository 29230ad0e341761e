//! The arrays of the contexts, in the arena of one run.
//!
//! Contexts are copied and dropped all the time, and an arena frees nothing. So the array of a dropped context goes to
//! the next one that needs the same length. Invariant: an array is either spare, or belongs to one context.

use bumpalo::Bump;
use rustc_hash::FxHashMap;

pub(super) struct Pool<'a, T> {
    arena: &'a Bump,
    /// By length.
    spare: FxHashMap<usize, Vec<&'a mut [T]>>,
}

impl<'a, T: Copy + Default> Pool<'a, T> {
    pub fn new(arena: &'a Bump) -> Self {
        Pool { arena, spare: FxHashMap::default() }
    }

    /// An array of default values.
    pub fn blank(&mut self, length: usize) -> &'a mut [T] {
        let Some(array) = self.take(length) else { return self.arena.alloc_slice_fill_default(length) };
        array.fill(T::default());
        array
    }

    pub fn copy(&mut self, items: &[T]) -> &'a mut [T] {
        let Some(array) = self.take(items.len()) else { return self.arena.alloc_slice_copy(items) };
        array.copy_from_slice(items);
        array
    }

    pub fn give_back(&mut self, array: &'a mut [T]) {
        self.spare.entry(array.len()).or_default().push(array);
    }

    fn take(&mut self, length: usize) -> Option<&'a mut [T]> {
        self.spare.get_mut(&length)?.pop()
    }
}
