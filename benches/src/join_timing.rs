//! Racing several ways to run one join.

use std::ops::ControlFlow;
use std::sync::Mutex;

use anyhow::{Result, ensure};
use twolayer::Join;

use crate::measure::{Digest, figure, least, on_threads, race, timed, times};

/// One way to run a join: the name of its column, its threads, and the work.
///
/// Several may share a name, as settings of one contestant. The best of them counts.
pub struct Way<'a>(&'static str, usize, pub Box<dyn Fn() -> Result<Digest> + Sync + 'a>);

/// The seconds of each name.
pub struct Times(Vec<(&'static str, f64)>, pub Digest);

impl Times {
    /// Races the ways, and checks that all give the same pairs.
    pub fn of(ways: &[Way<'_>]) -> Result<Self> {
        let mut first = None;
        let seconds = race(ways.len(), |number| {
            let Way(name, threads, work) = &ways[number];
            let (digest, seconds) = on_threads(*threads, || Ok(timed(work)))?;
            let digest = digest?;
            ensure!(
                digest == *first.get_or_insert(digest),
                "{name} gives other pairs than {}",
                ways[0].0
            );
            Ok(seconds)
        })?;
        Ok(Self(ways.iter().map(|way| way.0).zip(seconds).collect(), first.unwrap_or_default()))
    }

    pub fn get(&self, name: &str) -> f64 {
        least(self.0.iter().filter(|time| time.0 == name).map(|time| time.1))
    }

    pub fn ms(&self, name: &str) -> String {
        Some(self.get(name))
            .filter(|seconds| seconds.is_finite())
            .map_or("-".to_owned(), |s| figure(s * 1e3))
    }

    pub fn ratio(&self, slower: &str, faster: &str) -> String {
        Some(self.get(slower) / self.get(faster))
            .filter(|ratio| ratio.is_finite())
            .map_or("-".to_owned(), times)
    }
}

pub fn ours<'a>(name: &'static str, threads: usize, join: Join<'a>) -> Way<'a> {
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
    Way(name, threads, Box::new(work))
}

pub fn peer<'a>(
    name: &'static str,
    threads: usize,
    work: impl Fn(&mut Digest) + Sync + 'a,
) -> Way<'a> {
    let work = move || {
        let mut digest = Digest::default();
        work(&mut digest);
        Ok(digest)
    };
    Way(name, threads, Box::new(work))
}
