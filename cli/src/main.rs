//! The `pta` command.
//!
//! Data flows one way: arguments -> the programs and libraries that `pta-input` finds -> the driver's answers for each,
//! which are cached -> one report.

mod arguments;
mod calls;
mod check;
mod config;
mod flags;
mod lines;
mod manual;
mod programs;
mod project;
mod root;
mod settings;
mod terminal;

use clap::ArgMatches;
use project::Status;
use std::process::ExitCode;

fn main() -> ExitCode {
    pta_input::handle_fatal_errors();
    let matches = arguments::command().get_matches();
    let status = pta_driver::fault::contain(|| run(&matches)).flatten().unwrap_or_else(|error| {
        terminal::error(&error);
        Status::Error
    });
    ExitCode::from(status as u8)
}

fn run(matches: &ArgMatches) -> Result<Status, String> {
    let (name, matches) = matches.subcommand().expect("clap requires a command");
    match name {
        "check" => check::run(matches),
        "calls" => calls::run(matches),
        "programs" => programs::list(matches),
        "link" => programs::link(matches),
        "flags" => flags::run(matches).map(|()| Status::Clean),
        "generate" => manual::run(matches).map(|()| Status::Clean),
        _ => lines::run(name, matches),
    }
}
