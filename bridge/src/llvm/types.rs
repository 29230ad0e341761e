//! LLVM's types.

use super::ffi;
use super::sys::LLVMTypeKind::*;
use super::sys::core::*;
use super::sys::prelude::*;
use std::marker::PhantomData;

/// A type of LLVM's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type<'m>(LLVMTypeRef, PhantomData<&'m ()>);

/// The classes of type that lowering tells apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TypeKind {
    /// `void`.
    Void,
    /// `ptr`, in any address space.
    Pointer,
    /// An integer of any width.
    Integer,
    /// A floating-point type of any format.
    Float,
    /// A structure.
    Struct,
    /// An array.
    Array,
    /// A vector of a fixed length.
    Vector,
    /// A vector whose length is known only at run time.
    ScalableVector,
    /// The type of a function.
    Function,
    /// A label, token, metadata or target type.
    Other,
}

impl<'m> Type<'m> {
    /// # Safety
    /// `raw` is a type that lives for `'m`.
    pub(super) unsafe fn new(raw: LLVMTypeRef) -> Self {
        Type(raw, PhantomData)
    }

    pub(super) fn raw(self) -> LLVMTypeRef {
        self.0
    }

    /// Its class.
    pub fn kind(self) -> TypeKind {
        // SAFETY: every type has a kind.
        match unsafe { super::version::type_kind(self.0) } {
            LLVMVoidTypeKind => TypeKind::Void,
            LLVMPointerTypeKind => TypeKind::Pointer,
            LLVMIntegerTypeKind => TypeKind::Integer,
            LLVMHalfTypeKind
            | LLVMBFloatTypeKind
            | LLVMFloatTypeKind
            | LLVMDoubleTypeKind
            | LLVMX86_FP80TypeKind
            | LLVMFP128TypeKind
            | LLVMPPC_FP128TypeKind => TypeKind::Float,
            LLVMStructTypeKind => TypeKind::Struct,
            LLVMArrayTypeKind => TypeKind::Array,
            LLVMVectorTypeKind => TypeKind::Vector,
            LLVMScalableVectorTypeKind => TypeKind::ScalableVector,
            LLVMFunctionTypeKind => TypeKind::Function,
            _ => TypeKind::Other,
        }
    }

    pub(super) fn has_fixed_size(self) -> bool {
        // SAFETY: an `LLVMTypeRef` is an `llvm::Type *`.
        ffi::has_fixed_size(unsafe { &*self.0.cast() })
    }

    /// The address space of a pointer, or of a vector of them.
    pub fn address_space(self) -> Option<u32> {
        // SAFETY: each call is made on the kind of type that it is for.
        unsafe {
            match self.kind() {
                TypeKind::Pointer => Some(LLVMGetPointerAddressSpace(self.0)),
                TypeKind::Vector | TypeKind::ScalableVector => Type::new(LLVMGetElementType(self.0)).address_space(),
                _ => None,
            }
        }
    }

    /// How many members a struct, array or fixed vector has, or parameters a function.
    pub fn member_count(self) -> u64 {
        // SAFETY: each call is made on the kind of type that it is for.
        unsafe {
            match self.kind() {
                TypeKind::Struct => LLVMCountStructElementTypes(self.0).into(),
                TypeKind::Array => LLVMGetArrayLength2(self.0),
                TypeKind::Vector => LLVMGetVectorSize(self.0).into(),
                TypeKind::Function => LLVMCountParamTypes(self.0).into(),
                _ => 0,
            }
        }
    }

    /// The type of a member of a struct, array or fixed vector.
    pub fn member(self, index: u32) -> Option<Type<'m>> {
        // SAFETY: each call is made on the kind of type that it is for, with an index in range.
        unsafe {
            match self.kind() {
                _ if u64::from(index) >= self.member_count() => None,
                TypeKind::Struct => Some(Type::new(LLVMStructGetTypeAtIndex(self.0, index))),
                TypeKind::Array | TypeKind::Vector => Some(Type::new(LLVMGetElementType(self.0))),
                _ => None,
            }
        }
    }

    /// The name of a struct that has one, such as `struct.node`.
    pub(crate) fn struct_name(self) -> Option<&'m str> {
        // SAFETY: it is a struct. Its name, if it has one, is a C string that lives as long as the type.
        let name = unsafe {
            let name = (self.kind() == TypeKind::Struct).then(|| LLVMGetStructName(self.0))?;
            (!name.is_null()).then(|| std::ffi::CStr::from_ptr(name))?
        };
        name.to_str().ok()
    }

    /// The result of a function type; any other type is its own.
    pub fn result(self) -> Type<'m> {
        // SAFETY: it is a function type.
        if self.kind() == TypeKind::Function { unsafe { Type::new(LLVMGetReturnType(self.0)) } } else { self }
    }

    pub(crate) fn parameter_types(self) -> Vec<Type<'m>> {
        let count = if self.kind() == TypeKind::Function { self.member_count() } else { 0 };
        let mut types = vec![std::ptr::null_mut(); count as usize];
        // SAFETY: only a function type is asked, and there is room for its parameters, which live as long as it does.
        unsafe {
            if count > 0 {
                LLVMGetParamTypes(self.0, types.as_mut_ptr());
            }
            types.into_iter().map(|raw| Type::new(raw)).collect()
        }
    }

    /// Whether it is the type of a function with variable arguments.
    pub fn is_variadic(self) -> bool {
        // SAFETY: it is a function type.
        self.kind() == TypeKind::Function && unsafe { LLVMIsFunctionVarArg(self.0) } != 0
    }
}
