//! What the C API lacks. `cxx/ir.h` says what each function does.

pub use bridge::*;

#[cxx::bridge(namespace = "pta")]
mod bridge {
    /// One variable index of a GEP: it adds `scale * i` bytes, for some `i` in `first..=last`.
    struct GepTerm {
        scale: u64,
        first: i64,
        last: i64,
        /// The operand is `i << zeros`.
        operand: u32,
        zeros: u32,
    }

    #[derive(Default)]
    struct GepOffset {
        /// False if the offset has no such form, as with scalable vectors.
        is_known: bool,
        may_wrap: bool,
        constant: i64,
    }

    /// What LLVM's attributes promise about a call.
    struct CallMemory {
        /// It accesses no memory.
        touches_nothing: bool,
        /// It writes no memory.
        only_reads: bool,
        /// Besides memory that the module cannot name.
        only_arguments: bool,
        /// It may access more than its arguments point to.
        touches_inaccessible: bool,
    }

    /// The line is 0 if it is not known.
    #[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
    struct Location {
        /// As the debug information names it.
        file: String,
        /// From 1.
        line: u32,
        /// From 1, or 0 if it is not known.
        column: u32,
        /// Where the compiler ran, which a relative `file` starts from.
        folder: String,
    }

    /// The names of an argument or an instruction.
    struct LocalName {
        /// Its address, as in a `ValueId`.
        value: usize,
        /// As the IR prints it.
        ir_name: String,
        /// The source variable that holds the value or, for an alloca, lives in it. Empty if there is none.
        variable: String,
        /// Where the source variable is declared.
        declared_at: Location,
    }

    #[namespace = "llvm"]
    unsafe extern "C++" {
        /// `llvm::Module`.
        type Module;
        type Type;
        /// `llvm::Value`.
        type Value;
    }

    unsafe extern "C++" {
        include!("pta-bridge/cxx/ir.h");

        fn has_fixed_size(ty: &Type) -> bool;
        fn is_mmx(ty: &Type) -> bool;
        fn is_constant_wrapper(value: &Value) -> bool;
        fn small_integer(value: &Value, integer: &mut i64) -> bool;
        fn has_word_beyond(constant: &Value, bits: u32, limit: i64) -> bool;
        fn is_interposable(global: &Value) -> bool;
        fn has_exact_definition(global: &Value) -> bool;
        fn is_bound_locally(global: &Value) -> bool;
        fn has_attribute(call_or_function: &Value, name: &str) -> bool;
        fn has_text_attribute(global: &Value, name: &str) -> bool;
        fn returns_unaliased(function: &Value) -> bool;
        fn recorded_type(call_or_function: &Value) -> String;
        fn is_no_builtin(call: &Value) -> bool;
        fn call_memory(call: &Value) -> CallMemory;
        fn may_capture(call: &Value, argument: u32) -> bool;
        fn may_write_through(call: &Value, argument: u32) -> bool;
        fn by_value_size(call_or_function: &Value, argument: u32) -> u64;
        fn allocated_size(alloca: &Value) -> u64;
        fn is_complete_phi(phi: &Value) -> bool;
        fn is_static_alloca(alloca: &Value) -> bool;
        fn gep_offset(module: &Module, gep: &Value, terms: &mut Vec<GepTerm>) -> GepOffset;
        fn constant_text(pointer: &Value, text: &mut Vec<u8>) -> bool;
        fn assembly_text(callee: &Value) -> String;
        fn case_value(instruction: &Value, successor: u32) -> *const Value;
        fn module_flag(module: &Module, name: &str) -> i64;
        fn location(value: &Value) -> Location;
        fn source_name(global: &Value) -> String;
        fn local_names(function: &Value) -> Vec<LocalName>;

        /// # Safety
        /// All three are live blocks, and nothing holds a view of their module.
        unsafe fn redirect_phis(block: *mut Value, from: *mut Value, instead: *mut Value);
    }
}
