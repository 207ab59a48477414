//! Formats the facts as text and tables for people to read. This is the default output.

use std::io::{Result, Write};
use std::path::Path;

use twolayer::inspect::{AttributeSummary, Entry, LogSummary, Place, Tile};
use twolayer_io::text::value_text;

use super::explained::Explained;
use super::facts::{CLASSES, COORDINATES, Facts, Log, Overview, Totals, names_where};
use crate::text::{coordinates, counted, grouped, printable, shortened, size};

/// The maximum number of tiles in a table. The JSON output has no such limit.
const MAX_TILES_SHOWN: usize = 200;

/// Writes the reports for `--log`, `--tile`, `--id` and `--explain`, or the overview if none of
/// those flags was given.
pub fn write(out: &mut impl Write, path: &Path, facts: &Facts) -> Result<()> {
    let several_grids = facts.overview.summary.grids.len() > 1;
    let name = |Place { grid, row, column }| {
        if several_grids { format!("{row},{column},{grid}") } else { format!("{row},{column}") }
    };
    writeln!(out, "{}", printable(&path.to_string_lossy()))?;
    if facts.log.is_none()
        && facts.tile.is_none()
        && facts.object.is_none()
        && facts.explained.is_none()
    {
        overview(out, &facts.overview)?;
    }
    match &facts.log {
        Some(Some(log)) => frames(out, log, facts.overview.objects)?,
        Some(None) => writeln!(out, "\nThere is no log.")?,
        None => {}
    }
    if let Some((place, found)) = &facts.tile {
        tile(out, &name(*place), found)?;
    }
    if let Some(entries) = &facts.object {
        object(out, entries, name)?;
    }
    if let Some(explained) = &facts.explained {
        explanation(out, explained, name)?;
    }
    if facts.verified == Some(true) {
        writeln!(out, "\nVerified: every checksum matches and every invariant holds.")?;
    }
    Ok(())
}

/// Writes the statistics of the whole index, and tables of its attributes and its sections.
fn overview(out: &mut impl Write, overview: &Overview) -> Result<()> {
    let summary = &overview.summary;
    let per_object = |bytes: u64| format!("{:.2}", bytes as f64 / overview.objects.max(1) as f64);
    let fill =
        overview.fill_quantiles().map(|(name, entries)| format!("{name} {}", grouped(entries)));
    let mut facts = vec![
        ("Format", format!("version {}", summary.format_version)),
        ("File id", format!("{}, generation {}", overview.file_id(), summary.generation)),
        ("Size", format!("{} ({} bytes)", size(summary.bytes), grouped(summary.bytes))),
        (
            "Objects",
            format!("{}, with ids of {} bytes", grouped(overview.objects), summary.id_bytes),
        ),
        ("Stored as", if summary.stores_points { "points" } else { "boxes" }.to_owned()),
        ("Log", summary.log.map_or("none".to_owned(), log)),
        ("Extent", overview.extent.map_or("none".to_owned(), coordinates)),
        ("CRS", overview.crs.as_deref().map_or("unknown".to_owned(), printable)),
        ("Shapes", if overview.has_shapes { "yes" } else { "none" }.to_owned()),
        (
            "Fields",
            if overview.fields.is_empty() {
                "none".to_owned()
            } else {
                printable(&overview.fields.join(", "))
            },
        ),
        ("Tiling", summary.tiling.clone()),
        ("Entries", by_class(overview.entries)),
        ("Copies", format!("{:.3} for each object", overview.copies_per_object())),
        (
            "Tile fill",
            format!("{}; {} empty", fill.join(", "), grouped(overview.empty_tiles() as u64)),
        ),
    ]
    .into_iter()
    .map(|(label, value)| [label.to_owned(), value])
    .collect::<Vec<_>>();
    facts.extend(summary.grids.iter().enumerate().map(|(number, grid)| {
        let (tiles, rows) =
            (counted(grid.fill.len() as u64, "tile"), counted(grid.columns.len() as u64, "row"));
        [
            format!("Grid {number}"),
            format!(
                "{} in {tiles} in {rows}",
                counted(grid.entries[0], if grid.logged { "logged object" } else { "object" })
            ),
        ]
    }));
    table(out, 2, facts)?;
    if !summary.attributes.is_empty() {
        let headings = ["Attribute", "Type", "Minimum", "Maximum", "Nulls", "Dictionary", "Bytes"];
        table(out, 4, with_headings(headings, summary.attributes.iter().map(attribute)))?;
    }

    let sections = summary.sections.iter();
    let sections = sections
        .map(|it| [it.name.clone(), grouped(it.offset), grouped(it.bytes), per_object(it.bytes)]);
    table(out, 1, with_headings(["Section", "Offset", "Bytes", "For each object"], sections))
}

/// Returns an attribute's row in the overview.
fn attribute(summary: &AttributeSummary) -> [String; 7] {
    let (kind, none) = (&summary.attribute.kind, || "-".to_owned());
    let cell = |text: &str| printable(&shortened(text));
    let [min, max] =
        summary.range().map(|it| value_text(it, kind).map_or_else(none, |it| cell(&it)));
    [
        cell(&summary.attribute.name),
        cell(&kind.to_string()),
        min,
        max,
        grouped(summary.nulls),
        summary.dictionary_len.map_or_else(none, |len| grouped(len as u64)),
        grouped(summary.bytes),
    ]
}

/// Returns the overview's one-line summary of the log.
fn log(log: LogSummary) -> String {
    let (commits, inserted, removed) =
        (counted(log.commits, "commit"), grouped(log.inserted), grouped(log.removed));
    format!("{}, {commits}: {inserted} inserted, {removed} removed", size(log.bytes))
}

/// Writes the report for `--log`: the valid frames, and the size of anything that follows them.
fn frames(out: &mut impl Write, log: &Log, objects: u64) -> Result<()> {
    let (name, count) = (printable(&log.path.to_string_lossy()), log.frames.len() as u64);
    if !log.has_header {
        let (bytes, objects) = (counted(log.tail_bytes, "byte"), counted(objects, "object"));
        writeln!(out, "\nThe log {name} has {bytes}, and no header that suits this index.")?;
        return writeln!(out, "So no frame can be read. The file alone has {objects}.");
    }
    writeln!(out, "\nThe log {name} has {}", counted(count, "whole frame"))?;
    let rows = log.frames.iter().map(|it| {
        let kind = if it.inserted + it.removed == 0 { "seal" } else { "commit" };
        let [offset, bytes, synced, inserted, removed] =
            [it.offset, it.bytes, it.synced, it.inserted, it.removed].map(grouped);
        [grouped(it.sequence), kind.to_owned(), offset, bytes, synced, inserted, removed]
    });
    table(
        out,
        2,
        with_headings(["Frame", "Kind", "Offset", "Bytes", "Synced", "Inserted", "Removed"], rows),
    )?;
    let what = if log.damage.is_some() {
        "from the damage on"
    } else {
        "of an unfinished commit, which readers ignore"
    };
    match log.tail_bytes {
        0 => Ok(()),
        bytes => writeln!(out, "\nAfter them: {} {what}.", counted(bytes, "byte")),
    }
}

/// Writes the report for `--tile`.
fn tile(out: &mut impl Write, name: &str, tile: &Tile) -> Result<()> {
    writeln!(out, "\nTile {name}")?;
    writeln!(out, "  Cell    {}", coordinates(tile.cell))?;
    writeln!(out, "  Bounds  {}", tile.bounds.map_or("none: it is empty".to_owned(), coordinates))?;
    let entries = tile.entries.iter().map(|entry| {
        let sketch = entry.sketch.map(|side| side.to_string()).join(",");
        let id = format!("{}{}", entry.id, if entry.removed { " (removed)" } else { "" });
        [class(entry), id, coordinates(entry.rect), sketch]
    });
    table(out, 4, with_headings(["Class", "Id", "Box", "Sketch"], entries))
}

/// Writes the report for `--id`. `name` formats a tile's position.
fn object(out: &mut impl Write, entries: &[Entry], name: impl Fn(Place) -> String) -> Result<()> {
    let (id, rect, tiles) =
        (entries[0].id, coordinates(entries[0].rect), counted(entries.len() as u64, "tile"));
    writeln!(out, "\nObject {id} has the box {rect} and is entered in {tiles}")?;
    let places =
        entries.iter().take(MAX_TILES_SHOWN).map(|entry| [name(entry.place), class(entry)]);
    table(out, 2, with_headings(["Tile", "Class"], places))?;
    note_omitted_tiles(out, entries.len())
}

/// Writes the report for `--explain`. `name` formats a tile's position.
fn explanation(
    out: &mut impl Write,
    explained: &Explained,
    name: impl Fn(Place) -> String,
) -> Result<()> {
    let tiles = &explained.tiles;
    writeln!(
        out,
        "\nThe window {} meets {}",
        coordinates(explained.window),
        counted(tiles.len() as u64, "tile")
    )?;
    let list = |names: Vec<&str>| if names.is_empty() { "-".to_owned() } else { names.join(" ") };
    let rows = tiles.iter().take(MAX_TILES_SHOWN).map(|tile| {
        [
            name(tile.place),
            list(names_where(CLASSES, tile.read, true)),
            list(names_where(CLASSES, tile.read, false)),
            list(names_where(COORDINATES, tile.compared, true)),
            grouped(Totals::of(std::slice::from_ref(tile)).entries_read),
            grouped(tile.comparisons),
            grouped(tile.exact_boxes),
            grouped(tile.hits),
        ]
    });
    let headings =
        ["Tile", "Read", "Skipped", "Compared", "Entries", "Comparisons", "Exact boxes", "Hits"];
    table(out, 4, with_headings(headings, rows))?;
    note_omitted_tiles(out, tiles.len())?;
    let totals = Totals::of(tiles);
    writeln!(
        out,
        "\n{}. Entries: {} read, {} skipped. Comparisons: {} of sketches, {} of exact boxes.",
        counted(explained.hits, "hit"),
        grouped(totals.entries_read),
        grouped(totals.entries_skipped),
        grouped(totals.comparisons),
        grouped(totals.exact_boxes),
    )?;
    explained.tally.map_or(Ok(()), |tally| {
        writeln!(out, "Those hits are of boxes, and the index has shapes. {tally}.")
    })
}

/// Writes how many of `tiles` tiles were left out of the preceding table, if any were.
fn note_omitted_tiles(out: &mut impl Write, tiles: usize) -> Result<()> {
    match tiles.saturating_sub(MAX_TILES_SHOWN) {
        0 => Ok(()),
        hidden => writeln!(out, "  and {} more, which --json lists", grouped(hidden as u64)),
    }
}

fn class(entry: &Entry) -> String {
    CLASSES[entry.class as usize].to_owned()
}

fn by_class(counts: [u64; 4]) -> String {
    let count = |class: usize| format!("{} {}", CLASSES[class], grouped(counts[class]));
    [0, 1, 2, 3].map(count).join("   ")
}

fn with_headings<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> Vec<[String; N]> {
    std::iter::once(headings.map(str::to_owned)).chain(rows).collect()
}

/// Writes a blank line and then a table. The first `left` columns are aligned to the left, and the
/// others to the right.
fn table<const N: usize>(out: &mut impl Write, left: usize, rows: Vec<[String; N]>) -> Result<()> {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    writeln!(out)?;
    for row in &rows {
        let cells = row.iter().zip(widths).enumerate().map(|(column, (cell, width))| {
            let padding = " ".repeat(width - cell.chars().count());
            if column < left { format!("  {cell}{padding}") } else { format!("  {padding}{cell}") }
        });
        writeln!(out, "{}", cells.collect::<String>().trim_end())?;
    }
    Ok(())
}
