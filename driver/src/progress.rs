//! A bar on standard error for a checker that takes long. Only a terminal gets it, and never a compiler's.

use crate::context::Context;
use indicatif::{ProgressBar, ProgressStyle};
use std::time::{Duration, Instant};

/// A pass that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);

/// Returns what to call with the work done and the work in all. The bar is erased when that is dropped.
pub fn progress(pass: &'static str, context: Context) -> impl FnMut(usize, usize) + use<> {
    let start = Instant::now();
    let is_wanted = context.shows_progress;
    let mut bar = None;
    move |done, total| {
        if is_wanted && start.elapsed() >= PATIENCE {
            let bar = bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{msg} [{wide_bar}] {percent}%").expect("it is well formed");
                ProgressBar::new(total as u64).with_style(style.progress_chars("=> ")).with_message(pass)
            });
            bar.set_position(done as u64);
        }
    }
}
