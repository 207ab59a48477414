//! Counts the bounding boxes that cover each pixel of a map, and groups the counts into shades.

use std::ops::{ControlFlow, RangeInclusive};

use noto_sans_mono_bitmap::FontWeight::Regular;
use twolayer::{Index, Result};

use super::canvas::{Canvas, LINE, Raster, width_of};
use super::colours::{DATA, INK};
use super::framing::window;
use super::view::View;
use crate::text::grouped;

/// The preferred maximum number of shades on a map.
const MAX_LEVELS: usize = 7;

/// The number of boxes on each pixel of one map.
pub struct Density {
    counts: Raster<i64>,
    /// The minimum count for each level of shade, in ascending order. The first is 1.
    thresholds: Vec<u64>,
    /// The number of objects on the map.
    pub objects: u64,
}

impl Density {
    /// Counts the boxes in a view.
    ///
    /// Each box adds 1 or −1 at its four corners, and a two-dimensional prefix sum then turns those
    /// values into counts. A box therefore costs the same however many pixels it covers.
    pub fn of(index: &Index, view: &View) -> Result<Self> {
        let search = index.search(window(view.bbox())?).boxes(true);
        let objects = search.count()?;
        // The minimum size of a box, in pixels. A few objects are drawn larger, to be easy to see.
        let min_size = match objects {
            0..100 => 7,
            100..2_000 => 4,
            2_000..50_000 => 2,
            _ => 1,
        };
        let [width, height] = view.size;
        let mut counts = Raster::filled(view.size, 0);
        search.try_visit(|object| -> Result<_> {
            let [left, top, right, bottom] = view.pixel_rect(object.rect()?.into());
            let ([left, right], [top, bottom]) =
                (span(left, right, min_size), span(top, bottom, min_size));
            for (x, y, step) in
                [(left, top, 1), (right, top, -1), (left, bottom, -1), (right, bottom, 1)]
            {
                if x < width && y < height {
                    counts.pixels[(y * width + x) as usize] += step;
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let mut above = vec![0; width as usize];
        for row in counts.pixels.chunks_mut(width as usize) {
            let mut sum = 0;
            for (count, above) in row.iter_mut().zip(&mut above) {
                sum += *count;
                *above += sum;
                *count = *above;
            }
        }
        enlarge_lone_pixels(&mut counts);
        Ok(Self { thresholds: thresholds(&counts.pixels), counts, objects })
    }

    /// Returns each pixel's darkness from 0 to 1, or `None` for a pixel with no boxes.
    pub fn darkness_per_pixel(&self) -> impl Iterator<Item = Option<f64>> {
        self.counts.pixels.iter().map(|&count| {
            let level = self.thresholds.partition_point(|&threshold| threshold <= count as u64);
            Some(self.darkness(level.checked_sub(1)?))
        })
    }

    /// Returns the darkness of a level. With fewer than five levels, only the middle of the colour
    /// ramp is used.
    fn darkness(&self, level: usize) -> f64 {
        let step = 1.0 / (self.thresholds.len().max(5) - 1) as f64;
        0.5 + (level as f64 - (self.thresholds.len() - 1) as f64 / 2.0) * step
    }

    /// Draws the key to the shades. It is empty if there are no boxes on the map.
    pub fn key(&self) -> Canvas {
        const TITLE: &str = "Boxes on a pixel";
        let label = |level: usize| {
            let (threshold, next) = (self.thresholds[level], self.thresholds.get(level + 1));
            let is_range = next.map_or(threshold > 1, |&next| next > threshold + 1);
            format!("{}{}", grouped(threshold), if is_range { "+" } else { "" })
        };
        let labels = Vec::from_iter((0..self.thresholds.len()).map(label));
        let Some(step) = labels.iter().map(|label| width_of(label).max(30) + 10).max() else {
            return Canvas::new([0, 0]);
        };
        let start = width_of(TITLE) + 12;
        let mut key = Canvas::new([start + step * labels.len() as i32, 2 * LINE]);
        key.write([0, 0], TITLE, Regular, INK);
        for (level, label) in labels.iter().enumerate() {
            let left = start + step * level as i32;
            key.fill([left, 3, left + step - 2, LINE - 3], DATA.at(Some(self.darkness(level))));
            key.write([left + (step - width_of(label)) / 2, LINE], label, Regular, INK);
        }
        key
    }
}

/// Enlarges each isolated pixel to 2 × 2, because a single pixel is easy to miss.
fn enlarge_lone_pixels(counts: &mut Raster<i64>) {
    const AROUND: RangeInclusive<i32> = -3..=3;
    for y in 0..counts.size[1] {
        for x in 0..counts.size[0] {
            let Some(count @ 1..) = counts.get(x, y) else { continue };
            let near = AROUND.flat_map(|dy| AROUND.map(move |dx| (x + dx, y + dy)));
            if near.filter(|&(x, y)| counts.get(x, y) > Some(0)).nth(1).is_none() {
                counts.fill([x, y, x + 1, y + 1], count);
            }
        }
    }
}

/// Widens the pixels `first..=last` to at least `min_size`, and returns the start and exclusive
/// end, each clamped to 0 or more.
#[inline]
fn span(first: i32, last: i32, min_size: i32) -> [i32; 2] {
    let shortfall = (min_size - (last + 1 - first)).max(0);
    [(first - shortfall / 2).max(0), (last + 1 + shortfall - shortfall / 2).max(0)]
}

/// Chooses the thresholds of the shades: round numbers in a roughly geometric series. The series
/// stops near the 99.8th percentile of the non-zero counts, so that a few very dense pixels do not
/// use up the shades.
fn thresholds(counts: &[i64]) -> Vec<u64> {
    let mut counts = Vec::from_iter(counts.iter().copied().filter(|&count| count > 0));
    let Some(last) = counts.len().checked_sub(1) else { return Vec::new() };
    let high = *counts.select_nth_unstable(last - last / 500).1 as u64;
    let max = counts.iter().max().map_or(1, |&max| max as u64);
    let top = high.max(max.min(2));
    let series = |steps: &[u64], ratio: u64| {
        let powers = std::iter::successors(Some(1), |power: &u64| power.checked_mul(ratio));
        let all = powers.flat_map(|power| steps.iter().map(move |step| step * power));
        Vec::from_iter(all.take_while(|&threshold| threshold <= top))
    };
    let choices =
        [series(&[1, 2, 3, 5], 10), series(&[1, 2, 5], 10), series(&[1, 3], 10), series(&[1], 10)];
    choices.into_iter().find(|it| it.len() <= MAX_LEVELS).unwrap_or_else(|| series(&[1], 100))
}
