//! Converting a GeoJSON geometry to WKB.
//!
//! The coordinates are parsed straight from their JSON text, without building nested arrays.

use super::object::Object;
use crate::formats::wkb::{COLLECTION, LINE, MULTI, POINT, POLYGON, WkbWriter};
use crate::ingest::Row;
use crate::text::quoted;

/// The geometry types, in the order of their WKB codes, which start at 1.
const KINDS: [&str; 7] = [
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
];

pub fn is_geometry_type(name: &str) -> bool {
    KINDS.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Returns the row for a geometry. `is_y_first` says that each position has y before x.
pub fn to_row(geometry: &Object<'_>, is_y_first: bool, wkb: &mut WkbWriter) -> Row {
    let written = write_geometry(geometry, is_y_first, wkb);
    wkb.finish(written)
}

/// Writes `geometry` as WKB. An error is the reason why the geometry is invalid.
fn write_geometry(
    geometry: &Object<'_>,
    is_y_first: bool,
    wkb: &mut WkbWriter,
) -> Result<(), String> {
    let name = &geometry
        .kind
        .as_ref()
        .ok_or("expected a feature or a geometry, but this has no \"type\"")?
        .0;
    let kind = (1..).zip(KINDS).find(|(_, known)| known.eq_ignore_ascii_case(name));
    let (kind, name) =
        kind.ok_or_else(|| format!("{} is no type of GeoJSON geometry", quoted(name.as_bytes())))?;
    if kind == COLLECTION {
        let members =
            geometry.geometries.as_ref().ok_or("a GeometryCollection has no \"geometries\"")?;
        wkb.has_zm = [false; 2];
        wkb.header(kind);
        wkb.count(members.len());
        return members.iter().try_for_each(|member| write_geometry(member, is_y_first, wkb));
    }
    let text = geometry.coordinates.ok_or_else(|| format!("a {name} has no \"coordinates\""))?;
    let text = if text.get() == "null" { b"[]" } else { text.get().as_bytes() };
    // The WKB header must say whether there is a Z. We assume that the first position is typical,
    // and write the geometry again if a later position turns out to have one.
    let first_position = text.split(|&byte| byte == b']').next().unwrap_or_default();
    let mut has_z = first_position.iter().filter(|&&byte| byte == b',').count() >= 2;
    let start = wkb.len();
    loop {
        wkb.has_zm = [has_z, false];
        let mut coordinates = Coordinates { text, wkb, has_z, is_y_first };
        let written = coordinates.geometry(kind);
        written.ok_or_else(|| format!("these are not the coordinates of a {name}"))?;
        if std::mem::replace(&mut has_z, coordinates.has_z) == has_z {
            return Ok(());
        }
        wkb.truncate(start);
    }
}

/// A parser for a `coordinates` member, which is already known to be valid JSON. Its methods return
/// `None` if the arrays are not nested as the geometry's type requires.
struct Coordinates<'a> {
    /// The text that has not been parsed yet.
    text: &'a [u8],
    wkb: &'a mut WkbWriter,
    /// Whether any position so far has a third number.
    has_z: bool,
    is_y_first: bool,
}

impl Coordinates<'_> {
    fn geometry(&mut self, kind: u32) -> Option<()> {
        self.wkb.header(kind);
        match kind {
            POINT => self.position(),
            LINE => self.counted(Self::position),
            POLYGON => self.counted(|rings| rings.counted(Self::position)),
            _ => self.counted(|members| members.geometry(kind - MULTI)),
        }
    }

    /// Parses an array, and writes the number of its items before the items themselves.
    fn counted(&mut self, item: impl FnMut(&mut Self) -> Option<()>) -> Option<()> {
        let pending = self.wkb.pending_count();
        self.array(item).map(|count| self.wkb.set_count(pending, count))
    }

    /// Parses one position. An empty array is written as NaN, which is an empty point in WKB.
    fn position(&mut self) -> Option<()> {
        let (mut numbers, mut next) = ([f64::NAN; 3], 0);
        let count = self.array(|this| {
            let text = this.text.trim_ascii_start();
            let (number, length) = fast_float2::parse_partial(text)
                .ok()
                .or(text.starts_with(b"null").then_some((f64::NAN, 4)))?;
            numbers.get_mut(next).into_iter().for_each(|slot| *slot = number);
            (this.text, next) = (&text[length..], next + 1);
            Some(())
        })?;
        self.has_z |= count > 2;
        let [first, second, z] = numbers;
        let xy = if self.is_y_first { [second, first] } else { [first, second] };
        (count != 1).then(|| self.wkb.vertex(xy, |_| Some(z)))
    }

    /// Parses an array by calling `item` for each element. Returns the number of elements.
    fn array(&mut self, mut item: impl FnMut(&mut Self) -> Option<()>) -> Option<usize> {
        let mut count = 0;
        self.skip(b'[').then_some(())?;
        while !self.skip(b']') {
            self.skip(b',');
            item(self)?;
            count += 1;
        }
        Some(count)
    }

    /// Consumes `byte` if it is next after any white space. Returns whether it was.
    fn skip(&mut self, byte: u8) -> bool {
        self.text
            .trim_ascii_start()
            .strip_prefix(&[byte])
            .inspect(|rest| self.text = rest)
            .is_some()
    }
}
