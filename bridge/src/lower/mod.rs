//! Lowers an LLVM module into the pointer IR. `docs/soundness.md` says how each construct is modelled.
//!
//! Invariant: whatever is not recognised escapes its operands, lets outside code run, and yields unknown.

mod access_types;
mod calls;
mod constants;
mod formats;
mod function;
mod idioms;
mod instructions;
mod intrinsics;
mod lanes;
mod library;
mod linkage;
mod scalars;

pub use calls::{Claim, Marker, returns_twice};
pub use linkage::defines_allocator;

use crate::llvm::{Module, Value, ValueId};
use constants::Symbols;
use pta_analyses::ir::{BlockId, FuncId, Program, Site, Var, specialise_returns};
use pta_analyses::models::Models;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub models: &'a Models,
    /// Only `main`, and what libc itself uses, is used from outside.
    pub whole_program: bool,
    /// Calls of `MAYALIAS` and its kin become [`Claim`]s, and have no effect.
    pub markers: bool,
}

/// What the plugin knows of the build that a module is in.
#[doc(hidden)]
#[derive(Clone, Copy, Default)]
pub struct Build {
    /// The program has an allocator of its own, though the optimiser may have inlined and deleted it.
    pub had_allocator: bool,
    /// The answers go to the optimiser, so a shared library's functions must stay open to being overridden.
    pub is_optimising: bool,
}

/// A module in the pointer IR, and the way back to it.
pub struct Lowered<'m> {
    pub module: Module<'m>,
    pub program: Rc<Program>,
    pub index: Index,
    pub claims: Vec<Claim<'m>>,
    /// The calls of declared functions that no model fits.
    pub unmodelled: Vec<(Value<'m>, Site)>,
    sites: Vec<Value<'m>>,
    constants: FxHashMap<Value<'m>, Var>,
    bodies: FxHashMap<Value<'m>, FuncId>,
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
    pub fn new(module: Module<'m>, settings: Settings) -> Self {
        Self::in_build(module, settings, Build::default())
    }

    #[doc(hidden)]
    pub fn in_build(module: Module<'m>, settings: Settings, build: Build) -> Self {
        let mut program = Program::default();
        let mut symbols = Symbols::new(module, settings);
        symbols.has_own_allocator = build.had_allocator;
        symbols.may_be_overridden =
            build.is_optimising && module.flag("PIC Level") > Some(0) && module.flag("PIE Level").is_none();
        symbols.lower_all(&mut program);
        specialise_returns(&mut program);
        symbols.finish(program)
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
        self.declare_globals(program);
        while let Some((function, id)) = self.unlowered.pop() {
            function::lower(program, self, function, id);
        }
        self.escape_named_in_assembly(program);
    }

    fn finish(self, program: Program) -> Lowered<'m> {
        let Symbols { module, index, claims, unmodelled, sites, constants, bodies, .. } = self;
        Lowered { module, program: program.into(), index, claims, unmodelled, sites, constants, bodies }
    }
}
