//! Chooses the small functions that Andersen analyses once for each call, and names the blocks that each call allocates.
//!
//! ```c
//! int reserve(void **out) { *out = malloc(8); return !*out; }
//! reserve(&keys); reserve(&values);    /* two blocks, and each goes to its own variable */
//! ```
//! The program keeps one body for each function. In it, an allocation yields the blocks of all its contexts, so the
//! statements stay right for the analyses that know nothing of clones. Invariant: a function is cloned together with
//! only those callees that come before it in `Contexts::cloned`, so no expansion is endless.

mod expand;
mod slice;

pub(crate) use expand::Expanded;

use crate::ir::{Call, Callee, FuncId, FunctionGraph, ObjectId, ObjectKind, Op, Program, Site, Var};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use slice::{Effects, Slice, calls_among};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

/// A function of more statements is not examined.
const MAX_STATEMENTS: usize = 600;
/// The most statements in one clone, with those of its callees' clones, unless the user says otherwise.
pub const DEFAULT_LIMIT: usize = 1024;
/// A function that allocates nothing may have only this part of that size.
const PLAIN_SHARE: usize = 4;
/// All clones together may have this many statements, and half as many as the program.
const BASE_BUDGET: usize = 20_000;
/// The most blocks that are made for the allocations of any size, and for all others. The first kind serves many types,
/// so its contexts are worth more. Each block that ends up in one list with the others only makes sets larger.
const MAX_GENERIC_BLOCKS: usize = 2048;
const MAX_OTHER_BLOCKS: usize = 256;
/// An indirect call that may run more allocators than this gets no clones.
const MAX_HOOKS: usize = 4;

/// A chain of calls, by its hash. Two chains that collide share their blocks, which is only less precise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Chain(u64);

impl Chain {
    /// A call is known by its callee and by its number among the calls of its function.
    fn then(self, caller: FuncId, call: usize, callee: FuncId) -> Chain {
        let mut hasher = FxHasher::default();
        (self.0, caller, call, callee).hash(&mut hasher);
        Chain(hasher.finish())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Contexts {
    /// Callees first.
    cloned: Vec<FuncId>,
    /// The allocators that an indirect call may run, by its result.
    hooks: FxHashMap<Var, Vec<FuncId>>,
    /// The block that an allocation makes at the end of a chain. Where none is listed, it makes its own object.
    blocks: FxHashMap<(Chain, ObjectId), ObjectId>,
    /// The call with which each block's chain starts.
    first_calls: FxHashMap<ObjectId, Site>,
    /// For each variable that yields the blocks of all contexts, the one that has the allocation's own object.
    own_addresses: FxHashMap<Var, Var>,
}

impl Contexts {
    /// The call that tells a cloned block from the others of its allocation.
    pub fn first_call(&self, block: ObjectId) -> Option<Site> {
        self.first_calls.get(&block).copied()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.cloned.is_empty()
    }

    /// The one source that Andersen takes for a copy, if it does not take all.
    fn sole_source(&self, program: &Program, copy: Var) -> Option<Var> {
        self.own_addresses.get(&copy).or_else(|| program.tables().sole_sources.get(&copy)).copied()
    }

    /// The functions of which `call` may run a clone.
    fn callees(&self, call: &Call) -> impl Iterator<Item = FuncId> {
        let (direct, hooks) = match call.callee {
            Callee::Direct(callee) => (Some(callee), None),
            Callee::Indirect(_) => (None, call.results.first().and_then(|result| self.hooks.get(result))),
        };
        direct.into_iter().chain(hooks.into_iter().flatten().copied())
    }
}

/// The functions that are cloned.
#[derive(Default)]
struct Clones<'p> {
    /// Each one's place in the order, and its slice.
    slices: FxHashMap<FuncId, (usize, Slice<'p>)>,
}

impl<'p> Clones<'p> {
    fn of(program: &'p Program, contexts: &Contexts) -> Self {
        let mut clones = Clones::default();
        for &function in &contexts.cloned {
            let slice = clones.slice(program, contexts, function);
            clones.add(function, slice);
        }
        clones
    }

    fn slice(&self, program: &'p Program, contexts: &Contexts, function: FuncId) -> Slice<'p> {
        let effects_of = |callee| self.slices.get(&callee).map(|(_, slice)| slice.effects);
        Slice::new(program, contexts, &program.functions[function], effects_of)
    }

    fn add(&mut self, function: FuncId, slice: Slice<'p>) {
        self.slices.insert(function, (self.slices.len(), slice));
    }

    /// The callees that get a clone for this call. `within` is the function whose slice has the call, if one does.
    fn made_for(&self, contexts: &Contexts, call: &Call, within: Option<FuncId>) -> SmallVec<[FuncId; 1]> {
        let limit = within.and_then(|caller| self.slices.get(&caller)).map_or(usize::MAX, |&(rank, _)| rank);
        let is_cloned = |callee: &FuncId| {
            self.slices.get(callee).is_some_and(|(rank, slice)| *rank < limit && slice.effects.matter_to(call))
        };
        contexts.callees(call).filter(is_cloned).collect()
    }

    /// The operations of a function that all its calls share.
    fn shared_ops(&self, program: &'p Program, function: FuncId) -> Vec<&'p Op> {
        match self.slices.get(&function) {
            Some((_, slice)) => slice.rest.clone(),
            None => program.functions[function].ops().collect(),
        }
    }
}

/// What the front end knows of how the program allocates.
#[derive(Default)]
pub struct Allocators {
    /// The functions that an indirect call may run to allocate, by the call's result.
    pub hooks: FxHashMap<Var, Vec<FuncId>>,
    /// The allocations whose size is no constant, and no multiple of one.
    pub generic: FxHashSet<ObjectId>,
}

/// `limit` is the most statements in one clone, and is halved until all clones fit the budget.
pub fn clone_small_functions(program: &mut Program, Allocators { hooks, generic }: Allocators, mut limit: usize) {
    let mut contexts = Contexts { hooks, ..Contexts::default() };
    let order = candidates(program, &contexts);
    let budget = BASE_BUDGET + program.ops().count() / 2;
    let (clones, all_hooks) = (choose(program, &contexts, &order, limit).0, std::mem::take(&mut contexts.hooks));
    for (result, mut callees) in all_hooks {
        callees.retain(|callee| clones.slices.get(callee).is_some_and(|(_, slice)| slice.effects.allocates));
        if (1..=MAX_HOOKS).contains(&callees.len()) {
            contexts.hooks.insert(result, callees);
        }
    }
    let clones = loop {
        let (clones, size) = choose(program, &contexts, &order, limit);
        if size <= budget {
            break clones;
        }
        limit /= 2;
    };
    contexts.cloned = order.into_iter().filter(|function| clones.slices.contains_key(function)).collect();

    let is_cloned = |call: &&Call| !clones.made_for(&contexts, call, None).is_empty();
    let results: Vec<_> = calls_among(program.ops()).filter(is_cloned).flat_map(|call| call.results.clone()).collect();
    let chains = Allocations::find(program, &contexts, &clones);
    add_blocks(program, &mut contexts, within_budget(chains, &generic));
    let tables = program.tables_mut();
    tables.narrowed.extend(results);
    tables.contexts = contexts;
}

/// The small functions that are called, callees first. Within a cycle of calls, those whose results are used come first.
fn candidates(program: &Program, contexts: &Contexts) -> Vec<FuncId> {
    let is_small = |function: FuncId| {
        let body = &program.functions[function];
        let size: usize = body.blocks.values().map(|block| block.statements.len()).sum();
        size <= MAX_STATEMENTS && body.varargs.is_none() && Some(function) != program.main
    };
    let is_small: Vec<bool> = program.functions.keys().map(is_small).collect();
    let is_small = |function: FuncId| is_small[function.as_u32() as usize];
    let (mut calls, mut flows, mut called) = (Vec::new(), Vec::new(), FxHashSet::default());
    for (caller, body) in &program.functions {
        for callee in calls_among(body.ops()).flat_map(|call| contexts.callees(call)).filter(|&it| is_small(it)) {
            called.insert(callee);
            calls.push((caller, callee));
        }
        if is_small(caller) {
            let returning = Effects { returns: true, writes: false, allocates: true };
            let slice = Slice::new(program, contexts, body, |callee| is_small(callee).then_some(returning));
            flows.extend(slice.calls().flat_map(|call| contexts.callees(call)).map(|callee| (caller, callee)));
        }
    }
    calls.retain(|&(caller, _)| is_small(caller));
    let mut places = SecondaryMap::<FuncId, usize>::new();
    for (place, function) in FunctionGraph::new(program, flows).postorder().into_iter().enumerate() {
        places[function] = place;
    }
    let mut components = FunctionGraph::new(program, calls).components();
    components.iter_mut().for_each(|component| component.sort_by_key(|&function| places[function]));
    components.into_iter().flatten().filter(|function| called.contains(function)).collect()
}

/// The functions whose clones have at most `limit` statements, and how many statements all their clones have.
fn choose<'p>(program: &'p Program, contexts: &Contexts, order: &[FuncId], limit: usize) -> (Clones<'p>, usize) {
    let (mut clones, mut sizes) = (Clones::default(), SecondaryMap::<FuncId, usize>::new());
    let size_of_calls = |clones: &Clones, sizes: &SecondaryMap<FuncId, usize>, ops: &[&Op]| -> usize {
        let callees = calls_among(ops.iter().copied()).flat_map(|call| clones.made_for(contexts, call, None));
        callees.map(|callee| sizes[callee]).sum()
    };
    for &function in order {
        let slice = clones.slice(program, contexts, function);
        let Effects { returns, writes, allocates } = slice.effects;
        let size = 1 + slice.ops.len() + size_of_calls(&clones, &sizes, &slice.ops);
        if (returns || writes) && size <= if allocates { limit } else { limit / PLAIN_SHARE } {
            sizes[function] = size;
            clones.add(function, slice);
        }
    }
    let size_in = |function| size_of_calls(&clones, &sizes, &clones.shared_ops(program, function));
    let total = program.functions.keys().map(size_in).sum();
    (clones, total)
}

/// Each allocation's chains, with their first calls.
type Chains = BTreeMap<ObjectId, Vec<(Chain, Site)>>;

/// Walks the clones as [`Expanded`] will, to find the chains that end in an allocation.
struct Allocations<'a, 'p> {
    program: &'p Program,
    contexts: &'a Contexts,
    clones: &'a Clones<'p>,
    chains: Chains,
}

impl<'a, 'p> Allocations<'a, 'p> {
    fn find(program: &'p Program, contexts: &'a Contexts, clones: &'a Clones<'p>) -> Chains {
        let mut walk = Allocations { program, contexts, clones, chains: BTreeMap::new() };
        for (caller, body) in &program.functions {
            let statements = body.blocks.values().flat_map(|block| &block.statements);
            let sites: FxHashMap<*const Call, Site> = statements
                .filter_map(|it| if let Op::Call(call) = &it.op { Some((&raw const **call, it.site)) } else { None })
                .collect();
            for (number, call) in calls_among(clones.shared_ops(program, caller).into_iter()).enumerate() {
                for callee in clones.made_for(contexts, call, None) {
                    walk.visit(callee, Chain::default().then(caller, number, callee), sites[&&raw const *call]);
                }
            }
        }
        walk.chains
    }

    fn visit(&mut self, function: FuncId, chain: Chain, first_call: Site) {
        let slice = &self.clones.slices[&function].1;
        if !slice.effects.allocates {
            return;
        }
        for op in &slice.ops {
            if let Op::Address { object, .. } = **op
                && self.program.objects[object].kind == ObjectKind::Heap
            {
                self.chains.entry(object).or_default().push((chain, first_call));
            }
        }
        for (number, call) in slice.calls().enumerate() {
            for callee in self.clones.made_for(self.contexts, call, Some(function)) {
                self.visit(callee, chain.then(function, number, callee), first_call);
            }
        }
    }
}

/// The allocations that have several chains and get a block for each. Those with the fewest come first.
fn within_budget(chains: Chains, generic: &FxHashSet<ObjectId>) -> Chains {
    let mut allocations: Vec<_> = chains.into_iter().filter(|(_, chains)| chains.len() > 1).collect();
    allocations.sort_by_key(|(_, chains)| chains.len());
    let (mut generic_room, mut other_room) = (MAX_GENERIC_BLOCKS, MAX_OTHER_BLOCKS);
    allocations.retain(|(object, chains)| {
        let room = if generic.contains(object) { &mut generic_room } else { &mut other_room };
        let fits = chains.len() <= *room;
        if fits {
            *room -= chains.len();
        }
        fits
    });
    allocations.into_iter().collect()
}

/// Makes a block for each chain of an allocation, and lets the allocation yield them all.
fn add_blocks(program: &mut Program, contexts: &mut Contexts, chains: Chains) {
    let mut blocks_of: FxHashMap<ObjectId, Vec<ObjectId>> = FxHashMap::default();
    for (original, chains) in chains {
        for (chain, first_call) in chains {
            let block = program.objects.push(program.objects[original].clone());
            program.tables_mut().add_clone(block, original);
            contexts.blocks.insert((chain, original), block);
            contexts.first_calls.insert(block, first_call);
            blocks_of.entry(original).or_default().push(block);
        }
    }
    if blocks_of.is_empty() {
        return;
    }
    let widened = program.widen_addresses(|program, original, ops| {
        let address_of = |&object| {
            let dst = program.new_var();
            ops.push(Op::Address { dst, object });
            dst
        };
        blocks_of.get(&original).into_iter().flatten().map(address_of).collect()
    });
    contexts.own_addresses.extend(widened);
}
