//! The command line. The options of the analyses, and the switches of the checkers, come from the driver's tables.

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, Command, ValueHint, value_parser};
use pta_bridge::llvm::MAJOR;
use pta_driver::analyses::Analysis;
use pta_driver::checkers::CHECKERS;
use pta_driver::flags::{FLAGS, Flag};
use std::ffi::OsString;

const STATUS: &str = "The status is 0 when all went well, 1 if 'pta check' has findings, and 2 after an error.";

/// An option's name on this command line and in `pta.toml`.
pub fn name_of(flag: &Flag) -> &'static str {
    flag.name.trim_start_matches("pta-")
}

/// The parameters without a value that some checker takes.
pub fn checker_switches() -> Vec<&'static str> {
    let mut switches: Vec<_> = CHECKERS.iter().flat_map(|checker| checker.signature().parameters).collect();
    switches.retain(|parameter| !parameter.contains('=') && *parameter != "werror");
    switches.sort_unstable();
    switches.dedup();
    switches
}

fn takers_of(parameter: &str) -> Vec<&'static str> {
    let takers = CHECKERS.iter().filter(|checker| checker.parameters.contains(&parameter));
    takers.map(|checker| checker.short_name()).collect()
}

pub fn command() -> Command {
    let at_line = |name, about| {
        let line = Arg::new("line").value_name("FILE:LINE").required(true).help("FILE may leave out leading folders");
        with_input(Command::new(name).about(about).arg(line))
    };
    let object = option("object", "NAME", "Explain only the targets whose name contains this");
    let full = switch("full", "Show every chain and step, however long that gets");
    let subjects = PossibleValuesParser::new(["man", "bash", "zsh", "fish"]);
    Command::new("pta")
        .version(format!("{} for LLVM {MAJOR}", env!("CARGO_PKG_VERSION")))
        .about("Find memory bugs, call graphs and points-to sets in C, C++ and Rust programs")
        .after_help(STATUS)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand(check())
        .subcommand(calls())
        .subcommand(at_line("points-to", "Show what the pointers on a line may point to").arg(analysis()))
        .subcommand(at_line("explain", "Show why a line has its callees and targets").args([object, full]))
        .subcommand(at_line("slice", "Show the lines that produce the values of a line"))
        .subcommand(with_input(Command::new("programs").about("List the programs and libraries, with their files")))
        .subcommand(with_input(Command::new("link").about("Write one program as bitcode, for the plugin's passes")))
        .subcommand(flags())
        .subcommand(
            Command::new("generate")
                .about("Print the manual page, or the completions for a shell")
                .arg(Arg::new("subject").value_name("WHAT").required(true).value_parser(subjects))
                .arg(output()),
        )
}

fn check() -> Command {
    let short_names: Vec<_> = CHECKERS.iter().map(|checker| checker.short_name()).collect();
    let defaults = CHECKERS.iter().filter(|checker| checker.is_default).map(|checker| checker.short_name());
    let checkers = format!(
        "The checkers to run: {}; all; or default, which is {}",
        short_names.join(", "),
        defaults.collect::<Vec<_>>().join(", ")
    );
    let switches = checker_switches().into_iter().map(|name| {
        let help = match name {
            "undecided" => "Also list the candidates that were left undecided, each with its reason".to_owned(),
            "unchecked-malloc" => "Also report the use of an allocation that was not tested for null".to_owned(),
            _ => format!("Give the parameter '{name}' to {}", takers_of(name).join(" and ")),
        };
        switch(name, help).help_heading("Parameters of checkers")
    });
    with_input(Command::new("check").about("Find bugs").after_help(STATUS))
        .arg(option("checkers", "NAME,...", checkers))
        .arg(format(["text", "sarif", "html"]))
        .arg(path("baseline", "OLD.sarif", "Leave out the findings that this earlier report has"))
        .arg(option("exclude", "GLOB", "Leave out the findings in the files or folders that match"))
        .arg(analysis().help("The analysis for the checkers that can use any"))
        .args(switches)
}

fn calls() -> Command {
    with_input(Command::new("calls").about("Show the call graph, or the call chains that reach a function"))
        .arg(option("from", "FUNCTION", "Only the calls that this function may lead to"))
        .arg(option("to", "FUNCTION", "A shortest call chain from each function that can reach this one"))
        .arg(switch("indirect", "Only the calls through pointers").conflicts_with("to"))
        .arg(format(["text", "json", "dot"]))
        .arg(analysis())
}

fn flags() -> Command {
    let step = Arg::new("step").value_name("STEP").required(true).value_parser(["compile", "link"]);
    Command::new("flags")
        .about("Print the flags that have clang or lld optimise with the plugin")
        .arg(step)
        .arg(option("aa", "NAME[+NAME]", "The alias analyses that the optimiser uses").visible_alias("analysis"))
        .arg(option("report", "CHECKER[+CHECKER]", "Checkers whose findings become the compiler's warnings"))
        .args(FLAGS.iter().map(driver_option))
}

fn with_input(command: Command) -> Command {
    let files = Arg::new("files").value_name("FILE").num_args(0..).value_hint(ValueHint::FilePath);
    let compiler_flags = Arg::new("compiler-flags").value_name("FLAG").num_args(0..).last(true);
    let build = "The folder with compile_commands.json. Without any input, 'build' or the current folder";
    command
        .arg(files.value_parser(value_parser!(OsString)).help("C, C++, Rust, .ll, .bc, LTO object or archive files"))
        .arg(compiler_flags.value_parser(value_parser!(OsString)).help("More flags for the compiler"))
        .arg(path("build", "BUILD", build).short('p'))
        .arg(output())
        .arg(option("program", "NAME", "Only this program or library"))
        .arg(option("jobs", "N", "How many cores to use. The default is all").short('j'))
        .arg(path("config", "FILE", "The settings to use in place of the project's pta.toml"))
        .arg(path("cache", "FOLDER", "Where bitcode and answers are kept. The default is ~/.cache/pta"))
        .arg(switch("no-cache", "Keep nothing, and use nothing that was kept"))
        .arg(path("clang", "PROGRAM", "The clang to compile with, in place of the one of pta's own LLVM"))
        .args(FLAGS.iter().map(driver_option))
}

fn driver_option(flag: &Flag) -> Arg {
    let name = name_of(flag);
    let arg = match flag.value {
        "" => switch(name, flag.help),
        "FILE" => path(name, flag.value, flag.help),
        _ => option(name, flag.value, flag.help),
    };
    arg.help_heading("Options of the analyses").hide(flag.help.is_empty())
}

fn output() -> Arg {
    path("output", "FILE", "Write here, whole or not at all, and not to standard output").short('o')
}

fn analysis() -> Arg {
    let names = PossibleValuesParser::new(Analysis::points_to_analyses().map(Analysis::name));
    choice("analysis", "NAME", names).help("The points-to analysis. The default is the most precise, combined")
}

fn format(formats: [&'static str; 3]) -> Arg {
    choice("format", "FORMAT", formats.into()).help("The default is text")
}

/// Every option may be repeated, and has values of type `OsString`.
fn option(name: &'static str, value: &'static str, help: impl Into<String>) -> Arg {
    let arg = Arg::new(name).long(name).value_name(value).help(help.into());
    arg.action(ArgAction::Append).value_parser(value_parser!(OsString))
}

fn path(name: &'static str, value: &'static str, help: &str) -> Arg {
    option(name, value, help).value_hint(ValueHint::AnyPath)
}

fn choice(name: &'static str, value: &'static str, choices: PossibleValuesParser) -> Arg {
    option(name, value, "").value_parser(clap::builder::TypedValueParser::map(choices, OsString::from))
}

fn switch(name: &'static str, help: impl Into<String>) -> Arg {
    option(name, "BOOL", help).num_args(0..=1).require_equals(true).default_missing_value("true")
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_option_of_the_driver_clashes_with_one_of_the_command() {
        super::command().debug_assert();
        for command in super::command().get_subcommands() {
            let mut names: Vec<_> = command.get_arguments().map(|arg| arg.get_id().as_str()).collect();
            names.sort_unstable();
            assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
        }
    }
}
