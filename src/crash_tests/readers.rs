//! Readers, with a writer moving on between any two of their calls.

use fastrand::Rng;

use super::script::{SCRIPTS, Step};
use super::trial::{Found, NAME, Trial};
use crate::Index;
use crate::storage::simulated::{Disk, Simulated};

#[test]
fn a_reader_finds_the_index_as_it_was_at_some_moment_of_its_opening() {
    let mut random = Rng::with_seed(4);
    // What is damaged or removed under a reader may give it an error at any time.
    for script in SCRIPTS.into_iter().filter(|script| !script.contains(&Step::SpoilLog)) {
        let mut trial = Trial::on(Disk::default(), None);
        trial.run(script).unwrap();
        let disks: Vec<_> = trial.moments.into_iter().map(|moment| moment.disk).collect();
        let found: Vec<_> = disks.iter().map(Found::on).collect();
        for _ in 0..1500 {
            let mut now = random.usize(..disks.len());
            let system = Simulated::new(disks[now].clone());
            let known = Index::at(&system.location(NAME), None).ok().filter(|_| random.bool());

            let (stride, mut schedule) = (1 << random.u32(1..7), Vec::new());
            for _ in 0..40 {
                let step = if random.u8(..3) == 0 { random.usize(..stride) } else { 0 };
                now = (now + step).min(disks.len() - 1);
                schedule.push(now);
            }
            system.state().future = schedule.iter().rev().map(|&at| disks[at].clone()).collect();
            let opened = Index::at(&system.location(NAME), known.as_ref());
            let last = schedule[schedule.len() - 1 - system.state().future.len()];
            let verdict = Found::of(opened).is_among(&found[schedule[0]..=last]);
            verdict.unwrap_or_else(|broken| panic!("{script:?} at {schedule:?}: {broken}"));
            assert!(system.state().past.is_empty(), "a reader changes nothing");
        }
    }
}
