//! Unpacking one layer of a zip archive: a Shapefile with its sidecar files, or any other input.
//!
//! `members` decides which member is meant, from the members' names alone. This file does the I/O.

mod members;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use zip::result::{ZipError, ZipResult};
use zip::{CompressionMethod, ZipArchive};

use self::members::{Member, Members};
use super::{csv, geopackage, shapefile};
use crate::error::{Error, IoContext, Locate, Result, malformed, with_sources};
use crate::ingest::{CancelFlag, Ingest};
use crate::location::Place;
use crate::message::{Message, OptionName, message};
use crate::unsupported::refusal;

/// The compression methods that the zip crate is built with.
const METHODS: [CompressionMethod; 7] = {
    use CompressionMethod::{Bzip2, Deflate64, Deflated, Lzma, Stored, Xz, Zstd};
    [Stored, Deflated, Deflate64, Bzip2, Lzma, Xz, Zstd]
};
/// How many bytes are unpacked between checks for cancellation.
const UNPACK_STEP: u64 = 8 << 20;
/// How many of the tables that were passed over are examined for geometry columns.
const MAX_TABLES_EXAMINED: usize = 100;

/// A layer that has been unpacked. Its files are deleted when this is dropped.
pub(super) struct UnpackedLayer {
    /// The name of the layer's main file in the archive.
    pub member: PathBuf,
    /// The path of that file on disk.
    pub path: PathBuf,
    /// The layer to read from that file, if it is a GeoPackage or another archive.
    pub inner_layer: Option<String>,
    /// The error to give if the file proves not to be data, and so is a note on another member.
    pub refusal: Option<Error>,
    _folder: TempDir,
}

/// Unpacks the `wanted` layer, or the only layer, into a temporary folder.
pub(super) fn unpack_layer(
    path: &Path,
    wanted: Option<&str>,
    ingest: &mut Ingest<'_, '_>,
) -> Result<UnpackedLayer> {
    let mut archive = Archive::open(path, ingest.monitor.cancel)?;
    let members = Members::new(archive.member_names()?, ingest.options.format)?;
    let Some(wanted) = wanted else {
        let notes = members.possible_notes();
        let refusal = members.refusal().filter(|_| {
            ingest.options.geometry.is_none()
                && !notes.is_empty()
                && !notes.iter().take(MAX_TABLES_EXAMINED).any(|it| archive.has_geometry(it))
        });
        let layer = match members.only_layer() {
            Ok(only) => UnpackedLayer { refusal, ..archive.unpack(only, &members)? },
            Err(error) => return Err(refusal.unwrap_or(error)),
        };
        let mut tables = members.tables_passed_over().take(MAX_TABLES_EXAMINED);
        if let Some(table) = tables.find(|table| archive.has_geometry(table)) {
            ingest.warn(message![
                format!("only {} is read, but {} ", layer.member.display(), table.name),
                "also has geometry columns; choose it with ",
                Message::example(OptionName::Layer, &table.name),
            ]);
        }
        return Ok(layer);
    };
    // A name may be that of a member or of a layer inside a GeoPackage. If the archive's only layer
    // is a GeoPackage, the layers inside it take precedence.
    let found = members.find(wanted);
    if let Ok(only) = members.only_layer()
        && only.extension() == "gpkg"
        && !found.as_ref().is_ok_and(|(member, _)| member.number == only.number)
    {
        let layer = archive.unpack(only, &members)?;
        if found.is_err() || geopackage::has_layer(&layer.path, wanted) {
            return Ok(UnpackedLayer { inner_layer: Some(wanted.to_owned()), ..layer });
        }
    }
    let (member, inner_layer) = found?;
    let layer = archive.unpack(member, &members)?;
    let is_also_inner = member.extension() == "gpkg" && geopackage::has_layer(&layer.path, wanted);
    let inner_layer = if is_also_inner { Some(wanted) } else { inner_layer };
    Ok(UnpackedLayer { inner_layer: inner_layer.map(str::to_owned), ..layer })
}

struct Archive<'a> {
    zip: ZipArchive<File>,
    cancel: &'a CancelFlag,
}

impl<'a> Archive<'a> {
    fn open(path: &Path, cancel: &'a CancelFlag) -> Result<Self> {
        let zip = ZipArchive::new(File::open(path).context("cannot open")?).map_err(|error| {
            malformed!("a zip archive that is truncated or damaged: {}", with_sources(&error))
        })?;
        Ok(Self { zip, cancel })
    }

    fn member_names(&self) -> Result<Vec<String>> {
        let names = (0..self.zip.len()).flat_map(|number| self.zip.name_for_index(number));
        let names: ZipResult<_> = names.map(|name| Ok(name?.into_owned())).collect();
        names.map_err(|error| Error::malformed(with_sources(&error)))
    }

    /// Unpacks `main`, and its sidecar files if it is a Shapefile.
    fn unpack(&mut self, main: &Member, members: &Members) -> Result<UnpackedLayer> {
        let folder = tempfile::tempdir().context("cannot create a temporary folder; set TMPDIR")?;
        // Members get names of our own, so that a name such as `../x` cannot escape from the folder.
        let unpacked = |member: &Member| folder.path().join(format!("layer.{}", member.suffix()));
        let stem = main.without_extension().to_lowercase();
        let is_sidecar = |member: &Member| {
            main.extension() == "shp"
                && member.extension() != "shp"
                && member.without_extension().to_lowercase() == stem
                && shapefile::EXTENSIONS.contains(&&*member.extension())
        };
        for member in members.iter().filter(|it| it.number == main.number || is_sidecar(it)) {
            self.copy(member, &unpacked(member)).at(Place::Member(member.name.clone().into()))?;
        }
        let (member, path) = (main.name.clone().into(), unpacked(main));
        Ok(UnpackedLayer { member, path, inner_layer: None, refusal: None, _folder: folder })
    }

    fn copy(&mut self, member: &Member, destination: &Path) -> Result<()> {
        const FAILURE: &str = "cannot unpack it";
        let failure = |error: ZipError| malformed!("{FAILURE}: {}", with_sources(&error));
        let entry = self.zip.by_index_raw(member.number).map_err(failure)?;
        if entry.encrypted() {
            return Err(refusal("encrypted", "unpack it with `unzip FILE` and its password"));
        }
        if !METHODS.contains(&entry.compression()) {
            let name = format!("compressed by a rare method, {}", entry.compression());
            return Err(refusal(&name, "unpack it with `7z x FILE`"));
        }
        drop(entry);
        let mut bytes = self.zip.by_index(member.number).map_err(failure)?;
        let mut file = File::create(destination).context(FAILURE)?;
        while io::copy(&mut bytes.by_ref().take(UNPACK_STEP), &mut file).context(FAILURE)? > 0 {
            self.cancel.check()?;
        }
        Ok(())
    }

    /// Returns whether a member starts with a header that names geometry columns.
    fn has_geometry(&mut self, table: &Member) -> bool {
        self.zip.by_index(table.number).is_ok_and(csv::has_geometry_header)
    }
}
