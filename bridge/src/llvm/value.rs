//! LLVM's values and blocks.

use super::ffi::{self, CallMemory, LocalName, Location};
use super::sys::core::*;
use super::sys::prelude::*;
use super::sys::{LLVMAtomicOrdering, LLVMCallConv, LLVMLinkage, LLVMTailCallKind, LLVMUnnamedAddr, LLVMValueKind};
use super::{Opcode, RawValue, Type, bytes};
use pta_analyses::models::rust_path;
use std::iter::successors;
use std::marker::PhantomData;
use std::ptr::NonNull;

/// A global, constant, argument or instruction.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value<'m>(NonNull<RawValue>, PhantomData<&'m RawValue>);

/// The identity of a value. It may outlive the value, and is never followed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ValueId(pub usize);

/// A basic block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Block<'m>(LLVMBasicBlockRef, PhantomData<&'m RawValue>);

/// The classes of value that lowering tells apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueKind {
    /// A function's parameter.
    Argument,
    /// An instruction.
    Instruction,
    /// A function, defined or declared.
    Function,
    /// A global variable.
    Variable,
    /// A global alias.
    Alias,
    /// A symbol that a resolver chooses at load time.
    IFunc,
    /// The null pointer.
    Null,
    /// `undef` or `poison`.
    Undefined,
    /// A constant, label or metadata operand that holds no address.
    Plain,
    /// A constant struct, array or vector that may hold addresses.
    Aggregate,
    /// A constant expression.
    Expression,
    /// The callee of an inline assembly call.
    InlineAsm,
    /// A constant that wraps its operands, such as `no_cfi` or `ptrauth`.
    Other,
}

impl<'m> From<&'m RawValue> for Value<'m> {
    fn from(value: &'m RawValue) -> Self {
        Value(value.into(), PhantomData)
    }
}

impl<'m> From<Value<'m>> for &'m RawValue {
    fn from(value: Value<'m>) -> Self {
        // SAFETY: the handle is valid for `'m`.
        unsafe { value.0.as_ref() }
    }
}

impl<'m> Value<'m> {
    /// # Safety
    /// `raw` is null, or a value that lives for `'m`.
    pub(super) unsafe fn new(raw: LLVMValueRef) -> Option<Self> {
        Some(Value(NonNull::new(raw.cast())?, PhantomData))
    }

    pub(super) fn raw(self) -> LLVMValueRef {
        self.0.as_ptr().cast()
    }

    /// Its identity.
    pub fn id(self) -> ValueId {
        ValueId(self.0.as_ptr() as usize)
    }

    /// `ask(self)`, if `class` accepts the value.
    fn ask<T>(
        self,
        class: unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef,
        ask: unsafe extern "C" fn(LLVMValueRef) -> T,
    ) -> Option<T> {
        // SAFETY: the value is alive, and each caller pairs `ask` with the class that it is for.
        unsafe { (!class(self.raw()).is_null()).then(|| ask(self.raw())) }
    }

    fn related(raw: Option<LLVMValueRef>) -> Option<Self> {
        // SAFETY: callers pass what LLVM answered about a value of the same module.
        raw.and_then(|raw| unsafe { Value::new(raw) })
    }

    /// Its class.
    pub fn kind(self) -> ValueKind {
        use LLVMValueKind::*;
        if ffi::is_constant_wrapper(self.into()) {
            return ValueKind::Other;
        }
        // SAFETY: every value has a kind.
        match unsafe { LLVMGetValueKind(self.raw()) } {
            LLVMArgumentValueKind => ValueKind::Argument,
            LLVMInstructionValueKind => ValueKind::Instruction,
            LLVMFunctionValueKind => ValueKind::Function,
            LLVMGlobalVariableValueKind => ValueKind::Variable,
            LLVMGlobalAliasValueKind => ValueKind::Alias,
            LLVMGlobalIFuncValueKind => ValueKind::IFunc,
            LLVMConstantPointerNullValueKind => ValueKind::Null,
            LLVMUndefValueValueKind | LLVMPoisonValueKind => ValueKind::Undefined,
            LLVMConstantArrayValueKind | LLVMConstantStructValueKind | LLVMConstantVectorValueKind => {
                ValueKind::Aggregate
            }
            LLVMConstantExprValueKind => ValueKind::Expression,
            LLVMInlineAsmValueKind => ValueKind::InlineAsm,
            _ => ValueKind::Plain,
        }
    }

    /// Its type.
    pub fn ty(self) -> Type<'m> {
        // SAFETY: every value has a type, which lives as long as its context.
        unsafe { Type::new(LLVMTypeOf(self.raw())) }
    }

    /// The type of what a global holds, an alloca allocates or a call calls; otherwise the value's own.
    pub fn content_type(self) -> Type<'m> {
        let content = (self.ask(LLVMIsAGlobalValue, LLVMGlobalGetValueType))
            .or_else(|| self.ask(LLVMIsAAllocaInst, LLVMGetAllocatedType))
            // SAFETY: it is a call.
            .or_else(|| self.is_call().then(|| unsafe { LLVMGetCalledFunctionType(self.raw()) }));
        // SAFETY: it is a type of this module.
        content.map_or(self.ty(), |raw| unsafe { Type::new(raw) })
    }

    /// The name in the IR; empty if it has none or it is not UTF-8.
    pub fn name(self) -> &'m str {
        let mut length = 0;
        // SAFETY: the value owns its name for as long as it is unchanged.
        let name = unsafe { bytes(LLVMGetValueName2(self.raw(), &raw mut length), length) };
        std::str::from_utf8(name).unwrap_or_default()
    }

    /// `memcpy` for the function `llvm.memcpy.p0.p0.i64`.
    pub fn intrinsic_family(self) -> Option<&'m str> {
        self.name().strip_prefix("llvm.")?.split('.').next()
    }

    /// Of an instruction or a constant expression.
    pub fn opcode(self) -> Option<Opcode> {
        self.ask(LLVMIsAInstruction, LLVMGetInstructionOpcode)
            .or_else(|| self.ask(LLVMIsAConstantExpr, LLVMGetConstOpcode))
    }

    /// Whether it is a `call`, `invoke` or `callbr`.
    pub fn is_call(self) -> bool {
        matches!(self.opcode(), Some(Opcode::LLVMCall | Opcode::LLVMInvoke | Opcode::LLVMCallBr))
    }

    /// Whether it is a cast instruction.
    pub fn is_cast(self) -> bool {
        self.ask(LLVMIsACastInst, LLVMTypeOf).is_some()
    }

    /// Whether it is a binary or unary operator.
    pub fn is_arithmetic(self) -> bool {
        self.ask(LLVMIsABinaryOperator, LLVMTypeOf).or_else(|| self.ask(LLVMIsAUnaryOperator, LLVMTypeOf)).is_some()
    }

    /// How many operands it has.
    pub fn operand_count(self) -> u32 {
        self.ask(LLVMIsAUser, LLVMGetNumOperands).map_or(0, |count| count as u32)
    }

    /// Panics if there is no such operand.
    pub fn operand(self, index: u32) -> Value<'m> {
        // SAFETY: the index is in range.
        let operand = (index < self.operand_count()).then(|| unsafe { LLVMGetOperand(self.raw(), index) });
        Self::related(operand).expect("the operand exists")
    }

    /// Of a function: its personality, prefix and prologue.
    pub fn operands(self) -> impl Iterator<Item = Value<'m>> {
        // SAFETY: the index is in range.
        (0..self.operand_count()).filter_map(move |i| unsafe { Value::new(LLVMGetOperand(self.raw(), i)) })
    }

    /// What has it as an operand, once for each use.
    pub fn users(self) -> impl Iterator<Item = Value<'m>> {
        // SAFETY: the use list is intact while the module is unchanged.
        unsafe {
            let uses =
                successors(NonNull::new(LLVMGetFirstUse(self.raw())), |it| NonNull::new(LLVMGetNextUse(it.as_ptr())));
            uses.filter_map(|it| Value::new(LLVMGetUser(it.as_ptr())))
        }
    }

    /// The value of an integer constant that fits.
    pub fn as_integer(self) -> Option<i64> {
        let mut value = 0;
        ffi::small_integer(self.into(), &mut value).then_some(value)
    }

    /// Whether it is a constant number, or an array or vector of numbers, with a word that is `limit` or more from zero.
    pub(crate) fn has_word_beyond(self, word_size: u64, limit: i64) -> bool {
        ffi::has_word_beyond(self.into(), 8 * word_size as u32, limit)
    }

    /// The constant C string that the value points to.
    pub fn as_text(self) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        ffi::constant_text(self.into(), &mut text).then_some(text)
    }

    /// The constant wide string that the value is, with `?` for each character beyond ASCII.
    pub(crate) fn as_wide_text(self) -> Option<Vec<u8>> {
        let is_fixed = self.kind() == ValueKind::Variable && self.is_constant_variable() && !self.is_interposable();
        let array = self.initialiser().filter(|it| is_fixed && it.ty().element().is_some())?;
        let mut text = Vec::new();
        loop {
            // SAFETY: an initialiser is a constant. Past its last element the answer is null.
            let element = Self::related(Some(unsafe { LLVMGetAggregateElement(array.raw(), text.len() as u32) }))?;
            match element.as_integer()? {
                0 => return Some(text),
                code @ 1..128 => text.push(code as u8),
                _ => text.push(b'?'),
            }
        }
    }

    /// Where an instruction, function or global variable stands in the source.
    pub fn location(self) -> Option<Location> {
        Some(ffi::location(self.into())).filter(|location| location.line != 0)
    }

    /// The value as the IR prints it. This numbers the whole module, so it is slow.
    pub fn ir_text(self) -> String {
        // SAFETY: the value is alive, and the message is copied before it is disposed of.
        unsafe {
            let message = LLVMPrintValueToString(self.raw());
            let text = std::ffi::CStr::from_ptr(message).to_string_lossy().trim().to_owned();
            LLVMDisposeMessage(message);
            text
        }
    }
}

/// Globals.
impl<'m> Value<'m> {
    /// False only for a global that the module defines.
    pub fn is_declaration(self) -> bool {
        self.ask(LLVMIsAGlobalValue, LLVMIsDeclaration) != Some(0)
    }

    /// Whether it is `internal` or `private`.
    pub fn has_local_linkage(self) -> bool {
        let linkage = self.ask(LLVMIsAGlobalValue, LLVMGetLinkage);
        matches!(linkage, Some(LLVMLinkage::LLVMInternalLinkage | LLVMLinkage::LLVMPrivateLinkage))
    }

    /// Whether its linkage is `common`.
    pub fn is_common(self) -> bool {
        self.ask(LLVMIsAGlobalValue, LLVMGetLinkage) == Some(LLVMLinkage::LLVMCommonLinkage)
    }

    /// Whether its linkage is `available_externally`.
    pub fn is_available_externally(self) -> bool {
        self.ask(LLVMIsAGlobalValue, LLVMGetLinkage) == Some(LLVMLinkage::LLVMAvailableExternallyLinkage)
    }

    /// Whether the linker may put a definition with another meaning in its place.
    pub fn is_interposable(self) -> bool {
        ffi::is_interposable(self.into())
    }

    /// Whether it is a function of which every module that needs it has a copy with the same meaning.
    pub(crate) fn is_inline_definition(self) -> bool {
        let linkage = self.ask(LLVMIsAFunction, LLVMGetLinkage);
        matches!(linkage, Some(LLVMLinkage::LLVMLinkOnceODRLinkage | LLVMLinkage::LLVMWeakODRLinkage))
    }

    /// Whether this very definition is the one that runs, and not another compilation of the same source.
    pub fn has_exact_definition(self) -> bool {
        ffi::has_exact_definition(self.into())
    }

    /// Whether it is `dso_local`.
    pub(crate) fn is_bound_locally(self) -> bool {
        ffi::is_bound_locally(self.into())
    }

    /// The name of its section; empty for the default.
    pub fn section(self) -> &'m [u8] {
        let section = self.ask(LLVMIsAGlobalObject, LLVMGetSection).filter(|name| !name.is_null());
        // SAFETY: the context owns the name, and ends it with a NUL.
        section.map_or(&[], |name| unsafe { std::ffi::CStr::from_ptr(name) }.to_bytes())
    }

    /// False if it is `unnamed_addr`.
    pub fn has_significant_address(self) -> bool {
        self.ask(LLVMIsAGlobalValue, LLVMGetUnnamedAddress) != Some(LLVMUnnamedAddr::LLVMGlobalUnnamedAddr)
    }

    /// Whether it is a global variable that is never written.
    pub fn is_constant_variable(self) -> bool {
        self.ask(LLVMIsAGlobalVariable, LLVMIsGlobalConstant) == Some(1)
    }

    /// Whether it is a global variable with an instance for each thread.
    pub fn is_thread_local(self) -> bool {
        self.ask(LLVMIsAGlobalVariable, LLVMIsThreadLocal) == Some(1)
    }

    /// Whether it is `externally_initialized`.
    pub fn is_externally_initialised(self) -> bool {
        self.ask(LLVMIsAGlobalVariable, LLVMIsExternallyInitialized) == Some(1)
    }

    /// Of a global variable that the module defines.
    pub fn initialiser(self) -> Option<Value<'m>> {
        Self::related(self.ask(LLVMIsAGlobalVariable, LLVMGetInitializer))
    }

    /// Its name as the source spells it.
    pub fn source_name(self) -> String {
        rust_path(self.name()).unwrap_or_else(|| ffi::source_name(self.into()))
    }
}

/// Functions.
impl<'m> Value<'m> {
    /// Its parameters, in order.
    pub fn params(self) -> impl Iterator<Item = Value<'m>> {
        let first = Self::related(self.ask(LLVMIsAFunction, LLVMGetFirstParam));
        successors(first, |param| Self::related(param.ask(LLVMIsAArgument, LLVMGetNextParam)))
    }

    /// Its blocks, starting with the entry.
    pub fn blocks(self) -> impl Iterator<Item = Block<'m>> {
        let first = self.ask(LLVMIsAFunction, LLVMGetFirstBasicBlock).and_then(Block::new);
        // SAFETY: the block is alive.
        successors(first, |block| Block::new(unsafe { LLVMGetNextBasicBlock(block.0) }))
    }

    /// The instructions of all its blocks.
    pub fn instructions(self) -> impl Iterator<Item = Value<'m>> {
        self.blocks().flat_map(Block::instructions)
    }

    /// Of a function, or of a call or its callee. `name` is one of LLVM's own attributes.
    pub fn has_attribute(self, name: &str) -> bool {
        ffi::has_attribute(self.into(), name)
    }

    /// Of a function or a variable. `name` is one of the attributes that the IR writes in quotes.
    pub(crate) fn has_text_attribute(self, name: &str) -> bool {
        ffi::has_text_attribute(self.into(), name)
    }

    /// The size of the copy, if that parameter of a function or argument of a call is `byval`.
    pub fn by_value_size(self, index: u32) -> Option<u64> {
        Some(ffi::by_value_size(self.into(), index)).filter(|&size| size != 0)
    }

    /// The parameters of a function that `allocsize` names: the size of an element, and how many there are.
    #[doc(hidden)]
    pub fn size_parameters(self) -> Option<(usize, Option<usize>)> {
        const NAME: &str = "allocsize";
        if self.kind() != ValueKind::Function {
            return None;
        }
        // SAFETY: the value is a function, and an attribute that it has holds two numbers of 32 bits.
        let packed = unsafe {
            let kind = LLVMGetEnumAttributeKindForName(NAME.as_ptr().cast(), NAME.len());
            let attribute = LLVMGetEnumAttributeAtIndex(self.raw(), super::sys::LLVMAttributeFunctionIndex, kind);
            (!attribute.is_null()).then(|| LLVMGetEnumAttributeValue(attribute))?
        };
        let count = Some(packed as u32).filter(|&count| count != u32::MAX);
        Some(((packed >> 32) as usize, count.map(|count| count as usize)))
    }

    /// Whether its result is `noalias`, as `__attribute__((malloc))` makes it.
    pub(crate) fn returns_unaliased(self) -> bool {
        ffi::returns_unaliased(self.into())
    }

    /// Of a function or an indirect call: its type in the source, if the compiler recorded it.
    pub(crate) fn recorded_type(self) -> Option<String> {
        Some(ffi::recorded_type(self.into())).filter(|name| !name.is_empty())
    }

    /// The names of its arguments and instructions.
    pub fn local_names(self) -> Vec<LocalName> {
        ffi::local_names(self.into())
    }
}

/// Instructions.
impl<'m> Value<'m> {
    /// The block that holds it.
    pub fn block(self) -> Option<Block<'m>> {
        self.ask(LLVMIsAInstruction, LLVMGetInstructionParent).and_then(Block::new)
    }

    /// The function that an instruction or argument belongs to.
    pub fn function(self) -> Option<Value<'m>> {
        // SAFETY: the block is alive.
        let of_block = self.block().map(|block| unsafe { LLVMGetBasicBlockParent(block.0) });
        Self::related(of_block.or_else(|| self.ask(LLVMIsAArgument, LLVMGetParamParent)))
    }

    /// Whether a load or store is volatile or atomic.
    pub fn is_ordered(self) -> bool {
        [LLVMIsALoadInst, LLVMIsAStoreInst].into_iter().any(|class| {
            self.ask(class, LLVMGetVolatile) == Some(1)
                || self
                    .ask(class, LLVMGetOrdering)
                    .is_some_and(|it| it != LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic)
        })
    }

    /// Whether it is a GEP that may leave its object.
    pub(crate) fn may_leave_bounds(self) -> bool {
        self.ask(LLVMIsAGetElementPtrInst, LLVMIsInBounds) == Some(0)
    }

    /// The size of an `alloca` in bytes, if that is a constant other than 0.
    pub fn allocated_size(self) -> Option<u64> {
        Some(ffi::allocated_size(self.into())).filter(|&size| size != 0)
    }

    /// Whether it is an `alloca` of a constant size in the entry block.
    pub fn is_static_alloca(self) -> bool {
        ffi::is_static_alloca(self.into())
    }

    /// Whether it is a phi with a value for each way into its block, as one under construction is not.
    pub fn is_complete_phi(self) -> bool {
        ffi::is_complete_phi(self.into())
    }

    /// The blocks and values of a phi.
    pub fn incoming(self) -> impl Iterator<Item = (Block<'m>, Value<'m>)> {
        (0..self.ask(LLVMIsAPHINode, LLVMCountIncoming).unwrap_or(0))
            // SAFETY: it is a phi, and the index is in range.
            .filter_map(move |i| Some((Block::new(unsafe { LLVMGetIncomingBlock(self.raw(), i) })?, self.operand(i))))
    }

    /// The path of an `extractvalue` or `insertvalue`.
    pub fn indices(self) -> &'m [u32] {
        if !matches!(self.opcode(), Some(Opcode::LLVMExtractValue | Opcode::LLVMInsertValue)) {
            return &[];
        }
        // SAFETY: such an instruction owns that many indices, and at least one.
        unsafe { std::slice::from_raw_parts(LLVMGetIndices(self.raw()), LLVMGetNumIndices(self.raw()) as usize) }
    }

    /// The lanes that a `shufflevector` picks; `None` for poison.
    pub fn shuffle_mask(self) -> impl Iterator<Item = Option<usize>> {
        (0..self.ask(LLVMIsAShuffleVectorInst, LLVMGetNumMaskElements).unwrap_or(0))
            // SAFETY: it is a shuffle, and the index is in range.
            .map(move |i| usize::try_from(unsafe { LLVMGetMaskValue(self.raw(), i) }).ok())
    }
}

/// Calls.
impl<'m> Value<'m> {
    /// The operand that is called.
    pub fn called(self) -> Value<'m> {
        self.operand(self.operand_count() - 1)
    }

    /// How many arguments it passes.
    pub fn arg_count(self) -> u32 {
        // SAFETY: it is a call.
        if self.is_call() { unsafe { LLVMGetNumArgOperands(self.raw()) } } else { 0 }
    }

    /// Its arguments, in order.
    pub fn args(self) -> impl Iterator<Item = Value<'m>> {
        self.operands().take(self.arg_count() as usize)
    }

    /// Whether it is a call of anything but a symbol or inline assembly.
    pub fn is_indirect_call(self) -> bool {
        use ValueKind::*;
        self.is_call() && !matches!(self.called().kind(), Function | Alias | IFunc | InlineAsm)
    }

    /// Whether it has operand bundles.
    pub fn has_bundles(self) -> bool {
        // SAFETY: it is a call.
        self.is_call() && unsafe { LLVMGetNumOperandBundles(self.raw()) } != 0
    }

    /// Whether a function or a call has a mark that only an optimiser gives it.
    pub(crate) fn shows_optimisation(self) -> bool {
        self.ask(LLVMIsAFunction, LLVMGetUnnamedAddress) == Some(LLVMUnnamedAddr::LLVMLocalUnnamedAddr)
            || self.ask(LLVMIsAFunction, LLVMGetFunctionCallConv) == Some(LLVMCallConv::LLVMFastCallConv as u32)
            || self.ask(LLVMIsACallInst, LLVMGetTailCallKind) == Some(LLVMTailCallKind::LLVMTailCallKindTail)
    }

    /// Whether it is `musttail`.
    pub fn is_must_tail(self) -> bool {
        self.ask(LLVMIsACallInst, LLVMGetTailCallKind) == Some(LLVMTailCallKind::LLVMTailCallKindMustTail)
    }

    /// Whether its callee may not be taken for the library function of that name.
    pub fn is_no_builtin(self) -> bool {
        ffi::is_no_builtin(self.into())
    }

    /// What its attributes promise about memory.
    pub fn call_memory(self) -> CallMemory {
        ffi::call_memory(self.into())
    }

    /// Whether its attributes allow it to keep that argument.
    pub fn may_capture(self, argument: u32) -> bool {
        ffi::may_capture(self.into(), argument)
    }

    /// Whether its attributes allow it to write through that argument.
    pub fn may_write_through(self, argument: u32) -> bool {
        ffi::may_write_through(self.into(), argument)
    }

    /// The text of an inline assembly callee.
    pub fn assembly(self) -> String {
        ffi::assembly_text(self.into())
    }
}

impl<'m> Block<'m> {
    fn new(raw: LLVMBasicBlockRef) -> Option<Self> {
        (!raw.is_null()).then_some(Block(raw, PhantomData))
    }

    /// Its instructions, in order.
    pub fn instructions(self) -> impl Iterator<Item = Value<'m>> {
        // SAFETY: the block and its instructions are alive.
        unsafe {
            successors(Value::new(LLVMGetFirstInstruction(self.0)), |it| Value::new(LLVMGetNextInstruction(it.raw())))
        }
    }

    pub(crate) fn terminator(self) -> Option<Value<'m>> {
        // SAFETY: the block is alive.
        unsafe { Value::new(LLVMGetBasicBlockTerminator(self.0)) }
    }

    pub(crate) fn predecessors(self) -> impl Iterator<Item = Block<'m>> {
        // SAFETY: a block is a value, which lives as long as it does.
        let label = unsafe { Value::new(LLVMBasicBlockAsValue(self.0)) };
        label.into_iter().flat_map(Value::users).filter_map(Value::block)
    }

    /// Where its terminator may go, in the order of the successors' numbers.
    pub fn successors(self) -> impl Iterator<Item = Block<'m>> {
        // SAFETY: the block is alive, and only a terminator is asked for its successors, with an index in range.
        unsafe {
            let terminator = LLVMGetBasicBlockTerminator(self.0);
            let count = if terminator.is_null() { 0 } else { LLVMGetNumSuccessors(terminator) };
            (0..count).filter_map(move |i| Block::new(LLVMGetSuccessor(terminator, i)))
        }
    }
}
