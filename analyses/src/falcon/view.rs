//! A function's value-flow graph in terms of its statements and branches, for printing.

use super::Falcon;
use super::graph::{GraphId, NodeId, NodeKind};
use crate::conditions::guards::{Guard, Literal};
use crate::conditions::terms::{Term, Value};
use crate::ir::scalars::Test;
use crate::ir::{FuncId, ObjectId, Site};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// How many literals inside the disjunctions of one guard are spelt out. Written as a tree, a guard may have millions.
const MAX_NESTED: usize = 32;

/// A guarded edge. The gated phis on its way are folded into it.
pub struct Dependence {
    /// Where the value comes from.
    pub from: Producer,
    /// The statement that uses it.
    pub to: Site,
    /// Includes the path condition of `to`.
    pub guard: Condition,
}

/// Where a value comes from.
pub enum Producer {
    /// The statement at this site.
    Statement(Site),
    /// What a call returns, or leaves in memory.
    Call(Site),
    /// What is reached from a parameter or a global at the entry, by a load at each of these offsets in turn.
    /// An offset that is not a constant is `None`.
    Parameter(u32, Vec<Option<i64>>),
    /// As `Parameter`, for a global.
    Global(ObjectId, Vec<Option<i64>>),
}

/// When a value flows.
pub enum Condition {
    /// That the branch at this site goes to the successor with this number, were it to run.
    Branch(Site, usize),
    /// The negation.
    Not(Box<Condition>),
    /// The conjunction.
    All(Vec<Condition>),
    /// A condition that is no branch of this function, or is too long to spell out.
    Other,
}

type Branches = FxHashMap<Term, (Site, usize, Literal)>;

impl Falcon {
    /// In the order of the unrolled function, so a statement in a loop comes once for each round.
    pub fn dependences(&mut self, function: FuncId) -> Vec<Dependence> {
        let Some(&id) = self.graphs_of[function].last() else { return Vec::new() };
        let (branches, mut dependences) = (self.branches_by_atom(id), Vec::new());
        for node in (0..self.graphs[id].nodes.len() as u32).map(NodeId) {
            let NodeKind::Statement(to) = self.graphs[id].node(node).kind else { continue };
            for (from, guard) in self.producers(id, node) {
                match self.producer(id, from) {
                    Some(Producer::Statement(site)) if site == to => {}
                    Some(from) => {
                        let guard = self.spell(id, guard, &branches, &mut { MAX_NESTED });
                        dependences.push(Dependence { from, to, guard });
                    }
                    None => {}
                }
            }
        }
        dependences
    }

    fn producers(&mut self, id: GraphId, node: NodeId) -> Vec<(NodeId, Guard)> {
        let (graph, mut found) = (&mut self.graphs[id], Vec::new());
        let mut pending = BTreeMap::from([(node, graph.conditions[graph.node(node).block as usize])]);
        // An edge comes from an older node, so all ways to a node are known when its turn comes.
        while let Some((next, guard)) = pending.pop_last() {
            if next != node && !matches!(graph.node(next).kind, NodeKind::Merge) {
                found.push((next, guard));
                continue;
            }
            for (from, edge) in graph.edges_to(next).to_vec() {
                let (way, known) = (graph.formulas.and(guard, edge), pending.get(&from).copied());
                if way != Guard::FALSE {
                    pending.insert(from, graph.formulas.or(known.unwrap_or(Guard::FALSE), way));
                }
            }
        }
        found.reverse();
        found
    }

    fn producer(&self, id: GraphId, node: NodeId) -> Option<Producer> {
        let graph = &self.graphs[id];
        let mut input = match graph.node(node).kind {
            NodeKind::Statement(site) => return Some(Producer::Statement(site)),
            NodeKind::Output { call, .. } | NodeKind::Unlisted { call, .. } => {
                return Some(Producer::Call(graph.calls[call].site));
            }
            NodeKind::Input(input) => input,
            NodeKind::Merge => return None,
        };
        let mut path = Vec::new();
        while let Some(cell) = graph.formulas.holder(input) {
            path.insert(0, (cell.index == Term::ZERO).then_some(cell.at));
            input = cell.origin;
        }
        match graph.formulas.value(input) {
            Value::Param(i) => Some(Producer::Parameter(i, path)),
            Value::Static(object) => Some(Producer::Global(object, path)),
            _ => None,
        }
    }

    /// The first branch that tests each atom, with a successor and the literal that leads there.
    fn branches_by_atom(&self, id: GraphId) -> Branches {
        let (graph, mut branches) = (&self.graphs[id], Branches::default());
        for (block, exits) in graph.dag.blocks.iter().zip(&graph.exits) {
            let Some(branch) = self.scalars.branches.get(&(graph.function, block.original())) else { continue };
            let first = usize::from(matches!(branch.test, Test::Switch { .. }));
            for (successor, &exit) in exits.iter().enumerate().skip(first) {
                if let &[literal] = graph.formulas.cubes.literals(exit) {
                    branches.entry(literal.atom()).or_insert((branch.site, successor, literal));
                }
            }
        }
        branches
    }

    /// The latest literals get the `room` first. The recursion is no deeper than that.
    fn spell(&self, id: GraphId, guard: Guard, branches: &Branches, room: &mut usize) -> Condition {
        let (formulas, mut parts, mut has_other) = (&self.graphs[id].formulas, Vec::new(), false);
        for &literal in formulas.cubes.literals(guard).iter().rev() {
            let size = formulas.members(literal).len();
            let (condition, is_negated) = match (branches.get(&literal.atom()), formulas.value(literal.atom())) {
                (Some(&(site, successor, taken)), _) => (Condition::Branch(site, successor), taken != literal),
                (_, Value::Holds(inner)) if size <= *room => {
                    *room -= size;
                    (self.spell(id, inner, branches, room), literal.is_negated())
                }
                _ if std::mem::replace(&mut has_other, true) => continue,
                _ => (Condition::Other, false),
            };
            parts.push(if is_negated { Condition::Not(condition.into()) } else { condition });
        }
        parts.reverse();
        Condition::All(parts)
    }
}
