//! A progress bar on standard error, for work that turns out to be long.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressFinish, ProgressStyle};

/// The bar appears only after this time, so that quick work shows nothing.
const DELAY: Duration = Duration::from_millis(500);
/// The number of positions that the bar distinguishes.
const STEPS: f64 = 1000.0;

/// A bar that clears itself when it is dropped.
pub struct ProgressBar {
    bar: Option<indicatif::ProgressBar>,
    start: Instant,
}

impl ProgressBar {
    /// Creates a bar with the label `what`. It is shown only if it is `wanted` and standard error
    /// is a terminal.
    pub fn new(what: &'static str, wanted: bool) -> Self {
        let style =
            ProgressStyle::with_template(&format!("{what} {{bar:40}} {{percent:>3}}% {{elapsed}}"))
                .ok();
        let bar = |style| {
            indicatif::ProgressBar::new(STEPS as u64)
                .with_style(style)
                .with_finish(ProgressFinish::AndClear)
        };
        Self {
            bar: style.filter(|_| wanted && stderr().is_terminal()).map(bar),
            start: Instant::now(),
        }
    }

    /// Shows the fraction that is done, from 0 to 1.
    pub fn set(&self, fraction: f64) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.start.elapsed() > DELAY) {
            bar.set_position((fraction * STEPS) as u64);
        }
    }
}
