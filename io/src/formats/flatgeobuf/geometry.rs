//! Converting a FlatGeobuf geometry to WKB. The two formats use the same codes for their types.

use std::ops::Range;

use flatgeobuf::Geometry;

use crate::formats::wkb::{LINE, MULTI, POINT, POLYGON, WkbWriter};

const CIRCULAR_STRING: u32 = 8;
const POLYHEDRAL_SURFACE: u32 = 15;
const TIN: u32 = 16;
const TRIANGLE: u32 = 17;

/// Writes `geometry` as WKB. `kind` is the type that the header or the enclosing geometry requires,
/// or 0 if the geometry declares its own. An error is the reason why the geometry is invalid.
pub fn write_geometry(
    geometry: Geometry<'_>,
    kind: u32,
    wkb: &mut WkbWriter,
) -> Result<(), &'static str> {
    let kind = if kind == 0 { geometry.type_().0.into() } else { kind };
    let (xy, zm) = (geometry.xy().unwrap_or_default(), [geometry.z(), geometry.m()]);
    // `ends` gives the vertex at which each ring or line ends. It may be omitted if there is one.
    let mut ends: Vec<usize> = geometry.ends().iter().flatten().map(|end| end as usize).collect();
    let vertices = xy.len() / 2;
    if ends.is_empty() && vertices > 0 {
        ends.push(vertices);
    }
    if xy.len() % 2 != 0 || !ends.is_sorted() || ends.last().is_some_and(|&last| last != vertices) {
        return Err("its parts do not add up to its coordinates");
    }
    let parts =
        || [0].into_iter().chain(ends.iter().copied()).zip(&ends).map(|(start, &end)| start..end);
    let vertex = |wkb: &mut WkbWriter, at: usize| {
        wkb.vertex([xy.get(2 * at), xy.get(2 * at + 1)], |n| {
            zm[n].filter(|it| at < it.len()).map(|it| it.get(at))
        });
    };
    let path = |wkb: &mut WkbWriter, range: Range<usize>| {
        wkb.count(range.len());
        range.for_each(|at| vertex(wkb, at));
    };
    // A collection has no coordinates of its own, so its first member that has some decides the
    // dimensions.
    let sample = first_with_coordinates(geometry).unwrap_or(geometry);
    wkb.has_zm = [sample.z(), sample.m()].map(|it| it.is_some());
    wkb.header(kind);
    match kind {
        POINT if vertices == 0 => wkb.vertex([f64::NAN; 2], |_| None),
        POINT => (0..vertices).for_each(|at| vertex(wkb, at)),
        LINE | CIRCULAR_STRING => path(wkb, 0..vertices),
        POLYGON | TRIANGLE => {
            wkb.count(ends.len());
            parts().for_each(|ring| path(wkb, ring));
        }
        _ if kind == POINT + MULTI => {
            wkb.count(vertices);
            for at in 0..vertices {
                wkb.header(POINT);
                vertex(wkb, at);
            }
        }
        _ if kind == LINE + MULTI || kind == TIN => {
            wkb.count(ends.len());
            for part in parts() {
                wkb.header(if kind == TIN { POLYGON } else { LINE });
                (kind == TIN).then(|| wkb.count(1));
                path(wkb, part);
            }
        }
        _ if vertices > 0 => {
            return Err("its type is unknown, or does not suit its coordinates");
        }
        _ => {
            let (members, member) = (
                geometry.parts().unwrap_or_default(),
                if kind == POLYGON + MULTI || kind == POLYHEDRAL_SURFACE { POLYGON } else { 0 },
            );
            wkb.count(members.len());
            members.iter().try_for_each(|it| write_geometry(it, member, wkb))?;
        }
    }
    Ok(())
}

fn first_with_coordinates(geometry: Geometry<'_>) -> Option<Geometry<'_>> {
    match geometry.xy() {
        Some(xy) if !xy.is_empty() => Some(geometry),
        _ => geometry.parts()?.iter().find_map(first_with_coordinates),
    }
}
