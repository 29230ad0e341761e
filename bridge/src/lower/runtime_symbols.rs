//! The families of symbols that are used from outside even a whole program.
//!
//! The loader binds a library's own references to the program's definitions, and the compiler and the linker add calls
//! after the analysis. Single names are in the models' `used_by_libc`. A test holds both against the relocations of libc
//! and libstdc++.

use pta_analyses::models::rust_path;

#[rustfmt::skip]
const PREFIXES: &[&str] = &[
    // The compiler's and the linker's.
    "__sanitizer_", "__asan_", "__lsan_", "__msan_", "__tsan_", "__ubsan_", "__cyg_profile_", "__llvm_profile_",
    "__aeabi_", "__atomic_", "__emutls_", "__wrap_",
    // The C library's, the loader's and the unwinder's.
    "_IO_", "_ITM_", "_Unwind_", "__ctype", "__cxa_", "__deregister_frame", "__libc_", "__nptl_", "__register_frame",
    "__rseq_", "_dl_", "_rtld_",
    // `new` and `delete`.
    "_Znw", "_Zna", "_Zdl", "_Zda", "_ZGTtn", "_ZGTtd",
];

/// What may stand before the name in a mangled one: a virtual table, a type description, a guard and the like.
const SPECIAL_NAMES: [&str; 8] = ["TV", "TT", "TC", "TI", "TS", "GV", "GTt", ""];

/// The names in `std` that libstdc++ has its own instances of, and refers to. Each stands for all that start with it.
#[rustfmt::skip]
const STD_NAMES: &[&str] = &[
    "_Hash_bytes", "__atomic_futex", "__basic_file", "__codecvt", "__convert_to_v", "__copy_streambufs", "__ctype_",
    "__exception_ptr", "__future_base", "__istream_extract", "__moneypunct_cache", "__num_base", "__numpunct_cache",
    "__once_call", "__ostream_insert", "__throw_", "__time", "__verify_grouping", "bad_", "basic_filebuf",
    "basic_fstream", "basic_i", "basic_o", "basic_str", "cerr", "cin", "clog", "codecvt", "collate",
    "condition_variable", "cout", "ctype", "domain_error", "error_category", "exception", "filesystem", "future_",
    "generic_category", "get_new_handler", "get_terminate", "get_unexpected", "getline", "has_facet", "invalid_argument",
    "ios_base", "iostream_category", "istrstream", "length_error", "locale", "lock_error", "logic_error", "messages",
    "money", "nested_exception", "nothrow", "num_get", "num_put", "numpunct", "ostrstream", "out_of_range",
    "overflow_error", "pmr", "random_device", "range_error", "regex_error", "runtime_error", "strstream", "system_",
    "terminate", "time_", "type_info", "uncaught_exception", "underflow_error", "unexpected", "use_facet", "wc",
];

/// More of them, as they are mangled: abbreviations, operators on streams, and names in other namespaces.
#[rustfmt::skip]
const MANGLED_NAMES: &[&str] = &[
    "Ss", "Sb", "Si", "So", "Sd", "Stls", "Strs", "St6thread4join", "St6thread6_StateD", "St6thread6_StateE",
    "St6thread6detach", "St6thread10_Impl_base", "St6thread15_M_start_thread", "St8__detail12__prime_list",
    "St8__detail20_Prime_rehash_policy11", "St8__detail20_Prime_rehash_policy14", "10__cxxabiv1", "11__gnu_debug",
    "9__gnu_cxx6__pool", "9__gnu_cxx9free_list", "9__gnu_cxx13stdio_filebuf", "9__gnu_cxx17__pool_alloc_base",
    "9__gnu_cxx18stdio_sync_filebuf", "9__gnu_cxx27__verbose_terminate_handler",
];

pub(super) fn is_used_by_runtime(name: &str) -> bool {
    PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || ["mcount", "__fentry__"].contains(&name)
        || is_of_cxx_library(name)
}

/// Whether the symbol is of the standard library of C++ or Rust. Those hand out nothing that libc keeps for the program.
pub(super) fn is_of_language_runtime(name: &str) -> bool {
    const CXX: [&str; 8] =
        ["_ZSt", "_ZNS", "_ZNKS", "_ZN9__gnu_cxx", "_ZN10__cxxabiv1", "_ZNK10__cxxabiv1", "__cxa_", "_Unwind_"];
    const NAMES: [&str; 4] = ["__gxx_personality_v0", "__gcc_personality_v0", "rust_eh_personality", "__once_proxy"];
    // The crate of a function, or of the trait that it is a member of.
    let is_rusts = |path: String| {
        let path = path.split_once(" as ").map_or(path.trim_start_matches('<'), |(_, of_trait)| of_trait);
        ["core::", "alloc::", "std::", "str>", "__rustc::"].iter().any(|name| path.starts_with(name))
    };
    CXX.iter().any(|prefix| name.starts_with(prefix)) || NAMES.contains(&name) || rust_path(name).is_some_and(is_rusts)
}

/// Whether libstdc++ may have a definition of its own with this mangled name.
pub(super) fn is_of_cxx_library(name: &str) -> bool {
    let Some(mangled) = name.strip_prefix("_Z") else { return false };
    let rest = if mangled.starts_with("Th") || mangled.starts_with("Tv") {
        // A thunk: its offsets come before the member's name.
        mangled.find('N').map_or("", |start| &mangled[start..])
    } else {
        SPECIAL_NAMES.iter().find_map(|special| mangled.strip_prefix(special)).unwrap_or(mangled)
    };
    let rest = rest.trim_start_matches(['P', 'N', 'K', 'V']);
    let describes_builtin_type = mangled.starts_with('T') && rest.len() <= 2 && rest.chars().all(char::is_alphabetic);
    let in_std = ["St7__cxx11", "St3_V2", "St"].iter().find_map(|namespace| rest.strip_prefix(namespace));
    let in_std = in_std.map(|name| name.trim_start_matches(|c: char| c.is_ascii_digit()));
    describes_builtin_type
        || MANGLED_NAMES.iter().any(|known| rest.starts_with(known))
        || in_std.is_some_and(|name| STD_NAMES.iter().any(|known| name.starts_with(known)))
}
