//! The neighbours of a box that meets enough others. In a pile, a window finds them far faster.

use std::ops::ControlFlow;

use super::{NearestOptions, Neighbour};
use crate::Object;
use crate::exec::range::{Halt, Step, Visit, Window};
use crate::exec::refine::BoxedResult;
use crate::geometry::bbox::BBox;
use crate::segment::Segment;
use crate::simd::{Level, lanes};

/// The least ids among the objects whose boxes meet `window`. `wanted.k` is not 0.
pub(super) fn touching<'a>(
    level: Level,
    segments: &'a [Segment],
    window: &BBox,
    wanted: NearestOptions,
) -> BoxedResult<Vec<Neighbour<'a>>> {
    let k = if wanted.ties { usize::MAX } else { wanted.k };
    let (mut found, mut greatest) = (Vec::new(), u64::MAX);
    for segment in segments {
        let collector = &mut Visit(&mut |Step { first, mask, ids, .. }| {
            let hits =
                lanes(mask).map(|lane| Object { segment, home: first + lane, id: ids.get(lane) });
            found.extend(hits.filter(|object| object.id <= greatest));
            if found.len() / 3 > k {
                greatest = found.select_nth_unstable_by_key(k - 1, Object::id).1.id;
                found.truncate(k);
            }
            ControlFlow::Continue(())
        });
        let segments = std::slice::from_ref(segment);
        if let Err(Halt::Damaged(damage)) =
            level.run(Window { segments, only: None, window, collector })
        {
            return Err(segment.error(damage).into());
        }
    }
    found.sort_unstable_by_key(Object::id);
    Ok(found.into_iter().take(k).map(|object| Neighbour { object, distance: 0.0 }).collect())
}
