//! The `scaling` part: how a join's time depends on the sizes of its sides, and whether the planner
//! chooses the faster strategy.

use anyhow::Result;
use twolayer::{Index, JoinStrategy};

use crate::data::{Data, Set, rects};
use crate::generate;
use crate::join_timing::{JoinTimes, ours};
use crate::measure::{Table, format_number, format_ratio, on_threads, time_in_turns, timed};

pub fn run(data: &Data) -> Result<()> {
    let count = 10_000_000 / data.shrink;
    let pair = |name: &str, count: usize, area: f64| -> Result<[Index; 2]> {
        let index =
            |seed| data.index(&format!("{name}-{seed}.tl"), &generate::uniform(count, area, seed));
        Ok([index(1)?, index(3)?])
    };
    let ([a, b], [small_a, small_b]) =
        (pair("large", count, 1e-10)?, pair("small", count / 10, 1e-9)?);
    let coast16 = data.index(
        "coast16.tl",
        &data.boxes(if data.shrink > 1 { Set::Dense } else { Set::Coast16 })?,
    )?;
    let mut table = Table::new(
        "Joins against one another on one thread, ms",
        1,
        &["Joins", "First", "Second", "Ratio"],
    );
    for (name, joins) in [
        (
            "uniform × uniform, and a tenth of it at the same density",
            [a.join(&b), small_a.join(&small_b)],
        ),
        ("uniform: self-join, and all ordered pairs", [a.self_join(), a.join(&a)]),
        (
            "coast16: self-join, and all ordered pairs",
            [coast16.self_join(), coast16.join(&coast16)],
        ),
    ] {
        let variants = joins.map(|join| ours("", 1, join));
        let seconds = on_threads(1, || {
            time_in_turns(2, |number| {
                Ok(timed(&variants[number].2)).and_then(|(digest, time)| digest.map(|_| time))
            })
        })?;
        table.row([
            name.to_owned(),
            format_number(seconds[0] * 1e3),
            format_number(seconds[1] * 1e3),
            format_ratio(seconds[0] / seconds[1]),
        ]);
    }
    table.print();

    let columns = ["Other side", "Boxes", "Sweep", "Probe", "Chosen", "Chosen over best"];
    let mut table =
        Table::new("Choosing a strategy against uniform on one thread, ms", 1, &columns);
    for boxes in
        [10_000, 1000, 300, 100, 10].map(|ratio| generate::uniform(count / ratio + 1, 1e-10, 5))
    {
        let (index, slice) = (data.index("few.tl", &boxes)?, rects(&boxes));
        for (side, join) in [("An index", a.join(&index)), ("A slice", a.join(&slice))] {
            let variants = [("Sweep", JoinStrategy::Sweep), ("Probe", JoinStrategy::Probe)];
            let found = JoinTimes::of(
                &variants.map(|(name, strategy)| ours(name, 1, join.strategy(strategy))),
            )?;
            let chosen = format!("{:?}", join.explain()?.strategy);
            let loss =
                format_ratio(found.get(&chosen) / found.get("Sweep").min(found.get("Probe")));
            table.row([
                side.to_owned(),
                boxes.len().to_string(),
                found.ms("Sweep"),
                found.ms("Probe"),
                chosen,
                loss,
            ]);
        }
    }
    table.print();
    Ok(())
}
