//! Unpacking one layer of a zip archive: a Shapefile with its sidecar files, or any other input.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use zip::ZipArchive;
use zip::result::{ZipError, ZipResult};

use super::layers::choose_layer;
use super::shapefile;
use crate::error::{Error, IoContext, Result, ensure, malformed, with_sources};
use crate::ingest::CancelFlag;
use crate::options::Format;

/// How many bytes are unpacked between checks for cancellation.
const UNPACK_STEP: u64 = 8 << 20;

/// A layer that has been unpacked. Its files are deleted when this is dropped.
pub(super) struct UnpackedLayer {
    /// The name of the layer's main file in the archive.
    pub member: PathBuf,
    /// The path of that file on disk.
    pub path: PathBuf,
    _folder: TempDir,
}

/// Unpacks the `wanted` layer, or the only layer, into a temporary folder.
pub(super) fn unpack_layer(
    path: &Path,
    wanted: Option<&str>,
    cancel: &CancelFlag,
) -> Result<UnpackedLayer> {
    let mut archive = ZipArchive::new(File::open(path).context("cannot open")?)
        .map_err(|error| zip_error("a zip archive that is damaged", &error))?;
    let members = visible_members(&mut archive)?;
    let (main_number, main) = choose_member(&members, wanted)?;

    let folder = tempfile::tempdir().context("cannot create a temporary folder; set TMPDIR")?;
    // Members get names of our own, so that a name such as `../x` cannot escape from the folder.
    let unpacked = |member: &Path| folder.path().join("layer").with_extension(extension(member));
    let stem = |name: &Path| name.with_extension("").to_string_lossy().to_lowercase();
    let is_sidecar = |member: &Path| {
        extension(main) == "shp"
            && stem(member) == stem(main)
            && shapefile::EXTENSIONS.contains(&&extension(member)[..])
    };
    for (number, member) in members.iter().filter(|it| it.0 == *main_number || is_sidecar(&it.1)) {
        let failure = format!("cannot unpack {}", member.display());
        let mut bytes = archive.by_index(*number).map_err(|error| zip_error(&failure, &error))?;
        let mut file = File::create(unpacked(member)).context(&failure)?;
        while io::copy(&mut bytes.by_ref().take(UNPACK_STEP), &mut file).context(&failure)? > 0 {
            cancel.check()?;
        }
    }
    Ok(UnpackedLayer { member: main.clone(), path: unpacked(main), _folder: folder })
}

/// A member's position in the archive, and its name.
type Member = (usize, PathBuf);

/// Lists the members, except hidden ones such as the `._` file that macOS adds for each file.
fn visible_members(archive: &mut ZipArchive<File>) -> Result<Vec<Member>> {
    let count = archive.len();
    let member = |number| Ok((number, PathBuf::from(&*archive.by_index_raw(number)?.name()?)));
    let members = (0..count).map(member).collect::<ZipResult<Vec<_>>>();
    let mut members = members.map_err(|error| Error::malformed(with_sources(&error)))?;
    ensure!(
        !members.iter().any(|(_, name)| name.starts_with("xl")),
        "this cannot be read, as it is a spreadsheet; save it as CSV"
    );
    members.retain(|(_, name)| {
        name.file_name().is_some_and(|it| !it.as_encoded_bytes().starts_with(b"."))
    });
    Ok(members)
}

fn choose_member<'a>(members: &'a [Member], wanted: Option<&str>) -> Result<&'a Member> {
    let has = |test: &dyn Fn(&str) -> bool| members.iter().any(|(_, name)| test(&extension(name)));
    let is_format = |extension: &str| extension.parse::<Format>().is_ok();
    let has_known_format = has(&is_format);
    // A table or a JSON file that comes with a Shapefile or a GeoPackage is usually documentation.
    let has_gis_file = has(&|extension| matches!(extension, "shp" | "gpkg"));
    let is_layer = |(_, name): &&Member| match &extension(name)[..] {
        "csv" | "tsv" | "json" => !has_gis_file,
        "txt" => !has_known_format,
        other => is_format(other),
    };
    let layers: Vec<&Member> = members.iter().filter(is_layer).collect();
    // With a single GeoPackage, the layer option chooses among the layers inside it.
    if let [only] = layers[..]
        && extension(&only.1) == "gpkg"
    {
        return Ok(only);
    }
    // A layer is named by its file's stem, or by its whole path if two stems are equal.
    let stems: Vec<_> =
        layers.iter().map(|it| it.1.file_stem().unwrap_or_default().to_string_lossy()).collect();
    let paths: Vec<_> = layers.iter().map(|it| it.1.to_string_lossy()).collect();
    let are_distinct = (1..stems.len()).all(|later| !stems[..later].contains(&stems[later]));
    let names: Vec<&str> =
        if are_distinct { &stems } else { &paths }.iter().map(|it| &**it).collect();
    Ok(layers[choose_layer(&names, wanted)?])
}

/// Returns a name's extension in lower case, or an empty string if it has none.
fn extension(name: &Path) -> String {
    name.extension().map(|it| it.to_string_lossy().to_ascii_lowercase()).unwrap_or_default()
}

fn zip_error(context: &str, error: &ZipError) -> Error {
    malformed!("{context}: {}", with_sources(error))
}
