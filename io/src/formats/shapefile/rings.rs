//! Grouping the rings of a Shapefile polygon into shells and their holes.
//!
//! The file gives only a list of rings, whose directions distinguish shells from holes. Finding the
//! shell of each hole can take quadratic time, so the work is limited. A wrong grouping changes the
//! WKB but not the area that it covers, because point-in-polygon tests count the crossings of all
//! the rings together.

use std::ops::Range;

/// If testing every hole against a shell would visit more edges than this, a hole is assigned to
/// that shell without a test, provided that no other candidate remains.
const MAX_STEPS_PER_SHELL: usize = 1 << 27;
/// The limit on the total work, with `STEPS_PER_POINT` added for each point of the shape. Beyond
/// it, all the rings are put in one polygon.
const MAX_TOTAL_STEPS: usize = 8 * MAX_STEPS_PER_SHELL;
const STEPS_PER_POINT: usize = 1 << 12;
/// How many vertices of a hole are tested. The majority decides, because one may lie on the shell.
const TESTED_VERTICES: usize = 3;

struct Ring {
    points: Range<usize>,
    /// Twice the signed area, which is negative if the ring is clockwise.
    area: f64,
    bbox: [f64; 4],
}

/// Returns the rings of each polygon, with the shell first. `parts` gives the range of points of
/// each ring, and `at` the coordinates of a point.
///
/// Shells should be clockwise, but some files have every ring reversed. So the largest ring is
/// taken to be a shell, as is every ring with the same direction. A hole belongs to the smallest
/// shell that contains it, and a hole that is inside no shell becomes a shell.
pub fn group(parts: &[Range<usize>], at: impl Fn(usize) -> [f64; 2]) -> Vec<Vec<usize>> {
    let points = parts.last().map_or(0, |last| last.end);
    group_within(MAX_TOTAL_STEPS + STEPS_PER_POINT * points, parts, at)
}

fn group_within(
    max_steps: usize,
    parts: &[Range<usize>],
    at: impl Fn(usize) -> [f64; 2],
) -> Vec<Vec<usize>> {
    let rings: Vec<Ring> = parts.iter().map(|points| Ring::new(points.clone(), &at)).collect();
    let mut by_size: Vec<usize> = (0..rings.len()).collect();
    by_size.sort_by(|&a, &b| rings[a].area.abs().total_cmp(&rings[b].area.abs()));
    let shells_are_clockwise = by_size.last().is_some_and(|&largest| rings[largest].area < 0.0);
    let (shells, mut holes): (Vec<usize>, Vec<usize>) =
        by_size.iter().partition(|&&ring| (rings[ring].area < 0.0) == shells_are_clockwise);
    holes.sort_unstable();

    let mut polygons: Vec<Vec<usize>> = (0..rings.len()).map(|ring| vec![ring]).collect();
    let (hole_count, mut steps) = (holes.len(), 0);
    for hole in holes {
        if steps > max_steps {
            return vec![by_size.into_iter().rev().collect()];
        }
        steps += shells.len();
        let mut candidates =
            shells.iter().filter(|&&shell| rings[shell].bbox_contains(&rings[hole])).peekable();
        while let Some(&shell) = candidates.next() {
            let is_expensive =
                rings[shell].points.len().saturating_mul(hole_count) > MAX_STEPS_PER_SHELL;
            let is_untested = is_expensive && candidates.peek().is_none();
            steps += if is_untested { 0 } else { TESTED_VERTICES * rings[shell].points.len() };
            if is_untested || rings[shell].contains(&rings[hole], &at) {
                polygons[hole].clear();
                polygons[shell].push(hole);
                break;
            }
        }
    }
    polygons.retain(|rings| !rings.is_empty());
    polygons
}

impl Ring {
    fn new(points: Range<usize>, at: &impl Fn(usize) -> [f64; 2]) -> Self {
        let (mut area, mut bbox) = (0.0, [f64::MAX, f64::MAX, f64::MIN, f64::MIN]);
        for ([x0, y0], [x1, y1]) in edges(&points, at) {
            area += (x0 - x1) * (y0 + y1 - 2.0 * at(points.start)[1]);
            bbox = [bbox[0].min(x0), bbox[1].min(y0), bbox[2].max(x0), bbox[3].max(y0)];
        }
        Self { points, area, bbox }
    }

    fn bbox_contains(&self, other: &Self) -> bool {
        (0..2).all(|axis| {
            self.bbox[axis] <= other.bbox[axis] && other.bbox[axis + 2] <= self.bbox[axis + 2]
        })
    }

    fn contains(&self, other: &Self, at: &impl Fn(usize) -> [f64; 2]) -> bool {
        let is_inside = |[x, y]: [f64; 2]| {
            let crosses = |&([x0, y0], [x1, y1]): &([f64; 2], [f64; 2])| {
                (y0 > y) != (y1 > y) && x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)
            };
            edges(&self.points, at).filter(crosses).count() % 2 == 1
        };
        other.points.clone().take(TESTED_VERTICES).filter(|&point| is_inside(at(point))).count()
            > TESTED_VERTICES / 2
    }
}

fn edges(
    points: &Range<usize>,
    at: &impl Fn(usize) -> [f64; 2],
) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
    points
        .clone()
        .zip(points.clone().skip(1).chain([points.start]))
        .map(|(from, to)| (at(from), at(to)))
}

#[test]
fn a_ring_in_the_notch_of_a_shell_is_no_hole() {
    let shell = [[0, 0], [0, 9], [4, 9], [4, 4], [9, 4], [9, 0]];
    let points = [&shell[..], &[[6, 6], [7, 6], [6, 7]], &[[1, 1], [2, 1], [1, 2]]].concat();
    assert_eq!(group(&[0..6, 6..9, 9..12], |at| points[at].map(f64::from)), [vec![0, 2], vec![1]]);
}

#[test]
fn rings_that_take_too_long_to_group_make_one_polygon() {
    let points = [[1, 1], [2, 1], [1, 2], [3, 3], [4, 3], [3, 4], [0, 0], [0, 9], [9, 0]];
    let polygons = group_within(5, &[0..3, 3..6, 6..9], |at| points[at].map(f64::from));
    assert_eq!(polygons, [[2, 1, 0]]);
}
