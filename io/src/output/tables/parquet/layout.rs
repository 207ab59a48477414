//! The columns of a Parquet file: those of the table, and then the bounding boxes of its geometry.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{TimestampMillisecondType, TimestampSecondType};
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch, StructArray};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef, TimeUnit};

use crate::error::{Error, Result};
use crate::output::arrow::Role;
use crate::output::tables::shapes::{Bounds, ShapeSummary};

/// The fields of the covering, which is GeoParquet's name for a column of bounding boxes.
pub const SIDES: [&str; 4] = ["xmin", "ymin", "xmax", "ymax"];

pub struct Layout {
    /// If there are geometries, the last field is the covering of the first.
    pub schema: SchemaRef,
    /// The position and the coordinate reference system of each geometry column.
    pub geometries: Vec<(usize, Option<String>)>,
}

impl Layout {
    pub fn new(schema: &Schema, roles: &[Role]) -> Self {
        // The fields lose their metadata, because the file's own says which are geometries.
        let mut fields = Vec::from_iter(schema.fields().iter().map(|field| {
            Field::new(field.name(), stored_type(field.data_type()), field.is_nullable())
        }));
        let geometries = roles.iter().enumerate().filter(|(_, role)| role.is_geometry());
        let geometries = Vec::from_iter(geometries.map(|(at, it)| (at, it.crs().map(Into::into))));
        if let Some(&(primary, _)) = geometries.first() {
            let mut name = "bbox".to_owned();
            while fields.iter().any(|field| field.name().eq_ignore_ascii_case(&name)) {
                name.insert_str(0, "geometry_");
            }
            // The standard requires that the two columns are both optional or both required.
            fields.push(Field::new_struct(name, side_fields(), fields[primary].is_nullable()));
        }
        Self { schema: Arc::new(Schema::new(fields)), geometries }
    }

    /// Returns the file's columns for a batch, and a summary of each of its geometry columns.
    pub fn columns(&self, batch: &RecordBatch) -> Result<(Vec<ArrayRef>, Vec<ShapeSummary>)> {
        let columns = batch.columns().iter().zip(self.schema.fields());
        let mut columns: Vec<_> =
            columns.map(|(array, field)| stored(array, field)).collect::<Result<_>>()?;
        let mut summaries = Vec::new();
        for &(position, _) in &self.geometries {
            let (summary, bounds) = ShapeSummary::of(&columns[position])?;
            if summaries.is_empty() {
                columns.push(covering(&bounds, columns[position].nulls()));
            }
            summaries.push(summary);
        }
        Ok((columns, summaries))
    }
}

/// Parquet has no timestamps in seconds, so other programs would read them as plain integers.
fn stored_type(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Timestamp(TimeUnit::Second, zone) => {
            DataType::Timestamp(TimeUnit::Millisecond, zone.clone())
        }
        other => other.clone(),
    }
}

/// Converts an array to the [stored type](stored_type) of its field.
fn stored(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    let Some(seconds) = array.as_primitive_opt::<TimestampSecondType>() else {
        return Ok(array.clone());
    };
    let too_far = || {
        Error::schema(format!("the column {} has a time that Parquet cannot hold", field.name()))
    };
    let scaled = seconds.try_unary::<_, TimestampMillisecondType, _>(|seconds| {
        seconds.checked_mul(1000).ok_or_else(too_far)
    })?;
    Ok(Arc::new(scaled.with_data_type(field.data_type().clone())))
}

fn side_fields() -> Fields {
    SIDES.iter().map(|&side| Field::new(side, DataType::Float64, false)).collect()
}

/// Returns the covering. As in GeoPandas, the box of an empty shape is NaN.
fn covering(bounds: &[Option<Bounds>], nulls: Option<&NullBuffer>) -> ArrayRef {
    let side = |side: usize| {
        let values = bounds.iter().map(|bounds| bounds.map_or(f64::NAN, |it| it[side]));
        Arc::new(Float64Array::from_iter_values(values)) as ArrayRef
    };
    Arc::new(StructArray::new(side_fields(), (0..SIDES.len()).map(side).collect(), nulls.cloned()))
}
