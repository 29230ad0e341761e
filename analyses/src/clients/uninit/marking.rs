//! Stores the marker, the paper's unknown abstract object, in the pointers of each fresh object (section
//! 5.2).
//!
//! The pointers of an object are the words that some checked load reads from it, or from a copy of it. One marker
//! serves all objects, since a path tells where it came from.

use super::FrontEnd;
use crate::andersen::Andersen;
use crate::call_graph::CallGraph;
use crate::ir::{Builder, Callee, Extent, FuncId, Object, ObjectId, ObjectKind, Offsets, Op, Program, Statement, Var};
use crate::query::Solution;
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// The offset and size of some words of each object.
type Words = BTreeMap<ObjectId, BTreeSet<(i64, u64)>>;

pub(super) struct Marked {
    pub program: Program,
    /// The objects that hold the marker.
    pub objects: FixedBitSet,
    /// An object of no bytes. It never escapes, so that an unknown set does not hide it.
    pub marker: ObjectId,
    /// The marker's address.
    pub value: Var,
    /// The marked words that no other store may write to, not even through an unknown pointer.
    pub never_written: FxHashSet<(ObjectId, i64)>,
}

pub(super) fn mark(program: &Program, andersen: &Andersen, calls: &CallGraph, front: &dyn FrontEnd) -> Marked {
    let solution = &andersen.solution;
    let mut program = program.clone();
    for block in program.functions.values_mut().flat_map(|function| function.blocks.values_mut()) {
        block.statements.retain(|it| !(matches!(it.op, Op::Store { .. }) && front.is_lifetime_marker(it.site)));
    }
    let sources = sources(&program, solution, calls, front);
    let stores = stores_to(&program, solution, &sources);
    let mut words = pointer_words(&program, solution, front);
    let mut never_written = FxHashSet::default();
    words.retain(|object, words| {
        let Some(earlier_names) = sources.get(object) else { return false };
        words.retain(|&(offset, size)| {
            let word = Extent::new(Offsets::exact(offset), size);
            let writers = |object: ObjectId| stores[object].iter().filter(move |(bytes, _)| bytes.overlaps(word));
            let is_unwritten = writers(*object).next().is_none() && !solution.sets.is_escaped(*object);
            never_written.extend(is_unwritten.then_some((*object, offset)));
            let is_in_array = writers(*object).any(|(bytes, certain)| *certain && bytes.starts.as_exact().is_none());
            let is_set_by_wrapper = earlier_names.iter().any(|&name| writers(name).next().is_some());
            program.objects[*object].admits(word) && !is_in_array && !is_set_by_wrapper
        });
        !words.is_empty()
    });
    let (marker, value) = store_marker(&mut program, &words);
    Marked { program, objects: words.keys().map(|object| object.index()).collect(), marker, value, never_written }
}

fn store_marker(program: &mut Program, words: &Words) -> (ObjectId, Var) {
    let kind = ObjectKind::Constant { mergeable: false };
    let (marker, value) = program.add_static(Object { kind, size: Some(0), site: Default::default() });
    for function in program.functions.keys() {
        let mut builder = Builder::new(program, function);
        for block in builder.program.functions[function].blocks.keys() {
            builder.block = block;
            let statements = std::mem::take(&mut builder.program.functions[function].blocks[block].statements);
            for Statement { op, site } in statements {
                let made = if let Op::Address { dst, object } = op { words.get(&object).zip(Some(dst)) } else { None };
                builder.site = site;
                builder.push(op);
                let Some((words, start)) = made else { continue };
                for &(offset, size) in words {
                    let address = builder.shift(start, Offsets::exact(offset));
                    builder.store(address, value, size);
                }
            }
        }
    }
    (marker, value)
}

/// The objects that start out uninitialised, each with the names that it has inside the allocation wrappers that make
/// it.
fn sources(
    program: &Program,
    solution: &Solution,
    calls: &CallGraph,
    front: &dyn FrontEnd,
) -> FxHashMap<ObjectId, Vec<ObjectId>> {
    // The function that makes each object, and the wrapper that it calls for that.
    let mut makers = BTreeMap::<ObjectId, (FuncId, Option<FuncId>)>::new();
    let mut latest_call = None;
    for (at, statement) in program.statements() {
        match statement.op {
            Op::Call(ref call) => latest_call = Some((statement.site, call.callee)),
            Op::Address { object, .. } => {
                let wrapper = match latest_call {
                    Some((site, Callee::Direct(wrapper))) if site == statement.site => Some(wrapper),
                    _ => None,
                };
                makers.insert(object, (at.function, wrapper));
            }
            _ => {}
        }
    }
    // A wrapper's own objects have the lower numbers.
    let mut sources = FxHashMap::<ObjectId, Vec<ObjectId>>::default();
    for (&id, &(function, wrapper)) in &makers {
        let object = &program.objects[id];
        let earlier_names = match (object.kind, wrapper) {
            (ObjectKind::Stack { repeated, .. }, _) if repeated || calls.is_recursive(function) => None,
            (ObjectKind::Heap, Some(wrapper)) => {
                let returned = program.functions[wrapper].results.iter().map(|&result| solution.of(result));
                let inner = returned.flat_map(|set| solution.sets.targets(set)).map(|(inner, _)| inner);
                let inner = inner.filter(|inner| makers.get(inner).is_some_and(|maker| maker.0 == wrapper));
                let names: Option<Vec<_>> = inner.map(|it| Some([&[it], &sources.get(&it)?[..]].concat())).collect();
                names.map(|names| names.concat().into_iter().collect::<BTreeSet<_>>()).filter(|it| !it.is_empty())
            }
            _ => front.leaves_uninitialised(object.site).then(BTreeSet::new),
        };
        sources.extend(earlier_names.map(|names| (id, names.into_iter().collect())));
    }
    sources
}

/// The bytes of each source that stores name, and whether such a store is certain.
fn stores_to(
    program: &Program,
    solution: &Solution,
    sources: &FxHashMap<ObjectId, Vec<ObjectId>>,
) -> SecondaryMap<ObjectId, FxHashSet<(Extent, bool)>> {
    let (mut stores, mut seen) = (SecondaryMap::<_, FxHashSet<_>>::new(), FxHashSet::default());
    for op in program.ops() {
        if let Op::Store { address, size, certain, .. } = *op
            && seen.insert((solution.of(address), size, certain))
        {
            let targets = solution.sets.targets(solution.of(address));
            for (object, offsets) in targets.filter(|it| sources.contains_key(&it.0)) {
                stores[object].insert((Extent::new(offsets, size), certain));
            }
        }
    }
    stores
}

/// The words that checked loads read, and those that are copied to such a word.
fn pointer_words(program: &Program, solution: &Solution, front: &dyn FrontEnd) -> Words {
    let (mut pending, mut unchecked) = (Vec::new(), FxHashMap::default());
    for (_, statement) in program.statements() {
        if let Op::Load { dst: Some(dst), address, size } = statement.op {
            if front.reads_pointer(statement.site) {
                pending.push((solution.of(address), size));
            } else {
                unchecked.insert(dst, (solution.of(address), size));
            }
        }
    }
    let exact = |set| solution.sets.targets(set).filter_map(|(object, at)| Some((object, at.as_exact()?)));
    let (mut copied_to, mut copies) = (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
    for op in program.ops() {
        if let Op::Store { address, value, size, certain: true } = *op
            && let Some(&from) = unchecked.get(&value).filter(|from| from.1 == size)
            && copies.insert((solution.of(address), from))
        {
            for (object, offset) in exact(solution.of(address)) {
                copied_to.entry((object, offset, size)).or_default().push(from);
            }
        }
    }
    let (mut words, mut seen) = (Words::new(), FxHashSet::default());
    while let Some((set, size)) = pending.pop() {
        if seen.insert((set, size)) {
            for (object, offset) in exact(set) {
                words.entry(object).or_default().insert((offset, size));
                pending.extend(copied_to.remove(&(object, offset, size)).unwrap_or_default());
            }
        }
    }
    words
}
