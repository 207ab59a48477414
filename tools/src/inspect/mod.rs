//! The `twolayer-inspect` command, which reports on the layout of an index, draws it and verifies
//! it.
//!
//! This file defines the flags and runs the command. Everything that the flags request is first
//! collected in a `Facts` value (`facts`, and `explained` for `--explain`). The facts are then
//! printed as text (`plain`) or as JSON (`json`), and optionally drawn as a PNG file (`picture`).

mod explained;
mod facts;
mod json;
mod picture;
mod plain;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use twolayer::inspect::{self, Place};
use twolayer::{Error, Index};
use twolayer_io::OwnedGeometry;
use twolayer_io::output::Destination;

use self::explained::Explained;
use self::facts::{Facts, Log, Overview};
use crate::command::Common;
use crate::failure::Usage;
use crate::{args, output, text};

/// Describes, draws and verifies a twolayer index
#[derive(Parser)]
#[command(name = "twolayer-inspect", version, after_help = EXAMPLES)]
pub struct Inspect {
    /// The index to inspect
    index: PathBuf,

    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,

    /// Verify every checksum and invariant of the index file and its log
    #[arg(long)]
    verify: bool,

    /// List the frames (commits and seals) of the write-ahead log, even if the log is damaged
    #[arg(long)]
    log: bool,

    /// List the entries of one tile. Rows count from 0 at the bottom, and columns from 0 at the
    /// left. Add ,GRID if the index has several grids
    #[arg(long, value_name = "ROW,COLUMN", value_parser = args::tile)]
    tile: Option<Place>,

    /// Show the object with this id, and the tiles in which it has entries
    #[arg(long, value_name = "N")]
    id: Option<u64>,

    /// Show which tiles and classes a query for the window XMIN,YMIN,XMAX,YMAX reads, and how many
    /// comparisons it makes
    #[arg(long, value_name = "WINDOW", allow_hyphen_values = true, value_parser = args::window)]
    explain: Option<OwnedGeometry>,

    /// Draw a map of the data's density and the tiles. With --explain, highlight the tiles that the
    /// query reads
    #[arg(long, value_name = "FILE.png")]
    picture: Option<PathBuf>,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer-inspect roads.tl --verify
  twolayer-inspect roads.tl --tile 3,14
  twolayer-inspect roads.tl --picture map.png
  twolayer-inspect roads.tl --explain -74.1,40.6,-73.9,40.9 --json";

impl Inspect {
    /// Runs the command. With `--log`, a damaged log is reported first and then returned as an
    /// error.
    pub fn run(self) -> Result<()> {
        self.common.start_threads()?;
        let (index, log_error) = if self.log {
            Index::salvage(&self.index).map(|salvaged| (salvaged.index, salvaged.fault))?
        } else {
            (Index::open(&self.index)?, None)
        };
        let picture =
            self.picture.as_deref().map(|path| self.open_picture_file(path)).transpose()?;
        let facts = self.gather_facts(&index, log_error.as_ref())?;
        if let Some((path, mut file)) = self.picture.as_ref().zip(picture) {
            let png = picture::draw(&index, &self.index, &facts)?;
            file.write(&png)?;
            file.finish()?;
            self.common.note(format_args!("{}: {}", path.display(), text::size(png.len() as u64)));
        }
        let mut out = BufWriter::new(io::stdout().lock());
        let written = if self.json {
            writeln!(out, "{:#}", json::of(&facts))
        } else {
            plain::write(&mut out, &self.index, &facts)
        };
        written.and_then(|()| out.flush()).context("standard output: cannot write")?;
        log_error.map_or(Ok(()), |log_error| Err(log_error.into()))
    }

    /// Checks the name given to `--picture` and opens the output, before any slow work is done.
    fn open_picture_file(&self, path: &Path) -> Result<Destination> {
        let name = path.display();
        let is_png = path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("png"));
        let message =
            format!("{name}: a picture is a PNG file; give --picture a name that ends in .png");
        ensure!(is_png && path != Path::new("-"), Usage(message));
        output::create_file(path, [&self.index])
    }

    /// Collects everything that the flags request. `log_error` is the reason that the log could not
    /// be read in full, if any.
    fn gather_facts(&self, index: &Index, log_error: Option<&Error>) -> Result<Facts> {
        let name = self.index.display();
        let verified = self.verify.then_some(log_error.is_none());
        if verified == Some(true) {
            index.verify()?;
        }
        let overview = Overview::of(index)?;
        let tile = self.tile.map(|place| -> Result<_> {
            let tile = inspect::tile(index, place)?;
            Ok((
                place,
                tile.with_context(|| format!("{name}: {}", overview.missing_tile_message(place)))?,
            ))
        });
        let object = self.id.map(|id| {
            let entries = inspect::entries_of(index, id)?;
            ensure!(!entries.is_empty(), "{name}: no object has id {id}");
            Ok(entries)
        });
        Ok(Facts {
            verified,
            log: self.log.then(|| Log::of(&self.index, log_error)).transpose()?,
            tile: tile.transpose()?,
            object: object.transpose()?,
            explained: self.explain.as_ref().map(|it| Explained::of(index, it)).transpose()?,
            overview,
        })
    }
}
