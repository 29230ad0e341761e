//! The union of several targets' call graphs, read from the driver's JSON export.

use pta_driver::selection::{has_name, suggest_function, without_link_suffix};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::fmt;
use std::rc::Rc;

/// An index into [`Graph::functions`].
pub type FunctionId = usize;
/// An index into [`Graph::calls`].
pub type CallId = usize;

/// `docs/export/schema-1.json` describes these types.
#[derive(Serialize, Deserialize)]
pub struct Export {
    functions: Vec<Function>,
    callees: Vec<Callees>,
    calls: Vec<Call<usize>>,
    #[serde(flatten)]
    head: Map<String, Value>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Function {
    pub name: String,
    pub symbol: String,
    pub defined: bool,
    /// Outside code may call it.
    pub entry: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Place>,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Callees {
    pub functions: Vec<FunctionId>,
    /// Outside code, and every entry.
    pub unknown: bool,
    /// Outside code, and no function of the module but those that are listed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub outside: bool,
}

/// `C` is the callees, or their number in an export.
#[derive(Serialize, Deserialize)]
pub struct Call<C = Rc<Callees>> {
    pub caller: FunctionId,
    pub kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Place>,
    pub callees: C,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    file: String,
    line: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<u32>,
}

/// The same in every target that has the call. A macro may put several calls in one place, so they are counted.
#[derive(Clone, PartialEq, Eq, Hash)]
struct CallKey {
    caller: FunctionId,
    kind: String,
    at: Option<Place>,
    number: usize,
}

#[derive(Default)]
pub struct Graph {
    /// The fields of the export that are no lists.
    pub head: Map<String, Value>,
    pub functions: Vec<Function>,
    pub calls: Vec<Call>,
    function_ids: FxHashMap<(String, Option<Place>), FunctionId>,
    call_ids: FxHashMap<CallKey, CallId>,
    in_programs: FxHashSet<FunctionId>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)?;
        self.column.map_or(Ok(()), |column| write!(f, ":{column}"))
    }
}

impl Call {
    pub fn is_through_pointer(&self) -> bool {
        self.kind != "direct"
    }
}

impl Graph {
    /// Programs come first. What a library's export adds to a function of theirs is only that it knows fewer callers.
    pub fn add(&mut self, export: Export, is_program: bool) {
        let was_degraded = self.head.get("degraded") == Some(&Value::Bool(true));
        self.head = export.head;
        if was_degraded {
            self.head["degraded"] = true.into();
        }
        let ids: Vec<_> =
            export.functions.into_iter().map(|function| self.add_function(function, is_program)).collect();
        let renumber = |callees: Callees| callees.with(callees.functions.iter().map(|&old| ids[old]));
        let sets: Vec<_> = export.callees.into_iter().map(renumber).map(Rc::new).collect();

        let mut counts = FxHashMap::<CallKey, usize>::default();
        for Call { caller, kind, at, callees } in export.calls {
            let caller = ids[caller];
            if !is_program && self.in_programs.contains(&caller) {
                continue;
            }
            let mut key = CallKey { caller, kind: kind.clone(), at: at.clone(), number: 0 };
            key.number = *counts.entry(key.clone()).and_modify(|count| *count += 1).or_default();
            let id = *self.call_ids.entry(key).or_insert(self.calls.len());
            match self.calls.get_mut(id) {
                Some(known) => known.callees = known.callees.union(&sets[callees]).into(),
                None => self.calls.push(Call { caller, kind, at, callees: sets[callees].clone() }),
            }
        }
    }

    fn add_function(&mut self, mut function: Function, is_program: bool) -> FunctionId {
        // The linker renames a static function whose name is taken, differently in each target.
        let symbol = if function.at.is_some() { without_link_suffix(&function.symbol) } else { &function.symbol };
        let id = *self.function_ids.entry((symbol.to_owned(), function.at.clone())).or_insert(self.functions.len());
        match self.functions.get_mut(id) {
            Some(known) => {
                known.defined |= function.defined;
                known.entry |= function.entry && (is_program || !self.in_programs.contains(&id));
            }
            None => {
                if function.at.is_some() {
                    function.name = without_link_suffix(&function.name).to_owned();
                }
                self.functions.push(function);
            }
        }
        if is_program && self.functions[id].defined {
            self.in_programs.insert(id);
        }
        id
    }

    /// The functions, defined or only called, that go by a name.
    pub fn named(&self, wanted: &str) -> Result<Vec<FunctionId>, String> {
        let is_wanted = |id: &FunctionId| has_name(&self.functions[*id].symbol, &self.functions[*id].name, wanted);
        let found: Vec<_> = (0..self.functions.len()).filter(is_wanted).collect();
        if found.is_empty() {
            let names = self.functions.iter().map(|function| function.name.clone()).collect();
            return Err(format!("the code neither defines nor calls '{wanted}'; {}", suggest_function(wanted, names)));
        }
        Ok(found)
    }
}

impl Callees {
    /// The same, with other functions.
    pub fn with(&self, functions: impl Iterator<Item = FunctionId>) -> Callees {
        let mut functions: Vec<_> = functions.collect();
        functions.sort_unstable();
        functions.dedup();
        Callees { functions, unknown: self.unknown, outside: self.outside }
    }

    fn union(&self, other: &Callees) -> Callees {
        let both = self.with(self.functions.iter().chain(&other.functions).copied());
        Callees { unknown: self.unknown || other.unknown, outside: self.outside || other.outside, ..both }
    }
}
