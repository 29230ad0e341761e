//! `pta points-to`, `pta explain` and `pta slice`: the driver's reports about one line.

use crate::project::{Plan, Project, Status, conclude};
use crate::terminal;
use clap::ArgMatches;
use pta_driver::findings::text::printable;
use pta_driver::paths;
use pta_driver::reports;
use pta_driver::selection::is_same_file;
use pta_input::targets::{Libraries, Target};

pub fn run(command: &str, matches: &ArgMatches) -> Result<Status, String> {
    let place = matches.get_one::<String>("line").expect("clap requires it");
    let (file, line) = file_and_line(place).ok_or_else(|| format!("'{place}' is not of the form FILE:LINE"))?;
    let plan = Plan::new(matches)?;
    let mut output = plan.output()?;
    let base = plan.nearest_base();
    // The driver takes any file whose path ends so. An absolute path picks one, and has no `..`.
    let exact = paths::normalise(&plan.here.join(file));
    let is_exact = plan.has_input(&exact) || file.starts_with("..");
    let file = if is_exact { exact.to_string_lossy().into_owned() } else { file.to_owned() };

    let mut parameters = vec![format!("at={file}:{line}")];
    parameters.extend(plan.settings.text("object").map(|name| format!("object={name}")));
    if plan.settings.switch("full")? == Some(true) {
        parameters.push("full".to_owned());
    }
    let name = match command {
        "explain" => "pta-explain",
        "slice" => "pta-slice",
        _ => {
            parameters.insert(0, plan.settings.analysis()?.name().to_owned());
            "print"
        }
    };
    let project = plan.load(base, Libraries::OnlyInPrograms)?;
    let targets = targets_with(&project, &file);
    project.announce(&targets);
    let question = [format!("{name}<{}>", parameters.join(";"))];
    let answers = project.ask(&targets, &question, |context, _| reports::text_of(name, &parameters, context));

    // Programs that share the file mostly give one answer.
    let mut distinct: Vec<(String, Vec<String>)> = Vec::new();
    let mut refusals = Vec::new();
    for (target, answer) in targets.iter().zip(answers.into_iter().flatten()) {
        match answer {
            Err(error) => refusals.push(error),
            Ok(text) => match distinct.iter_mut().find(|(known, _)| *known == text) {
                Some((_, names)) => names.push(project.name_of(target)),
                None => distinct.push((text, vec![project.name_of(target)])),
            },
        }
    }
    for (text, names) in &distinct {
        if distinct.len() > 1 {
            writeln!(output, "== {}", printable(&names.join(", ")));
        }
        write!(output, "{}", if command == "explain" { with_own_options(text) } else { text.clone() });
    }
    let mut errors = project.skipped(|_| false);
    if distinct.is_empty() {
        errors.extend(refusals.into_iter().next());
    } else {
        // A program that does not reach the line has no answer, and that is no error.
        errors.extend(
            refusals.into_iter().filter(|error| !error.starts_with("no ") && !error.starts_with("there is no ")),
        );
        output.finish()?;
    }
    Ok(conclude(&errors))
}

/// An explanation's advice names the plugin's options and parameters.
fn with_own_options(text: &str) -> String {
    terminal::respelt(text).replace("with object=NAME", "with --object NAME").replace("give 'full'", "give --full")
}

/// A column may follow, as in a finding.
fn file_and_line(place: &str) -> Option<(&str, u32)> {
    fn split(text: &str) -> Option<(&str, u32)> {
        let (start, number) = text.rsplit_once(':')?;
        Some((start, number.parse().ok()?))
    }
    let (start, number) = split(place.trim_end_matches(':'))?;
    split(start).or(Some((start, number)))
}

/// The programs that compile the file; or else the libraries that do; or else all, since it may be a header.
fn targets_with<'p>(project: &'p Project, file: &str) -> Vec<&'p Target> {
    let has_file = |target: &&Target| target.units().any(|id| is_same_file(&project.loaded.units[id].path, file));
    let (programs, libraries): (Vec<_>, Vec<_>) =
        project.targets.iter().filter(has_file).partition(|target| target.main.is_some());
    [programs, libraries].into_iter().find(|found| !found.is_empty()).unwrap_or(project.targets.iter().collect())
}
