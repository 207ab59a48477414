//! GeoParquet's native encodings: coordinates in lists of lists.

use anyhow::{Context, Result, ensure};
use parquet::basic::{Repetition, Type};
use parquet::schema::types::SchemaDescriptor;

use super::leaf::Leaf;
use crate::input::batch::Row;
use crate::input::wkb::{LINE, MULTI, POINT, POLYGON, Wkb};

/// For each encoding, the type that starts at each depth. A ring and its vertices have none.
const ENCODINGS: [(&str, &[Option<u32>]); 6] = [
    ("point", &[Some(POINT)]),
    ("linestring", &[Some(LINE), None]),
    ("polygon", &[Some(POLYGON), None, None]),
    ("multipoint", &[Some(POINT + MULTI), Some(POINT)]),
    ("multilinestring", &[Some(LINE + MULTI), Some(LINE), None]),
    ("multipolygon", &[Some(POLYGON + MULTI), Some(POLYGON), None, None]),
];

pub struct Native {
    kinds: &'static [Option<u32>],
    /// Those of x and y, and then of any z and m.
    pub leaves: Vec<usize>,
    extra: [bool; 2],
    /// For each list from the outermost, the definition level from which it has an item.
    lists: Vec<i16>,
}

impl Native {
    pub fn new(schema: &SchemaDescriptor, root: usize, encoding: &str) -> Result<Self> {
        let known = ENCODINGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(encoding));
        let kinds = known.with_context(|| format!("the encoding {encoding} is unknown"))?.1;
        let leaf = |name: &str| {
            let is_it = |leaf| {
                schema.column(leaf).name() == name
                    && schema.column(leaf).physical_type() == Type::DOUBLE
            };
            (0..schema.num_columns())
                .find(|&leaf| schema.get_column_root_idx(leaf) == root && is_it(leaf))
        };
        let [x, y, z, m] = ["x", "y", "z", "m"].map(leaf);
        let unfit =
            || format!("the geometry column does not have the layout of the encoding {encoding}");
        let (x, y) = x.zip(y).with_context(unfit)?;

        let (mut node, mut level, mut lists) = (schema.root_schema(), 0, Vec::new());
        for name in schema.column(x).path().parts() {
            node =
                node.get_fields().iter().find(|field| field.name() == name).with_context(unfit)?;
            let repetition = node.get_basic_info().repetition();
            level += i16::from(repetition != Repetition::REQUIRED);
            lists.extend((repetition == Repetition::REPEATED).then_some(level));
        }
        ensure!(lists.len() + 1 == kinds.len(), unfit());
        Ok(Self {
            kinds,
            leaves: [Some(x), Some(y), z, m].into_iter().flatten().collect(),
            extra: [z.is_some(), m.is_some()],
            lists,
        })
    }

    /// A cursor over the rows that its leaves have just read.
    pub fn cursor<'a>(&'a self, leaves: &'a [Leaf]) -> Result<Cursor<'a>> {
        ensure!(
            leaves.iter().all(|leaf| leaf.repetitions == leaves[0].repetitions),
            "the coordinates are out of step; the file is damaged"
        );
        Ok(Cursor { native: self, leaves, entry: 0 })
    }
}

pub struct Cursor<'a> {
    native: &'a Native,
    leaves: &'a [Leaf],
    entry: usize,
}

impl Cursor<'_> {
    /// A null geometry reads as an empty one.
    pub fn next(&mut self, wkb: &mut Wkb) -> Row {
        wkb.extra = self.native.extra;
        self.item(0, wkb);
        wkb.finish(Ok::<_, &str>(()))
    }

    fn item(&mut self, depth: usize, wkb: &mut Wkb) {
        self.native.kinds[depth].inspect(|&kind| wkb.header(kind));
        let Some(&level) = self.native.lists.get(depth) else {
            let number = |leaf: usize| self.leaves[leaf].double(self.entry);
            let xy = [0, 1].map(|leaf| number(leaf).unwrap_or(f64::NAN));
            wkb.vertex(xy, |n| number(if n == 0 { 2 } else { self.leaves.len() - 1 }));
            self.entry += 1;
            return;
        };
        let (x, slot, mut count) = (&self.leaves[0], wkb.slot(), 0);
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
        wkb.fill(slot, count);
    }
}
