//! A result, and its queries.
//!
//! Invariant: the handle is alive. The C API follows no value before it has found it in the module, and answers only
//! while none of the module's values has been deleted, so any value may be asked about at any time.

use crate::answers::{Answer, Dependence, FromLent, LivePointer, ModRef, Object, ObjectId, Target};
use crate::c_api::{self, ANY_SIZE, Functions, Handle, Query, Status};
use crate::error::{Error, check};
use crate::value::Value;
use llvm_plugin::ModuleAnalysisManager;
use llvm_plugin::inkwell::llvm_sys::core::LLVMDisposeMessage;
use llvm_plugin::inkwell::module::Module;
use llvm_plugin::inkwell::values::{AsValueRef, FunctionValue, InstructionValue, PointerValue};
use std::ffi::{CStr, CString};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::null_mut;

/// One analysis of one module.
///
/// It describes the module as it was. New values are [`Error::Foreign`], and once a value has been deleted or replaced,
/// every query is [`Error::Stale`]. So gather first, and edit afterwards.
pub struct Analysis<'ctx> {
    handle: Handle,
    api: &'static Functions,
    context: PhantomData<&'ctx ()>,
}

/// The answer that a function of the C API writes, if it succeeds.
///
/// # Safety
/// `call` writes its argument whenever it returns `PTA_OK`.
unsafe fn receive<T>(call: impl FnOnce(*mut T) -> Status) -> Result<T, Error> {
    let mut answer = MaybeUninit::uninit();
    check(call(answer.as_mut_ptr()))?;
    // SAFETY: the caller's promise.
    Ok(unsafe { answer.assume_init() })
}

impl<'ctx> Analysis<'ctx> {
    /// The result that all passes of the pipeline share, which is computed if there is none. Its options are those of the
    /// host's command line. `module` and `manager` are the arguments of the running pass, and `name` is one of pta's
    /// analyses, such as `"andersen"`, `"sfs"` or `"combined"`.
    pub fn shared(module: &Module<'ctx>, manager: &ModuleAnalysisManager, name: &str) -> Result<Self, Error> {
        let api = c_api::functions().ok_or(Error::NotLoaded)?;
        let name = CString::new(name).map_err(|_| Error::WrongAnalysis)?;
        let manager = crate::manager::address(manager);
        // SAFETY: the module and the manager are alive, and the name ends with a NUL.
        let handle = unsafe { receive(|handle| (api.get)(module.as_mut_ptr(), manager, name.as_ptr(), handle)) }?;
        Ok(Analysis { handle, api, context: PhantomData })
    }

    /// A result of the caller's own, under these options alone, such as `"-pta-whole-program"`.
    pub fn with_options(module: &Module<'ctx>, name: &str, options: &[&str]) -> Result<Self, Error> {
        let api = c_api::functions().ok_or(Error::NotLoaded)?;
        let name = CString::new(name).map_err(|_| Error::WrongAnalysis)?;
        let to_c = |&option| CString::new(option).map_err(|_| Error::BadOption(format!("{option:?} holds a NUL")));
        let options = options.iter().map(to_c).collect::<Result<Vec<_>, _>>()?;
        let words: Vec<_> = options.iter().map(|option| option.as_ptr()).collect();
        let mut message = null_mut();
        // SAFETY: the module is alive, and each string ends with a NUL. A message is copied before it is disposed of.
        unsafe {
            let handle = receive(|handle| {
                let module = module.as_mut_ptr();
                (api.analyse_with)(module, name.as_ptr(), words.as_ptr(), words.len(), handle, &raw mut message)
            });
            if !message.is_null() {
                let text = CStr::from_ptr(message).to_string_lossy().into();
                LLVMDisposeMessage(message);
                return Err(Error::BadOption(text));
            }
            Ok(Analysis { handle: handle?, api, context: PhantomData })
        }
    }

    fn ask<Subject, Lent, T: FromLent<Lent>>(&self, query: Query<Subject, Lent>, about: Subject) -> Result<T, Error> {
        // SAFETY: the handle is alive, and the answer is copied before the next query.
        unsafe { Ok(T::from_lent(&receive(|answer| query(self.handle, about, answer))?)) }
    }

    /// All objects, by [`ObjectId`].
    pub fn objects(&self) -> Result<Vec<Object<'ctx>>, Error> {
        let mut count = 0;
        // SAFETY: the handle is alive, and lends that many objects.
        unsafe {
            let start = receive(|start| (self.api.objects)(self.handle, start, &raw mut count))?;
            Ok(c_api::array(start, count).iter().map(|object| Object::from_lent(object)).collect())
        }
    }

    /// The object of a global variable, a function or an `alloca`.
    pub fn object_of(&self, value: impl AsValueRef) -> Result<ObjectId, Error> {
        // SAFETY: the handle is alive.
        unsafe { receive(|index| (self.api.object_of)(self.handle, value.as_value_ref(), index)) }.map(ObjectId)
    }

    /// Every target that the pointer has in any run.
    pub fn points_to(&self, pointer: PointerValue<'ctx>) -> Result<Answer<Target>, Error> {
        self.ask(self.api.points_to, pointer.as_value_ref())
    }

    /// For `"supa"`: as [`Self::points_to`], but each stage may follow this many value-flow edges.
    pub fn points_to_within(&self, pointer: PointerValue<'ctx>, edges: u64) -> Result<Answer<Target>, Error> {
        // SAFETY: as in `ask`.
        unsafe {
            let set = receive(|set| (self.api.points_to_within)(self.handle, pointer.as_value_ref(), edges, set))?;
            Ok(Answer::from_lent(&set))
        }
    }

    /// The globals, arguments and instructions that may point to the object.
    pub fn pointers_to(&self, object: ObjectId) -> Result<Answer<Value<'ctx>>, Error> {
        self.ask(self.api.pointers_to, object.0)
    }

    /// The instructions that may read the object. A library function that is called through a pointer stands for itself.
    pub fn readers(&self, object: ObjectId) -> Result<Answer<Value<'ctx>>, Error> {
        self.ask(self.api.readers, object.0)
    }

    /// As [`Self::readers`], for those that may write to the object or free it.
    pub fn writers(&self, object: ObjectId) -> Result<Answer<Value<'ctx>>, Error> {
        self.ask(self.api.writers, object.0)
    }

    /// Whether two accesses may share a byte. A size of `None` is any bytes, before or after the pointer.
    pub fn may_alias(
        &self,
        a: PointerValue<'ctx>,
        a_size: Option<u64>,
        b: PointerValue<'ctx>,
        b_size: Option<u64>,
    ) -> Result<bool, Error> {
        let (a_size, b_size) = (a_size.unwrap_or(ANY_SIZE), b_size.unwrap_or(ANY_SIZE));
        // SAFETY: the handle is alive.
        unsafe { receive(|may| (self.api.alias)(self.handle, a.as_value_ref(), a_size, b.as_value_ref(), b_size, may)) }
    }

    /// What a call may do to `size` bytes at `pointer`.
    pub fn mod_ref(
        &self,
        call: InstructionValue<'ctx>,
        pointer: PointerValue<'ctx>,
        size: Option<u64>,
    ) -> Result<ModRef, Error> {
        let (call, pointer, size) = (call.as_value_ref(), pointer.as_value_ref(), size.unwrap_or(ANY_SIZE));
        let (mut reads, mut writes) = (true, true);
        // SAFETY: the handle is alive.
        check(unsafe { (self.api.mod_ref)(self.handle, call, pointer, size, &raw mut reads, &raw mut writes) })?;
        Ok(ModRef { reads, writes })
    }

    /// The functions that a `call` or `invoke` may run. An unknown answer also stands for every escaped function.
    pub fn callees(&self, call: InstructionValue<'ctx>) -> Result<Answer<FunctionValue<'ctx>>, Error> {
        self.ask(self.api.callees, call.as_value_ref())
    }

    /// As [`Self::callees`], but with the escaped functions listed, so that unknown stands for outside code alone.
    pub fn all_callees(&self, call: InstructionValue<'ctx>) -> Result<Answer<FunctionValue<'ctx>>, Error> {
        self.ask(self.api.all_callees, call.as_value_ref())
    }

    /// For `"lfcpa"`: the pointers that are live just before an instruction, when the calls that lead to it end in
    /// `calls`, the outermost first.
    pub fn live_pointers(
        &self,
        before: InstructionValue<'ctx>,
        calls: &[InstructionValue<'ctx>],
    ) -> Result<Answer<LivePointer<'ctx>>, Error> {
        let calls: Vec<_> = calls.iter().map(AsValueRef::as_value_ref).collect();
        // SAFETY: as in `ask`, and the array has that length.
        unsafe {
            let list = receive(|list| {
                (self.api.live_pointers)(self.handle, before.as_value_ref(), calls.as_ptr(), calls.len(), list)
            })?;
            Ok(Answer::from_lent(&list))
        }
    }

    /// The only query of `"falcon"`: where the values that an instruction uses or loads come from. Some may be missed.
    pub fn dependences(&self, instruction: InstructionValue<'ctx>) -> Result<Answer<Dependence<'ctx>>, Error> {
        self.ask(self.api.dependences, instruction.as_value_ref())
    }
}

impl Drop for Analysis<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is released once. It may outlive its module and its pipeline.
        unsafe { (self.api.release)(self.handle) }
    }
}
