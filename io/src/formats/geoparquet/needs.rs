//! Which leaf columns of a file are read, and how.

use parquet::basic::Type;
use parquet::schema::types::SchemaDescriptor;
use twolayer::AttributeType::{Bytes, Decimal, Text};

use super::layout::Layout;
use super::types::ValueKind;
use crate::ingest::Projection;

/// The most attributes that a narrow row has.
const MAX_NARROW_ATTRIBUTES: usize = 4;

/// The leaf columns that a read needs, each by its number.
#[derive(Clone, PartialEq)]
pub struct Needs {
    /// The leaf of each stored column of the schema, or `None` if its values are not needed.
    pub stored: Vec<Option<usize>>,
    /// The coordinates, if the geometry has a native encoding.
    pub coordinates: Vec<usize>,
    /// The geometry, if it is WKB. It is among `stored` too only if it is also kept.
    pub wkb: Option<usize>,
    /// Whether a row has so few values, all numbers, that decoding it takes hardly any time.
    pub is_narrow: bool,
}

impl Needs {
    pub fn new(schema: &SchemaDescriptor, layout: &Layout, projection: &Projection) -> Self {
        let mut geometry =
            if projection.is_only_ids { Vec::new() } else { layout.geometry_leaves() };
        let is_wkb = |&mut leaf: &mut usize| {
            let column = schema.column(leaf);
            column.physical_type() == Type::BYTE_ARRAY && ValueKind::of(&column) != ValueKind::Text
        };
        let wkb = if geometry.len() == 1 { geometry.pop_if(is_wkb) } else { None };
        let stored = layout.leaves.iter().enumerate().map(|(column, &leaf)| {
            (projection.contains(column) || geometry.contains(&leaf)).then_some(leaf)
        });
        let stored = stored.collect();
        let coordinates = if layout.native.is_some() { geometry } else { Vec::new() };
        let is_narrow = projection.fields.is_empty()
            && projection.examined.is_empty()
            && projection.attributes.len() <= MAX_NARROW_ATTRIBUTES
            && projection
                .attributes
                .iter()
                .all(|it| !matches!(it.attribute.kind, Text | Bytes | Decimal { .. }));
        Self { stored, coordinates, wkb, is_narrow }
    }

    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        self.stored.iter().flatten().chain(&self.coordinates).chain(&self.wkb).copied()
    }
}
