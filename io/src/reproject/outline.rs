//! Reprojects boxes. A box stands for all the places between its limits, and its sides become curves
//! in most other systems. So each side is cut in half until the pieces follow its curve.

use twolayer::{Rect, Shape};

use super::defect::Defect;
use crate::geometry::OwnedGeometry;

/// How far a piece may stray from the curve, as a share of the length of its side.
const TOLERANCE: f64 = 1e-5;
/// The most times that a side is cut in half. It gives a side at most 256 pieces.
const MAX_DEPTH: u32 = 8;

type Xy = [f64; 2];
type Convert<'a> = &'a dyn Fn(Xy) -> Result<Xy, Defect>;

/// Returns the geometry that covers the same places as some boxes, none of which is a point.
pub(super) fn of_boxes(boxes: &[[f64; 4]], convert: Convert<'_>) -> Result<OwnedGeometry, Defect> {
    let paths =
        boxes.iter().map(|&bbox| path_around(bbox, convert)).collect::<Result<Vec<_>, _>>()?;
    if let [path] = &paths[..]
        && let [a, b, c, d, _] = path[..]
        && [b, d] == [[c[0], a[1]], [a[0], c[1]]]
    {
        let rect = Rect::new(a[0].min(c[0]), a[1].min(c[1]), a[0].max(c[0]), a[1].max(c[1]))?;
        return Ok(OwnedGeometry::Rect(rect));
    }
    let wkt = |(path, [xmin, ymin, xmax, ymax]): (&Vec<Xy>, &[f64; 4])| {
        let vertices = Vec::from_iter(path.iter().map(|[x, y]| format!("{x:?} {y:?}"))).join(",");
        match xmin < xmax && ymin < ymax {
            true => format!("POLYGON(({vertices}))"),
            false => format!("LINESTRING({vertices})"),
        }
    };
    let text = match &Vec::from_iter(paths.iter().zip(boxes).map(wkt))[..] {
        [] => "POLYGON EMPTY".to_owned(),
        [only] => only.clone(),
        parts => format!("GEOMETRYCOLLECTION({})", parts.join(",")),
    };
    Ok(OwnedGeometry::Shape(Shape::from_wkt(&text)?.into()))
}

/// Returns the converted vertices of a box's ring, or of its line if it has no width or no height.
fn path_around(
    [xmin, ymin, xmax, ymax]: [f64; 4],
    convert: Convert<'_>,
) -> Result<Vec<Xy>, Defect> {
    let corners: &[Xy] = match xmin < xmax && ymin < ymax {
        true => &[[xmin, ymin], [xmax, ymin], [xmax, ymax], [xmin, ymax], [xmin, ymin]],
        false => &[[xmin, ymin], [xmax, ymax]],
    };
    let mut path = vec![convert(corners[0])?];
    for side in corners.windows(2) {
        let ends = [path[path.len() - 1], convert(side[1])?];
        let middle = convert(between(side[0], side[1], 0.5))?;
        let length = distance(ends[0], middle) + distance(middle, ends[1]);
        Side { convert, length, path: &mut path }.follow([side[0], side[1]], ends, 0)?;
    }
    Ok(path)
}

/// One side of a box, while its vertices are added to a path.
struct Side<'a> {
    convert: Convert<'a>,
    /// Its approximate length after the conversion.
    length: f64,
    path: &'a mut Vec<Xy>,
}

impl Side<'_> {
    /// Adds the vertices of a piece of the side, apart from its first. `from` has the piece's ends
    /// before the conversion, and `to` has them after it.
    fn follow(&mut self, from: [Xy; 2], to: [Xy; 2], depth: u32) -> Result<(), Defect> {
        let (middle, quarter) = (between(from[0], from[1], 0.5), between(from[0], from[1], 0.25));
        let new_middle = (self.convert)(middle)?;
        // The middle alone would miss a curve in the shape of an S.
        let error = [new_middle, (self.convert)(quarter)?].map(|xy| distance_to_edge(xy, to));
        let is_straight = error[0].max(error[1]) <= TOLERANCE * self.length;
        if depth == MAX_DEPTH && !is_straight && distance(to[0], to[1]) > self.length / 4.0 {
            return Err(Defect("the box crosses an edge of the new map; split it".to_owned()));
        }
        if is_straight || depth == MAX_DEPTH {
            self.path.push(to[1]);
            return Ok(());
        }
        self.follow([from[0], middle], [to[0], new_middle], depth + 1)?;
        self.follow([middle, from[1]], [new_middle, to[1]], depth + 1)
    }
}

fn between(a: Xy, b: Xy, share: f64) -> Xy {
    [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * share)
}

fn distance(a: Xy, b: Xy) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn distance_to_edge(xy: Xy, [a, b]: [Xy; 2]) -> f64 {
    let along = (xy[0] - a[0]) * (b[0] - a[0]) + (xy[1] - a[1]) * (b[1] - a[1]);
    let share = if a == b { 0.0 } else { along / distance(a, b).powi(2) };
    distance(xy, between(a, b, share.clamp(0.0, 1.0)))
}
