//! The `build` and `open` parts: the time to build an index file, its size, and the time to open
//! it.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};
use twolayer::{Builder, Index};
use zerocopy::IntoBytes;

use crate::chart::Series;
use crate::contestants::{NODE_SIZES, box2d, packed};
use crate::data::{BBox, Data, Set, rect};
use crate::generate;
use crate::measure::{
    Table, format_number, format_ratio, median, minimum, on_threads, time_in_turns, timed,
};
use crate::workload::Size;

/// Times twolayer's build from file to file, against the peer's build in memory. The final sync is
/// timed separately.
pub fn build(data: &Data, sets: &[Set]) -> Result<Series> {
    let mut ratios = Vec::new();
    let columns = [
        "Data",
        "Boxes",
        "twolayer",
        "packed_spatial_index",
        "Speed-up",
        "The sync",
        "Bytes a box",
    ];
    let mut table = Table::new("Building on two threads, seconds", 1, &columns);
    let (input, output) = (data.scratch("input.f64"), data.scratch("built.tl"));
    for &set in sets {
        let boxes = data.boxes(set)?;
        fs::write(&input, boxes.as_bytes())?;
        File::open(&input)?.sync_all()?;
        let (mut syncs, mut bytes) = (Vec::new(), 0);
        let seconds = on_threads(2, || {
            time_in_turns(1 + NODE_SIZES.len(), |number| {
                // On a virtual machine, touching memory for the first time can cost more than the
                // whole build. So each contestant runs twice, and only the second run is timed.
                if number > 0 {
                    drop(packed(&boxes, NODE_SIZES[number - 1]));
                    return Ok(timed(|| packed(&boxes, NODE_SIZES[number - 1])).1);
                }
                build_from(&input, &output)?;
                fs::remove_file(&output)?;
                let (built, seconds) = timed(|| build_from(&input, &output));
                built?;
                let (synced, sync) = timed(|| File::open(&output)?.sync_all());
                synced?;
                syncs.push(sync);
                ensure!(Index::open(&output)?.len() == boxes.len() as u64, "boxes were lost");
                bytes = fs::metadata(&output)?.len();
                fs::remove_file(&output)?;
                Ok(seconds)
            })
        })?;
        let (ours, peer) = (seconds[0], minimum(seconds[1..].iter().copied()));
        let (count, size) =
            (boxes.len().to_string(), format_number(bytes as f64 / boxes.len() as f64));
        ratios.push(peer / ours);
        table.row([
            set.name(),
            count,
            format_number(ours),
            format_number(peer),
            format_ratio(peer / ours),
            format_number(median(syncs)),
            size,
        ]);
    }
    table.print();
    Ok(Series("Building the file, less its sync", ratios))
}

/// Builds an index from a `.f64` file as `twolayer-build` does, but without the final sync.
fn build_from(input: &Path, output: &Path) -> Result<()> {
    let mut file = File::open(input)?;
    let count = file.metadata()?.len() as usize / size_of::<BBox>();
    let mut builder = Builder::create(output)?.sync(false);
    let mut buffer = vec![[0.0; 4]; 4096];
    for first in (0..count).step_by(buffer.len()) {
        let boxes = &mut buffer[..(count - first).min(4096)];
        file.read_exact(boxes.as_mut_bytes())?;
        for (id, &bbox) in (first as u64..).zip(&*boxes) {
            builder.add(id, rect(bbox))?;
        }
    }
    Ok(builder.finish()?)
}

/// Times opening an index for a single query. Also times two passes of queries after opening,
/// because only the first pass pays for page faults and checksums.
pub fn open(data: &Data) -> Result<()> {
    const TRIALS: usize = 1001;
    let mut cases = Vec::new();
    for count in [100_000, 10_000_000].map(|count| count / data.shrink) {
        let (boxes, name) = (generate::uniform(count, 1e-10, 1), format!("open-{count}.tl"));
        data.index(&name, &boxes)?;
        let tree = packed(&boxes, 16);
        let windows = Size::Hits(10).windows(&boxes, &tree, TRIALS);
        let hits: Vec<usize> = windows.iter().map(|window| tree.count(box2d(window))).collect();
        cases.push((count, data.scratch(&name), windows, hits, Vec::new()));
    }
    for trial in 0..TRIALS {
        for (_, path, windows, hits, seconds) in &mut cases {
            let (found, elapsed) = timed(|| Index::open(&path)?.search(rect(windows[trial])).ids());
            ensure!(found?.len() == hits[trial], "the first query disagrees");
            seconds.push(elapsed);
        }
    }
    let columns =
        ["Boxes", "Opening, one window and closing", "The first thousand", "The same again"];
    let mut table = Table::new("Opening, and windows of 10 hits, µs each", 0, &columns);
    for (count, path, windows, _, seconds) in cases {
        let (mut passes, mut ids) = ([Vec::new(), Vec::new()], Vec::new());
        for _ in 0..21 {
            let index = Index::open(&path)?;
            for pass in &mut passes {
                let mut query = |&window: &BBox| index.search(rect(window)).ids_into(&mut ids);
                let (done, elapsed) = timed(|| windows.iter().try_for_each(&mut query));
                pass.push(done.map(|()| elapsed / TRIALS as f64)?);
            }
        }
        let each = [seconds].into_iter().chain(passes).map(|all| format_number(median(all) * 1e6));
        table.row([count.to_string()].into_iter().chain(each));
    }
    table.print();
    Ok(())
}
