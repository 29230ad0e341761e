//! `what=callgraph`: every call that can run, with what it may call. Intrinsics are left out.

use super::catalogue::{Catalogue, Numbered};
use super::picture::{EdgeKind, NodeKind, Picture, PictureNode};
use pta_analyses::ir::{self, Callee, FuncId, Op, Var};
use pta_analyses::query::{self, PointsTo};
use pta_analyses::sets::SetId;
use pta_bridge::llvm::{Value, ValueKind};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Direct,
    Indirect,
    /// A library function, such as `qsort`, calls what it was given.
    Callback,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Direct => "direct",
            Kind::Indirect => "indirect",
            Kind::Callback => "callback",
        }
    }
}

pub struct Call<'m> {
    pub value: Value<'m>,
    pub kind: Kind,
    pub caller: usize,
    pub callees: usize,
}

#[derive(PartialEq, Eq, Hash)]
pub struct Callees {
    /// Sorted.
    pub functions: Vec<usize>,
    /// It may also run outside code, or any function that outside code may call.
    pub is_unknown: bool,
    /// It may also run outside code.
    pub is_outside: bool,
}

#[derive(Default)]
pub struct Calls<'m> {
    pub calls: Vec<Call<'m>>,
    pub callees: Numbered<Callees>,
}

/// What a call runs, before anything is numbered.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target<'m> {
    /// With whether other code may run in its place.
    Named(Value<'m>, bool),
    /// The targets of a pointer. Where the call's type matters, its variable too.
    Through(SetId, Option<Var>),
}

struct Finder<'a, 'l, 'm> {
    catalogue: &'a mut Catalogue<'l, 'm>,
    result: &'a mut dyn PointsTo,
    found: Calls<'m>,
    chosen: FxHashSet<Value<'m>>,
    numbers: FxHashMap<Target<'m>, usize>,
    runs_chosen: FxHashMap<Target<'m>, bool>,
}

/// `function=` keeps the calls in that function, and those that name it among their callees.
pub fn find<'m>(catalogue: &mut Catalogue<'_, 'm>, result: &mut dyn PointsTo) -> Calls<'m> {
    let chosen: Vec<_> = catalogue.chosen().into_iter().map(|id| catalogue.function(id)).collect();
    catalogue.functions.extend(chosen.iter().filter(|function| !function.is_declaration()));
    let functions = catalogue.lowered.program.functions.keys();
    let mut finder = Finder {
        catalogue,
        result,
        found: Calls::default(),
        chosen: chosen.into_iter().collect(),
        numbers: FxHashMap::default(),
        runs_chosen: FxHashMap::default(),
    };
    functions.for_each(|id| finder.scan(id));
    finder.found
}

impl<'m> Finder<'_, '_, 'm> {
    fn scan(&mut self, id: FuncId) {
        let (lowered, caller) = (self.catalogue.lowered, self.catalogue.function(id));
        let mut made = FxHashMap::<_, Vec<&ir::Call>>::default();
        for statement in lowered.program.functions[id].blocks.values().flat_map(|block| &block.statements) {
            if let Op::Call(call) = &statement.op {
                made.entry(lowered.value(statement.site)).or_default().push(call);
            }
        }
        // A declaration whose address is taken makes its callbacks itself.
        for call in made.remove(&caller).unwrap_or_default() {
            self.add_lowered(caller, caller, call, true);
        }
        for value in caller.instructions().filter(|it| lowered.index.calls.contains_key(&it.id())) {
            let (called, made) = (without_aliases(value.called()), made.remove(&value).unwrap_or_default());
            let is_library = called.kind() == ValueKind::Function && called.is_declaration();
            if is_library || made.is_empty() {
                let is_named = called.kind() == ValueKind::Function;
                let target =
                    if is_named { Target::Named(called, !is_library) } else { Target::Through(SetId::UNKNOWN, None) };
                self.add(caller, value, Kind::Direct, target);
            }
            made.into_iter().for_each(|call| self.add_lowered(caller, value, call, is_library));
        }
    }

    fn add_lowered(&mut self, caller: Value<'m>, value: Value<'m>, call: &ir::Call, is_library: bool) {
        let (kind, target) = match call.callee {
            Callee::Direct(callee) => (Kind::Direct, Target::Named(self.catalogue.function(callee), false)),
            Callee::Indirect(pointer) => {
                let typed = self.catalogue.lowered.program.assumptions().calls.then_some(pointer);
                (Kind::Indirect, Target::Through(self.result.points_to(pointer), typed))
            }
        };
        self.add(caller, value, if is_library { Kind::Callback } else { kind }, target);
    }

    fn add(&mut self, caller: Value<'m>, value: Value<'m>, kind: Kind, target: Target<'m>) {
        if !self.chosen.contains(&caller) && !self.runs_chosen(target) {
            return;
        }
        let caller = self.catalogue.functions.insert_full(caller).0;
        let callees = self.numbers.get(&target).copied().unwrap_or_else(|| self.number(target));
        self.found.calls.push(Call { value, kind, caller, callees });
    }

    fn runs_chosen(&mut self, target: Target<'m>) -> bool {
        if !self.runs_chosen.contains_key(&target) {
            let runs = self.resolve(target).0.iter().any(|callee| self.chosen.contains(callee));
            self.runs_chosen.insert(target, runs);
        }
        self.runs_chosen[&target]
    }

    fn number(&mut self, target: Target<'m>) -> usize {
        let (functions, is_outside) = self.resolve(target);
        let is_unknown = is_outside && !matches!(target, Target::Through(_, Some(_)));
        let mut functions: Vec<_> =
            functions.into_iter().map(|it| self.catalogue.functions.insert_full(it).0).collect();
        functions.sort_unstable();
        let number = self.found.callees.insert_full(Callees { functions, is_unknown, is_outside }).0;
        self.numbers.insert(target, number);
        number
    }

    fn resolve(&mut self, target: Target<'m>) -> (Vec<Value<'m>>, bool) {
        match target {
            Target::Named(function, is_replaceable) => (vec![function], is_replaceable),
            Target::Through(set, typed) => {
                let (program, sets) = (&self.catalogue.lowered.program, self.result.sets());
                let callees = match typed {
                    Some(pointer) => query::Callees::of_pointer(program, sets, pointer, set),
                    None => query::Callees::through(program, sets, set),
                };
                (callees.functions.into_iter().map(|id| self.catalogue.function(id)).collect(), callees.outside)
            }
        }
    }
}

fn without_aliases(mut called: Value<'_>) -> Value<'_> {
    while called.kind() == ValueKind::Alias {
        called = called.operand(0);
    }
    called
}

/// Calls through pointers that have several callees meet in a junction, one for each set.
pub fn draw<'m>(catalogue: &Catalogue<'_, 'm>, Calls { calls, callees }: &Calls) -> Picture<'m> {
    let mut picture = Picture::wide("call graph");
    for function in &catalogue.functions {
        let defined = if catalogue.entries.contains(function) { NodeKind::Entry } else { NodeKind::Function };
        let kind = if function.is_declaration() { NodeKind::Declaration } else { defined };
        picture.add(PictureNode::new(kind, function.source_name()));
    }
    let is_any_unknown = callees.iter().any(|it| it.is_unknown);
    let unknown = is_any_unknown.then(|| picture.add(PictureNode::new(NodeKind::Unknown, "unknown")));
    let is_any_outside = callees.iter().any(|it| it.is_outside && !it.is_unknown);
    let outside = is_any_outside.then(|| picture.add(PictureNode::new(NodeKind::Unknown, "outside")));
    let mut junctions = FxHashMap::default();
    for call in calls {
        let Callees { functions, is_unknown, is_outside } = &callees[call.callees];
        let rest = if *is_unknown { unknown } else { outside.filter(|_| *is_outside) };
        let ends = functions.iter().copied().chain(rest);
        let kind = if call.kind == Kind::Direct { EdgeKind::Call } else { EdgeKind::IndirectCall };
        let label = if call.kind == Kind::Callback { call.kind.name() } else { "" };
        if functions.len() <= 1 {
            ends.for_each(|to| picture.link(call.caller, to, kind, label));
            continue;
        }
        let junction = *junctions.entry(call.callees).or_insert_with(|| {
            let junction = picture.add(PictureNode::new(NodeKind::Junction, ""));
            ends.for_each(|to| picture.link(junction, to, kind, ""));
            junction
        });
        picture.link(call.caller, junction, kind, label);
    }
    picture
}
