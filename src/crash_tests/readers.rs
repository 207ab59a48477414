//! Tests that a reader gets a consistent snapshot while a writer changes the files between any two
//! of the reader's file-system calls.
//!
//! The test records every state of the disk during a script. It then opens or refreshes an index
//! while the simulated file system advances through those states at random.

use fastrand::Rng;

use super::script::{SCRIPTS, ScriptStep};
use super::trial::{INDEX_PATH, IndexState, Trial};
use crate::Index;
use crate::storage::simulated::{Simulated, SimulatedDisk};

#[test]
fn a_reader_sees_a_state_that_existed_while_it_was_opening() {
    let mut random = Rng::with_seed(4);
    // Skip the script that damages and removes files, because a reader may then fail at any time.
    for script in
        SCRIPTS.into_iter().filter(|script| !script.contains(&ScriptStep::CorruptLogHeader))
    {
        let mut trial = Trial::on(SimulatedDisk::default(), None);
        trial.run(script).unwrap();
        let disks: Vec<_> = trial.crash_points.into_iter().map(|point| point.disk).collect();
        let states: Vec<_> = disks.iter().map(IndexState::on).collect();
        for _ in 0..1500 {
            let mut now = random.usize(..disks.len());
            let system = Simulated::new(disks[now].clone());
            // Half of the readers refresh an earlier snapshot instead of opening the index afresh.
            let known =
                Index::at(&system.location(INDEX_PATH), None).ok().filter(|_| random.bool());

            // Choose the state of the disk that each of the reader's calls will see.
            let (stride, mut schedule) = (1 << random.u32(1..7), Vec::new());
            for _ in 0..40 {
                let step = if random.u8(..3) == 0 { random.usize(..stride) } else { 0 };
                now = (now + step).min(disks.len() - 1);
                schedule.push(now);
            }
            system.state().scheduled = schedule.iter().rev().map(|&at| disks[at].clone()).collect();
            let opened = Index::at(&system.location(INDEX_PATH), known.as_ref());
            let last = schedule[schedule.len() - 1 - system.state().scheduled.len()];
            let result = IndexState::of(opened).check_is_one_of(&states[schedule[0]..=last]);
            result.unwrap_or_else(|violation| panic!("{script:?} at {schedule:?}: {violation}"));
            assert!(system.state().history.is_empty(), "a reader changes nothing");
        }
    }
}
