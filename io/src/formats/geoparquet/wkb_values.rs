//! The values of a page of WKB, and the rows that refer to them.

use std::sync::Arc;

use bytes::Bytes;

use super::entries::Entries;
use crate::formats::wkb::{plain_point, wkb_row};
use crate::ingest::{BATCH_BYTES, Row, Rows};

/// The size of the length before each plain value.
const LENGTH_BYTES: usize = 4;
/// The size of the WKB of a 2D point.
const POINT_BYTES: usize = 21;

/// The values of a plain page or of a dictionary, or some that the parquet crate has decoded.
pub enum Values {
    /// Every value is a finite 2D point. These are decoded while their page is still in the cache.
    Points(Vec<[f64; 2]>),
    /// Value `n`, with its length before it, lies from `offsets[n]` to `offsets[n + 1]`.
    Plain {
        bytes: Bytes,
        offsets: Vec<u32>,
    },
    Decoded(Box<Entries>),
}

impl Values {
    /// Finds the plain values of a page that has at most `count`. It stops at one that is cut
    /// short.
    pub fn find(bytes: Bytes, count: usize) -> Self {
        if let Some(points) = points(&bytes) {
            return Self::Points(points);
        }
        let (mut offsets, mut rest) = (vec![0], &bytes[..]);
        while offsets.len() <= count
            && let Some((&length, after)) = rest.split_first_chunk()
            && let Some(after) = after.get(u32::from_le_bytes(length) as usize..)
        {
            rest = after;
            offsets.push((bytes.len() - rest.len()) as u32);
        }
        Self::Plain { bytes, offsets }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Points(points) => points.len(),
            Self::Plain { offsets, .. } => offsets.len() - 1,
            Self::Decoded(entries) => entries.definitions.len(),
        }
    }

    /// Returns the WKB at a position. It is empty for [`NULL`](super::entries::NULL), and for a
    /// point that is decoded.
    #[inline]
    fn wkb(&self, position: u32) -> &[u8] {
        match self {
            Self::Points(_) => &[],
            Self::Plain { bytes, offsets } => match offsets.get(position as usize..) {
                Some(&[start, end, ..]) => &bytes[start as usize + LENGTH_BYTES..end as usize],
                _ => &[],
            },
            Self::Decoded(entries) => entries.bytes(position as usize),
        }
    }
}

/// Returns the points in a plain page, unless it has anything else.
fn points(bytes: &[u8]) -> Option<Vec<[f64; 2]>> {
    const LENGTH: [u8; LENGTH_BYTES] = (POINT_BYTES as u32).to_le_bytes();
    let (values, rest) = bytes.as_chunks::<{ LENGTH_BYTES + POINT_BYTES }>();
    if !bytes.starts_with(&LENGTH) || !rest.is_empty() {
        return None;
    }
    let mut points = Vec::with_capacity(values.len());
    for value in values {
        points.push(plain_point(value.strip_prefix(&LENGTH)?)?);
    }
    Some(points)
}

/// The geometries of consecutive rows.
pub struct WkbRows {
    pub values: Arc<Values>,
    /// The position among `values` of each row's geometry, or [`NULL`](super::entries::NULL).
    pub positions: Vec<u32>,
}

impl WkbRows {
    /// Returns whether the rows have been decoded already, so that [`parse`](Self::parse) is a
    /// copy.
    pub fn are_points(&self) -> bool {
        matches!(*self.values, Values::Points(_))
    }

    /// Returns how many of the first `max_rows` rows fit in a batch.
    pub fn batch_length(&self, max_rows: usize) -> usize {
        let (rows, mut bytes) = (self.positions.len().min(max_rows), 0);
        if self.are_points() {
            return rows;
        }
        let last = self.positions[..rows].iter().position(|&position| {
            bytes += self.values.wkb(position).len();
            bytes >= BATCH_BYTES
        });
        last.map_or(rows, |row| row + 1)
    }

    pub fn parse(&self) -> Rows {
        let positions = self.positions.iter().copied();
        let Values::Points(points) = &*self.values else {
            let parse = |wkb: &[u8]| if wkb.is_empty() { Row::NoGeometry } else { wkb_row(wkb) };
            return positions.map(|position| parse(self.values.wkb(position))).collect();
        };
        let point =
            |row: usize| points.get(self.positions[row] as usize).map(|&[x, y]| [x, y, x, y]);
        Rows::of_boxes(0..positions.len(), point, |_| Row::NoGeometry)
    }
}
