//! Writing record batches as CSV, JSON Lines or GeoJSON.

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::Schema;

use super::encoder::{Append, Encoder, Output};
use crate::error::Result;
use crate::output::arrow::Role;
use crate::output::cells::CellFormat;
use crate::output::geojson;
use crate::output::options::OutputFormat;
use crate::table::{Value, checked_value};

pub struct Text {
    cells: CellFormat,
    header: Vec<u8>,
    /// The position of the column that is the geometry of each GeoJSON feature, and not a property.
    geometry: Option<usize>,
    columns: Vec<TextColumn>,
}

struct TextColumn {
    position: usize,
    role: Role,
    /// What comes before each cell.
    start: Vec<u8>,
}

impl Text {
    pub fn new(schema: &Schema, roles: &[Role], cells: CellFormat) -> Self {
        let is_geojson = cells.format == OutputFormat::GeoJson;
        let geometry = roles.iter().position(Role::is_geometry).filter(|_| is_geojson);
        let positions = (0..roles.len()).filter(|&position| Some(position) != geometry);
        let columns = positions.enumerate().map(|(number, position)| TextColumn {
            position,
            role: roles[position].clone(),
            start: cells.cell_start(schema.field(position).name(), number == 0),
        });
        let names = schema.fields().iter().map(|field| field.name().as_str());
        let header = cells.header(names, roles.iter().find_map(Role::crs));
        Self { cells, header, geometry, columns: columns.collect() }
    }

    pub fn header(&self) -> Vec<u8> {
        self.header.clone()
    }

    fn push_row(&self, buffer: &mut Vec<u8>, batch: &RecordBatch, row: usize) -> Result<()> {
        if self.cells.format == OutputFormat::GeoJson {
            let shapes = self.geometry.map(|position| batch.column(position).as_binary::<i32>());
            let wkb = shapes.filter(|it| it.is_valid(row)).map(|it| it.value(row));
            geojson::push_feature_start(buffer, wkb)?;
            // The first property would have opened the object.
            buffer.extend(self.columns.is_empty().then_some(b'{'));
        }
        for TextColumn { position, role, start } in &self.columns {
            buffer.extend_from_slice(start);
            match (role, checked_value(batch.column(*position), row)?) {
                (Role::Geometry { .. }, Some(Value::Bytes(wkb))) => {
                    self.cells.push_shape(buffer, wkb)?
                }
                (Role::Distance, Some(Value::Float64(distance))) => {
                    self.cells.push_distance(buffer, distance)
                }
                (Role::TextInJson, Some(value)) => {
                    self.cells.push_value(buffer, Some(Value::Text(value.into_text())))
                }
                (_, value) => self.cells.push_value(buffer, value),
            }
        }
        buffer.extend(self.cells.row_end());
        Ok(())
    }
}

impl Encoder for Text {
    fn encode(&self, batch: RecordBatch) -> Result<Append<'_>> {
        let mut buffer = Vec::new();
        (0..batch.num_rows()).try_for_each(|row| self.push_row(&mut buffer, &batch, row))?;
        Ok(Box::new(move |output| output(&buffer)))
    }

    fn finish(self: Box<Self>, _: Output<'_>) -> Result<()> {
        Ok(())
    }
}
