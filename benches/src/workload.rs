//! Generates query windows. They are centred on the data, so that few of them are empty.

use fastrand::Rng;
use packed_spatial_index::{Point2D, SimdIndex2D};
use rayon::prelude::*;

use crate::contestants::box2d;
use crate::data::{BBox, extent};

/// The size of the windows in a workload.
#[derive(Clone, Copy)]
pub enum Size {
    /// Each window is a square that intersects about this many boxes.
    Hits(usize),
    /// Each window has the proportions of the data's extent, and this percentage of its area.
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

    /// Returns the number of windows to time: enough to touch much more data than the CPU cache can
    /// hold, but few enough to finish quickly. `tree` is an index of `boxes`.
    pub fn window_count(self, boxes: &[BBox], tree: &SimdIndex2D) -> usize {
        let probes = self.windows(boxes, tree, 100);
        let hits = probes.iter().map(|window| tree.count(box2d(window))).sum::<usize>() / 100;
        (30_000_000 / (hits + 500)).max(100)
    }

    /// Returns `count` windows, each centred on a random box. `tree` is an index of `boxes`.
    pub fn windows(self, boxes: &[BBox], tree: &SimdIndex2D, count: usize) -> Vec<BBox> {
        let mut rng = Rng::with_seed(count as u64);
        let chosen: Vec<BBox> = (0..count).map(|_| boxes[rng.usize(..boxes.len())]).collect();
        let [xmin, ymin, xmax, ymax] = extent(boxes);
        let window = |bbox: BBox| {
            let (x, y) = (bbox[0].midpoint(bbox[2]), bbox[1].midpoint(bbox[3]));
            let [dx, dy] = match self {
                Self::Percent(percent) => {
                    [xmax - xmin, ymax - ymin].map(|side| side * (percent / 100.0).sqrt() / 2.0)
                }
                // Find the disk that reaches that many boxes, and use a square of the same area.
                Self::Hits(hits) => {
                    let nearest = tree.neighbors(Point2D::new(x, y), hits);
                    let [x0, y0, x1, y1] = nearest.last().map_or(bbox, |&last| boxes[last]);
                    let radius = (x - x.clamp(x0, x1)).hypot(y - y.clamp(y0, y1));
                    [radius * std::f64::consts::PI.sqrt() / 2.0; 2]
                }
            };
            [x - dx, y - dy, x + dx, y + dy]
        };
        chosen.into_par_iter().map(window).collect()
    }
}
