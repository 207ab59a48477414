//! The neighbours of a box that meets enough others. In a pile, a window finds them far faster.

use std::ops::ControlFlow;

use super::{Neighbour, Wanted};
use crate::Object;
use crate::exact::Exact;
use crate::query::{Halt, Step, Visit, Window};
use crate::read::Image;
use crate::rect::Sides;
use crate::simd::{Level, lanes};

/// The least ids among the objects whose boxes meet `window`. `wanted.k` is not 0.
pub(super) fn touching<'a>(
    level: Level,
    images: &'a [Image],
    window: &Sides,
    wanted: Wanted,
) -> Exact<Vec<Neighbour<'a>>> {
    let k = if wanted.ties { usize::MAX } else { wanted.k };
    let (mut found, mut greatest) = (Vec::new(), u64::MAX);
    for image in images {
        let sink = &mut Visit(&mut |Step { first, mask, ids, .. }| {
            let hits =
                lanes(mask).map(|lane| Object { image, home: first + lane, id: ids.get(lane) });
            found.extend(hits.filter(|object| object.id <= greatest));
            if found.len() / 3 > k {
                greatest = found.select_nth_unstable_by_key(k - 1, Object::id).1.id;
                found.truncate(k);
            }
            ControlFlow::Continue(())
        });
        let images = std::slice::from_ref(image);
        if let Err(Halt::Damaged(damage)) = level.run(Window { images, only: None, window, sink }) {
            return Err(image.error(damage).into());
        }
    }
    found.sort_unstable_by_key(Object::id);
    Ok(found.into_iter().take(k).map(|object| Neighbour { object, distance: 0.0 }).collect())
}
