//! The one interface through which every points-to analysis answers, and the questions that follow from it.

use crate::budget::Exhausted;
use crate::ir::{Call, Callee, FuncId, ObjectId, ObjectKind, Program, Site, Var};
use crate::sets::{SetId, Sets};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

/// A points-to analysis of one [`Program`]. Invariant: a set holds every target that its variable has in any run.
pub trait PointsTo {
    /// The targets of a variable, as a set of [`PointsTo::sets`].
    fn points_to(&mut self, var: Var) -> SetId;

    /// The table that the answers belong to.
    fn sets(&mut self) -> &mut Sets;

    /// Why the answers are those of a coarser analysis, if any are.
    fn degraded(&self) -> Option<Exhausted>;

    /// The stage that gave the answer for `var`, in an analysis that has several.
    fn answered_by(&mut self, _var: Var) -> Option<&'static str> {
        None
    }

    /// Figures about the analysis's own workings, by the names that reports give them.
    fn statistics(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Whether two variables may point into one instance of an object during one invocation of their function. An
    /// analysis that keeps contexts apart may deny this although their sets overlap.
    fn may_meet(&mut self, _: Var, _: Var) -> bool {
        true
    }

    /// What the statements of a site, and their callees, may do to what `pointer` points into during the same invocation
    /// of the function. What outside code and other threads do meanwhile is left out.
    fn effect_on(&mut self, _: FuncId, _: Site, _pointer: Var) -> ModRef {
        ModRef::BOTH
    }

    /// The objects that a global or outside code may lead to, if the analysis finds them itself.
    fn published(&self) -> Option<FixedBitSet> {
        None
    }
}

/// Whether some memory may be read, and whether it may be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ModRef {
    /// The bytes may be read.
    pub reads: bool,
    /// The bytes may be written.
    pub writes: bool,
}

impl ModRef {
    /// The answer that is always true.
    pub const BOTH: ModRef = ModRef { reads: true, writes: true };

    /// What either may do.
    #[must_use]
    pub fn or(self, other: ModRef) -> ModRef {
        ModRef { reads: self.reads || other.reads, writes: self.writes || other.writes }
    }
}

/// A set for every variable.
#[derive(Clone)]
pub struct Solution {
    /// The table that its sets belong to.
    pub sets: Sets,
    by_var: Vec<SetId>,
    /// The limit that was reached, if the sets are a coarser analysis's.
    pub degraded: Option<Exhausted>,
    /// What solving cost.
    pub steps: u64,
}

impl Solution {
    /// `by_var` is indexed by variable.
    pub fn new(sets: Sets, by_var: Vec<SetId>, steps: u64) -> Self {
        Solution { sets, by_var, degraded: None, steps }
    }

    /// The coarsest sound answer: everything has escaped, and may point anywhere.
    pub fn trivial(program: &Program, cause: Exhausted) -> Self {
        let mut sets = Sets::new(program.objects.len());
        program.objects.keys().for_each(|object| _ = sets.mark_escaped(object));
        let by_var = program.vars().map(|var| if var.is_plain() { SetId::EMPTY } else { SetId::UNKNOWN }).collect();
        Solution { sets, by_var, degraded: Some(cause), steps: 0 }
    }

    /// The targets of a variable.
    pub fn of(&self, var: Var) -> SetId {
        self.by_var[var.index()]
    }

    /// Cuts each set down to that of another sound solution, which knows the same objects to have escaped.
    pub(crate) fn cut_to(&mut self, other: &Solution) {
        let mut copies = FxHashMap::default();
        for (set, &bound) in self.by_var.iter_mut().zip(&other.by_var) {
            let bound = *copies.entry(bound).or_insert_with(|| other.sets.copy_into(bound, &mut self.sets));
            *set = self.sets.intersect(*set, bound);
        }
    }
}

impl PointsTo for Solution {
    fn points_to(&mut self, var: Var) -> SetId {
        self.of(var)
    }

    fn sets(&mut self) -> &mut Sets {
        &mut self.sets
    }

    fn degraded(&self) -> Option<Exhausted> {
        self.degraded
    }
}

/// Whether two accesses, each a set and a size, may share a byte. An empty set shares none.
pub fn may_alias(program: &Program, sets: &Sets, a: (SetId, u64), b: (SetId, u64)) -> bool {
    // The linker may place "bc" inside "abc".
    let has_mergeable = |set: SetId| {
        sets.targets(set).any(|(object, _)| program.objects[object].kind == ObjectKind::Constant { mergeable: true })
    };
    sets.overlap(a, b) || (has_mergeable(a.0) && has_mergeable(b.0))
}

impl Program {
    /// Whether a call of this data runs outside code once the data has escaped, to `mprotect` or the like. An object of no
    /// bytes holds no code. Under the assumption `calls`, nor does a variable or a constant.
    pub(crate) fn may_be_code(&self, data: ObjectId) -> bool {
        let data = &self.objects[data];
        let is_allocated = matches!(data.kind, ObjectKind::Heap | ObjectKind::Library);
        data.size != Some(0) && (is_allocated || !self.assumptions().calls)
    }
}

/// What a call may run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Callees {
    /// Those of the program.
    pub functions: Vec<FuncId>,
    /// Outside code. Unless the assumption `calls` is in force, that includes every escaped function.
    pub outside: bool,
}

impl Callees {
    /// The callees of a call through a pointer with these targets.
    pub fn through(program: &Program, sets: &Sets, pointer: SetId) -> Self {
        let mut callees = Callees { functions: Vec::new(), outside: pointer.is_unknown() };
        for (object, _) in sets.targets(pointer) {
            match program.objects[object].function() {
                Some(function) => callees.functions.push(function),
                None => callees.outside |= sets.is_escaped(object) && program.may_be_code(object),
            }
        }
        callees
    }

    /// The callees of the call through the variable `pointer`, which has these `targets`.
    ///
    /// Under the assumption `calls`, these are all the functions of the module that the call may run: those whose type
    /// does not fit are left out, and if the pointer is unknown, the escaped ones that fit are listed.
    pub fn of_pointer(program: &Program, sets: &Sets, pointer: Var, targets: SetId) -> Self {
        if program.assumptions().calls {
            Self::spelt_out(program, sets, pointer, targets)
        } else {
            Self::named(program, sets, pointer, targets)
        }
    }

    /// The functions that `targets` names and that fit the call. A solver needs no more: outside code already calls each
    /// escaped function with any arguments.
    pub(crate) fn named(program: &Program, sets: &Sets, pointer: Var, targets: SetId) -> Self {
        let mut callees = Self::through(program, sets, targets);
        callees.functions.retain(|&callee| program.may_call(pointer, callee));
        callees
    }

    /// As [`Callees::named`], and if the pointer is unknown also the escaped functions that fit.
    pub(crate) fn spelt_out(program: &Program, sets: &Sets, pointer: Var, targets: SetId) -> Self {
        let mut callees = Self::named(program, sets, pointer, targets);
        if targets.is_unknown() {
            let escaped = sets.escaped_objects().filter_map(|object| program.objects[object].function());
            callees.functions.extend(escaped.filter(|&callee| program.may_call(pointer, callee)));
            callees.functions.sort_unstable();
            callees.functions.dedup();
        }
        callees
    }

    /// [`Callees::named`], for any call.
    pub(crate) fn named_by(program: &Program, analysis: &mut dyn PointsTo, call: &Call) -> Self {
        match call.callee {
            Callee::Direct(function) => Callees { functions: vec![function], outside: false },
            Callee::Indirect(pointer) => {
                let targets = analysis.points_to(pointer);
                Self::named(program, analysis.sets(), pointer, targets)
            }
        }
    }

    /// The same, for a finished solution.
    pub(crate) fn in_solution(program: &Program, solution: &Solution, call: &Call) -> Self {
        match call.callee {
            Callee::Direct(function) => Callees { functions: vec![function], outside: false },
            Callee::Indirect(pointer) => Self::named(program, &solution.sets, pointer, solution.of(pointer)),
        }
    }

    /// [`Callees::of_pointer`], for any call.
    pub fn of(program: &Program, analysis: &mut (impl PointsTo + ?Sized), call: &Call) -> Self {
        match call.callee {
            Callee::Direct(function) => Callees { functions: vec![function], outside: false },
            Callee::Indirect(pointer) => {
                let targets = analysis.points_to(pointer);
                Self::of_pointer(program, analysis.sets(), pointer, targets)
            }
        }
    }
}
