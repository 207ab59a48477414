//! The `bounded` part: runs `twolayer-build` on far more data than fits in its memory budget, and
//! then runs window queries and a join on the result.

use std::fs::{self, File};
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use twolayer::Index;
use zerocopy::IntoBytes;

use crate::contestants::{box2d, packed};
use crate::data::{Data, rect};
use crate::formats::build_command;
use crate::generate;
use crate::join_timing::ours;
use crate::measure::{Digest, Table, format_number, format_ratio, median, time_in_turns, timed};
use crate::workload::Size;

/// The build's memory budget, in bytes.
const MEMORY: u64 = 1 << 30;
/// The large input is this many times the size of the small one, and is generated in as many parts.
const PARTS: usize = 10;

pub fn run(data: &Data) -> Result<()> {
    let count = 10_000_000 / data.shrink;
    let other = generate::uniform(count, 1e-11, 0);
    let other_tree = packed(&other, 16);
    let windows = Size::Hits(10).windows(&other, &other_tree, count / 100);
    let inputs = ["small.f64", "large.f64"].map(|name| data.scratch(name));
    fs::write(&inputs[0], other.as_bytes())?;

    // Write the large input, and compute the expected results with the peer, one part at a time.
    let (mut input, mut hits, mut pairs) =
        (File::create(&inputs[1])?, Digest::default(), Digest::default());
    for part in 0..PARTS {
        let boxes = generate::uniform(count, 1e-11, 1 + part as u64);
        input.write_all(boxes.as_bytes())?;
        let (tree, id) = (packed(&boxes, 16), |position: usize| (part * count + position) as u64);
        for (number, window) in (0..).zip(&windows) {
            tree.search(box2d(window)).into_iter().for_each(|hit| hits.add(number, id(hit)));
        }
        let _: ControlFlow<()> = tree.join_each(&other_tree, |left, right| {
            pairs.add(id(left), right as u64);
            ControlFlow::Continue(())
        });
    }
    drop((other, other_tree));
    inputs.iter().try_for_each(|input| File::open(input)?.sync_all())?;

    let outputs = inputs.each_ref().map(|input| input.with_extension("tl"));
    let mut peaks = [0; 2];
    let mut all_seconds = [Vec::new(), Vec::new()];
    for _ in 0..3 {
        for size in 0..2 {
            let (seconds, peak) = build(&inputs[size], &outputs[size])?;
            all_seconds[size].push(seconds);
            peaks[size] = peaks[size].max(peak);
        }
    }
    let seconds = all_seconds.map(median);
    let columns = ["Boxes", "Seconds", "Over the first", "Peak MiB"];
    let mut table = Table::new("Building within 1 GiB", 0, &columns);
    for (size, boxes) in [count, PARTS * count].into_iter().enumerate() {
        let (ratio, peak) = (format_ratio(seconds[size] / seconds[0]), peaks[size] >> 20);
        table.row([boxes.to_string(), format_number(seconds[size]), ratio, peak.to_string()]);
    }
    table.print();

    let (small, large) = (Index::open(&outputs[0])?, Index::open(&outputs[1])?);
    let join = ours("", 2, large.join(&small));
    let seconds = time_in_turns(2, |number| {
        let run_windows = || {
            let mut found = Digest::default();
            for (number, &window) in (0..).zip(&windows) {
                large.search(rect(window)).ids()?.into_iter().for_each(|id| found.add(number, id));
            }
            Ok(found)
        };
        let (found, seconds) = if number == 0 { timed(run_windows) } else { timed(&join.2) };
        ensure!(found? == [hits, pairs][number], "the large index gives other answers");
        Ok(seconds)
    })?;
    let columns =
        ["Mean hits of a window", "µs each", "Pairs with the smaller", "Seconds on two threads"];
    let mut table = Table::new("Asking the larger of them", 0, &columns);
    let each =
        [hits.count as f64, seconds[0] * 1e6].map(|sum| format_number(sum / windows.len() as f64));
    table.row(each.into_iter().chain([pairs.count.to_string(), format_number(seconds[1])]));
    table.print();
    Ok(())
}

/// Runs the build command, and returns its seconds and its peak resident memory in bytes. Fails if
/// the peak exceeds the budget.
fn build(input: &Path, output: &Path) -> Result<(f64, u64)> {
    let _ = fs::remove_file(output);
    let (mut command, start, mut peak) = (build_command(input, output)?, Instant::now(), 0);
    let mut child = command.args(["--memory", &MEMORY.to_string()]).spawn()?;
    while child.try_wait()?.is_none() {
        let status =
            fs::read_to_string(format!("/proc/{}/status", child.id())).context("needs Linux")?;
        let high_water_mark =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak =
            high_water_mark.map_or(Ok(peak), |kib| kib.trim().parse().map(|kib: u64| kib << 10))?;
        std::thread::sleep(Duration::from_millis(5));
    }
    let seconds = start.elapsed().as_secs_f64();
    ensure!(child.wait()?.success(), "{command:?} failed");
    ensure!(peak <= MEMORY, "{command:?} took {peak} bytes");
    Ok((seconds, peak))
}
