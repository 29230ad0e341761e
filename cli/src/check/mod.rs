//! `pta check`: all checkers on all programs and libraries, as one report and one status.

mod baseline;
mod exclude;
mod html;
mod nolint;

use crate::arguments::checker_switches;
use crate::project::{Plan, Project, Status, conclude};
use crate::settings::Settings;
use crate::terminal;
use baseline::Baseline;
use clap::ArgMatches;
use exclude::Excluded;
use pta_driver::analyses::Analysis;
use pta_driver::checkers::{self, CHECKERS, CheckerSpec};
use pta_driver::context::Context;
use pta_driver::findings::{Checked, Report, Sources, Warning, counted, fingerprint, sarif, text};
use pta_driver::paths;
use pta_driver::request::Subject;
use pta_input::targets::Libraries;
use std::path::Path;

/// One checker, with the parameters that the settings give it.
struct Run {
    checker: &'static CheckerSpec,
    parameters: Vec<&'static str>,
}

pub fn run(matches: &ArgMatches) -> Result<Status, String> {
    let plan = Plan::new(matches)?;
    let settings = &plan.settings;
    let runs = chosen_runs(settings)?;
    let format = settings.text("format").unwrap_or_else(|| "text".to_owned());
    if !["text", "sarif", "html"].contains(&format.as_str()) {
        return Err(settings.blame("format", &format!("unknown format '{format}'; choose from text, sarif, html")));
    }
    let baseline = settings.path("baseline").map(Baseline::read).transpose()?;
    let excluded = Excluded::new(settings, &plan.root, &plan.here)?;
    let mut output = plan.output()?;
    let (root, here) = (plan.root.clone(), plan.here.clone());

    let project = plan.load(root.clone(), Libraries::AlsoAlone)?;
    let mut report = check_all(&project, &runs);
    report.errors.splice(0..0, project.skipped(|path| excluded.contains(path)));
    let left_out = filter(&mut report, &root, &excluded, baseline.as_ref());

    match format.as_str() {
        "sarif" => sarif::write(&mut report, &root, &mut output),
        "html" => html::write(&report, &root, &left_out, &mut output)?,
        _ => {
            rename_from(&here, &mut report);
            text::write(&report, &mut output);
        }
    }
    // With nothing checked, an empty report would say that the code is clean.
    if !project.targets.is_empty() {
        output.finish()?;
    }
    let status = conclude(&report.errors);
    let summary = [vec![counted(report.warnings.len(), "finding")], left_out].concat().join("; ");
    match status {
        Status::Error => terminal::say(&format!("{summary}; not all code was checked")),
        _ => terminal::say(&summary),
    }
    Ok(if matches!(status, Status::Clean) && !report.warnings.is_empty() { Status::Findings } else { status })
}

fn chosen_runs(settings: &Settings) -> Result<Vec<Run>, String> {
    let lists: Vec<_> = settings.overriding("checkers").iter().map(|list| list.to_string_lossy()).collect();
    let list = if lists.is_empty() { "default".to_owned() } else { lists.join(",") };
    let mut names = Vec::new();
    for name in list.split([',', '+']).map(|name| name.trim().trim_start_matches("pta-")) {
        match name {
            "all" => names.extend(CHECKERS.iter().map(CheckerSpec::short_name)),
            "default" => names.extend(CHECKERS.iter().filter(|it| it.is_default).map(CheckerSpec::short_name)),
            _ => {
                let error = |error| settings.blame("checkers", &format!("{error}, default, or all"));
                names.push(checkers::named(name).map_err(error)?.short_name());
            }
        }
    }
    let mut switches = Vec::new();
    for switch in checker_switches() {
        if settings.switch(switch)? == Some(true) {
            switches.push(switch);
        }
    }
    let analysis = settings.text("analysis").map(|_| settings.analysis()).transpose()?;
    let run = |checker: &'static CheckerSpec| {
        let mut parameters = checker.signature().parameters;
        parameters.retain(|parameter| switches.contains(parameter));
        if let (Subject::AnyOr(_), Some(analysis)) = (checker.subject, analysis) {
            parameters.insert(0, analysis.name());
        }
        Run { checker, parameters }
    };
    Ok(CHECKERS.iter().filter(|checker| names.contains(&checker.short_name())).map(run).collect())
}

impl Run {
    fn check(&self, context: Context) -> Result<Checked, String> {
        if let Some(shared) = self.checker.shares.and_then(Analysis::named) {
            // SAFETY: the command never changes a module that it asks about, and drops the cache before it.
            unsafe { shared.require(context) };
        }
        let request = self.checker.signature().request(&self.parameters)?.expect("a checker needs no subject");
        let findings = self.checker.run(context, &request)?;
        Ok(Checked::new(&self.checker.rule, &findings, context.module.into()))
    }
}

fn check_all(project: &Project, runs: &[Run]) -> Report {
    let targets: Vec<_> = project.targets.iter().collect();
    let mut report = Report { scope: project.announce(&targets), ..Report::default() };
    let question = |run: &Run| [&[run.checker.rule.name], &*run.parameters].concat().join(" ");
    let questions: Vec<_> = runs.iter().map(question).collect();
    let answers = project.ask(&targets, &questions, |context, index| runs[index].check(context));
    for (target, answers) in targets.iter().zip(answers) {
        for (run, answer) in runs.iter().zip(answers) {
            match answer {
                Ok(checked) => report.add(run.checker.rule, checked),
                // A missing solver, or a failed link, is the same error many times.
                Err(error) if report.errors.iter().any(|known| known.ends_with(&error)) => {}
                Err(error) => report.errors.push(format!("{}: {error}", project.name_of(target))),
            }
        }
    }
    keep_each_once(&mut report.warnings);
    keep_each_once(&mut report.asides);
    report
}

/// Sorts by place. A bug in code that several targets share keeps its shortest path.
fn keep_each_once(warnings: &mut Vec<Warning>) {
    let key = |warning: &Warning| {
        let head = &warning.head;
        let unplaced = (!head.has_line()).then(|| (head.function.clone(), head.instruction.clone()));
        (paths::of(&head.at), head.at.line, head.at.column, unplaced, warning.rule.clone(), head.message.clone())
    };
    warnings.sort_by_cached_key(|warning| (key(warning), warning.path.len()));
    warnings.dedup_by_key(|warning| key(warning));
}

/// Drops the findings that the user does not want to see, and says how many went for each reason.
fn filter(report: &mut Report, root: &Path, excluded: &Excluded, baseline: Option<&Baseline>) -> Vec<String> {
    let mut left_out = Vec::new();
    let mut drop_if = |warnings: &mut Vec<Warning>, reason: &str, is_dropped: &mut dyn FnMut(&Warning) -> bool| {
        let count = warnings.extract_if(.., |warning| is_dropped(warning)).count();
        if count > 0 {
            left_out.push(format!("{count} {reason}"));
        }
    };
    let mut sources = Sources::default();
    let mut is_excluded = |warning: &Warning| excluded.contains(&paths::of(&warning.head.at));
    report.asides.retain(|aside| !is_excluded(aside));
    drop_if(&mut report.warnings, "excluded", &mut is_excluded);
    drop_if(&mut report.warnings, "silenced by NOLINT", &mut |warning| {
        let lines: Vec<_> = sources.lines(&warning.head.at).take(warning.head.at.line as usize).collect();
        nolint::silences_last(&lines, &warning.rule)
    });
    fingerprint::assign(&mut report.warnings, root, &mut sources);
    drop_if(&mut report.warnings, "in the baseline", &mut |warning| baseline.is_some_and(|it| it.contains(warning)));
    left_out
}

/// Names each file so that a terminal or an editor that works in `here` finds it.
fn rename_from(here: &Path, report: &mut Report) {
    for warning in report.warnings.iter_mut().chain(&mut report.asides) {
        for note in warning.path.iter_mut().chain([&mut warning.head]) {
            note.at.file = paths::shown_from(here, &paths::of(&note.at)).to_string_lossy().into_owned();
            note.at.folder.clear();
        }
    }
}
