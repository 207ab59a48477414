//! The `logged` and `replay` parts: how much a write-ahead log slows down queries, and opening an
//! index.

use std::fs;

use anyhow::{Result, ensure};
use twolayer::{Builder, Index, Writer, inspect};

use crate::contestants::{Contestant, packed};
use crate::data::{BBox, Data, Set, rect};
use crate::inserts::{BATCH, commit};
use crate::join_timing::{JoinTimes, ours};
use crate::measure::{
    Digest, Table, format_number, format_ratio, on_threads, time_in_turns, timed,
};
use crate::workload::Size;

/// The states of an index that are compared: after a compaction, so with no log; opened with its
/// whole log; and refreshed after each commit while the log grew.
const STATES: [&str; 3] = ["Compacted", "Opened", "Refreshed"];

/// Returns an index of `boxes` in each of the [`STATES`]. One box in a hundred is written through
/// the log. Half of those are new objects, and half replace an object in the file.
fn states(data: &Data, name: &str, boxes: &[BBox]) -> Result<[Index; 3]> {
    let path = data.scratch(name);
    let mut builder = Builder::replace(&path)?;
    for id in (0..boxes.len()).filter(|id| id % 200 != 0) {
        builder.add(id as u64, rect(boxes[id]))?;
    }
    builder.finish()?;
    let mut logged: Vec<usize> = (0..boxes.len()).step_by(100).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut logged);
    let mut writer = Writer::options().auto_compact(false).open(&path)?;
    let mut refreshed = Index::open(&path)?;
    for ids in logged.chunks(BATCH) {
        commit(&mut writer, boxes, ids.iter().copied())?;
        refreshed = refreshed.refresh()?;
    }
    let opened = Index::open(&path)?;
    writer.compact()?;
    Ok([Index::open(&path)?, opened, refreshed])
}

/// Times window queries and a join in each of the [`STATES`].
pub fn queries(data: &Data, cases: &[(Set, Set)]) -> Result<()> {
    let columns =
        [&["Data", "Query"], &STATES[..], &["Opened, ratio", "Refreshed, ratio"]].concat();
    let mut table = Table::new("With 1% of the objects in the log, µs each", 2, &columns);
    for &(set, other) in cases {
        let mut row = |query: String, seconds: [f64; 3]| {
            let ratios = [1, 2].map(|state| format_ratio(seconds[state] / seconds[0]));
            let cells = seconds.map(|seconds| format_number(seconds * 1e6));
            table.row([set.name(), query].into_iter().chain(cells).chain(ratios));
        };
        let boxes = data.boxes(set)?;
        let (lefts, tree) = (states(data, "left.tl", &boxes)?, packed(&boxes, 16));
        for size in [Size::Hits(1), Size::Hits(10), Size::Hits(1000), Size::Percent(0.1)] {
            let count = size.window_count(&boxes, &tree).div_ceil(data.shrink);
            row(size.name(), windows(&lefts, &size.windows(&boxes, &tree, count))?);
        }
        let rights = states(data, "right.tl", &data.second_boxes(other)?)?;
        let variants =
            [0, 1, 2].map(|state| ours(STATES[state], 1, lefts[state].join(&rights[state])));
        let found = JoinTimes::of(&variants)?;
        row(format!("Join with {}", other.name()), STATES.map(|state| found.get(state)));
    }
    table.print();
    Ok(())
}

/// Checks that the indexes agree, and returns each one's seconds per window query.
fn windows(indexes: &[Index; 3], windows: &[BBox]) -> Result<[f64; 3]> {
    let mut contestants = indexes.clone().map(|index| (index, Vec::new()));
    let digests = contestants.each_mut().map(|contestant| {
        let mut digest = Digest::default();
        for (number, window) in (0..).zip(windows) {
            contestant.ids(window, Some(&mut |id| digest.add(number, id)));
        }
        digest
    });
    ensure!(digests == [digests[0]; 3], "the log changes the answers");
    let seconds = time_in_turns(3, |state| {
        Ok(timed(|| windows.iter().for_each(|window| contestants[state].ids(window, None))).1)
    })?;
    Ok([0, 1, 2].map(|state| seconds[state] / windows.len() as f64))
}

/// The kind of change that fills a log.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    Inserts,
    Replacements,
    Deletes,
}

/// Times opening an index whose log is as large as it gets before automatic compaction, and
/// compares that with building the index.
pub fn opening(data: &Data) -> Result<()> {
    let (boxes, more) = (data.boxes(Set::Uniform)?, data.second_boxes(Set::Uniform)?);
    let columns = ["The log holds", "Changes a commit", "Changes", "Opening", "A build", "Share"];
    let mut table = Table::new("Opening with the largest log, ms", 1, &columns);
    let mut ids: Vec<u64> = (0..boxes.len() as u64).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut ids);
    for (change, batch) in [
        (Change::Inserts, BATCH),
        (Change::Inserts, 1),
        (Change::Replacements, BATCH),
        (Change::Deletes, BATCH),
    ] {
        data.index("full.tl", &boxes)?;
        let (path, log) = (data.scratch("full.tl"), data.scratch("full.tl.wal"));
        let limit = fs::metadata(&path)?.len() / 25;
        let (mut writer, mut changes) = (Writer::options().sync(false).open(&path)?, 0);
        while changes == 0 || fs::metadata(&log)?.len() + 128 * batch as u64 <= limit {
            let mut commit = writer.batch();
            for (&id, &bbox) in ids[changes..].iter().zip(&more[changes..]).take(batch) {
                match change {
                    Change::Inserts => commit.insert(id + ids.len() as u64, rect(bbox))?,
                    Change::Replacements => commit.insert(id, rect(bbox))?,
                    Change::Deletes => ensure!(commit.delete(id)?, "an object is missing"),
                }
            }
            commit.commit()?;
            changes += batch;
        }
        writer.sync()?;
        let seconds = on_threads(2, || {
            time_in_turns(2, |number| {
                if number == 0 { open(&path, writer.len()) } else { build(data, &boxes) }
            })
        })?;
        let share = format!("{:.1}%", 100.0 * seconds[0] / seconds[1]);
        let (name, cells) = (
            format!("{change:?}"),
            [format_number(seconds[0] * 1e3), format_number(seconds[1] * 1e3), share],
        );
        table.row([name, batch.to_string(), changes.to_string()].into_iter().chain(cells));
    }
    table.print();
    Ok(())
}

fn open(path: &std::path::Path, objects: u64) -> Result<f64> {
    let (index, seconds) = timed(|| Index::open(path));
    let index = index?;
    ensure!(index.len() == objects && inspect::summary(&index)?.log.is_some(), "the log is lost");
    Ok(seconds)
}

/// Returns the seconds to build an index from boxes in memory, without the final sync.
fn build(data: &Data, boxes: &[BBox]) -> Result<f64> {
    let path = data.scratch("rebuilt.tl");
    let (built, seconds) = timed(|| {
        let mut builder = Builder::create(&path)?.sync(false);
        (0..).zip(boxes).try_for_each(|(id, &bbox)| builder.add(id, rect(bbox)))?;
        builder.finish()
    });
    built?;
    fs::remove_file(path)?;
    Ok(seconds)
}
