//! Timing that tolerates a noisy machine, and the formatting and checking of results.

use std::time::Instant;

use anyhow::Result;

/// The maximum number of times that each contestant is timed.
const ROUNDS: usize = 5;
/// Once a contestant has run for this long in total, it skips the remaining rounds.
const TIME_BUDGET_SECONDS: f64 = 3.0;

/// Runs `work`, and returns its result and its duration in seconds.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = std::hint::black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// Times `count` contestants, and returns the median seconds of each. `run` runs the contestant
/// with the given number once, and returns its seconds.
///
/// The contestants take turns. A slow period of the machine then affects all of them equally, and
/// none benefits from a CPU cache that its own previous run has warmed.
pub fn time_in_turns(count: usize, mut run: impl FnMut(usize) -> Result<f64>) -> Result<Vec<f64>> {
    let mut samples = vec![Vec::new(); count];
    for _ in 0..ROUNDS {
        for (contestant, samples) in samples.iter_mut().enumerate() {
            if samples.iter().sum::<f64>() < TIME_BUDGET_SECONDS {
                samples.push(run(contestant)?);
            }
        }
    }
    Ok(samples.into_iter().map(median).collect())
}

/// Returns the median, or the lower of the two middle values. `values` must not be empty.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

/// Returns the smallest value, or infinity if there are none.
pub fn minimum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Runs `work` in a new Rayon pool with the given number of threads.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(work)
}

/// Formats a number with three significant digits, but with all of its integer digits and at most
/// four decimals.
pub fn format_number(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

/// Formats a ratio, such as `2.50×`.
pub fn format_ratio(ratio: f64) -> String {
    format!("{ratio:.2}×")
}

/// A Markdown table of results.
pub struct Table(String);

impl Table {
    /// Starts a table. The first `labels` columns are text, and the rest are right-aligned numbers.
    pub fn new(title: &str, labels: usize, columns: &[&str]) -> Self {
        let rule = "---|".repeat(labels) + &"--:|".repeat(columns.len() - labels);
        Self(format!("\n### {title}\n\n| {} |\n|{rule}\n", columns.join(" | ")))
    }

    /// Adds a row, and also prints it to standard error to show progress.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        let row = format!("| {} |\n", cells.into_iter().collect::<Vec<_>>().join(" | "));
        eprint!("{row}");
        self.0 += &row;
    }

    pub fn print(self) {
        print!("{}", self.0);
    }
}

/// A hash of a collection of results that does not depend on their order. Comparing digests checks
/// that contestants agree, without storing or sorting their results.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Digest {
    pub count: u64,
    hash: u64,
}

impl Digest {
    /// Adds one result: a pair of ids, or a query's number and an id.
    #[inline]
    pub fn add(&mut self, left: u64, right: u64) {
        let mixed = (left << 32 ^ right ^ left >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        self.count += 1;
        self.hash = self.hash.wrapping_add(mixed ^ mixed >> 29);
    }

    pub fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.hash = self.hash.wrapping_add(other.hash);
    }
}
