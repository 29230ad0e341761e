//! The pointer IR: what a module does with addresses, and nothing else.
//!
//! Invariant: a program is *closed*. Whatever outside code may do is spelt out with [`Op::Escape`], [`Op::Sync`] and
//! [`Var::UNKNOWN`], so an analysis that is right about these statements is right about the module.
//! Variables are in SSA form and stand for values of any type, since integers and bytes carry addresses too.

mod access_types;
mod assumptions;
mod builder;
#[doc(hidden)]
pub mod details;
mod fields;
mod function_graph;
mod offsets;
mod op;
mod promote;
#[doc(hidden)]
pub mod scalars;
mod summaries;
mod tables;

pub use access_types::{AccessType, AccessTypes};
pub use assumptions::Assumptions;
pub use builder::Builder;
#[doc(hidden)]
pub use fields::{FieldId, Fields};
pub(crate) use function_graph::FunctionGraph;
pub(crate) use offsets::gcd;
pub use offsets::{Extent, Offsets};
pub use op::{Arg, ArgClass, Call, Callee, Op};
#[doc(hidden)]
pub use promote::{Slot, Slots};
#[doc(hidden)]
pub use summaries::specialise_returns;
#[doc(hidden)]
pub use tables::{FunctionType, Tables};

use cranelift_entity::{PrimaryMap, entity_impl};
use smallvec::SmallVec;

/// A value in a register.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u32);
entity_impl!(Var, "v");

impl Var {
    /// Null, and every constant that holds no address.
    pub const NULL: Var = Var(0);
    /// What a local holds before its first store. It has no targets.
    pub const UNINIT: Var = Var(1);
    /// Any pointer that outside code can hold: to outside memory, or anywhere into an escaped object.
    pub const UNKNOWN: Var = Var(2);
    /// Any pointer that can be made from a number: [`Var::UNKNOWN`], or into an object given to [`Op::Expose`].
    pub const EXPOSED: Var = Var(3);
    const RESERVED: u32 = 4;

    /// Whether the variable is known, without analysis, to hold no address.
    pub fn is_plain(self) -> bool {
        self == Var::NULL || self == Var::UNINIT
    }
}

/// An allocation site.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(u32);
entity_impl!(ObjectId, "o");

/// An index into [`Program::functions`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FuncId(u32);
entity_impl!(FuncId, "f");

/// A block of one function.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "b");

impl BlockId {
    /// Where a function starts. Nothing jumps to it.
    pub const ENTRY: BlockId = BlockId(0);
    /// The one block from which a function returns.
    pub const EXIT: BlockId = BlockId(1);
}

/// The instruction or global that a statement or object came from. The front end turns it into a name and a line.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site(u32);
entity_impl!(Site, "s");

/// A whole module in the pointer IR, which every analysis reads.
#[derive(Clone, Debug)]
pub struct Program {
    var_count: u32,
    tables: Tables,
    /// All that a pointer may point into.
    pub objects: PrimaryMap<ObjectId, Object>,
    /// The functions that have a body.
    pub functions: PrimaryMap<FuncId, Function>,
    /// What holds before anything runs: `Address`, `Copy`, `Shift`, `Escape` and `Expose` on constants.
    pub constants: Vec<Op>,
    /// The addresses that globals start out with.
    pub initialisers: Vec<Initialiser>,
    /// A function that is called once, with unknown arguments, after any escaped function may have run.
    /// Every other call from outside goes to an escaped function.
    pub main: Option<FuncId>,
    /// Whether some [`Op::Reenter`] is a `setjmp`, which control may reach from any [`Op::Sync`].
    pub has_setjmp: bool,
    /// Has no effect.
    #[deprecated = "the checker for uninitialised pointers keeps its marker to itself"]
    pub marker: Option<ObjectId>,
}

/// All the memory that one global, local or allocating call gives rise to.
#[derive(Clone, Debug)]
pub struct Object {
    /// Where its memory comes from.
    pub kind: ObjectKind,
    /// In bytes. An access wholly outside the object is undefined, and touches nothing.
    pub size: Option<u64>,
    /// Where it is declared or allocated.
    pub site: Site,
}

/// Where an object's memory comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    /// A global variable that can be written.
    Global,
    /// A global with one instance for each thread.
    ThreadLocal,
    /// Read-only data. The linker may overlap two `mergeable` constants.
    Constant { mergeable: bool },
    /// A function's code.
    Function(FuncId),
    /// A `repeated` local may be allocated more than once in one invocation of its owner.
    Stack { owner: FuncId, repeated: bool },
    /// The blocks of an allocating call.
    Heap,
    /// Memory that belongs to a library.
    Library,
}

/// Bytes of a global that start out holding `value`.
#[derive(Clone, Copy, Debug)]
pub struct Initialiser {
    /// The global.
    pub object: ObjectId,
    /// Which of its bytes.
    pub at: Extent,
    /// A constant.
    pub value: Var,
}

/// A control-flow graph of statements, in SSA form.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its parameters, in order.
    pub params: Vec<Arg>,
    /// In a variadic function, every argument past the parameters.
    pub varargs: Option<Var>,
    /// The members of the returned value, as they stand at the end of [`BlockId::EXIT`].
    pub results: Vec<Var>,
    /// Control starts in [`BlockId::ENTRY`].
    pub blocks: PrimaryMap<BlockId, Block>,
    /// Where it is defined.
    pub site: Site,
}

/// A basic block.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// In the order in which they run.
    pub statements: Vec<Statement>,
    /// Where control may go next.
    pub successors: Vec<BlockId>,
}

/// An operation, with its origin.
#[derive(Clone, Debug)]
pub struct Statement {
    /// What it does.
    pub op: Op,
    /// The instruction that it comes from.
    pub site: Site,
}

/// The place of a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    /// The function that holds it.
    pub function: FuncId,
    /// Its block.
    pub block: BlockId,
    /// Its position in the block.
    pub index: u32,
}

impl Default for Program {
    #[allow(deprecated)]
    fn default() -> Self {
        Program {
            var_count: Var::RESERVED,
            tables: Tables::default(),
            objects: PrimaryMap::new(),
            functions: PrimaryMap::new(),
            constants: Vec::new(),
            initialisers: Vec::new(),
            main: None,
            has_setjmp: false,
            marker: None,
        }
    }
}

impl Program {
    /// Adds a variable.
    pub fn new_var(&mut self) -> Var {
        self.var_count += 1;
        Var(self.var_count - 1)
    }

    /// How many variables there are. They are numbered from 0.
    pub fn var_count(&self) -> usize {
        self.var_count as usize
    }

    /// Every variable.
    pub fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.var_count).map(Var)
    }

    /// Adds an object that lives as long as the program, and returns it with its address.
    pub fn add_static(&mut self, object: Object) -> (ObjectId, Var) {
        let (object, dst) = (self.objects.push(object), self.new_var());
        self.constants.push(Op::Address { dst, object });
        (object, dst)
    }

    /// Lets each `dst = &object` also yield the variables that `more(program, object, ops)` returns. That may add
    /// operations to define them. Returns each widened `dst` with the variable that has the object alone.
    pub(crate) fn widen_addresses(
        &mut self,
        mut more: impl FnMut(&mut Self, ObjectId, &mut Vec<Op>) -> SmallVec<[Var; 2]>,
    ) -> Vec<(Var, Var)> {
        let mut widened = Vec::new();
        let mut widen = |program: &mut Self, op: Op, ops: &mut Vec<Op>| {
            let Op::Address { dst, object } = op else { return ops.push(op) };
            let mut sources = more(program, object, ops);
            if sources.is_empty() {
                return ops.push(op);
            }
            let own = program.new_var();
            sources.push(own);
            widened.push((dst, own));
            ops.extend([Op::Address { dst: own, object }, Op::Copy { dst, sources }]);
        };
        let mut ops = Vec::new();
        for op in std::mem::take(&mut self.constants) {
            widen(self, op, &mut ops);
        }
        self.constants = std::mem::take(&mut ops);
        let mut functions = std::mem::take(&mut self.functions);
        for block in functions.values_mut().flat_map(|function| function.blocks.values_mut()) {
            if block.statements.iter().any(|statement| matches!(statement.op, Op::Address { .. })) {
                for Statement { op, site } in std::mem::take(&mut block.statements) {
                    widen(self, op, &mut ops);
                    block.statements.extend(ops.drain(..).map(|op| Statement { op, site }));
                }
            }
        }
        self.functions = functions;
        widened
    }

    /// The same variables, objects, constants, signatures and tables. No function has blocks.
    pub(crate) fn without_statements(&self) -> Program {
        let signature = |function: &Function| Function {
            params: function.params.clone(),
            results: function.results.clone(),
            blocks: PrimaryMap::new(),
            ..*function
        };
        Program {
            var_count: self.var_count,
            tables: self.tables.clone(),
            objects: self.objects.clone(),
            functions: self.functions.values().map(signature).collect(),
            constants: self.constants.clone(),
            initialisers: self.initialisers.clone(),
            main: self.main,
            ..Program::default()
        }
    }

    /// The statement at a point.
    pub fn statement(&self, at: Point) -> &Statement {
        &self.functions[at.function].blocks[at.block].statements[at.index as usize]
    }

    /// Panics if the statement is no call.
    pub(crate) fn call_at(&self, at: Point) -> &Call {
        let Op::Call(call) = &self.statement(at).op else { panic!("{at:?} is no call") };
        call
    }

    /// The statements of every function, in the order of their points.
    pub fn statements(&self) -> impl Iterator<Item = (Point, &Statement)> {
        self.functions.iter().flat_map(|(function, body)| {
            body.blocks.iter().flat_map(move |(block, contents)| {
                (0..).zip(&contents.statements).map(move |(index, it)| (Point { function, block, index }, it))
            })
        })
    }

    /// The constants, then the operation of every statement.
    pub fn ops(&self) -> impl Iterator<Item = &Op> {
        self.constants.iter().chain(self.functions.values().flat_map(Function::ops))
    }
}

impl Object {
    /// Whether a defined execution never writes to it.
    pub fn is_read_only(&self) -> bool {
        matches!(self.kind, ObjectKind::Constant { .. } | ObjectKind::Function(_))
    }

    /// Whether any function can name it.
    pub(crate) fn is_static(&self) -> bool {
        !matches!(self.kind, ObjectKind::Stack { .. } | ObjectKind::Heap)
    }

    /// The function, if the object is one's code.
    pub fn function(&self) -> Option<FuncId> {
        match self.kind {
            ObjectKind::Function(function) => Some(function),
            _ => None,
        }
    }

    /// Whether some of these bytes may lie inside the object.
    pub fn admits(&self, access: Extent) -> bool {
        // A block of a pool has its header before it.
        let has_no_bounds = self.kind == ObjectKind::Library && self.size.is_none();
        has_no_bounds || access.overlaps(Extent::new(Offsets::ZERO, self.size.unwrap_or(Extent::UNBOUNDED)))
    }
}

impl Function {
    /// A function whose entry and exit blocks are empty and not yet connected.
    pub fn new(site: Site) -> Self {
        let blocks = [Block::default(), Block::default()].into_iter().collect();
        Function { params: Vec::new(), varargs: None, results: Vec::new(), blocks, site }
    }

    /// The operations of all its blocks.
    pub fn ops(&self) -> impl Iterator<Item = &Op> {
        self.blocks.values().flat_map(|block| &block.statements).map(|statement| &statement.op)
    }

    /// Every variable that a caller defines.
    pub fn inputs(&self) -> impl Iterator<Item = Var> {
        self.params.iter().map(|param| param.var).chain(self.varargs)
    }

    /// For each block, those that may run just before it.
    pub fn predecessors(&self) -> PrimaryMap<BlockId, Vec<BlockId>> {
        let mut predecessors: PrimaryMap<BlockId, Vec<BlockId>> = self.blocks.keys().map(|_| Vec::new()).collect();
        for (block, contents) in &self.blocks {
            for &successor in &contents.successors {
                if predecessors[successor].last() != Some(&block) {
                    predecessors[successor].push(block);
                }
            }
        }
        predecessors
    }
}
