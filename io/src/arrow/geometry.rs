//! Decodes the rows of a geometry column, in any of GeoArrow's encodings or from plain coordinates.

use std::fmt;

use arrow_array::Array;

use super::bytes::{ByteReader, OUTSIDE_THE_COLUMN, byte_reader, is_text};
use super::cells::Cells;
use super::native;
use super::numbers::Floats;
use super::ragged::{Axis, Kind, Leaves, Level, Ragged, consecutive};
use super::row::GeometryRow;
use crate::error::{Error, Result, ensure, malformed};
use crate::message::{OptionName, message};

/// Decodes the row at a position. The vector is a scratch buffer.
type Decoder<'a> = Box<dyn Fn(&mut Vec<u8>, usize) -> GeometryRow + Send + Sync + 'a>;

/// A column of geometries whose rows can be decoded in any order, from any thread.
///
/// Native GeoArrow encodings give only x and y, while WKB and WKT keep any Z and M. Coordinates may
/// be of any numeric type, lists may have any layout, and any array may have a dictionary or runs.
///
/// A row is missing if it is null or empty. That includes a point or a box whose coordinates are all
/// null or NaN, and a box that runs from infinity to minus infinity. A row is invalid if only a part
/// of it is null, or if its offsets point outside their buffers.
///
/// ```
/// use twolayer_io::arrow::GeometryArray;
/// use twolayer_io::arrow_array::StringArray;
///
/// let column = StringArray::from(vec![Some("LINESTRING (0 5, 2 1)"), None]);
/// let geometries = GeometryArray::new(&column, "wkt")?;
/// let bbox = |position| geometries.row(position, &mut Vec::new()).bbox().map(<[f64; 4]>::from);
/// assert_eq!((bbox(0), bbox(1)), (Some([0.0, 1.0, 2.0, 5.0]), None));
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub struct GeometryArray<'a> {
    len: usize,
    decode: Decoder<'a>,
}

impl<'a> GeometryArray<'a> {
    /// Wraps one Arrow column. `encoding` is the name of its GeoArrow type without the prefix: `wkb`,
    /// `wkt`, `box`, `point`, `linestring`, `polygon`, `multipoint`, `multilinestring`,
    /// `multipolygon`, `geometrycollection` or `geometry`.
    ///
    /// If `encoding` is empty, the column's type decides, with the names that GeoArrow gives to the
    /// items of lists. A list of four numbers is a box, unless its items are called `xyzm`.
    ///
    /// # Errors
    /// [`Error::Malformed`] for any other encoding, or if the column's type does not suit it.
    pub fn new(array: &'a dyn Array, encoding: &str) -> Result<Self> {
        let cells = Cells::new(array);
        let values = cells.values;
        let decode = match (encoding, Kind::named(encoding)) {
            (_, Some(kind)) => nested(values, kind),
            ("box", _) => boxes(values),
            ("wkb" | "wkt", _) => serialised(values),
            ("", _) => serialised(values)
                .or_else(|| boxes(values))
                .or_else(|| nested(values, native::infer_kind(values)?)),
            _ => return Err(malformed!("geoarrow.{encoding} is not supported; convert it to WKB")),
        };
        let decode = decode.ok_or_else(|| {
            let expected = match encoding {
                "" => "WKB, WKT or a GeoArrow type".to_owned(),
                _ => format!("the layout of geoarrow.{encoding}"),
            };
            let found = array.data_type();
            malformed!("expected {expected}, found a column of type {found}; convert it to WKB")
        })?;
        Ok(Self { len: array.len(), decode }.through(cells))
    }

    /// Wraps the columns x and y, or xmin, ymin, xmax and ymax. A row is missing if all its
    /// coordinates are null or NaN, and is invalid if only some are.
    ///
    /// # Errors
    /// [`Error::ColumnType`] unless the columns are of integers, floats or decimals.
    /// [`Error::Malformed`] unless there are two or four columns of equal length.
    pub fn from_coordinates(columns: &[&'a dyn Array]) -> Result<Self> {
        ensure!(
            matches!(columns.len(), 2 | 4) && columns.iter().all(|it| it.len() == columns[0].len()),
            "expected two or four columns of coordinates with the same length"
        );
        let floats = columns.iter().map(|&column| {
            Floats::new(column).ok_or_else(|| {
                Error::column_type(format!(
                    "a column of coordinates must hold integers or floats, but is of type {}",
                    column.data_type()
                ))
            })
        });
        let floats = floats.collect::<Result<Vec<_>>>()?;
        let decode = move |_: &mut Vec<u8>, row: usize| {
            let number = |axis: usize| floats[axis].get(row).unwrap_or(f64::NAN);
            let [x, y] = [0, 1].map(number);
            let [xmax, ymax] = if floats.len() == 2 { [x, y] } else { [2, 3].map(number) };
            GeometryRow::from_coordinates([x, y, xmax, ymax])
        };
        Ok(Self { len: columns[0].len(), decode: Box::new(decode) })
    }

    /// Wraps a column of text whose cells each have a latitude and then a longitude.
    ///
    /// # Errors
    /// [`Error::ColumnType`] unless the column is of text.
    pub fn from_lat_lon(array: &'a dyn Array) -> Result<Self> {
        let cells = Cells::new(array);
        let text = byte_reader(cells.values).ok_or_else(|| {
            let found =
                format!(" needs a column of text, but this is of type {}", array.data_type());
            Error::column_type(message![OptionName::LatLon, found])
        })?;
        let decode = decode_bytes(text, GeometryRow::from_lat_lon);
        Ok(Self { len: array.len(), decode }.through(cells))
    }

    /// Wraps the buffers of a native GeoArrow encoding that are not in an Arrow array.
    ///
    /// `vertices` has x and y for each vertex in turn. `levels` are the offsets, outermost first: for
    /// `polygon`, those of each polygon's rings and then those of each ring's vertices.
    ///
    /// # Errors
    /// [`Error::Malformed`] if `encoding` is not a native one, or has another number of levels.
    pub fn from_offsets(encoding: &str, vertices: &'a [f64], levels: &[&'a [i64]]) -> Result<Self> {
        let is_suited = |kind: &Kind| {
            kind.depth() == levels.len() && !matches!(kind, Kind::Any | Kind::Collection)
        };
        let kind = Kind::named(encoding).filter(is_suited);
        let kind = kind.ok_or_else(|| malformed!("the offsets do not suit geoarrow.{encoding}"))?;
        let len = levels.first().map_or(vertices.len() / 2, |top| top.len().saturating_sub(1));
        let level = |&offsets: &&'a [i64]| Level { cells: None, ranges: consecutive(offsets) };
        let axis = |first| Axis { numbers: Floats::Plain(vertices), first, step: 2 };
        let ragged = Ragged {
            kind,
            levels: levels.iter().map(level).collect(),
            leaf_cells: None,
            leaves: Leaves::Vertices([0, 1].map(axis)),
        };
        Ok(Self { len, decode: Box::new(move |buffer, row| ragged.row(buffer, row)) })
    }

    /// Makes each row missing that is null in `cells`, and looks the others up there.
    pub(super) fn through(self, cells: Cells<'a>) -> Self {
        if cells.is_plain() {
            return self;
        }
        let Self { len, decode } = self;
        let decode = move |buffer: &mut Vec<u8>, row| {
            cells.position(row).map_or(GeometryRow::Missing, |position| decode(buffer, position))
        };
        Self { len, decode: Box::new(decode) }
    }

    /// Returns the number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Decodes one row. A position beyond the end gives a missing row. `buffer` is scratch space:
    /// reusing it between calls saves an allocation for each row.
    #[inline]
    pub fn row(&self, position: usize, buffer: &mut Vec<u8>) -> GeometryRow {
        if position < self.len { (self.decode)(buffer, position) } else { GeometryRow::Missing }
    }
}

impl fmt::Debug for GeometryArray<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GeometryArray").field("len", &self.len).finish_non_exhaustive()
    }
}

/// Returns a decoder for WKB or WKT, or `None` if the array is neither binary nor text.
fn serialised(array: &dyn Array) -> Option<Decoder<'_>> {
    let decode = if is_text(array) { GeometryRow::from_text } else { GeometryRow::from_wkb };
    Some(decode_bytes(byte_reader(array)?, decode))
}

fn decode_bytes(bytes: ByteReader<'_>, decode: fn(&[u8]) -> GeometryRow) -> Decoder<'_> {
    Box::new(move |_, row| {
        bytes(row).map_or_else(|| GeometryRow::Invalid(OUTSIDE_THE_COLUMN.into()), decode)
    })
}

/// Returns a decoder for `geoarrow.box`, or `None` if the array has another type.
fn boxes(array: &dyn Array) -> Option<Decoder<'_>> {
    const EMPTY_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];
    let axes = native::boxes(array)?;
    Some(Box::new(move |_, row| {
        let [Some(xmin), Some(ymin), Some(xmax), Some(ymax)] =
            axes.each_ref().map(|it| it.get(row))
        else {
            return GeometryRow::Invalid(OUTSIDE_THE_COLUMN.into());
        };
        if [xmin, xmax] == EMPTY_RANGE || [ymin, ymax] == EMPTY_RANGE {
            return GeometryRow::Missing;
        }
        GeometryRow::from_coordinates([xmin, ymin, xmax, ymax])
    }))
}

/// Returns a decoder for nested lists of coordinates, or `None` if the array does not suit `kind`.
fn nested(array: &dyn Array, kind: Kind) -> Option<Decoder<'_>> {
    let ragged = native::geometries(array, kind)?;
    Some(Box::new(move |buffer, row| ragged.row(buffer, row)))
}
