//! The questions that tools ask of any analysis: all that a call may run, and who may read or write an object.
//!
//! Invariant: "unknown" is spelt out, so an answer lists everything in the module. Only outside code is left as a flag.

use crate::ir::{Call, Callee, Extent, ObjectId, Op, Point, Program, Var};
use crate::query::{Callees, PointsTo};
use crate::sets::{SetId, Sets};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;

/// Answers about one analysis of one program. Every call must be given the same two.
///
/// ```
/// # use pta_analyses::{andersen::Andersen, ir::Program, lookup::Lookup};
/// # let program = Program::default();
/// let mut analysis = Andersen::solve(&program, Default::default()).solution;
/// let lookup = Lookup::default();
/// for object in program.objects.keys() {
///     let writers = lookup.writers(&program, &mut analysis, object);
///     println!("{object} is written by {} statements", writers.statements.len());
/// }
/// ```
#[derive(Default)]
pub struct Lookup {
    readers: OnceCell<ByAddress>,
    writers: OnceCell<ByAddress>,
}

/// Statements, by the set of their address and their size.
type ByAddress = FxHashMap<(SetId, u64), Vec<Point>>;

/// What may touch an object.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accessors {
    /// Sorted. A library call is among them by the statements of its model.
    pub statements: Vec<Point>,
    /// The object has escaped, so outside code may do the same.
    pub outside: bool,
}

impl Lookup {
    /// As [`Callees::of`], but a call through an unknown pointer also lists each escaped function that it may run.
    pub fn callees(&self, program: &Program, analysis: &mut dyn PointsTo, call: &Call) -> Callees {
        match call.callee {
            Callee::Direct(_) => Callees::of(program, analysis, call),
            Callee::Indirect(pointer) => self.callees_through(program, analysis, pointer),
        }
    }

    /// The same, for the call through a variable.
    pub fn callees_through(&self, program: &Program, analysis: &mut dyn PointsTo, pointer: Var) -> Callees {
        let targets = analysis.points_to(pointer);
        Callees::spelt_out(program, analysis.sets(), pointer, targets)
    }

    /// The loads that may read some byte of the object.
    pub fn readers(&self, program: &Program, analysis: &mut dyn PointsTo, object: ObjectId) -> Accessors {
        let loads = self.readers.get_or_init(|| {
            by_address(program, analysis, |op| match *op {
                Op::Load { address, size, .. } => Some((address, size)),
                _ => None,
            })
        });
        touching(program, analysis.sets(), loads, object)
    }

    /// The statements that may write some byte of the object, or free it.
    pub fn writers(&self, program: &Program, analysis: &mut dyn PointsTo, object: ObjectId) -> Accessors {
        if program.objects[object].is_read_only() {
            return Accessors::default();
        }
        let stores = self.writers.get_or_init(|| {
            by_address(program, analysis, |op| match *op {
                Op::Store { address, size, .. } => Some((address, size)),
                Op::Free { address } => Some((address, Extent::UNBOUNDED)),
                _ => None,
            })
        });
        touching(program, analysis.sets(), stores, object)
    }
}

fn by_address(program: &Program, analysis: &mut dyn PointsTo, access: fn(&Op) -> Option<(Var, u64)>) -> ByAddress {
    let mut statements = ByAddress::default();
    for (at, statement) in program.statements() {
        if let Some((address, size)) = access(&statement.op) {
            statements.entry((analysis.points_to(address), size)).or_default().push(at);
        }
    }
    statements
}

fn touching(program: &Program, sets: &Sets, accesses: &ByAddress, object: ObjectId) -> Accessors {
    let mut statements = Vec::new();
    for (&(address, size), points) in accesses {
        let offsets = sets.offsets_into(address, object);
        if offsets.is_some_and(|offsets| program.objects[object].admits(Extent::new(offsets, size))) {
            statements.extend(points);
        }
    }
    statements.sort_unstable();
    Accessors { statements, outside: sets.is_escaped(object) }
}
