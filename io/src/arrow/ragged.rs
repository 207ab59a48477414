//! Decodes geometries from a flat list of vertices and levels of offsets.
//!
//! GeoArrow's native encodings have this "ragged array" layout, and shapely exports it too. A polygon
//! column, for example, has two levels: the first gives each polygon's range of rings, and the second
//! gives each ring's range of vertices. We write each geometry as WKB, which the engine validates.
//! `native` finds these parts in an Arrow array.

use std::ops::Range;

use super::cells::Cells;
use super::numbers::Floats;
use super::row::GeometryRow;

/// A geometry type. The discriminant is its type code in WKB.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Any type: each row has its own.
    Any = 0,
    Point,
    Line,
    Polygon,
    MultiPoint,
    MultiLine,
    MultiPolygon,
    Collection,
}

impl Kind {
    /// Each type with its name in GeoArrow, in the order of the type codes.
    const NAMED: [(&str, Self); 8] = [
        ("geometry", Self::Any),
        ("point", Self::Point),
        ("linestring", Self::Line),
        ("polygon", Self::Polygon),
        ("multipoint", Self::MultiPoint),
        ("multilinestring", Self::MultiLine),
        ("multipolygon", Self::MultiPolygon),
        ("geometrycollection", Self::Collection),
    ];

    /// Returns the type that has this name in GeoArrow, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.iter().find(|it| it.0.eq_ignore_ascii_case(name)).map(|it| it.1)
    }

    /// Returns the type that has this code in WKB.
    pub fn with_code(code: usize) -> Option<Self> {
        Self::NAMED.get(code).map(|it| it.1)
    }

    /// Returns the number of levels of offsets.
    pub fn depth(self) -> usize {
        match self {
            Self::Any | Self::Point => 0,
            Self::Line | Self::MultiPoint | Self::Collection => 1,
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
            Self::Collection => Some(Self::Any),
            _ => None,
        }
    }
}

/// Gives the range of an item's parts in the level below, or `None` if its offsets are damaged.
pub type Ranges<'a> = Box<dyn Fn(usize) -> Option<Range<usize>> + Send + Sync + 'a>;

/// Returns the ranges of a list in which each item ends where the next one starts.
pub fn consecutive<T: Copy + Sync + TryInto<usize>>(offsets: &[T]) -> Ranges<'_> {
    let at = |item: usize| (*offsets.get(item)?).try_into().ok();
    Box::new(move |item| Some(at(item)?..at(item + 1)?).filter(|range| range.start <= range.end))
}

/// One level of lists.
pub struct Level<'a> {
    /// Finds each item, if some are null or encoded.
    pub cells: Option<Cells<'a>>,
    pub ranges: Ranges<'a>,
}

/// One coordinate of all the vertices: every `step`th element of `numbers`, starting at `first`.
pub struct Axis<'a> {
    pub numbers: Floats<'a>,
    pub first: usize,
    pub step: usize,
}

impl Axis<'_> {
    #[inline]
    pub fn get(&self, vertex: usize) -> Option<f64> {
        self.numbers.get(vertex.checked_mul(self.step)?.checked_add(self.first)?)
    }
}

/// What lies beneath the last level of lists.
pub enum Leaves<'a> {
    /// The x and y coordinates of vertices.
    Vertices([Axis<'a>; 2]),
    /// Geometries of mixed types, with a column for each type.
    Union {
        type_ids: &'a [i8],
        /// The position of each geometry in its column. Without these, it is the same as here.
        offsets: Option<&'a [i32]>,
        columns: Vec<(i8, Ragged<'a>)>,
    },
}

/// A column of geometries. The offsets are not trusted: each is checked as it is used.
pub struct Ragged<'a> {
    pub kind: Kind,
    /// The levels of lists, starting with that of the geometries.
    pub levels: Vec<Level<'a>>,
    /// Finds each leaf, if some are null or encoded.
    pub leaf_cells: Option<Cells<'a>>,
    pub leaves: Leaves<'a>,
}

/// Why an item cannot be written.
#[derive(Clone, Copy)]
enum Fault {
    Null,
    NullPart,
    BadOffset,
    TooLarge,
}

impl Ragged<'_> {
    /// Decodes one geometry. `wkb` is a scratch buffer.
    pub fn row(&self, wkb: &mut Vec<u8>, number: usize) -> GeometryRow {
        wkb.clear();
        let row = match (self.kind, &self.leaves) {
            (Kind::Point, Leaves::Vertices(axes)) => {
                self.vertex(axes, number).map(|[x, y]| GeometryRow::from_coordinates([x, y, x, y]))
            }
            (kind, _) => self
                .write(wkb, Some(kind), &self.levels, number)
                .map(|()| GeometryRow::from_wkb(wkb)),
        };
        let cause = match row {
            // Drop the byte offset from the cause, because it refers to our WKB and not to the input.
            Ok(GeometryRow::Invalid(cause)) => {
                let cause = cause.to_string();
                return GeometryRow::Invalid(
                    cause.split_once(": ").map_or(&*cause, |it| it.1).into(),
                );
            }
            Ok(row) => return row,
            Err(Fault::Null) => return GeometryRow::Missing,
            Err(Fault::NullPart) => "one of its parts, rings or vertices is null",
            Err(Fault::BadOffset) => "its offsets point outside the coordinates",
            Err(Fault::TooLarge) => "the shape is larger than 1 GiB",
        };
        GeometryRow::Invalid(cause.into())
    }

    #[inline]
    fn vertex(&self, [x, y]: &[Axis<'_>; 2], number: usize) -> Result<[f64; 2], Fault> {
        let position = find(&self.leaf_cells, number)?;
        x.get(position).zip(y.get(position)).map(Into::into).ok_or(Fault::BadOffset)
    }

    /// Appends the WKB of one item of `levels[0]`, or of one leaf if there are no levels. The item is
    /// a geometry if `kind` is given, and otherwise a ring or a vertex.
    fn write(
        &self,
        wkb: &mut Vec<u8>,
        kind: Option<Kind>,
        levels: &[Level<'_>],
        item: usize,
    ) -> Result<(), Fault> {
        check_size(wkb)?;
        if let Some(kind) = kind.filter(|&kind| kind != Kind::Any) {
            wkb.extend_from_slice(&[1, kind as u8, 0, 0, 0]);
        }
        let Some((level, below)) = levels.split_first() else { return self.write_leaf(wkb, item) };
        let mut parts = (level.ranges)(find(&level.cells, item)?).ok_or(Fault::BadOffset)?;
        wkb.extend_from_slice(&(parts.len() as u32).to_le_bytes());
        let written = match (kind.and_then(Kind::member), below, &self.leaves) {
            (None, [], Leaves::Vertices(axes)) => {
                parts.try_for_each(|vertex| self.write_vertex(wkb, axes, vertex))
            }
            (member, ..) => parts.try_for_each(|part| self.write(wkb, member, below, part)),
        };
        written.map_err(|fault| if let Fault::Null = fault { Fault::NullPart } else { fault })
    }

    fn write_leaf(&self, wkb: &mut Vec<u8>, number: usize) -> Result<(), Fault> {
        let (type_ids, offsets, columns) = match &self.leaves {
            Leaves::Vertices(axes) => return self.write_vertex(wkb, axes, number),
            Leaves::Union { type_ids, offsets, columns } => (type_ids, offsets, columns),
        };
        let number = find(&self.leaf_cells, number)?;
        let column = columns.iter().find(|(id, _)| Some(id) == type_ids.get(number));
        let position = offsets.map_or(Some(number), |it| usize::try_from(*it.get(number)?).ok());
        let ((_, column), position) = column.zip(position).ok_or(Fault::BadOffset)?;
        column.write(wkb, Some(column.kind), &column.levels, position)
    }

    #[inline]
    fn write_vertex(
        &self,
        wkb: &mut Vec<u8>,
        axes: &[Axis<'_>; 2],
        number: usize,
    ) -> Result<(), Fault> {
        wkb.extend_from_slice(self.vertex(axes, number)?.map(f64::to_le_bytes).as_flattened());
        check_size(wkb)
    }
}

/// Stops at the engine's limit for a shape. Runs and list views let a small array describe a shape of
/// any size.
#[inline]
fn check_size(wkb: &[u8]) -> Result<(), Fault> {
    if wkb.len() > 1 << 30 { Err(Fault::TooLarge) } else { Ok(()) }
}

#[inline]
fn find(cells: &Option<Cells<'_>>, item: usize) -> Result<usize, Fault> {
    cells.as_ref().map_or(Some(item), |cells| cells.position(item)).ok_or(Fault::Null)
}
