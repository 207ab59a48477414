//! The bounding boxes and the geometry types of a column of WKB.

use std::collections::BTreeSet;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use twolayer::Shape;

use crate::error::Result;

/// The xmin, ymin, xmax and ymax of a shape.
pub type Bounds = [f64; 4];

/// The type of a geometry, as its code in ISO WKB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GeometryType(u32);

impl GeometryType {
    pub const POINT: Self = Self(1);

    /// Returns the name of the type without its dimensions, as GeoJSON spells it.
    pub fn name(self) -> &'static str {
        match self.0 % 1000 {
            1 => "Point",
            2 => "LineString",
            3 => "Polygon",
            4 => "MultiPoint",
            5 => "MultiLineString",
            6 => "MultiPolygon",
            _ => "GeometryCollection",
        }
    }

    pub fn has_z(self) -> bool {
        matches!(self.0 / 1000, 1 | 3)
    }

    pub fn has_m(self) -> bool {
        self.0 / 1000 >= 2
    }
}

/// What a file's metadata says about all the shapes of a column.
#[derive(Debug, Default)]
pub struct ShapeSummary {
    pub types: BTreeSet<GeometryType>,
    extent: Option<Bounds>,
}

impl ShapeSummary {
    /// Returns the summary of a `Binary` array, and the bounds of each of its shapes that is neither
    /// null nor empty.
    pub fn of(array: &dyn Array) -> Result<(Self, Vec<Option<Bounds>>)> {
        let (mut summary, mut all_bounds) = (Self::default(), Vec::with_capacity(array.len()));
        let mut last_type = None;
        for wkb in array.as_binary::<i32>() {
            let (kind, bounds) = wkb.map(measure).transpose()?.unzip();
            if kind != last_type {
                summary.types.extend(kind);
                last_type = kind;
            }
            summary.cover(bounds.flatten());
            all_bounds.push(bounds.flatten());
        }
        Ok((summary, all_bounds))
    }

    pub fn merge(&mut self, other: Self) {
        self.types.extend(other.types);
        self.cover(other.extent);
    }

    /// Returns the box around all the shapes, if there is one and it is finite.
    pub fn extent(&self) -> Option<Bounds> {
        self.extent.filter(|extent| extent.iter().all(|side| side.is_finite()))
    }

    #[inline]
    fn cover(&mut self, bounds: Option<Bounds>) {
        self.extent = self.extent.into_iter().chain(bounds).reduce(union);
    }
}

#[inline]
pub fn union(a: Bounds, b: Bounds) -> Bounds {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// Returns the type of a shape, and its bounds unless it is empty.
#[inline]
fn measure(wkb: &[u8]) -> Result<(GeometryType, Option<Bounds>)> {
    // Parsing a little-endian point would cost an allocation.
    if let [1, 1, 0, 0, 0, coordinates @ ..] = wkb
        && let (&[x, y], []) = coordinates.as_chunks()
    {
        let [x, y] = [x, y].map(f64::from_le_bytes);
        return Ok((GeometryType::POINT, (!x.is_nan() && !y.is_nan()).then_some([x, y, x, y])));
    }
    let shape = Shape::from_wkb(wkb)?;
    let iso = shape.to_wkb();
    let code = u32::from_le_bytes([iso[1], iso[2], iso[3], iso[4]]);
    Ok((GeometryType(code), shape.rect().map(Into::into)))
}
