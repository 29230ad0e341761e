//! What a library function does to pointers and memory. `docs/models.md` gives the file syntax.

/// The behaviour of one library function. Its effects happen in any order, and each may not happen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Model {
    /// The model applies only to calls of this shape. `None`, for intrinsics alone, fits every call.
    pub signature: Option<Signature>,
    pub touches: Touches,
    pub effects: Vec<Effect>,
}

/// A function type, as coarse as it must be to hold on every target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub result: Kind,
    pub params: Vec<Kind>,
    pub variadic: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Void,
    Ptr,
    Int,
    Float,
    /// In a model, any one type. In a call, an aggregate or vector, which only `Any` fits.
    Any,
}

/// What the function may touch besides the memory that its effects name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touches {
    /// Nothing.
    Arguments,
    /// Plain data in memory that the library can reach (`errno`, the locale), without synchronising.
    Library,
    /// It may block, synchronise with other threads, or run signal handlers and registered callbacks.
    World,
}

/// A value that an effect speaks of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// `argN`, counted from 0.
    Arg(usize),
    /// `argN...`: that argument and every later one.
    ArgsFrom(usize),
    /// `new`: the start of the call's own fresh heap block. Every mention names the same block.
    New,
    /// `unknown`: any pointer that outside code can hold.
    Unknown,
    /// `library`: somewhere in memory that the library owns and that the program never supplied.
    Library,
    /// `at(V, N)`: exactly `N` bytes after `V`.
    At(Box<Value>, i32),
    /// `after(V)`: at `V` or later in the same object.
    After(Box<Value>),
    /// `within(V)`: anywhere in the object of `V`; for a number, any number computed from it.
    Within(Box<Value>),
    /// `load(V)` or `load(V, SIZE)`: whatever those bytes hold. The default size is one pointer.
    Load(Box<Value>, Size),
    /// `links(V[, SIZE])`: `V`, and all that the pointers in the first `SIZE` bytes lead to, in any number of steps.
    Links(Box<Value>, Size),
}

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// `N`
    Bytes(u32),
    /// `ptr`: the size of a pointer.
    Pointer,
    /// `argN`
    Arg(usize),
    /// `argN*argM`
    Product(usize, usize),
    /// `rest`: up to the end of the object.
    Rest,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    /// `return V`. Without one, the result holds no address.
    Return(Value),
    /// `read(V[, SIZE])`: reads bytes and keeps no address from them. The default size is `rest`.
    Read(Value, Size),
    /// `write(V[, SIZE])`: writes plain data or text. The default size is `rest`.
    Write(Value, Size),
    /// `store(TO, V[, SIZE])`: the bytes at `to` receive `value`. The default size is one pointer.
    Store { to: Value, value: Value, size: Size },
    /// `copy(TO, FROM, SIZE)`: copies bytes with the addresses in them.
    Copy { to: Value, from: Value, size: Size },
    /// `escape(V)`: outside code may keep, follow, write through or call `V`, at any later time.
    Escape(Value),
    /// `free(V)`: ends the life of the heap block.
    Free(Value),
    /// `size(SIZE)`: the size of `new`.
    Size(Size),
    /// `call(F, V, ...)`: calls `F` any number of times before returning, and keeps no result.
    Call { callee: Value, args: Vec<Value> },
    /// `printf(argN)`: argument `N` is a `printf` format for the arguments after it.
    Printf(usize),
    /// `vprintf(argN)`: argument `N` is a `printf` format for the `va_list` after it.
    Vprintf(usize),
    /// `scanf(argN)`: argument `N` is a `scanf` format for the arguments after it.
    Scanf(usize),
}

impl Value {
    fn mentions_new(&self) -> bool {
        match self {
            Value::At(inner, _) | Value::After(inner) | Value::Within(inner) => inner.mentions_new(),
            Value::Load(inner, _) | Value::Links(inner, _) => inner.mentions_new(),
            other => *other == Value::New,
        }
    }
}

impl Effect {
    pub fn mentions_new(&self) -> bool {
        match self {
            Effect::Return(v) | Effect::Read(v, _) | Effect::Write(v, _) | Effect::Escape(v) | Effect::Free(v) => {
                v.mentions_new()
            }
            Effect::Store { to, value: from, .. } | Effect::Copy { to, from, .. } => {
                to.mentions_new() || from.mentions_new()
            }
            Effect::Call { callee, args } => callee.mentions_new() || args.iter().any(Value::mentions_new),
            Effect::Size(_) | Effect::Printf(_) | Effect::Vprintf(_) | Effect::Scanf(_) => false,
        }
    }
}
