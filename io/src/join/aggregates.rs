//! Matching the aggregates of a join to the columns of a side, and handing them to the engine.

use twolayer::{Aggregate, Attribute, AttributeType, Side, Source};

use super::aggregate_spec::{AggregateFunction, AggregateSpec};
use super::description::{Description, missing_column};
use super::objects::Objects;
use super::options::JoinOptions;
use crate::error::{Error, Result};
use crate::message::{OptionName, message};
use crate::output::unqualified;
use crate::rules::find_column;

/// The name by which an aggregate reads the distance of each pair.
const DISTANCE: &str = "distance";

/// An aggregate whose column has been found.
#[derive(Clone)]
pub(super) struct BoundAggregate {
    /// The name and the type of its column in the result.
    pub result: Attribute,
    pub function: AggregateFunction,
    argument: Argument,
}

#[derive(Clone)]
enum Argument {
    None,
    Distance,
    /// The name of a column, and its position among the [`Description::attributes`].
    Column(String, usize),
}

impl JoinOptions {
    /// Returns the names of the columns that the aggregates may read from an input on `side`.
    pub(super) fn columns_to_aggregate(&self, side: Side) -> impl Iterator<Item = &str> {
        let names = self.aggregates.iter().filter_map(AggregateSpec::column);
        let names = names.filter(move |name| self.per != Some(side) && !self.is_distance(name));
        names.flat_map(move |name| [Some(name), unqualified(name, side.name())]).flatten()
    }

    /// Returns the aggregates of the result, given the left side and the right side.
    pub(super) fn bind_aggregates(&self, sides: [&Description; 2]) -> Result<Vec<BoundAggregate>> {
        let Some(side) = self.per.map(Side::other) else { return Ok(Vec::new()) };
        let default = self.aggregates.is_empty().then_some(&AggregateSpec::COUNT);
        let mut all: Vec<BoundAggregate> = Vec::new();
        for spec in self.aggregates.iter().chain(default) {
            let bound = self.bind(spec, side, sides[side as usize])?;
            if all.iter().any(|earlier| earlier.result.name == bound.result.name) {
                let rest = format!(" gives the column {} twice", bound.result.name);
                return Err(Error::invalid_option(message![OptionName::Aggregate, rest]));
            }
            all.push(bound);
        }
        Ok(all)
    }

    fn bind(&self, spec: &AggregateSpec, side: Side, data: &Description) -> Result<BoundAggregate> {
        let function = spec.function();
        let (argument, read) = match spec.column() {
            None => {
                let result = Attribute::new(function.name(), AttributeType::Int);
                return Ok(BoundAggregate { result, function, argument: Argument::None });
            }
            Some(name) if self.is_distance(name) => {
                (Argument::Distance, Attribute::new(DISTANCE, AttributeType::Float))
            }
            Some(name) => {
                let names = Vec::from_iter(data.attributes.iter().map(|it| &it.name));
                let position = match (find_column(&names, name)?, unqualified(name, side.name())) {
                    (None, Some(rest)) => find_column(&names, rest)?,
                    (position, _) => position,
                };
                let position = position.ok_or_else(|| unknown_column(name, side, data))?;
                let attribute = data.attributes[position].clone();
                (Argument::Column(attribute.name.clone(), position), attribute)
            }
        };
        let kind = apply(function, Source::Stored(&read.name)).result_type(&read.kind);
        let kind = kind.map_err(|cause| {
            Error::invalid_option(message![OptionName::Aggregate, format!(": {cause}")])
        })?;
        let result = Attribute::new(format!("{}_{}", function.name(), read.name), kind);
        Ok(BoundAggregate { result, function, argument })
    }

    fn is_distance(&self, name: &str) -> bool {
        self.has_distance() && name.eq_ignore_ascii_case(DISTANCE)
    }
}

impl BoundAggregate {
    /// Returns the engine's aggregate, which reads its values from these objects.
    pub fn over<'a>(&'a self, objects: Objects<'a>) -> Aggregate<'a> {
        let source = match (&self.argument, objects) {
            (Argument::None, _) => return Aggregate::Count,
            (Argument::Distance, _) => Source::Distance,
            (Argument::Column(name, _), Objects::Indexed(..)) => Source::Stored(name),
            (Argument::Column(name, position), Objects::Batch(batch)) => {
                Source::Given(name, &batch.rows.columns[*position])
            }
        };
        apply(self.function, source)
    }
}

fn apply(function: AggregateFunction, source: Source<'_>) -> Aggregate<'_> {
    match function {
        AggregateFunction::Count => Aggregate::CountOf(source),
        AggregateFunction::Sum => Aggregate::Sum(source),
        AggregateFunction::Mean => Aggregate::Mean(source),
        AggregateFunction::Min => Aggregate::Min(source),
        AggregateFunction::Max => Aggregate::Max(source),
    }
}

fn unknown_column(name: &str, side: Side, data: &Description) -> Error {
    use OptionName::{Aggregate, Distance, Nearest};
    let advice = match name.eq_ignore_ascii_case(DISTANCE) {
        true => message!["pairs have a distance only with ", Distance, " or ", Nearest],
        false => format!("the aggregates read the {} side", side.name()).into(),
    };
    Error::invalid_option(message![missing_column(Aggregate, name, &[data]), "; ", advice])
}
