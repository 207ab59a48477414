//! Times several variants of the same join against each other, and checks that they agree.

use std::ops::ControlFlow;
use std::sync::Mutex;

use anyhow::{Result, ensure};
use twolayer::Join;

use crate::measure::{
    Digest, format_number, format_ratio, minimum, on_threads, time_in_turns, timed,
};

/// One way to run a join: its column's name, its number of threads, and a function that runs it.
///
/// Variants with the same name are different settings of one contestant, and the fastest is
/// reported.
pub struct JoinVariant<'a>(&'static str, usize, pub Box<dyn Fn() -> Result<Digest> + Sync + 'a>);

/// The name and median seconds of each variant, and the digest of the pairs that they all found.
pub struct JoinTimes(Vec<(&'static str, f64)>, pub Digest);

impl JoinTimes {
    /// Times the variants, and fails unless all of them find the same pairs.
    pub fn of(variants: &[JoinVariant<'_>]) -> Result<Self> {
        let mut first = None;
        let seconds = time_in_turns(variants.len(), |number| {
            let JoinVariant(name, threads, work) = &variants[number];
            let (digest, seconds) = on_threads(*threads, || Ok(timed(work)))?;
            let digest = digest?;
            ensure!(
                digest == *first.get_or_insert(digest),
                "{name} gives other pairs than {}",
                variants[0].0
            );
            Ok(seconds)
        })?;
        Ok(Self(
            variants.iter().map(|variant| variant.0).zip(seconds).collect(),
            first.unwrap_or_default(),
        ))
    }

    /// Returns the seconds of the fastest variant with this name, or infinity if there is none.
    pub fn get(&self, name: &str) -> f64 {
        minimum(self.0.iter().filter(|time| time.0 == name).map(|time| time.1))
    }

    /// Formats a variant's time in milliseconds, or returns `-` if it was not run.
    pub fn ms(&self, name: &str) -> String {
        Some(self.get(name))
            .filter(|seconds| seconds.is_finite())
            .map_or("-".to_owned(), |s| format_number(s * 1e3))
    }

    /// Formats the ratio of two variants' times, or returns `-` if that is not finite.
    pub fn ratio(&self, slower: &str, faster: &str) -> String {
        Some(self.get(slower) / self.get(faster))
            .filter(|ratio| ratio.is_finite())
            .map_or("-".to_owned(), format_ratio)
    }
}

/// Returns a variant that runs a twolayer join.
pub fn ours<'a>(name: &'static str, threads: usize, join: Join<'a>) -> JoinVariant<'a> {
    let work = move || {
        let all = Mutex::new(Digest::default());
        join.visit_chunks(|pairs| {
            let mut digest = Digest::default();
            pairs.iter().for_each(|&(left, right)| digest.add(left, right));
            all.lock().expect("no visitor panics").merge(digest);
            ControlFlow::Continue(())
        })?;
        Ok(all.into_inner()?)
    };
    JoinVariant(name, threads, Box::new(work))
}

/// Returns a variant that runs a peer's join. `work` must add each pair to the digest.
pub fn peer<'a>(
    name: &'static str,
    threads: usize,
    work: impl Fn(&mut Digest) + Sync + 'a,
) -> JoinVariant<'a> {
    let work = move || {
        let mut digest = Digest::default();
        work(&mut digest);
        Ok(digest)
    };
    JoinVariant(name, threads, Box::new(work))
}
