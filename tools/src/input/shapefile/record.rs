//! One shape of a `.shp`, as WKB. The box in it is not used.

use std::ops::Range;

use super::rings;
use crate::input::batch::Row;
use crate::input::wkb::{COLLECTION, LINE, MULTI, POINT, POLYGON, Wkb};

const MULTIPATCH: u32 = 31;
/// An M below this means that there is none.
const NO_DATA: f64 = -1e38;

pub fn row(bytes: &[u8], wkb: &mut Wkb) -> Row {
    let Some((&code, rest)) = bytes.split_first_chunk() else { return Row::NoGeometry };
    let code = u32::from_le_bytes(code);
    if !matches!(code, 1 | 3 | 5 | 8 | 11 | 13 | 15 | 18 | 21 | 23 | 25 | 28 | MULTIPATCH) {
        return if code == 0 {
            Row::NoGeometry
        } else {
            Row::bad(format!("the type of shape, {code}, is unknown"))
        };
    }
    let record = Record::parse(code, rest).ok_or("its parts and points do not fit its length");
    let spelled = record.map(|record| record.spell(code, wkb));
    wkb.finish(spelled)
}

struct Record<'a> {
    parts: Vec<Range<usize>>,
    /// In a multipatch, the type of each part.
    patches: &'a [[u8; 4]],
    xy: &'a [[u8; 8]],
    /// The Zs and the Ms, or none.
    more: [&'a [[u8; 8]]; 2],
}

impl<'a> Record<'a> {
    fn parse(code: u32, mut bytes: &'a [u8]) -> Option<Self> {
        let mut take = |length: usize| bytes.split_off(..length);
        let number = |bytes: &[u8; 4]| u32::from_le_bytes(*bytes) as usize;
        let (is_point, is_multipoint) = (code % 10 == 1 && code != MULTIPATCH, code % 10 == 8);
        let (parts, points) = match take(if is_point {
            0
        } else if is_multipoint {
            36
        } else {
            40
        })?
        .as_chunks()
        .0
        {
            [] => (0, 1),
            [.., points] if is_multipoint => (0, number(points)),
            [.., parts, points] => (number(parts), number(points)),
            [_] => return None,
        };
        let starts = take(4 * parts)?.as_chunks().0;
        let patches = take(if code == MULTIPATCH { 4 * parts } else { 0 })?.as_chunks().0;
        let xy = take(16 * points)?.as_chunks().0;
        // A range comes before the numbers, and Ms may be left out.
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
        let is_whole =
            is_point || is_multipoint || parts.first().map_or(points, |first| first.start) == 0;
        (is_whole && parts.iter().all(|part| part.start <= part.end)).then_some(Self {
            parts,
            patches,
            xy,
            more: [z, m.unwrap_or_default()],
        })
    }

    fn at(&self, point: usize) -> [f64; 2] {
        [f64::from_le_bytes(self.xy[2 * point]), f64::from_le_bytes(self.xy[2 * point + 1])]
    }

    fn vertex(&self, point: usize, wkb: &mut Wkb) {
        let more = |n: usize| self.more[n].get(point).map(|&it| f64::from_le_bytes(it));
        wkb.vertex(self.at(point), |n| more(n).filter(|&it| n == 0 || it > NO_DATA));
    }

    fn path(&self, points: impl ExactSizeIterator<Item = usize>, wkb: &mut Wkb) {
        wkb.count(points.len());
        points.for_each(|point| self.vertex(point, wkb));
    }

    fn polygon(&self, rings: &[usize], wkb: &mut Wkb) {
        wkb.header(POLYGON);
        wkb.count(rings.len());
        rings.iter().for_each(|&ring| self.path(self.parts[ring].clone(), wkb));
    }

    fn spell(&self, code: u32, wkb: &mut Wkb) {
        wkb.extra = self.more.map(|it| !it.is_empty());
        let several = |wkb: &mut Wkb, kind: u32, count: usize| {
            if count != 1 || code % 10 == 8 {
                wkb.header(kind + MULTI);
                wkb.count(count);
            }
        };
        match code % 10 {
            _ if code == MULTIPATCH => self.patches(wkb),
            3 => {
                several(wkb, LINE, self.parts.len());
                for part in &self.parts {
                    wkb.header(LINE);
                    self.path(part.clone(), wkb);
                }
            }
            5 if self.parts.len() == 1 => self.polygon(&[0], wkb),
            5 => {
                let polygons = rings::group(&self.parts, |point| self.at(point));
                several(wkb, POLYGON, polygons.len());
                polygons.iter().for_each(|rings| self.polygon(rings, wkb));
            }
            _ => {
                several(wkb, POINT, self.xy.len() / 2);
                for point in 0..self.xy.len() / 2 {
                    wkb.header(POINT);
                    self.vertex(point, wkb);
                }
            }
        }
    }

    /// The faces of a multipatch share edges, so they make a collection.
    fn patches(&self, wkb: &mut Wkb) {
        const STRIP: u32 = 0;
        const FAN: u32 = 1;
        const OUTER_RING: u32 = 2;
        const INNER_RING: u32 = 3;
        const FIRST_RING: u32 = 4;
        const RING: u32 = 5;
        wkb.header(COLLECTION);
        let (slot, mut faces, mut part) = (wkb.slot(), 0, 0);
        let kind_of = |part: usize| self.patches.get(part).map(|&kind| u32::from_le_bytes(kind));
        while let Some(kind) = kind_of(part) {
            let (points, first) = (self.parts[part].clone(), part);
            part += 1;
            if kind == STRIP || kind == FAN {
                for last in points.start + 2..points.end {
                    wkb.header(POLYGON);
                    wkb.count(1);
                    self.path(
                        [if kind == FAN { points.start } else { last - 2 }, last - 1, last]
                            .into_iter(),
                        wkb,
                    );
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
        wkb.fill(slot, faces);
    }
}
