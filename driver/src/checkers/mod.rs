//! The checkers by name. Each puts the verdicts of a client in `pta_analyses::clients` into words.

mod field_overflow;
mod lifetimes;
mod paths;
mod spec;
mod uninit;
mod wording;
mod z3;

pub use spec::CheckerSpec;

/// A row here gives a checker its pass, `-pta-report` and `pta check`.
pub const CHECKERS: &[CheckerSpec] = &[
    uninit::SPEC,
    field_overflow::SPEC,
    lifetimes::USE_AFTER_FREE,
    lifetimes::DOUBLE_FREE,
    lifetimes::NULL_DEREFERENCE,
    lifetimes::LEAK,
    lifetimes::USE_AFTER_RETURN,
    lifetimes::BAD_FREE,
];

/// By its name without `pta-`.
pub fn named(name: &str) -> Result<&'static CheckerSpec, String> {
    CHECKERS.iter().find(|checker| checker.short_name() == name).ok_or_else(|| {
        let choices: Vec<_> = CHECKERS.iter().map(CheckerSpec::short_name).collect();
        format!("unknown checker '{name}'; choose from {}", choices.join(", "))
    })
}
