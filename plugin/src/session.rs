//! The plugin's state in one pipeline: its options, the facts that it holds, and the passes that are running.
//!
//! ThinLTO runs several pipelines at once, each with a session of its own. Invariant: no panic leaves a method here, and
//! after one the session gives no more answers.

use crate::diagnostics::{HostDiagnostics, give_findings};
use crate::host::{self, Access, CallEffect, Stage};
use crate::options::{Injected, PluginOptions};
use crate::passes::{Pass, Task};
use crate::provider::{Facts, Manner, PassClass, lent_objects, mark_parameters};
use crate::reporting::{self, CheckerRuns};
use crate::{callees, instrument};
use pta_analyses::effects::ModRef;
use pta_bridge::llvm::{Module, RawModule, RawValue, Value, ValueId};
use pta_bridge::lower::defines_allocator;
use pta_driver::analyses::Analysis;
use pta_driver::cache::Cache;
use pta_driver::context::Context;
use pta_driver::fault::contain;
use pta_driver::request::Request;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub struct Session {
    /// Each option was checked when the command line was read, so an error here is one of their combination.
    options: Result<PluginOptions, String>,
    diagnostics: HostDiagnostics,
    /// What `require<A>` keeps. The pass manager says when a result must be forgotten.
    cache: Cache,
    /// This pipeline is one of several that ThinLTO runs at once.
    is_thin: Cell<bool>,
    checker_runs: RefCell<CheckerRuns>,
    state: RefCell<State>,
    /// The latest module, and whether it defined an allocator before its first pass. ThinLTO imports one only to inline it.
    first_seen: Cell<Option<(*const RawModule, bool)>>,
}

/// A pass that has started and not ended. Its module and function outlive it.
struct Running {
    name: String,
    class: PassClass,
    module: *const RawModule,
    function: *const RawValue,
    /// For [`PassClass::Copying`], [`lent_objects`] at the start.
    lent: Vec<ValueId>,
    /// How many answers were better than the worst.
    useful_answers: u64,
    /// For a loop pass, the branch that ends an iteration. Otherwise null.
    latch: *const RawValue,
}

#[derive(Default)]
struct State {
    facts: Option<Facts>,
    /// The providers that may answer: those of `-aa-pipeline`, and those of the standard pipelines once one runs.
    enabled: Vec<Analysis>,
    is_named: bool,
    manner: Manner,
    is_standard: bool,
    /// The pipeline itself says when to analyse, by `require<...>` or by being a standard one.
    is_scheduled: bool,
    /// Analyse before the next pass that takes answers.
    is_armed: bool,
    has_started: bool,
    has_run_checkers: bool,
    has_failed: bool,
    running: Vec<Running>,
    classes: FxHashMap<Vec<u8>, PassClass>,
    /// Functions whose cached analyses may rest on the facts, and those whose may rest on facts that are void.
    informed: FxHashSet<ValueId>,
    stale: FxHashSet<ValueId>,
    /// The calls that the latest analysis made direct.
    promoted: Vec<ValueId>,
    /// The loops and causes that a remark has named.
    blamed: FxHashSet<(ValueId, Rc<str>)>,
}

impl State {
    fn void_facts(&mut self) {
        self.facts = None;
        self.stale.extend(self.informed.drain());
    }

    fn enable(&mut self, analyses: &[Analysis]) {
        self.enabled.extend(analyses);
        self.enabled.sort_unstable();
        self.enabled.dedup();
    }

    /// Returns whether the module changed.
    fn analyse(&mut self, context: Context, mut analyses: Vec<Analysis>, may_edit: bool) -> bool {
        let held = self.facts.as_ref().filter(|facts| facts.is_current && facts.is_about(context.module));
        if !may_edit && held.is_some_and(|facts| analyses.iter().all(|it| facts.analyses().contains(it))) {
            return false;
        }
        analyses.extend(&self.enabled);
        analyses.sort_unstable();
        analyses.dedup();
        self.void_facts();
        let (mut facts, mut edited) = Facts::new(context, &analyses, may_edit, self.manner);
        if may_edit {
            mark_parameters(context.module, &mut facts, &mut edited);
        }
        self.facts = Some(facts);
        self.promoted = edited.promoted;
        edited.is_changed
    }

    /// Tells the user, once for each cause, what keeps the running loop pass from an answer. `trouble` is what may happen.
    fn blame(&mut self, trouble: &str, causes: impl FnOnce(&Facts) -> Vec<Rc<str>>) {
        let pass = self.running.last().filter(|pass| pass.class == PassClass::Keeping);
        // SAFETY: the one loop pass of that class is LICM, which deletes no branch.
        let latch = pass.and_then(|pass| unsafe { pass.latch.as_ref() });
        let Some((latch, facts)) = latch.zip(self.facts.as_ref()) else { return };
        for cause in causes(facts) {
            if self.blamed.insert((Value::from(latch).id(), cause.clone())) {
                host::missed_remark(latch, "Escape", &format!("{trouble}, because {cause}"));
            }
        }
    }
}

impl Session {
    pub fn new(options: Result<PluginOptions, String>) -> Self {
        let lies = options.as_ref().is_ok_and(|options| options.injected == Some(Injected::Lie));
        Session {
            options,
            diagnostics: HostDiagnostics::default(),
            cache: Cache::default(),
            checker_runs: RefCell::default(),
            is_thin: Cell::new(false),
            state: State { manner: Manner { lies, ..Manner::default() }, ..State::default() }.into(),
            first_seen: Cell::new(None),
        }
    }

    pub fn context<'a>(&'a self, module: &'a RawModule) -> Result<Context<'a>, String> {
        let options = self.options.as_ref().map_err(Clone::clone)?;
        Ok(Context {
            had_allocator: self.first_seen.get() == Some((module, true)),
            is_host_parallel: self.is_thin.get(),
            ..Context::new(module, &options.driver, &self.diagnostics, &self.cache)
        })
    }

    /// Runs a step of the provider. A fault in it gives one warning and `fallback`.
    fn provide<T>(&self, module: &RawModule, fallback: T, step: impl FnOnce(&mut State, Context) -> T) -> T {
        let (Ok(mut state), Ok(context)) = (self.state.try_borrow_mut(), self.context(module)) else { return fallback };
        if state.has_failed {
            return fallback;
        }
        let context = Context { is_optimised: state.is_standard, ..context };
        contain(|| step(&mut state, context)).unwrap_or_else(|fault| {
            state.has_failed = true;
            state.void_facts();
            host::warn(module, &format!("{fault}; pta gives no more answers for this module"));
            fallback
        })
    }

    pub fn name_provider(&self, name: &[u8]) -> bool {
        let Some(analysis) = Analysis::provider_named(&String::from_utf8_lossy(name)) else { return false };
        let mut state = self.state.borrow_mut();
        state.enable(&[analysis]);
        (state.is_named, state.is_armed) = (true, true);
        true
    }

    pub fn uses_standard_pipelines(&self) -> bool {
        let mut state = self.state.borrow_mut();
        let is_used =
            state.is_named || self.options.as_ref().map_or(true, |options| !options.providers(false).is_empty());
        if is_used {
            (state.is_standard, state.is_scheduled, state.is_armed) = (true, true, false);
        }
        is_used
    }

    /// Returns whether the module changed.
    pub fn run_pass(&self, text: &[u8], module: &RawModule) -> bool {
        let outcome = self.context(module).and_then(|context| match Pass::parse(text)? {
            Some(Pass::RequireFacts(analysis)) => Ok(self.provide(module, false, |state, context| {
                (state.is_scheduled, state.is_armed) = (true, false);
                state.analyse(context, vec![analysis], false)
            })),
            Some(Pass::InvalidateFacts) => {
                self.state.borrow_mut().void_facts();
                Ok(false)
            }
            Some(Pass::Task(task, request)) => self.run_task(task, context, &request),
            Some(Pass::Require(_) | Pass::Invalidate(_)) | None => Ok(false),
        });
        outcome.unwrap_or_else(|error| {
            host::fail(module, &error);
            false
        })
    }

    /// Returns whether the module changed.
    fn run_task(&self, task: Task, context: Context, request: &Request) -> Result<bool, String> {
        let mut facts = self.state.borrow_mut().facts.take();
        let changed = contain(|| match task {
            Task::Report(report) => reporting::run_report(report, context, request).map(|()| false),
            Task::Checker(checker) => self.checker_runs.borrow_mut().run(checker, context, request).map(|()| false),
            Task::Callees => callees::run(context, request),
            Task::Instrument => instrument::run(context, request, facts.as_mut()),
        });
        let mut state = self.state.borrow_mut();
        state.facts = facts;
        let changed = changed.flatten()?;
        if changed {
            state.void_facts();
        }
        Ok(changed)
    }

    /// For the last checker of a pipeline: gives the error that `werror` has been holding back.
    pub fn finish_checkers(&self, module: &RawModule) {
        let failures = std::mem::take(&mut self.checker_runs.borrow_mut().failures);
        if !failures.is_empty() {
            host::fail(module, &format!("{}, and 'werror' is set", failures.join(", ")));
        }
    }

    pub fn has_checkers(&self) -> bool {
        self.options.as_ref().is_ok_and(|options| !options.checkers.is_empty())
    }

    /// Runs those of `-pta-report`, once in a pipeline. A fault in one is a warning, so that the build goes on.
    pub fn run_checkers(&self, is_linked: bool, module: &RawModule) {
        let has_run = std::mem::replace(&mut self.state.borrow_mut().has_run_checkers, true);
        let Some(context) = self.context(module).ok().filter(|_| !has_run) else { return };
        // clang gives one of these flags to a module that it compiles for LTO.
        let is_for_lto = ["ThinLTO", "EnableSplitLTOUnit"].iter().any(|flag| Module::from(module).flag(flag).is_some());
        let cache = &Cache::default();
        let context = Context {
            is_partial: is_for_lto && !is_linked,
            is_one_unit: !is_linked,
            shows_progress: false,
            cache,
            ..context
        };
        for checker in self.options.iter().flat_map(|options| &options.checkers) {
            let run = || {
                if let Some(shared) = checker.shares.and_then(Analysis::named) {
                    // SAFETY: the cache ends with this call, and no checker changes the module.
                    unsafe { shared.require(context) };
                }
                let findings = checker.run(context, &checker.plain_request())?;
                give_findings(module, &checker.rule, &findings);
                Ok(())
            };
            if let Err(error) = contain(run).flatten() {
                host::warn(module, &format!("{error}; {} has not checked this module", checker.rule.name));
            }
        }
    }

    /// # Safety
    /// [`Session::forget`] is called for the analysis before any pass runs on a changed module.
    pub unsafe fn remember(&self, analysis: &str, module: &RawModule) {
        let Some(analysis) = Analysis::named(analysis) else { return };
        // SAFETY: the caller's promise.
        let outcome = self.context(module).and_then(|context| contain(|| unsafe { analysis.require(context) }));
        outcome.unwrap_or_else(|error| host::fail(module, &error));
    }

    pub fn forget(&self, analysis: &str) {
        self.cache.forget(analysis);
    }

    /// Returns whether the module changed.
    pub fn run_stage(&self, stage: Stage, is_thin: bool, module: &RawModule) -> bool {
        // clang marks a module that it compiles for LTO, and a ThinLTO back end does not pass the pipeline's start.
        let view = Module::from(module);
        let is_for_full_lto = view.flag("ThinLTO") == Some(0);
        let is_for_thin_lto = view.flag("EnableSplitLTOUnit").is_some() && !is_for_full_lto;
        let is_thin = stage == Stage::Optimiser && (is_thin || is_for_thin_lto || !self.state.borrow().has_started);
        let analyses = stage == Stage::Optimiser || stage == Stage::LinkStart;
        match &self.options {
            Err(error) if analyses => host::fail(module, error),
            Ok(options) if options.driver.whole_program && is_thin => {
                let advice = "drop it, or use full LTO";
                host::fail(
                    module,
                    &format!("-pta-whole-program cannot hold under ThinLTO, where each module is a part; {advice}"),
                );
                return false;
            }
            Ok(_) if is_thin => self.is_thin.set(true),
            _ => {}
        }
        self.provide(module, false, |state, context| {
            if let Ok(options) = &self.options {
                state.enable(&options.providers(stage == Stage::LinkStart));
                state.manner.stops_at_fallback = options.providers.is_none() && !state.is_named;
            }
            state.has_started |= stage == Stage::Start;
            // Full LTO has no extension point between its inliner and its own LICM, GVN and vectorisers.
            state.is_armed = stage == Stage::LinkInliner;
            let is_one_unit = stage == Stage::Optimiser;
            let is_partial = is_one_unit && is_for_full_lto;
            analyses && state.analyse(Context { is_partial, is_one_unit, ..context }, Vec::new(), true)
        })
    }

    /// The addresses of the calls that the stage which has just run made direct.
    pub fn take_promoted_calls(&self) -> Vec<usize> {
        self.state.borrow_mut().promoted.drain(..).map(|call| call.0).collect()
    }

    /// For a change of the IR that no pass makes.
    pub fn drop_facts(&self) {
        self.state.borrow_mut().void_facts();
        self.cache.clear();
    }

    /// # Safety
    /// `function` is null, or the function that the pass runs on. `latch` is null, or a branch of the loop that it runs on.
    pub unsafe fn before_pass(
        &self,
        name: &[u8],
        is_llvms: bool,
        module: &RawModule,
        function: *const RawValue,
        latch: *const RawValue,
    ) {
        // SAFETY: the caller's promise.
        let subject = unsafe { function.as_ref() }.map(Value::from);
        if self.first_seen.get().is_none_or(|(seen, _)| !std::ptr::eq(seen, module)) {
            self.first_seen.set(Some((module, defines_allocator(module.into()))));
        }
        let class = {
            let mut state = self.state.borrow_mut();
            let text = String::from_utf8_lossy(name);
            let class = state.classes.get(name).copied().unwrap_or_else(|| {
                let class = PassClass::of(&text, is_llvms);
                state.classes.insert(name.to_vec(), class);
                class
            });
            if state.facts.as_ref().is_some_and(|facts| !facts.is_about(module)) {
                state.void_facts();
            }
            let lent = subject.filter(|_| class == PassClass::Copying && state.facts.is_some()).map(lent_objects);
            let name = if state.facts.is_some() || class.gets_answers() { text.into_owned() } else { String::new() };
            state.running.push(Running {
                name,
                class,
                module,
                function,
                lent: lent.unwrap_or_default(),
                useful_answers: 0,
                latch,
            });
            class
        };
        if class.gets_answers() {
            self.provide(module, (), |state, context| {
                let has_facts = |facts: &Facts| subject.is_none_or(|function| !facts.is_void_in(function.id()));
                if std::mem::take(&mut state.is_armed) {
                    state.analyse(context, Vec::new(), false);
                } else if state.is_named && !state.is_scheduled && !state.facts.as_ref().is_some_and(has_facts) {
                    let name = state.enabled[0].name();
                    let advice = format!("put require<{name}-aa> after it");
                    context.warn(&format!("{name}-aa has no facts, because a pass changed the IR; {advice}"));
                }
            });
        }
    }

    /// For a pass on anything but LLVM IR.
    pub fn before_other_pass(&self) {
        self.state.borrow_mut().running.push(Running {
            name: String::new(),
            class: PassClass::Unlisted,
            module: std::ptr::null(),
            function: std::ptr::null(),
            lent: Vec::new(),
            useful_answers: 0,
            latch: std::ptr::null(),
        });
    }

    pub fn after_pass(&self, changed: bool) {
        let mut state = self.state.borrow_mut();
        let Some(pass) = state.running.pop().filter(|pass| changed && pass.class != PassClass::Neutral) else { return };
        // The module's analyses hear of a change inside a function or loop pipeline only at its end.
        self.cache.clear();
        let Some(facts) = &mut state.facts else { return };
        facts.is_current = false;
        if self.options.as_ref().is_ok_and(|options| options.injected == Some(Injected::Stale)) {
            return;
        }
        // SAFETY: a function or loop pass deletes neither its function nor its module.
        let subject = unsafe { pass.function.as_ref().zip(pass.module.as_ref()) };
        match (pass.class, subject.map(|(function, module)| (Value::from(function), module))) {
            (PassClass::Keeping, Some((function, module)))
                if pass.useful_answers > 0 && host::wants_remarks(module) =>
            {
                let (name, count) = (&pass.name, pass.useful_answers);
                let message = format!(
                    "gave {name} {count} answers that no other analysis had, and it changed '{}'",
                    function.source_name()
                );
                host::remark(function.into(), "Answered", &message);
            }
            (PassClass::Keeping | PassClass::Silent, _) => {}
            (PassClass::Local, Some((function, _))) => facts.void_function(function.id()),
            (PassClass::Copying, Some((function, _))) if lent_objects(function) == pass.lent => {
                facts.void_function(function.id())
            }
            (_, subject) => {
                if let Some((function, _)) = subject.filter(|&(_, module)| host::wants_remarks(module)) {
                    let message =
                        format!("dropped all facts, because {} changed '{}'", pass.name, function.source_name());
                    host::remark(function.into(), "Dropped", &message);
                }
                state.void_facts();
            }
        }
    }

    /// Whether the pass that is starting should find the provider in its AA stack, and `-aa-pipeline` did not put it there.
    pub fn needs_attaching(&self) -> bool {
        let state = self.state.borrow();
        let is_answered = state.running.last().is_some_and(|pass| pass.class.gets_answers());
        is_answered && !state.is_named && !state.enabled.is_empty() && state.facts.is_some()
    }

    pub fn has_stale_caches(&self) -> bool {
        let state = self.state.borrow();
        !state.stale.is_empty() && state.running.last().is_some_and(|pass| pass.class != PassClass::Neutral)
    }

    /// Whether the function's cached analyses must go, which the caller then sees to.
    pub fn take_stale_cache(&self, function: &RawValue) -> bool {
        let mut state = self.state.borrow_mut();
        !state.stale.is_empty() && state.stale.remove(&Value::from(function).id())
    }

    /// Puts a question to the facts, if the running pass may have answers. `worst` is the answer that says nothing.
    fn ask<T: Copy + PartialEq>(
        &self,
        about: [Value; 2],
        worst: T,
        question: impl FnOnce(&mut Facts, Module, &[Analysis]) -> T,
        on_worst: impl FnOnce(&mut State, Module),
    ) -> T {
        let module = match self.state.try_borrow().as_deref() {
            Ok(State { facts: Some(_), running, .. }) => {
                running.last().filter(|pass| pass.class.gets_answers()).map(|pass| pass.module)
            }
            _ => None,
        };
        // SAFETY: the pass is still running, so its module is alive.
        let Some(module) = module.and_then(|module| unsafe { module.as_ref() }) else { return worst };
        self.provide(module, worst, |state, _| {
            let Some((facts, pass)) = state.facts.as_mut().zip(state.running.last_mut()) else { return worst };
            let answer = question(facts, module.into(), &state.enabled);
            if answer != worst {
                if pass.function.is_null() {
                    state.informed.extend(about.into_iter().filter_map(Value::function).map(Value::id));
                } else if pass.useful_answers == 0 {
                    state.informed.insert(ValueId(pass.function as usize));
                }
                pass.useful_answers += 1;
            } else {
                on_worst(state, module.into());
            }
            answer
        })
    }

    pub fn may_alias(&self, a: Access, b: Access) -> bool {
        self.ask(
            [a.pointer.into(), b.pointer.into()],
            true,
            |facts, module, enabled| facts.may_alias(module, enabled, &a, &b),
            |state, module| {
                state.blame("two accesses in this loop may overlap", |facts| facts.blame_for_alias(module, &a, &b))
            },
        )
    }

    pub fn call_effect(&self, call: &RawValue, access: Access) -> CallEffect {
        let ModRef { reads, writes } = self.ask(
            [call.into(); 2],
            ModRef::BOTH,
            |facts, module, enabled| facts.call_effect(module, enabled, call.into(), &access),
            |state, module| {
                state.blame("a call in this loop may change what it accesses", |facts| {
                    facts.blame_for_call(module, &access)
                })
            },
        );
        CallEffect { reads, writes }
    }
}
