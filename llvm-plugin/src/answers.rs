//! Answers that own their contents, and how they are copied from what the C API lends.

use crate::c_api::{self, array};
use crate::value::Value;
use llvm_plugin::inkwell::llvm_sys::prelude::LLVMValueRef;
use llvm_plugin::inkwell::values::{FunctionValue, InstructionValue};
use std::ffi::CStr;

/// A list, with what it leaves unsaid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer<T> {
    /// Targets are in the order of their objects, and values in that of the module.
    pub items: Vec<T>,
    /// Besides the items: any memory or code outside the module, and any escaped object.
    pub is_unknown: bool,
    /// A budget was spent. The answer is still sound, but may be coarser.
    pub is_degraded: bool,
}

/// An index into [`Analysis::objects`](crate::Analysis::objects).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub usize);

/// Where an object's memory comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ObjectKind {
    /// A global variable that can be written.
    Global,
    /// A global constant.
    Constant,
    /// A function's code.
    Function,
    /// An `alloca`, or a `byval` argument.
    Stack,
    /// An allocating call.
    Heap,
    /// Memory that belongs to a library, such as the string that `getenv` returns.
    Library,
}

/// All the memory that one global, `alloca` or allocating call gives rise to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Object<'ctx> {
    /// As pta's reports print it.
    pub name: String,
    /// The global, instruction or `byval` argument. Library memory has none.
    pub origin: Option<Value<'ctx>>,
    /// In bytes, if it is known.
    pub size: Option<u64>,
    /// Where its memory comes from.
    pub kind: ObjectKind,
    /// Outside code can reach it, so every unknown pointer may point to it.
    pub is_escaped: bool,
}

/// The byte offsets from `low` to `high` that equal `phase` modulo `stride`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offsets {
    /// The least, if there is a bound.
    pub low: Option<i64>,
    /// The greatest, if there is a bound.
    pub high: Option<i64>,
    /// 0 for one offset alone.
    pub stride: i64,
    /// The remainder of each offset.
    pub phase: i64,
}

/// Some offsets into an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The object.
    pub object: ObjectId,
    /// From its start.
    pub offsets: Offsets,
}

/// What a call may do to some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModRef {
    /// It may read them.
    pub reads: bool,
    /// It may write or free them.
    pub writes: bool,
}

/// Where a live pointer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place<'ctx> {
    /// An argument or an instruction.
    Register(Value<'ctx>),
    /// So many bytes at the target.
    Memory(Target, u64),
}

/// A pointer that may yet be used.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LivePointer<'ctx> {
    /// Where it is.
    pub place: Place<'ctx>,
    /// What it may point to.
    pub targets: Answer<Target>,
    /// On some path it is null, or was never given a value.
    pub may_be_undefined: bool,
    /// If it holds an address, that is the one target, which is one place in memory.
    pub is_must: bool,
}

/// That a `br`, `switch` or `invoke` would, or would not, go to one of its successors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Branch<'ctx> {
    /// The terminator.
    pub branch: InstructionValue<'ctx>,
    /// The successor's number.
    pub successor: usize,
    /// Whether it goes there.
    pub is_taken: bool,
}

/// A guarded flow of a value into an instruction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dependence<'ctx> {
    /// An instruction or argument of the same function, or a global.
    pub from: Value<'ctx>,
    /// For an argument or a global: how many loads lead from it to the value.
    pub loads: usize,
    /// All of these hold whenever the value flows.
    pub branches: Vec<Branch<'ctx>>,
}

/// Copies what the C API has lent.
pub(crate) trait FromLent<Lent> {
    /// # Safety
    /// `lent` is a part of the last answer of a result whose module has not changed since.
    unsafe fn from_lent(lent: &Lent) -> Self;
}

impl<Lent, T: FromLent<Lent>> FromLent<c_api::List<Lent>> for Answer<T> {
    unsafe fn from_lent(lent: &c_api::List<Lent>) -> Self {
        Answer {
            // SAFETY: the caller's promise covers the items.
            items: unsafe { array(lent.items, lent.count).iter().map(|item| T::from_lent(item)).collect() },
            is_unknown: lent.flags & c_api::UNKNOWN != 0,
            is_degraded: lent.flags & c_api::DEGRADED != 0,
        }
    }
}

impl FromLent<c_api::Target> for Target {
    unsafe fn from_lent(&c_api::Target { object, low, high, stride, phase }: &c_api::Target) -> Self {
        let low = (low != i64::MIN).then_some(low);
        let high = (high != i64::MAX).then_some(high);
        Target { object: ObjectId(object), offsets: Offsets { low, high, stride, phase } }
    }
}

impl FromLent<LLVMValueRef> for Value<'_> {
    unsafe fn from_lent(lent: &LLVMValueRef) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Value::new(*lent) }
    }
}

impl FromLent<LLVMValueRef> for FunctionValue<'_> {
    unsafe fn from_lent(lent: &LLVMValueRef) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Value::new(*lent) }.as_function().expect("a callee is a function")
    }
}

impl FromLent<c_api::Object> for Object<'_> {
    unsafe fn from_lent(lent: &c_api::Object) -> Self {
        let kind = match lent.kind {
            0 => ObjectKind::Global,
            1 => ObjectKind::Constant,
            2 => ObjectKind::Function,
            3 => ObjectKind::Stack,
            4 => ObjectKind::Heap,
            _ => ObjectKind::Library,
        };
        Object {
            // SAFETY: the caller's promise. A name ends with a NUL.
            name: unsafe { CStr::from_ptr(lent.name) }.to_string_lossy().into(),
            // SAFETY: the caller's promise.
            origin: (!lent.origin.is_null()).then(|| unsafe { Value::new(lent.origin) }),
            size: (lent.size != c_api::ANY_SIZE).then_some(lent.size),
            kind,
            is_escaped: lent.is_escaped,
        }
    }
}

impl FromLent<c_api::Live> for LivePointer<'_> {
    unsafe fn from_lent(lent: &c_api::Live) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            let place = if lent.value.is_null() {
                Place::Memory(Target::from_lent(&lent.place), lent.size)
            } else {
                Place::Register(Value::new(lent.value))
            };
            LivePointer {
                place,
                targets: Answer::from_lent(&lent.targets),
                may_be_undefined: lent.targets.flags & c_api::UNDEFINED != 0,
                is_must: lent.targets.flags & c_api::MUST != 0,
            }
        }
    }
}

impl FromLent<c_api::Dependence> for Dependence<'_> {
    unsafe fn from_lent(lent: &c_api::Dependence) -> Self {
        // SAFETY: the caller's promise. A branch is an instruction.
        unsafe {
            let branch = |&c_api::Branch { branch, successor, is_taken }: &c_api::Branch| Branch {
                branch: InstructionValue::new(branch),
                successor,
                is_taken,
            };
            let branches = array(lent.branches, lent.branch_count).iter().map(branch).collect();
            Dependence { from: Value::new(lent.from), loads: lent.loads, branches }
        }
    }
}
