//! What the command says on standard error, beside its report.

use indicatif::{ProgressBar, ProgressStyle};
use pta_driver::findings::text::printable;
use std::io::Write;
use std::time::Duration;

pub fn say(message: &str) {
    let lines: Vec<_> = message.lines().map(printable).collect();
    // There is nowhere to report that standard error is closed.
    _ = writeln!(std::io::stderr(), "pta: {}", lines.join("\n"));
}

pub fn warning(message: &str) {
    say(&format!("warning: {message}"));
}

pub fn error(message: &str) {
    say(&format!("error: {message}"));
}

/// The driver names options as the plugin spells them.
pub fn respelt(message: &str) -> String {
    let message = message.replace(" -pta-", " --");
    message.strip_prefix("-pta-").map_or(message.clone(), |rest| format!("--{rest}"))
}

/// Only a terminal shows it. It is erased when it is dropped.
pub fn progress(task: &'static str, steps: usize) -> ProgressBar {
    let template = "{prefix} [{bar:30}] {pos}/{len} {elapsed} {wide_msg}";
    let style = ProgressStyle::with_template(template).expect("it is well formed").progress_chars("=> ");
    let bar = ProgressBar::new(steps as u64).with_style(style).with_prefix(task);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
