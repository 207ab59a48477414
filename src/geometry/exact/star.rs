//! What two shapes are like around one point.
//!
//! The edges that hold the point are rays from it. Going round, each ray of a polygon leads into
//! that polygon or out of it. So the direction of a ring never matters.

use std::cmp::Ordering;

use super::Prepared;
use super::locate::{Sighting, Site};
use crate::geometry::bbox::Xy;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Location {
    Exterior,
    Boundary,
    Interior,
}

#[derive(Clone, Copy)]
struct Ray {
    through: Xy,
    /// Whether its angle from the x axis is more than a half turn, and up to a whole one.
    is_late: bool,
    /// Which of the two shapes it is in.
    shape: usize,
    /// The number of its polygon, or `None` on a line.
    polygon: Option<u32>,
}

/// Buffers, which are used again for each point.
#[derive(Default)]
pub(super) struct Star {
    rays: Vec<Ray>,
    /// For each shape, the polygons that hold the current sector.
    inside: [Vec<u32>; 2],
}

impl Star {
    /// Tells the locations, in both shapes, of each sector, of each ray and of the site itself,
    /// with the dimension of that piece.
    pub(super) fn read(
        &mut self,
        shapes: [&Prepared; 2],
        site: &impl Site,
        mut tell: impl FnMut([Location; 2], u8),
    ) {
        let is_point = [0, 1].map(|shape| self.gather(shape, shapes[shape], site));
        let Self { rays, inside } = self;
        let order = |a: &Ray, b: &Ray| {
            a.is_late.cmp(&b.is_late).then_with(|| site.side(a.through, b.through).reverse())
        };
        rays.sort_unstable_by(order);

        let filled = |inside: &[Vec<u32>; 2]| [0, 1].map(|shape| !inside[shape].is_empty());
        let sector = |is_filled| if is_filled { Location::Interior } else { Location::Exterior };
        let mut all_filled = filled(inside);
        tell(all_filled.map(sector), 2);
        for along in rays.chunk_by(|a, b| order(a, b).is_eq()) {
            let before = filled(inside);
            for &Ray { shape, polygon, .. } in along {
                match inside[shape].iter().position(|&held| Some(held) == polygon) {
                    Some(position) => drop(inside[shape].swap_remove(position)),
                    None => inside[shape].extend(polygon),
                }
            }
            let after = filled(inside);
            all_filled = [0, 1].map(|shape| all_filled[shape] && after[shape]);
            tell(after.map(sector), 2);
            let on_ray = |shape: usize| match count(along, shape) {
                _ if before[shape] && after[shape] => Location::Interior,
                [0, 0] => Location::Exterior,
                [_, 0] => Location::Interior,
                _ => Location::Boundary,
            };
            tell([0, 1].map(on_ray), 1);
        }
        // The boundary of some lines is where an odd number of them end.
        let at_site = |shape: usize| match count(rays, shape) {
            _ if all_filled[shape] => Location::Interior,
            [0, 0] if !is_point[shape] => Location::Exterior,
            [lines, 0] if lines % 2 == 0 => Location::Interior,
            _ => Location::Boundary,
        };
        tell([0, 1].map(at_site), 0);
        rays.clear();
    }

    /// Takes one shape's rays. Returns whether the site is a point of it.
    fn gather(&mut self, shape: usize, prepared: &Prepared, site: &impl Site) -> bool {
        let mut is_point = false;
        self.inside[shape].clear();
        prepared.survey(site, &mut |sighting| match sighting {
            Sighting::Inside(polygon) => self.inside[shape].push(polygon),
            Sighting::Edge(edge) => {
                is_point |= edge.dimension == 0;
                let polygon = (edge.dimension == 2).then_some(edge.part);
                for through in edge.ends {
                    let (x, y) = (site.compare(0, through[0]), site.compare(1, through[1]));
                    match y.then(x.reverse()) {
                        Ordering::Equal => {}
                        half => {
                            self.rays.push(Ray { through, is_late: half.is_gt(), shape, polygon })
                        }
                    }
                }
            }
        });
        is_point
    }
}

/// How many of a shape's rays are on lines, and how many on polygons.
fn count(rays: &[Ray], shape: usize) -> [usize; 2] {
    let mut counts = [0; 2];
    for ray in rays.iter().filter(|ray| ray.shape == shape) {
        counts[usize::from(ray.polygon.is_some())] += 1;
    }
    counts
}
