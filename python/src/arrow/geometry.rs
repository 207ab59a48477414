//! The encodings of GeoArrow.

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, ByteViewType, Float64Type};
use arrow_array::{Array, GenericByteArray, GenericByteViewArray};
use arrow_schema::DataType;
use pyo3::Python;
use twolayer::Shape;

use crate::column::Column;
use crate::error::{Outcome, invalid};
use crate::ragged::{Axis, Kind, Offsets, Ragged};
use crate::row::Row;

/// Reads a row that is not null, with a buffer.
type Reader<'a> = Box<dyn Fn(&mut Vec<u8>, usize) -> Row + Send + Sync + 'a>;

pub fn read(py: Python<'_>, array: &dyn Array, encoding: &str) -> Outcome<Column> {
    let reader = match (encoding, Kind::named(encoding)) {
        (_, Some(kind)) => native(array, kind),
        ("box", _) => boxes(array),
        ("wkb" | "wkt", _) => serialised(array),
        ("", _) => {
            serialised(array).or_else(|| boxes(array)).or_else(|| native(array, Kind::Point))
        }
        _ => {
            return Err(invalid(format!(
                "geoarrow.{encoding} is not supported; convert it to WKB"
            )));
        }
    };
    let reader = reader.ok_or_else(|| {
        let expected = match encoding {
            "" => "WKB, WKT or a GeoArrow type".to_owned(),
            _ => format!("the layout of geoarrow.{encoding}"),
        };
        invalid(format!("expected {expected}, found a column of type {}", array.data_type()))
    })?;
    let nulls = array.nulls();
    Column::make(py, array.len(), |buffer, row| {
        if nulls.is_some_and(|nulls| nulls.is_null(row)) {
            Row::Missing
        } else {
            reader(buffer, row)
        }
    })
}

/// Producers pass on what a file said, unchecked. So this does without `value`, which trusts
/// offsets and takes text to be UTF-8.
fn serialised(array: &dyn Array) -> Option<Reader<'_>> {
    type Values<'a> = Box<dyn Fn(usize) -> Option<&'a [u8]> + Send + Sync + 'a>;
    fn packed<'a, T: ByteArrayType>(
        array: &'a GenericByteArray<T>,
        offsets: fn(&'a [T::Offset]) -> Offsets<'a>,
    ) -> Values<'a> {
        let (offsets, bytes) = (offsets(array.value_offsets()), array.value_data());
        Box::new(move |row| bytes.get(offsets.of(row)?))
    }
    fn viewed<T: ByteViewType>(array: &GenericByteViewArray<T>) -> Values<'_> {
        let (views, buffers) = (array.views().inner().as_chunks::<16>().0, array.data_buffers());
        Box::new(move |row| {
            let view = views.get(row)?;
            let word = |at: usize| u32::from_le_bytes(view.as_chunks().0[at]) as usize;
            // A value that fits is in the view itself.
            view[4..]
                .get(..word(0))
                .or_else(|| buffers.get(word(2))?.get(word(3)..)?.get(..word(0)))
        })
    }
    let (is_text, value) = match array.data_type() {
        DataType::Null => return Some(Box::new(|_, _| Row::Missing)),
        DataType::Binary => (false, packed(array.as_binary::<i32>(), Offsets::Narrow)),
        DataType::LargeBinary => (false, packed(array.as_binary::<i64>(), Offsets::Wide)),
        DataType::BinaryView => (false, viewed(array.as_binary_view())),
        DataType::Utf8 => (true, packed(array.as_string::<i32>(), Offsets::Narrow)),
        DataType::LargeUtf8 => (true, packed(array.as_string::<i64>(), Offsets::Wide)),
        DataType::Utf8View => (true, viewed(array.as_string_view())),
        _ => return None,
    };
    Some(Box::new(move |_, row| match value(row) {
        Some(text) if is_text => Row::of_shape(Shape::from_wkt(&String::from_utf8_lossy(text))),
        Some(wkb) => Row::of_wkb(wkb),
        None => Row::Unreadable("its offsets point outside the column".into()),
    }))
}

fn boxes(array: &dyn Array) -> Option<Reader<'_>> {
    let axes = axes(array, ["xmin", "ymin", "xmax", "ymax"])?;
    Some(Box::new(move |_, row| Row::Sides(axes.map(|axis| axis.get(row).unwrap_or(f64::NAN)))))
}

fn native(mut array: &dyn Array, kind: Kind) -> Option<Reader<'_>> {
    let mut levels = Vec::new();
    for _ in 0..kind.depth() {
        let (offsets, below) = match array.as_list_opt::<i32>() {
            Some(list) => (Offsets::Narrow(list.value_offsets()), list.values()),
            None => array
                .as_list_opt::<i64>()
                .map(|list| (Offsets::Wide(list.value_offsets()), list.values()))?,
        };
        levels.push(offsets);
        array = &**below;
    }
    let ragged = Ragged { kind, levels, axes: axes(array, ["x", "y"])? };
    Some(Box::new(move |buffer, row| ragged.row(buffer, row)))
}

/// The coordinates that are a struct's fields of these names, or the first of each list's.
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
