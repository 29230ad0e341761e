//! A safe, read-only view of an LLVM module.
//!
//! Invariant: a handle with lifetime `'m` is valid, and the module does not change, for all of `'m`. The C API casts
//! without checking, so each accessor here first checks the kind of its value.

mod branches;
#[doc(hidden)]
pub mod callees;
#[doc(hidden)]
pub mod edit;
mod ffi;
mod numbers;
mod origins;
mod read;
mod tbaa;
mod types;
mod value;
mod version;

pub use branches::Predicate;
pub use ffi::{CallMemory, LocalName, Location, Module as RawModule, Value as RawValue};
pub(crate) use numbers::Bounds;
#[doc(hidden)]
pub use numbers::Comparison;
pub use read::ModuleFile;
pub use sys::LLVMOpcode as Opcode;
#[doc(hidden)]
pub use tbaa::Metadata;
pub use types::{Type, TypeKind};
pub use value::{Block, Value, ValueId, ValueKind};
pub use version::{MAJOR, is_supported};

use pta_analyses::ir::Offsets;
use sys::core::*;
use sys::prelude::*;
use sys::target::*;
use version::sys;

/// A view of a module, which does not change while the view lives.
#[derive(Clone, Copy)]
pub struct Module<'m>(&'m RawModule);

impl<'m> From<&'m RawModule> for Module<'m> {
    fn from(module: &'m RawModule) -> Self {
        Module(module)
    }
}

type Step<Of> = unsafe extern "C" fn(Of) -> LLVMValueRef;

impl<'m> Module<'m> {
    /// The `llvm::Module` behind it.
    pub fn as_raw(self) -> &'m RawModule {
        self.0
    }

    fn raw(self) -> LLVMModuleRef {
        std::ptr::from_ref(self.0).cast_mut().cast()
    }

    fn list(self, first: Step<LLVMModuleRef>, next: Step<LLVMValueRef>) -> impl Iterator<Item = Value<'m>> {
        // SAFETY: the module is alive, and each caller pairs `first` with the `next` of the same list.
        unsafe { std::iter::successors(Value::new(first(self.raw())), move |value| Value::new(next(value.raw()))) }
    }

    /// Definitions and declarations.
    pub fn functions(self) -> impl Iterator<Item = Value<'m>> {
        self.list(LLVMGetFirstFunction, LLVMGetNextFunction)
    }

    /// The global variables.
    pub fn variables(self) -> impl Iterator<Item = Value<'m>> {
        self.list(LLVMGetFirstGlobal, LLVMGetNextGlobal)
    }

    /// Aliases and ifuncs.
    pub fn indirect_symbols(self) -> impl Iterator<Item = Value<'m>> {
        let aliases = self.list(LLVMGetFirstGlobalAlias, LLVMGetNextGlobalAlias);
        aliases.chain(self.list(LLVMGetFirstGlobalIFunc, LLVMGetNextGlobalIFunc))
    }

    /// Variables, functions, aliases and ifuncs.
    pub fn globals(self) -> impl Iterator<Item = Value<'m>> {
        self.variables().chain(self.functions()).chain(self.indirect_symbols())
    }

    /// The module-level inline assembly.
    pub fn assembly(self) -> &'m [u8] {
        let mut length = 0;
        // SAFETY: the module is alive, and owns the text for as long as it is unchanged.
        unsafe { bytes(LLVMGetModuleInlineAsm(self.raw(), &raw mut length), length) }
    }

    /// The name of the file that the module was compiled from.
    pub fn source_file(self) -> String {
        let mut length = 0;
        // SAFETY: the module is alive, and owns the name.
        String::from_utf8_lossy(unsafe { bytes(LLVMGetSourceFileName(self.raw(), &raw mut length), length) }).into()
    }

    /// The value of an integer module flag.
    pub fn flag(self, name: &str) -> Option<u64> {
        u64::try_from(ffi::module_flag(self.0, name)).ok()
    }

    /// Whether the target is known to pass a `va_list` as the address of a structure that points to the arguments.
    pub fn has_indirect_va_list(self) -> bool {
        let triple = self.triple();
        (triple.starts_with("x86_64-") || triple.starts_with("aarch64-")) && triple.contains("-linux")
    }

    fn layout(self) -> LLVMTargetDataRef {
        // SAFETY: the module is alive.
        unsafe { LLVMGetModuleDataLayout(self.raw()) }
    }

    /// In bytes, in address space 0.
    pub fn pointer_size(self) -> u64 {
        // SAFETY: the layout belongs to the module.
        unsafe { LLVMPointerSize(self.layout()).into() }
    }

    /// How many bytes a store of the type writes, if that is a constant.
    pub fn store_size(self, ty: Type) -> Option<u64> {
        // SAFETY: the type has a fixed size.
        ty.has_fixed_size().then(|| unsafe { LLVMStoreSizeOfType(self.layout(), ty.raw()) })
    }

    /// The size of the type with its padding, if that is a constant.
    pub fn allocation_size(self, ty: Type) -> Option<u64> {
        // SAFETY: the type has a fixed size.
        ty.has_fixed_size().then(|| unsafe { LLVMABISizeOfType(self.layout(), ty.raw()) })
    }

    /// Where member `index` of a struct, array or vector starts.
    pub fn member_offset(self, ty: Type, index: u32) -> Option<u64> {
        let member = ty.member(index)?;
        match ty.kind() {
            TypeKind::Struct if ty.has_fixed_size() => {
                // SAFETY: the struct has that member, and a fixed size.
                Some(unsafe { LLVMOffsetOfElement(self.layout(), ty.raw(), index) })
            }
            TypeKind::Array => self.allocation_size(member)?.checked_mul(index.into()),
            TypeKind::Vector => self.store_size(member)?.checked_mul(index.into()),
            _ => None,
        }
    }

    /// The offsets that a GEP may add to its base.
    pub fn gep_offsets(self, gep: Value) -> Offsets {
        self.gep_offsets_within(gep, |_| Bounds::default())
    }

    /// The same, given what is known of each variable operand.
    pub(crate) fn gep_offsets_within(self, gep: Value, bounds_of: impl Fn(u32) -> Bounds) -> Offsets {
        let mut terms = Vec::new();
        let offset = ffi::gep_offset(self.0, gep.into(), &mut terms);
        if !offset.is_known {
            return Offsets::ANY;
        }
        let terms = terms.iter().map(|term| {
            let bounds = bounds_of(term.operand);
            let first = bounds.first.map_or(term.first, |first| term.first.max(first >> term.zeros));
            let last = bounds.last.map_or(term.last, |last| term.last.min(last >> term.zeros));
            // Bounds that contradict each other are of code that never runs.
            Offsets::scaled(term.scale, Some(first), Some(last.max(first)), offset.may_wrap)
        });
        terms.fold(Offsets::exact(offset.constant), Offsets::plus)
    }
}

/// # Safety
/// `start` is null, or points to `length` bytes that live for `'m`.
unsafe fn bytes<'m>(start: *const std::ffi::c_char, length: usize) -> &'m [u8] {
    // SAFETY: the caller's promise.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), length) } }
}
