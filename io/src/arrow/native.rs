//! Finds the lists and the coordinates of GeoArrow's native encodings in an Arrow array.
//!
//! Each function returns `None` if the array's type does not have the layout that it looks for.

use arrow_array::cast::AsArray;
use arrow_array::{Array, GenericListViewArray, OffsetSizeTrait};
use arrow_schema::DataType;

use super::cells::Cells;
use super::numbers::Floats;
use super::ragged::{Axis, Kind, Leaves, Level, Ragged, Ranges, consecutive};

/// Returns the geometries in an array that has the layout of `kind`.
pub fn geometries(mut array: &dyn Array, kind: Kind) -> Option<Ragged<'_>> {
    let mut levels = Vec::new();
    for _ in 0..kind.depth() {
        let cells = Cells::new(array);
        let (ranges, _, parts) = list(cells.values)?;
        levels.push(Level { cells: unless_plain(cells), ranges });
        array = parts;
    }
    let cells = Cells::new(array);
    let leaves = match kind {
        Kind::Any | Kind::Collection => union(cells.values)?,
        _ => Leaves::Vertices(vertices(cells.values)?),
    };
    Some(Ragged { kind, levels, leaf_cells: unless_plain(cells), leaves })
}

/// Returns the type of the geometries in an array that has no extension type, if its layout or the
/// name of its list's items shows it. A list of vertices could be a line or a multipoint, for example.
pub fn infer_kind(array: &dyn Array) -> Option<Kind> {
    let Some((_, name, _)) = list(array) else {
        return Some(if array.as_union_opt().is_some() { Kind::Any } else { Kind::Point });
    };
    match name {
        "vertices" => Some(Kind::Line),
        "rings" => Some(Kind::Polygon),
        "points" => Some(Kind::MultiPoint),
        "linestrings" => Some(Kind::MultiLine),
        _ => [Kind::MultiPolygon, Kind::Collection]
            .into_iter()
            .find(|&kind| geometries(array, kind).is_some()),
    }
}

/// Returns xmin, ymin, xmax and ymax from an array of boxes that have two, three or four dimensions.
pub fn boxes(array: &dyn Array) -> Option<[Axis<'_>; 4]> {
    match array.data_type() {
        // Four numbers are also a point with Z and M, which only the name of the items can show.
        DataType::FixedSizeList(item, _) if item.name().eq_ignore_ascii_case("xyzm") => None,
        &DataType::FixedSizeList(_, width @ (4 | 6 | 8)) => {
            let dimensions = width as usize / 2;
            interleaved(array, [0, 1, dimensions, dimensions + 1])
        }
        _ => separate(array, ["xmin", "ymin", "xmax", "ymax"]),
    }
}

fn vertices(array: &dyn Array) -> Option<[Axis<'_>; 2]> {
    match array.data_type() {
        DataType::FixedSizeList(_, 2..=4) => interleaved(array, [0, 1]),
        _ => separate(array, ["x", "y"]),
    }
}

/// Returns the axes at these positions in each item of a fixed-size list.
fn interleaved<const N: usize>(array: &dyn Array, positions: [usize; N]) -> Option<[Axis<'_>; N]> {
    let list = array.as_fixed_size_list_opt()?;
    let step = usize::try_from(list.value_length()).ok()?;
    all(positions.map(|first| Some(Axis { numbers: Floats::new(list.values())?, first, step })))
}

/// Returns the axes that are the members of a struct with these names, in any case.
fn separate<'a, const N: usize>(array: &'a dyn Array, names: [&str; N]) -> Option<[Axis<'a>; N]> {
    let array = array.as_struct_opt()?;
    all(names.map(|name| {
        let member = array.fields().iter().position(|it| it.name().eq_ignore_ascii_case(name))?;
        Some(Axis { numbers: Floats::new(array.column(member))?, first: 0, step: 1 })
    }))
}

fn all<T, const N: usize>(items: [Option<T>; N]) -> Option<[T; N]> {
    items.into_iter().collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Returns the ranges of a list of any layout, the name of its items, and the array of those items.
fn list(array: &dyn Array) -> Option<(Ranges<'_>, &str, &dyn Array)> {
    fn viewed<T: OffsetSizeTrait + TryInto<usize>>(
        list: &GenericListViewArray<T>,
    ) -> (Ranges<'_>, &dyn Array) {
        let at = |numbers: &[T], item: usize| (*numbers.get(item)?).try_into().ok();
        let range = move |item| {
            let start = at(list.value_offsets(), item)?;
            Some(start..start.checked_add(at(list.value_sizes(), item)?)?)
        };
        (Box::new(range), list.values())
    }
    let (item, (ranges, parts)): (_, (_, &dyn Array)) = match array.data_type() {
        DataType::List(item) => {
            let list = array.as_list::<i32>();
            (item, (consecutive(list.value_offsets()), list.values()))
        }
        DataType::LargeList(item) => {
            let list = array.as_list::<i64>();
            (item, (consecutive(list.value_offsets()), list.values()))
        }
        DataType::ListView(item) => (item, viewed(array.as_list_view::<i32>())),
        DataType::LargeListView(item) => (item, viewed(array.as_list_view::<i64>())),
        _ => return None,
    };
    Some((ranges, item.name(), parts))
}

/// Returns the columns of a union of geometries.
///
/// GeoArrow names each column after its type, as in `Point Z`. It also gives each the type code of
/// WKB, plus 10 for Z and 20 for M.
fn union(array: &dyn Array) -> Option<Leaves<'_>> {
    let (array, DataType::Union(fields, _)) = (array.as_union_opt()?, array.data_type()) else {
        return None;
    };
    let columns = fields.iter().map(|(id, field)| {
        let named = field.name().split(' ').next().and_then(Kind::named);
        let kind = named.or_else(|| Kind::with_code(usize::try_from(id).ok()? % 10))?;
        Some((id, geometries(array.child(id), kind)?))
    });
    Some(Leaves::Union {
        type_ids: array.type_ids(),
        offsets: array.offsets().map(|offsets| &offsets[..]),
        columns: columns.collect::<Option<_>>()?,
    })
}

fn unless_plain(cells: Cells<'_>) -> Option<Cells<'_>> {
    (!cells.is_plain()).then_some(cells)
}
