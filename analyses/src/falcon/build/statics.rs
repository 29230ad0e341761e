//! What holds of globals before anything runs, and coarse sets of the memory that a call may write.

use crate::conditions::terms::{Formulas, Term, Value};
use crate::ir::scalars::Scalars;
use crate::ir::{FuncId, ObjectId, ObjectKind, Op, Program, Var};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;

#[derive(Clone, Copy)]
pub(crate) enum Constant {
    Number(u64),
    Address(ObjectId, i64),
}

impl Constant {
    pub fn term(self, formulas: &mut Formulas) -> Term {
        match self {
            Constant::Number(number) => formulas.number(number),
            Constant::Address(object, at) => {
                let origin = formulas.intern(Value::Static(object));
                formulas.offset(origin, Term::ZERO, at)
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Statics {
    pub addresses: FxHashMap<Var, (ObjectId, i64)>,
    pub functions: FxHashMap<FuncId, ObjectId>,
    /// Each with its size.
    initial: FxHashMap<(ObjectId, i64), (Constant, u64)>,
    zeroed: FxHashSet<ObjectId>,
    /// The globals that can change, numbered from 0.
    variables: FxHashMap<ObjectId, usize>,
}

impl Statics {
    pub fn new(program: &Program, scalars: &Scalars) -> Self {
        let mut statics = Statics { zeroed: scalars.zeroed.clone(), ..Statics::default() };
        for op in &program.constants {
            let known = match *op {
                Op::Address { dst, object } => Some((dst, (object, 0))),
                Op::Shift { dst, src, by } => {
                    statics.addresses.get(&src).zip(by.as_exact()).map(|(&(object, at), by)| (dst, (object, at + by)))
                }
                _ => None,
            };
            statics.addresses.extend(known);
        }
        for (id, object) in &program.objects {
            statics.functions.extend(object.function().map(|function| (function, id)));
            if matches!(object.kind, ObjectKind::Global | ObjectKind::ThreadLocal) && !scalars.unwritten.contains(&id) {
                statics.variables.insert(id, statics.variables.len());
            }
        }
        let numbers = scalars.initial_numbers.iter();
        statics.initial.extend(numbers.map(|(&place, &(number, size))| (place, (Constant::Number(number), size))));
        for it in &program.initialisers {
            if let Some((&(object, at), start)) = statics.addresses.get(&it.value).zip(it.at.starts.as_exact()) {
                statics.initial.insert((it.object, start), (Constant::Address(object, at), it.at.size));
            }
        }
        statics
    }

    /// `None` if the global never changes.
    pub fn variable(&self, object: ObjectId) -> Option<usize> {
        self.variables.get(&object).copied()
    }

    /// `at` is `None` if it is not a constant.
    pub fn initial(&self, object: ObjectId, at: Option<i64>, size: u32) -> Option<Constant> {
        if self.zeroed.contains(&object) {
            return Some(Constant::Number(0));
        }
        self.initial.get(&(object, at?)).filter(|known| known.1 == u64::from(size)).map(|known| known.0)
    }
}

/// Writes that no summary lists: to globals by name, and to all else by offset and size, whatever the object.
#[derive(Clone, Default)]
pub(crate) struct Mods {
    globals: FixedBitSet,
    fields: [u64; 16],
}

/// An offset and a size, hashed.
#[derive(Clone, Copy)]
pub(crate) struct Field(usize);

impl Field {
    /// `at` is `None` for an element of an array.
    pub fn new(at: Option<i64>, size: u32) -> Self {
        Field(FxBuildHasher.hash_one((at, size)) as usize % 1024)
    }
}

impl Mods {
    pub fn is_empty(&self) -> bool {
        self.fields == [0; 16] && self.globals.is_clear()
    }

    pub fn add_global(&mut self, variable: usize) {
        self.globals.grow_and_insert(variable);
    }

    pub fn add_field(&mut self, field: Field) {
        self.fields[field.0 / 64] |= 1 << (field.0 % 64);
    }

    pub fn add(&mut self, other: &Mods) {
        self.globals.union_with(&other.globals);
        self.fields.iter_mut().zip(other.fields).for_each(|(word, more)| *word |= more);
    }

    pub fn has_global(&self, variable: usize) -> bool {
        self.globals.contains(variable)
    }

    pub fn has_field(&self, field: Field) -> bool {
        self.fields[field.0 / 64] >> (field.0 % 64) & 1 == 1
    }
}
