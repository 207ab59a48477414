//! Telling which hole belongs to which shell. A Shapefile gives only their directions.

use std::ops::Range;

/// Past this much work, a hole goes untested to the only shell whose box holds it. A wrong guess
/// spoils the spelling but not the area that is covered, as a ray counts its crossings either way.
const MOST_STEPS: usize = 1 << 27;
/// Past this much in all, and this much more for each point, the rings are left in one polygon.
/// That covers the right area for the same reason.
const STEPS_IN_ALL: usize = 8 * MOST_STEPS;
const STEPS_PER_POINT: usize = 1 << 12;
/// The vertices of a hole that are tested, as one of them may lie on the shell.
const VOTERS: usize = 3;

struct Ring {
    points: Range<usize>,
    /// Twice the area, which is negative if the ring runs clockwise.
    area: f64,
    bounds: [f64; 4],
}

/// The rings of each polygon, the shell first.
///
/// A shell should run clockwise, but the largest ring is one whichever way it runs. A hole goes to
/// the smallest shell that holds it, and one that lies in none is a shell.
pub fn group(parts: &[Range<usize>], at: impl Fn(usize) -> [f64; 2]) -> Vec<Vec<usize>> {
    let points = parts.last().map_or(0, |last| last.end);
    group_within(STEPS_IN_ALL + STEPS_PER_POINT * points, parts, at)
}

fn group_within(
    most_steps: usize,
    parts: &[Range<usize>],
    at: impl Fn(usize) -> [f64; 2],
) -> Vec<Vec<usize>> {
    let rings: Vec<Ring> = parts.iter().map(|points| Ring::new(points.clone(), &at)).collect();
    let mut by_size: Vec<usize> = (0..rings.len()).collect();
    by_size.sort_by(|&a, &b| rings[a].area.abs().total_cmp(&rings[b].area.abs()));
    let direction = by_size.last().is_some_and(|&largest| rings[largest].area < 0.0);
    let (shells, mut holes): (Vec<usize>, Vec<usize>) =
        by_size.iter().partition(|&&ring| (rings[ring].area < 0.0) == direction);
    holes.sort_unstable();

    let mut polygons: Vec<Vec<usize>> = (0..rings.len()).map(|ring| vec![ring]).collect();
    let (hole_count, mut steps) = (holes.len(), 0);
    for hole in holes {
        if steps > most_steps {
            return vec![by_size.into_iter().rev().collect()];
        }
        steps += shells.len();
        let mut around =
            shells.iter().filter(|&&shell| rings[shell].surrounds(&rings[hole])).peekable();
        while let Some(&shell) = around.next() {
            let is_dear = rings[shell].points.len().saturating_mul(hole_count) > MOST_STEPS;
            let is_untested = is_dear && around.peek().is_none();
            steps += if is_untested { 0 } else { VOTERS * rings[shell].points.len() };
            if is_untested || rings[shell].holds(&rings[hole], &at) {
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
        let (mut area, mut bounds) = (0.0, [f64::MAX, f64::MAX, f64::MIN, f64::MIN]);
        for ([x0, y0], [x1, y1]) in edges(&points, at) {
            area += (x0 - x1) * (y0 + y1 - 2.0 * at(points.start)[1]);
            bounds = [bounds[0].min(x0), bounds[1].min(y0), bounds[2].max(x0), bounds[3].max(y0)];
        }
        Self { points, area, bounds }
    }

    fn surrounds(&self, other: &Self) -> bool {
        (0..2).all(|axis| {
            self.bounds[axis] <= other.bounds[axis]
                && other.bounds[axis + 2] <= self.bounds[axis + 2]
        })
    }

    fn holds(&self, other: &Self, at: &impl Fn(usize) -> [f64; 2]) -> bool {
        let is_inside = |[x, y]: [f64; 2]| {
            let crosses = |&([x0, y0], [x1, y1]): &([f64; 2], [f64; 2])| {
                (y0 > y) != (y1 > y) && x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)
            };
            edges(&self.points, at).filter(crosses).count() % 2 == 1
        };
        other.points.clone().take(VOTERS).filter(|&point| is_inside(at(point))).count() > VOTERS / 2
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
