//! Geometries of one type, as flat coordinates under levels of offsets.
//!
//! That is how GeoArrow holds them, and how shapely gives them in bulk.

use std::ops::Range;

use crate::row::Row;

/// A type of geometry, with its number in WKB.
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
    /// By the name that GeoArrow gives it.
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

    /// The levels of offsets above the vertices.
    pub fn depth(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line | Self::MultiPoint => 1,
            Self::Polygon | Self::MultiLine => 2,
            Self::MultiPolygon => 3,
        }
    }

    fn member(self) -> Option<Self> {
        match self {
            Self::MultiPoint => Some(Self::Point),
            Self::MultiLine => Some(Self::Line),
            Self::MultiPolygon => Some(Self::Polygon),
            _ => None,
        }
    }
}

/// Where each item of a level starts in the next, and where the last ends.
#[derive(Clone, Copy)]
pub enum Offsets<'a> {
    Narrow(&'a [i32]),
    Wide(&'a [i64]),
}

impl Offsets<'_> {
    pub fn of(self, item: usize) -> Option<Range<usize>> {
        let at = |item: usize| match self {
            Self::Narrow(offsets) => usize::try_from(*offsets.get(item)?).ok(),
            Self::Wide(offsets) => usize::try_from(*offsets.get(item)?).ok(),
        };
        Some(at(item)?..at(item + 1)?).filter(|range| range.start <= range.end)
    }
}

/// One coordinate of each vertex: every `step`th of some numbers.
#[derive(Clone, Copy)]
pub struct Axis<'a> {
    pub numbers: &'a [f64],
    pub step: usize,
}

impl<'a> Axis<'a> {
    /// The axis at `position` among the `step` numbers of each vertex.
    pub fn interleaved(numbers: &'a [f64], step: usize, position: usize) -> Self {
        Self { numbers: numbers.get(position..).unwrap_or_default(), step }
    }

    pub fn get(self, vertex: usize) -> Option<f64> {
        self.numbers.get(vertex.checked_mul(self.step)?).copied()
    }
}

pub struct Ragged<'a> {
    pub kind: Kind,
    /// From the geometries down.
    pub levels: Vec<Offsets<'a>>,
    pub axes: [Axis<'a>; 2],
}

impl Ragged<'_> {
    /// `wkb` is a buffer.
    pub fn row(&self, wkb: &mut Vec<u8>, number: usize) -> Row {
        wkb.clear();
        let row = match self.kind {
            Kind::Point => self.vertex(number).map(Row::of_point),
            kind => self.spell(wkb, Some(kind), &self.levels, number).map(|()| Row::of_wkb(wkb)),
        };
        match row {
            // A place in these bytes would mean nothing to the user.
            Some(Row::Unreadable(cause)) => {
                Row::Unreadable(cause.split_once(": ").map_or(&*cause, |(_, cause)| cause).into())
            }
            Some(row) => row,
            None => Row::Unreadable("its offsets point outside the coordinates".into()),
        }
    }

    fn vertex(&self, number: usize) -> Option<[f64; 2]> {
        Some([self.axes[0].get(number)?, self.axes[1].get(number)?])
    }

    /// Appends an item of the first of `levels` as WKB: a geometry if it has a kind, and else a
    /// ring or a vertex.
    fn spell(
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
            return self.spell_vertex(wkb, item);
        };
        let (mut parts, member) = (level.of(item)?, kind.and_then(Kind::member));
        wkb.extend_from_slice(&u32::try_from(parts.len()).ok()?.to_le_bytes());
        if below.is_empty() && member.is_none() {
            parts.try_for_each(|vertex| self.spell_vertex(wkb, vertex))
        } else {
            parts.try_for_each(|part| self.spell(wkb, member, below, part))
        }
    }

    #[inline]
    fn spell_vertex(&self, wkb: &mut Vec<u8>, number: usize) -> Option<()> {
        wkb.extend_from_slice(self.vertex(number)?.map(f64::to_le_bytes).as_flattened());
        Some(())
    }
}
