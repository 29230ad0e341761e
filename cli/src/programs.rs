//! `pta programs` and `pta link`: which files form which program or library, and one of those as bitcode.

use crate::project::{Plan, Status, conclude};
use clap::ArgMatches;
use pta_driver::findings::text::printable;
use pta_input::targets::{self, Libraries};

pub fn list(matches: &ArgMatches) -> Result<Status, String> {
    let plan = Plan::new(matches)?;
    let mut output = plan.output()?;
    let base = plan.nearest_base();
    let project = plan.load(base, Libraries::AlsoAlone)?;
    for target in &project.targets {
        writeln!(output, "{}", printable(&project.describe(target)));
        for id in target.units() {
            writeln!(output, "  {}", printable(&project.shown(&project.loaded.units[id].path)));
        }
    }
    output.finish()?;
    Ok(conclude(&project.skipped(|_| false)))
}

pub fn link(matches: &ArgMatches) -> Result<Status, String> {
    let plan = Plan::new(matches)?;
    let mut output = plan.output()?;
    if output.is_terminal() {
        return Err("bitcode is not for a terminal; give -o FILE".to_owned());
    }
    let base = plan.nearest_base();
    let project = plan.load(base, Libraries::OnlyInPrograms)?;
    let status = conclude(&project.skipped(|_| false));
    if project.targets.is_empty() {
        return Ok(status);
    }
    let Some(target) = targets::only(&project.targets) else {
        return Err(format!("there are several programs; choose with --program from {}", project.names()));
    };
    output.write_bytes(&project.link(target)?.bitcode());
    output.finish()?;
    Ok(status)
}
