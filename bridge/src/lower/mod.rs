//! Lowers an LLVM module into the pointer IR. `docs/soundness.md` says how each construct is modelled.
//!
//! Invariant: whatever is not recognised escapes its operands, lets outside code run, and yields unknown.

mod access_types;
mod allocators;
mod call_types;
mod calls;
mod constants;
mod constructors;
mod details;
mod distances;
mod field_types;
mod fields;
mod formats;
mod function;
mod hooks;
mod idle_models;
mod instructions;
mod intrinsics;
mod lanes;
mod library;
mod linkage;
mod loggers;
mod members;
mod numbers;
mod outside;
mod premises;
mod printing;
mod promotion;
mod ranges;
mod routines;
mod runtime_symbols;
mod scalars;
mod signal_flags;

#[doc(hidden)]
pub use calls::{Claim, Marker, returns_twice};
#[doc(hidden)]
pub use linkage::defines_allocator;
#[doc(hidden)]
pub use numbers::Jump;
pub use premises::{Build, Premises, Settings};

use crate::llvm::{Module, Value, ValueId};
use constants::Symbols;
use premises::Mode;
use pta_analyses::ir::{BlockId, FuncId, Program, Site, Var, specialise_returns};
use pta_analyses::{contexts, pools};
use rustc_hash::FxHashMap;
use std::ops::Deref;
use std::rc::Rc;

/// A module in the pointer IR, and the way back to it.
pub struct Lowered<'m> {
    /// What was lowered.
    pub module: Module<'m>,
    /// What the analyses take.
    pub program: Rc<Program>,
    /// From LLVM's values to the program.
    pub index: Index,
    /// The calls of markers, if [`Settings::markers`] is set.
    pub claims: Vec<Claim<'m>>,
    /// The calls of declared functions that no model fits.
    pub unmodelled: Vec<(Value<'m>, Site)>,
    warnings: Vec<String>,
    jumps: FxHashMap<ValueId, Vec<Jump>>,
    sites: Vec<Value<'m>>,
    constants: FxHashMap<Value<'m>, Var>,
    bodies: FxHashMap<Value<'m>, FuncId>,
}

/// A lowering that says all that any run may do, under its [`Premises`]. An alias analysis takes no other.
pub struct Sound<'m>(Lowered<'m>);

/// A lowering that says what a run most likely does, with numbers and branch conditions. It serves to find bugs.
pub struct Unsound<'m>(Lowered<'m>);

impl<'m> Sound<'m> {
    /// Lowers the whole module.
    pub fn lower(module: Module<'m>, premises: Premises) -> Self {
        let mut program = Program::default();
        let mut symbols = Symbols::new(module, premises, Mode::Sound);
        symbols.lower_all(&mut program);
        let pool_calls = pools::carving_calls(&program, std::mem::take(&mut symbols.pool_calls));
        if premises.assumptions.fields {
            fields::find(&symbols, &mut program);
        }
        specialise_returns(&mut program);
        pools::separate_blocks(&mut program, &pool_calls);
        let allocators = symbols.describe_allocators(&program);
        contexts::clone_small_functions(&mut program, allocators, premises.clone_limit);
        program.tables_mut().access_types = access_types::read(&symbols.sites);
        Sound(symbols.finish(program))
    }

    /// Gives up the proof that it is sound.
    pub fn into_lowered(self) -> Lowered<'m> {
        self.0
    }
}

impl<'m> Unsound<'m> {
    /// Gives up the mark that it is unsound.
    pub fn into_lowered(self) -> Lowered<'m> {
        self.0
    }
}

impl<'m> Deref for Sound<'m> {
    type Target = Lowered<'m>;

    fn deref(&self) -> &Lowered<'m> {
        &self.0
    }
}

impl<'m> Deref for Unsound<'m> {
    type Target = Lowered<'m>;

    fn deref(&self) -> &Lowered<'m> {
        &self.0
    }
}

/// What LLVM's values became. Code that cannot be reached has no entries.
#[derive(Default)]
pub struct Index {
    /// Globals, and the arguments and instructions of pointer type.
    pub pointers: FxHashMap<ValueId, Var>,
    /// Calls of anything but intrinsics. Each one's statements have that site.
    pub calls: FxHashMap<ValueId, (FuncId, Site)>,
    /// The definitions that are certain to be the ones that run.
    pub functions: FxHashMap<ValueId, FuncId>,
    /// Each block's terminator, and the block that it became the end of.
    pub ends: Vec<(Site, FuncId, BlockId)>,
}

impl<'m> Lowered<'m> {
    /// A sound lowering, with no assumptions.
    pub fn new(module: Module<'m>, settings: Settings) -> Self {
        Self::in_build(module, settings, Build::default())
    }

    #[doc(hidden)]
    pub fn in_build(module: Module<'m>, settings: Settings, build: Build) -> Self {
        Sound::lower(module, Premises { build, ..settings.into() }).0
    }

    /// What the user should hear of, such as a declared allocator that the program does not have.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The jumps of each function.
    #[doc(hidden)]
    pub fn jumps(&self) -> &FxHashMap<ValueId, Vec<Jump>> {
        &self.jumps
    }

    /// The variable of a pointer that reachable code defines or uses.
    pub fn var_of(&self, pointer: Value<'m>) -> Option<Var> {
        self.index.pointers.get(&pointer.id()).or_else(|| self.constants.get(&pointer)).copied()
    }

    /// The body of a definition, or of a declaration whose address is taken.
    pub fn function_of(&self, function: Value<'m>) -> Option<FuncId> {
        self.bodies.get(&function).copied()
    }

    /// The instruction, argument or global that a site stands for.
    pub fn value(&self, site: Site) -> Value<'m> {
        self.sites[site.as_u32() as usize]
    }
}

impl<'m> Symbols<'m, '_> {
    fn lower_all(&mut self, program: &mut Program) {
        program.tables_mut().assumptions = self.assumptions;
        self.declare_globals(program);
        if self.is_sound() {
            self.find_constructors();
        }
        while let Some((function, id)) = self.unlowered.pop() {
            function::lower(program, self, function, id);
        }
        self.escape_named_in_assembly(program);
        self.forges_pointers = numbers::drop_idle_exposures(program);
        self.settle_outside(program);
        if self.assumptions.calls {
            self.type_functions(program);
        }
        for flag in &self.signal_flags {
            self.index.pointers.remove(&flag.id());
        }
    }

    fn finish(self, program: Program) -> Lowered<'m> {
        let Symbols { module, jumps, index, claims, unmodelled, warnings, sites, constants, bodies, .. } = self;
        Lowered {
            module,
            program: program.into(),
            jumps,
            index,
            claims,
            unmodelled,
            warnings,
            sites,
            constants,
            bodies,
        }
    }
}
