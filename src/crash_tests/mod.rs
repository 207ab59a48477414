//! Builds, commits, recoveries and compactions on a simulated disk, cut off at every step.
//!
//! A `script` says what is done. A `trial` does it, and records the disk at each moment together
//! with what had been promised by then.

mod readers;
mod script;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;
use rayon::{ThreadPool, ThreadPoolBuilder};

use self::script::{RECOVERY, SCRIPTS, Step};
use self::trial::{Found, Moment, NAME, Trial, Verdict};
use crate::storage::simulated::{Disk, Fault, Simulated, Site};
use crate::{Builder, Index, Rect, Warning, Writer};

/// Cuts the power at each moment, and checks what is left. Returns those disks.
fn cut_power(moments: &[Moment], tries: usize, random: &mut Rng) -> Verdict<Vec<Disk>> {
    let mut disks = Vec::new();
    for (number, Moment { step, disk, may_leave }) in moments.iter().enumerate() {
        for _ in 0..if disk.is_unsettled() { tries } else { 1 } {
            let disk = disk.after_power_cut(random);
            let placed = |broken| format!("power cut at moment {number}, in {step:?}: {broken}");
            Found::on(&disk).is_among(may_leave).map_err(placed)?;
            disks.push(disk);
        }
    }
    Ok(disks)
}

/// Cuts the power all through a script, and all through the recovery from some of those cuts.
/// Returns how many crash states that made.
fn survive_power_cuts(script: &[Step], tries: usize, omitted: Option<Site>) -> Verdict<usize> {
    let (mut trial, mut random) = (Trial::on(Disk::default(), omitted), Rng::with_seed(2));
    trial.run(script)?;
    let disks = cut_power(&trial.moments, tries, &mut random)?;
    let mut states = disks.len();
    for disk in disks.into_iter().step_by(7) {
        let mut recovery = Trial::on(disk, omitted);
        recovery.run(RECOVERY)?;
        let again = cut_power(&recovery.moments, 2, &mut random);
        states += again.map_err(|broken| format!("while recovering: {broken}"))?.len();
    }
    Ok(states)
}

/// Fails each call of a script in turn, goes on as a user would, and then also cuts the power.
/// Returns how many calls there were.
fn survive_faults(script: &[Step], fault: Fault, omitted: Option<Site>) -> Verdict<usize> {
    let mut random = Rng::with_seed(3);
    for call in 0.. {
        let placed = |broken| format!("{fault:?} at call {call}: {broken}");
        let mut trial = Trial::on(Disk::default(), omitted);
        trial.system.state().fault = Some((call, fault));
        trial.run(script).map_err(placed)?;
        if trial.fault().is_none() {
            return Ok(call);
        }
        trial.kill();
        trial.run(RECOVERY).map_err(placed)?;
        cut_power(trial.moments_since_fault(), 3, &mut random).map_err(placed)?;
    }
    unreachable!()
}

/// Adds up a check's figures for some scripts, or gives the first promise that one breaks.
///
/// All run on one thread. Each step maps and unmaps memory, which interrupts every other core that
/// the process is on, so that two take longer than one.
fn over(scripts: &[&[Step]], check: impl Fn(&[Step]) -> Verdict<usize> + Sync) -> Verdict<usize> {
    static ONE_THREAD: LazyLock<ThreadPool> =
        LazyLock::new(|| ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    let named = |script: &&[Step]| check(script).map_err(|broken| format!("{script:?}: {broken}"));
    ONE_THREAD.install(|| scripts.iter().map(named).sum())
}

#[test]
fn a_power_cut_leaves_whole_commits_and_all_acknowledged_ones() {
    let states = over(&SCRIPTS, |script| survive_power_cuts(script, 24, None)).unwrap();
    assert!(states >= 10_000, "only {states} crash states");
}

#[test]
fn no_call_that_fails_once_or_lastingly_or_is_the_last_loses_a_commit() {
    for fault in [Fault::Once, Fault::Lasting, Fault::Killed] {
        let calls = over(&SCRIPTS, |script| survive_faults(script, fault, None)).unwrap();
        assert!(calls >= 500, "only {calls} calls");
    }
}

#[test]
fn leaving_out_any_one_sync_breaks_a_promise() {
    let mut reached = BTreeMap::<Site, Vec<&[Step]>>::new();
    for script in SCRIPTS {
        let mut trial = Trial::on(Disk::default(), None);
        trial.run(script).unwrap();
        for &site in &trial.system.state().syncs {
            reached.entry(site).or_default().push(script);
        }
    }
    let lines = reached.keys().map(|&(file, line)| (file.replace('\\', "/"), line));
    assert_eq!(BTreeSet::from_iter(lines), syncs_in(Path::new("src")));
    for (site, scripts) in reached {
        let verdict = over(&scripts, |script| survive_power_cuts(script, 6, Some(site)))
            .and_then(|_| over(&scripts, |it| survive_faults(it, Fault::Killed, Some(site))));
        assert!(verdict.is_err(), "nothing depends on the sync at {site:?}");
    }
}

/// The lines of the library that sync a file or a folder.
fn syncs_in(path: &Path) -> BTreeSet<(String, u32)> {
    if path.is_dir() {
        let entries = path.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let library = entries.filter(|path| !path.ends_with("crash_tests"));
        return library.flat_map(|path| syncs_in(&path)).collect();
    }
    let (name, text) = (path.to_str().unwrap(), std::fs::read_to_string(path).unwrap());
    let source = text.lines().take_while(|line| *line != "mod tests {").zip(1..);
    let syncs =
        source.filter(|(line, _)| line.contains("file.sync()") || line.contains("sync_folder()"));
    syncs.map(|(_, number)| (name.replace('\\', "/"), number)).collect()
}

#[test]
fn a_commit_stands_whichever_call_of_its_compaction_fails() {
    const ENOUGH_TO_COMPACT: u64 = 27_000;
    let mut warned = 0;
    for call in 0.. {
        let system = Simulated::new(Disk::default());
        let location = system.location(NAME);
        Builder::at(&location, false).unwrap().finish().unwrap();
        let mut writer = Writer::at(&location, Writer::options()).unwrap();
        let mut batch = writer.batch();
        for id in 0..ENOUGH_TO_COMPACT {
            batch.insert(id, Rect::point(id as f64, 0.0).unwrap()).unwrap();
        }
        let first = system.state().calls + call;
        system.state().fault = Some((first, Fault::Once));
        let committed = batch.commit().is_ok();
        system.state().fault = None;
        let disk = system.state().disk.clone();
        let after = Simulated::new(disk.after_power_cut(&mut Rng::with_seed(call as u64)));
        let len = Index::at(&after.location(NAME), None).unwrap().len();
        assert!(len == ENOUGH_TO_COMPACT || !committed && len == 0, "{len} after call {call}");
        warned +=
            usize::from(matches!(writer.take_warnings()[..], [Warning::CompactionFailed { .. }]));
        if system.state().calls <= first {
            assert_eq!(disk.listing(), ["a.tl"]);
            break;
        }
    }
    assert!(warned > 10, "{warned}");
}
