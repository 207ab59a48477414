//! The attributes that a read delivers, and the column of an input that fills each.

use std::collections::HashSet;
use std::mem::discriminant;
use std::sync::Arc;

use arrow_schema::DataType;
use twolayer::{Attribute, AttributeType};

use super::declared::attribute_type;
use super::selection::AttributeSelection;
use crate::error::{Error, Result};
use crate::message::{Message, OptionName, message};
use crate::rules::fields::assign_columns;
use crate::rules::find_column;
use crate::rules::schema::{Schema, Typing};

/// Attributes whose types are settled.
#[derive(Clone, Default)]
pub(crate) struct AttributePlan {
    pub attributes: Arc<[Attribute]>,
    pub selection: AttributeSelection,
    /// Whether a column must have the type of each attribute. Otherwise its values are converted.
    pub(super) is_checked: Vec<bool>,
    /// Whether the user has a way to ask for that conversion.
    pub advises_conversion: bool,
    /// The distinct names of all the columns that the survey saw.
    pub column_names: Vec<String>,
    /// Warnings about the columns that were passed over, or that got an unexpected type.
    pub notes: Vec<Message>,
}

/// An attribute, and the column of one input that fills it, if there is one.
#[derive(Clone, PartialEq)]
pub(crate) struct AttributeSource {
    pub attribute: Attribute,
    pub column: Option<usize>,
}

impl AttributePlan {
    /// Returns the plan for filling the attributes of an index. Each spec of `selection` must
    /// describe one of them. If it gives the type, a column of any other type is converted.
    pub fn for_index(attributes: &[Attribute], selection: AttributeSelection) -> Result<Self> {
        let (names, mut is_checked) = (names_of(attributes), vec![true; attributes.len()]);
        for spec in &selection.specs {
            let (name, wanted) = spec.among(&names);
            let refuse = |cause: String| {
                Error::invalid_option(format!("{cause}; its attributes are set when it is built"))
            };
            let Some(position) = find_column(&names, name)? else {
                return Err(refuse(format!("the index has no attribute {name}")));
            };
            let kind = &attributes[position].kind;
            if wanted.is_some_and(|wanted| !wanted.allows(kind)) {
                return Err(refuse(format!("the index has {name} as {kind}")));
            }
            is_checked[position] = wanted.is_none();
        }
        Ok(Self { attributes: attributes.into(), selection, is_checked, ..Self::default() })
    }

    /// Finds the column of each attribute in an input.
    pub fn sources(&self, schema: &Schema) -> Result<Vec<AttributeSource>> {
        if self.attributes.is_empty() {
            return Ok(Vec::new());
        }
        let (names, all) = (names_of(&self.attributes), self.selection.all);
        let candidates = if all {
            self.selection.all_columns(schema)
        } else {
            (0..schema.names.len()).collect()
        };
        // This also knows the names that repeated and unnamed columns are given.
        let mut columns = assign_columns(&schema.names, candidates, &mut names.clone());
        if !all {
            let find = |name: &String| find_column(&schema.names, name).ok().flatten();
            let exact = |name| find(name).filter(|&column| schema.names[column] == *name);
            // A column that has the exact name of one attribute fills no other.
            let taken: HashSet<usize> = names.iter().filter_map(exact).collect();
            for ((column, name), &is_checked) in
                columns.iter_mut().zip(&names).zip(&self.is_checked)
            {
                // Only a name that the user typed may differ from its column's by more than case.
                let similar = find(name).filter(|_| !is_checked).or(*column);
                *column = exact(name).or(similar.filter(|it| !taken.contains(it)));
            }
        }
        let source = |((attribute, column), &is_checked): ((&Attribute, _), _)| {
            match column {
                Some(column) if is_checked => self.check_type(schema, column, attribute)?,
                None => self.selection.refuse_nested(schema, &attribute.name)?,
                _ => {}
            }
            Ok(AttributeSource { attribute: attribute.clone(), column })
        };
        self.attributes.iter().zip(columns).zip(&self.is_checked).map(source).collect()
    }

    /// Fails if a column is declared with another type than the attribute. The unit of a timestamp,
    /// its zone and the digits of a decimal may differ, since each value is converted exactly or
    /// refused.
    fn check_type(
        &self,
        schema: &Schema,
        column: usize,
        Attribute { name, kind, .. }: &Attribute,
    ) -> Result<()> {
        use AttributeType::{Decimal, Timestamp};
        let Some(data_type) = schema.declared_type(column) else { return Ok(()) };
        let Some(declared) = attribute_type(data_type) else { return Ok(()) };
        let agrees = match (&declared, kind) {
            (Timestamp { zone: own, .. }, Timestamp { zone, .. }) => {
                own.is_some() == zone.is_some() || schema.typing != Typing::Strict
            }
            // pandas has no type for dates, and holds them as timestamps at midnight.
            (Timestamp { zone: None, .. }, AttributeType::Date) => true,
            (_, Decimal { .. }) if *data_type == DataType::UInt64 => true,
            _ => discriminant(&declared) == discriminant(kind),
        };
        if agrees {
            return Ok(());
        }
        let cause =
            format!("the column {name} has the type {declared}, but the index has it as {kind}");
        let example =
            Message::example(OptionName::Attributes, format!("{name}:{kind}").replace(", ", ","));
        let advice =
            self.advises_conversion.then(|| message!["; to convert its values, use ", example]);
        Err(Error::schema(message![cause, advice.unwrap_or_default()]))
    }
}

fn names_of(attributes: &[Attribute]) -> Vec<String> {
    attributes.iter().map(|attribute| attribute.name.clone()).collect()
}
