//! Spelling rows of results. Threads share the spelling, and each fills a buffer of its own.

use anyhow::{Context, Result};
use twolayer::{Index, Object, Shape};

use super::cells::{CsvText, push_json, push_number};
use super::digits::{Ids, Piece};
use super::geojson::push_geometry;
use super::output::{Format, Output};
use super::shown::{self, Shown};

/// What the rows of a result hold.
#[derive(Clone, Copy)]
pub struct Table<'a, const N: usize> {
    /// The names of the columns of whole numbers.
    pub ids: [&'static str; N],
    /// For each of those, the index whose objects it names, if it names any.
    pub indexes: [Option<&'a Index>; N],
    pub has_distance: bool,
    /// Whether an object is shown as its box.
    pub boxes: bool,
}

impl<const N: usize> Table<'_, N> {
    pub(super) fn own_columns(&self) -> impl Iterator<Item = &str> {
        self.ids.into_iter().chain(self.has_distance.then_some("distance"))
    }
}

pub struct Rows<'a, const N: usize> {
    table: Table<'a, N>,
    format: Format,
    text: CsvText,
    ids: Ids<N>,
    shown: Vec<Shown>,
    /// What ends a row, if it has only ids.
    plain_end: Option<Piece>,
}

impl<'a, const N: usize> Rows<'a, N> {
    /// Writes what comes before the first row.
    pub fn start(table: Table<'a, N>, output: &mut Output) -> Result<Self> {
        let (format, text, shown) =
            (output.format, output.text, shown::resolve(&table, &output.with)?);
        let before = std::array::from_fn(|column| match (format, column) {
            (Format::Csv, 0) => Piece::of(""),
            (Format::Csv, _) => Piece::of(","),
            (_, 0) => Piece::of(&format!("{{\"{}\":", table.ids[0])),
            (_, _) => Piece::of(&format!(",\"{}\":", table.ids[column])),
        });
        match format {
            Format::Csv => {
                let mut header = Vec::new();
                for name in table.own_columns().chain(shown.iter().map(|it| it.name.as_str())) {
                    header.extend((!header.is_empty()).then_some(b','));
                    text.push(&mut header, name);
                }
                header.push(b'\n');
                output.write(&header)?;
            }
            Format::Jsonl => {}
            Format::Geojson => {
                output.start_features(table.indexes.iter().flatten().find_map(|it| it.crs()))?
            }
        }
        let is_plain = shown.is_empty() && !table.has_distance && format != Format::Geojson;
        let plain_end =
            is_plain.then(|| Piece::of(if format == Format::Csv { "\n" } else { "}\n" }));
        Ok(Self { table, format, text, ids: Ids { before }, shown, plain_end })
    }

    /// The distance is passed over unless the table has one.
    #[inline]
    pub fn push(&self, buffer: &mut Vec<u8>, ids: [u64; N], distance: f64) -> Result<()> {
        let Some(end) = &self.plain_end else { return self.push_whole(buffer, ids, distance) };
        self.ids.push(buffer, ids);
        end.push(buffer);
        Ok(())
    }

    fn push_whole(&self, buffer: &mut Vec<u8>, ids: [u64; N], distance: f64) -> Result<()> {
        let mut objects = [None; N];
        let mut object = |side: usize| -> Result<Object<'a>> {
            if let (None, Some(index)) = (objects[side], self.table.indexes[side]) {
                objects[side] = index.get(ids[side])?;
            }
            objects[side].with_context(|| format!("the index has lost id {}; verify it", ids[side]))
        };
        if self.format == Format::Geojson {
            buffer.extend(b",\n{\"type\":\"Feature\",\"geometry\":");
            match self.table.indexes.iter().position(Option::is_some) {
                Some(side) => push_geometry(
                    buffer,
                    &wkb::reader::read_wkb(&self.shape(object(side)?)?.to_wkb())?,
                ),
                None => buffer.extend(b"null"),
            }
            buffer.extend(b",\"properties\":");
        }
        self.ids.push(buffer, ids);
        if self.table.has_distance {
            self.start_cell(buffer, "distance");
            // JSON has no infinity.
            if distance.is_finite() || self.format == Format::Csv {
                push_number(buffer, distance)
            } else {
                buffer.extend(b"null")
            }
        }
        for Shown { name, side, field } in &self.shown {
            let (object, mut shape) = (object(*side)?, Vec::new());
            let value = match field {
                Some(field) => {
                    let fault = || {
                        format!("the payload of id {} does not hold values of fields", object.id())
                    };
                    object.values()?.with_context(fault)?.get(*field).copied().flatten()
                }
                None => {
                    super::wkt::push_geometry(
                        &mut shape,
                        &wkb::reader::read_wkb(&self.shape(object)?.to_wkb())?,
                    );
                    Some(str::from_utf8(&shape)?)
                }
            };
            self.start_cell(buffer, name);
            match (self.format, value) {
                (Format::Csv, value) => self.text.push(buffer, value.unwrap_or_default()),
                (_, Some(value)) => push_json(buffer, value),
                (_, None) => buffer.extend(b"null"),
            }
        }
        buffer.extend(match self.format {
            Format::Csv => &b"\n"[..],
            Format::Jsonl => b"}\n",
            Format::Geojson => b"}}",
        });
        Ok(())
    }

    fn start_cell(&self, buffer: &mut Vec<u8>, name: &str) {
        buffer.push(b',');
        if self.format != Format::Csv {
            push_json(buffer, name);
            buffer.push(b':');
        }
    }

    fn shape(&self, object: Object<'_>) -> twolayer::Result<Shape> {
        if self.table.boxes { object.rect().map(Shape::from) } else { object.shape() }
    }
}
