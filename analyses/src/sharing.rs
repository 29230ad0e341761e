//! Which objects another thread, a signal handler or a callback can touch, and which are one concrete location.
//!
//! Outside code may run an escaped function at any time, on any thread. Such a function, and all that it calls, is
//! *asynchronous*. Invariant: an object that is not *shared* is unaffected by [`Op::Sync`].

use crate::andersen::Andersen;
use crate::call_graph::CallGraph;
use crate::ir::{FuncId, ObjectId, ObjectKind, Op, Program, Var};
use crate::query::Solution;
use crate::sets::SetId;
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

pub struct Sharing {
    entries: FixedBitSet,
    asynchronous: FixedBitSet,
    /// Objects that a global, outside code or a number leads to. The rest are confined to the thread that made them.
    published: FixedBitSet,
    shared: FixedBitSet,
    framed: FixedBitSet,
    singletons: FixedBitSet,
}

impl Sharing {
    pub fn new(program: &Program, andersen: &Andersen, graph: &CallGraph) -> Self {
        Self::with_published(program, &andersen.solution, published(program, andersen), graph)
    }

    /// `published` are the objects that a global, outside code or a number leads to.
    pub fn with_published(program: &Program, solution: &Solution, published: FixedBitSet, graph: &CallGraph) -> Self {
        let sets = &solution.sets;
        let no_objects = FixedBitSet::with_capacity(program.objects.len());
        let escaped: Vec<_> = program.objects.keys().filter(|&object| sets.is_escaped(object)).collect();
        let entries: Vec<_> = escaped.iter().filter_map(|&object| program.objects[object].function()).collect();
        let mut sharing = Sharing {
            asynchronous: graph.below(entries.iter().copied()),
            entries: entries.iter().map(|function| function.index()).collect(),
            published,
            shared: no_objects.clone(),
            framed: no_objects.clone(),
            singletons: no_objects,
        };

        sharing.shared.extend(escaped.iter().map(|object| object.index()));
        sharing.shared.extend(program.tables().shared.iter().map(|object| object.index()));
        sharing.published.grow(program.objects.len());
        sharing.published.union_with(&sharing.shared);
        let mut seen = FxHashSet::default();
        for op in sharing.asynchronous.ones().flat_map(|function| program.functions[FuncId::new(function)].ops()) {
            if let Op::Load { address, .. } | Op::Store { address, .. } | Op::Free { address } = *op
                && seen.insert(solution.of(address))
            {
                let touched = sets.targets(solution.of(address)).map(|(object, _)| object.index());
                sharing.shared.extend(touched.filter(|&object| sharing.published.contains(object)));
            }
        }

        for (id, object) in &program.objects {
            match object.kind {
                ObjectKind::Global => sharing.singletons.insert(id.index()),
                // Outside code may start a second invocation of an asynchronous owner, but cannot hand it the first
                // invocation's confined locals.
                ObjectKind::Stack { owner, repeated } => {
                    let meets_twin = sharing.is_asynchronous(owner) && sharing.published.contains(id.index());
                    let is_framed = !graph.is_recursive(owner) && !meets_twin;
                    sharing.framed.set(id.index(), is_framed);
                    sharing.singletons.set(id.index(), is_framed && !repeated);
                }
                _ => {}
            }
        }
        sharing
    }

    /// Whether outside code may call the function, other than as [`Program::main`].
    pub fn is_entry(&self, function: FuncId) -> bool {
        self.entries.contains(function.index())
    }

    pub fn is_asynchronous(&self, function: FuncId) -> bool {
        self.asynchronous.contains(function.index())
    }

    /// Whether a thread may reach an instance that it did not make itself. Every shared object is published.
    pub fn is_published(&self, object: ObjectId) -> bool {
        self.published.contains(object.index())
    }

    /// Whether outside code or an asynchronous function may touch an instance that it did not make itself.
    pub fn is_shared(&self, object: ObjectId) -> bool {
        self.shared.contains(object.index())
    }

    /// Whether no code can see two instances of the object, so that a store may replace its contents.
    pub fn is_singleton(&self, object: ObjectId) -> bool {
        self.singletons.contains(object.index())
    }

    /// The function whose one visible invocation bounds the life of the object, if there is such a function.
    pub fn frame(&self, program: &Program, object: ObjectId) -> Option<FuncId> {
        match program.objects[object].kind {
            ObjectKind::Stack { owner, .. } if self.framed.contains(object.index()) => Some(owner),
            _ => None,
        }
    }
}

fn published(program: &Program, andersen: &Andersen) -> FixedBitSet {
    let sets = &andersen.solution.sets;
    let objects_of = |set: SetId| sets.targets(set).map(|(object, _)| object);
    let is_root = |&id: &ObjectId| sets.is_escaped(id) || program.objects[id].is_static();
    let mut pending: Vec<_> = program.objects.keys().filter(is_root).collect();
    pending.extend(objects_of(andersen.solution.of(Var::EXPOSED)));
    let mut published = FixedBitSet::with_capacity(program.objects.len());
    let mut seen = FxHashSet::default();
    while let Some(object) = pending.pop() {
        if !published.put(object.index()) {
            pending.extend(andersen.stored_in(object).filter(|&set| seen.insert(set)).flat_map(objects_of));
        }
    }
    published
}
