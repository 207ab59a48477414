//! `twolayer-inspect`.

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

use self::explained::Explained;
use self::facts::{Facts, Log, Overview};
use crate::command::{Common, Usage};
use crate::input::Form;
use crate::results::Destination;
use crate::{args, text};

/// Shows how a twolayer index is laid out, draws it, and checks it
#[derive(Parser)]
#[command(name = "twolayer-inspect", version, after_help = EXAMPLES)]
pub struct Inspect {
    /// The index to inspect
    index: PathBuf,

    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,

    /// Check every checksum and every invariant, of the file and of its log
    #[arg(long)]
    verify: bool,

    /// List the frames of the log, also of a damaged one
    #[arg(long)]
    log: bool,

    /// List the entries of one tile. Rows count from 0 at the bottom, columns from the left. Add ,GRID if the index has several grids
    #[arg(long, value_name = "ROW,COLUMN", value_parser = args::tile)]
    tile: Option<Place>,

    /// Show one object and the tiles in which it is entered
    #[arg(long, value_name = "N")]
    id: Option<u64>,

    /// Show the tiles, classes and comparisons of a query for XMIN,YMIN,XMAX,YMAX
    #[arg(long, value_name = "WINDOW", allow_hyphen_values = true, value_parser = args::window)]
    explain: Option<Form>,

    /// Draw a map of the data's density and the tiles, and of what the window of --explain reads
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
    pub fn run(self) -> Result<()> {
        self.common.start_threads()?;
        let (index, fault) = if self.log {
            Index::salvage(&self.index).map(|found| (found.index, found.fault))?
        } else {
            (Index::open(&self.index)?, None)
        };
        let picture = self.picture.as_deref().map(|path| self.start_picture(path)).transpose()?;
        let facts = self.gather(&index, fault.as_ref())?;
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
        fault.map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn start_picture(&self, path: &Path) -> Result<Destination> {
        let name = path.display();
        let is_png = path.extension().is_none_or(|ending| ending.eq_ignore_ascii_case("png"));
        let message =
            format!("{name}: a picture is a PNG file; give --picture a name that ends in .png");
        ensure!(is_png && path != Path::new("-"), Usage(message));
        Destination::file(path, [&self.index])
    }

    /// `fault` is what is wrong with the log.
    fn gather(&self, index: &Index, fault: Option<&Error>) -> Result<Facts> {
        let name = self.index.display();
        let verified = self.verify.then_some(fault.is_none());
        if verified == Some(true) {
            index.verify()?;
        }
        let overview = Overview::of(index)?;
        let tile = self.tile.map(|place| -> Result<_> {
            let tile = inspect::tile(index, place)?;
            Ok((place, tile.with_context(|| format!("{name}: {}", overview.why_no_tile(place)))?))
        });
        let object = self.id.map(|id| {
            let entries = inspect::entries_of(index, id)?;
            ensure!(!entries.is_empty(), "{name}: no object has id {id}");
            Ok(entries)
        });
        Ok(Facts {
            verified,
            log: self.log.then(|| Log::of(&self.index, fault)).transpose()?,
            tile: tile.transpose()?,
            object: object.transpose()?,
            explained: self.explain.as_ref().map(|it| Explained::of(index, it)).transpose()?,
            overview,
        })
    }
}
