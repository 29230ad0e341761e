//! The state of lowering that all functions share, and the lowering of constants and initialisers.

use super::call_types::TypeNumbers;
use super::constructors::Constructors;
use super::loggers::Loggers;
use super::outside::Outside;
use super::{Claim, Index, Jump, Mode, Premises, Settings, distances, idle_models, signal_flags};
use crate::llvm::{Module, Opcode, TypeKind, Value, ValueId, ValueKind};
use pta_analyses::ir::scalars::Scalars;
use pta_analyses::ir::{Assumptions, Extent, FuncId, Initialiser, ObjectId, Offsets, Op, Program, Site, Var};
use pta_analyses::models::Rule;
use pta_analyses::pools::PoolCall;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::rc::Rc;

/// On a 64-bit target nothing lives this near to address 0, so such a constant is a flag, like `SIG_IGN`.
const UNMAPPED: i64 = 4096;

pub(super) struct Symbols<'m, 'a> {
    pub module: Module<'m>,
    pub settings: Settings<'a>,
    pub assumptions: Assumptions,
    mode: Mode,
    pub warnings: Vec<String>,
    pub index: Index,
    pub claims: Vec<Claim<'m>>,
    pub unmodelled: Vec<(Value<'m>, Site)>,
    pub sites: Vec<Value<'m>>,
    pub constants: FxHashMap<Value<'m>, Var>,
    pub bodies: FxHashMap<Value<'m>, FuncId>,
    pub unlowered: Vec<(Value<'m>, FuncId)>,
    pub has_own_allocator: bool,
    /// The library may run the module's code where it allocates or formats.
    pub has_hooks: bool,
    /// stdio may hand its caller's buffers to the module's code.
    pub has_own_streams: bool,
    /// A function that is not bound locally may be replaced when the program is loaded.
    pub may_be_overridden: bool,
    /// The functions that the linker's `--wrap` is seen to replace.
    pub wrapped: FxHashSet<&'m str>,
    /// The target's C library is GNU's.
    pub has_glibc: bool,
    /// The program may use the bytes past the size that it asked `malloc` for.
    pub may_use_slack: bool,
    pub distances: FxHashSet<Value<'m>>,
    pub signal_flags: FxHashSet<Value<'m>>,
    pub jumps: FxHashMap<ValueId, Vec<Jump>>,
    /// The text of all inline assembly.
    pub assembly: String,
    /// The answers go to the optimiser.
    pub is_optimising: bool,
    pub type_numbers: TypeNumbers<'m>,
    pub outside: Outside,
    pub loggers: Loggers<'m>,
    pub constructors: Constructors<'m>,
    /// What the user has declared of the functions that allocate or free.
    pub allocators: FxHashMap<Value<'m>, Rc<Rule>>,
    pub pool_calls: Vec<PoolCall>,
    /// Whether some pointer is made from a number. It is known once all is lowered.
    pub forges_pointers: bool,
    /// What `scalars.rs` adds, if it was asked to.
    pub scalars: Option<Scalars>,
}

impl<'m, 'a> Symbols<'m, 'a> {
    pub fn new(module: Module<'m>, Premises { settings, assumptions, build, .. }: Premises<'a>, mode: Mode) -> Self {
        let is_shared_library = module.flag("PIC Level") > Some(0) && module.flag("PIE Level").is_none();
        let asks_size = |it: Value| it.name().ends_with("malloc_usable_size") || it.name() == "malloc_size";
        let (mut distances, mut signal_flags) = (FxHashSet::default(), FxHashSet::default());
        if mode == Mode::Sound && !assumptions.numbers {
            distances = distances::find(module);
        }
        if build.is_optimising {
            signal_flags = signal_flags::find(module, settings.whole_program);
        }
        let mut symbols = Symbols {
            has_glibc: module.triple().contains("-linux-gnu"),
            // Another module may ask, and hand the answer on.
            may_use_slack: module.functions().any(asks_size) || (build.is_optimising && !settings.whole_program),
            distances,
            signal_flags,
            jumps: FxHashMap::default(),
            module,
            settings,
            assumptions,
            mode,
            index: Index::default(),
            claims: Vec::new(),
            unmodelled: Vec::new(),
            warnings: Vec::new(),
            sites: Vec::new(),
            constants: FxHashMap::default(),
            bodies: FxHashMap::default(),
            unlowered: Vec::new(),
            has_own_allocator: build.had_allocator,
            assembly: String::new(),
            outside: Outside::new(module, settings.models),
            is_optimising: build.is_optimising,
            type_numbers: TypeNumbers::default(),
            loggers: Loggers::default(),
            constructors: Constructors::default(),
            allocators: FxHashMap::default(),
            pool_calls: Vec::new(),
            forges_pointers: false,
            has_hooks: false,
            has_own_streams: false,
            may_be_overridden: build.is_optimising && is_shared_library,
            wrapped: FxHashSet::default(),
            scalars: None,
        };
        symbols.outside.is_open = !settings.whole_program || mode != Mode::Sound;
        let warns = settings.whole_program && !build.is_optimising && mode == Mode::Sound;
        if warns {
            symbols.warnings = idle_models::warnings(module, settings.models);
        }
        symbols.find_declared_allocators(warns);
        symbols
    }

    pub fn is_sound(&self) -> bool {
        self.mode == Mode::Sound
    }

    pub fn site(&mut self, value: Value<'m>) -> Site {
        self.sites.push(value);
        Site::from_u32(self.sites.len() as u32 - 1)
    }

    /// Whether it is known already that unknown code may run.
    pub fn is_known_open(&self) -> bool {
        self.outside.is_open
    }

    /// Whether it is a number as wide as a pointer, or an array of such, that may be an address. LLVM turns the copy of a
    /// constant pointer into the store of such a number.
    fn may_be_address(&self, plain: Value<'m>) -> bool {
        self.is_sound() && !self.assumptions.numbers && plain.has_word_beyond(self.module.pointer_size(), UNMAPPED)
    }

    /// All addresses in a constant. Operands come before their users, without recursion.
    pub fn constant(&mut self, program: &mut Program, root: Value<'m>) -> Var {
        if let Some(var) = self.known(root) {
            return var;
        }
        let mut pending = vec![root];
        while let Some(&constant) = pending.last() {
            let count = pending.len();
            if !matches!(constant.kind(), ValueKind::Function | ValueKind::Variable | ValueKind::IFunc) {
                pending.extend(constant.operands().filter(|&operand| self.known(operand).is_none()));
            }
            if pending.len() == count {
                pending.pop();
                if self.known(constant).is_none() {
                    let var = self.evaluate(program, constant);
                    self.constants.insert(constant, var);
                }
            }
        }
        self.constants[&root]
    }

    fn known(&self, constant: Value<'m>) -> Option<Var> {
        match constant.kind() {
            ValueKind::Null if constant.ty().address_space() != Some(0) => Some(Var::UNKNOWN),
            ValueKind::Plain if self.may_be_address(constant) => self.constants.get(&constant).copied(),
            ValueKind::Null | ValueKind::Plain => Some(Var::NULL),
            ValueKind::Undefined => Some(Var::UNINIT),
            _ => self.constants.get(&constant).copied(),
        }
    }

    fn evaluate(&mut self, program: &mut Program, constant: Value<'m>) -> Var {
        let operands: SmallVec<[Var; 4]> = constant.operands().filter_map(|operand| self.known(operand)).collect();
        match (constant.kind(), constant.opcode()) {
            (ValueKind::Plain, _) => self.fixed_memory(program),
            (ValueKind::Function, _) => self.function_address(program, constant),
            (ValueKind::Alias, _) => self.publish(program, constant, operands[0]),
            (ValueKind::Variable | ValueKind::IFunc, _) => {
                let address = self.declared_variable(program, constant);
                self.index.pointers.insert(constant.id(), address);
                address
            }
            (ValueKind::Aggregate | ValueKind::Other, _) => combine(program, operands, Offsets::ZERO),
            (_, Some(Opcode::LLVMGetElementPtr)) if constant.operand(0).kind() == ValueKind::Null => {
                self.address_from_number(program, self.module.gep_offsets(constant).as_exact(), constant)
            }
            (_, Some(Opcode::LLVMGetElementPtr))
                if constant.operands().skip(1).all(|it| it.kind() == ValueKind::Plain) =>
            {
                combine(program, [operands[0]], self.module.gep_offsets(constant))
            }
            (_, Some(Opcode::LLVMBitCast | Opcode::LLVMAddrSpaceCast | Opcode::LLVMTrunc)) => operands[0],
            (_, Some(Opcode::LLVMIntToPtr)) => {
                self.address_from_number(program, constant.operand(0).as_integer(), constant)
            }
            _ => {
                program.constants.extend(operands.iter().map(|&value| Op::Expose { value }));
                combine(program, operands, Offsets::ANY)
            }
        }
    }

    /// What `pointer` may point to, given that it was made from this number, or from one that is not known.
    pub fn address_from_number(&mut self, program: &mut Program, number: Option<i64>, pointer: Value) -> Var {
        let has_unmapped_page = self.module.pointer_size() == 8 && pointer.ty().address_space() == Some(0);
        match number {
            Some(number) if has_unmapped_page && (-UNMAPPED..UNMAPPED).contains(&number) => Var::NULL,
            Some(_) => self.constant_pointer(program),
            None => Var::EXPOSED,
        }
    }

    pub fn initialise(&mut self, program: &mut Program, object: ObjectId, initialiser: Value<'m>) {
        let mut pending = vec![(initialiser, 0)];
        while let Some((constant, offset)) = pending.pop() {
            let ty = constant.ty();
            if constant.kind() == ValueKind::Aggregate && ty.kind() != TypeKind::Vector {
                for (i, member) in (0..).zip(constant.operands()).filter(|it| self.known(it.1) != Some(Var::NULL)) {
                    pending.push((member, offset + self.module.member_offset(ty, i).unwrap_or(0)));
                }
                continue;
            }
            let value = self.constant(program, constant);
            if !value.is_plain() {
                let size = self.module.store_size(ty).unwrap_or(Extent::UNBOUNDED);
                program.initialisers.push(Initialiser {
                    object,
                    at: Extent::new(Offsets::exact(offset as i64), size),
                    value,
                });
            }
        }
    }
}

/// A constant made of any of `sources`, moved by `by`.
pub(super) fn combine(program: &mut Program, sources: impl IntoIterator<Item = Var>, by: Offsets) -> Var {
    let mut sources: SmallVec<[Var; 2]> = sources.into_iter().filter(|source| !source.is_plain()).collect();
    sources.dedup();
    let mut define = |op: &dyn Fn(Var) -> Op| {
        let dst = program.new_var();
        program.constants.push(op(dst));
        dst
    };
    let src = match *sources {
        [] => return Var::NULL,
        [only] => only,
        _ => define(&|dst| Op::Copy { dst, sources: sources.clone() }),
    };
    if by == Offsets::ZERO { src } else { define(&|dst| Op::Shift { dst, src, by }) }
}
