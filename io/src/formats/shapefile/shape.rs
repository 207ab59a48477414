//! Converting one shape of a `.shp` to WKB. The bounding box that the file stores for it is
//! ignored.
//!
//! The last digit of a shape's type code gives its kind: 1 for a point, 3 for lines, 5 for polygons
//! and 8 for a multipoint. Adding 10 gives the type with Z and optional M values, and adding 20 the
//! type with M values. Code 0 is a null shape, and code 31 a multipatch.

use std::ops::Range;

use super::rings;
use crate::formats::wkb::{COLLECTION, LINE, MULTI, POINT, POLYGON, WkbWriter};
use crate::ingest::Row;

const MULTIPATCH: u32 = 31;
/// The specification treats any M below this value as missing.
const NO_DATA: f64 = -1e38;

/// Converts the content of a record to a row.
pub fn to_row(bytes: &[u8], wkb: &mut WkbWriter) -> Row {
    let Some((&code, rest)) = bytes.split_first_chunk() else { return Row::NoGeometry };
    let code = u32::from_le_bytes(code);
    if !matches!(code, 1 | 3 | 5 | 8 | 11 | 13 | 15 | 18 | 21 | 23 | 25 | 28 | MULTIPATCH) {
        return if code == 0 {
            Row::NoGeometry
        } else {
            Row::bad_geometry(format!("the type of shape, {code}, is unknown"))
        };
    }
    let record = Record::parse(code, rest).ok_or("its parts and points do not fit its length");
    let written = record.map(|record| record.write(code, wkb));
    wkb.finish(written)
}

/// The arrays of one shape, borrowed from its record.
struct Record<'a> {
    /// The range of points of each line, ring or patch.
    parts: Vec<Range<usize>>,
    /// In a multipatch, the type of each part.
    patches: &'a [[u8; 4]],
    xy: &'a [[u8; 8]],
    /// The Z values and the M values. Either is empty if the shape has none.
    zm: [&'a [[u8; 8]]; 2],
}

impl<'a> Record<'a> {
    /// Returns `None` if the counts do not fit the record, or the parts are out of order.
    fn parse(code: u32, mut bytes: &'a [u8]) -> Option<Self> {
        let mut take = |length: usize| bytes.split_off(..length);
        let number = |bytes: &[u8; 4]| u32::from_le_bytes(*bytes) as usize;
        let (is_point, is_multipoint) = (code % 10 == 1 && code != MULTIPATCH, code % 10 == 8);
        // Except in a point, a 32-byte bounding box and then the counts come first.
        let header_size = match (is_point, is_multipoint) {
            (true, _) => 0,
            (_, true) => 36,
            _ => 40,
        };
        let (parts, points) = match take(header_size)?.as_chunks().0 {
            [] => (0, 1),
            [.., points] if is_multipoint => (0, number(points)),
            [.., parts, points] => (number(parts), number(points)),
            [_] => return None,
        };
        let starts = take(4 * parts)?.as_chunks().0;
        let patches = take(if code == MULTIPATCH { 4 * parts } else { 0 })?.as_chunks().0;
        let xy = take(16 * points)?.as_chunks().0;
        // Except in a point, the Z and M arrays each start with their minimum and maximum. The M
        // array is optional.
        let mut column = || {
            take(if is_point { 0 } else { 16 })
                .and_then(|_| take(8 * points))
                .map(|it| it.as_chunks().0)
        };
        let z = if code / 10 % 2 == 1 { column()? } else { &[] };
        let m = (code > 10)
            .then(column)
            .flatten()
            .filter(|m| m.iter().any(|&it| f64::from_le_bytes(it) > NO_DATA));
        let ends = starts.iter().skip(1).map(number).chain([points]);
        let parts: Vec<_> =
            starts.iter().map(number).zip(ends).map(|(start, end)| start..end).collect();
        let covers_all_points =
            is_point || is_multipoint || parts.first().map_or(points, |first| first.start) == 0;
        (covers_all_points && parts.iter().all(|part| part.start <= part.end)).then_some(Self {
            parts,
            patches,
            xy,
            zm: [z, m.unwrap_or_default()],
        })
    }

    fn at(&self, point: usize) -> [f64; 2] {
        [f64::from_le_bytes(self.xy[2 * point]), f64::from_le_bytes(self.xy[2 * point + 1])]
    }

    fn vertex(&self, point: usize, wkb: &mut WkbWriter) {
        let zm = |n: usize| self.zm[n].get(point).map(|&it| f64::from_le_bytes(it));
        wkb.vertex(self.at(point), |n| zm(n).filter(|&it| n == 0 || it > NO_DATA));
    }

    /// Writes the vertices of a line or a ring, preceded by their count.
    fn path(&self, points: Range<usize>, wkb: &mut WkbWriter) {
        wkb.count(points.len());
        if wkb.has_zm == [false; 2] {
            // The two formats store x and y in the same way, so the bytes are copied in one piece.
            wkb.xy_vertices(&self.xy[2 * points.start..2 * points.end]);
        } else {
            points.for_each(|point| self.vertex(point, wkb));
        }
    }

    fn polygon(&self, rings: &[usize], wkb: &mut WkbWriter) {
        wkb.header(POLYGON);
        wkb.count(rings.len());
        rings.iter().for_each(|&ring| self.path(self.parts[ring].clone(), wkb));
    }

    fn write(&self, code: u32, wkb: &mut WkbWriter) {
        wkb.has_zm = self.zm.map(|it| !it.is_empty());
        // A single point, line or polygon is written as itself, except in a multipoint record.
        let multi_header = |wkb: &mut WkbWriter, kind: u32, count: usize| {
            if count != 1 || code % 10 == 8 {
                wkb.header(kind + MULTI);
                wkb.count(count);
            }
        };
        match code % 10 {
            _ if code == MULTIPATCH => self.patches(wkb),
            3 => {
                multi_header(wkb, LINE, self.parts.len());
                for part in &self.parts {
                    wkb.header(LINE);
                    self.path(part.clone(), wkb);
                }
            }
            5 if self.parts.len() == 1 => self.polygon(&[0], wkb),
            5 => {
                let polygons = rings::group(&self.parts, |point| self.at(point));
                multi_header(wkb, POLYGON, polygons.len());
                polygons.iter().for_each(|rings| self.polygon(rings, wkb));
            }
            _ => {
                multi_header(wkb, POINT, self.xy.len() / 2);
                for point in 0..self.xy.len() / 2 {
                    wkb.header(POINT);
                    self.vertex(point, wkb);
                }
            }
        }
    }

    /// Writes a multipatch as a collection of polygons. It cannot be a multipolygon, because its
    /// faces share edges.
    fn patches(&self, wkb: &mut WkbWriter) {
        const STRIP: u32 = 0;
        const FAN: u32 = 1;
        const OUTER_RING: u32 = 2;
        const INNER_RING: u32 = 3;
        const FIRST_RING: u32 = 4;
        const RING: u32 = 5;
        wkb.header(COLLECTION);
        let (pending, mut faces, mut part) = (wkb.pending_count(), 0, 0);
        let kind_of = |part: usize| self.patches.get(part).map(|&kind| u32::from_le_bytes(kind));
        while let Some(kind) = kind_of(part) {
            let (points, first) = (self.parts[part].clone(), part);
            part += 1;
            if kind == STRIP || kind == FAN {
                for last in points.start + 2..points.end {
                    wkb.header(POLYGON);
                    wkb.count(1);
                    wkb.count(3);
                    let corner = if kind == FAN { points.start } else { last - 2 };
                    for point in [corner, last - 1, last] {
                        self.vertex(point, wkb);
                    }
                    faces += 1;
                }
                continue;
            }
            while matches!(
                (kind, kind_of(part)),
                (OUTER_RING, Some(INNER_RING)) | (FIRST_RING, Some(RING))
            ) {
                part += 1;
            }
            self.polygon(&Vec::from_iter(first..part), wkb);
            faces += 1;
        }
        wkb.set_count(pending, faces);
    }
}
