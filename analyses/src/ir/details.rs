//! What a walk along one path needs besides the statements and their scalars, which only say what a library *may* do.
//!
//! Invariant: this only adds to a program. Wherever a walk cannot use an entry, the statements still apply.

use super::{FuncId, ObjectId, Site, Var};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Debug, Default)]
pub struct Details {
    /// By a variable that is defined just before the call's own statements, and has no other use.
    pub outside_calls: FxHashMap<Var, OutsideCall>,
    /// The calls that allocate or free.
    pub heap_calls: FxHashMap<Site, HeapCall>,
    /// The calls through a structure's member, each with the functions that the module names as values of that member.
    pub hooks: FxHashMap<Site, Vec<FuncId>>,
    /// The calls that have no result, or whose result nothing uses.
    pub ignored_results: FxHashSet<Site>,
    /// The results of the source's reads of pointers. For a promoted local, that is a copy with no other purpose.
    pub pointer_reads: FxHashSet<Var>,
    /// The constants that are null pointers, rather than integers.
    pub nulls: FxHashSet<Var>,
    /// The functions that come from system headers or libraries.
    pub library_functions: FxHashSet<FuncId>,
    /// What globals start out with, but for the addresses in them.
    pub initial_bytes: FxHashMap<ObjectId, Box<[u8]>>,
    /// The globals that code in other modules can write by name.
    pub shared_globals: FxHashSet<ObjectId>,
    /// The declared globals that are taken to keep their `initial_bytes`.
    pub library_constants: FxHashSet<ObjectId>,
    /// The functions that run before `main`, in order.
    pub constructors: Vec<FuncId>,
    pub is_big_endian: bool,
}

/// A call of a function that the module only declares, or an instruction that the C++ run time carries out.
#[derive(Clone, Debug)]
pub struct OutsideCall {
    pub routine: Routine,
    pub args: Vec<Var>,
    /// How many of those are not variadic.
    pub parameters: usize,
    /// The pointers that it is known to dereference, and that must not be null.
    pub required: Vec<Var>,
    pub results: Vec<Var>,
}

#[derive(Clone, Debug)]
pub struct HeapCall {
    pub family: Family,
    /// The size of the new block is the product of these, if there are any.
    pub size: Vec<Var>,
    pub may_return_null: bool,
}

/// A block must be freed by a function of the family that allocated it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    Malloc,
    New,
    NewArray,
    /// One that the user has declared, or that belongs to a library.
    Other,
}

/// What an outside call does. The comments name a typical function, whose arguments it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    /// The program's own code in another module.
    Foreign,
    /// Its statements say all. Its result comes from the world, as that of `getchar` does.
    Input,
    /// Its statements say all. Its result follows from its arguments, as that of `atoi` does.
    Computation,
    /// It keeps nothing that it is given: `printf`.
    Output,
    /// It does nothing that matters here, and any result is this number.
    Constant(u64),
    /// `exit`. Its statements say all.
    Exit,
    /// `error`
    ExitUnlessZero,
    /// `llvm.lifetime.start`, with only the pointer.
    StartLifetime,
    /// `memmove`
    Move,
    /// `memset`
    Fill,
    /// `memcmp`
    CompareBytes,
    /// `strlen`
    Length,
    /// `strcmp` or `strncmp`
    CompareText,
    /// `strcpy`
    CopyText,
    /// `strdup`
    DuplicateText,
    /// `strchr`, or `memchr`
    FindByte,
    Exception(ExceptionRoutine),
    Container(ContainerRoutine),
    String(StringRoutine),
    /// `__cxa_guard_acquire`
    AcquireGuard,
    /// `__cxa_guard_release`
    ReleaseGuard,
    /// `__dynamic_cast`
    DynamicCast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExceptionRoutine {
    /// The arguments are the exception, or plain data if the library makes it, and then each type that catches it.
    Throw,
    Rethrow,
    /// The argument is the exception.
    Resume,
    /// The arguments are the types that are caught, where zero catches all. The results are the exception and a selector.
    LandingPad,
    /// The selector of a type.
    Selector,
    BeginCatch,
    EndCatch,
}

/// The parts of libstdc++'s containers that are not in its headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContainerRoutine {
    ListHook,
    ListUnhook,
    ListTransfer,
    ListSwap,
    ListReverse,
    TreeNext,
    TreePrevious,
    TreeInsert,
    TreeErase,
    HashBytes,
    BucketCount,
    NeedsRehash,
}

/// The members of libstdc++'s `std::string`. The first argument is the string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StringRoutine {
    Construct(Text),
    Assign(Text),
    Append(Text),
    /// The second argument is a position, and the text follows it.
    Insert(Text),
    Compare(Text),
    MoveConstruct,
    MoveAssign,
    Swap,
    Reserve,
    Destroy,
    /// Any other change.
    Modify,
    /// The first argument is the result, and the second the string.
    Substring,
    Data,
    /// The conversion to a `string_view`, which is returned as its length and its data.
    View,
    End,
    Back,
    Element,
    Size,
    IsEmpty,
    Capacity,
    IsLocal,
    LocalData,
    SetData,
    SetLength,
    SetCapacity,
    /// `_S_copy_chars`, which has a target, a start and an end, and no string.
    CopyRange,
    /// `_M_create`
    Allocate,
}

/// How a member of `std::string` is given its characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Text {
    Empty,
    Character,
    /// A pointer to characters that end in a zero.
    Terminated,
    /// A pointer and a count.
    Counted,
    /// A count and a character.
    Repeated,
    String,
    Unknown,
}
