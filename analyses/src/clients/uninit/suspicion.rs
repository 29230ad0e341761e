//! Which of the marker's paths are worth a warning.
//!
//! Most paths that SUPA cannot refute are not real. Each rule here drops a common kind, and may drop a real one with
//! it.

use super::marking::Marked;
use super::{FrontEnd, Path, Step, Stretch};
use crate::ir::{FuncId, ObjectId, ObjectKind, Point, Site};
use crate::memory_ssa::{CellId, Crossing, MemorySsa};
use crate::sets::{SetId, Sets};
use crate::supa::{Candidate, Edge, Engine, Trace};
use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;

pub(super) struct Suspicion<'a> {
    pub memory: &'a MemorySsa<'a>,
    pub marked: &'a Marked,
    pub front: &'a dyn FrontEnd,
}

impl Suspicion<'_> {
    fn site(&self, at: Point) -> Site {
        self.memory.program.statement(at).site
    }

    /// `has_one_target` is about the load that the path leads to.
    pub fn allows(&self, &Candidate { edge, is_first, pointer, sets }: &Candidate, has_one_target: bool) -> bool {
        let MemorySsa { loads, stores, calls, cells, sharing, .. } = self.memory;
        let is_definite = |at: Point| pointer.is_none_or(|pointer| self.is_definite(sets, pointer, at.function));
        match edge {
            Edge::Loaded(..) if is_first => true,
            // An earlier read of the pointer is the finding, and a later one only follows from it.
            Edge::Loaded(load, _) => {
                !self.front.reads_pointer(self.site(loads[load].at)) && is_definite(loads[load].at)
            }
            Edge::Stored(store, _) => stores[store].value == self.marked.value || is_definite(stores[store].at),
            // A store that may set the pointer is taken to do so, unless the function chose among its own locals.
            Edge::Survived { store, cell, may_kill, may_write: true } => match pointer {
                None => sharing.is_singleton(cells[cell].object),
                Some(pointer) => may_kill && sets.members(pointer).len() > 1 && is_definite(stores[store].at),
            },
            // `if (!find(key, &p)) return;` A callee that may set the pointer tells whether it did.
            Edge::Crossed { crossing: Crossing { call, is_return: true, .. }, cell: Some(cell), .. } => {
                self.is_never_written(cell) || !self.front.has_status(self.site(calls.calls[call].at))
            }
            // A helper reads what each caller gives it, and not what another caller has yet to set.
            Edge::Crossed { crossing, cell: Some(cell), is_matched: false } if !has_one_target => {
                let (solution, object) = (&self.memory.andersen.solution, cells[cell].object);
                let call = self.memory.program.call_at(calls.calls[crossing.call].at);
                self.is_local(object, crossing.callee)
                    || call
                        .args
                        .iter()
                        .any(|arg| solution.sets.offsets_into(solution.of(arg.var).known_part(), object).is_some())
            }
            _ => true,
        }
    }

    /// Whether the load must read the very pointer that the path is about.
    pub fn accepts(&self, trace: &Trace, sets: &Sets) -> bool {
        let Edge::Loaded(load, cell) = trace.edges[0] else { unreachable!("a trace starts at a load") };
        sets.offsets_into(trace.address, self.memory.cells[cell].object).is_some()
            && self.is_definite(sets, trace.address, self.memory.loads[load].at.function)
            && (trace.is_latest || self.is_never_written(cell))
    }

    /// Whether the pointer has one target, or one of the locals of `function`. More usually means that two things which
    /// never happen together were merged.
    fn is_definite(&self, sets: &Sets, pointer: SetId, function: FuncId) -> bool {
        let is_local = |object| self.is_local(object, function);
        let has_one = sets.members(pointer).len() == 1;
        !pointer.is_unknown()
            && sets.targets(pointer).all(|(object, at)| at.as_exact().is_some() && (has_one || is_local(object)))
    }

    fn is_local(&self, object: ObjectId, owner: FuncId) -> bool {
        self.memory.program.objects[object].kind == ObjectKind::Stack { owner, repeated: false }
    }

    fn is_never_written(&self, cell: CellId) -> bool {
        let cell = &self.memory.cells[cell];
        self.marked.never_written.contains(&(cell.object, cell.bytes.starts.phase()))
    }

    pub fn describe(&self, trace: &Trace, engine: &Engine) -> Path {
        let MemorySsa { loads, stores, calls, cells, .. } = self.memory;
        let (mut source, mut steps, mut passed) = (None, Vec::<(Point, Step)>::new(), Vec::new());
        for &edge in trace.edges.iter().rev() {
            match edge {
                Edge::Stored(store, cell) if stores[store].value == self.marked.value => source = Some((store, cell)),
                Edge::Stored(store, _) => steps.push((stores[store].at, Step::Copy)),
                Edge::Survived { store, .. } => passed.push(stores[store].at),
                Edge::Crossed { crossing: Crossing { call, callee, is_return }, .. } => {
                    let at = calls.calls[call].at;
                    // What went on inside a call that returns is left out.
                    let entry = steps.iter().rposition(|step| !matches!(step.1, Step::Return(_)));
                    if let Some(entry) = entry.filter(|&i| is_return && steps[i] == (at, Step::Call(callee))) {
                        steps.truncate(entry);
                    }
                    steps.push((at, if is_return { Step::Return } else { Step::Call }(callee)));
                }
                _ => {}
            }
        }
        let (allocation, cell) = source.expect("a filtered path starts where the marker is stored");
        let Edge::Loaded(load, _) = trace.edges[0] else { unreachable!("a trace starts at a load") };

        // Up to the first call or copy, the path only returns.
        let returns = steps.iter().take_while(|step| matches!(step.1, Step::Return(_))).count();
        let to = steps.get(returns).map_or(loads[load].at, |step| step.0);
        let starts = [stores[allocation].at].into_iter().chain(steps[..returns].iter().map(|step| step.0));
        let from = starts.clone().find(|at| at.function == to.function).unwrap_or(to);
        passed.extend(starts);
        let setters = self.setters(engine, cell, to.function).filter(|at| !passed.contains(at)).map(|at| self.site(at));
        let outermost = Stretch { from: self.site(from), to: self.site(to), setters: setters.collect() };
        let steps = steps.into_iter().map(|(at, step)| (self.site(at), step)).collect();
        Path { object: cells[cell].object, offset: cells[cell].bytes.starts.phase(), steps, outermost }
    }

    /// The stores and calls of `function` that may write to the cell.
    fn setters(&self, engine: &Engine, cell: CellId, function: FuncId) -> impl Iterator<Item = Point> {
        let MemorySsa { stores, calls, .. } = self.memory;
        let writers = engine.stores(cell).map(|store| &stores[store]).filter(|store| store.value != self.marked.value);
        let writers: Vec<_> = writers.map(|store| store.at).collect();
        let mut writing = FixedBitSet::new();
        calls.add_above(&mut writing, writers.iter().map(|at| at.function), None);
        let calls = calls
            .calls
            .values()
            .filter(move |call| call.callees.functions.iter().any(|it| writing.contains(it.index())));
        calls.map(|call| call.at).chain(writers).filter(move |at| at.function == function)
    }
}
