//! Formats the facts as one JSON object, for `--json`. An infinite coordinate is written as `null`.

use serde_json::{Value, json};
use twolayer::Rect;
use twolayer::inspect::{AttributeSummary, Entry, Frame, Place, Tile};
use twolayer_io::text::value_text;

use super::explained::Explained;
use super::facts::{CLASSES, COORDINATES, Facts, Overview, Totals, names_where};

/// Returns the overview's members, plus a member for each optional report that was requested.
pub fn of(facts: &Facts) -> Value {
    let mut report = overview(&facts.overview);
    if let Some(verified) = facts.verified {
        report["verified"] = verified.into();
    }
    if let Some(Some(log)) = &facts.log {
        // The overview has no summary of a log that could not be applied, so we report zeros.
        if report["log"].is_null() {
            report["log"] = json!({"bytes": 0, "commits": 0, "inserted": 0, "removed": 0});
        }
        report["log"]["frames"] = log.frames.iter().map(frame).collect();
        report["log"]["tail_bytes"] = log.tail_bytes.into();
        report["log"]["damage"] = log.damage.as_deref().into();
    }
    if let Some((place, found)) = &facts.tile {
        report["tile"] = tile(*place, found);
    }
    if let Some(entries) = &facts.object {
        report["object"] = object(entries);
    }
    if let Some(explained) = &facts.explained {
        report["explain"] = explanation(explained);
    }
    report
}

fn overview(overview: &Overview) -> Value {
    let summary = &overview.summary;
    let mut fill = Value::from_iter(overview.fill_quantiles());
    fill["empty"] = overview.empty_tiles().into();
    let grids = summary.grids.iter().map(
        |grid| json!({"logged": grid.logged, "rows": grid.columns.len(), "tiles": grid.fill.len(), "entries": by_class(grid.entries)}),
    );
    let sections = summary.sections.iter();
    let sections =
        sections.map(|it| json!({"name": it.name, "offset": it.offset, "bytes": it.bytes}));
    json!({
        "format_version": summary.format_version,
        "file_id": overview.file_id(),
        "generation": summary.generation,
        "bytes": summary.bytes,
        "objects": overview.objects,
        "id_bytes": summary.id_bytes,
        "stores_points": summary.stores_points,
        "extent": overview.extent.map(bbox),
        "crs": overview.crs,
        "tiling": summary.tiling,
        "has_shapes": overview.has_shapes,
        "fields": overview.fields,
        "attributes": Value::from_iter(summary.attributes.iter().map(attribute)),
        "tiles": overview.fill.len(),
        "entries": by_class(overview.entries),
        "copies_per_object": overview.copies_per_object(),
        "tile_fill": fill,
        "grids": Value::from_iter(grids),
        "sections": Value::from_iter(sections),
        "log": summary.log.map(|log| json!({"bytes": log.bytes, "commits": log.commits, "inserted": log.inserted, "removed": log.removed})),
    })
}

/// Describes an attribute. A bound that JSON has no type for is written as text.
fn attribute(summary: &AttributeSummary) -> Value {
    let kind = &summary.attribute.kind;
    let [min, max] = summary.range().map(|bound| match bound {
        twolayer::Value::Bool(it) => Value::from(it),
        twolayer::Value::Int(it) => it.into(),
        twolayer::Value::Float(it) if it.is_finite() => it.into(),
        other => value_text(other, kind).into(),
    });
    json!({
        "name": summary.attribute.name,
        "type": kind.to_string(),
        "bytes": summary.bytes,
        "dictionary": summary.dictionary_len,
        "nulls": summary.nulls,
        "min": min,
        "max": max,
    })
}

fn frame(frame: &Frame) -> Value {
    json!({
        "sequence": frame.sequence,
        "offset": frame.offset,
        "bytes": frame.bytes,
        "synced": frame.synced,
        "inserted": frame.inserted,
        "removed": frame.removed,
    })
}

fn tile(place: Place, tile: &Tile) -> Value {
    let entry = |entry: &Entry| json!({"class": class(entry), "id": entry.id, "box": bbox(entry.rect), "sketch": entry.sketch, "removed": entry.removed});
    let entries = Value::from_iter(tile.entries.iter().map(entry));
    with_place(place, json!({"cell": tile.cell, "bounds": tile.bounds, "entries": entries}))
}

fn object(entries: &[Entry]) -> Value {
    let places =
        entries.iter().map(|entry| with_place(entry.place, json!({"class": class(entry)})));
    json!({"id": entries[0].id, "box": bbox(entries[0].rect), "entries": Value::from_iter(places)})
}

fn explanation(explained: &Explained) -> Value {
    let tiles = explained.tiles.iter().map(|tile| {
        let work = json!({
            "entries": by_class(tile.entries),
            "read": names_where(CLASSES, tile.read, true),
            "skipped": names_where(CLASSES, tile.read, false),
            "compared": names_where(COORDINATES, tile.compared, true),
            "comparisons": tile.comparisons,
            "exact_boxes": tile.exact_boxes,
            "hits": tile.hits,
        });
        with_place(tile.place, work)
    });
    let totals = Totals::of(&explained.tiles);
    let shapes = explained.tally.map(|it| json!({"candidates": it.candidates, "exact_tests": it.exact_tests, "results": it.results}));
    json!({
        "window": explained.window,
        "entries_read": totals.entries_read,
        "entries_skipped": totals.entries_skipped,
        "comparisons": totals.comparisons,
        "exact_boxes": totals.exact_boxes,
        "hits": explained.hits,
        "shapes": shapes,
        "tiles": Value::from_iter(tiles),
    })
}

/// Returns an object with the members `grid`, `row` and `column`, followed by those of `rest`.
fn with_place(Place { grid, row, column }: Place, mut rest: Value) -> Value {
    let place = [("grid", grid), ("row", row), ("column", column)];
    let rest = rest.as_object_mut().map(std::mem::take).unwrap_or_default();
    place.into_iter().map(|(name, number)| (name.to_owned(), number.into())).chain(rest).collect()
}

/// Returns an object that maps each class's name to its count.
fn by_class(counts: [u64; 4]) -> Value {
    CLASSES.into_iter().zip(counts).collect()
}

fn class(entry: &Entry) -> &'static str {
    CLASSES[entry.class as usize]
}

fn bbox(rect: Rect) -> [f64; 4] {
    rect.into()
}
