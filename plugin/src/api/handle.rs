//! A caller's hold on a result in a session's cache.

use super::objects;
use super::shared::Shared;
use super::types::{Lent, Status};
use crate::session::Session;
use crate::{ffi, host};
use pta_bridge::llvm::RawModule;
use pta_driver::analyses::Analysis;
use pta_driver::context::Context;
use pta_driver::fault::contain;
use std::rc::{Rc, Weak};

/// `pta_result`.
pub struct Handle {
    shared: Weak<Shared>,
    /// The arrays of the last answer.
    pub lent: Lent,
    /// Kept for the caller, who may hold on to its array.
    pub objects: Option<Rc<objects::Table>>,
    /// Outside a pipeline, the session whose cache holds the result.
    _session: Option<Box<Session>>,
}

impl Handle {
    /// # Safety
    /// `module` is alive. `manager` is the address of its pipeline's `ModuleAnalysisManager`.
    pub unsafe fn in_pipeline(module: &'static RawModule, manager: usize, analysis: &[u8]) -> Result<Self, Status> {
        let analysis = analysis_named(analysis)?;
        // SAFETY: the caller's promise. The manager keeps the session alive.
        let session = unsafe { ffi::session_of(manager, module).as_ref() }.ok_or(Status::NotLoaded)?;
        let shared = share(session, module, analysis)?;
        // SAFETY: the caller's promise.
        unsafe { ffi::require(manager, module, analysis.name()) };
        Ok(Handle { shared, lent: Lent::default(), objects: None, _session: None })
    }

    pub fn alone(session: Box<Session>, module: &'static RawModule, analysis: &[u8]) -> Result<Self, Status> {
        let shared = share(&session, module, analysis_named(analysis)?)?;
        Ok(Handle { shared, lent: Lent::default(), objects: None, _session: Some(session) })
    }

    pub fn ask<T>(&mut self, query: impl FnOnce(&Shared, &mut Self) -> Result<T, Status>) -> Result<T, Status> {
        let shared = self.shared.upgrade().ok_or(Status::Stale)?;
        shared.check()?;
        // An argument of this query may be a part of the last answer.
        let _last = std::mem::take(&mut self.lent);
        contain(|| query(&shared, self)).unwrap_or_else(|fault| Err(shared.fail(&fault)))
    }
}

fn analysis_named(name: &[u8]) -> Result<Analysis, Status> {
    Analysis::named(&String::from_utf8_lossy(name)).ok_or(Status::WrongAnalysis)
}

/// Finds the result in the session's cache, or puts it there.
fn share(session: &Session, module: &'static RawModule, analysis: Analysis) -> Result<Weak<Shared>, Status> {
    let name = analysis.name();
    let find_or_fill = |context: Context| {
        match context.cache.find::<Shared>(name, module) {
            Some(shared) if shared.check().is_ok() => return Rc::downgrade(&shared),
            Some(_) => context.cache.forget(name),
            None => {}
        }
        // SAFETY: in a pipeline the pass manager forgets the result. Outside one, only `Shared` reaches it, which
        // watches every value that it may follow.
        unsafe { analysis.require(context) };
        let shared = Rc::new(Shared::new(context, name, module));
        context.cache.keep(name, module, shared.clone());
        Rc::downgrade(&shared)
    };
    session.context(module).and_then(|context| contain(|| find_or_fill(context))).map_err(|fault| {
        host::warn(module, &format!("{fault}; there is no result of {name}"));
        Status::Fault
    })
}
