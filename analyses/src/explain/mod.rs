//! Why Andersen's analysis gives a pointer its targets, or calls it unknown: a shortest chain of statements.
//!
//! Which objects a variable names never depends on what escapes. With that known, each "is unknown" and each "escapes"
//! follows from one other, so a search from the causes finds a chain that does not go in a circle.

mod derivations;

use crate::andersen::Andersen;
use crate::budget::{Budget, Exhausted};
use crate::ir::{FuncId, ObjectId, Program, Site, Var};
use crate::query::Solution;
use cranelift_entity::EntityRef;
use derivations::{Derivations, Fact};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// One link of an explanation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Step {
    /// Where it happens.
    pub site: Site,
    /// What happens there.
    pub rule: Rule,
}

/// What a step does with the pointer that the chain follows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rule {
    /// The statement makes the object, or the site is the object itself.
    Address(ObjectId),
    /// A pointer is made from it.
    Derived,
    /// It is an argument of this function.
    Passed(FuncId),
    /// This function returns it.
    Returned(FuncId),
    /// It is stored.
    Stored,
    /// It is in a global's initialiser.
    Initialised,
    /// What was stored lies in this object, where the next step loads it.
    Kept(ObjectId),
    /// It is loaded.
    Loaded,
    /// It is turned into a number.
    Exposed,
    /// The statement gets a pointer from outside code, or from a number.
    Invented,
    /// The statement loads through an unknown pointer.
    LoadedThroughUnknown,
    /// The statement loads from an escaped object.
    LoadedFromEscaped,
    /// Outside code may call the function, with any arguments.
    CalledFromOutside,
    /// Outside code returns it.
    ReturnedFromOutside,
    /// Outside code gets `value`, so that each of its targets escapes.
    Leaked(Var, Leak),
    /// This object escapes.
    Escapes(ObjectId),
}

/// How outside code gets a pointer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Leak {
    /// The site is a symbol that other code can name.
    Visible,
    /// The statement hands it over.
    Given,
    /// It is stored through an unknown pointer.
    StoredThroughUnknown,
    /// It is stored in an escaped object.
    StoredInEscaped,
    /// It is an argument of a call that may run outside code.
    PassedOutside,
    /// A function that outside code may call returns it.
    ReturnedOutside,
}

/// The edge by which a search first came to each node.
type Tree = FxHashMap<Fact, usize>;

/// Finds the chains of statements behind Andersen's answers.
pub struct Explainer {
    /// Its sets name escaped objects even if they are unknown.
    pub solution: Solution,
    derivations: Derivations,
    from_causes: Tree,
}

impl Explainer {
    /// Solves the program, and records how each fact is derived.
    pub fn new(program: &Program, budget: Budget) -> Result<Self, Exhausted> {
        let solution = Andersen::solve_naming_escaped(program, budget)?;
        let derivations = Derivations::new(program, &solution);
        let mut explainer = Explainer { solution, derivations, from_causes: Tree::default() };
        // Clones and fields stop some of what the statements alone would let through.
        let is_unknown = |var| explainer.solution.of(var).is_unknown();
        explainer.from_causes = explainer
            .search(Derivations::CAUSE, None, |edge| explainer.derivations.var(edge.to).is_none_or(is_unknown));
        Ok(explainer)
    }

    /// Empty if the variable is not unknown, or is [`Var::UNKNOWN`] itself.
    pub fn why_unknown(&self, var: Var) -> Vec<Step> {
        self.chain(&self.from_causes, Fact::of(var))
    }

    /// Empty if the object has not escaped.
    pub fn why_escaped(&self, object: ObjectId) -> Vec<Step> {
        self.chain(&self.from_causes, self.derivations.escape(object))
    }

    /// Empty if the variable's set does not name the object.
    pub fn why_points_to(&self, var: Var, object: ObjectId) -> Vec<Step> {
        let sets = &self.solution.sets;
        let names_it = |var| sets.offsets_into(self.solution.of(var).known_part(), object).is_some();
        let tree = self.search(self.derivations.address(object), Some(Fact::of(var)), |edge| {
            edge.carries && self.derivations.var(edge.to).is_none_or(names_it)
        });
        self.chain(&tree, Fact::of(var))
    }

    /// The objects that escape from the statements at these sites, with all that is stored in them.
    pub fn escaping_from(&self, sites: &FxHashSet<Site>) -> usize {
        let tree = self.search(Derivations::CAUSE, None, |edge| match edge.step {
            Some(Step { site, .. }) if edge.from == Derivations::CAUSE => sites.contains(&site),
            _ => self.derivations.var(edge.to).is_none(),
        });
        tree.values().filter(|&&it| self.derivations.is_escape(self.derivations.edges[it].to)).count()
    }

    /// Breadth first, where an edge without a step costs nothing.
    fn search(&self, root: Fact, goal: Option<Fact>, follows: impl Fn(&derivations::Edge) -> bool) -> Tree {
        let mut tree = Tree::default();
        let mut pending: VecDeque<usize> = self.derivations.leaving(root).collect();
        while let Some(index) = pending.pop_front() {
            let edge = &self.derivations.edges[index];
            if tree.contains_key(&edge.to) || !follows(edge) {
                continue;
            }
            tree.insert(edge.to, index);
            if Some(edge.to) == goal {
                break;
            }
            for next in self.derivations.leaving(edge.to) {
                match self.derivations.edges[next].step {
                    None | Some(Step { rule: Rule::Kept(_) | Rule::Escapes(_), .. }) => pending.push_front(next),
                    Some(_) => pending.push_back(next),
                }
            }
        }
        tree
    }

    fn chain(&self, tree: &Tree, mut node: Fact) -> Vec<Step> {
        let mut steps = Vec::new();
        while let Some(&index) = tree.get(&node) {
            steps.extend(self.derivations.edges[index].step);
            node = self.derivations.edges[index].from;
        }
        steps.reverse();
        steps
    }
}

impl Fact {
    fn of(var: Var) -> Fact {
        Fact(var.index() as u32 + 1)
    }
}
