//! Windows centred on the data.

use fastrand::Rng;
use packed_spatial_index::{Point2D, SimdIndex2D};
use rayon::prelude::*;

use crate::contestants::box2d;
use crate::data::{Sides, extent};

/// How large the windows of a workload are.
#[derive(Clone, Copy)]
pub enum Size {
    /// Each is a square sized to hold about this many boxes.
    Hits(usize),
    /// Each has this percentage of the extent's area, and its shape.
    Percent(f64),
}

impl Size {
    pub const ALL: [Self; 7] = [
        Self::Hits(1),
        Self::Hits(10),
        Self::Hits(100),
        Self::Hits(1000),
        Self::Percent(0.01),
        Self::Percent(0.1),
        Self::Percent(1.0),
    ];

    pub fn name(self) -> String {
        match self {
            Self::Hits(1) => "1 hit".to_owned(),
            Self::Hits(hits) => format!("{hits} hits"),
            Self::Percent(percent) => format!("{percent}%"),
        }
    }

    /// How many windows it takes to go well past the cache, in a bearable time.
    pub fn enough(self, boxes: &[Sides], tree: &SimdIndex2D) -> usize {
        let probes = self.windows(boxes, tree, 100);
        let hits = probes.iter().map(|window| tree.count(box2d(window))).sum::<usize>() / 100;
        (30_000_000 / (hits + 500)).max(100)
    }

    /// Windows centred on boxes drawn at random.
    pub fn windows(self, boxes: &[Sides], tree: &SimdIndex2D, count: usize) -> Vec<Sides> {
        let mut rng = Rng::with_seed(count as u64);
        let chosen: Vec<Sides> = (0..count).map(|_| boxes[rng.usize(..boxes.len())]).collect();
        let [xmin, ymin, xmax, ymax] = extent(boxes);
        let window = |sides: Sides| {
            let (x, y) = (sides[0].midpoint(sides[2]), sides[1].midpoint(sides[3]));
            let [dx, dy] = match self {
                Self::Percent(percent) => {
                    [xmax - xmin, ymax - ymin].map(|side| side * (percent / 100.0).sqrt() / 2.0)
                }
                // The square with the area of the disk that holds that many.
                Self::Hits(hits) => {
                    let nearest = tree.neighbors(Point2D::new(x, y), hits);
                    let [x0, y0, x1, y1] = nearest.last().map_or(sides, |&last| boxes[last]);
                    let radius = (x - x.clamp(x0, x1)).hypot(y - y.clamp(y0, y1));
                    [radius * std::f64::consts::PI.sqrt() / 2.0; 2]
                }
            };
            [x - dx, y - dy, x + dx, y + dy]
        };
        chosen.into_par_iter().map(window).collect()
    }
}
