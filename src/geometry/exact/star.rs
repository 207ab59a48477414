//! The local topology of two shapes around one point.
//!
//! The edges that pass through a point, or end at it, form rays from that point: its *star*. The
//! rays divide the point's neighbourhood into sectors. [`Star::classify`] sorts the rays by angle
//! and sweeps once round the point, anticlockwise from the positive x axis. It finds whether each
//! sector, each ray and the point itself is in the interior, boundary or exterior of each shape.
//!
//! Point location gives the polygons that contain the first sector. After that, each ray of a
//! polygon's ring switches between the inside and the outside of that polygon. The direction of a
//! ring therefore never matters, and invalid polygons need no special case.

use std::cmp::Ordering;

use super::Prepared;
use super::locate::{ExactPoint, Incidence};
use crate::geometry::bbox::Xy;

/// Where something lies relative to a shape, in the terms of the DE-9IM model.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ShapeLocation {
    Exterior,
    Boundary,
    Interior,
}

/// The part of an edge that runs from the centre of the star to one of the edge's endpoints.
#[derive(Clone, Copy)]
struct Ray {
    /// The endpoint, which gives the ray's direction.
    through: Xy,
    /// Whether the angle from the positive x axis is above 180° and at most 360°. Within each half
    /// of the circle, an orientation test is enough to order two rays.
    in_lower_half: bool,
    /// The shape that the edge belongs to: 0 or 1.
    shape: usize,
    /// The part number of the edge's polygon, or `None` if the edge belongs to a line.
    polygon: Option<u32>,
}

/// The working memory for classifying a star. It is reused from one point to the next.
#[derive(Default)]
pub(super) struct Star {
    /// The rays of both shapes.
    rays: Vec<Ray>,
    /// For each shape, the part numbers of the polygons that contain the current sector.
    inside: [Vec<u32>; 2],
}

impl Star {
    /// Calls `report` for each sector, each direction that has rays, and `point` itself. The
    /// arguments are the location of that piece in each of the two shapes, and the dimension of the
    /// piece: 2 for a sector, 1 for a ray and 0 for the point.
    pub(super) fn classify(
        &mut self,
        shapes: [&Prepared; 2],
        point: &impl ExactPoint,
        mut report: impl FnMut([ShapeLocation; 2], u8),
    ) {
        let is_point = [0, 1].map(|shape| self.collect_rays(shape, shapes[shape], point));
        let Self { rays, inside } = self;
        let order = |a: &Ray, b: &Ray| {
            a.in_lower_half
                .cmp(&b.in_lower_half)
                .then_with(|| point.orientation(a.through, b.through).reverse())
        };
        rays.sort_unstable_by(order);

        // A shape fills a sector if at least one of its polygons contains the sector.
        let filled = |inside: &[Vec<u32>; 2]| [0, 1].map(|shape| !inside[shape].is_empty());
        let sector =
            |is_filled| if is_filled { ShapeLocation::Interior } else { ShapeLocation::Exterior };
        let mut all_filled = filled(inside);
        report(all_filled.map(sector), 2);
        // Rays with the same direction are crossed together.
        for coincident in rays.chunk_by(|a, b| order(a, b).is_eq()) {
            let before = filled(inside);
            for &Ray { shape, polygon, .. } in coincident {
                // Crossing a polygon's ray leaves the polygon if we were in it, and otherwise
                // enters it.
                match inside[shape].iter().position(|&number| Some(number) == polygon) {
                    Some(position) => drop(inside[shape].swap_remove(position)),
                    None => inside[shape].extend(polygon),
                }
            }
            let after = filled(inside);
            all_filled = [0, 1].map(|shape| all_filled[shape] && after[shape]);
            report(after.map(sector), 2);
            let on_ray = |shape: usize| match count_rays(coincident, shape) {
                // With the shape on both sides, even an edge of a polygon is in the shape's
                // interior.
                _ if before[shape] && after[shape] => ShapeLocation::Interior,
                [0, 0] => ShapeLocation::Exterior,
                [_, 0] => ShapeLocation::Interior,
                _ => ShapeLocation::Boundary,
            };
            report([0, 1].map(on_ray), 1);
        }
        // Lines follow the OGC mod-2 rule: a point is on their boundary if an odd number of them
        // end there. A line that passes through adds two rays, so the parity of the rays decides.
        let at_point = |shape: usize| match count_rays(rays, shape) {
            _ if all_filled[shape] => ShapeLocation::Interior,
            [0, 0] if !is_point[shape] => ShapeLocation::Exterior,
            [lines, 0] if lines % 2 == 0 => ShapeLocation::Interior,
            _ => ShapeLocation::Boundary,
        };
        report([0, 1].map(at_point), 0);
        rays.clear();
    }

    /// Adds the rays of shape number `shape`, and records which of its polygons contain the first
    /// sector. Returns whether the shape has a point part at `point`.
    fn collect_rays(&mut self, shape: usize, prepared: &Prepared, point: &impl ExactPoint) -> bool {
        let mut is_point = false;
        self.inside[shape].clear();
        prepared.locate(point, &mut |incidence| match incidence {
            Incidence::Inside(polygon) => self.inside[shape].push(polygon),
            Incidence::Edge(edge) => {
                is_point |= edge.dimension == 0;
                let polygon = (edge.dimension == 2).then_some(edge.part);
                for through in edge.ends {
                    let (x, y) = (point.compare(0, through[0]), point.compare(1, through[1]));
                    // `Greater` if the ray points downwards or exactly to the right, and `Equal` if
                    // the endpoint is the centre itself, which gives no ray.
                    match y.then(x.reverse()) {
                        Ordering::Equal => {}
                        half => self.rays.push(Ray {
                            through,
                            in_lower_half: half.is_gt(),
                            shape,
                            polygon,
                        }),
                    }
                }
            }
        });
        is_point
    }
}

/// Returns how many of a shape's rays belong to lines, and how many to polygons.
fn count_rays(rays: &[Ray], shape: usize) -> [usize; 2] {
    let mut counts = [0; 2];
    for ray in rays.iter().filter(|ray| ray.shape == shape) {
        counts[usize::from(ray.polygon.is_some())] += 1;
    }
    counts
}
