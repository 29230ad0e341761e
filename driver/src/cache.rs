//! Results that several reports share, by the name of their analysis.
//!
//! Invariant: a result is here only while its module is unchanged. Whoever inserts one sees to that.

use crate::solved::Solved;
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

impl Cache {
    pub fn contains(&self, name: &str, module: &RawModule) -> bool {
        self.0.borrow().iter().any(|entry| entry.is(name, module))
    }

    /// # Safety
    /// Once the module has changed or is gone, the result is forgotten before anything reads it.
    pub unsafe fn insert<T: ?Sized + 'static>(&self, name: &'static str, module: &RawModule, solved: Solved<'_, T>) {
        // SAFETY: only the lifetime of the module's handles changes. `get` gives them out for no longer than a borrow
        // of the same module, which the caller promises is unchanged, and dropping them follows none.
        let solved = unsafe { std::mem::transmute::<Solved<'_, T>, Solved<'static, T>>(solved) };
        self.keep(name, module, Rc::new(solved));
    }

    /// Holds a result, or something that is built on one, until its name is forgotten.
    pub fn keep(&self, name: &'static str, module: &RawModule, solved: Rc<dyn Any>) {
        self.0.borrow_mut().push(Entry { name, module, solved });
    }

    pub fn find<T: 'static>(&self, name: &str, module: &RawModule) -> Option<Rc<T>> {
        let entries = self.0.borrow();
        let mut named = entries.iter().filter(|entry| entry.is(name, module));
        named.find_map(|entry| entry.solved.clone().downcast().ok())
    }

    pub fn get<'m, T: ?Sized + 'static>(&self, name: &str, module: &'m RawModule) -> Option<Rc<Solved<'m, T>>> {
        self.find::<Solved<'static, T>>(name, module)
    }

    pub fn clear(&self) {
        self.0.borrow_mut().clear();
    }

    pub fn forget(&self, name: &str) {
        self.0.borrow_mut().retain(|entry| entry.name != name);
    }
}
