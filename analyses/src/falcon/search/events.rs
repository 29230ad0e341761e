//! Where a value meets a source or a sink, in a function or in all that it calls.
//!
//! From each statement of interest, the value-flow edges lead back to the origins of its pointer. An event on an origin
//! that callers can see is an event at each call too, on whatever that call binds the origin to. Invariant: the guard
//! of a [`Path`] is in terms of its outermost function, so calls and returns always match.

use super::rules::Rules;
use super::survival::Facts;
use crate::conditions::guards::Guard;
use crate::conditions::terms::{CallId, Term, Value};
use crate::falcon::graph::{Action, Graph, GraphId, Graphs, Moment, caller_and_callee};
use crate::ir::Site;
use bumpalo::Bump;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How many calls deep a source or a sink may lie.
const MAX_CALLS: u8 = 10;
/// What a function tells its callers: this many origins, the shallowest first, and this many events and paths for each.
const MAX_ORIGINS: usize = 96;
const MAX_EVENTS: usize = 24;
const MAX_PATHS: usize = 6;

#[derive(Clone, Copy)]
pub(crate) struct Event {
    pub pointer: Term,
    pub origin: Term,
    /// That the statement runs with a pointer from `origin`.
    pub guard: Guard,
    pub at: Moment,
    pub site: Site,
    pub via: Via,
    /// How many calls deep the nearest access lies.
    pub depth: u8,
    /// What its work is rationed by: that access, or the outermost call on the way that hands the block down.
    pub nearest: Site,
    /// How far from `origin` the address lies, if that is known and the action is done to a whole object.
    offset: Option<i32>,
}

impl Event {
    /// Whether its function's caller chose the block, by passing it.
    pub fn is_handed_down(&self, graph: &Graph) -> bool {
        matches!(graph.formulas.value(self.origin), Value::Param(_))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Via {
    Access(Action),
    /// With the place of the callee's origin among those that it exports.
    Call(CallId, usize),
}

/// An event, and the events in callees that it stands for, down to an access.
#[derive(Clone, Copy)]
pub(crate) struct Path<'a> {
    pub graph: GraphId,
    pub event: Event,
    pub guard: Guard,
    pub inner: Option<&'a Path<'a>>,
    /// After a source, the outputs of calls through which the origin cannot come.
    pub cut: &'a [Term],
}

impl<'a> Path<'a> {
    pub fn levels(&self) -> impl Iterator<Item = &Path<'a>> {
        std::iter::successors(Some(self), |path| path.inner)
    }

    pub fn last(&self) -> &Path<'a> {
        self.levels().last().unwrap_or(self)
    }
}

/// A path, as its function's callers need it.
struct Export<'a> {
    path: &'a Path<'a>,
    /// After a source, this includes that the function returns.
    guard: Guard,
    /// The places of the outputs that do not come from the origin, and the conditions of results that are settled.
    cleared: Vec<usize>,
    decided: Vec<(Term, bool)>,
}

/// The sources, or the sinks, of one checker.
pub(crate) struct Events<'a> {
    rules: &'a dyn Rules,
    /// Holds the paths.
    arena: &'a Bump,
    actions: &'a [Action],
    /// After a source, the callee has to return.
    are_sources: bool,
    /// For each graph, the events on each origin that its callers can see.
    exports: SecondaryMap<GraphId, Vec<Vec<Event>>>,
    /// By the graph and the place of the origin among its exports.
    paths: FxHashMap<(GraphId, usize), Vec<Export<'a>>>,
}

impl<'a> Events<'a> {
    pub fn sources(rules: &'a dyn Rules, arena: &'a Bump) -> Self {
        Events { actions: rules.sources(), are_sources: true, ..Events::sinks(rules, arena) }
    }

    pub fn sinks(rules: &'a dyn Rules, arena: &'a Bump) -> Self {
        let (exports, paths) = (SecondaryMap::new(), FxHashMap::default());
        Events { rules, arena, actions: rules.sinks(), are_sources: false, exports, paths }
    }

    /// The graph's own statements of interest.
    pub fn own_sites(&self, graph: &Graph) -> Vec<Site> {
        graph.accesses.iter().filter(|access| self.actions.contains(&access.action)).map(|access| access.site).collect()
    }

    /// All events of a graph, in the order of their times. Those of its callees must have been found.
    pub fn find(&mut self, graphs: &mut Graphs, id: GraphId) -> Vec<Event> {
        let mut events = Vec::new();
        for i in 0..graphs[id].accesses.len() {
            let access = &graphs[id].accesses[i];
            if self.actions.contains(&access.action) {
                let (origin, guard, at, site) = (access.address, access.when, access.at, access.site);
                let via = Via::Access(access.action);
                let offset = if self.rules.acts_on_whole_object(access.action) { Some(0) } else { None };
                let event = Event { pointer: origin, origin, guard, at, site, via, depth: 0, nearest: site, offset };
                trace_back(self.rules, &mut graphs[id], event, &mut events);
            }
        }
        for call in graphs[id].calls.keys() {
            let (graph, callee) = caller_and_callee(graphs, id, call);
            let site = &graph.calls[call];
            let (exports, returns, mut guard, at, site) =
                (&self.exports[site.callee], site.returns, site.when, site.at, site.site);
            if self.are_sources {
                guard = graph.formulas.and(guard, returns);
            }
            for (group, inner) in exports.iter().enumerate() {
                let origin = graph.instantiate(call, callee, inner[0].origin);
                let event = Event {
                    pointer: origin,
                    origin,
                    guard,
                    at,
                    site,
                    via: Via::Call(call, group),
                    depth: inner[0].depth + 1,
                    nearest: if inner[0].is_handed_down(callee) { site } else { inner[0].nearest },
                    offset: inner[0].offset.filter(|&at| inner.iter().all(|it| it.offset == Some(at))),
                };
                trace_back(self.rules, graph, event, &mut events);
            }
        }
        graphs[id].trim();
        events.sort_by_key(|event| event.at.time);
        self.export(&graphs[id], id, &events);
        events.shrink_to_fit();
        events
    }

    fn export(&mut self, graph: &Graph, id: GraphId, events: &[Event]) {
        let Some(summary) = &graph.summary else { return };
        let is_seen = |event: &&Event| {
            let escapes = self.are_sources && summary.escaping.contains(&graph.formulas.root(event.origin));
            let returns = || !self.are_sources || summary.exit.is_some_and(|exit| graph.precedes(event.at, exit));
            event.depth < MAX_CALLS && (escapes || graph.formulas.is_input(event.origin)) && returns()
        };
        let mut seen: Vec<_> = events.iter().filter(is_seen).copied().collect();
        seen.sort_by_key(|event| (event.origin, event.depth));
        let groups = seen.chunk_by(|a, b| a.origin == b.origin);
        let mut groups: Vec<_> = groups.map(|group| group[..group.len().min(MAX_EVENTS)].to_vec()).collect();
        groups.sort_by_key(|group| {
            let length = graph.formulas.shape(group[0].origin).depth;
            (length > 0, group[0].depth + length)
        });
        groups.truncate(MAX_ORIGINS);
        self.exports[id] = groups;
    }

    /// The ways from an event down to an access that are not plainly infeasible.
    pub fn paths(&mut self, graphs: &mut Graphs, id: GraphId, event: Event) -> Vec<Path<'a>> {
        self.paths_within(graphs, id, event, 2 * MAX_CALLS)
    }

    /// The recursion is no deeper than `calls`.
    fn paths_within(&mut self, graphs: &mut Graphs, id: GraphId, event: Event, calls: u8) -> Vec<Path<'a>> {
        let beside = if self.are_sources { graphs[id].outputs_beside(event.at, event.origin) } else { Vec::new() };
        let Via::Call(call, group) = event.via else {
            let formulas = &mut graphs[id].formulas;
            let is_null = formulas.equal(event.origin, Term::ZERO);
            let guard = formulas.and_not(event.guard, is_null);
            if guard == Guard::FALSE {
                return Vec::new();
            }
            return vec![Path { graph: id, event, guard, inner: None, cut: self.arena.alloc_slice_copy(&beside) }];
        };
        let callee = graphs[id].calls[call].callee;
        if !self.paths.contains_key(&(callee, group)) && calls > 0 {
            let mut exports = Vec::new();
            for inner in self.exports[callee][group].clone() {
                if exports.len() < MAX_PATHS {
                    let paths = self.paths_within(graphs, callee, inner, calls - 1);
                    exports.extend(paths.into_iter().filter_map(|path| self.export_path(&mut graphs[callee], path)));
                }
            }
            exports.truncate(MAX_PATHS);
            self.paths.insert((callee, group), exports);
        }
        let ((graph, inside), mut paths) = (caller_and_callee(graphs, id, call), Vec::new());
        for export in self.paths.get(&(callee, group)).into_iter().flatten() {
            let guard = graph.instantiate_guard(call, inside, export.guard);
            let mut guard = graph.formulas.and(event.guard, guard);
            for &(condition, holds) in &export.decided {
                let condition = graph.instantiate(call, inside, condition);
                let condition = graph.formulas.truth(condition);
                guard =
                    if holds { graph.formulas.and(guard, condition) } else { graph.formulas.and_not(guard, condition) };
            }
            if guard != Guard::FALSE {
                let cut: SmallVec<[Term; 8]> = export
                    .cleared
                    .iter()
                    .map(|&i| graph.calls[call].outputs[i])
                    .chain(beside.iter().copied())
                    .collect();
                let cut = self.arena.alloc_slice_copy(&cut);
                paths.push(Path { graph: id, event, guard, inner: Some(export.path), cut });
            }
        }
        paths
    }

    fn export_path(&self, graph: &mut Graph, path: Path<'a>) -> Option<Export<'a>> {
        if !self.are_sources {
            let path = self.arena.alloc(path);
            return Some(Export { guard: path.guard, path, cleared: Vec::new(), decided: Vec::new() });
        }
        let summary = graph.summary.as_ref()?;
        let (exit, guard) = (summary.exit?, graph.formulas.and(path.guard, summary.returns));
        let facts = graph.facts_between(path.event.at, exit, guard).filter(|_| guard != Guard::FALSE)?;
        // An output that never comes from the origin here may do so in a caller, by way of another input.
        let is_cleared = |value| {
            graph.flows(path.event.origin, value, &Facts::default(), &[])
                && !graph.flows(path.event.origin, value, &facts, path.cut)
        };
        let cleared =
            summary.outputs().enumerate().filter(|(_, output)| is_cleared(output.value)).map(|(i, _)| i).collect();
        Some(Export { guard, cleared, decided: graph.decided_cases(guard), path: self.arena.alloc(path) })
    }
}

/// Adds `event` once for each object that its pointer may come from.
fn trace_back(rules: &dyn Rules, graph: &mut Graph, event: Event, events: &mut Vec<Event>) {
    let first = events.len();
    for (guard, cell) in graph.formulas.targets(event.pointer) {
        let shift = i32::try_from(cell.at).ok().filter(|_| cell.index == Term::ZERO);
        let offset = event.offset.zip(shift).and_then(|(at, shift)| at.checked_add(shift));
        if !rules.concerns(graph.formulas.value(cell.origin), offset) {
            continue;
        }
        match (graph.formulas.and(event.guard, guard), events[first..].iter_mut().find(|it| it.origin == cell.origin)) {
            (Guard::FALSE, _) => {}
            (guard, Some(same)) => {
                same.guard = graph.formulas.or(same.guard, guard);
                same.offset = offset.filter(|_| same.offset == offset);
            }
            (guard, None) => events.push(Event { origin: cell.origin, guard, offset, ..event }),
        }
    }
}
