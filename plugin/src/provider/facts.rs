//! Answers alias and mod/ref queries about LLVM's values, while passes replace and delete them.
//!
//! Invariant: a value has a fact only if it has had one meaning since the analysis. A new value has what follows from its
//! operands, and a value that took another's place has both of their sets.

use super::answers::{Bases, Provider};
use super::blame::Blame;
use super::edits::{self, Edited};
use super::jumps::Jumps;
use crate::host::{self, Access, Watches};
use cxx::UniquePtr;
use pta_analyses::effects::{ModRef, Summaries};
use pta_analyses::ir::{ObjectKind, Offsets, Program, Var};
use pta_analyses::query::PointsTo;
use pta_analyses::sets::{SetId, Sets};
use pta_bridge::llvm::{Module, Opcode, RawModule, Value, ValueId, ValueKind};
use pta_bridge::lower::{Index, Lowered};
use pta_driver::analyses::Analysis;
use pta_driver::context::{Context, Purpose};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

/// How many values are looked at to derive the fact of a new one.
const MAX_DERIVATION_STEPS: usize = 64;

/// How a pipeline has its facts made.
#[derive(Clone, Copy, Default)]
pub struct Manner {
    /// Once an analysis has spent its budget, the rest are not run. This is for those that the user did not ask for.
    pub stops_at_fallback: bool,
    /// For tests: every two pointers that have facts are NoAlias.
    pub lies: bool,
}

pub struct Facts {
    /// Only compared, never followed.
    module: *const RawModule,
    analyses: Vec<Analysis>,
    program: Rc<Program>,
    index: Index,
    /// The value that each object came from, which may since have been deleted.
    origins: Vec<ValueId>,
    providers: Vec<Provider>,
    /// The variables of the values that a value has replaced.
    united: FxHashMap<ValueId, Vec<Var>>,
    /// Functions whose instructions have lost their facts. Their arguments are what they were.
    void: FxHashSet<ValueId>,
    /// Functions in which null is an address like any other.
    null_is_valid: FxHashSet<ValueId>,
    jumps: Jumps,
    watches: UniquePtr<Watches>,
    /// Whether no pass has changed the module since the analysis.
    pub is_current: bool,
    lies: bool,
    /// Only if the user has asked for remarks about what was missed.
    blame: Option<Blame>,
}

impl Facts {
    /// With `may_edit`, what the analyses prove is also written into the module.
    pub fn new(context: Context, analyses: &[Analysis], may_edit: bool, manner: Manner) -> (Self, Edited) {
        let lowered = context.lower(Purpose::Optimiser);
        let mut andersen = None;
        let mut providers = Vec::new();
        for &analysis in analyses {
            let mut points_to: Box<dyn PointsTo> = analysis.run(context, &lowered, &mut andersen);
            let summaries = match andersen.as_ref().filter(|_| points_to.published().is_none()) {
                Some(andersen) => Summaries::new(&lowered.program, andersen, &mut *points_to),
                None => Summaries::unaided(&lowered.program, &mut *points_to),
            };
            let has_fallen_back = points_to.degraded().is_some();
            providers.push(Provider::new(points_to, summaries));
            if has_fallen_back && manner.stops_at_fallback {
                break;
            }
        }
        let planned = if may_edit { edits::plan(&lowered, &mut providers) } else { Vec::new() };
        let null_is_valid = lowered.module.functions().filter(|it| it.has_attribute("null_pointer_is_valid"));
        let null_is_valid = null_is_valid.map(Value::id).collect();
        let jumps = Jumps::new(&lowered, providers.first_mut());
        let origins = lowered.program.objects.values().map(|object| lowered.value(object.site).id()).collect();
        let wants_blame = host::wants_missed_remarks(context.module);
        let blame =
            if wants_blame { Blame::new(&lowered, context.options.budget.for_program(&lowered.program)) } else { None };
        let Lowered { program, index, .. } = lowered.into_lowered();
        let mut edited = Edited::default();
        edits::apply(context.module, planned, &mut edited);

        let mut watches = host::new_watches();
        let mut values: Vec<_> = index.pointers.keys().chain(index.calls.keys()).map(|id| id.0).collect();
        values.sort_unstable();
        values.dedup();
        // SAFETY: these values were just lowered, and the edits delete none.
        unsafe { watches.pin_mut().watch(&values) };
        let facts = Facts {
            module: context.module,
            analyses: analyses[..providers.len()].to_vec(),
            program,
            index,
            origins,
            providers,
            united: FxHashMap::default(),
            void: FxHashSet::default(),
            null_is_valid,
            jumps,
            watches,
            is_current: true,
            lies: manner.lies,
            blame,
        };
        (facts, edited)
    }

    pub fn is_about(&self, module: &RawModule) -> bool {
        std::ptr::eq(self.module, module)
    }

    pub fn analyses(&self) -> &[Analysis] {
        &self.analyses
    }

    pub fn void_function(&mut self, function: ValueId) {
        self.void.insert(function);
    }

    pub fn is_void_in(&self, function: ValueId) -> bool {
        self.void.contains(&function)
    }

    /// `enabled` picks the providers that may answer.
    pub fn may_alias(&mut self, module: Module, enabled: &[Analysis], a: &Access, b: &Access) -> bool {
        self.catch_up();
        let function = [a, b].into_iter().find_map(|access| Value::from(access.pointer).function());
        let [Some(first), Some(second)] = [a, b].map(|access| self.bases_in(module, function, access)) else {
            return true;
        };
        let (program, lies) = (&self.program, self.lies);
        enabled_of(&mut self.providers, &self.analyses, enabled).all(|provider| {
            let pair = [provider.bytes(&first, a), provider.bytes(&second, b)];
            // The optimiser may speculate an access that never runs, so an empty set proves nothing.
            pair.iter().any(|access| access.0 == SetId::EMPTY)
                || (!lies && provider.overlap(program, pair) && provider.may_meet(&first, &second))
        })
    }

    pub fn call_effect(&mut self, module: Module, enabled: &[Analysis], call: Value, access: &Access) -> ModRef {
        self.catch_up();
        let site = self.index.calls.get(&call.id()).copied().filter(|_| self.has_facts(call));
        let mut effect = ModRef::BOTH;
        let Some(((function, site), bases)) =
            site.and_then(|site| Some((site, self.bases_in(module, call.function(), access)?)))
        else {
            return effect;
        };
        for provider in enabled_of(&mut self.providers, &self.analyses, enabled) {
            let (address, size) = provider.bytes(&bases, access);
            let effects = provider.summaries.of_site(&self.program, &mut *provider.points_to, function, site);
            if let Some(effects) = effects.filter(|_| address != SetId::EMPTY) {
                // A call that LLVM may move, and that yet synchronises, polls a signal flag.
                if effects.syncs && call.call_memory().only_reads {
                    continue;
                }
                let on_bases = bases.iter().map(|base| provider.points_to.effect_on(function, site, base.0));
                let effects = effects.within(on_bases.fold(ModRef::default(), ModRef::or));
                let answer = provider.summaries.on(&self.program, provider.points_to.sets(), effects, address, size);
                effect = ModRef { reads: effect.reads && answer.reads, writes: effect.writes && answer.writes };
            }
        }
        effect
    }

    /// The escapes without which the two accesses would be known to be apart. Empty unless remarks want them.
    pub fn blame_for_alias(&self, module: Module, a: &Access, b: &Access) -> Vec<Rc<str>> {
        let Some(blame) = &self.blame else { return Vec::new() };
        let (first, second) = (self.bases(module, a).unwrap_or_default(), self.bases(module, b).unwrap_or_default());
        let pairs = first.iter().flat_map(|first| second.iter().map(|second| ((first.0, a.size), (second.0, b.size))));
        pairs.flat_map(|(first, second)| blame.of_pair(first, second)).collect()
    }

    /// The escapes that let a call's outside code reach the access. Empty unless remarks want them.
    pub fn blame_for_call(&self, module: Module, access: &Access) -> Vec<Rc<str>> {
        let Some(blame) = &self.blame else { return Vec::new() };
        self.bases(module, access).iter().flatten().filter_map(|base| blame.of_pointer(base.0)).collect()
    }

    /// What the answers of `analysis` about `pointer` rest on, if it gives any.
    pub fn targets(&mut self, module: Module, analysis: Analysis, pointer: Value) -> Option<SetId> {
        self.catch_up();
        let access = Access { pointer: pointer.into(), size: 1, may_be_before: false };
        let bases = self.bases(module, &access)?;
        Some(self.provider(analysis).bytes(&bases, &access).0).filter(|&set| set != SetId::EMPTY)
    }

    /// Panics unless `analysis` is one of [`Facts::analyses`].
    pub fn sets(&mut self, analysis: Analysis) -> &mut Sets {
        self.provider(analysis).points_to.sets()
    }

    fn provider(&mut self, analysis: Analysis) -> &mut Provider {
        &mut self.providers[self.analyses.iter().position(|&it| it == analysis).expect("the analysis was run")]
    }

    /// The kind of each object, and the value that it came from unless that was deleted.
    pub fn objects(&mut self) -> impl Iterator<Item = (ObjectKind, Option<ValueId>)> {
        self.catch_up();
        let is_alive = |id: &ValueId| self.index.pointers.contains_key(id) || self.index.calls.contains_key(id);
        // Not every function is watched, but no pass that deletes one keeps any facts.
        let functions: FxHashSet<_> = self.program.functions.values().map(|function| function.site).collect();
        self.program.objects.values().zip(&self.origins).map(move |(object, &origin)| {
            (object.kind, Some(origin).filter(|id| is_alive(id) || functions.contains(&object.site)))
        })
    }

    fn catch_up(&mut self) {
        let mut events = Vec::new();
        self.watches.pin_mut().take_events(&mut events);
        for event in events {
            let (value, by) = (ValueId(event.value), ValueId(event.by));
            if event.by == 0 {
                self.index.pointers.remove(&value);
                self.index.calls.remove(&value);
                self.united.remove(&value);
            } else if let (Some(&var), Some(&own)) = (self.index.pointers.get(&value), self.index.pointers.get(&by)) {
                let inherited: Vec<_> = self.united.get(&value).into_iter().flatten().copied().chain([var]).collect();
                let united = self.united.entry(by).or_default();
                united.extend(inherited.into_iter().filter(|&var| var != own));
                united.sort_unstable();
                united.dedup();
            }
        }
    }

    fn has_facts(&self, value: Value) -> bool {
        self.void.is_empty()
            || value.block().is_none()
            || value.function().is_none_or(|it| !self.void.contains(&it.id()))
    }

    /// The bases of an access that `function` asks about.
    fn bases_in(&mut self, module: Module, function: Option<Value>, access: &Access) -> Option<Bases> {
        let mut bases = self.bases(module, access)?;
        let pointer = Value::from(access.pointer);
        let is_analysed = self.index.pointers.contains_key(&pointer.id()) && self.has_facts(pointer);
        if let Some(function) = function.filter(|_| access.may_be_before || !is_analysed) {
            self.jumps.extend(function.id(), self.providers.first_mut()?, &mut bases)?;
        }
        Some(bases)
    }

    fn bases(&self, module: Module, access: &Access) -> Option<Bases> {
        let pointer = Value::from(access.pointer);
        let may_be_null = !self.null_is_valid.is_empty()
            && pointer.function().is_some_and(|it| self.null_is_valid.contains(&it.id()));
        if may_be_null || pointer.ty().address_space() != Some(0) {
            return None;
        }
        let mut bases = Bases::new();
        let mut seen: SmallVec<[(Value, Offsets); 4]> = SmallVec::new();
        let mut pending: SmallVec<[(Value, Offsets); 4]> = smallvec![(pointer, Offsets::ZERO)];
        for _ in 0..MAX_DERIVATION_STEPS {
            let Some((value, mut by)) = pending.pop() else { return Some(bases) };
            if let Some(&var) = self.index.pointers.get(&value.id()).filter(|_| self.has_facts(value)) {
                // An object's own address is exact, whatever it replaced.
                let is_object =
                    || value.kind() != ValueKind::Argument && value.opcode().is_none_or(|it| it == Opcode::LLVMAlloca);
                let united = self.united.get(&value.id()).filter(|_| !is_object());
                bases.extend(united.into_iter().flatten().chain([&var]).map(|&var| (var, by)));
                continue;
            }
            match seen.iter_mut().find(|it| it.0 == value) {
                Some((_, earlier)) if earlier.includes(by) => continue,
                Some((_, earlier)) => (*earlier, by) = (earlier.join(by), earlier.join(by)),
                None => seen.push((value, by)),
            }
            match value.opcode()? {
                Opcode::LLVMGetElementPtr => pending.push((value.operand(0), by.plus(module.gep_offsets(value)))),
                Opcode::LLVMPHI if value.is_complete_phi() => {
                    pending.extend(value.operands().map(|operand| (operand, by)));
                }
                Opcode::LLVMSelect => pending.extend(value.operands().skip(1).map(|operand| (operand, by))),
                _ => return None,
            }
        }
        None
    }
}

fn enabled_of<'p>(
    providers: &'p mut [Provider],
    analyses: &'p [Analysis],
    enabled: &'p [Analysis],
) -> impl Iterator<Item = &'p mut Provider> {
    providers.iter_mut().zip(analyses).filter(|(_, analysis)| enabled.contains(analysis)).map(|(provider, _)| provider)
}
