//! The encodings of GeoArrow.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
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

fn serialised(array: &dyn Array) -> Option<Reader<'_>> {
    fn wkb<'a>(value: impl Fn(usize) -> &'a [u8] + Send + Sync + 'a) -> Reader<'a> {
        Box::new(move |_, row| Row::of_wkb(value(row)))
    }
    fn wkt<'a>(value: impl Fn(usize) -> &'a str + Send + Sync + 'a) -> Reader<'a> {
        Box::new(move |_, row| Row::of_shape(Shape::from_wkt(value(row))))
    }
    Some(match array.data_type() {
        DataType::Null => Box::new(|_, _| Row::Missing),
        DataType::Binary => wkb(|row| array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => wkb(|row| array.as_binary::<i64>().value(row)),
        DataType::BinaryView => wkb(|row| array.as_binary_view().value(row)),
        DataType::Utf8 => wkt(|row| array.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => wkt(|row| array.as_string::<i64>().value(row)),
        DataType::Utf8View => wkt(|row| array.as_string_view().value(row)),
        _ => return None,
    })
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
