//! Adds calls, tables and a library to a module.
//!
//! Invariant: edits are planned while the module is viewed, name values by identity, and are applied after the last
//! view has ended. No value that a plan names is deleted before the plan's last use of it.

use super::sys::bit_reader::LLVMParseBitcodeInContext2;
use super::sys::comdat::LLVMGetComdat;
use super::sys::core::*;
use super::sys::linker::LLVMLinkModules2;
use super::sys::prelude::*;
use super::sys::target::{LLVMGetModuleDataLayout, LLVMPreferredAlignmentOfGlobal};
use super::sys::{LLVMAttributeFunctionIndex, LLVMLinkage, LLVMTailCallKind, LLVMTypeKind, LLVMUnnamedAddr};
use super::{Module, RawModule, Value, ValueId};
use std::ffi::CStr;
use std::ptr::null_mut;

/// An argument of a probe: a pointer, or else a 64-bit integer.
#[derive(Clone, Copy)]
pub enum Operand {
    Number(u64),
    /// An integer is widened, and an aggregate gives its first member.
    Value(ValueId),
    /// The result of an earlier probe, by its index.
    Probe(usize),
}

#[derive(Clone, Copy)]
pub enum Place {
    Before(ValueId),
    /// For an `invoke`, on its normal edge.
    After(ValueId),
}

/// A call of one of the library's functions.
pub struct Probe {
    pub place: Place,
    pub function: &'static CStr,
    pub operands: Vec<Operand>,
    pub has_result: bool,
}

/// The contents of a global that the library declares.
pub enum Table {
    Constant(Vec<u8>),
    /// So many bytes, which the library may write.
    Zeros(u64),
    Addresses(Vec<Option<ValueId>>),
}

#[derive(Default)]
pub struct Edits {
    /// Those before one instruction run in this order.
    pub probes: Vec<Probe>,
    pub tables: Vec<(&'static CStr, Table)>,
    /// Allocas and definitions that must start on a multiple of 8, at an address of their own.
    pub separated: Vec<ValueId>,
    /// Functions and calls that may no longer claim to leave memory alone.
    pub effectful: Vec<ValueId>,
    /// Instructions without uses.
    pub deleted: Vec<ValueId>,
}

impl Module<'_> {
    pub fn triple(self) -> String {
        // SAFETY: the module is alive, and ends its triple with a NUL.
        unsafe { CStr::from_ptr(LLVMGetTarget(self.raw())) }.to_string_lossy().into()
    }
}

impl Value<'_> {
    /// Whether a table outside the global's comdat may not name it, because the linker may discard it.
    pub fn is_private_to_comdat(self) -> bool {
        // SAFETY: only a global object is asked for its comdat.
        self.has_local_linkage()
            && unsafe { !LLVMIsAGlobalObject(self.raw()).is_null() && !LLVMGetComdat(self.raw()).is_null() }
    }
}

fn raw(value: ValueId) -> LLVMValueRef {
    value.0 as LLVMValueRef
}

impl Edits {
    /// Applies the edits and links `library`, which is bitcode. Its symbols that start with `prefix` become the
    /// module's own, unless they are weak.
    ///
    /// # Safety
    /// Nothing holds a view of the module, and each identity is that of a live value of it, of the kind described.
    pub unsafe fn apply(self, module: &RawModule, library: &[u8], prefix: &str) -> Result<(), String> {
        // SAFETY: the caller's promise.
        unsafe {
            let module = Module::from(module).raw();
            let context = LLVMGetModuleContext(module);
            let editor = Editor { module, context, builder: LLVMCreateBuilderInContext(context) };
            let mut calls = Vec::with_capacity(self.probes.len());
            for probe in &self.probes {
                calls.push(editor.call(probe, &calls));
            }
            LLVMDisposeBuilder(editor.builder);
            self.tables.iter().for_each(|(name, table)| editor.define(name, table));
            self.separated.into_iter().for_each(|value| editor.separate(raw(value)));
            self.effectful.into_iter().for_each(|value| allow_effects(raw(value)));
            self.deleted.into_iter().for_each(|value| LLVMInstructionEraseFromParent(raw(value)));
            editor.hide_inline_functions();
            editor.link(library, prefix)
        }
    }
}

/// Each method needs what [`Edits::apply`] does.
struct Editor {
    module: LLVMModuleRef,
    context: LLVMContextRef,
    builder: LLVMBuilderRef,
}

impl Editor {
    unsafe fn call(&self, probe: &Probe, earlier: &[LLVMValueRef]) -> LLVMValueRef {
        // SAFETY: the values are alive, and the call is built with the type of its own arguments.
        unsafe {
            let next = match probe.place {
                Place::Before(instruction) => raw(instruction),
                Place::After(instruction) => self.successor(raw(instruction)),
            };
            LLVMPositionBuilderBefore(self.builder, next);
            let number = LLVMInt64TypeInContext(self.context);
            let argument = |operand: &Operand| match *operand {
                Operand::Number(value) => LLVMConstInt(number, value, 0),
                Operand::Value(value) => self.scalar(raw(value)),
                Operand::Probe(index) => earlier[index],
            };
            let mut args: Vec<_> = probe.operands.iter().map(argument).collect();
            let mut types: Vec<_> = args.iter().map(|&arg| LLVMTypeOf(arg)).collect();
            let result = if probe.has_result { number } else { LLVMVoidTypeInContext(self.context) };
            let ty = LLVMFunctionType(result, types.as_mut_ptr(), types.len() as u32, 0);
            let mut function = LLVMGetNamedFunction(self.module, probe.function.as_ptr());
            if function.is_null() {
                function = LLVMAddFunction(self.module, probe.function.as_ptr(), ty);
            }
            LLVMBuildCall2(self.builder, ty, function, args.as_mut_ptr(), args.len() as u32, c"".as_ptr())
        }
    }

    unsafe fn scalar(&self, mut value: LLVMValueRef) -> LLVMValueRef {
        use LLVMTypeKind::*;
        // SAFETY: each instruction is built on a value of the kind of type that it takes.
        unsafe {
            let number = LLVMInt64TypeInContext(self.context);
            loop {
                let ty = LLVMTypeOf(value);
                match super::version::type_kind(ty) {
                    LLVMPointerTypeKind => return value,
                    LLVMIntegerTypeKind => return LLVMBuildIntCast2(self.builder, value, number, 0, c"".as_ptr()),
                    LLVMStructTypeKind if LLVMCountStructElementTypes(ty) > 0 => {}
                    LLVMArrayTypeKind if LLVMGetArrayLength2(ty) > 0 => {}
                    _ => return LLVMConstNull(number),
                }
                value = LLVMBuildExtractValue(self.builder, value, 0, c"".as_ptr());
            }
        }
    }

    /// The instruction that runs next, made so that nothing else leads to it.
    unsafe fn successor(&self, instruction: LLVMValueRef) -> LLVMValueRef {
        // SAFETY: the instruction is an `invoke` or no terminator, and each accessor follows a test of its kind.
        unsafe {
            if LLVMIsAInvokeInst(instruction).is_null() {
                // A call that something follows is no tail call.
                if !LLVMIsACallInst(instruction).is_null() && LLVMIsTailCall(instruction) != 0 {
                    LLVMSetTailCallKind(instruction, LLVMTailCallKind::LLVMTailCallKindNone);
                }
                return LLVMGetNextInstruction(instruction);
            }
            let to = LLVMGetNormalDest(instruction);
            let edge = LLVMInsertBasicBlockInContext(self.context, to, c"".as_ptr());
            LLVMSetNormalDest(instruction, edge);
            let from = LLVMGetInstructionParent(instruction);
            super::ffi::redirect_phis(
                LLVMBasicBlockAsValue(to).cast(),
                LLVMBasicBlockAsValue(from).cast(),
                LLVMBasicBlockAsValue(edge).cast(),
            );
            LLVMPositionBuilderAtEnd(self.builder, edge);
            LLVMSetCurrentDebugLocation2(self.builder, null_mut());
            LLVMBuildBr(self.builder, to)
        }
    }

    unsafe fn define(&self, name: &CStr, table: &Table) {
        // SAFETY: the addresses are those of live globals, and LLVM copies each array.
        unsafe {
            let pointer = LLVMPointerTypeInContext(self.context, 0);
            let contents = match table {
                #[allow(deprecated, reason = "LLVM 18 has no other")]
                Table::Constant(bytes) => {
                    let length = bytes.len().try_into().expect("a table is smaller than 4 GiB");
                    LLVMConstStringInContext(self.context, bytes.as_ptr().cast(), length, 1)
                }
                Table::Zeros(size) => LLVMConstNull(LLVMArrayType2(LLVMInt8TypeInContext(self.context), *size)),
                Table::Addresses(values) => {
                    let mut values: Vec<_> = values.iter().map(|it| it.map_or(LLVMConstNull(pointer), raw)).collect();
                    LLVMConstArray2(pointer, values.as_mut_ptr(), values.len() as u64)
                }
            };
            let global = LLVMAddGlobal(self.module, LLVMTypeOf(contents), name.as_ptr());
            LLVMSetInitializer(global, contents);
            LLVMSetGlobalConstant(global, (!matches!(table, Table::Zeros(_))).into());
            LLVMSetAlignment(global, 16);
        }
    }

    unsafe fn separate(&self, value: LLVMValueRef) {
        // SAFETY: the value is an alloca or a global object, and each accessor follows a test of its kind.
        unsafe {
            let mut alignment = LLVMGetAlignment(value);
            if alignment == 0 && !LLVMIsAGlobalVariable(value).is_null() {
                alignment = LLVMPreferredAlignmentOfGlobal(LLVMGetModuleDataLayout(self.module), value);
            }
            LLVMSetAlignment(value, alignment.max(8));
            if !LLVMIsAGlobalValue(value).is_null() {
                LLVMSetUnnamedAddress(value, LLVMUnnamedAddr::LLVMNoUnnamedAddr);
            }
        }
    }

    /// Has a library call its own copy of an inline function or a template's instance, as reports take it to.
    unsafe fn hide_inline_functions(&self) {
        // SAFETY: the view only lists the functions, and changing a visibility leaves that list alone.
        unsafe {
            let module = Module::from(&*self.module.cast::<RawModule>());
            for function in module.functions().filter(|it| it.is_inline_definition()) {
                LLVMSetVisibility(function.raw(), super::sys::LLVMVisibility::LLVMHiddenVisibility);
            }
        }
    }

    unsafe fn link(&self, bitcode: &[u8], prefix: &str) -> Result<(), String> {
        // SAFETY: the buffer outlives the parse, which reads all of it. Linking consumes the library. The view of the
        // module only lists its globals, and changing a linkage leaves that list alone.
        unsafe {
            let buffer = LLVMCreateMemoryBufferWithMemoryRange(bitcode.as_ptr().cast(), bitcode.len(), c"".as_ptr(), 0);
            let mut library = null_mut();
            let has_failed = LLVMParseBitcodeInContext2(self.context, buffer, &raw mut library) != 0;
            LLVMDisposeMemoryBuffer(buffer);
            if has_failed {
                return Err("cannot read the run-time library".into());
            }
            if *LLVMGetTarget(self.module) != 0 {
                LLVMSetTarget(library, LLVMGetTarget(self.module));
            }
            if *LLVMGetDataLayoutStr(self.module) != 0 {
                LLVMSetDataLayout(library, LLVMGetDataLayoutStr(self.module));
            }
            if LLVMLinkModules2(self.module, library) != 0 {
                return Err("cannot link the run-time library".into());
            }
            for global in Module::from(&*self.module.cast::<RawModule>()).globals() {
                let is_strong = LLVMGetLinkage(global.raw()) == LLVMLinkage::LLVMExternalLinkage;
                if is_strong && global.name().starts_with(prefix) && !global.is_declaration() {
                    LLVMSetLinkage(global.raw(), LLVMLinkage::LLVMInternalLinkage);
                }
            }
            Ok(())
        }
    }
}

/// # Safety
/// `subject` is a live function or call.
unsafe fn allow_effects(subject: LLVMValueRef) {
    for name in ["memory", "speculatable"] {
        // SAFETY: the caller's promise, and a test of which it is.
        unsafe {
            let kind = LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len());
            if LLVMIsAFunction(subject).is_null() {
                LLVMRemoveCallSiteEnumAttribute(subject, LLVMAttributeFunctionIndex, kind);
            } else {
                LLVMRemoveEnumAttributeAtIndex(subject, LLVMAttributeFunctionIndex, kind);
            }
        }
    }
}
