//! Decodes geometries of one type from a flat list of vertices and levels of offsets.
//!
//! GeoArrow's native encodings have this "ragged array" layout, and shapely exports it too. A polygon
//! column, for example, has two levels: the first gives each polygon's range of rings, and the second
//! gives each ring's range of vertices. We write each geometry as WKB, which the engine validates.

use std::ops::Range;

use super::row::GeometryRow;

/// A geometry type. The discriminant is its type code in WKB.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Point = 1,
    Line,
    Polygon,
    MultiPoint,
    MultiLine,
    MultiPolygon,
}

impl Kind {
    /// Returns the type that has this name in GeoArrow.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "point" => Self::Point,
            "linestring" => Self::Line,
            "polygon" => Self::Polygon,
            "multipoint" => Self::MultiPoint,
            "multilinestring" => Self::MultiLine,
            "multipolygon" => Self::MultiPolygon,
            _ => return None,
        })
    }

    /// Returns the number of levels of offsets.
    pub fn depth(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line | Self::MultiPoint => 1,
            Self::Polygon | Self::MultiLine => 2,
            Self::MultiPolygon => 3,
        }
    }

    /// Returns the type of the parts of a multi-part type.
    fn member(self) -> Option<Self> {
        match self {
            Self::MultiPoint => Some(Self::Point),
            Self::MultiLine => Some(Self::Line),
            Self::MultiPolygon => Some(Self::Polygon),
            _ => None,
        }
    }
}

/// One level of offsets. Item `i` consists of the items from `offsets[i]` up to `offsets[i + 1]` in
/// the level below.
#[derive(Clone, Copy)]
pub enum Offsets<'a> {
    I32(&'a [i32]),
    I64(&'a [i64]),
}

impl Offsets<'_> {
    /// Returns the range of an item, or `None` if its offsets are absent, negative or decreasing.
    pub fn range(self, item: usize) -> Option<Range<usize>> {
        let at = |item: usize| match self {
            Self::I32(offsets) => usize::try_from(*offsets.get(item)?).ok(),
            Self::I64(offsets) => usize::try_from(*offsets.get(item)?).ok(),
        };
        Some(at(item)?..at(item + 1)?).filter(|range| range.start <= range.end)
    }
}

/// The x or the y coordinates of all the vertices: every `step`th element of `numbers`.
#[derive(Clone, Copy)]
pub struct Axis<'a> {
    pub numbers: &'a [f64],
    pub step: usize,
}

impl<'a> Axis<'a> {
    /// Returns one axis of interleaved coordinates, where each vertex has `step` numbers.
    pub fn interleaved(numbers: &'a [f64], step: usize, position: usize) -> Self {
        Self { numbers: numbers.get(position..).unwrap_or_default(), step }
    }

    pub fn get(self, vertex: usize) -> Option<f64> {
        self.numbers.get(vertex.checked_mul(self.step)?).copied()
    }
}

/// A column of geometries of one type. The offsets are not trusted: each is checked as it is used.
pub struct Ragged<'a> {
    pub kind: Kind,
    /// The levels of offsets, starting with that of the geometries.
    pub levels: Vec<Offsets<'a>>,
    pub axes: [Axis<'a>; 2],
}

impl Ragged<'_> {
    /// Decodes one geometry. `wkb` is a scratch buffer.
    pub fn row(&self, wkb: &mut Vec<u8>, number: usize) -> GeometryRow {
        wkb.clear();
        let row = match self.kind {
            Kind::Point => {
                self.vertex(number).map(|[x, y]| GeometryRow::from_coordinates([x, y, x, y]))
            }
            kind => self
                .write(wkb, Some(kind), &self.levels, number)
                .map(|()| GeometryRow::from_wkb(wkb)),
        };
        match row {
            // Drop the byte offset from the cause, because it refers to our WKB and not to the input.
            Some(GeometryRow::Invalid(cause)) => GeometryRow::Invalid(
                cause.split_once(": ").map_or(&*cause, |(_, cause)| cause).into(),
            ),
            Some(row) => row,
            None => GeometryRow::Invalid("its offsets point outside the coordinates".into()),
        }
    }

    fn vertex(&self, number: usize) -> Option<[f64; 2]> {
        Some([self.axes[0].get(number)?, self.axes[1].get(number)?])
    }

    /// Appends the WKB of one item of `levels[0]`. The item is a geometry if `kind` is given, and
    /// otherwise a ring. Returns `None` if an offset is out of range.
    fn write(
        &self,
        wkb: &mut Vec<u8>,
        kind: Option<Kind>,
        levels: &[Offsets<'_>],
        item: usize,
    ) -> Option<()> {
        if let Some(kind) = kind {
            wkb.extend_from_slice(&[1, kind as u8, 0, 0, 0]);
        }
        let Some((level, below)) = levels.split_first() else {
            return self.write_vertex(wkb, item);
        };
        let (mut parts, member) = (level.range(item)?, kind.and_then(Kind::member));
        wkb.extend_from_slice(&u32::try_from(parts.len()).ok()?.to_le_bytes());
        if below.is_empty() && member.is_none() {
            parts.try_for_each(|vertex| self.write_vertex(wkb, vertex))
        } else {
            parts.try_for_each(|part| self.write(wkb, member, below, part))
        }
    }

    #[inline]
    fn write_vertex(&self, wkb: &mut Vec<u8>, number: usize) -> Option<()> {
        wkb.extend_from_slice(self.vertex(number)?.map(f64::to_le_bytes).as_flattened());
        Some(())
    }
}
