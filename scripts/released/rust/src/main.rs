//! Prints the functions that each indirect call of a module may run.

use pta_analyses::andersen::Andersen;
use pta_analyses::budget::Budget;
use pta_analyses::call_graph::CallGraph;
use pta_analyses::models::Models;
use pta_analyses::sfs;
use pta_bridge::llvm::ModuleFile;
use pta_bridge::lower::{Lowered, Settings};
use pta_bridge::names::Names;
use std::path::PathBuf;
use std::process::ExitCode;

fn main() -> ExitCode {
    let Some(path) = std::env::args_os().nth(1).map(PathBuf::from) else {
        eprintln!("usage: pta-example FILE.bc");
        return ExitCode::from(2);
    };
    let file = match ModuleFile::read(&path) {
        Ok(file) => file,
        Err(error) => {
            eprintln!("error: cannot read '{}': {error}", path.display());
            return ExitCode::FAILURE;
        }
    };

    let models = Models::builtin();
    let lowered = Lowered::new(file.module(), Settings { models: &models, whole_program: false, markers: false });
    let program = &lowered.program;
    let andersen = Andersen::solve(program, Budget::default());
    let mut flow_sensitive = sfs::solve(program, &andersen, Budget::default());

    let mut names = Names::new(&lowered);
    for call in CallGraph::new(program, &mut flow_sensitive).calls.values().filter(|call| call.is_indirect) {
        let instruction = lowered.value(program.statement(call.at).site);
        let place = names.location(instruction).map_or_else(|| names.function(call.at.function), |at| at.to_string());
        let mut callees: Vec<_> = call.callees.functions.iter().map(|&callee| names.function(callee)).collect();
        callees.sort();
        callees.extend(call.callees.outside.then(|| "outside code".to_owned()));
        println!("{place}: {}", callees.join(", "));
    }
    ExitCode::SUCCESS
}
