//! Which rows and columns are wanted from an input, and taking those from each of its small batches.

use std::mem;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use twolayer::{Attribute, Column};

use super::description::Description;
use super::filter::{Filter, Filters};
use super::input::SourceBatch;
use super::rows::SmallBatch;
use super::values::Part;
use crate::arrow::to_column;
use crate::error::{Error, Result};
use crate::output::{array_of, data_type_of};
use crate::rules::find_column;
use crate::{Batch, Reader};

/// What is taken from an input. A name that the input lacks is passed over, because it may belong
/// to the other side.
#[derive(Default)]
pub(super) struct Wanted {
    /// The columns that the result shows. They become the side's fields.
    pub shown: Vec<String>,
    /// Whether those keep their types, and are not text.
    pub is_typed: bool,
    /// The columns that stay beside the rows as attributes, for the engine to read.
    pub attributes: Vec<String>,
    /// Drops rows as they arrive.
    pub filter: Option<Filter>,
    /// The filters of an input that is on both sides, if they differ. They apply to its index, so
    /// their columns must be among the `attributes`.
    pub index_filters: Filters,
}

impl Wanted {
    /// Returns whether the input must be read with its types, for any purpose.
    pub fn needs_types(&self) -> bool {
        self.shows_types() || !self.attributes.is_empty() || self.filter.is_some()
    }

    pub fn shows_types(&self) -> bool {
        self.is_typed && !self.shown.is_empty()
    }

    /// Returns the names of all the columns to read.
    pub fn names(&self) -> Vec<String> {
        self.shown.iter().chain(self.computed_names()).cloned().collect()
    }

    /// Returns the names of the columns that the filter or the engine reads.
    fn computed_names(&self) -> impl Iterator<Item = &String> {
        self.attributes.iter().chain(self.filter.iter().flat_map(|it| it.columns()))
    }

    /// Tells a reader which columns to decode.
    pub fn apply_to<'a>(&self, reader: Reader<'a>) -> Reader<'a> {
        match self.is_typed {
            true => reader.attributes_if_present(self.names()),
            false => {
                reader.keep_if_present(&self.shown).attributes_if_present(self.computed_names())
            }
        }
    }

    /// Records the attributes that a reader has settled on, before its first batch.
    pub fn start_file(&self, attributes: &[Attribute], input: &mut Description) -> Result<()> {
        if self.is_typed {
            let shown = positions_of(&self.shown, &names_of(attributes))?.into_iter();
            let column =
                |it: usize| (attributes[it].name.clone(), data_type_of(&attributes[it].kind));
            (input.fields, input.types) = shown.map(column).unzip();
        }
        self.note_attributes(attributes, input)
    }

    /// Takes the wanted part of a file's batch, and records what it shows about the file.
    pub fn take_from_file(&self, mut batch: Batch, input: &mut Description) -> Result<SmallBatch> {
        input.note_crs(batch.crs.take(), batch.default_crs.take());
        input.is_renumbered = batch.is_renumbered;
        self.note_fields(batch.fields(), input);
        let (attributes, columns) = (batch.attributes().to_vec(), mem::take(&mut batch.values));
        let (ids, geometries) = (mem::take(&mut batch.ids), mem::take(&mut batch.geometries));
        let values = if self.is_typed {
            let shown = positions_of(&self.shown, &names_of(&attributes))?.into_iter();
            Part::Arrow(shown.map(|it| array_of(columns[it].clone())).collect::<Result<_>>()?)
        } else {
            Part::File(Box::new(batch))
        };
        self.select(SmallBatch { ids, geometries, values, columns }, &attributes, input)
    }

    /// Records the columns that a reader keeps as text. A later batch may have more, after the
    /// earlier ones.
    pub fn note_fields(&self, fields: &[String], input: &mut Description) {
        if !self.is_typed {
            input.fields.extend(fields.iter().skip(input.fields.len()).cloned());
        }
    }

    /// Records the columns of a [`BatchSource`](super::BatchSource) before its first batch.
    pub fn start_source(&self, schema: SchemaRef, input: &mut Description) -> Result<()> {
        let empty = RecordBatch::new_empty(schema.clone());
        let (shown, attributes, _) = self.split(&empty)?;
        let shown = shown.iter().map(|&it| schema.field(it));
        input.fields = shown.clone().map(|it| it.name().clone()).collect();
        input.types = shown.filter(|_| self.is_typed).map(|it| it.data_type().clone()).collect();
        self.note_attributes(&attributes, input)
    }

    /// Works like [`take_from_file`](Self::take_from_file), for a batch of another source.
    pub fn take_from_source(
        &self,
        SourceBatch { ids, geometries, columns: all, crs }: SourceBatch,
        input: &mut Description,
    ) -> Result<SmallBatch> {
        if ids.len() != geometries.len() || (all.num_columns() > 0 && ids.len() != all.num_rows()) {
            return Err(Error::other(
                "a batch has different numbers of ids, geometries and values",
            ));
        }
        input.note_crs(crs, None);
        let (shown, attributes, columns) = self.split(&all)?;
        let values = Part::Arrow(shown.iter().map(|&it| all.column(it).clone()).collect());
        self.select(SmallBatch { ids, geometries, values, columns }, &attributes, input)
    }

    /// Returns the positions of the shown columns, and the computed ones in the engine's form.
    fn split(&self, batch: &RecordBatch) -> Result<(Vec<usize>, Vec<Attribute>, Vec<Column>)> {
        let names = Vec::from_iter(batch.schema_ref().fields().iter().map(|it| it.name().as_str()));
        let (mut attributes, mut columns) = (Vec::new(), Vec::new());
        for position in positions_of(self.computed_names(), &names)? {
            let column = to_column(batch.column(position)).map_err(|error| {
                Error::column_type(format!("the column {}: {error}", names[position]))
            })?;
            attributes.push(Attribute::new(names[position], column.kind().clone()));
            columns.push(column);
        }
        Ok((positions_of(&self.shown, &names)?, attributes, columns))
    }

    /// Checks the filters against the attributes that are read, and records those that stay.
    fn note_attributes(&self, attributes: &[Attribute], input: &mut Description) -> Result<()> {
        for filter in self.filter.iter().chain(self.index_filters.iter().flatten()) {
            filter.check(attributes, input)?;
        }
        let staying = positions_of(&self.attributes, &names_of(attributes))?;
        input.attributes = staying.iter().map(|&it| attributes[it].clone()).collect();
        Ok(())
    }

    /// Drops the rows that fail the filter, and the columns that do not stay. `attributes`
    /// describes the batch's columns.
    fn select(
        &self,
        mut batch: SmallBatch,
        attributes: &[Attribute],
        input: &mut Description,
    ) -> Result<SmallBatch> {
        input.note_rows(&batch.geometries);
        let matching = |it: &Filter| it.matching_rows(&batch.ids, attributes, &batch.columns);
        let passing = self.filter.as_ref().map(matching).transpose()?;
        let mut all = Vec::from_iter(batch.columns.drain(..).map(Some));
        let staying = positions_of(&self.attributes, &names_of(attributes))?;
        batch.columns.extend(staying.iter().filter_map(|&it| all[it].take()));
        if let Some(passing) = passing.filter(|it| it.len() < batch.ids.len()) {
            batch.retain(&passing)?;
        }
        Ok(batch)
    }
}

fn names_of(attributes: &[Attribute]) -> Vec<&str> {
    attributes.iter().map(|it| it.name.as_str()).collect()
}

/// Returns the positions among `names` of those of the `wanted` columns that are there, once each.
fn positions_of<'a>(
    wanted: impl IntoIterator<Item = &'a String>,
    names: &[&str],
) -> Result<Vec<usize>> {
    let mut positions = Vec::new();
    for name in wanted {
        positions.extend(find_column(names, name)?.filter(|it| !positions.contains(it)));
    }
    Ok(positions)
}
