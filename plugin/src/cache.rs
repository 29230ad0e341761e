//! The results that `require<A>` keeps, for later passes to share.
//!
//! Each has a *slot*, which is a module analysis of LLVM's pass manager. Invariant: a result is here only while that
//! analysis is cached, and so while no pass has changed its module.

use crate::analysis::{Analysis, Context, Solved};
use crate::passes::falcon;
use pta_bridge::llvm::RawModule;
use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Default)]
pub struct Cache(RefCell<Vec<Entry>>);

struct Entry {
    name: &'static str,
    /// Only compared, never followed.
    module: *const RawModule,
    solved: Rc<dyn Any>,
}

impl Entry {
    fn is(&self, name: &str, module: &RawModule) -> bool {
        self.name == name && std::ptr::eq(self.module, module)
    }
}

/// The name of each slot's analysis.
pub fn slots() -> impl Iterator<Item = &'static str> {
    Analysis::all().map(Analysis::name).chain([falcon::NAME])
}

/// Empty past the last slot.
pub fn slot_name(slot: usize) -> &'static str {
    slots().nth(slot).unwrap_or_default()
}

impl Cache {
    /// # Safety
    /// [`Cache::forget`] is called for the slot before the module changes, or before the next pass runs after that.
    pub unsafe fn fill(&self, slot: usize, context: Context) {
        let name = slot_name(slot);
        if self.0.borrow().iter().any(|entry| entry.is(name, context.module)) {
            return;
        }
        match Analysis::named(name) {
            Some(analysis) => self.insert(name, context.module, context.solve(analysis, false)),
            None => self.insert(name, context.module, falcon::solve(context)),
        }
    }

    fn insert<T: ?Sized + 'static>(&self, name: &'static str, module: &RawModule, solved: Solved<'_, T>) {
        // SAFETY: only the lifetime of the module's handles changes. `get` gives them out for no longer than a borrow
        // of the same module, which `fill`'s caller promises is unchanged, and dropping them follows none.
        let solved = unsafe { std::mem::transmute::<Solved<'_, T>, Solved<'static, T>>(solved) };
        self.keep(name, module, Rc::new(solved));
    }

    /// Holds a result, or something that is built on one, until its slot is forgotten.
    pub fn keep(&self, name: &'static str, module: &RawModule, solved: Rc<dyn Any>) {
        self.0.borrow_mut().push(Entry { name, module, solved });
    }

    pub fn find<T: 'static>(&self, name: &str, module: &RawModule) -> Option<Rc<T>> {
        self.0.borrow().iter().filter(|entry| entry.is(name, module)).find_map(|it| it.solved.clone().downcast().ok())
    }

    pub fn get<'m, T: ?Sized + 'static>(&self, name: &str, module: &'m RawModule) -> Option<Rc<Solved<'m, T>>> {
        self.find::<Solved<'static, T>>(name, module)
    }

    /// For a change inside a function or loop pipeline, which the module's analyses hear of only at its end.
    pub fn clear(&self) {
        self.0.borrow_mut().clear();
    }

    pub fn forget(&self, slot: usize) {
        self.0.borrow_mut().retain(|entry| entry.name != slot_name(slot));
    }
}
