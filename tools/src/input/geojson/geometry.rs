//! GeoJSON's geometries as WKB.

use super::feature::Object;
use crate::input::wkb::{COLLECTION, LINE, MULTI, POINT, POLYGON, Wkb};
use crate::text::quoted;

const KINDS: [&str; 7] = [
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
];

pub fn spell(geometry: &Object<'_>, wkb: &mut Wkb) -> Result<(), String> {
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
        wkb.extra = [false; 2];
        wkb.header(kind);
        wkb.count(members.len());
        return members.iter().try_for_each(|member| spell(member, wkb));
    }
    let text = geometry.coordinates.ok_or_else(|| format!("a {name} has no \"coordinates\""))?;
    let text = if text.get() == "null" { b"[]" } else { text.get().as_bytes() };
    // Whether any position has a Z is known only at the end, so the first decides what is tried.
    let first_position = text.split(|&byte| byte == b']').next().unwrap_or_default();
    let mut has_z = first_position.iter().filter(|&&byte| byte == b',').count() >= 2;
    let start = wkb.len();
    loop {
        wkb.extra = [has_z, false];
        let mut coordinates = Coordinates { text, wkb, has_z };
        let spelled = coordinates.geometry(kind);
        spelled.ok_or_else(|| format!("these are not the coordinates of a {name}"))?;
        if std::mem::replace(&mut has_z, coordinates.has_z) == has_z {
            return Ok(());
        }
        wkb.truncate(start);
    }
}

/// The rest of a value that is known to be JSON.
struct Coordinates<'a> {
    text: &'a [u8],
    wkb: &'a mut Wkb,
    has_z: bool,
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

    fn counted(&mut self, item: impl FnMut(&mut Self) -> Option<()>) -> Option<()> {
        let slot = self.wkb.slot();
        self.array(item).map(|count| self.wkb.fill(slot, count))
    }

    /// An empty one is that of an empty point.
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
        (count != 1).then(|| self.wkb.vertex([numbers[0], numbers[1]], |_| Some(numbers[2])))
    }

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

    fn skip(&mut self, byte: u8) -> bool {
        self.text
            .trim_ascii_start()
            .strip_prefix(&[byte])
            .inspect(|rest| self.text = rest)
            .is_some()
    }
}
