//! A progress bar on standard error, for work that turns out to be long.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Work that ends sooner shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const STEPS: f64 = 1000.0;

/// A bar that clears itself when it is dropped.
pub struct Progress {
    bar: Option<ProgressBar>,
    start: Instant,
}

impl Progress {
    /// It shows only if it is `wanted` and standard error is a terminal.
    pub fn new(what: &'static str, wanted: bool) -> Self {
        let style =
            ProgressStyle::with_template(&format!("{what} {{bar:40}} {{percent:>3}}% {{elapsed}}"))
                .ok();
        let bar = |style| {
            ProgressBar::new(STEPS as u64).with_style(style).with_finish(ProgressFinish::AndClear)
        };
        Self {
            bar: style.filter(|_| wanted && stderr().is_terminal()).map(bar),
            start: Instant::now(),
        }
    }

    /// Shows the share that is done, from 0 to 1.
    pub fn set(&self, share: f64) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.start.elapsed() > PATIENCE) {
            bar.set_position((share * STEPS) as u64);
        }
    }
}
