//! Spells out the clones as a program of their own, which only Andersen sees.
//!
//! That program has all operations among its constants, since their order does not matter. A variable of a slice gets a
//! copy in each clone, and itself stands for all of them. A local gets a copy too, which no answer shows.

use super::slice::calls_among;
use super::{Chain, Clones, Contexts};
use crate::ir::{Arg, Call, Callee, FuncId, Function, Object, ObjectId, ObjectKind, Op, Program, Var};
use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

pub(crate) struct Expanded {
    pub program: Program,
    /// The clone that an indirect call runs in place of a function, by the call's result and that function.
    pub redirects: FxHashMap<Var, BTreeMap<FuncId, FuncId>>,
    /// The copies of each variable that no operation reads, and that is therefore not defined in `program`.
    pub unread: BTreeMap<Var, Vec<Var>>,
    /// The copies of each local.
    pub locals: BTreeMap<ObjectId, Vec<ObjectId>>,
}

impl Expanded {
    pub fn new(source: &Program) -> Self {
        let contexts = &source.tables().contexts;
        let clones = Clones::of(source, contexts);
        let expanded = Expanded {
            program: source.without_statements(),
            redirects: FxHashMap::default(),
            unread: BTreeMap::new(),
            locals: BTreeMap::new(),
        };
        let mut expander = Expander { source, contexts, clones: &clones, expanded };
        for function in source.functions.keys() {
            expander.add_ops(function, &clones.shared_ops(source, function), None, Chain::default());
        }
        expander.add_common_clones();
        expander.join_copies();
        expander.expanded
    }
}

/// The copies that one clone has of its function's variables.
type Renaming = FxHashMap<Var, Var>;

struct Expander<'a, 'p> {
    source: &'p Program,
    contexts: &'p Contexts,
    clones: &'a Clones<'p>,
    expanded: Expanded,
}

impl Expander<'_, '_> {
    /// Gives a function one more clone, under its own name, for the calls that have none and those from outside.
    fn add_common_clones(&mut self) {
        let program = &self.expanded.program;
        let mut called: FxHashSet<_> = program.objects.values().filter_map(Object::function).collect();
        let mut seen = 0;
        // A clone may call a function that is later in the order, or earlier.
        let mut waiting = self.contexts.cloned.clone();
        loop {
            let ops = &self.expanded.program.constants;
            for call in calls_among(ops[seen..].iter()) {
                if let Callee::Direct(callee) = call.callee {
                    called.insert(callee);
                }
            }
            seen = ops.len();
            let due: Vec<_> = waiting.extract_if(.., |function| called.contains(function)).collect();
            if due.is_empty() {
                return;
            }
            for function in due {
                self.expanded.program.functions[function] = self.clone_function(function, None);
            }
        }
    }

    /// Adds the operations of one clone, and returns its parameters and results. The common clone has no chain.
    fn clone_function(&mut self, function: FuncId, chain: Option<Chain>) -> Function {
        let (body, slice) = (&self.source.functions[function], &self.clones.slices[&function].1);
        let own = body.inputs().chain(slice.ops.iter().flat_map(|op| op.defs()).copied());
        let renaming: Renaming = own.map(|var| (var, self.copy_variable(var))).collect();
        let common = Chain(u64::MAX);
        self.add_ops(function, &slice.ops, Some(&renaming), chain.unwrap_or(common));
        let rename = |var: Var| renaming.get(&var).copied().unwrap_or(var);
        Function {
            params: body.params.iter().map(|param| Arg { var: rename(param.var), ..*param }).collect(),
            varargs: body.varargs.map(rename),
            results: body.results.iter().copied().map(rename).collect(),
            blocks: PrimaryMap::new(),
            site: body.site,
        }
    }

    fn copy_variable(&mut self, var: Var) -> Var {
        let copy = self.expanded.program.new_var();
        self.expanded.unread.entry(var).or_default().push(copy);
        self.expanded.program.tables_mut().copy_facts(var, copy);
        copy
    }

    /// Adds a clone's operations if there is a `renaming`, and otherwise those that all calls share.
    fn add_ops(&mut self, function: FuncId, ops: &[&Op], renaming: Option<&Renaming>, chain: Chain) {
        let mut calls = 0;
        for &original in ops {
            let mut op = match *original {
                Op::Copy { dst, .. } if let Some(source) = self.contexts.sole_source(self.source, dst) => {
                    Op::Copy { dst, sources: [source].into_iter().collect() }
                }
                Op::Load { dst: None, .. } | Op::Free { .. } | Op::Sync | Op::Reenter => continue,
                _ => original.clone(),
            };
            if let Some(renaming) = renaming {
                op.rename(|var| renaming.get(&var).copied().unwrap_or(var));
            }
            match (&mut op, original) {
                (Op::Address { object, .. }, _) if renaming.is_some() => *object = self.object_in(chain, *object),
                (Op::Call(call), Op::Call(original)) => {
                    for callee in self.clones.made_for(self.contexts, original, renaming.map(|_| function)) {
                        self.call_clone(call, callee, chain.then(function, calls, callee));
                    }
                    calls += 1;
                }
                _ => {}
            }
            self.expanded.program.constants.push(op);
        }
    }

    fn object_in(&mut self, chain: Chain, object: ObjectId) -> ObjectId {
        if self.source.objects[object].kind == ObjectKind::Heap {
            return self.contexts.blocks.get(&(chain, object)).copied().unwrap_or(object);
        }
        let copy = self.expanded.program.objects.push(self.source.objects[object].clone());
        self.expanded.locals.entry(object).or_default().push(copy);
        copy
    }

    fn call_clone(&mut self, call: &mut Call, callee: FuncId, chain: Chain) {
        let clone = self.clone_function(callee, Some(chain));
        let (site, program) = (clone.site, &mut self.expanded.program);
        let clone = program.functions.push(clone);
        match call.callee {
            Callee::Direct(_) => call.callee = Callee::Direct(clone),
            Callee::Indirect(_) => {
                // A function with an object is one whose parameters the solver may bind later.
                program.objects.push(Object { kind: ObjectKind::Function(clone), size: None, site });
                self.expanded.redirects.entry(call.results[0]).or_default().insert(callee, clone);
            }
        }
    }

    /// Defines each variable that shared code reads as the union of its copies.
    fn join_copies(&mut self) {
        let Expanded { program, unread, .. } = &mut self.expanded;
        let mut read: Vec<Var> = self.source.tables().fields.stores.iter().map(|&(_, value)| value).collect();
        program.constants.iter().for_each(|op| op.for_each_use(|var| read.push(var)));
        for dst in read {
            if let Some(copies) = unread.remove(&dst) {
                program.constants.push(Op::Copy { dst, sources: copies.into() });
            }
        }
    }
}
