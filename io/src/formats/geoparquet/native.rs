//! GeoParquet's native (GeoArrow) encodings, which store coordinates in nested lists.
//!
//! Parquet flattens the lists into one leaf column for each dimension. The nesting is recovered
//! from the definition and repetition levels of the x column, and written out as WKB.

use parquet::basic::{Repetition, Type};
use parquet::schema::types::SchemaDescriptor;

use super::leaf::Leaf;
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
    /// The leaf columns of x and y, followed by those of z and m if they exist.
    pub leaves: Vec<usize>,
    has_zm: [bool; 2],
    /// For each list, outermost first, the minimum definition level at which it is not empty.
    list_levels: Vec<i16>,
}

impl NativeEncoding {
    /// Checks that the top-level column `root` has the layout of `encoding`.
    pub fn new(schema: &SchemaDescriptor, root: usize, encoding: &str) -> Result<Self> {
        let known = ENCODINGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(encoding));
        let kinds = known.ok_or_else(|| malformed!("the encoding {encoding} is unknown"))?.1;
        let leaf = |name: &str| {
            let matches = |leaf| {
                schema.column(leaf).name() == name
                    && schema.column(leaf).physical_type() == Type::DOUBLE
            };
            (0..schema.num_columns())
                .find(|&leaf| schema.get_column_root_idx(leaf) == root && matches(leaf))
        };
        let [x, y, z, m] = ["x", "y", "z", "m"].map(leaf);
        let wrong_layout = || {
            malformed!("the geometry column does not have the layout of the encoding {encoding}")
        };
        let (x, y) = x.zip(y).ok_or_else(wrong_layout)?;

        let (mut node, mut level, mut list_levels) = (schema.root_schema(), 0, Vec::new());
        for name in schema.column(x).path().parts() {
            node = node
                .get_fields()
                .iter()
                .find(|field| field.name() == name)
                .ok_or_else(wrong_layout)?;
            let repetition = node.get_basic_info().repetition();
            level += i16::from(repetition != Repetition::REQUIRED);
            list_levels.extend((repetition == Repetition::REPEATED).then_some(level));
        }
        if list_levels.len() + 1 != kinds.len() {
            return Err(wrong_layout());
        }
        Ok(Self {
            kinds,
            leaves: [Some(x), Some(y), z, m].into_iter().flatten().collect(),
            has_zm: [z.is_some(), m.is_some()],
            list_levels,
        })
    }

    /// Returns a cursor over the rows that `leaves` have just read.
    pub fn cursor<'a>(&'a self, leaves: &'a [Leaf]) -> Result<GeometryCursor<'a>> {
        ensure!(
            leaves.iter().all(|leaf| leaf.repetitions == leaves[0].repetitions),
            "the coordinates are out of step; the file is damaged"
        );
        Ok(GeometryCursor { native: self, leaves, entry: 0 })
    }
}

pub struct GeometryCursor<'a> {
    native: &'a NativeEncoding,
    leaves: &'a [Leaf],
    /// The position of the next entry in each leaf.
    entry: usize,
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
            let number = |leaf: usize| self.leaves[leaf].double(self.entry);
            let xy = [0, 1].map(|leaf| number(leaf).unwrap_or(f64::NAN));
            wkb.vertex(xy, |n| number(if n == 0 { 2 } else { self.leaves.len() - 1 }));
            self.entry += 1;
            return;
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
}
