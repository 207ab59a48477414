//! Pairing each left object with its nearest on the right.

use std::cmp::Ordering;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::output::{Found, Output};
use super::pairs::{Flow, Order, Run, Stop, Watch};
use super::passes::in_turn;
use super::probe::each_task;
use crate::exec::nearest::{NearestOptions, hunt};
use crate::exec::refine::Operand;
use crate::segment::Segment;
use crate::simd::Level;
use crate::{Result, Tally};

/// Pairs are handed on once this many have collected.
const CHUNK: usize = 1024;

/// Without a left side, each object of the right is paired with the nearest others.
///
/// Objects are taken in the order of their homes, so one search finds the last one's tiles cached.
pub(super) fn join(
    left: Option<&[Segment]>,
    right: &[Segment],
    wanted: NearestOptions,
    output: Output<'_>,
    watch: Watch<'_>,
) -> Result<Tally> {
    let (level, is_self) = (Level::current()?, left.is_none());
    let with_itself = NearestOptions { k: wanted.k.saturating_add(is_self.into()), ..wanted };
    in_turn(
        left.unwrap_or(right),
        |segment| segment.objects() as f64,
        watch,
        |segment, watch| {
            let _scans = (
                segment.sequential_scan(),
                right.first().and_then(|it| it.sequential_scan_for(segment.objects())),
            );
            let (run, count) =
                (Run::new(segment, level, Order::TargetFirst, None, watch), AtomicU64::new(0));
            let give = |found: &mut Found<'_>| -> Flow {
                run.check_cancelled()
                    .and_then(|()| found.give().continue_value().ok_or(Stop::Asked))
            };
            let flow = each_task(&run, segment.objects(), |homes, _| {
                let (mut found, mut own) = (Found::new(output, CHUNK), 0);
                let subject = |home| Ok((Operand::stored(segment, home, wanted.boxes)?, home));
                let mut subjects: Vec<_> = homes
                    .filter(|&home| !segment.is_removed(home))
                    .map(subject)
                    .collect::<Flow<_>>()?;
                // Objects often pile up in one place, and every search there meets the whole pile.
                subjects.sort_unstable_by(|a, b| {
                    a.0.bbox.partial_cmp(&b.0.bbox).unwrap_or(Ordering::Equal)
                });
                let (mut neighbours, mut asked) = (Vec::new(), None);
                for (from, home) in subjects {
                    run.check_cancelled()?;
                    let (id, place) = (
                        segment.id(home).map_err(Stop::in_segment(segment))?,
                        from.is_plain().then_some(from.bbox),
                    );
                    if place.is_none() || place != asked {
                        neighbours = hunt(level, right, &from, with_itself, None)?;
                    }
                    asked = place;
                    let others = neighbours.iter().filter(|it| !is_self || it.id() != id);
                    for other in
                        others.take(if wanted.ties && wanted.k > 0 { usize::MAX } else { wanted.k })
                    {
                        found.push((id, other.id()), other.distance());
                        own += 1;
                    }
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
