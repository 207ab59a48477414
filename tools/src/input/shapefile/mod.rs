//! Shapefiles: shapes in the `.shp`, with attributes, a CRS and an encoding in the files beside it.
//!
//! The shapefile and dbase crates spend memory on declared counts, and pass over deleted rows, which
//! would put the two files out of step. The format is small enough to read here.

mod dbf;
mod record;
mod rings;

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::dbf::Dbf;
use super::batch::{BATCH_BYTES, BATCH_ROWS, Batch, Row, feature};
use super::columns::Columns;
use super::decode;
use super::intake::Intake;
use super::wkb::Wkb;
use crate::text::quoted;

/// The endings of the files that are read.
pub(super) const PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];
const HEADER: u64 = 100;

pub(super) fn read(path: &Path, intake: &mut Intake<'_>) -> Result<String> {
    let mut shapes = Records::open(path)?;
    let is_filled = |path: &PathBuf| path.metadata().is_ok_and(|file| file.len() > 0);
    let mut offsets = beside(path, "shx")
        .filter(is_filled)
        .map(|it| Records::open(&it).context("its .shx"))
        .transpose()?;
    let text_of = |ending| {
        beside(path, ending)
            .map(|it| small_text(&it).with_context(|| format!("its .{ending}: cannot read")))
            .transpose()
    };
    let label = text_of("cpg")?.filter(|it| !it.is_empty() && intake.options.encoding.is_none());
    let encoding =
        intake.options.encoding.or(label.as_ref().and_then(|it| decode::encoding(it).ok()));
    let unknown = label.filter(|_| encoding.is_none());
    let remark = unknown
        .map(|it| format!("; the encoding {} of its .cpg is not known", quoted(it.as_bytes())));
    let mut table =
        beside(path, "dbf").map(|it| Dbf::open(&it, encoding).context("its .dbf")).transpose()?;
    let wanted = intake.start(&Columns::new(
        table.as_ref().map(Dbf::names).unwrap_or_default(),
        intake.options,
    )?)?;
    text_of("prj")?.map_or(Ok(()), |definition| intake.crs(&definition))?;

    let (mut batch, mut wkb, mut bytes, mut count) =
        (Batch::default(), Wkb::default(), Vec::new(), 0);
    let mut batched = 0;
    while shapes.next(offsets.as_mut(), &mut bytes).with_context(|| feature(count, None))? {
        let is_deleted = table
            .as_mut()
            .map_or(Ok(false), |it| it.advance())
            .with_context(|| format!("its .dbf: row {count}"))?;
        let row = if is_deleted { Row::NoGeometry } else { record::row(&bytes, &mut wkb) };
        batch.push(row, count, &wanted, |column| table.as_mut()?.value(column).map(Into::into));
        count += 1;
        batched += bytes.len();
        if batch.rows.len() == BATCH_ROWS || batched >= BATCH_BYTES {
            batched = 0;
            intake.gauge.set(shapes.position as f64 / shapes.length as f64);
            intake.batch(std::mem::take(&mut batch), &feature)?;
        }
    }
    ensure!(
        offsets.is_none() || !shapes.goes_on_after(count),
        "its .shx lists only {count} of its shapes; remove that to read them in turn"
    );
    intake.batch(batch, &feature)?;
    let Some(table) = table else { return Ok("Shapefile with no .dbf".to_owned()) };
    ensure!(
        table.rows == count,
        "it has {count} shapes, but its .dbf has {} rows; they do not belong together",
        table.rows
    );
    Ok(format!("Shapefile{}{}", remark.unwrap_or_default(), table.guesses.describe("row")))
}

/// The file with the same name and this ending, both in any case.
fn beside(path: &Path, ending: &str) -> Option<PathBuf> {
    let plain = |path: &Path| path.file_name().map(|name| name.to_string_lossy().to_lowercase());
    let expected = path.with_extension(ending);
    let mut exact = [expected.clone(), path.with_extension(ending.to_uppercase())].into_iter();
    exact.find(|it| it.is_file()).or_else(|| {
        let entries = fs::read_dir(std::path::absolute(path).ok()?.parent()?).ok()?;
        entries.flatten().map(|entry| entry.path()).filter(|it| plain(it) == plain(&expected)).min()
    })
}

fn small_text(path: &Path) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    decode::text(File::open(path)?, None)?.take(1 << 20).read_to_end(&mut bytes)?;
    Ok(decode::guessed(&bytes).trim().to_owned())
}

/// A `.shp` or a `.shx`, which start alike.
struct Records {
    file: BufReader<File>,
    position: u64,
    length: u64,
    /// The bytes of the shapes that have been read.
    taken: u64,
}

impl Records {
    fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).context("cannot open")?;
        let (actual, mut file, mut header) =
            (file.metadata()?.len(), BufReader::with_capacity(1 << 16, file), [0; HEADER as usize]);
        ensure!(actual >= HEADER, "not a Shapefile, or one that is truncated inside its header");
        file.read_exact(&mut header).context("cannot read")?;
        let words = header.as_chunks().0;
        ensure!(u32::from_be_bytes(words[0]) == 9994, "not a Shapefile");
        let declared = 2 * u64::from(u32::from_be_bytes(words[6]));
        ensure!(
            declared <= actual,
            "it has {actual} of the {declared} bytes that it declares; it is truncated"
        );
        // Some writers never go back to fill the length in.
        Ok(Self {
            file,
            position: HEADER,
            length: if declared <= HEADER { actual } else { declared },
            taken: 0,
        })
    }

    /// Reads the next shape. With `offsets` it goes by those, as an edit can leave old shapes behind.
    fn next(&mut self, offsets: Option<&mut Self>, bytes: &mut Vec<u8>) -> Result<bool> {
        if let Some(offsets) = offsets {
            let Some([offset, _]) = offsets.pair().context("its .shx")? else { return Ok(false) };
            ensure!(
                (HEADER..self.length).contains(&offset),
                "the .shx leads outside the file; remove it to read the shapes in turn"
            );
            self.file.seek_relative(offset as i64 - self.position as i64).context("cannot read")?;
            self.position = offset;
        }
        let Some([_, length]) = self.pair()? else { return Ok(false) };
        ensure!(
            length <= self.length - self.position,
            "it declares {length} bytes, which are more than are left; the file is damaged"
        );
        self.taken += length;
        ensure!(
            self.taken <= self.length,
            "the .shx leads to the same bytes again and again; remove it to read the shapes in turn"
        );
        bytes.resize(length as usize, 0);
        self.file.read_exact(bytes).context("cannot read")?;
        self.position += length;
        Ok(true)
    }

    /// Whether the next record is numbered as the one after `count`. An old shape would not be.
    fn goes_on_after(&mut self, count: u64) -> bool {
        matches!(self.pair(), Ok(Some([doubled, _])) if doubled == 2 * (count + 1))
    }

    /// Two numbers, each doubled, as lengths and offsets count pairs of bytes.
    fn pair(&mut self) -> Result<Option<[u64; 2]>> {
        if self.position >= self.length {
            return Ok(None);
        }
        ensure!(self.position + 8 <= self.length, "the file is truncated");
        let mut pair = [[0; 4]; 2];
        self.file.read_exact(pair.as_flattened_mut()).context("cannot read")?;
        self.position += 8;
        Ok(Some(pair.map(|bytes| 2 * u64::from(u32::from_be_bytes(bytes)))))
    }
}
