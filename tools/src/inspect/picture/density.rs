//! How many boxes lie on each pixel.

use std::ops::{ControlFlow, RangeInclusive};

use noto_sans_mono_bitmap::FontWeight::Regular;
use twolayer::{Index, Result};

use super::canvas::{Canvas, LINE, Raster, width_of};
use super::colours::{DATA, INK};
use super::framing::window;
use super::view::View;
use crate::text::grouped;

const MOST_CLASSES: usize = 7;

pub struct Density {
    counts: Raster<i64>,
    /// The least count of each class of shade, from 1 up.
    classes: Vec<u64>,
    /// How many objects are on the map.
    pub objects: u64,
}

impl Density {
    /// A box is four additions whatever its size, at its corners. Running sums then fill it in.
    pub fn of(index: &Index, view: &View) -> Result<Self> {
        let search = index.search(window(view.sides())?).boxes(true);
        let objects = search.count()?;
        // Few objects are drawn larger, so that none is overlooked.
        let least = match objects {
            0..100 => 7,
            100..2_000 => 4,
            2_000..50_000 => 2,
            _ => 1,
        };
        let [width, height] = view.size;
        let mut counts = Raster::filled(view.size, 0);
        search.try_visit(|object| -> Result<_> {
            let [left, top, right, bottom] = view.block(object.rect()?.into());
            let ([left, right], [top, bottom]) =
                (span(left, right, least), span(top, bottom, least));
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
        Ok(Self { classes: classes(&counts.pixels), counts, objects })
    }

    /// How dark each pixel is, from 0 to 1, if it has any box.
    pub fn depths(&self) -> impl Iterator<Item = Option<f64>> {
        self.counts.pixels.iter().map(|&count| {
            let class = self.classes.partition_point(|&least| least <= count as u64);
            Some(self.depth(class.checked_sub(1)?))
        })
    }

    /// Few classes keep to the middle of the ramp.
    fn depth(&self, class: usize) -> f64 {
        let step = 1.0 / (self.classes.len().max(5) - 1) as f64;
        0.5 + (class as f64 - (self.classes.len() - 1) as f64 / 2.0) * step
    }

    /// The key to the shades, which is empty if there are none.
    pub fn key(&self) -> Canvas {
        const TITLE: &str = "Boxes on a pixel";
        let label = |class: usize| {
            let (least, next) = (self.classes[class], self.classes.get(class + 1));
            let is_range = next.map_or(least > 1, |&next| next > least + 1);
            format!("{}{}", grouped(least), if is_range { "+" } else { "" })
        };
        let labels = Vec::from_iter((0..self.classes.len()).map(label));
        let Some(step) = labels.iter().map(|label| width_of(label).max(30) + 10).max() else {
            return Canvas::new([0, 0]);
        };
        let start = width_of(TITLE) + 12;
        let mut key = Canvas::new([start + step * labels.len() as i32, 2 * LINE]);
        key.write([0, 0], TITLE, Regular, INK);
        for (class, label) in labels.iter().enumerate() {
            let left = start + step * class as i32;
            key.fill([left, 3, left + step - 2, LINE - 3], DATA.at(Some(self.depth(class))));
            key.write([left + (step - width_of(label)) / 2, LINE], label, Regular, INK);
        }
        key
    }
}

/// One pixel with nothing around it would be overlooked.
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

/// The first pixel and the one past the last, at least `least` apart and none below 0.
#[inline]
fn span(first: i32, last: i32, least: i32) -> [i32; 2] {
    let lack = (least - (last + 1 - first)).max(0);
    [(first - lack / 2).max(0), (last + 1 + lack - lack / 2).max(0)]
}

/// Round numbers that rise evenly in ratio, to a count that few pixels exceed.
fn classes(counts: &[i64]) -> Vec<u64> {
    let mut counts = Vec::from_iter(counts.iter().copied().filter(|&count| count > 0));
    let Some(last) = counts.len().checked_sub(1) else { return Vec::new() };
    let high = *counts.select_nth_unstable(last - last / 500).1 as u64;
    let most = counts.iter().max().map_or(1, |&most| most as u64);
    let top = high.max(most.min(2));
    let series = |steps: &[u64], ratio: u64| {
        let powers = std::iter::successors(Some(1), |power: &u64| power.checked_mul(ratio));
        let all = powers.flat_map(|power| steps.iter().map(move |step| step * power));
        Vec::from_iter(all.take_while(|&least| least <= top))
    };
    let choices =
        [series(&[1, 2, 3, 5], 10), series(&[1, 2, 5], 10), series(&[1, 3], 10), series(&[1], 10)];
    choices.into_iter().find(|it| it.len() <= MOST_CLASSES).unwrap_or_else(|| series(&[1], 100))
}
