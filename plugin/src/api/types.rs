//! The types of `include/pta/pta.h`, field for field.

use pta_analyses::ir::Offsets;
use pta_bridge::llvm::{RawValue, Value};
use std::any::Any;
use std::ffi::{CStr, c_char};

pub const ANY_SIZE: u64 = u64::MAX;

pub const UNKNOWN: u32 = 1;
pub const DEGRADED: u32 = 2;
pub const UNDEFINED: u32 = 4;
pub const MUST: u32 = 8;

pub fn flag(flag: u32, is_set: bool) -> u32 {
    if is_set { flag } else { 0 }
}

#[repr(u32)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Ok,
    Null,
    Foreign,
    WrongKind,
    Stale,
    NoAnswer,
    WrongAnalysis,
    NotLoaded,
    Fault,
    BadOption,
}

/// By status.
pub const STATUS_TEXTS: [&CStr; Status::BadOption as usize + 1] = [
    c"no error",
    c"an argument is null",
    c"the value or object is not in the analysed module",
    c"the value is not of the kind that the query takes",
    c"the module has changed since it was analysed",
    c"the analysis has no answer there",
    c"there is no such analysis, or it does not take this query",
    c"libpta.so is not loaded as a pass plugin",
    c"internal fault",
    c"an option is unknown, or its value is not valid",
];

#[repr(u32)]
#[derive(Clone, Copy)]
pub enum Kind {
    Global,
    Constant,
    Function,
    Stack,
    Heap,
    Library,
}

#[repr(C)]
pub struct Object {
    pub name: *const c_char,
    pub origin: *const RawValue,
    pub size: u64,
    pub kind: Kind,
    pub is_escaped: bool,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Target {
    object: usize,
    low: i64,
    high: i64,
    stride: i64,
    phase: i64,
}

impl Target {
    pub fn new(object: usize, offsets: Offsets) -> Self {
        let (low, high) = (offsets.first().unwrap_or(i64::MIN), offsets.last().unwrap_or(i64::MAX));
        Target { object, low, high, stride: offsets.stride(), phase: offsets.phase() }
    }
}

/// The arrays that an answer points into.
#[derive(Default)]
pub struct Lent(Vec<Box<dyn Any>>);

impl Lent {
    pub fn lend<T: 'static>(&mut self, items: impl IntoIterator<Item = T>) -> (*const T, usize) {
        let items: Vec<T> = items.into_iter().collect();
        let array = (items.as_ptr(), items.len());
        self.0.push(Box::new(items));
        array
    }
}

/// `pta_set`, `pta_values` and their like.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct List<T> {
    items: *const T,
    count: usize,
    flags: u32,
}

pub type Set = List<Target>;
pub type Values = List<*const RawValue>;

impl<T: 'static> List<T> {
    /// What a query leaves behind when it fails.
    pub const FAILED: Self = List { items: std::ptr::null(), count: 0, flags: UNKNOWN };

    pub fn new(lent: &mut Lent, items: impl IntoIterator<Item = T>, flags: u32) -> Self {
        let (items, count) = lent.lend(items);
        List { items, count, flags }
    }
}

#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Branch {
    pub branch: *const RawValue,
    pub successor: usize,
    pub is_taken: bool,
}

#[repr(C)]
pub struct Dependence {
    pub from: *const RawValue,
    pub loads: usize,
    pub branches: *const Branch,
    pub branch_count: usize,
}

#[repr(C)]
pub struct Live {
    pub value: *const RawValue,
    pub place: Target,
    pub size: u64,
    pub targets: Set,
}

pub fn address(value: Value) -> *const RawValue {
    <&RawValue>::from(value)
}
