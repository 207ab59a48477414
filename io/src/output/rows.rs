//! Encoding the header and the rows of a result in each output format.

use super::cells::{CsvEscaping, push_json, push_number};
use super::columns::{self, ObjectColumn};
use super::digits::{Punctuation, push_integer};
use super::object::{ShownObject, look_up};
use super::options::{OutputFormat, OutputOptions};
use super::table::Table;
use super::{geojson, wkt};
use crate::error::{Error, Result};

/// Encodes rows as bytes. [`ResultWriter::start`](super::ResultWriter::start) creates one.
///
/// It has no mutable state, so several threads can share it, each with a buffer of its own.
#[derive(Debug)]
pub struct RowEncoder<'a, const N: usize> {
    table: Table<'a, N>,
    format: OutputFormat,
    escaping: CsvEscaping,
    /// What comes before each of the row's numbers: a comma in CSV, or a key in JSON.
    before_number: [Punctuation; N],
    columns: Vec<ObjectColumn>,
    /// What ends a row, if rows consist only of their numbers. It selects the fast path.
    plain_end: Option<Punctuation>,
}

impl<'a, const N: usize> RowEncoder<'a, N> {
    pub(super) fn new(
        table: Table<'a, N>,
        options: &OutputOptions,
        is_terminal: bool,
    ) -> Result<Self> {
        let (format, columns) = (options.format, columns::resolve(&table, &options.columns)?);
        let before_number = std::array::from_fn(|column| match (format, column) {
            (OutputFormat::Csv, 0) => Punctuation::new(b""),
            (OutputFormat::Csv, _) => Punctuation::new(b","),
            _ => {
                let mut key = vec![if column == 0 { b'{' } else { b',' }];
                push_json(&mut key, table.names[column]);
                key.push(b':');
                Punctuation::new(&key)
            }
        });
        let is_plain = !options.shows_objects() && !table.has_distance;
        let plain_end = is_plain.then(|| Punctuation::new(row_end(format)));
        let escaping = CsvEscaping { is_terminal, guards_formulas: !options.allow_formulas };
        Ok(Self { table, format, escaping, before_number, columns, plain_end })
    }

    /// Returns what comes before the first row.
    pub(super) fn header(&self) -> Vec<u8> {
        let mut header = Vec::new();
        match self.format {
            OutputFormat::Csv => {
                let names =
                    self.table.fixed_columns().chain(self.columns.iter().map(|it| &*it.name));
                for (position, name) in names.enumerate() {
                    header.extend((position > 0).then_some(b','));
                    self.escaping.push(&mut header, name);
                }
                header.push(b'\n');
            }
            OutputFormat::JsonLines => {}
            OutputFormat::GeoJson => {
                let crs = self.table.indexes.iter().flatten().find_map(|index| index.crs());
                geojson::push_collection_start(&mut header, crs);
            }
        }
        header
    }

    /// Appends one row to `buffer`. `distance` is ignored unless the table has that column.
    ///
    /// If the row shows fields or a shape, each of its objects is looked up by id.
    ///
    /// # Errors
    /// [`Error::Index`] if an index is damaged. [`Error::Other`] if an id is not in its index, or
    /// if an object's payload does not consist of field values. `buffer` may then end with part of
    /// a row.
    #[inline]
    pub fn push(&self, buffer: &mut Vec<u8>, numbers: [u64; N], distance: f64) -> Result<()> {
        self.push_with(buffer, numbers, distance, |side| {
            let index =
                self.table.indexes[side].ok_or_else(|| Error::other("there is no index"))?;
            look_up(index, numbers[side])
        })
    }

    /// Like [`push`](Self::push), but calls `find` for the object behind one of the numbers.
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

    /// Appends a row that has a distance, fields or a shape.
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
        if self.format == OutputFormat::GeoJson {
            buffer.extend(b",\n{\"type\":\"Feature\",\"geometry\":");
            match self.table.indexes.iter().position(Option::is_some) {
                Some(side) => {
                    let shape = object(side)?.shown_shape(self.table.boxes)?;
                    geojson::push_geometry(buffer, &parse(&shape.to_wkb())?)
                }
                None => buffer.extend(b"null"),
            }
            buffer.extend(b",\"properties\":");
        }
        self.push_numbers(buffer, ids);
        if self.table.has_distance {
            self.start_cell(buffer, "distance");
            // JSON cannot represent infinity.
            if distance.is_finite() || self.format == OutputFormat::Csv {
                push_number(buffer, distance)
            } else {
                buffer.extend(b"null")
            }
        }
        for column in &self.columns {
            self.push_cell(buffer, column, object(column.side)?)?;
        }
        buffer.extend(row_end(self.format));
        Ok(())
    }

    fn push_cell<'o>(
        &self,
        buffer: &mut Vec<u8>,
        column: &ObjectColumn,
        object: impl ShownObject<'o>,
    ) -> Result<()> {
        let value = match column.field {
            Some(field) => object.text(field)?,
            None => {
                let (shape, mut text) = (object.shown_shape(self.table.boxes)?, Vec::new());
                wkt::push_geometry(&mut text, &parse(&shape.to_wkb())?);
                Some(String::from_utf8(text).map_err(Error::other)?.into())
            }
        };
        self.start_cell(buffer, &column.name);
        match (self.format, value.as_deref()) {
            (OutputFormat::Csv, value) => self.escaping.push(buffer, value.unwrap_or_default()),
            (_, Some(value)) => push_json(buffer, value),
            (_, None) => buffer.extend(b"null"),
        }
        Ok(())
    }

    fn start_cell(&self, buffer: &mut Vec<u8>, name: &str) {
        buffer.push(b',');
        if self.format != OutputFormat::Csv {
            push_json(buffer, name);
            buffer.push(b':');
        }
    }
}

fn parse(bytes: &[u8]) -> Result<wkb::reader::Wkb<'_>> {
    wkb::reader::read_wkb(bytes).map_err(Error::other)
}

fn row_end(format: OutputFormat) -> &'static [u8] {
    match format {
        OutputFormat::Csv => b"\n",
        OutputFormat::JsonLines => b"}\n",
        OutputFormat::GeoJson => b"}}",
    }
}
