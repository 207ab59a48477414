//! The two things that a command reads, each of which may be an input file with flags of its own.
//!
//! They are LEFT and RIGHT in a join, and SOURCE and `--queries` in a search. `flags` declares the
//! flags of each, and `advice` words the messages that mention them.

mod advice;
mod flags;

use std::path::Path;

use anyhow::{Result, ensure};
use twolayer::Index;
use twolayer_io::Reader;

pub use self::advice::{on_input, with_own_crs_flag, with_side_flags};
pub use self::flags::{LeftFlags, QueriesFlags, RightFlags, SideOptions, SourceFlags};
use crate::failure::Usage;
use crate::{cleanup, input};

/// An index or an input file that the command line names.
pub struct Side<'a> {
    pub path: &'a Path,
    /// The options from the flags of this side alone.
    pub options: SideOptions,
    /// The index, or `None` for an input file.
    pub index: Option<Index>,
}

impl<'a> Side<'a> {
    /// Opens the side if it is an index. An input file is not opened yet.
    pub fn open(path: &'a Path, options: SideOptions) -> Result<Self> {
        Ok(Self { path, options, index: twolayer_io::join::open_index(path)? })
    }

    /// Opens the side as an input file, with the `shared` options where it has none of its own.
    pub fn reader(&self, shared: &SideOptions, shows_progress: bool) -> Result<Reader<'static>> {
        let SideOptions { read, crs } = self.options.clone().or(shared);
        let reader = input::open([self.path], read, shows_progress)?;
        Ok(crs.into_iter().fold(reader, Reader::crs).temporary_folder(cleanup::temporary_folder()))
    }
}

/// Fails if an index has input flags, or if the sides' own flags leave a `shared` one no effect.
pub fn check_flags<'a>(
    sides: impl IntoIterator<Item = &'a Side<'a>>,
    shared: &SideOptions,
) -> Result<()> {
    let mut inputs = Vec::new();
    for Side { path, options, index } in sides {
        let message = format!("{}: an index takes no input flags", path.display());
        ensure!(index.is_none() || *options == SideOptions::default(), Usage(message));
        inputs.extend(index.is_none().then_some(options));
    }
    ensure!(
        shared.crs.is_none() || inputs.iter().any(|it| it.crs.is_none()),
        Usage("--crs has no effect, because each input file has its own CRS flag".into())
    );
    let has_lat_lon = matches!(shared.read.geometry, Some(twolayer_io::GeometryColumns::LatLon(_)));
    ensure!(
        !has_lat_lon || inputs.iter().any(|it| it.read.geometry.is_none()),
        Usage("--lat-lon has no effect, because each input file has its own geometry flag".into())
    );
    Ok(())
}
