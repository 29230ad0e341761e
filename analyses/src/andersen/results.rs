//! Turns what the solver found for the expanded program into the answers for the program itself.

use super::{Andersen, Rules};
use crate::extent_map::ExtentMap;
use crate::ir::{Extent, ObjectId, Program, Var};
use crate::query::Solution;
use crate::sets::{SetId, Sets};
use crate::solver::NodeId;
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

struct Results<'p> {
    rules: Rules<'p>,
    /// The objects from here on are the expansion's own.
    object_count: usize,
    sets: Sets,
    moved: FxHashMap<SetId, SetId>,
}

impl Rules<'_> {
    /// `unread` has the copies of those variables of `program` that the expansion does not define.
    pub(super) fn into_results(self, program: &Program, unread: &BTreeMap<Var, Vec<Var>>) -> Andersen {
        let object_count = program.objects.len();
        let sets = self.solver.sets.successor_for(object_count);
        let mut results = Results { rules: self, object_count, sets, moved: FxHashMap::default() };
        let written = results.contents();
        let set_of = |var| {
            let copies = unread.get(&var).map_or(std::slice::from_ref(&var), Vec::as_slice);
            let nodes: smallvec::SmallVec<[NodeId; 2]> =
                copies.iter().map(|&it| results.rules.variables.node(it)).collect();
            results.take(&nodes)
        };
        let by_var = program.vars().map(set_of).collect();
        Andersen { solution: Solution::new(results.sets, by_var, results.rules.solver.steps()), written }
    }
}

impl Results<'_> {
    /// A copy of a local is that local, and a field's tag is nothing.
    fn shown_as(&self, object: ObjectId) -> Option<ObjectId> {
        if object.index() < self.object_count { Some(object) } else { self.rules.originals.get(&object).copied() }
    }

    fn take(&mut self, nodes: &[NodeId]) -> SetId {
        let solver = &mut self.rules.solver;
        let parts: smallvec::SmallVec<[SetId; 2]> = nodes.iter().map(|&node| solver.set(node)).collect();
        let set = solver.sets.union_of(parts);
        if let Some(&moved) = self.moved.get(&set) {
            return moved;
        }
        let targets = self.rules.solver.sets.targets(set);
        let shown: Vec<_> = targets.filter_map(|(object, at)| Some((self.shown_as(object)?, at))).collect();
        let moved = self.sets.collect(shown, set.is_unknown());
        self.moved.insert(set, moved);
        moved
    }

    fn contents(&mut self) -> SecondaryMap<ObjectId, ExtentMap<SetId>> {
        let mut cells: BTreeMap<(ObjectId, Extent), Vec<NodeId>> = BTreeMap::new();
        for (object, written) in self.rules.memory.written.iter() {
            let Some(object) = self.shown_as(object) else { continue };
            for (extent, node) in written.entries() {
                cells.entry((object, extent)).or_default().push(node);
            }
        }
        let mut contents = SecondaryMap::<_, ExtentMap<_>>::new();
        for ((object, extent), nodes) in cells {
            contents[object].insert(extent, self.take(&nodes));
        }
        contents
    }
}
