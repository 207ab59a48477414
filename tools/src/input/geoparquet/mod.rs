//! GeoParquet, Parquet's own geometry types, and plain Parquet with coordinates in its columns.
//!
//! Only the leaves of the geometry and of the wanted columns are read.

mod layout;
mod leaf;
mod native;

use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

use self::layout::Layout;
use self::leaf::Leaf;
use super::batch::{BATCH_BYTES, BATCH_ROWS, Row, Wanted, feature};
use super::intake::Intake;
use super::numbers::Decimals;
use super::pipeline;
use super::wkb::{Unparsed, Wkb};

pub(super) fn read(path: &Path, intake: &mut Intake<'_>) -> Result<String> {
    let file = File::open(path).context("cannot open")?;
    let file = guarded(|| Ok(SerializedFileReader::new(file)?))
        .context("not Parquet, or it is truncated or damaged")?;
    let metadata = file.metadata().file_metadata();
    let layout = Layout::new(metadata, intake.options)?;
    let wanted = intake.start(&layout.columns)?;
    layout.crs.as_ref().map_or(Ok(()), |crs| intake.crs(crs))?;

    let mut count = 0;
    for group in 0..file.num_row_groups() {
        let group = guarded(|| Ok(file.get_row_group(group)?))?;
        let end =
            count + u64::try_from(group.metadata().num_rows()).context("the file is damaged")?;
        let mut rows = guarded(|| Rows::new(&*group, &layout, &wanted))?;
        let bytes = group.metadata().total_byte_size().max(1) as f64;
        let each = ((end - count) as f64 * BATCH_BYTES as f64 / bytes) as u64;
        let (mut read, each) = (count, each.clamp(1, BATCH_ROWS as u64));
        let next = || {
            let (first, length) = (read, (end - read).min(each));
            read += length;
            let piece = (length > 0).then(|| guarded(|| rows.next(first, length as usize)));
            piece.transpose().with_context(|| format!("from feature {first} on"))
        };
        pipeline::run(false, next, Unparsed::parse, |piece, parsed| {
            count += piece.batch.rows.len() as u64;
            intake.gauge.set(count as f64 / metadata.num_rows() as f64);
            intake.batch(piece.with(parsed), &feature)
        })?;
    }
    Ok(layout.description)
}

/// The parquet crate panics on some damage. That is turned into an error, and prints nothing.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    panic::set_hook(hook);
    // Its errors repeat their causes.
    outcome.unwrap_or_else(|_| Err(anyhow!("the file is damaged"))).map_err(|error| {
        match error.to_string() {
            text if text.ends_with("brotli") => {
                anyhow!("Brotli cannot be read; write the file with zstd or snappy")
            }
            text => anyhow!(text),
        }
    })
}

/// The rows of one row group.
struct Rows<'a> {
    layout: &'a Layout,
    wanted: &'a Wanted,
    /// One for each column that is read.
    columns: Vec<Option<Leaf>>,
    /// The coordinates of a native encoding.
    coordinates: Vec<Leaf>,
}

impl<'a> Rows<'a> {
    fn new(group: &dyn RowGroupReader, layout: &'a Layout, wanted: &'a Wanted) -> Result<Self> {
        let is_read = |column| wanted.has(column) || layout.columns.geometry.contains(&column);
        let columns = layout
            .leaves
            .iter()
            .enumerate()
            .map(|(column, &leaf)| is_read(column).then(|| Leaf::new(group, leaf)).transpose());
        let coordinates =
            layout.native.iter().flat_map(|it| &it.leaves).map(|&leaf| Leaf::new(group, leaf));
        Ok(Self {
            layout,
            wanted,
            columns: columns.collect::<Result<_>>()?,
            coordinates: coordinates.collect::<Result<_>>()?,
        })
    }

    fn next(&mut self, first: u64, length: usize) -> Result<Unparsed> {
        self.columns
            .iter_mut()
            .flatten()
            .chain(&mut self.coordinates)
            .try_for_each(|leaf| leaf.read(length))?;
        let (mut piece, mut wkb, columns) = (Unparsed::default(), Wkb::default(), &self.columns);
        let mut native =
            self.layout.native.as_ref().map(|it| it.cursor(&self.coordinates)).transpose()?;
        for row in 0..length {
            let value = |column: usize| columns[column].as_ref()?.text(row);
            let shape = match (&mut native, &self.layout.columns.geometry[..]) {
                (Some(native), _) => native.next(&mut wkb),
                (None, &[only])
                    if let Some(bytes) = columns[only].as_ref().and_then(|it| it.binary(row)) =>
                {
                    piece.row(bytes)
                }
                (None, geometry) => self.plain(geometry, row),
            };
            piece.batch.push(shape, first + row as u64, self.wanted, value);
        }
        Ok(piece)
    }

    /// A geometry from columns of numbers or of text.
    fn plain(&self, geometry: &[usize], row: usize) -> Row {
        let leaf = |side: usize| self.columns[geometry[side % geometry.len()]].as_ref();
        if let [Some(xmin), Some(ymin), Some(xmax), Some(ymax)] =
            [0, 1, 2, 3].map(|side| leaf(side)?.double(row))
        {
            return if xmin.is_nan() && ymin.is_nan() {
                Row::NoGeometry
            } else {
                Row::Sides([xmin, ymin, xmax, ymax])
            };
        }
        let cells: Vec<_> = (0..geometry.len())
            .map(|side| leaf(side).and_then(|it| it.text(row)).unwrap_or_default())
            .collect();
        if cells.iter().all(|cell| cell == "NaN") {
            return Row::NoGeometry;
        }
        let cell = |column| {
            geometry
                .iter()
                .position(|&it| it == column)
                .map_or(&[][..], |side| cells[side].as_bytes())
        };
        self.layout.columns.row(cell, &mut Decimals::new(b',', false))
    }
}
