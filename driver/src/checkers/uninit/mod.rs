//! `pta-uninit`: loads of pointers that may never have been set.

mod branches;

use super::spec::CheckerSpec;
use crate::analyses::{andersen, supa};
use crate::context::{Context, Purpose};
use crate::findings::{Finding, Findings, Remark, Rule};
use crate::progress::progress;
use crate::request::{Request, Subject};
use branches::{Branches, Course, reads_pointer};
use pta_analyses::clients::uninit::paths::Reach;
use pta_analyses::clients::uninit::{Checker, FrontEnd, Path, Query, Step, Stretch, Verdict};
use pta_analyses::ir::Site;
use pta_bridge::llvm::{TypeKind, Value};
use pta_bridge::lower::Lowered;
use pta_bridge::names::Names;
use rustc_hash::{FxHashMap, FxHashSet};

pub const SPEC: CheckerSpec = CheckerSpec {
    rule: Rule {
        name: "pta-uninit",
        description: "A pointer is read before anything was stored in it.",
        help: "On some path nothing sets the pointer, so it holds whatever its memory held before. Initialise it where \
               it is declared or allocated, or check the status of the call that was to set it.",
        cwe: 824,
    },
    is_default: true,
    subject: Subject::None,
    shares: None,
    parameters: &["at=FILE:LINE", "function=NAME", "undecided", "dismissed", "versus-sfs"],
    check,
};

/// The C functions that give one block, and leave it as it is.
const ALLOCATORS: [&str; 6] = ["malloc", "valloc", "pvalloc", "aligned_alloc", "memalign", "posix_memalign"];
/// How the names of `operator new` start, but not those of `operator new[]`.
const OPERATOR_NEW: &str = "_Znw";

struct Source<'l, 'm>(&'l Lowered<'m>);

impl FrontEnd for Source<'_, '_> {
    fn reads_pointer(&self, load: Site) -> bool {
        reads_pointer(self.0.value(load))
    }

    fn leaves_uninitialised(&self, object: Site) -> bool {
        let it = self.0.value(object);
        if it.is_call() {
            return ALLOCATORS.contains(&it.called().name()) || it.called().name().starts_with(OPERATOR_NEW);
        }
        it.is_static_alloca() && it.operand(0).as_integer() == Some(1) && it.content_type().kind() != TypeKind::Array
    }

    fn is_lifetime_marker(&self, store: Site) -> bool {
        let it = self.0.value(store);
        it.is_call() && it.called().name().starts_with("llvm.lifetime.")
    }

    fn has_status(&self, call: Site) -> bool {
        let call = self.0.value(call);
        let is_integer_local = |it: Value| it.is_static_alloca() && it.content_type().kind() == TypeKind::Integer;
        call.users().next().is_some() || (call.is_call() && call.args().any(is_integer_local))
    }
}

/// What became of the queries.
#[derive(Default)]
struct Tally<'m> {
    findings: Vec<Finding<'m>>,
    initialised: u64,
    dismissed: Vec<Value<'m>>,
    undecided: Vec<Value<'m>>,
}

struct Judge<'l, 'm> {
    lowered: &'l Lowered<'m>,
    checker: &'l Checker<'l>,
    names: Names<'l, 'm>,
    budget: u64,
    functions: FxHashMap<Value<'m>, Branches<'m>>,
    tally: Tally<'m>,
}

fn check<'m>(context: Context<'m>, request: &Request) -> Result<Findings<'m>, String> {
    let functions = request.selection.functions(context.module.into())?;
    let loads = functions.iter().flat_map(|function| function.instructions()).filter(|&it| reads_pointer(it));
    let loads = request.selection.on_line("load of a pointer", loads, |load| load.location())?;

    let lowered = context.lower(Purpose::Report);
    let settings = supa::settings(context, &lowered.program);
    let (source, andersen) = (Source(&lowered), andersen::pre_analyse(context, &lowered.program));
    let checker = Checker::new(&lowered.program, &andersen, &source, settings.total);
    let wanted: FxHashSet<_> = loads.iter().copied().collect();
    let report = checker.run(settings, |load| wanted.contains(&lowered.value(load)), progress(SPEC.rule.name, context));
    if andersen.solution.degraded.is_none() {
        supa::ANALYSIS.warn_if_degraded(context, report.stopped);
    }

    let (names, functions, tally) = (Names::new(&lowered), FxHashMap::default(), Tally::default());
    let mut judge = Judge { lowered: &lowered, checker: &checker, names, budget: settings.edges, functions, tally };
    report.queries.iter().for_each(|query| judge.memory(query));
    loads.into_iter().for_each(|load| judge.local(load));

    let Tally { findings, initialised, dismissed, undecided } = judge.tally;
    let mut counts = vec![
        ("queries", initialised + (findings.len() + dismissed.len() + undecided.len()) as u64),
        ("initialised", initialised),
        ("dismissed", dismissed.len() as u64),
        ("undecided", undecided.len() as u64),
    ];
    if request.has("versus-sfs") {
        let proved = checker.proved_by_sfs(&report.queries, settings.total).map_err(|it| format!("sfs spent {it}"))?;
        let by_both = proved.iter().filter(|verdict| matches!(verdict, Verdict::Initialised(_))).count();
        counts.extend([
            ("queries_in_memory", report.queries.len() as u64),
            ("initialised_by_sfs", proved.len() as u64),
            ("initialised_by_both", by_both as u64),
        ]);
    }
    let mut asides = Vec::new();
    for (key, loads, message) in [
        ("undecided", undecided, "undecided: the query for this load ran out of budget"),
        ("dismissed", dismissed, "dismissed: this pointer is probably set, though that is not proved"),
    ] {
        asides.extend(loads.into_iter().filter(|_| request.has(key)).map(|load| Remark::new(load, message)));
    }
    Ok(Findings { findings, asides, counts })
}

impl<'m> Judge<'_, 'm> {
    fn memory(&mut self, query: &Query) {
        let load = self.lowered.value(query.load);
        match &query.verdict {
            Verdict::Initialised(_) => self.tally.initialised += 1,
            Verdict::Dismissed(_) => self.tally.dismissed.push(load),
            Verdict::Undecided => self.tally.undecided.push(load),
            Verdict::Suspect(_, path) => {
                self.suspect(load, self.lowered.value(self.lowered.program.objects[path.object].site), Some(path))
            }
        }
    }

    fn local(&mut self, load: Value<'m>) {
        let function = load.function().and_then(|function| self.lowered.index.functions.get(&function.id()));
        let is_unset =
            self.lowered.var_of(load).is_some_and(|var| self.checker.may_be_unset_local(function.copied(), var));
        if is_unset && load.operand(0).is_static_alloca() {
            self.suspect(load, load.operand(0), None);
        }
    }

    /// Makes a finding, unless the branches of the load's function rule it out.
    fn suspect(&mut self, load: Value<'m>, allocation: Value<'m>, path: Option<&Path>) {
        let function = load.function().expect("a load is in a function");
        let (lowered, checker) = (self.lowered, self.checker);
        let returns = |call: Value| match lowered.index.functions.get(&call.called().id()) {
            Some(&callee) => checker.may_return(callee),
            None => !exits_by_status(call),
        };
        let branches =
            self.functions.entry(function).or_insert_with(|| Branches::new(lowered.module, function, returns, None));
        let mut reach = branches.paths.check(branches.reads[&load], self.budget);
        if let (Reach::Unset(_), Some(Path { outermost: Stretch { from, to, setters }, .. })) = (&reach, path) {
            let setters = setters.iter().map(|&site| lowered.value(site)).collect();
            let course = Course { from: lowered.value(*from), to: lowered.value(*to), setters };
            // The copy of a `byval` argument is no instruction.
            if let Some(outer) = course.to.block().and(course.to.function()) {
                let outer = Branches::new(lowered.module, outer, returns, Some(&course));
                if outer.paths.check(outer.reads[&course.to], self.budget) == Reach::Never {
                    reach = Reach::Never;
                }
            }
        }
        let exits = match reach {
            Reach::Unset(exits) => exits,
            Reach::Never => return self.tally.dismissed.push(load),
            Reach::OutOfBudget => return self.tally.undecided.push(load),
        };

        let (pointer, origin) = origin(&mut self.names, allocation, path.map_or(0, |path| path.offset));
        let steps = path.map_or(&[][..], |path| &path.steps);
        let mut notes = vec![origin];
        notes.extend(steps.iter().map(|&(site, step)| {
            let message = match step {
                Step::Copy => "it is copied here".to_owned(),
                Step::Call(callee) => format!("it is not set when '{}' is called", self.names.function(callee)),
                Step::Return(callee) => format!("'{}' may return without setting it", self.names.function(callee)),
            };
            Remark::new(lowered.value(site), message)
        }));
        if steps.last().is_none_or(|step| matches!(step.1, Step::Call(_))) {
            notes.extend(
                exits.into_iter().map(|exit| branches.describe(exit)).map(|(branch, way)| Remark::new(branch, way)),
            );
        }
        let is_copy = steps.iter().any(|step| step.1 == Step::Copy);
        let message = format!("{}{pointer} may be read uninitialised", if is_copy { "a copy of " } else { "" });
        self.tally.findings.push(Finding { warning: Remark::new(load, message), notes });
    }
}

/// glibc's `error` ends the program unless its first argument is 0.
fn exits_by_status(call: Value) -> bool {
    ["error", "error_at_line"].contains(&call.called().name())
        && call.args().next().and_then(Value::as_integer).is_some_and(|status| status != 0)
}

/// What to call the pointer at `offset` in an object, and the note on where the object comes from.
fn origin<'m>(names: &mut Names<'_, 'm>, allocation: Value<'m>, offset: i64) -> (String, Remark<'m>) {
    let (object, message) = if allocation.is_call() {
        let object = format!("a block from '{}'", allocation.called().source_name());
        (object, "the block is allocated here".to_owned())
    } else {
        let object = names
            .variable(allocation)
            .map_or_else(|| format!("local {}", names.register(allocation)), |name| format!("'{name}'"));
        (object.clone(), format!("{object} is declared here"))
    };
    let is_whole = !allocation.is_call() && allocation.content_type().kind() == TypeKind::Pointer;
    let pointer = if is_whole { object } else { format!("the pointer at offset {offset} of {object}") };
    // Line tables alone do not place a local.
    let location = names.location(allocation).or_else(|| allocation.function()?.location());
    (pointer, Remark { subject: allocation, location, message })
}
