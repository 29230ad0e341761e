//! Value contexts, which stand in for the call strings of Section 4: one solution of a function for each distinct input.
//!
//! What a call passes grows while solving goes on. Its old context is then a lower bound of the new one, so the new one
//! starts from it: in place if no other call has it, and otherwise as a copy. Contexts that no call has are dropped.
//! Invariant: short of [`Mode::Merged`], no value in a context exceeds that of the least solution for its key.

use super::body::{Body, NodeId};
use super::maps::{CellSet, Map, Value};
use super::pool::Pool;
use crate::ir::FuncId;
use bumpalo::Bump;
use cranelift_entity::{EntityRef, SecondaryMap, entity_impl};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};

/// One solution of one function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContextId(u32);
entity_impl!(ContextId);

/// What tells the contexts of a function apart.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Mode {
    /// What calls pass, and what they need back.
    #[default]
    Exact,
    /// What they pass. Targets stay the same, but a pointer that one such call needs is live for all of them.
    Pooled,
    /// Nothing: the fallback.
    Merged,
}

/// What is live after a call, of what the callee can define.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Demand {
    pub cells: CellSet,
    pub results: bool,
}

/// What a call passes, of what the callee reads.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Inputs {
    /// Until control is known to reach the call, only liveness is solved.
    pub is_reached: bool,
    pub cells: Map,
    /// Without those at the end that hold nothing.
    pub args: SmallVec<[Value; 4]>,
}

impl Inputs {
    pub fn is_empty(&self) -> bool {
        self.cells == Map::EMPTY && self.args.is_empty()
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub function: FuncId,
    pub mode: Mode,
    pub demand: Demand,
    pub inputs: Inputs,
}

/// One callee of one call.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub callee: FuncId,
    pub context: ContextId,
    pub demand: Demand,
    /// The cells and inputs that the callee is known to read. Inputs from the 64th on share one bit.
    pub read: CellSet,
    pub inputs: u64,
}

/// The pointers in memory that are live at a point.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Live {
    /// Those that this invocation may use.
    pub read: CellSet,
    /// Those that may get to its exit as they are, and are live there. Their values need not enter the context.
    pub through: CellSet,
}

/// What the calls of a context must compute again. Each kind includes the one before.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum News {
    #[default]
    None,
    Values,
    Liveness,
}

pub(super) struct Context<'a> {
    pub key: Key,
    pub demand: Demand,
    pub entry: Map,
    pub exit: Map,
    /// Whether control may get to the exit.
    pub returns: bool,
    pub values: &'a mut [Value],
    pub live_registers: FixedBitSet,
    /// The paper's Lin and Ain, for each node.
    pub live: &'a mut [Live],
    pub held: &'a mut [Map],
    pub reached: FixedBitSet,
    /// For each call, by rising callee.
    pub links: Vec<SmallVec<[Link; 1]>>,
    /// The nodes whose liveness, and those whose values, must be computed again.
    pub backward: FixedBitSet,
    pub forward: FixedBitSet,
    /// The calls that pass more than their contexts have been given.
    pub outgrown: FixedBitSet,
    /// The last round of relinking that got to it.
    pub round: u32,
    /// What has changed for callers since they were told.
    pub news: News,
    pub is_running: bool,
    pub is_queued: bool,
    /// Every call that has this context, and some that had it.
    callers: Vec<(ContextId, u32)>,
    references: u32,
}

/// Where the arrays of contexts come from.
struct Pools<'a> {
    values: Pool<'a, Value>,
    live: Pool<'a, Live>,
    held: Pool<'a, Map>,
}

impl<'a> Context<'a> {
    fn new(key: Key, body: &Body, pools: &mut Pools<'a>) -> Self {
        let nodes = FixedBitSet::with_capacity(body.nodes.len());
        Context {
            key,
            demand: Demand::default(),
            entry: Map::EMPTY,
            exit: Map::EMPTY,
            returns: false,
            values: pools.values.blank(body.registers.len()),
            live_registers: body.used.clone(),
            live: pools.live.blank(body.nodes.len()),
            held: pools.held.blank(body.nodes.len()),
            reached: nodes.clone(),
            links: vec![SmallVec::new(); body.calls.len()],
            backward: nodes.clone(),
            forward: nodes,
            outgrown: FixedBitSet::with_capacity(body.calls.len()),
            round: 0,
            news: News::None,
            is_running: false,
            is_queued: false,
            callers: Vec::new(),
            references: 0,
        }
    }

    /// The same solution under another key, which no call has yet.
    fn copy(&self, key: Key, pools: &mut Pools<'a>) -> Self {
        Context {
            key,
            values: pools.values.copy(self.values),
            live_registers: self.live_registers.clone(),
            live: pools.live.copy(self.live),
            held: pools.held.copy(self.held),
            reached: self.reached.clone(),
            links: self.links.clone(),
            backward: self.backward.clone(),
            forward: self.forward.clone(),
            outgrown: self.outgrown.clone(),
            round: 0,
            is_running: false,
            is_queued: false,
            callers: Vec::new(),
            references: 0,
            ..*self
        }
    }

    pub fn is_stale(&self) -> bool {
        !self.backward.is_clear() || !self.forward.is_clear()
    }

    pub fn has_work(&self) -> bool {
        self.news != News::None || self.is_stale()
    }

    pub fn announce(&mut self, news: News) {
        self.news = self.news.max(news);
    }

    /// Asks for the values of the node again, if control reaches it.
    pub fn revisit(&mut self, node: NodeId) {
        if self.reached.contains(node as usize) {
            self.forward.insert(node as usize);
        }
    }

    pub fn callees(&self) -> impl Iterator<Item = ContextId> {
        self.links.iter().flatten().map(|link| link.context)
    }

    pub fn bytes(&self) -> usize {
        2 * size_of::<Context>() + 5 * self.values.len() + 13 * self.live.len() + 64 * self.links.len()
    }
}

pub(super) struct Contexts<'a> {
    pools: Pools<'a>,
    slots: Vec<Option<Box<Context<'a>>>>,
    vacant: Vec<ContextId>,
    by_key: FxHashMap<Key, ContextId>,
    /// How many have been made, those since dropped included.
    pub made: u64,
    pub made_for: SecondaryMap<FuncId, u32>,
    pub steps: u64,
    pub bytes: usize,
}

impl<'a> Index<ContextId> for Contexts<'a> {
    type Output = Context<'a>;

    fn index(&self, id: ContextId) -> &Context<'a> {
        self.get(id).expect("a context lasts while it is referred to")
    }
}

impl<'a> IndexMut<ContextId> for Contexts<'a> {
    fn index_mut(&mut self, id: ContextId) -> &mut Context<'a> {
        self.slots[id.index()].as_mut().expect("a context lasts while it is referred to")
    }
}

impl<'a> Contexts<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        Contexts {
            pools: Pools { values: Pool::new(arena), live: Pool::new(arena), held: Pool::new(arena) },
            slots: Vec::new(),
            vacant: Vec::new(),
            by_key: FxHashMap::default(),
            made: 0,
            made_for: SecondaryMap::new(),
            steps: 0,
            bytes: 0,
        }
    }

    /// A context in which nothing is solved. It is none of these until it is given to [`Contexts::add`].
    pub fn blank(&mut self, key: Key, body: &Body) -> Context<'a> {
        Context::new(key, body, &mut self.pools)
    }

    pub fn get(&self, id: ContextId) -> Option<&Context<'a>> {
        self.slots[id.index()].as_deref()
    }

    pub fn ids(&self) -> Vec<ContextId> {
        (0..self.slots.len()).map(ContextId::new).filter(|&id| self.get(id).is_some()).collect()
    }

    pub fn find(&self, key: &Key) -> Option<ContextId> {
        self.by_key.get(key).copied()
    }

    /// Its key must be new.
    pub fn add(&mut self, context: Context<'a>) -> ContextId {
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(None);
            ContextId::new(self.slots.len() - 1)
        });
        self.made += 1;
        self.made_for[context.key.function] += 1;
        self.bytes += context.bytes();
        self.steps += context.bytes() as u64 / 32;
        self.by_key.insert(context.key.clone(), id);
        let calls = (0..).zip(&context.links).flat_map(|(call, links)| links.iter().map(move |it| (call, it.context)));
        let calls: Vec<_> = calls.collect();
        self.slots[id.index()] = Some(context.into());
        calls.into_iter().for_each(|(call, callee)| self.attach(callee, (id, call)));
        id
    }

    /// A context for `key`, which is new and above that of `old`, to be used by a call that has `old` now.
    pub fn advance(&mut self, old: ContextId, key: Key) -> ContextId {
        if self[old].references == 1 {
            let before = std::mem::replace(&mut self[old].key, key.clone());
            self[old].round = 0;
            self.by_key.remove(&before);
            self.by_key.insert(key, old);
            return old;
        }
        let original = self.slots[old.index()].as_ref().expect("a context lasts while it is referred to");
        let copy = original.copy(key, &mut self.pools);
        self.add(copy)
    }

    /// Records that a call, whose link already says so, has `callee`.
    pub fn attach(&mut self, callee: ContextId, call: (ContextId, u32)) {
        self.steps += 2;
        let context = &mut self[callee];
        context.references += 1;
        context.callers.push(call);
        if context.callers.len() > 2 * context.references as usize + 8 {
            self.callers(callee);
        }
    }

    /// The calls that have the context.
    pub fn callers(&mut self, id: ContextId) -> &[(ContextId, u32)] {
        let mut callers = std::mem::take(&mut self[id].callers);
        self.steps += callers.len() as u64;
        callers.sort_unstable();
        callers.dedup();
        let function = self[id].key.function;
        callers.retain(|&(caller, call)| {
            let Some(links) = self.get(caller).and_then(|caller| caller.links.get(call as usize)) else { return false };
            links.binary_search_by_key(&function, |link| link.callee).is_ok_and(|place| links[place].context == id)
        });
        self[id].callers = callers;
        &self[id].callers
    }

    /// Keeps the context until a matching [`Contexts::release`].
    pub fn hold(&mut self, id: ContextId) {
        self[id].references += 1;
    }

    pub fn release(&mut self, id: ContextId) {
        let mut pending: SmallVec<[_; 8]> = [id].into_iter().collect();
        while let Some(id) = pending.pop() {
            self.steps += 1;
            self[id].references -= 1;
            if self[id].references == 0 {
                pending.extend(self.remove(id));
            }
        }
    }

    /// Drops a context, and returns those that it calls.
    fn remove(&mut self, id: ContextId) -> impl Iterator<Item = ContextId> + use<> {
        let context = *self.slots[id.index()].take().expect("a context is dropped once");
        self.vacant.push(id);
        self.by_key.remove(&context.key);
        self.bytes -= context.bytes();
        self.pools.values.give_back(context.values);
        self.pools.live.give_back(context.live);
        self.pools.held.give_back(context.held);
        context.links.into_iter().flatten().map(|link| link.context)
    }

    /// Drops the cycles of contexts that `roots` do not lead to.
    pub fn collect_garbage(&mut self, roots: impl IntoIterator<Item = ContextId>) {
        let mut kept = FixedBitSet::with_capacity(self.slots.len());
        let mut pending: Vec<_> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !kept.put(id.index()) {
                self.steps += 1 + self[id].links.len() as u64 / 4;
                pending.extend(self[id].callees().filter(|callee| !kept.contains(callee.index())));
            }
        }
        for id in self.ids().into_iter().filter(|id| !kept.contains(id.index())) {
            for callee in self.remove(id).filter(|callee| kept.contains(callee.index())) {
                self[callee].references -= 1;
            }
        }
    }
}
