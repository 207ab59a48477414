//! Grouping the rings of a Shapefile polygon into shells and their holes.
//!
//! The file gives only a list of rings, whose directions distinguish shells from holes. Finding the
//! shell of each hole can take quadratic time, so the work is limited. Past the limit all the rings
//! go into one polygon. That covers the same area, because point-in-polygon tests count the crossings
//! of all of a polygon's rings together.

mod containment;

use std::ops::Range;

use self::containment::RingTester;
use crate::orientation::{Xy, winding};

/// If testing every hole against a shell would visit more edges than this, a hole is assigned to
/// that shell without a test, provided that no other candidate remains.
const MAX_STEPS_PER_SHELL: usize = 1 << 27;
/// The limit on the total work, with `STEPS_PER_POINT` added for each point of the shape.
const MAX_TOTAL_STEPS: usize = 8 * MAX_STEPS_PER_SHELL;
const STEPS_PER_POINT: usize = 1 << 12;

struct Ring {
    area: f64,
    is_clockwise: bool,
    bbox: [f64; 4],
}

/// Returns the rings of each polygon, with the shell first. `parts` gives the range of points of
/// each ring, and `at` the coordinates of a point.
///
/// Shells should be clockwise, but some files have every ring reversed. So the largest ring is
/// taken to be a shell, as is every ring with the same direction. A hole belongs to the smallest
/// shell that contains it, and a hole that is inside no shell becomes a shell.
pub fn group(parts: &[Range<usize>], at: impl Fn(usize) -> Xy) -> Vec<Vec<usize>> {
    let points = parts.last().map_or(0, |last| last.end);
    group_within(MAX_TOTAL_STEPS + STEPS_PER_POINT * points, parts, at)
}

fn group_within(
    max_steps: usize,
    parts: &[Range<usize>],
    at: impl Fn(usize) -> Xy,
) -> Vec<Vec<usize>> {
    let rings: Vec<Ring> = parts.iter().map(|points| Ring::new(points.clone(), &at)).collect();
    let mut by_size: Vec<usize> = (0..rings.len()).collect();
    by_size.sort_by(|&a, &b| rings[a].area.total_cmp(&rings[b].area));
    let shells_are_clockwise = by_size.last().is_some_and(|&largest| rings[largest].is_clockwise);
    let (shells, mut holes): (Vec<usize>, Vec<usize>) =
        by_size.iter().partition(|&&ring| rings[ring].is_clockwise == shells_are_clockwise);
    holes.sort_unstable();

    let mut polygons: Vec<Vec<usize>> = (0..rings.len()).map(|ring| vec![ring]).collect();
    let (hole_count, mut tester) = (holes.len(), RingTester { at, steps_left: max_steps });
    for hole in holes {
        tester.steps_left = tester.steps_left.saturating_sub(shells.len());
        let mut candidates =
            shells.iter().filter(|&&shell| rings[shell].bbox_contains(&rings[hole])).peekable();
        while let Some(&shell) = candidates.next() {
            let is_expensive = parts[shell].len().saturating_mul(hole_count) > MAX_STEPS_PER_SHELL;
            let is_larger = rings[shell].area > rings[hole].area;
            if (is_expensive && candidates.peek().is_none())
                || tester.is_inside(&parts[hole], &parts[shell]).unwrap_or(is_larger)
            {
                polygons[hole].clear();
                polygons[shell].push(hole);
                break;
            }
        }
        if tester.steps_left == 0 {
            return vec![by_size.into_iter().rev().collect()];
        }
    }
    polygons.retain(|rings| !rings.is_empty());
    polygons
}

impl Ring {
    fn new(points: Range<usize>, at: &impl Fn(usize) -> Xy) -> Self {
        let mut bbox = [f64::MAX, f64::MAX, f64::MIN, f64::MIN];
        for [x, y] in points.clone().map(at) {
            bbox = [bbox[0].min(x), bbox[1].min(y), bbox[2].max(x), bbox[3].max(y)];
        }
        let winding = winding(points.len(), |vertex| at(points.start + vertex));
        Self { area: winding.area, is_clockwise: winding.direction.is_lt(), bbox }
    }

    fn bbox_contains(&self, other: &Self) -> bool {
        (0..2).all(|axis| {
            self.bbox[axis] <= other.bbox[axis] && other.bbox[axis + 2] <= self.bbox[axis + 2]
        })
    }
}

#[cfg(test)]
mod tests;
