//! `pta-uninit`: loads of pointers that may never have been set.
//!
//! SUPA proves most loads from memory to be initialised. Walks decide the rest, and the reads of promoted locals.

use super::paths::Checked;
use super::spec::CheckerSpec;
use super::wording::Wording;
use crate::analyses::{andersen, falcon, supa};
use crate::context::{Context, Purpose};
use crate::findings::{Finding, Findings, Remark, Rule};
use crate::progress::progress;
use crate::request::{Request, Subject};
use pta_analyses::clients::paths;
use pta_analyses::clients::uninit::{Checker, FrontEnd, Path, Query, Step, Verdict};
use pta_analyses::falcon::finding::Reason;
use pta_analyses::ir::Site;
use pta_bridge::llvm::{Opcode, TypeKind, Value};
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
    shares: Some(falcon::NAME),
    parameters: &["at=FILE:LINE", "function=NAME", "dismissed", "versus-sfs"],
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

/// `(void)p;` loads a pointer too, and does nothing with it.
fn reads_pointer(it: Value) -> bool {
    it.opcode() == Some(Opcode::LLVMLoad) && it.ty().kind() == TypeKind::Pointer && it.users().next().is_some()
}

fn check<'m>(context: Context<'m>, request: &Request) -> Result<Findings<'m>, String> {
    let functions = request.selection.functions(context.module.into())?;
    let functions = functions.iter().filter(|function| !function.is_from_library());
    let loads = functions.flat_map(|function| function.instructions()).filter(|&it| reads_pointer(it));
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

    let is_initialised = |query: &&Query| matches!(query.verdict, Verdict::Initialised(_));
    let initialised = report.queries.iter().filter(is_initialised).count();
    let in_memory = report.queries.iter().filter(|query| !is_initialised(query));
    let mut open: Vec<_> = in_memory.map(|query| (lowered.value(query.load), Some(&query.verdict))).collect();
    let is_unset_local = |load: &Value| {
        load.operand(0).is_static_alloca()
            && lowered.var_of(*load).is_some_and(|var| checker.may_be_unset_local(None, var))
    };
    open.extend(loads.iter().copied().filter(is_unset_local).map(|load| (load, None)));

    let checked = Checked::new(SPEC.rule.name, &paths::UNSET, context)?;
    let mut wording = Wording::new(&checked.falcon.lowered);
    let mut shown = FxHashMap::default();
    for found in &checked.verdicts.findings {
        shown.entry(checked.falcon.lowered.value(found.statement)).or_insert(found);
    }
    // SUPA does not look into arrays, and a walk does.
    let known: FxHashSet<_> =
        report.queries.iter().map(|query| lowered.value(query.load)).chain(open.iter().map(|it| it.0)).collect();
    open.extend(
        loads.iter().filter(|load| shown.contains_key(load) && !known.contains(load)).map(|&load| (load, None)),
    );
    let mut findings = Findings::default();
    let mut dismissed = Vec::new();
    let mut undecided = Vec::new();
    for &(load, verdict) in &open {
        match (shown.get(&load), verdict, checked.doubt_about(load)) {
            (Some(found), Some(Verdict::Suspect(_, path)), _) => {
                findings.findings.push(with_flow(wording.finding(found), path, &lowered));
            }
            (Some(found), ..) => findings.findings.push(wording.finding(found)),
            (None, Some(Verdict::Dismissed(_)), _) | (None, _, None) => dismissed.push(load),
            (None, Some(Verdict::Undecided), _) => undecided.push((load, Reason::Steps)),
            (None, _, Some(reason)) => undecided.push((load, reason)),
        }
    }

    let mut counts = vec![
        ("queries", (initialised + open.len()) as u64),
        ("initialised", initialised as u64),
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
    findings.counts = counts;
    if request.has("undecided") {
        let remark = |(load, reason)| Remark::new(load, format!("undecided: {reason}"));
        findings.asides.extend(undecided.into_iter().map(remark));
    }
    if request.has("dismissed") {
        let remark = |load| Remark::new(load, "dismissed: this pointer is probably set, though that is not proved");
        findings.asides.extend(dismissed.into_iter().map(remark));
    }
    checked.add_cut_short(&mut findings, request);
    Ok(findings)
}

/// Adds what SUPA knows of how the unset pointer travels. A walk only tells the calls that are still running.
fn with_flow<'m>(mut finding: Finding<'m>, path: &Path, lowered: &Lowered<'m>) -> Finding<'m> {
    let names = Names::new(lowered);
    for &(site, step) in &path.steps {
        let message = match step {
            Step::Copy => "it is copied here".to_owned(),
            Step::Call(callee) => format!("it is not set when '{}' is called", names.function(callee)),
            Step::Return(callee) => format!("'{}' may return without setting it", names.function(callee)),
        };
        let note = Remark::new(lowered.value(site), message);
        match finding.notes.iter_mut().find(|known| known.subject == note.subject) {
            Some(call) if matches!(step, Step::Call(_)) => *call = note,
            _ => finding.notes.push(note),
        }
    }
    if path.steps.iter().any(|(_, step)| *step == Step::Copy) {
        finding.warning.message.insert_str(0, "a copy of ");
    }
    finding
}
