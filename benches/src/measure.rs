//! Timing on a noisy machine, and printing the results.

use std::time::Instant;

use anyhow::Result;

const ROUNDS: usize = 5;
/// A contestant that has taken this many seconds sits out the other rounds.
const PATIENCE: f64 = 3.0;

/// The result of `work`, and the seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = std::hint::black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The median seconds of each of `count` contestants. `run` runs one and returns its seconds.
///
/// They take turns, so that a slow spell of the machine falls on all alike, and so that none finds
/// the cache as it left it.
pub fn race(count: usize, mut run: impl FnMut(usize) -> Result<f64>) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); count];
    for _ in 0..ROUNDS {
        for (contestant, times) in times.iter_mut().enumerate() {
            if times.iter().sum::<f64>() < PATIENCE {
                times.push(run(contestant)?);
            }
        }
    }
    Ok(times.into_iter().map(median).collect())
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

pub fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Runs `work` on a pool of so many threads.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(work)
}

/// A number to three significant digits, or to a whole one.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

pub fn times(ratio: f64) -> String {
    format!("{ratio:.2}×")
}

/// A Markdown table whose first `labels` columns are text and the rest numbers.
pub struct Table(String);

impl Table {
    pub fn new(title: &str, labels: usize, columns: &[&str]) -> Self {
        let rule = "---|".repeat(labels) + &"--:|".repeat(columns.len() - labels);
        Self(format!("\n### {title}\n\n| {} |\n|{rule}\n", columns.join(" | ")))
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        let row = format!("| {} |\n", cells.into_iter().collect::<Vec<_>>().join(" | "));
        eprint!("{row}");
        self.0 += &row;
    }

    pub fn print(self) {
        print!("{}", self.0);
    }
}

/// A fingerprint of a collection of results that does not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Digest {
    pub count: u64,
    hash: u64,
}

impl Digest {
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
