//! Decodes the rows of a geometry column, in any of GeoArrow's encodings or from plain coordinates.

use std::fmt;

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, ByteViewType, Float32Type, Float64Type};
use arrow_array::{
    Array, ArrowPrimitiveType, GenericByteArray, GenericByteViewArray, PrimitiveArray,
    downcast_integer_array,
};
use arrow_schema::DataType;

use super::ragged::{Axis, Kind, Offsets, Ragged};
use super::row::GeometryRow;
use crate::error::{Error, Result, ensure, malformed};

/// Decodes the row at a position. The vector is a scratch buffer.
type Decoder<'a> = Box<dyn Fn(&mut Vec<u8>, usize) -> GeometryRow + Send + Sync + 'a>;

/// A column of geometries whose rows can be decoded in any order, from any thread.
///
/// Native GeoArrow encodings give only x and y, while WKB and WKT keep any Z and M. Offsets that
/// point outside their buffers give an invalid row.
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
    /// The array whose null rows are missing, if it has any.
    nullable: Option<&'a dyn Array>,
    decode: Decoder<'a>,
}

impl<'a> GeometryArray<'a> {
    /// Wraps one Arrow column. `encoding` is the name of its GeoArrow type without the prefix: `wkb`,
    /// `wkt`, `box`, `point`, `linestring`, `polygon`, `multipoint`, `multilinestring` or
    /// `multipolygon`. If it is empty, the column's type decides among the first four.
    ///
    /// # Errors
    /// [`Error::Malformed`] for any other encoding, or if the column's type does not suit it.
    pub fn new(array: &'a dyn Array, encoding: &str) -> Result<Self> {
        let decode = match (encoding, Kind::named(encoding)) {
            (_, Some(kind)) => native(array, kind),
            ("box", _) => boxes(array),
            ("wkb" | "wkt", _) => serialised(array),
            ("", _) => {
                serialised(array).or_else(|| boxes(array)).or_else(|| native(array, Kind::Point))
            }
            _ => return Err(malformed!("geoarrow.{encoding} is not supported; convert it to WKB")),
        };
        let decode = decode.ok_or_else(|| {
            let expected = match encoding {
                "" => "WKB, WKT or a GeoArrow type".to_owned(),
                _ => format!("the layout of geoarrow.{encoding}"),
            };
            malformed!("expected {expected}, found a column of type {}", array.data_type())
        })?;
        Ok(Self { len: array.len(), nullable: (array.null_count() > 0).then_some(array), decode })
    }

    /// Copies the columns x and y, or xmin, ymin, xmax and ymax. A row is missing if all its
    /// coordinates are null or NaN, and is invalid if only some are.
    ///
    /// # Errors
    /// [`Error::ColumnType`] unless the columns are of integers or of 32-bit or 64-bit floats.
    /// [`Error::Malformed`] unless there are two or four columns of equal length.
    pub fn from_coordinates(columns: &[&dyn Array]) -> Result<Self> {
        ensure!(
            matches!(columns.len(), 2 | 4) && columns.iter().all(|it| it.len() == columns[0].len()),
            "expected two or four columns of coordinates with the same length"
        );
        let columns =
            columns.iter().map(|&column| to_floats(column)).collect::<Result<Vec<_>>>()?;
        let (len, last) = (columns[0].len(), columns.len() - 1);
        let decode = move |_: &mut Vec<u8>, row: usize| {
            // With two columns this reads x, y, x, y, which is the bounding box of a point.
            GeometryRow::from_coordinates([0, 1, last - 1, last].map(|axis| columns[axis][row]))
        };
        Ok(Self { len, nullable: None, decode: Box::new(decode) })
    }

    /// Wraps the buffers of a native GeoArrow encoding that are not in an Arrow array.
    ///
    /// `vertices` has x and y for each vertex in turn. `levels` are the offsets, outermost first: for
    /// `polygon`, those of each polygon's rings and then those of each ring's vertices.
    ///
    /// # Errors
    /// [`Error::Malformed`] if `encoding` is not a native one, or has another number of levels.
    pub fn from_offsets(encoding: &str, vertices: &'a [f64], levels: &[&'a [i64]]) -> Result<Self> {
        let kind = Kind::named(encoding).filter(|kind| kind.depth() == levels.len());
        let kind = kind.ok_or_else(|| malformed!("the offsets do not suit geoarrow.{encoding}"))?;
        let len = levels.first().map_or(vertices.len() / 2, |top| top.len().saturating_sub(1));
        let ragged = Ragged {
            kind,
            levels: levels.iter().map(|level| Offsets::I64(level)).collect(),
            axes: [0, 1].map(|position| Axis::interleaved(vertices, 2, position)),
        };
        Ok(Self {
            len,
            nullable: None,
            decode: Box::new(move |buffer, row| ragged.row(buffer, row)),
        })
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
        if position >= self.len || self.nullable.is_some_and(|array| array.is_null(position)) {
            GeometryRow::Missing
        } else {
            (self.decode)(buffer, position)
        }
    }
}

impl fmt::Debug for GeometryArray<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GeometryArray").field("len", &self.len).finish_non_exhaustive()
    }
}

/// Copies a column of numbers, with NaN for each null.
fn to_floats(column: &dyn Array) -> Result<Vec<f64>> {
    fn copy<T: ArrowPrimitiveType>(
        column: &PrimitiveArray<T>,
        to_float: impl Fn(T::Native) -> f64,
    ) -> Vec<f64> {
        column.iter().map(|value| value.map_or(f64::NAN, &to_float)).collect()
    }
    Ok(downcast_integer_array!(
        column => copy(column, |integer| integer as f64),
        DataType::Float32 => copy(column.as_primitive::<Float32Type>(), f64::from),
        DataType::Float64 => copy(column.as_primitive::<Float64Type>(), |float| float),
        other => {
            return Err(Error::column_type(format!(
                "a column of coordinates must hold integers or floats, but is of type {other}"
            )));
        }
    ))
}

/// Returns a decoder for a column of WKB or WKT, or `None` if the column is neither binary nor text.
///
/// An array that comes through Arrow's C interface may hold a damaged file's bytes, unchecked. So we
/// avoid Arrow's `value` method, which trusts the offsets and assumes that text is UTF-8.
fn serialised(array: &dyn Array) -> Option<Decoder<'_>> {
    type Values<'a> = Box<dyn Fn(usize) -> Option<&'a [u8]> + Send + Sync + 'a>;
    fn packed<'a, T: ByteArrayType>(
        array: &'a GenericByteArray<T>,
        offsets: fn(&'a [T::Offset]) -> Offsets<'a>,
    ) -> Values<'a> {
        let (offsets, bytes) = (offsets(array.value_offsets()), array.value_data());
        Box::new(move |row| bytes.get(offsets.range(row)?))
    }
    fn viewed<T: ByteViewType>(array: &GenericByteViewArray<T>) -> Values<'_> {
        let (views, buffers) = (array.views().inner().as_chunks::<16>().0, array.data_buffers());
        Box::new(move |row| {
            let view = views.get(row)?;
            let word = |at: usize| u32::from_le_bytes(view.as_chunks().0[at]) as usize;
            // A view has four 32-bit words: the length, a prefix, a buffer number and an offset.
            // A value of up to 12 bytes replaces the last three.
            view[4..]
                .get(..word(0))
                .or_else(|| buffers.get(word(2))?.get(word(3)..)?.get(..word(0)))
        })
    }
    let (is_text, value) = match array.data_type() {
        DataType::Null => return Some(Box::new(|_, _| GeometryRow::Missing)),
        DataType::Binary => (false, packed(array.as_binary::<i32>(), Offsets::I32)),
        DataType::LargeBinary => (false, packed(array.as_binary::<i64>(), Offsets::I64)),
        DataType::BinaryView => (false, viewed(array.as_binary_view())),
        DataType::Utf8 => (true, packed(array.as_string::<i32>(), Offsets::I32)),
        DataType::LargeUtf8 => (true, packed(array.as_string::<i64>(), Offsets::I64)),
        DataType::Utf8View => (true, viewed(array.as_string_view())),
        _ => return None,
    };
    Some(Box::new(move |_, row| match value(row) {
        Some(text) if is_text => GeometryRow::from_text(text),
        Some(wkb) => GeometryRow::from_wkb(wkb),
        None => GeometryRow::Invalid("its offsets point outside the column".into()),
    }))
}

/// Returns a decoder for `geoarrow.box`, or `None` if the column has another type.
fn boxes(array: &dyn Array) -> Option<Decoder<'_>> {
    let axes = axes(array, ["xmin", "ymin", "xmax", "ymax"])?;
    Some(Box::new(move |_, row| {
        GeometryRow::BBox(axes.map(|axis| axis.get(row).unwrap_or(f64::NAN)))
    }))
}

/// Returns a decoder for nested lists of coordinates, or `None` if the column does not suit `kind`.
fn native(mut array: &dyn Array, kind: Kind) -> Option<Decoder<'_>> {
    let mut levels = Vec::new();
    for _ in 0..kind.depth() {
        let (offsets, below) = match array.as_list_opt::<i32>() {
            Some(list) => (Offsets::I32(list.value_offsets()), list.values()),
            None => array
                .as_list_opt::<i64>()
                .map(|list| (Offsets::I64(list.value_offsets()), list.values()))?,
        };
        levels.push(offsets);
        array = &**below;
    }
    let ragged = Ragged { kind, levels, axes: axes(array, ["x", "y"])? };
    Some(Box::new(move |buffer, row| ragged.row(buffer, row)))
}

/// Returns the `N` axes of an array of coordinates. In a struct they are the fields with these
/// names, and in a fixed-size list they are the first `N` numbers.
fn axes<'a, const N: usize>(array: &'a dyn Array, names: [&str; N]) -> Option<[Axis<'a>; N]> {
    let floats =
        |array: &'a dyn Array| Some(&array.as_primitive_opt::<Float64Type>()?.values()[..]);
    let axis = |(position, name): (usize, &str)| match array.as_fixed_size_list_opt() {
        Some(list) => {
            let step = usize::try_from(list.value_length()).ok().filter(|&step| step >= N)?;
            Some(Axis::interleaved(floats(&**list.values())?, step, position))
        }
        None => Some(Axis {
            numbers: floats(&**array.as_struct_opt()?.column_by_name(name)?)?,
            step: 1,
        }),
    };
    names.into_iter().enumerate().map(axis).collect::<Option<Vec<_>>>()?.try_into().ok()
}
