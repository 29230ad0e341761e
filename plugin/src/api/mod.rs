//! The C API, which `include/pta/pta.h` declares.
//!
//! A caller holds a [`Handle`], and the session's cache holds what it refers to. Invariant: a handle answers only while no
//! pass has changed the module and none of its values has been deleted or replaced, so no dead value is ever followed.

mod exports;
mod falcon;
mod lfcpa;
mod objects;
mod queries;
mod shared;
mod supa;
mod types;

use crate::analysis::Context;
use crate::cache;
use crate::fault::contain;
use crate::ffi;
use crate::session::Session;
use pta_bridge::llvm::RawModule;
use shared::Shared;
use std::any::Any;
use std::rc::{Rc, Weak};
use types::Status;

/// `pta_result`.
struct Handle {
    shared: Weak<Shared>,
    /// The arrays of the last answer.
    lent: Lent,
    /// Kept for the caller, who may hold on to its array.
    objects: Option<Rc<objects::Table>>,
    /// Outside a pipeline, the session whose cache holds the result.
    _session: Option<Box<Session>>,
}

#[derive(Default)]
struct Lent(Vec<Box<dyn Any>>);

impl Lent {
    fn lend<T: 'static>(&mut self, items: impl IntoIterator<Item = T>) -> (*const T, usize) {
        let items: Vec<T> = items.into_iter().collect();
        let array = (items.as_ptr(), items.len());
        self.0.push(Box::new(items));
        array
    }
}

impl Handle {
    /// # Safety
    /// `module` is alive. `manager` is the address of its pipeline's `ModuleAnalysisManager`.
    unsafe fn in_pipeline(module: &'static RawModule, manager: usize, analysis: &[u8]) -> Result<Self, Status> {
        let slot = slot_named(analysis)?;
        // SAFETY: the caller's promise. The manager keeps the session alive.
        let session = unsafe { ffi::session_of(manager, module).as_ref() }.ok_or(Status::NotLoaded)?;
        let shared = share(session, module, slot)?;
        // SAFETY: the caller's promise.
        unsafe { ffi::require_slot(manager, module, slot) };
        Ok(Handle { shared, lent: Lent::default(), objects: None, _session: None })
    }

    fn alone(module: &'static RawModule, analysis: &[u8]) -> Result<Self, Status> {
        let session = ffi::command_line_session();
        let shared = share(&session, module, slot_named(analysis)?)?;
        Ok(Handle { shared, lent: Lent::default(), objects: None, _session: Some(session) })
    }

    fn ask<T>(&mut self, query: impl FnOnce(&Shared, &mut Self) -> Result<T, Status>) -> Result<T, Status> {
        let shared = self.shared.upgrade().ok_or(Status::Stale)?;
        shared.check()?;
        // An argument of this query may be a part of the last answer.
        let _last = std::mem::take(&mut self.lent);
        contain(|| query(&shared, self)).unwrap_or_else(|fault| Err(shared.fail(&fault)))
    }
}

fn slot_named(analysis: &[u8]) -> Result<usize, Status> {
    cache::slots().position(|name| name.as_bytes() == analysis).ok_or(Status::WrongAnalysis)
}

/// Finds the slot's result in the session's cache, or puts it there.
fn share(session: &Session, module: &'static RawModule, slot: usize) -> Result<Weak<Shared>, Status> {
    let name = cache::slot_name(slot);
    let find_or_fill = |context: Context| {
        match context.cache.find::<Shared>(name, module) {
            Some(shared) if shared.check().is_ok() => return Rc::downgrade(&shared),
            Some(_) => context.cache.forget(slot),
            None => {}
        }
        // SAFETY: in a pipeline the slot's analysis forgets the result. Outside one, only `Shared` reaches it, which
        // watches every value that it may follow.
        unsafe { context.cache.fill(slot, context) };
        let shared = Rc::new(Shared::new(context, name, module));
        context.cache.keep(name, module, shared.clone());
        Rc::downgrade(&shared)
    };
    session.context(module).and_then(|context| contain(|| find_or_fill(context))).map_err(|fault| {
        ffi::warn(module, &format!("{fault}; there is no result of {name}"));
        Status::Fault
    })
}
