//! The `cold` part: how much window queries and a join read from disk when none of their files is
//! in the page cache. It needs Linux.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use memmap2::{Advice, Mmap, UncheckedAdvice};
use packed_spatial_index::SimdIndex2DView;
use twolayer::Index;

use crate::contestants::{NODE_SIZES, box2d, packed};
use crate::data::{BBox, Data, Set, rect};
use crate::measure::{Table, format_number, time_in_turns, timed};
use crate::sqlite::Sqlite;
use crate::workload::Size;

/// The number of times that each index is evicted from the page cache and measured.
const TRIALS: usize = 5;
/// The number of windows in each trial.
const WINDOWS: usize = 101;

/// The pages read to open the index, the pages read by the first window, and the mean pages and
/// microseconds of each later window.
type Costs = [f64; 4];
/// Runs a window query and returns the matching ids. It may also return false positives, as SQLite
/// does.
type RunQuery<'a> = &'a mut dyn FnMut(BBox) -> Result<Vec<u64>>;
/// Runs one trial's windows on an open index. The second argument is the value of [`pages_read`]
/// just after the index was opened.
type Measure<'a> = &'a dyn Fn(RunQuery<'_>, u64) -> Result<Costs>;

pub fn run(data: &Data, (set, other): (Set, Set)) -> Result<()> {
    let boxes = data.boxes(set)?;
    let [ours, sqlite] = ["cold.tl", "cold.sqlite"].map(|name| data.scratch(name));
    // Load SQLite in the order of our tiles, which keeps its neighbouring nodes together on disk.
    let order: Result<Vec<_>, _> =
        data.index("cold.tl", &boxes)?.iter().map(|it| it.map(|it| it.id())).collect();
    drop(Sqlite::load(&sqlite, order?.into_iter().map(|id| (id, boxes[id as usize])))?);
    let files = NODE_SIZES.map(|size| data.scratch(&format!("cold-{size}.packed")));
    for (file, size) in files.iter().zip(NODE_SIZES) {
        fs::write(file, packed(&boxes, size).to_bytes())?;
    }

    let columns = ["Window", "Index", "Opening", "First window", "Each later one", "Its µs"];
    let mut table =
        Table::new(&format!("Cold windows on {}, pages of 4 KiB read", set.name()), 2, &columns);
    let tree = packed(&boxes, 16);
    for size in [Size::Hits(10), Size::Hits(1000), Size::Hits(100_000 / data.shrink)] {
        let windows = size.windows(&boxes, &tree, TRIALS * WINDOWS);
        let trials = |path: &Path, trial: &dyn Fn(Measure<'_>) -> Result<Costs>| {
            let mut mean = [0.0; 4];
            for windows in windows.chunks(WINDOWS) {
                evict(path)?;
                let before = pages_read()?;
                let costs = trial(&|query, opened| {
                    let mut window_costs = Vec::new();
                    for &window in windows {
                        let (before, (found, seconds)) = (pages_read()?, timed(|| query(window)));
                        window_costs.push([(pages_read()? - before) as f64, seconds]);
                        let intersects =
                            |&&id: &&u64| rect(boxes[id as usize]).intersects(&rect(window));
                        let mut found: Vec<_> =
                            found?.iter().filter(intersects).map(|&id| id as usize).collect();
                        let mut expected = tree.search(box2d(&window));
                        found.sort_unstable();
                        expected.sort_unstable();
                        ensure!(found == expected, "{}: a window disagrees", path.display());
                    }
                    let later = |at: usize| {
                        window_costs[1..].iter().map(|it| it[at]).sum::<f64>()
                            / (WINDOWS - 1) as f64
                    };
                    Ok([(opened - before) as f64, window_costs[0][0], later(0), later(1) * 1e6])
                })?;
                mean.iter_mut().zip(costs).for_each(|(mean, cost)| *mean += cost / TRIALS as f64);
            }
            anyhow::Ok(mean)
        };
        let our_costs = trials(&ours, &|measure| {
            let index = Index::open(&ours)?;
            measure(&mut |window| Ok(index.search(rect(window)).ids()?), pages_read()?)
        })?;
        let of_file = |path: &Path| trials(path, &|measure| with_packed(path, measure));
        let peers = files.iter().map(|path| of_file(path)).collect::<Result<Vec<_>>>()?;
        let peer = peers.into_iter().min_by(|a, b| a[2].total_cmp(&b[2])).unwrap_or_default();
        let rtree = trials(&sqlite, &|measure| {
            let peer = Sqlite::open(&sqlite)?;
            measure(&mut |window| peer.candidates(window), pages_read()?)
        })?;
        for (name, costs) in
            [("twolayer", our_costs), ("packed_spatial_index", peer), ("SQLite", rtree)]
        {
            table.row([size.name(), name.to_owned()].into_iter().chain(costs.map(format_number)));
        }
    }
    table.print();
    data.index("cold-other.tl", &data.second_boxes(other)?)?;
    join(&format!("{} × {}", set.name(), other.name()), [&ours, &data.scratch("cold-other.tl")])
}

/// Runs one trial on packed_spatial_index. That library reads much of its file in order to open it,
/// so we evict those pages again before the windows.
#[allow(unsafe_code)]
fn with_packed(path: &Path, measure: Measure<'_>) -> Result<Costs> {
    // SAFETY: this run created the file, and does not write to it again.
    let map = unsafe { Mmap::map(&File::open(path)?) }?;
    let (view, opened) = (SimdIndex2DView::from_bytes(&map)?, pages_read()?);
    // SAFETY: the mapping is shared, so dropped pages are read back from the file unchanged.
    unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) }?;
    evict(path)?;
    map.advise(Advice::Random)?;
    measure(
        &mut |window| Ok(view.search(box2d(&window)).iter().map(|&id| id as u64).collect()),
        opened,
    )
}

/// Times three cases: a join with cold files (0), the same join with cached files (1), and reading
/// both cold files from start to end (2).
fn join(name: &str, paths: [&Path; 2]) -> Result<()> {
    let (mut first, mut pages) = (None, 0);
    let seconds = time_in_turns(3, |number| {
        if number != 1 {
            paths.into_iter().try_for_each(evict)?;
        }
        if number == 2 {
            let read = |path| std::io::copy(&mut File::open(path)?, &mut std::io::sink());
            let (outcome, seconds) =
                timed(|| paths.into_iter().try_for_each(|path| read(path).map(drop)));
            return Ok(outcome.map(|()| seconds)?);
        }
        let before = pages_read()?;
        let (pairs, seconds) =
            timed(|| Index::open(paths[0])?.join(&Index::open(paths[1])?).pairs());
        pages = pages.max(pages_read()? - before);
        let mut pairs = pairs?;
        pairs.sort_unstable();
        ensure!(*first.get_or_insert_with(|| pairs.clone()) == pairs, "the joins disagree");
        Ok(seconds)
    })?;
    let columns = ["Join", "Cold", "Cached", "Reading both files", "MiB read"];
    let mut table = Table::new("Opening and joining on two threads, ms", 1, &columns);
    let cells = seconds.into_iter().map(|seconds| format_number(seconds * 1e3));
    table.row([name.to_owned()].into_iter().chain(cells).chain([(pages >> 8).to_string()]));
    table.print();
    Ok(())
}

/// Removes a file from the page cache, except for any pages that are currently mapped.
fn evict(path: &Path) -> Result<()> {
    let file = File::open(path)?;
    file.sync_all()?;
    Ok(rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed)?)
}

/// Returns the number of 4 KiB pages that this process has read from disk, including read-ahead.
fn pages_read() -> Result<u64> {
    let counters = fs::read_to_string("/proc/self/io")?;
    let bytes = counters.lines().find_map(|line| line.strip_prefix("read_bytes: "));
    Ok(bytes.context("the kernel does not count reads")?.parse::<u64>()? >> 12)
}
