//! Calling contexts, and the heap objects that they qualify (section 4.2).
//!
//! A context is the latest few calls on the stack, not counting those inside a cycle of the call graph. A call from
//! outside code starts a new stack. Invariant: a context stands for every stack that ends with it, so the empty one
//! stands for all, and dropping the oldest call is always sound.

use crate::call_graph::CallId;
use crate::graph::components;
use crate::ir::{BlockId, FuncId, Function, ObjectId, ObjectKind, Op, Point};
use crate::memory_ssa::MemorySsa;
use crate::sets::{SetId, Sets};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Context(u32);
entity_impl!(Context);

impl Context {
    pub const ANY: Context = Context(0);
}

/// The latest call comes first.
type Calls = SmallVec<[CallId; 4]>;

pub(super) struct Contexts<'a> {
    memory: &'a MemorySsa<'a>,
    depth: usize,
    /// Each function's cycle of the call graph.
    cycles: SecondaryMap<FuncId, u32>,
    /// Each context's calls, and the context of the caller.
    stacks: PrimaryMap<Context, (Calls, Context)>,
    ids: FxHashMap<Calls, Context>,
    pushes: FxHashMap<(Context, CallId), Context>,
    /// The qualified objects, which are numbered after the program's own.
    clones: Vec<(ObjectId, Context)>,
    clone_ids: FxHashMap<(ObjectId, Context), ObjectId>,
    /// The one statement that makes a heap object, where it makes one block each time.
    allocations: FxHashMap<ObjectId, Option<Point>>,
    concrete: FxHashMap<(ObjectId, Context), bool>,
    repeating: FxHashMap<FuncId, FixedBitSet>,
}

impl<'a> Contexts<'a> {
    pub fn new(memory: &'a MemorySsa<'a>, depth: usize) -> Self {
        let mut cycles = SecondaryMap::new();
        for (number, members) in (0..).zip(memory.calls.bottom_up()) {
            members.into_iter().for_each(|function| cycles[function] = number);
        }
        Contexts {
            memory,
            depth,
            cycles,
            stacks: [(Calls::new(), Context::ANY)].into_iter().collect(),
            ids: FxHashMap::default(),
            pushes: FxHashMap::default(),
            clones: Vec::new(),
            clone_ids: FxHashMap::default(),
            allocations: allocations(memory),
            concrete: FxHashMap::default(),
            repeating: FxHashMap::default(),
        }
    }

    fn is_within_cycle(&self, call: CallId, callee: FuncId) -> bool {
        self.cycles[self.memory.calls.calls[call].at.function] == self.cycles[callee]
    }

    /// Rule [C-RET]: the context of `callee`, when `call` runs it in `caller`.
    pub fn enter(&mut self, caller: Context, call: CallId, callee: FuncId) -> Context {
        if self.is_within_cycle(call, callee) {
            return caller;
        }
        if let Some(&known) = self.pushes.get(&(caller, call)) {
            return known;
        }
        let calls: Calls = [call].into_iter().chain(self.stacks[caller].0.iter().copied()).take(self.depth).collect();
        let context = self.intern(calls);
        self.pushes.insert((caller, call), context);
        context
    }

    /// The context after these call edges, the latest first, however many they are.
    pub fn after(&mut self, edges: impl Iterator<Item = (CallId, FuncId)>) -> Context {
        let calls = edges.filter(|&(call, callee)| !self.is_within_cycle(call, callee)).map(|(call, _)| call).collect();
        self.intern(calls)
    }

    fn intern(&mut self, mut calls: Calls) -> Context {
        while calls.last().is_some_and(|&oldest| self.is_only_way_in(oldest)) {
            calls.pop();
        }
        (0..calls.len()).rev().fold(Context::ANY, |outer, i| {
            *self.ids.entry(calls[i..].into()).or_insert_with(|| self.stacks.push((calls[i..].into(), outer)))
        })
    }

    /// Rule [C-CALL]: the context of `call`, if that can have run `callee` in `inner`.
    pub fn leave(&self, inner: Context, call: CallId, callee: FuncId) -> Option<Context> {
        let (calls, outer) = &self.stacks[inner];
        match calls.first() {
            Some(&latest) if !self.is_within_cycle(call, callee) => (latest == call).then_some(*outer),
            _ => Some(inner),
        }
    }

    /// Whether the callees have no other caller, so that naming the call tells nothing.
    fn is_only_way_in(&self, call: CallId) -> bool {
        self.memory.calls.calls[call].callees.functions.iter().all(|&callee| self.only_caller(callee).is_some())
    }

    fn only_caller(&self, function: FuncId) -> Option<CallId> {
        let MemorySsa { program, calls, sharing, .. } = self.memory;
        let has_others = sharing.is_entry(function) || program.main == Some(function) || calls.is_recursive(function);
        if let [only] = *calls.callers[function] { Some(only).filter(|_| !has_others) } else { None }
    }

    /// Whether every stack that ends with `inner` also ends with `outer`.
    pub fn includes(&self, outer: Context, inner: Context) -> bool {
        outer == inner || self.stacks[inner].0.starts_with(&self.stacks[outer].0)
    }

    /// The instances of a heap object that are made in `context`.
    pub fn qualify(&mut self, object: ObjectId, context: Context) -> ObjectId {
        if context == Context::ANY {
            return object;
        }
        *self.clone_ids.entry((object, context)).or_insert_with(|| {
            self.clones.push((object, context));
            ObjectId::new(self.memory.program.objects.len() + self.clones.len() - 1)
        })
    }

    pub fn split(&self, qualified: ObjectId) -> (ObjectId, Context) {
        let clone = qualified.index().checked_sub(self.memory.program.objects.len());
        clone.map_or((qualified, Context::ANY), |clone| self.clones[clone])
    }

    /// The set in terms of the program's own objects.
    pub fn unqualified(&self, sets: &mut Sets, set: SetId) -> SetId {
        if sets.members(set).last().is_none_or(|last| self.split(last.object).1 == Context::ANY) {
            return set;
        }
        let targets: Vec<_> = sets.targets(set).map(|(object, at)| (self.split(object).0, at)).collect();
        sets.collect(targets, set.is_unknown())
    }

    /// The targets that no context qualifies; and each other target on its own, in terms of the program's objects, with
    /// its context.
    pub fn by_context(&self, sets: &mut Sets, set: SetId) -> (SetId, Vec<(Context, SetId)>) {
        let is_plain = |object: ObjectId| object.index() < self.memory.program.objects.len();
        let members = sets.members(set);
        let clones = members[members.partition_point(|member| is_plain(member.object))..].to_vec();
        if clones.is_empty() {
            return (set, Vec::new());
        }
        let plain = sets.filter(set, is_plain);
        let singles = clones.into_iter().map(|member| {
            let (object, context) = self.split(member.object);
            (context, sets.single(object, sets.offsets(member.offsets)))
        });
        (plain, singles.collect())
    }

    /// The part of `set` that lies within `bound`, which has no qualified objects.
    pub fn intersect(&mut self, sets: &mut Sets, set: SetId, bound: SetId) -> SetId {
        let (plain, clones) = self.by_context(sets, set);
        let mut kept = Vec::new();
        for (context, target) in clones {
            let target = sets.intersect(target, bound);
            kept.extend(sets.targets(target).map(|(object, offsets)| (self.qualify(object, context), offsets)));
        }
        let (plain, kept) = (sets.intersect(plain, bound), sets.collect(kept, false));
        sets.union(plain, kept)
    }

    /// Whether no code can see two instances of the heap object that were made in `context`.
    ///
    /// Outside code may call a function any number of times, but cannot show it a block of an earlier call unless the
    /// block was published.
    pub fn is_concrete(&mut self, object: ObjectId, context: Context) -> bool {
        let Some(&Some(allocation)) = self.allocations.get(&object) else { return false };
        if let Some(&known) = self.concrete.get(&(object, context)) {
            return known;
        }
        let MemorySsa { program, calls, sharing, .. } = self.memory;
        let (mut at, mut named) = (allocation, self.stacks[context].0.clone().into_iter());
        let is_confined = !sharing.is_published(object);
        let is_concrete = loop {
            let function = at.function;
            let repeating = self.repeating.entry(function).or_insert_with(|| repeating(&program.functions[function]));
            if repeating.contains(at.block.index()) || calls.is_recursive(function) {
                break false;
            }
            let is_root = program.main == Some(function) || sharing.is_entry(function);
            at = match (named.next(), &*calls.callers[function]) {
                (Some(call), _) => calls.calls[call].at,
                (None, &[only]) if is_confined || !is_root => calls.calls[only].at,
                (None, others) => break others.is_empty() && (is_confined || !sharing.is_entry(function)),
            };
        };
        self.concrete.insert((object, context), is_concrete);
        is_concrete
    }
}

/// A library call that stores the address of its own block may have made a whole list of them.
fn allocations(memory: &MemorySsa) -> FxHashMap<ObjectId, Option<Point>> {
    let (program, solution) = (memory.program, &memory.andersen.solution);
    let (mut allocations, mut made_at) = (FxHashMap::default(), FxHashMap::<_, SmallVec<[ObjectId; 1]>>::default());
    for (at, statement) in program.statements() {
        if let Op::Address { object, .. } = statement.op
            && program.objects[object].kind == ObjectKind::Heap
        {
            allocations.entry(object).and_modify(|earlier| *earlier = None).or_insert(Some(at));
            made_at.entry(statement.site).or_default().push(object);
        }
    }
    for store in memory.stores.values() {
        for &object in made_at.get(&program.statement(store.at).site).into_iter().flatten() {
            if solution.sets.offsets_into(solution.of(store.value), object).is_some() {
                allocations.insert(object, None);
            }
        }
    }
    allocations
}

/// The blocks that one invocation may run more than once: those on a cycle, and those after an [`Op::Reenter`].
fn repeating(function: &Function) -> FixedBitSet {
    let successors = |block: u32| &function.blocks[BlockId::from_u32(block)].successors;
    let count = function.blocks.len();
    let mut repeating = FixedBitSet::with_capacity(count);
    let reenters = |&block: &u32| {
        function.blocks[BlockId::from_u32(block)].statements.iter().any(|it| matches!(it.op, Op::Reenter))
    };
    let edge = |block, i: usize| successors(block).get(i).map(|it| it.as_u32());
    components(count, (0..count as u32).filter(reenters), edge, |members| {
        repeating.extend(members.iter().map(|&block| block as usize));
    });
    components(count, 0..count as u32, edge, |members| {
        if members.len() > 1 || successors(members[0]).contains(&BlockId::from_u32(members[0])) {
            repeating.extend(members.iter().map(|&block| block as usize));
        }
    });
    repeating
}
