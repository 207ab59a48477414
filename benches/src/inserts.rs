//! The `inserts` part: the speed of inserts in batches, one at a time, and as an index grows.

use std::fs::File;
use std::io::Write;
use std::ops::Range;

use anyhow::{Result, ensure};
use twolayer::{Index, Writer, WriterOptions};

use crate::contestants::{Contestant, packed, star, star_item};
use crate::data::{BBox, Data, Set, rect};
use crate::measure::{Table, format_number, format_ratio, on_threads, time_in_turns, timed};
use crate::sqlite::Sqlite;
use crate::workload::Size;

/// The number of inserts in each commit.
pub const BATCH: usize = 1000;

pub fn run(data: &Data) -> Result<()> {
    let boxes = data.boxes(Set::Uniform)?;
    let columns = ["Inserts", "Peer", "twolayer", "The peer", "Speed-up"];
    let mut table = Table::new("Inserting, µs each", 2, &columns);
    let mut row = |name: &str, peer: &str, [ours, theirs]: [f64; 2]| {
        let cells =
            [format_number(ours * 1e6), format_number(theirs * 1e6), format_ratio(theirs / ours)];
        table.row([name.to_owned(), peer.to_owned()].into_iter().chain(cells));
    };
    let [durable, unsynced, refreshed, sqlite, rstar] = on_threads(2, || batches(data, &boxes))?;
    row("Durable batches, compaction included", "SQLite's R*Tree", [durable, sqlite]);
    row("No syncs or compaction, then a refresh", "rstar in memory", [unsynced, rstar]);
    row("The same with a refresh after each batch", "rstar in memory", [refreshed, rstar]);
    row("One durable insert a commit", "Append and `fdatasync`", singles(data, &boxes)?);
    table.print();
    on_threads(2, || growing(data, &boxes))
}

/// Inserts the boxes at the positions `ids` in one commit. Each box's id is its position.
pub fn commit(
    writer: &mut Writer,
    boxes: &[BBox],
    ids: impl IntoIterator<Item = usize>,
) -> Result<()> {
    let mut batch = writer.batch();
    ids.into_iter().try_for_each(|id| batch.insert(id as u64, rect(boxes[id])))?;
    Ok(batch.commit()?)
}

fn in_batches(ids: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    ids.clone().step_by(BATCH).map(move |first| first..ids.end.min(first + BATCH))
}

/// Builds an index of the first `old` boxes, and inserts the rest in batches. With `refresh`, a
/// reader is refreshed after each batch. Returns the final index, and the seconds of the inserts.
fn grow(
    data: &Data,
    boxes: &[BBox],
    old: usize,
    options: WriterOptions,
    refresh: bool,
) -> Result<(Index, f64)> {
    let mut index = data.index("grown.tl", &boxes[..old])?;
    let (grown, seconds) = timed(|| -> Result<_> {
        let mut writer = options.open(data.scratch("grown.tl"))?;
        for ids in in_batches(old..boxes.len()) {
            commit(&mut writer, boxes, ids)?;
            if refresh {
                index = index.refresh()?;
            }
        }
        // Return the writer, so that the sync it does when dropped is outside the timed section.
        Ok((index.refresh()?, writer))
    });
    let (index, _) = grown?;
    ensure!(index.len() == boxes.len() as u64, "boxes were lost");
    Ok((index, seconds))
}

/// Inserts the last tenth of `boxes` into an index of the rest, and returns the seconds per insert
/// for five contestants: twolayer with durable commits, without syncs, and without syncs but
/// refreshing after each batch; SQLite; and rstar.
fn batches(data: &Data, boxes: &[BBox]) -> Result<[f64; 5]> {
    let (old, new) = (boxes.len() / 10 * 9, boxes.len() / 10);
    let mut tree = (packed(boxes, 16), Default::default());
    let windows = Size::Hits(100).windows(boxes, &tree.0, 200);
    let hits = |contestant: &mut dyn Contestant, window| {
        let mut ids = Vec::new();
        contestant.ids(window, Some(&mut |id| ids.push(id)));
        ids.sort_unstable();
        ids
    };
    let expected: Vec<_> = windows.iter().map(|window| hits(&mut tree, window)).collect();
    let check = |contestant: &mut dyn Contestant| {
        let found = windows.iter().map(|window| hits(contestant, window));
        ensure!(found.eq(expected.iter().cloned()), "the inserts give other answers");
        Ok(())
    };

    let fast = Writer::options().sync(false).auto_compact(false);
    let seconds = time_in_turns(4, |number| {
        if let Some(&(options, refresh)) =
            [(&Writer::options(), false), (&fast, false), (&fast, true)].get(number)
        {
            let (index, seconds) = grow(data, boxes, old, options.clone(), refresh)?;
            return check(&mut (index, Vec::new())).map(|()| seconds);
        }
        let mut star = star(&boxes[..old]);
        let items = (old as u32..).zip(&boxes[old..]).map(star_item);
        let ((), seconds) = timed(|| items.for_each(|item| star.insert(item)));
        check(&mut (star, Vec::new())).map(|()| seconds)
    })?;

    // Load SQLite in the order of our tiles, which is faster and gives a tree that is no worse.
    let order: Result<Vec<_>, _> = data
        .index("grown.tl", &boxes[..old])?
        .iter()
        .map(|it| it.map(|it| it.id() as usize))
        .collect();
    let object = |id: usize| (id as u64, boxes[id]);
    let mut sqlite = Sqlite::load(&data.scratch("peer.sqlite"), order?.into_iter().map(object))?;
    // SQLite is slow, so it gets only a tenth of the inserts.
    let end = old + new / 10;
    let (committed, peer) =
        timed(|| in_batches(old..end).try_for_each(|ids| sqlite.commit(ids.map(object))));
    committed?;
    for (&window, expected) in windows.iter().zip(&expected) {
        let mut found = sqlite.candidates(window)?;
        found.retain(|&id| rect(boxes[id as usize]).intersects(&rect(window)));
        found.sort_unstable();
        ensure!(
            found.iter().eq(expected.iter().filter(|&&id| id < end as u64)),
            "SQLite disagrees"
        );
    }
    let [durable, unsynced, refreshed, rstar] =
        [0, 1, 2, 3].map(|number| seconds[number] / new as f64);
    Ok([durable, unsynced, refreshed, peer / (end - old) as f64, rstar])
}

/// Returns the seconds of a durable commit of one insert, and of appending and syncing the same
/// number of bytes to a plain file.
fn singles(data: &Data, boxes: &[BBox]) -> Result<[f64; 2]> {
    // As long as the log frame of a commit with one insert.
    const FRAME: [u8; 104] = [1; 104];
    let (count, mut next) = (1500_usize.div_ceil(data.shrink), boxes.len() / 10 * 9);
    let index = data.index("single.tl", &boxes[..next])?;
    let mut writer = Writer::open(data.scratch("single.tl"))?;
    let mut bare = File::create(data.scratch("bare"))?;
    let seconds = time_in_turns(2, |number| {
        let (done, seconds) = timed(|| {
            (0..count).try_for_each(|_| {
                if number == 1 {
                    return Ok(bare.write_all(&FRAME).and_then(|()| bare.sync_data())?);
                }
                next += 1;
                commit(&mut writer, boxes, [next - 1])
            })
        });
        done.map(|()| seconds)
    })?;
    ensure!(index.refresh()?.len() == next as u64, "boxes were lost");
    Ok([seconds[0] / count as f64, seconds[1] / count as f64])
}

/// Times growing an index from empty to two sizes, to show how the cost of inserts scales.
fn growing(data: &Data, boxes: &[BBox]) -> Result<()> {
    let counts = [boxes.len() / 10, boxes.len()];
    let seconds = time_in_turns(2, |number| {
        Ok(grow(data, &boxes[..counts[number]], 0, Writer::options(), false)?.1)
    })?;
    let names = counts.map(|count| format!("To {count} boxes"));
    let title = "Growing from empty by durable batches, seconds";
    let mut table = Table::new(title, 0, &[&names[0], &names[1], "Ratio"]);
    table.row([
        format_number(seconds[0]),
        format_number(seconds[1]),
        format_ratio(seconds[1] / seconds[0]),
    ]);
    table.print();
    Ok(())
}
