//! Pairing each left object with its nearest on the right.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::output::{Measured, Output};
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
            let give = |found: &mut Vec<Measured>| -> Flow {
                count.fetch_add(found.len() as u64, Relaxed);
                run.go_on()?;
                output.give(&std::mem::take(found)).continue_value().ok_or(Stop::Asked)
            };
            let flow = each_task(&run, image.objects(), |homes, _| {
                let mut found = Vec::new();
                for home in homes.filter(|&home| !image.is_removed(home)) {
                    let id = image.id(home).map_err(Stop::in_image(image))?;
                    let (from, mut is_other) =
                        (Subject::stored(image, home, wanted.boxes)?, |it: Object<'_>| {
                            it.id() != id
                        });
                    let neighbours =
                        hunt(level, right, &from, wanted, is_self.then_some(&mut is_other))?;
                    found.extend(neighbours.iter().map(|it| (id, it.id(), it.distance())));
                    if found.len() >= CHUNK {
                        give(&mut found)?;
                    }
                }
                give(&mut found)
            });
            Ok(run.finish(flow)?.map(|_| Tally::of_boxes(count.into_inner())))
        },
    )
}
