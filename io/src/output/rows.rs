//! Encoding rows of ids, and the columns of their objects, in the text formats.

use super::cells::CellFormat;
use super::columns::{self, Content, ObjectColumn};
use super::digits::{Punctuation, push_integer};
use super::geojson;
use super::object::ShownObject;
use super::options::{OutputFormat, OutputOptions};
use super::table::Table;
use crate::error::Result;
use crate::table::Value;

/// Encodes rows as text. [`ResultWriter::start`](super::ResultWriter::start) creates one.
///
/// It has no mutable state, so several threads can share it, each with a buffer of its own.
#[derive(Debug)]
pub(crate) struct RowEncoder<'a, const N: usize> {
    table: Table<'a, N>,
    cells: CellFormat,
    /// What comes before each of the row's numbers.
    before_number: [Punctuation; N],
    before_distance: Vec<u8>,
    /// The columns that show objects, each with what comes before its cells.
    columns: Vec<(ObjectColumn, Vec<u8>)>,
    /// What ends a row, if rows consist only of their numbers. It selects the fast path.
    plain_end: Option<Punctuation>,
}

impl<'a, const N: usize> RowEncoder<'a, N> {
    pub(super) fn new(
        table: Table<'a, N>,
        options: &OutputOptions,
        is_terminal: bool,
    ) -> Result<Self> {
        let cells = CellFormat::new(options, is_terminal);
        let before_number = std::array::from_fn(|column| {
            Punctuation::new(&cells.cell_start(table.names[column], column == 0))
        });
        let before_distance = cells.cell_start("distance", false);
        let columns = columns::resolve(&table, &options.columns)?.into_iter().map(|column| {
            let start = cells.cell_start(&column.name, false);
            (column, start)
        });
        let is_plain = !options.shows_objects() && !table.has_distance;
        let plain_end = is_plain.then(|| Punctuation::new(cells.row_end()));
        Ok(Self {
            table,
            cells,
            before_number,
            before_distance,
            columns: columns.collect(),
            plain_end,
        })
    }

    /// Returns what comes before the first row.
    pub(super) fn header(&self) -> Vec<u8> {
        let names = self.table.fixed_columns().chain(self.columns.iter().map(|it| &*it.0.name));
        self.cells.header(names, self.table.indexes.iter().flatten().find_map(|index| index.crs()))
    }

    /// Appends one row to `buffer`. `distance` is ignored unless the table has that column, and
    /// `find` gives the object behind one of the numbers.
    ///
    /// After an error, `buffer` may end with part of a row.
    #[inline]
    pub(crate) fn push_with<'o, O: ShownObject<'o>>(
        &self,
        buffer: &mut Vec<u8>,
        numbers: [u64; N],
        distance: f64,
        find: impl Fn(usize) -> Result<O>,
    ) -> Result<()> {
        let Some(end) = &self.plain_end else {
            return self.push_full(buffer, numbers, distance, find);
        };
        self.push_numbers(buffer, numbers);
        end.push(buffer);
        Ok(())
    }

    #[inline]
    fn push_numbers(&self, buffer: &mut Vec<u8>, numbers: [u64; N]) {
        for (before, number) in self.before_number.iter().zip(numbers) {
            before.push(buffer);
            push_integer(buffer, number);
        }
    }

    /// Appends a row that has a distance, or shows an object.
    fn push_full<'o, O: ShownObject<'o>>(
        &self,
        buffer: &mut Vec<u8>,
        ids: [u64; N],
        distance: f64,
        find: impl Fn(usize) -> Result<O>,
    ) -> Result<()> {
        // Each object is looked up at most once, however many of its columns are shown.
        let mut objects = [None; N];
        let mut object = |side: usize| -> Result<O> {
            let found = objects[side].map_or_else(|| find(side), Ok)?;
            Ok(*objects[side].insert(found))
        };
        if self.cells.format == OutputFormat::GeoJson {
            let first = self.table.indexes.iter().position(Option::is_some);
            let shape =
                first.map(|side| object(side)?.shown_shape(self.table.boxes)).transpose()?;
            geojson::push_feature_start(buffer, shape.as_ref().map(|it| it.to_wkb()).as_deref())?;
        }
        self.push_numbers(buffer, ids);
        if self.table.has_distance {
            buffer.extend_from_slice(&self.before_distance);
            self.cells.push_distance(buffer, distance);
        }
        for (column, start) in &self.columns {
            buffer.extend_from_slice(start);
            self.push_cell(buffer, column, object(column.side)?)?;
        }
        buffer.extend(self.cells.row_end());
        Ok(())
    }

    fn push_cell<'o>(
        &self,
        buffer: &mut Vec<u8>,
        column: &ObjectColumn,
        object: impl ShownObject<'o>,
    ) -> Result<()> {
        let value = match column.content {
            Content::Attribute(number) => {
                let kind = &self.table.index(column.side)?.attributes()[number].kind;
                Value::of_attribute(object.attribute(number)?, kind)
            }
            Content::Field(field) => object.text(field)?.map(Value::Text),
            Content::Shape => {
                let shape = object.shown_shape(self.table.boxes)?;
                return self.cells.push_shape(buffer, &shape.to_wkb());
            }
        };
        self.cells.push_value(buffer, value);
        Ok(())
    }
}
