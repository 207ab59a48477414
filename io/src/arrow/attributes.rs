//! Chooses the columns of a table in memory that become attributes, and converts them.

use std::fmt;

use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, FieldRef};
use rayon::prelude::*;
use twolayer::{Attribute, Column};

use super::columns::{convert, values};
use super::row::GeometryRow;
use crate::attributes::{
    AttributePlan, AttributeSelection, AttributeSource, AttributeSpec, Evidence, Reading, Syntax,
    TypeSurvey, attribute_type,
};
use crate::error::{Result, malformed};
use crate::message::Message;
use crate::rules::schema::{Schema, Typing, nested_column};

/// Says which columns of a table become attributes.
#[derive(Clone, Debug)]
pub enum AttributeChoice {
    /// These, as in [`Reader::attributes`](crate::Reader::attributes).
    Named(Vec<AttributeSpec>),
    /// All that have no other use, as in [`Reader::all_attributes`](crate::Reader::all_attributes).
    All,
    /// Those of an index, as in [`Reader::index_attributes`](crate::Reader::index_attributes).
    OfIndex(Vec<Attribute>),
}

impl AttributeChoice {
    /// Returns the positions of the columns that would be read from a table with these `names`, so
    /// that a caller need not convert the others to Arrow. `reserved` has the positions of the
    /// geometry and the ids.
    ///
    /// # Errors
    /// [`Error::Schema`](crate::Error::Schema) if a named column is missing or ambiguous, and
    /// [`Error::InvalidOption`](crate::Error::InvalidOption) if it is named twice.
    pub fn columns(&self, names: &[String], reserved: &[usize]) -> Result<Vec<usize>> {
        let schema = untyped_schema(names.to_vec(), reserved);
        let sources = self.plan(&schema, |_, _| Evidence::default())?.sources(&schema)?;
        Ok(sources.iter().filter_map(|source| source.column).collect())
    }

    /// Settles the types for a table. `examine` returns the evidence in one of its columns.
    fn plan(
        &self,
        schema: &Schema,
        examine: impl Fn(usize, Reading) -> Evidence,
    ) -> Result<AttributePlan> {
        let selection = match self {
            Self::Named(specs) => {
                AttributeSelection { specs: specs.clone(), ..AttributeSelection::default() }
            }
            Self::All => AttributeSelection { all: true, ..AttributeSelection::default() },
            Self::OfIndex(attributes) => {
                return AttributePlan::for_index(attributes, AttributeSelection::default());
            }
        };
        let mut survey = TypeSurvey::new(selection.clone());
        let examined = survey.add_schema(schema)?.into_iter();
        selection.check(&schema.names)?;
        survey
            .add_evidence(examined.map(|it| {
                it.map(|(column, reading)| examine(column, reading)).unwrap_or_default()
            }));
        Ok(survey.finish())
    }
}

/// Converts the chosen columns of consecutive batches of one table to attributes.
///
/// ```
/// use twolayer::Value;
/// use twolayer_io::arrow::{AttributeChoice, AttributeReader, GeometryRow};
/// use twolayer_io::arrow_array::record_batch;
///
/// let batch = record_batch!(("wkt", Utf8, ["POINT (1 2)"]), ("seats", UInt8, [4]))?;
/// let fields = batch.schema_ref().fields();
/// let reader = AttributeReader::new(&AttributeChoice::All, fields, batch.columns(), &[0])?;
/// let columns = reader.read(batch.columns(), &mut [GeometryRow::from_text(b"POINT (1 2)")])?;
/// assert_eq!((&*reader.attributes()[0].name, columns[0].get(0)), ("seats", Value::Int(4)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct AttributeReader {
    plan: AttributePlan,
    sources: Vec<AttributeSource>,
    fields: Vec<FieldRef>,
}

impl AttributeReader {
    /// Chooses among a table's `fields`, and settles their types. `reserved` has the positions of
    /// the geometry and the ids.
    ///
    /// `sample` has the first rows of each column. It decides what the schema cannot: whether a
    /// `UInt64` needs a decimal, and the details of a spec's `decimal` or `timestamp`.
    ///
    /// # Errors
    /// Those of [`AttributeChoice::columns`]. [`Error::Schema`](crate::Error::Schema) if a named
    /// column is nested, or has another type than the attribute of an index that it is to fill.
    pub fn new(
        choice: &AttributeChoice,
        fields: &[FieldRef],
        sample: &[ArrayRef],
        reserved: &[usize],
    ) -> Result<Self> {
        let names = fields.iter().map(|field| field.name().clone()).collect();
        let mut schema = Schema { typing: Typing::Strict, ..untyped_schema(names, reserved) };
        for (column, field) in fields.iter().enumerate() {
            schema.types.push(if is_uuid(field) {
                DataType::Utf8
            } else {
                field.data_type().clone()
            });
            if attribute_type(field.data_type()).is_none() && !reserved.contains(&column) {
                schema.nested.push(field.name().clone());
                schema.unlisted.push(column);
            } else if let (AttributeChoice::OfIndex(_), Some(array)) = (choice, sample.get(column))
                && !array.is_empty()
                && array.null_count() == array.len()
            {
                // A data frame gives a column of nothing but nulls an arbitrary type.
                schema.types[column] = DataType::Null;
            }
        }
        let plan = choice.plan(&schema, |column, reading| {
            let mut evidence = Evidence::default();
            let values = sample.get(column).into_iter().flat_map(|array| values(array, false));
            values.flatten().flatten().for_each(|it| evidence.add(&it, reading, Syntax::default()));
            evidence
        })?;
        let sources = plan.sources(&schema)?;
        for column in sources.iter().filter_map(|source| source.column) {
            if attribute_type(fields[column].data_type()).is_none() {
                return Err(nested_column(fields[column].name()));
            }
        }
        Ok(Self { plan, sources, fields: fields.to_vec() })
    }

    /// Returns the attributes, in the order of the columns that [`read`](Self::read) returns.
    pub fn attributes(&self) -> &[Attribute] {
        &self.plan.attributes
    }

    /// Returns a warning about the nested columns that were passed over, if there were any.
    pub fn warnings(&self) -> &[Message] {
        &self.plan.notes
    }

    /// Converts the `columns` of a batch, on the current rayon pool. Call it before
    /// [`RowFilter::apply`](super::RowFilter::apply), with the geometries of the same `rows`.
    ///
    /// A value that does not fit its type makes its row [invalid](GeometryRow::Invalid), unless the
    /// row is missing. Its place in the result is null.
    ///
    /// # Errors
    /// [`Error::Malformed`](crate::Error::Malformed) if the batch lacks a column of the table, or
    /// if a column's length is not that of `rows`.
    pub fn read(&self, columns: &[ArrayRef], rows: &mut [GeometryRow]) -> Result<Vec<Column>> {
        let length = rows.len();
        let converted = self.sources.par_iter().map(|AttributeSource { attribute, column }| {
            let mut misfits = Vec::new();
            let Some(column) = *column else {
                return Ok((Column::nulls(attribute.kind.clone(), length), misfits));
            };
            let field = &self.fields[column];
            let array = columns
                .get(column)
                .filter(|it| it.len() == length && it.data_type() == field.data_type())
                .ok_or_else(|| malformed!("a batch does not have the columns of its schema"))?;
            let column =
                convert(array, is_uuid(field), attribute, |row, cause| misfits.push((row, cause)));
            Ok((column, misfits))
        });
        let converted = converted.collect::<Result<Vec<_>>>()?.into_iter();
        let columns = converted.map(|(column, misfits)| {
            misfits.into_iter().for_each(|(row, cause)| rows[row].reject(cause));
            column
        });
        Ok(columns.collect())
    }
}

impl fmt::Debug for AttributeReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AttributeReader")
            .field("attributes", &self.attributes())
            .finish_non_exhaustive()
    }
}

fn untyped_schema(names: Vec<String>, reserved: &[usize]) -> Schema {
    let geometry = reserved.iter().copied().filter(|&column| column < names.len()).collect();
    Schema { names, geometry, ..Schema::default() }
}

fn is_uuid(field: &FieldRef) -> bool {
    field.extension_type_name() == Some("arrow.uuid")
}
