//! GeoParquet's native (GeoArrow) encodings, which store coordinates in nested lists.
//!
//! Parquet flattens the lists into one leaf column for each dimension, or into a single leaf if the
//! coordinates are interleaved. The nesting is recovered from the definition and repetition levels
//! of the first leaf, and written out as WKB.

use parquet::basic::{Repetition, Type};
use parquet::schema::types::SchemaDescriptor;

use super::entries::Entries;
use crate::error::{Result, ensure, malformed};
use crate::formats::wkb::{LINE, MULTI, POINT, POLYGON, WkbWriter};
use crate::ingest::Row;

/// For each encoding, the type of the WKB geometry that starts at each depth of nesting. Rings and
/// the vertices of lines are not geometries, so they have `None`.
const ENCODINGS: [(&str, &[Option<u32>]); 6] = [
    ("point", &[Some(POINT)]),
    ("linestring", &[Some(LINE), None]),
    ("polygon", &[Some(POLYGON), None, None]),
    ("multipoint", &[Some(POINT + MULTI), Some(POINT)]),
    ("multilinestring", &[Some(LINE + MULTI), Some(LINE), None]),
    ("multipolygon", &[Some(POLYGON + MULTI), Some(POLYGON), None, None]),
];

/// The layout of a natively encoded geometry column.
pub struct NativeEncoding {
    kinds: &'static [Option<u32>],
    /// The leaf columns of x and y, followed by those of z and m if they exist. Interleaved
    /// coordinates have only one.
    pub leaves: Vec<usize>,
    has_zm: [bool; 2],
    /// For each list, outermost first, the minimum definition level at which it is not empty.
    list_levels: Vec<i16>,
}

impl NativeEncoding {
    /// Checks that the top-level column `root` has the layout of `encoding`. `interleaved_zm` gives
    /// the dimensions if each vertex is a list of numbers, and not a struct.
    pub fn new(
        schema: &SchemaDescriptor,
        root: usize,
        encoding: &str,
        interleaved_zm: Option<[bool; 2]>,
    ) -> Result<Self> {
        let known = ENCODINGS.iter().find(|(name, _)| *name == encoding);
        let kinds = known.ok_or_else(|| malformed!("the encoding {encoding} is unknown"))?.1;
        let floats = (0..schema.num_columns()).filter(|&leaf| {
            schema.get_column_root_idx(leaf) == root
                && matches!(schema.column(leaf).physical_type(), Type::DOUBLE | Type::FLOAT)
        });
        let named = |name| floats.clone().find(|&leaf| schema.column(leaf).name() == name);
        let wrong_layout = || {
            malformed!("the geometry column does not have the layout of the encoding {encoding}")
        };
        let (leaves, has_zm) = match (["x", "y", "z", "m"].map(named), interleaved_zm) {
            (all @ [Some(_), Some(_), z, m], _) => {
                (Vec::from_iter(all.into_iter().flatten()), [z.is_some(), m.is_some()])
            }
            (_, Some(has_zm)) if floats.clone().count() == 1 => (floats.collect(), has_zm),
            _ => return Err(wrong_layout()),
        };

        let (mut node, mut level, mut list_levels) = (schema.root_schema(), 0, Vec::new());
        for name in schema.column(leaves[0]).path().parts() {
            node = node
                .get_fields()
                .iter()
                .find(|field| field.name() == name)
                .ok_or_else(wrong_layout)?;
            let repetition = node.get_basic_info().repetition();
            level += i16::from(repetition != Repetition::REQUIRED);
            list_levels.extend((repetition == Repetition::REPEATED).then_some(level));
        }
        if leaves.len() == 1 {
            // The innermost list is the vertex itself.
            list_levels.pop().ok_or_else(wrong_layout)?;
        }
        if list_levels.len() + 1 != kinds.len() {
            return Err(wrong_layout());
        }
        Ok(Self { kinds, leaves, has_zm, list_levels })
    }

    /// Returns whether each row is one vertex.
    pub fn is_point(&self) -> bool {
        self.list_levels.is_empty()
    }

    /// Returns a cursor over the rows that have these entries, from the row at position `row` on.
    pub fn cursor<'a>(&'a self, leaves: &'a [Entries], row: usize) -> Result<GeometryCursor<'a>> {
        ensure!(
            leaves.iter().all(|leaf| leaf.repetitions == leaves[0].repetitions),
            "the coordinates are out of step; the file is damaged"
        );
        let mut starts = leaves[0].repetitions.iter().enumerate().filter(|&(_, &list)| list == 0);
        let entry = starts.nth(row).map_or(leaves[0].repetitions.len(), |(entry, _)| entry);
        Ok(GeometryCursor { native: self, leaves, entry })
    }
}

pub struct GeometryCursor<'a> {
    native: &'a NativeEncoding,
    leaves: &'a [Entries],
    /// The position of the next entry in each leaf.
    pub entry: usize,
}

impl GeometryCursor<'_> {
    /// Returns the geometry of the next row. A null geometry is read as an empty one.
    pub fn next(&mut self, wkb: &mut WkbWriter) -> Row {
        wkb.has_zm = self.native.has_zm;
        self.item(0, wkb);
        wkb.finish(Ok::<_, &str>(()))
    }

    /// Writes the list or the vertex that starts at the current entry, at this depth of nesting.
    fn item(&mut self, depth: usize, wkb: &mut WkbWriter) {
        self.native.kinds[depth].inspect(|&kind| wkb.header(kind));
        let Some(&level) = self.native.list_levels.get(depth) else {
            return self.vertex(depth, wkb);
        };
        let (x, pending, mut count) = (&self.leaves[0], wkb.pending_count(), 0);
        // A null or empty list still takes one entry.
        if x.definitions.get(self.entry).is_none_or(|&defined| defined < level) {
            self.entry += 1;
            return;
        }
        while count == 0
            || x.repetitions.get(self.entry).is_some_and(|&list| list as usize == depth + 1)
        {
            self.item(depth + 1, wkb);
            count += 1;
        }
        wkb.set_count(pending, count);
    }

    /// Writes the vertex at the current entry. A null coordinate is written as NaN, so a null point
    /// becomes an empty one, and a null vertex makes a bad row of any other geometry.
    #[inline]
    fn vertex(&mut self, depth: usize, wkb: &mut WkbWriter) {
        let (leaves, first) = (self.leaves, self.entry);
        self.entry += 1;
        while let [only] = leaves
            && only.repetitions.get(self.entry).is_some_and(|&list| list as usize == depth + 1)
        {
            self.entry += 1;
        }
        let number = |at: usize| match leaves {
            [only] => only.float(first + at).filter(|_| first + at < self.entry),
            _ => leaves[at].float(first),
        };
        let xy = [0, 1].map(|at| number(at).unwrap_or(f64::NAN));
        // The M follows the Z, if there is one.
        wkb.vertex(xy, |n| number(2 + n * usize::from(self.native.has_zm[0])));
    }
}
