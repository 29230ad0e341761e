//! The answers: for a variable, and for any point, in one context or in all.
//!
//! Invariant: an answer unites the contexts in which the pointer is live, and there is none if it is live in none.

use super::body::{NodeId, Register, Step};
use super::cells::Home;
use super::contexts::ContextId;
use super::maps::{Map, Value};
use super::registers::Ranges;
use super::replay::{Replay, State};
use super::solver::Solver;
use super::{Targets, Use};
use crate::ir::{Extent, FuncId, ObjectId, ObjectKind, Point, Var};
use crate::query::may_alias;
use crate::sets::OffsetsId;
use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

/// Something that may hold an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pointer {
    /// A variable.
    Variable(Var),
    /// These bytes of an object.
    Memory(ObjectId, Extent),
}

/// Which invocations of a function a query is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope<'a> {
    /// Every invocation.
    All,
    /// Those that share this value context.
    Context(ContextId),
    /// Those whose call string ends in these calls, the outermost first.
    Calls(&'a [Point]),
}

/// One function in one scope, kept from one query to the next.
struct View {
    about: (FuncId, Option<ContextId>, Vec<Point>),
    replays: Vec<Replay>,
    ranges: Ranges,
}

pub(super) struct Solved<'a> {
    pub solver: Solver<'a>,
    pub steps: u64,
    /// The contexts that control reaches.
    pub by_function: SecondaryMap<FuncId, Vec<ContextId>>,
    /// The last call on a shortest path to each of them.
    parents: FxHashMap<ContextId, Option<(ContextId, Point)>>,
    /// The function and value of each register that is live wherever it is defined.
    pub everywhere: SecondaryMap<Var, Option<(FuncId, Value)>>,
    pub uses: SecondaryMap<FuncId, Vec<Use>>,
    /// What all callers together pass around each context. It is empty until a query needs it.
    boundaries: FxHashMap<ContextId, State>,
    /// The bytes outside cells that live loads read, and those loads.
    summaries: OnceCell<BTreeMap<(ObjectId, Extent), Vec<Point>>>,
    view: Option<View>,
}

impl<'a> Solved<'a> {
    pub fn new(solver: Solver<'a>, all_uses: &[Use]) -> Self {
        let mut uses = SecondaryMap::<_, Vec<_>>::new();
        for &used in all_uses {
            if let Some(at) = used.at {
                uses[at.function].push(used);
            }
        }
        let steps = solver.spent();
        let mut solved = Solved {
            solver,
            steps,
            by_function: SecondaryMap::new(),
            parents: FxHashMap::default(),
            everywhere: SecondaryMap::new(),
            uses,
            boundaries: FxHashMap::default(),
            summaries: OnceCell::new(),
            view: None,
        };
        solved.find_contexts();
        solved.merge_registers();
        solved
    }

    fn find_contexts(&mut self) {
        let mut order = self.solver.roots.clone();
        self.parents.extend(order.iter().map(|&root| (root, None)));
        let mut next = 0;
        while let Some(&id) = order.get(next) {
            next += 1;
            self.by_function[self.solver.contexts[id].key.function].push(id);
            for (at, _, callee) in self.callees(id).collect::<Vec<_>>() {
                self.parents.entry(callee).or_insert_with(|| {
                    order.push(callee);
                    Some((id, at))
                });
            }
        }
    }

    fn merge_registers(&mut self) {
        let Solver { bodies, contexts, maps, .. } = &mut self.solver;
        for (function, body) in &bodies.functions {
            for (register, &(var, node)) in (0..).zip(&body.registers) {
                let all = self.by_function[function].iter().map(|&id| &contexts[id]);
                let value =
                    all.filter(|it| it.reached.contains(node as usize)).try_fold(Value::NOTHING, |value, it| {
                        it.is_live(register).then(|| maps.union(value, it.values[register as usize]))
                    });
                self.everywhere[var] = value.filter(|&value| value != Value::NOTHING).map(|value| (function, value));
            }
        }
    }

    fn links(&self, id: ContextId) -> impl Iterator<Item = (Point, NodeId, FuncId, ContextId)> {
        let context = &self.solver.contexts[id];
        let calls = self.solver.bodies.functions[context.key.function].calls.iter().zip(&context.links);
        let calls = calls.filter(|((_, node), _)| context.reached.contains(*node as usize));
        calls.flat_map(|(&(at, node), links)| links.iter().map(move |link| (at, node, link.callee, link.context)))
    }

    pub fn callees(&self, id: ContextId) -> impl Iterator<Item = (Point, FuncId, ContextId)> {
        self.links(id).map(|(at, _, callee, context)| (at, callee, context))
    }

    pub fn call_string(&self, id: ContextId) -> Vec<Point> {
        let parent = |id| self.parents.get(&id).copied().flatten();
        let mut calls: Vec<_> = std::iter::successors(parent(id), |it| parent(it.0)).map(|it| it.1).collect();
        calls.reverse();
        calls
    }

    pub fn contexts_in(&self, function: FuncId, scope: Scope) -> Vec<ContextId> {
        let all = self.by_function[function].iter().copied();
        match scope {
            Scope::All | Scope::Calls([]) => all.collect(),
            Scope::Context(id) => all.filter(|&it| it == id).collect(),
            Scope::Calls(calls) => {
                let mut frontier: BTreeSet<_> = self.by_function[calls[0].function].iter().copied().collect();
                for &call in calls {
                    let links = frontier.iter().flat_map(|&id| self.callees(id));
                    frontier = links.filter(|&(at, ..)| at == call).map(|(.., context)| context).collect();
                }
                all.filter(|id| frontier.contains(id)).collect()
            }
        }
    }

    pub fn register(&mut self, among: &[ContextId], register: Register) -> Option<Value> {
        let Solver { bodies, contexts, maps, .. } = &mut self.solver;
        let live = among.iter().map(|&id| &contexts[id]).filter(|context| {
            let node = bodies.functions[context.key.function].registers[register as usize].1;
            context.is_live(register) && context.reached.contains(node as usize)
        });
        live.map(|context| context.values[register as usize]).reduce(|a, b| maps.union(a, b))
    }

    /// Whether two variables share an object in some context, if both are registers of one function and always live.
    pub fn may_meet(&mut self, vars: [Var; 2]) -> Option<bool> {
        let function = self.everywhere[vars[0]]?.0;
        if self.everywhere[vars[1]]?.0 != function {
            return None;
        }
        let Solver { program, bodies, contexts, maps, .. } = &mut self.solver;
        Some(self.by_function[function].iter().any(|&id| {
            let [a, b] = vars.map(|var| contexts[id].value(bodies.operand(var)).set());
            let anywhere = maps.sets.shift(a, OffsetsId::ANY);
            may_alias(program, &maps.sets, (anywhere, 1), (b, 1))
        }))
    }

    pub fn targets(&self, value: Value) -> Targets {
        let Solver { program, cells, maps, .. } = &self.solver;
        let is_one_place = |&(object, _): &_| cells.is_singleton(object) || program.objects[object].is_read_only();
        let sole = maps.sets.sole_target(value.set()).filter(|it| !value.is_undefined() && is_one_place(it));
        let must = sole.and_then(|(object, offsets)| Some((object, offsets.as_exact()?)));
        Targets { may: value.set(), is_undefined: value.is_undefined(), must }
    }

    /// The registers that are live in some of the contexts, which are of one function.
    pub fn live_registers(&self, among: &[ContextId]) -> FixedBitSet {
        let mut live = FixedBitSet::new();
        among.iter().for_each(|&id| live.union_with(&self.solver.contexts[id].live_registers));
        live
    }

    pub fn live_at(&mut self, at: Point, scope: Scope) -> Vec<(Pointer, Targets)> {
        let view = self.take_view(at.function, scope);
        let (mut all, mut reaching) = (State::default(), Vec::new());
        for replay in &view.replays {
            if let Some(state) = self.solver.state_at(replay, at) {
                self.absorb(&mut all, state);
                reaching.push(replay.context);
            }
        }
        let mut live = Vec::new();
        let bodies = self.solver.bodies.clone();
        for register in view.ranges.at(at) {
            let var = bodies.functions[at.function].registers[register as usize].0;
            live.extend(self.register(&reaching, register).map(|value| (Pointer::Variable(var), value)));
        }
        self.view = Some(view);
        let Solver { program, cells, maps, has_liveness, .. } = &self.solver;
        for (cell, _) in maps.entries(all.live) {
            let ((object, bytes), value) = (cells.places[cell], maps.get(all.held, cell));
            // Without liveness, the locals of every function that is not running would be listed too.
            let is_foreign =
                matches!(program.objects[object].kind, ObjectKind::Stack { owner, .. } if owner != at.function);
            if *has_liveness || !is_foreign || value != Value::UNDEFINED {
                live.push((Pointer::Memory(object, bytes), value));
            }
        }
        if !reaching.is_empty() {
            self.add_summaries(at, &mut live);
        }
        live.sort_unstable_by_key(|it| it.0);
        live.into_iter().map(|(pointer, value)| (pointer, self.targets(value))).collect()
    }

    fn add_summaries(&mut self, at: Point, live: &mut Vec<(Pointer, Value)>) {
        let summaries = self.summaries.get_or_init(|| self.find_summaries());
        let Solver { horizons, memory, maps, has_liveness, .. } = &mut self.solver;
        let (horizon, vantage) = (horizons.from(at), horizons.vantage(at));
        for (&(object, bytes), loads) in summaries {
            if !*has_liveness || loads.iter().any(|&load| horizon.contains(load)) {
                live.push((Pointer::Memory(object, bytes), memory.held(maps, object, bytes, &vantage)));
            }
        }
    }

    fn find_summaries(&self) -> BTreeMap<(ObjectId, Extent), Vec<Point>> {
        let Solver { program, bodies, contexts, cells, memory, maps, .. } = &self.solver;
        let (mut summaries, mut seen) = (BTreeMap::<_, Vec<_>>::new(), FxHashSet::default());
        for (function, body) in &bodies.functions {
            for (node, about) in (0..).zip(&body.nodes) {
                for (index, step) in body.steps(node) {
                    let Step::Load { dst, address, shape } = *step else { continue };
                    let (at, size) = (Point { index: *index, ..about.start }, memory.shapes[shape].size);
                    let live = self.by_function[function].iter().map(|&id| &contexts[id]).filter(|it| it.is_live(dst));
                    seen.clear();
                    for set in live.map(|context| context.value(address).set()).filter(|&set| seen.insert(set)) {
                        for (object, starts) in maps.sets.targets(set).filter(|it| cells.homes[it.0] != Home::Cells) {
                            let (description, bytes) = (&program.objects[object], Extent::new(starts, size));
                            if !description.is_read_only() && description.admits(bytes) {
                                summaries.entry((object, bytes)).or_default().push(at);
                            }
                        }
                    }
                }
            }
        }
        summaries
    }

    fn absorb(&mut self, state: &mut State, more: State) -> bool {
        self.solver.grows(&mut state.live, more.live) | self.solver.grows(&mut state.held, more.held)
    }

    fn take_view(&mut self, function: FuncId, scope: Scope) -> View {
        let about = match scope {
            Scope::All => (function, None, Vec::new()),
            Scope::Context(id) => (function, Some(id), Vec::new()),
            Scope::Calls(calls) => (function, None, calls.to_vec()),
        };
        if let Some(view) = self.view.take().filter(|view| view.about == about) {
            return view;
        }
        if self.boundaries.is_empty() {
            self.find_boundaries();
        }
        let among = self.contexts_in(function, scope);
        let (.., calls) = &about;
        let starts = calls.first().map_or(&among, |call| &self.by_function[call.function]);
        let mut frontier: BTreeMap<_, _> = starts.iter().map(|&id| (id, self.boundaries[&id])).collect();
        for &call in calls {
            for (id, boundary) in std::mem::take(&mut frontier) {
                for (callee, passed) in self.passed_by(id, boundary, Some(call)) {
                    self.absorb(frontier.entry(callee).or_default(), passed);
                }
            }
        }
        let replays = among.iter().map(|&id| self.solver.replay(id, frontier[&id])).collect();
        let Solver { program, bodies, .. } = &self.solver;
        let ranges = Ranges::new(program, bodies, function, &self.live_registers(&among), &self.uses[function]);
        View { about, replays, ranges }
    }

    /// The boundary that each call of a context, or `only` one, gives each of its callees.
    fn passed_by(&mut self, id: ContextId, boundary: State, only: Option<Point>) -> Vec<(ContextId, State)> {
        let links: Vec<_> = self.links(id).filter(|link| only.is_none_or(|call| call == link.0)).collect();
        if links.is_empty() {
            return Vec::new();
        }
        let replay = self.solver.replay(id, boundary);
        let passed = |(at, node, _, callee)| (callee, self.solver.boundary_of_call(&replay, at, node));
        links.into_iter().map(passed).collect()
    }

    fn find_boundaries(&mut self) {
        let outside = State { live: Map::EMPTY, held: self.solver.cells.boundary };
        let mut boundaries: FxHashMap<_, _> = self.parents.keys().map(|&id| (id, State::default())).collect();
        boundaries.extend(self.solver.roots.iter().map(|&root| (root, outside)));
        let rank = |solver: &Solver, id: ContextId| (solver.horizons.rank(solver.contexts[id].key.function), id);
        let mut stale: BTreeSet<_> = self.parents.keys().map(|&id| rank(&self.solver, id)).collect();
        // A context that changes behind the sweep waits for the next one.
        while !stale.is_empty() {
            let mut sweep = std::mem::take(&mut stale);
            while let Some(current @ (_, id)) = sweep.pop_last() {
                for (callee, passed) in self.passed_by(id, boundaries[&id], None) {
                    if self.absorb(boundaries.entry(callee).or_default(), passed) {
                        let callee = rank(&self.solver, callee);
                        if callee < current { &mut sweep } else { &mut stale }.insert(callee);
                    }
                }
            }
        }
        self.boundaries = boundaries;
    }
}
