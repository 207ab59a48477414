//! Pairing each left object with its nearest on the right.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::output::{Found, Output};
use super::pairs::{Flow, Order, Progress, Run, Stop};
use super::passes::in_turn;
use super::probe::each_task;
use crate::exact::Subject;
use crate::nearest::{Wanted, hunt};
use crate::read::Image;
use crate::simd::Level;
use crate::{Object, Result, Tally};

/// Pairs are handed on once this many have collected.
const CHUNK: usize = 1024;

/// Without a left side, each object of the right is paired with the nearest others.
///
/// Objects are taken in the order of their homes, so one search finds the last one's tiles cached.
pub(super) fn join(
    left: Option<&[Image]>,
    right: &[Image],
    wanted: Wanted,
    output: Output<'_>,
    progress: Option<Progress<'_>>,
) -> Result<Tally> {
    let (level, is_self) = (Level::current()?, left.is_none());
    in_turn(
        left.unwrap_or(right),
        |image| image.objects() as f64,
        progress,
        |image, progress| {
            let (run, count) =
                (Run::new(image, level, Order::TargetFirst, None, progress), AtomicU64::new(0));
            let give = |found: &mut Found<'_>| -> Flow {
                run.go_on().and_then(|()| found.give().continue_value().ok_or(Stop::Asked))
            };
            let flow = each_task(&run, image.objects(), |homes, _| {
                let (mut found, mut own) = (Found::new(output, CHUNK), 0);
                for home in homes.filter(|&home| !image.is_removed(home)) {
                    let id = image.id(home).map_err(Stop::in_image(image))?;
                    let (from, mut is_other) =
                        (Subject::stored(image, home, wanted.boxes)?, |it: Object<'_>| {
                            it.id() != id
                        });
                    let neighbours =
                        hunt(level, right, &from, wanted, is_self.then_some(&mut is_other))?;
                    neighbours.iter().for_each(|it| found.push((id, it.id()), it.distance()));
                    own += neighbours.len() as u64;
                    if found.len() >= CHUNK {
                        give(&mut found)?;
                    }
                }
                count.fetch_add(own, Relaxed);
                give(&mut found)
            });
            Ok(run.finish(flow)?.map(|_| Tally::of_boxes(count.into_inner())))
        },
    )
}
