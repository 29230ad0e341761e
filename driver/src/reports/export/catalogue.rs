//! The functions, objects and sets that an export mentions. Each is listed once, and numbered in order of first mention.

use indexmap::IndexSet;
use pta_analyses::ir::{FuncId, ObjectId, Offsets};
use pta_analyses::sets::{SetId, Sets};
use pta_bridge::llvm::Value;
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub type Numbered<T> = IndexSet<T, FxBuildHasher>;

/// How many names a label spells out.
const MAX_LISTED: usize = 4;

#[derive(PartialEq, Eq, Hash)]
pub struct Set {
    /// Sorted.
    pub targets: Vec<(ObjectId, Offsets)>,
    pub is_unknown: bool,
}

pub struct Catalogue<'l, 'm> {
    pub lowered: &'l Lowered<'m>,
    pub names: Names<'l, 'm>,
    pub functions: Numbered<Value<'m>>,
    pub sets: Numbered<Set>,
    pub escaped: Numbered<ObjectId>,
    /// The definitions that outside code may call.
    pub entries: FxHashSet<Value<'m>>,
    /// What `function=` picks, if it was given.
    chosen: Option<FxHashSet<Value<'m>>>,
    numbers: FxHashMap<SetId, usize>,
}

impl<'l, 'm> Catalogue<'l, 'm> {
    pub fn new(lowered: &'l Lowered<'m>, chosen: Option<Vec<Value<'m>>>) -> Self {
        Catalogue {
            lowered,
            names: Names::new(lowered),
            functions: Numbered::default(),
            sets: Numbered::default(),
            escaped: Numbered::default(),
            entries: FxHashSet::default(),
            chosen: chosen.map(FxHashSet::from_iter),
            numbers: FxHashMap::default(),
        }
    }

    pub fn note_escapes(&mut self, sets: &Sets) {
        let program = &self.lowered.program;
        self.escaped = program.objects.keys().filter(|&object| sets.is_escaped(object)).collect();
        let entries = self.escaped.iter().filter_map(|&object| program.objects[object].function()).chain(program.main);
        self.entries = entries.map(|id| self.function(id)).filter(|it| !it.is_declaration()).collect();
    }

    pub fn function(&self, id: FuncId) -> Value<'m> {
        self.lowered.value(self.lowered.program.functions[id].site)
    }

    pub fn is_narrowed(&self) -> bool {
        self.chosen.is_some()
    }

    pub fn is_chosen(&self, id: FuncId) -> bool {
        self.chosen.as_ref().is_none_or(|chosen| chosen.contains(&self.function(id)))
    }

    /// In the module's order.
    pub fn chosen(&self) -> Vec<FuncId> {
        self.lowered.program.functions.keys().filter(|&id| self.is_chosen(id)).collect()
    }

    /// `sets` is the same table at every call.
    pub fn number(&mut self, sets: &Sets, set: SetId) -> usize {
        let new = || Set { targets: sets.targets(set).collect(), is_unknown: set.is_unknown() };
        *self.numbers.entry(set).or_insert_with(|| self.sets.insert_full(new()).0)
    }
}

/// `a, b, c, d and 7 more`, for `count` names in all.
pub fn some_of(names: impl Iterator<Item = String>, count: usize) -> String {
    let listed = names.take(MAX_LISTED).collect::<Vec<_>>().join(", ");
    if count > MAX_LISTED { format!("{listed} and {} more", count - MAX_LISTED) } else { listed }
}
