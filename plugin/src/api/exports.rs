//! The functions of `include/pta/pta.h`.
//!
//! Each takes its pointers as optional references, which have C's layout, so that null is an error code. The names start
//! with `pta_`, and clash with nothing.

use super::handle::Handle;
use super::options;
use super::shared::Shared;
use super::types::{Dependence, List, Live, Object, STATUS_TEXTS, Set, Status, Values};
use crate::ffi;
use crate::options::PluginOptions;
use crate::session::Session;
use pta_analyses::effects::ModRef;
use pta_bridge::llvm::{RawModule, RawValue};
use pta_driver::accesses::Access;
use pta_driver::fault::contain;
use std::ffi::{CStr, CString, c_char, c_void};
use std::mem::MaybeUninit;

unsafe extern "C" {
    fn LLVMCreateMessage(text: *const c_char) -> *mut c_char;
}

/// Where the caller wants an answer.
type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// Writes what `find` gives, or else `failed`.
fn deliver<T>(out: Out<T>, failed: T, find: impl FnOnce() -> Result<T, Status>) -> Status {
    let Some(out) = out else { return Status::Null };
    let (answer, status) = find().map_or_else(|status| (failed, status), |answer| (answer, Status::Ok));
    out.write(answer);
    status
}

fn ask<T>(
    result: Option<&mut Handle>,
    out: Out<T>,
    failed: T,
    query: impl FnOnce(&Shared, &mut Handle) -> Result<T, Status>,
) -> Status {
    deliver(out, failed, || result.ok_or(Status::Null)?.ask(query))
}

/// As [`ask`], for an answer in two parts.
fn ask_pair<A: Copy, B: Copy>(
    result: Option<&mut Handle>,
    out: (Out<A>, Out<B>),
    failed: (A, B),
    query: impl FnOnce(&Shared, &mut Handle) -> Result<(A, B), Status>,
) -> Status {
    let result = result.filter(|_| out.0.is_some() && out.1.is_some());
    let answer = result.ok_or(Status::Null).and_then(|handle| handle.ask(query));
    let (first, second) = answer.unwrap_or(failed);
    out.0.map(|out| out.write(first));
    out.1.map(|out| out.write(second));
    answer.err().unwrap_or(Status::Ok)
}

/// # Safety
/// `text` is null, or ends with a NUL and lives for `'a`.
unsafe fn bytes<'a>(text: *const c_char) -> Result<&'a [u8], Status> {
    // SAFETY: the caller's promise.
    if text.is_null() { Err(Status::Null) } else { Ok(unsafe { CStr::from_ptr(text) }.to_bytes()) }
}

/// # Safety
/// `start` is null, or points to `count` items that live for `'a`.
unsafe fn array<'a, T>(start: *const T, count: usize) -> Result<&'a [T], Status> {
    match count {
        0 => Ok(&[]),
        _ if start.is_null() => Err(Status::Null),
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { std::slice::from_raw_parts(start, count) }),
    }
}

/// A copy of the text, for `LLVMDisposeMessage`.
fn llvm_message(text: &str) -> *mut c_char {
    let text = CString::new(text.replace('\0', "\\0")).unwrap_or_default();
    // SAFETY: the text ends with a NUL.
    unsafe { LLVMCreateMessage(text.as_ptr()) }
}

#[unsafe(no_mangle)]
extern "C" fn pta_status_text(status: u32) -> *const c_char {
    STATUS_TEXTS.get(status as usize).unwrap_or(&c"not a status of pta").as_ptr()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pta_get(
    module: Option<&'static RawModule>,
    manager: *mut c_void,
    analysis: *const c_char,
    result: Out<Option<Box<Handle>>>,
) -> Status {
    deliver(result, None, || {
        let module = module.filter(|_| !manager.is_null()).ok_or(Status::Null)?;
        // SAFETY: the header asks for a module, its manager and a string.
        Ok(Some(unsafe { Handle::in_pipeline(module, manager as usize, bytes(analysis)?) }?.into()))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pta_analyse(
    module: Option<&'static RawModule>,
    analysis: *const c_char,
    result: Out<Option<Box<Handle>>>,
) -> Status {
    deliver(result, None, || {
        // SAFETY: the header asks for a string.
        let (module, analysis) = (module.ok_or(Status::Null)?, unsafe { bytes(analysis) }?);
        Ok(Some(Handle::alone(ffi::command_line_session(), module, analysis)?.into()))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pta_analyse_with(
    module: Option<&'static RawModule>,
    analysis: *const c_char,
    options: *const *const c_char,
    option_count: usize,
    result: Out<Option<Box<Handle>>>,
    message: Out<*mut c_char>,
) -> Status {
    let mut complaint = None;
    let status = deliver(result, None, || {
        // SAFETY: the header asks for a string, and an array of that many strings.
        let (analysis, words) = unsafe {
            let words = array(options, option_count)?.iter().map(|&word| bytes(word));
            (bytes(analysis)?, words.collect::<Result<Vec<_>, _>>()?)
        };
        let module = module.ok_or(Status::Null)?;
        let driver = contain(|| options::parse(&words)).flatten().map_err(|error| {
            complaint = Some(error);
            Status::BadOption
        })?;
        let session = Session::new(Ok(PluginOptions { driver, ..PluginOptions::default() }));
        Ok(Some(Handle::alone(session.into(), module, analysis)?.into()))
    });
    if let Some(message) = message {
        message.write(complaint.as_deref().map_or(std::ptr::null_mut(), llvm_message));
    }
    status
}

#[unsafe(no_mangle)]
extern "C" fn pta_release(result: Option<Box<Handle>>) {
    drop(result);
}

#[unsafe(no_mangle)]
extern "C" fn pta_objects(result: Option<&mut Handle>, objects: Out<*const Object>, count: Out<usize>) -> Status {
    ask_pair(result, (objects, count), (std::ptr::null(), 0), |shared, handle| {
        let objects = &handle.objects.insert(shared.objects()?).objects;
        Ok((objects.as_ptr(), objects.len()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn pta_points_to(result: Option<&mut Handle>, pointer: *const RawValue, set: Out<Set>) -> Status {
    ask(result, set, Set::FAILED, |shared, handle| shared.targets(&mut handle.lent, pointer))
}

#[unsafe(no_mangle)]
extern "C" fn pta_pointers_to(result: Option<&mut Handle>, object: usize, pointers: Out<Values>) -> Status {
    ask(result, pointers, Values::FAILED, |shared, handle| shared.pointers_to(&mut handle.lent, object))
}

#[unsafe(no_mangle)]
extern "C" fn pta_alias(
    result: Option<&mut Handle>,
    a: *const RawValue,
    a_size: u64,
    b: *const RawValue,
    b_size: u64,
    may_alias: Out<bool>,
) -> Status {
    ask(result, may_alias, true, |shared, _| shared.may_alias((a, a_size), (b, b_size)))
}

#[unsafe(no_mangle)]
extern "C" fn pta_mod_ref(
    result: Option<&mut Handle>,
    call: *const RawValue,
    pointer: *const RawValue,
    size: u64,
    may_read: Out<bool>,
    may_write: Out<bool>,
) -> Status {
    ask_pair(result, (may_read, may_write), (true, true), |shared, _| {
        shared.mod_ref(call, pointer, size).map(|ModRef { reads, writes }| (reads, writes))
    })
}

#[unsafe(no_mangle)]
extern "C" fn pta_callees(result: Option<&mut Handle>, call: *const RawValue, callees: Out<Values>) -> Status {
    ask(result, callees, Values::FAILED, |shared, handle| shared.callees(&mut handle.lent, call, false))
}

#[unsafe(no_mangle)]
extern "C" fn pta_all_callees(result: Option<&mut Handle>, call: *const RawValue, callees: Out<Values>) -> Status {
    ask(result, callees, Values::FAILED, |shared, handle| shared.callees(&mut handle.lent, call, true))
}

#[unsafe(no_mangle)]
extern "C" fn pta_object_of(result: Option<&mut Handle>, value: *const RawValue, object: Out<usize>) -> Status {
    ask(result, object, usize::MAX, |shared, _| shared.object_of(value))
}

#[unsafe(no_mangle)]
extern "C" fn pta_readers(result: Option<&mut Handle>, object: usize, readers: Out<Values>) -> Status {
    ask(result, readers, Values::FAILED, |shared, handle| shared.accessors(&mut handle.lent, object, Access::Read))
}

#[unsafe(no_mangle)]
extern "C" fn pta_writers(result: Option<&mut Handle>, object: usize, writers: Out<Values>) -> Status {
    ask(result, writers, Values::FAILED, |shared, handle| shared.accessors(&mut handle.lent, object, Access::Write))
}

#[unsafe(no_mangle)]
extern "C" fn pta_dependences(
    result: Option<&mut Handle>,
    instruction: *const RawValue,
    list: Out<List<Dependence>>,
) -> Status {
    ask(result, list, List::FAILED, |shared, handle| shared.dependences(&mut handle.lent, instruction))
}

#[unsafe(no_mangle)]
extern "C" fn pta_points_to_within(
    result: Option<&mut Handle>,
    pointer: *const RawValue,
    edges: u64,
    set: Out<Set>,
) -> Status {
    ask(result, set, Set::FAILED, |shared, handle| shared.targets_within(&mut handle.lent, pointer, edges))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pta_live_pointers(
    result: Option<&mut Handle>,
    instruction: *const RawValue,
    calls: *const *const RawValue,
    call_count: usize,
    list: Out<List<Live>>,
) -> Status {
    ask(result, list, List::FAILED, |shared, handle| {
        // SAFETY: the header asks for an array of that length.
        let calls = unsafe { array(calls, call_count) }?;
        shared.live_pointers(&mut handle.lent, instruction, calls)
    })
}
