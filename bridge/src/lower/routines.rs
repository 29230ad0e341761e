//! Which routine of a walk a library function is, by its name.

use crate::llvm::Value;
use pta_analyses::ir::details::{ContainerRoutine, ExceptionRoutine, Family, Routine, StringRoutine, Text};
use pta_analyses::models::{Effect, Model, Touches};

const STRING: &str = "St7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE";
const LIST_NODE: &str = "_ZNSt8__detail15_List_node_base";

pub(super) fn routine_of(function: Value, model: Option<&Model>) -> Routine {
    let name = function.name();
    if let Some(intrinsic) = name.strip_prefix("llvm.") {
        return of_intrinsic(intrinsic);
    }
    let member = name.strip_prefix("_ZNK").or(name.strip_prefix("_ZN")).and_then(|rest| rest.strip_prefix(STRING));
    if let Some(member) = member {
        return of_string(member, name.starts_with("_ZNK"));
    }
    if let Some(routine) = of_cxx(name).or_else(|| of_c(name)) {
        return routine;
    }
    let Some(model) = model else { return if function.is_standard_cxx() { Routine::Input } else { Routine::Foreign } };
    let prints = model.effects.iter().any(|effect| matches!(effect, Effect::Printf(_) | Effect::Vprintf(_)));
    match model.touches {
        Touches::World if prints => Routine::Output,
        Touches::World => Routine::Input,
        _ if function.params().next().is_none() => Routine::Input,
        _ => Routine::Computation,
    }
}

fn of_intrinsic(name: &str) -> Routine {
    match name.split('.').next().unwrap_or(name) {
        "memcpy" | "memmove" => Routine::Move,
        "memset" => Routine::Fill,
        "lifetime" if name.starts_with("lifetime.start") => Routine::StartLifetime,
        "lifetime" | "assume" | "invariant" | "prefetch" | "stacksave" | "stackrestore" | "va_end" => {
            Routine::Constant(0)
        }
        "is" if name.starts_with("is.constant") => Routine::Constant(0),
        "objectsize" => Routine::Constant(u64::MAX),
        "eh" if name.starts_with("eh.typeid.for") => Routine::Exception(ExceptionRoutine::Selector),
        _ => Routine::Computation,
    }
}

fn of_c(name: &str) -> Option<Routine> {
    // `_FORTIFY_SOURCE` adds a last argument, and changes nothing else.
    let name = name.strip_prefix("__").and_then(|name| name.strip_suffix("_chk")).unwrap_or(name);
    Some(match name {
        "memcpy" | "memmove" => Routine::Move,
        "memset" => Routine::Fill,
        "memcmp" | "bcmp" => Routine::CompareBytes,
        "strlen" => Routine::Length,
        "strcmp" | "strncmp" => Routine::CompareText,
        "strcpy" => Routine::CopyText,
        "strdup" => Routine::DuplicateText,
        "strchr" | "memchr" => Routine::FindByte,
        "exit" => Routine::Exit,
        "error" | "error_at_line" => Routine::ExitUnlessZero,
        "setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" => Routine::Constant(0),
        "pthread_mutex_lock" | "pthread_mutex_unlock" => Routine::Constant(0),
        "puts" | "fputs" | "putchar" | "putc" | "fputc" | "fwrite" | "write" | "fflush" | "perror" => Routine::Output,
        "wprintf" | "fwprintf" | "fputws" => Routine::Output,
        "getenv" | "time" => Routine::Input,
        _ => return None,
    })
}

fn of_cxx(name: &str) -> Option<Routine> {
    const OUTPUT: [&str; 4] = ["_ZNSo", "_ZStls", "_ZSt16__ostream_insert", "_ZSt4endl"];
    const CONTAINERS: [(&str, ContainerRoutine); 7] = [
        ("_ZSt18_Rb_tree_increment", ContainerRoutine::TreeNext),
        ("_ZSt18_Rb_tree_decrement", ContainerRoutine::TreePrevious),
        ("_ZSt29_Rb_tree_insert_and_rebalance", ContainerRoutine::TreeInsert),
        ("_ZSt28_Rb_tree_rebalance_for_erase", ContainerRoutine::TreeErase),
        ("_ZSt11_Hash_bytes", ContainerRoutine::HashBytes),
        ("_ZNKSt8__detail20_Prime_rehash_policy11_M_next_bkt", ContainerRoutine::BucketCount),
        ("_ZNKSt8__detail20_Prime_rehash_policy14_M_need_rehash", ContainerRoutine::NeedsRehash),
    ];
    if let Some(&(_, routine)) = CONTAINERS.iter().find(|(prefix, _)| name.starts_with(prefix)) {
        return Some(Routine::Container(routine));
    }
    Some(match name.strip_prefix(LIST_NODE).unwrap_or(name) {
        "7_M_hookEPS0_" => Routine::Container(ContainerRoutine::ListHook),
        "9_M_unhookEv" => Routine::Container(ContainerRoutine::ListUnhook),
        "11_M_transferEPS0_S1_" => Routine::Container(ContainerRoutine::ListTransfer),
        "4swapERS0_S1_" => Routine::Container(ContainerRoutine::ListSwap),
        "10_M_reverseEv" => Routine::Container(ContainerRoutine::ListReverse),
        "__cxa_throw" => Routine::Exception(ExceptionRoutine::Throw),
        "__cxa_rethrow" => Routine::Exception(ExceptionRoutine::Rethrow),
        "__cxa_begin_catch" => Routine::Exception(ExceptionRoutine::BeginCatch),
        "__cxa_end_catch" => Routine::Exception(ExceptionRoutine::EndCatch),
        "__cxa_guard_acquire" => Routine::AcquireGuard,
        "__cxa_guard_release" => Routine::ReleaseGuard,
        "__cxa_atexit" | "__cxa_thread_atexit" | "_ZNSt8ios_base4InitC1Ev" => Routine::Constant(0),
        "__dynamic_cast" => Routine::DynamicCast,
        _ if thrown_by(name).is_some() => Routine::Exception(ExceptionRoutine::Throw),
        _ if OUTPUT.iter().any(|prefix| name.starts_with(prefix)) => Routine::Output,
        _ => return None,
    })
}

/// `member` is the mangled name after the class. A `size_t` is `m`, or on 32-bit targets `j`.
fn of_string(member: &str, is_const: bool) -> Routine {
    use StringRoutine::*;
    if member.starts_with("cvSt17basic_string_view") {
        return Routine::String(View);
    }
    let member = member.replace('j', "m");
    let Some((name, parameters)) = member.split_once('E') else { return Routine::Computation };
    let text = |parameters: &str| match parameters.trim_end_matches("RKS3_") {
        "" | "v" => Text::Empty,
        "c" => Text::Character,
        "PKc" => Text::Terminated,
        "PKcm" => Text::Counted,
        "mc" => Text::Repeated,
        "RKS4_" => Text::String,
        _ => Text::Unknown,
    };
    Routine::String(match (name.trim_start_matches(|c: char| c.is_ascii_digit()), parameters) {
        ("C1" | "C2", "OS4_" | "OS4_RKS3_") => MoveConstruct,
        ("C1" | "C2" | "_M_construct", _) => Construct(text(parameters)),
        ("D1" | "D2" | "_M_dispose" | "_M_destroy", _) => Destroy,
        ("aS" | "assign", "OS4_") => MoveAssign,
        ("aS" | "assign" | "_M_assign" | "clear", _) => Assign(text(parameters)),
        ("pL" | "append" | "_M_append" | "push_back", _) => Append(text(parameters)),
        ("insert", _) if parameters.starts_with('m') => Insert(text(&parameters[1..])),
        ("compare", "PKc" | "RKS4_") => Compare(text(parameters)),
        ("swap", _) => Swap,
        ("reserve", "m") => Reserve,
        ("substr", _) => Substring,
        ("data" | "c_str" | "begin" | "cbegin" | "front" | "_M_data", "v") => Data,
        ("end" | "cend", _) => End,
        ("back", _) => Back,
        ("ix" | "at", _) => Element,
        ("size" | "length", _) => Size,
        ("empty", _) => IsEmpty,
        ("capacity", _) => Capacity,
        ("_M_is_local", _) => IsLocal,
        ("_M_local_data" | "_M_use_local_data", _) => LocalData,
        ("_M_data" | "_Alloc_hiderC1" | "_Alloc_hiderC2", _) => SetData,
        ("_M_length" | "_M_set_length", _) => SetLength,
        ("_M_capacity", _) => SetCapacity,
        ("_M_create", _) => Allocate,
        ("_S_copy_chars", _) => CopyRange,
        ("_S_copy" | "_S_move", _) => return Routine::Move,
        ("max_size", _) => return Routine::Constant(u64::from(u32::MAX) >> 1),
        ("resize" | "pop_back" | "shrink_to_fit" | "replace" | "_M_replace" | "_M_replace_aux", _) => Modify,
        ("erase" | "_M_erase", "mm") if !is_const => Modify,
        _ => return Routine::Computation,
    })
}

/// The type of the exception that one of libstdc++'s helpers throws. Those for a lack of memory are taken not to run.
pub(super) fn thrown_by(name: &str) -> Option<&'static str> {
    Some(match name {
        "_ZSt20__throw_out_of_rangePKc" | "_ZSt24__throw_out_of_range_fmtPKcz" => "_ZTISt12out_of_range",
        "_ZSt24__throw_invalid_argumentPKc" => "_ZTISt16invalid_argument",
        "_ZSt21__throw_runtime_errorPKc" => "_ZTISt13runtime_error",
        "_ZSt25__throw_bad_function_callv" => "_ZTISt17bad_function_call",
        "__cxa_bad_cast" => "_ZTISt8bad_cast",
        _ => return None,
    })
}

/// The base class of one of the library's own exceptions.
pub(super) fn standard_base(description: &str) -> Option<&'static str> {
    Some(match description.strip_prefix("_ZTISt")? {
        "9exception" => return None,
        "12out_of_range" | "16invalid_argument" | "12domain_error" | "12length_error" => "_ZTISt11logic_error",
        "11range_error" | "14overflow_error" | "15underflow_error" | "12system_error" => "_ZTISt13runtime_error",
        _ => "_ZTISt9exception",
    })
}

pub(super) fn family_of(name: &str) -> Family {
    match name {
        "malloc" | "calloc" | "realloc" | "reallocarray" | "aligned_alloc" | "memalign" | "valloc" => Family::Malloc,
        "strdup" | "strndup" | "wcsdup" | "free" | "free_sized" | "free_aligned_sized" => Family::Malloc,
        _ if name.starts_with("_Znw") || name.starts_with("_ZdlPv") => Family::New,
        _ if name.starts_with("_Zna") || name.starts_with("_ZdaPv") => Family::NewArray,
        _ => Family::Other,
    }
}

/// How many of its first arguments must not be null, if they are pointers. A model does not say: `time(NULL)` is fine.
pub(super) fn required_arguments(name: &str) -> usize {
    match name {
        "puts" | "atoi" | "atol" | "atoll" | "atof" | "strtol" | "strtoul" | "strtod" | "strrchr" | "strndup" => 1,
        "wcslen" | "wcsdup" | "wmemset" | "fclose" | "fgetc" | "getc" | "sprintf" | "fprintf" | "sscanf" => 1,
        "strcat" | "strncat" | "strncpy" | "strstr" | "strcasecmp" | "strspn" | "strcspn" | "wcscpy" | "wcsncpy" => 2,
        "fputs" | "fputc" | "putc" => 2,
        "fgets" => 3,
        _ => 0,
    }
}
