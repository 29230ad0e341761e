//! Names the escape behind a MayAlias answer, for `-Rpass-missed=pta`.
//!
//! The texts are written when the module is analysed, since passes go on to delete what they speak of.

use pta_analyses::budget::Budget;
use pta_analyses::explain::{Explainer, Leak, Rule, Step};
use pta_analyses::ir::{Extent, ObjectId, Var};
use pta_analyses::query::Solution;
use pta_bridge::llvm::{Value, ValueKind};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub(super) struct Blame {
    /// Andersen's, with sets that name escaped objects even if they are unknown.
    solution: Solution,
    /// The first cause of each unknown pointer, and of each escape.
    unknown: FxHashMap<Var, Rc<str>>,
    escaped: FxHashMap<ObjectId, Rc<str>>,
}

impl Blame {
    /// `None` if the budget does not suffice.
    pub fn new(lowered: &Lowered, budget: Budget) -> Option<Self> {
        let explainer = Explainer::new(&lowered.program, budget).ok()?;
        let mut names = Names::new(lowered);
        let mut texts: FxHashMap<Vec<Step>, Option<Rc<str>>> = FxHashMap::default();
        let mut first_cause = |mut chain: Vec<Step>| {
            chain.truncate(2);
            texts.entry(chain).or_insert_with_key(|steps| describe(lowered, &mut names, steps).map(Rc::from)).clone()
        };
        let pointers = lowered.index.pointers.values();
        let unknown = pointers.filter_map(|&var| Some((var, first_cause(explainer.why_unknown(var))?))).collect();
        let objects = lowered.program.objects.keys();
        let escaped = objects.filter_map(|id| Some((id, first_cause(explainer.why_escaped(id))?))).collect();
        Some(Blame { solution: explainer.solution, unknown, escaped })
    }

    /// Why two accesses may overlap, if they have no named target in common.
    pub fn of_pair(&self, first: (Var, u64), second: (Var, u64)) -> Vec<Rc<str>> {
        let named = |(var, size): (Var, u64)| (self.solution.of(var).known_part(), size.min(Extent::UNBOUNDED));
        if self.solution.sets.overlap(named(first), named(second)) {
            return Vec::new();
        }
        let causes = [self.of_pointer(first.0), self.of_pointer(second.0)];
        if causes.contains(&None) { Vec::new() } else { causes.into_iter().flatten().collect() }
    }

    /// Why outside code, or an unknown pointer, may reach what `var` points to.
    pub fn of_pointer(&self, var: Var) -> Option<Rc<str>> {
        let mut targets = self.solution.sets.targets(self.solution.of(var));
        self.unknown.get(&var).or_else(|| targets.find_map(|(object, _)| self.escaped.get(&object))).cloned()
    }
}

/// `steps` are the start of a chain.
fn describe<'m>(lowered: &Lowered<'m>, names: &mut Names<'_, 'm>, steps: &[Step]) -> Option<String> {
    let first = steps.first()?;
    let place = place_of(lowered.value(first.site));
    Some(match (first.rule, steps.get(1).map(|step| step.rule)) {
        (Rule::Leaked(_, Leak::Visible), Some(Rule::Escapes(object))) => {
            format!("other code can name '{}'", names.object(object))
        }
        (Rule::Leaked(..), Some(Rule::Escapes(object))) => format!("'{}' escapes {place}", names.object(object)),
        _ => format!("an unknown pointer arises {place}"),
    })
}

fn place_of(value: Value) -> String {
    let what = match value.function() {
        _ if value.is_call() && value.called().kind() == ValueKind::Function => {
            format!("in the call of '{}'", value.called().source_name())
        }
        Some(function) => format!("in '{}'", function.source_name()),
        None => format!("in '{}'", value.source_name()),
    };
    value.location().map_or(what.clone(), |location| format!("{what} at {location}"))
}
