//! A zip archive, with a Shapefile or any other input in it.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use zip::ZipArchive;

use super::format::{self, Content, Format, choose_layer};
use super::intake::Intake;
use super::shapefile::PARTS;

pub(super) fn read(path: &Path, wrappers: u32, intake: &mut Intake<'_>) -> Result<String> {
    let mut archive = ZipArchive::new(File::open(path).context("cannot open")?)
        .context("a zip archive that is damaged")?;
    let count = archive.len();
    let name_at = |number| Ok(PathBuf::from(&*archive.by_index_raw(number)?.name()?));
    let names = (0..count).map(name_at).collect::<zip::result::ZipResult<Vec<_>>>()?;
    let ending = |name: &Path| {
        name.extension().map(|it| it.to_string_lossy().to_ascii_lowercase()).unwrap_or_default()
    };
    ensure!(
        !names.iter().any(|name| name.starts_with("xl")),
        "this cannot be read, as it is a spreadsheet; save it as CSV"
    );

    // macOS adds a hidden twin for each file. A table or a note beside a Shapefile or a GeoPackage is no layer.
    let is_hidden =
        |name: &Path| name.file_name().is_none_or(|it| it.as_encoded_bytes().starts_with(b"."));
    let visible = || names.iter().enumerate().filter(|(_, name)| !is_hidden(name));
    let has = |test: &dyn Fn(&str) -> bool| visible().any(|(_, name)| test(&ending(name)));
    let is_known = |ending: &str| Format::from_str(ending, true).is_ok();
    let (has_known, has_notes) = (has(&is_known), has(&|it| matches!(it, "shp" | "gpkg")));
    let is_layer = |ending: &str| match ending {
        "csv" | "tsv" | "json" => !has_notes,
        "txt" => !has_known,
        _ => is_known(ending),
    };
    let layers: Vec<_> = visible().filter(|(_, name)| is_layer(&ending(name))).collect();
    let stems: Vec<_> = layers
        .iter()
        .map(|(_, name)| name.file_stem().unwrap_or_default().to_string_lossy())
        .collect();
    let are_distinct = (1..stems.len()).all(|later| !stems[..later].contains(&stems[later]));
    let whole: Vec<_> = layers.iter().map(|(_, name)| name.to_string_lossy()).collect();
    let labels: Vec<&str> =
        if are_distinct { &stems } else { &whole }.iter().map(|it| &**it).collect();
    let (number, name) = match layers[..] {
        // Then --layer is for the layers inside it.
        [only] if ending(only.1) == "gpkg" => only,
        _ => layers[choose_layer(&labels, intake)?],
    };

    // Members are unpacked under names of our own, so none can lead out of the folder.
    let folder = tempfile::tempdir().context("cannot create a temporary folder; set TMPDIR")?;
    let unpacked = |member: &Path| folder.path().join("layer").with_extension(ending(member));
    let stem = |name: &Path| name.with_extension("").to_string_lossy().to_lowercase();
    let is_part = |member: &Path| {
        ending(name) == "shp" && stem(member) == stem(name) && PARTS.contains(&&ending(member)[..])
    };
    for (other, member) in visible().filter(|&(other, member)| other == number || is_part(member)) {
        let failed = || format!("cannot unpack {}", member.display());
        let mut bytes = archive.by_index(other).with_context(failed)?;
        File::create(unpacked(member))
            .and_then(|mut file| std::io::copy(&mut bytes, &mut file))
            .with_context(failed)?;
    }
    let path = unpacked(name);
    let content = Content { bytes: &mut File::open(&path)?, name: &path, is_file: true, wrappers };
    let description = format::read(content, intake).with_context(|| name.display().to_string())?;
    Ok(format!("{description}, from {}", name.display()))
}
