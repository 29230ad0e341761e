//! The stages, their budgets, and what one query leaves to the next (section 4.3).
//!
//! Invariant: every kept set is sound for its node, whichever stage found it, so any stage may use any of them.

use super::contexts::Context;
use super::rules::{Definition, Rules};
use super::search::Workspace;
use super::{Answer, Settings, Stage};
use crate::andersen::Andersen;
use crate::budget::Exhausted;
use crate::ir::{ObjectId, ObjectKind, Program, Var};
use crate::memory_ssa::{CellId, MemorySsa, StoreId};
use crate::sets::{SetId, Sets};
use rustc_hash::{FxHashMap, FxHashSet};

/// The current stage has followed as many edges as one query may.
pub(super) struct OutOfBudget;

/// What one stage has learnt.
#[derive(Default)]
struct Memo {
    solved: FxHashMap<Definition, SetId>,
    /// The queries that ran out of budget, each with that budget.
    failed: FxHashMap<Definition, u64>,
}

pub(crate) struct Engine<'a> {
    pub(super) rules: Rules<'a>,
    pub(super) settings: Settings,
    /// By stage.
    memos: [Memo; 2],
    workspace: Workspace,
    /// The edges that the current stage may still follow.
    fuel: u64,
    pub(super) edges: u64,
    /// Counts an edge each time that it is followed, where the budget counts it once in a query.
    pub(super) work: u64,
    pub(super) strong_updates: FxHashSet<StoreId>,
    /// Why no stage runs any more.
    pub(crate) stopped: Option<Exhausted>,
}

/// The graph that [`Engine::new`] takes. Any store may replace a heap block, or fill memory that holds the marker.
pub(crate) fn value_flow<'a>(
    program: &'a Program,
    andersen: &'a Andersen,
    is_marked: impl Fn(ObjectId) -> bool,
) -> (MemorySsa<'a>, Sets) {
    MemorySsa::watching(program, andersen, &|it| program.objects[it].kind == ObjectKind::Heap || is_marked(it))
}

impl<'a> Engine<'a> {
    pub fn new(memory: &'a MemorySsa<'a>, sets: Sets, settings: Settings) -> Self {
        let (rules, stopped) = (Rules::new(memory, sets, settings.depth), memory.andersen.solution.degraded);
        Engine {
            rules,
            settings,
            memos: Default::default(),
            workspace: Workspace::default(),
            fuel: 0,
            edges: 0,
            work: 0,
            strong_updates: FxHashSet::default(),
            stopped,
        }
    }

    /// Names the object whose address a client has stored in order to see where it flows.
    pub fn set_marker(&mut self, marker: ObjectId) {
        self.rules.marker = Some(marker);
    }

    /// The stores that may write to the cell.
    pub fn stores(&self, cell: CellId) -> impl Iterator<Item = StoreId> {
        self.rules.flow.stores(cell)
    }

    pub fn sets(&self) -> &Sets {
        &self.rules.sets
    }

    /// The work of all queries so far.
    pub(super) fn steps(&self) -> u64 {
        self.work + self.rules.flow.defs.steps() + self.rules.flow.reads.steps + self.rules.sets.steps()
    }

    /// Gives `query` to each stage in turn, with a fresh budget, until one answers.
    pub(super) fn staged<T>(
        &mut self,
        mut query: impl FnMut(&mut Self) -> Result<T, OutOfBudget>,
    ) -> Option<(Stage, T)> {
        for &stage in self.settings.stages.in_order() {
            let (flow, reads, sets) = (&self.rules.flow.defs, &self.rules.flow.reads, &self.rules.sets);
            let kept: usize =
                self.memos.iter().map(|memo| memo.solved.capacity() * size_of::<(Definition, SetId)>()).sum();
            let spent = self.settings.total.check(self.steps(), kept + flow.bytes() + reads.bytes + sets.bytes());
            self.stopped = self.stopped.or(spent.err());
            if self.stopped.is_some() {
                break;
            }
            (self.rules.stage, self.fuel) = (stage, self.settings.edges);
            if let Ok(answer) = query(self) {
                return Some((stage, answer));
            }
        }
        None
    }

    pub(super) fn points_to(&mut self, var: Var) -> Answer {
        let node = self.rules.var(Context::ANY, var);
        let answer = self.staged(|this| if this.has_failed(node) { Err(OutOfBudget) } else { this.solve(node) });
        let (stage, set) = answer.unwrap_or((Stage::Andersen, self.rules.bound(node)));
        let set = self.rules.contexts.unqualified(&mut self.rules.sets, set);
        Answer { set: self.rules.cut(set, self.rules.flow.memory.andersen.solution.of(var)), stage }
    }

    /// The node's set in the current stage, out of what is left of the budget.
    pub(super) fn solve(&mut self, node: Definition) -> Result<SetId, OutOfBudget> {
        let had_most = self.fuel >= self.settings.edges / 2;
        let mut workspace = std::mem::take(&mut self.workspace);
        let outcome = workspace.solve(self, node);
        self.workspace = workspace;
        if outcome.is_err() && had_most {
            self.memos[self.rules.stage as usize].failed.insert(node, self.settings.edges);
        }
        outcome
    }

    pub(super) fn spend(&mut self) -> Result<(), OutOfBudget> {
        self.fuel = self.fuel.checked_sub(1).ok_or(OutOfBudget)?;
        self.edges += 1;
        Ok(())
    }

    fn has_failed(&self, node: Definition) -> bool {
        self.memos[self.rules.stage as usize].failed.get(&node).is_some_and(|&edges| edges >= self.settings.edges)
    }

    fn memo(&mut self) -> &mut Memo {
        &mut self.memos[self.rules.stage as usize]
    }

    pub(super) fn keep(&mut self, node: Definition, set: SetId) {
        self.memo().solved.insert(node, set);
    }

    /// The node's set, if it needs no walk.
    pub(super) fn known(&mut self, node: Definition) -> Option<SetId> {
        if let Some(&set) = self.memo().solved.get(&node) {
            return Some(set);
        }
        let [finer, coarser] = &self.memos;
        if !node.is_var() {
            return None;
        }
        // Backward reuse: what an earlier stage found.
        if let Some(&set) = finer.solved.get(&node) {
            return Some(self.rules.contexts.unqualified(&mut self.rules.sets, set));
        }
        // Forward reuse: a query that was too much for a whole budget is too much for the rest of one.
        self.has_failed(node).then(|| {
            let set = coarser.solved.get(&node.in_any_context()).copied().unwrap_or(self.rules.bound(node));
            self.rules.without_marker(set)
        })
    }
}
