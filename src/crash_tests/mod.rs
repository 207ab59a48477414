//! Tests of the guarantees in `docs/durability.md`. They run builds, commits, recoveries and
//! compactions on a simulated disk, and interrupt them at every step.
//!
//! - `script` lists the sequences of operations.
//! - `trial` runs a script, and records each state of the disk together with the states of the
//!   index that a power cut may leave there.
//! - This file cuts the power at those points, makes file-system calls fail, and omits syncs.
//! - `readers` opens the index while a writer is changing it.

mod readers;
mod script;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;
use rayon::{ThreadPool, ThreadPoolBuilder};

use self::script::{RECOVERY, SCRIPTS, ScriptStep};
use self::trial::{CheckResult, CrashPoint, INDEX_PATH, IndexState, Trial};
use crate::storage::simulated::{Fault, Simulated, SimulatedDisk, SyncSite};
use crate::{Builder, Index, Rect, Warning, Writer};

/// Cuts the power at each crash point, and checks that the index is left in an allowed state.
/// Returns the resulting disks.
///
/// Where the disk has unsynced changes the outcome is random, so it is sampled `tries` times.
fn cut_power(
    crash_points: &[CrashPoint],
    tries: usize,
    random: &mut Rng,
) -> CheckResult<Vec<SimulatedDisk>> {
    let mut disks = Vec::new();
    for (number, CrashPoint { step, disk, allowed_after_crash }) in crash_points.iter().enumerate()
    {
        for _ in 0..if disk.has_unsynced_changes() { tries } else { 1 } {
            let disk = disk.after_power_cut(random);
            let add_context =
                |violation| format!("power cut at crash point {number}, in {step:?}: {violation}");
            IndexState::on(&disk).check_is_one_of(allowed_after_crash).map_err(add_context)?;
            disks.push(disk);
        }
    }
    Ok(disks)
}

/// Cuts the power at every point of `script`. For some of the resulting disks, also cuts it at
/// every point of the recovery. Returns the number of crash states that were checked.
fn check_power_cuts(
    script: &[ScriptStep],
    tries: usize,
    omitted_sync: Option<SyncSite>,
) -> CheckResult<usize> {
    let (mut trial, mut random) =
        (Trial::on(SimulatedDisk::default(), omitted_sync), Rng::with_seed(2));
    trial.run(script)?;
    let disks = cut_power(&trial.crash_points, tries, &mut random)?;
    let mut states = disks.len();
    for disk in disks.into_iter().step_by(7) {
        let mut recovery = Trial::on(disk, omitted_sync);
        recovery.run(RECOVERY)?;
        let second_cuts = cut_power(&recovery.crash_points, 2, &mut random);
        states += second_cuts.map_err(|violation| format!("while recovering: {violation}"))?.len();
    }
    Ok(states)
}

/// Runs `script` once for each of its file-system calls, with `fault` injected at that call. Each
/// run then restarts and recovers as a user would, and is checked against power cuts from the fault
/// onwards. Returns the number of calls in the script.
fn check_faults(
    script: &[ScriptStep],
    fault: Fault,
    omitted_sync: Option<SyncSite>,
) -> CheckResult<usize> {
    let mut random = Rng::with_seed(3);
    for call in 0.. {
        let add_context = |violation| format!("{fault:?} at call {call}: {violation}");
        let mut trial = Trial::on(SimulatedDisk::default(), omitted_sync);
        trial.system.state().fault = Some((call, fault));
        trial.run(script).map_err(add_context)?;
        if trial.fault().is_none() {
            return Ok(call);
        }
        trial.kill();
        trial.run(RECOVERY).map_err(add_context)?;
        cut_power(trial.crash_points_since_fault(), 3, &mut random).map_err(add_context)?;
    }
    unreachable!()
}

/// Runs `check` on each script, and returns the sum of its counts or the first violation.
///
/// Everything runs on one thread, which is faster here than two. Each step maps and unmaps memory,
/// and that interrupts every other core on which the process is running.
fn sum_over_scripts(
    scripts: &[&[ScriptStep]],
    check: impl Fn(&[ScriptStep]) -> CheckResult<usize> + Sync,
) -> CheckResult<usize> {
    static ONE_THREAD: LazyLock<ThreadPool> =
        LazyLock::new(|| ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    let check_one = |script: &&[ScriptStep]| {
        check(script).map_err(|violation| format!("{script:?}: {violation}"))
    };
    ONE_THREAD.install(|| scripts.iter().map(check_one).sum())
}

#[test]
fn a_power_cut_keeps_acknowledged_commits_and_leaves_no_partial_commit() {
    let states = sum_over_scripts(&SCRIPTS, |script| check_power_cuts(script, 24, None)).unwrap();
    assert!(states >= 10_000, "only {states} crash states");
}

#[test]
fn no_failed_call_or_killed_process_loses_a_commit() {
    for fault in [Fault::Once, Fault::Permanent, Fault::Killed] {
        let calls = sum_over_scripts(&SCRIPTS, |script| check_faults(script, fault, None)).unwrap();
        assert!(calls >= 500, "only {calls} calls");
    }
}

/// Shows that every sync in the library is necessary, and that these tests would notice a missing
/// one.
#[test]
fn omitting_any_one_sync_breaks_a_guarantee() {
    let mut reached = BTreeMap::<SyncSite, Vec<&[ScriptStep]>>::new();
    for script in SCRIPTS {
        let mut trial = Trial::on(SimulatedDisk::default(), None);
        trial.run(script).unwrap();
        for &site in &trial.system.state().sync_sites {
            reached.entry(site).or_default().push(script);
        }
    }
    // The scripts must reach every sync in the source.
    let lines = reached.keys().map(|&(file, line)| (file.replace('\\', "/"), line));
    assert_eq!(BTreeSet::from_iter(lines), sync_sites_in(Path::new("src")));
    for (site, scripts) in reached {
        let result = sum_over_scripts(&scripts, |script| check_power_cuts(script, 6, Some(site)))
            .and_then(|_| {
                sum_over_scripts(&scripts, |script| check_faults(script, Fault::Killed, Some(site)))
            });
        assert!(result.is_err(), "nothing depends on the sync at {site:?}");
    }
}

/// Returns the file and line of every sync of a file or folder in the source under `path`,
/// excluding tests. It searches the text, so comments must not spell out these calls.
fn sync_sites_in(path: &Path) -> BTreeSet<(String, u32)> {
    if path.is_dir() {
        let entries = path.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let library = entries.filter(|path| !path.ends_with("crash_tests"));
        return library.flat_map(|path| sync_sites_in(&path)).collect();
    }
    let (name, text) = (path.to_str().unwrap(), std::fs::read_to_string(path).unwrap());
    let source = text.lines().take_while(|line| *line != "mod tests {").zip(1..);
    let sync_sites =
        source.filter(|(line, _)| line.contains("file.sync()") || line.contains("sync_folder()"));
    sync_sites.map(|(_, number)| (name.replace('\\', "/"), number)).collect()
}

#[test]
fn a_commit_survives_a_failure_at_any_call_of_its_compaction() {
    // At 40 bytes for each insert, this makes the log larger than 1 MiB.
    const ENOUGH_TO_COMPACT: u64 = 27_000;
    let mut warned = 0;
    for call in 0.. {
        let system = Simulated::new(SimulatedDisk::default());
        let location = system.location(INDEX_PATH);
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
        let len = Index::at(&after.location(INDEX_PATH), None).unwrap().len();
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
