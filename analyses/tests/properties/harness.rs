//! Runs a property over seeds, and cuts a failing program down before showing it.

use crate::generator::generate;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use pta_analyses::ir::Program;
use std::fmt::Write;
use std::str::FromStr;

/// What is wrong, if anything is.
pub type Verdict = Result<(), String>;

pub const LARGEST_SIZE: usize = 6;

pub fn ensure(holds: bool, complaint: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(complaint()) }
}

fn setting<T: FromStr>(name: &str) -> Option<T> {
    Some(std::env::var(name).ok()?.parse().unwrap_or_else(|_| panic!("{name} is no valid number")))
}

fn runner(cases: u32) -> TestRunner {
    let cases = (f64::from(cases) * setting("PTA_TEST_SCALE").unwrap_or(1.0)).ceil() as u32;
    let seed = setting("PTA_TEST_SEED").unwrap_or(0_u32).to_le_bytes().repeat(8);
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &seed))
}

#[track_caller]
pub fn for_all<S: Strategy>(cases: u32, values: S, property: impl Fn(S::Value) -> Verdict) {
    if let Err(failure) = runner(cases).run(&values, |value| property(value).map_err(TestCaseError::fail)) {
        panic!("{failure}");
    }
}

#[track_caller]
pub fn for_programs(cases: u32, property: impl Fn(&Program) -> Verdict) {
    for_all(cases, (any::<u64>(), 1..=LARGEST_SIZE).no_shrink(), |(seed, size)| {
        let program = generate(seed, size);
        property(&program).map_err(|complaint| {
            let (program, complaint) = minimise(program, complaint, &property);
            format!("generate({seed}, {size}), cut down: {complaint}\n{}", listing(&program))
        })
    });
}

/// Deletes statements and initialisers while the property fails. A variable that loses its definition is null.
fn minimise(mut program: Program, mut complaint: String, property: impl Fn(&Program) -> Verdict) -> (Program, String) {
    let weight = |program: &Program| program.ops().count() + program.initialisers.len();
    loop {
        let before = weight(&program);
        let points: Vec<_> = program.statements().map(|(at, _)| at).collect();
        let (initialisers, constants) = (program.initialisers.len(), program.constants.len());
        let mut attempt = |delete: &dyn Fn(&mut Program)| {
            let mut smaller = program.clone();
            delete(&mut smaller);
            if let Err(still) = property(&smaller) {
                (program, complaint) = (smaller, still);
            }
        };
        for at in points.into_iter().rev() {
            attempt(&|it| _ = it.functions[at.function].blocks[at.block].statements.remove(at.index as usize));
        }
        (0..initialisers).rev().for_each(|i| attempt(&|it| _ = it.initialisers.remove(i)));
        (0..constants).rev().for_each(|i| attempt(&|it| _ = it.constants.remove(i)));
        if weight(&program) == before {
            return (program, complaint);
        }
    }
}

fn listing(program: &Program) -> String {
    let mut text = format!("main: {:?}\n", program.main);
    for (id, object) in &program.objects {
        _ = writeln!(text, "{id}: {:?} of {:?} bytes", object.kind, object.size);
    }
    program.constants.iter().for_each(|op| _ = writeln!(text, "{op:?}"));
    program.initialisers.iter().for_each(|it| _ = writeln!(text, "{it:?}"));
    for (id, function) in program.functions.iter().filter(|(_, it)| it.ops().next().is_some()) {
        _ = writeln!(text, "{id}({:?}, {:?}) -> {:?}", function.params, function.varargs, function.results);
        for (id, block) in &function.blocks {
            _ = writeln!(text, "  {id} -> {:?}", block.successors);
            block.statements.iter().for_each(|it| _ = writeln!(text, "    {}: {:?}", it.site, it.op));
        }
    }
    text
}
