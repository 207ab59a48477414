//! The description of a join's result, which is known before its first pair.

use arrow_schema::DataType;
use twolayer::Index;

use super::objects::Objects;
use super::options::JoinOptions;
use super::side::Side;
use crate::error::Result;
use crate::output::{Content, ObjectColumn, Table, resolve};

/// The columns of a join's result, from [`Join::prepare`](super::Join::prepare).
///
/// Every result starts with the ids, in the columns `left` and `right`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Header {
    /// Whether a column called `distance` follows the ids.
    pub has_distance: bool,
    /// The remaining columns, which [`JoinOptions::columns`] asked for.
    pub columns: Vec<Column>,
    /// The coordinate reference systems of the left side and the right side.
    pub crs: [Option<String>; 2],
}

/// A column of a join's result that shows a value or the shape of one object of each pair.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// The name in the result, such as `left_name` if both sides have a column `name`.
    pub name: String,
    /// The side of the object.
    pub side: Side,
    /// The number to give [`Chunk::text`](super::Chunk::text) or
    /// [`Chunk::arrays`](super::Chunk::arrays), or `None` if the column is the shape.
    pub field: Option<usize>,
    /// The type of the values that have been read so far. It is [`DataType::Utf8`] if those differ
    /// in type or are stored as text, or if the input declares no type and has more rows to read.
    pub data_type: DataType,
}

impl Header {
    pub(super) fn new(objects: [Objects<'_>; 2], options: &JoinOptions) -> Result<Self> {
        let outlines = outlines(objects)?;
        let columns = resolve(&table(outlines.each_ref(), options), &options.columns)?;
        let column = |ObjectColumn { name, side, content }| {
            let field = match content {
                Content::Field(field) => Some(field),
                Content::Shape => None,
                Content::Attribute(_) => {
                    return Err(crate::Error::other("a join writes attributes only as text"));
                }
            };
            let data_type = field.map_or(Ok(DataType::Utf8), |it| type_of(objects[side], it))?;
            Ok(Column { name, side: Side::BOTH[side], field, data_type })
        };
        Ok(Self {
            has_distance: options.has_distance(),
            columns: columns.into_iter().map(column).collect::<Result<_>>()?,
            crs: objects.map(|side| side.description().crs.clone()),
        })
    }
}

fn type_of(objects: Objects<'_>, field: usize) -> Result<DataType> {
    let Some(values) = objects.values() else { return Ok(DataType::Utf8) };
    let declared = objects.description().types.get(field).filter(|it| !it.is_null());
    let has_more = matches!(objects, Objects::Batch(batch) if !batch.is_last);
    Ok(match (&values.types(field)?[..], declared) {
        (_, None) if has_more => DataType::Utf8,
        ([only], _) | ([], Some(only)) => only.clone(),
        _ => DataType::Utf8,
    })
}

pub(super) fn outlines([left, right]: [Objects<'_>; 2]) -> Result<[Index; 2]> {
    Ok([left.description().outline()?, right.description().outline()?])
}

/// Describes the result to the output, given the outline of each side.
pub(super) fn table<'a>([left, right]: [&'a Index; 2], options: &JoinOptions) -> Table<'a, 2> {
    let table = Table::new([(Side::Left.name(), Some(left)), (Side::Right.name(), Some(right))]);
    table.distance(options.has_distance()).boxes(options.boxes)
}
