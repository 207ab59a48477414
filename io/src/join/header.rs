//! The columns of a join's result, which are known before its first row.

use std::slice;

use arrow_schema::{DataType, Field};
use twolayer::{Index, Side};

use super::aggregate_spec::AggregateFunction;
use super::aggregates::BoundAggregate;
use super::description::{Description, missing_column};
use super::kind::JoinKind;
use super::options::JoinOptions;
use crate::error::{Error, Result};
use crate::message::{OptionName, message};
use crate::output::{
    Content, GEOMETRY, ObjectColumn, Table, attribute_field, distance_field, resolve, text_in_json,
    unknown_column, unqualified, wkb_field,
};

/// The description of a result.
#[derive(Clone)]
pub(super) struct Header {
    /// The [outline](Description::outline) of each side.
    pub outlines: [Index; 2],
    pub columns: Vec<(Field, Origin)>,
    pub aggregates: Vec<BoundAggregate>,
}

/// Where the values of a result's column come from.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Ids(Side),
    Distance,
    Object(Side, Content),
    /// The aggregate at this position.
    Aggregate(usize),
}

impl Header {
    /// Describes the result of joining a left side and a right side.
    pub fn new(sides: [&Description; 2], options: &JoinOptions) -> Result<Self> {
        let outlines = [sides[0].outline()?, sides[1].outline()?];
        let aggregates = options.bind_aggregates(sides)?;
        let may_be_absent = |side| side == Side::Right && options.how == JoinKind::Left;
        let mut columns = Vec::new();
        for side in Side::BOTH.into_iter().filter(|&side| options.shows(side)) {
            let field = Field::new(side.name(), DataType::UInt64, may_be_absent(side));
            columns.push((field, Origin::Ids(side)));
        }
        if options.has_distance() && options.only_side().is_none() {
            let field = distance_field().with_nullable(may_be_absent(Side::Right));
            columns.push((field, Origin::Distance));
        }
        let shown = match options.only_side() {
            None => resolve(&table(outlines.each_ref(), options), &options.columns)?,
            Some(side) => {
                let (data, outline) = (sides[side as usize], &outlines[side as usize]);
                let column = |name| column_of_one_side(name, side, data, outline);
                options.columns.iter().map(column).collect::<Result<_>>()?
            }
        };
        for mut column in shown {
            let earlier = || columns.iter().map(|(field, _)| field.name());
            let later = || aggregates.iter().map(|it| &it.result.name);
            column.avoid(|name| earlier().chain(later()).any(|used| used == name));
            let ObjectColumn { name, side, content } = column;
            let field = object_field(&name, content, sides[side], &outlines[side]);
            let is_nullable = field.is_nullable() || may_be_absent(Side::BOTH[side]);
            columns.push((
                field.with_nullable(is_nullable),
                Origin::Object(Side::BOTH[side], content),
            ));
        }
        for (position, BoundAggregate { result, function, .. }) in aggregates.iter().enumerate() {
            let field = attribute_field(&result.name, &result.kind);
            let is_nullable = *function != AggregateFunction::Count;
            columns.push((field.with_nullable(is_nullable), Origin::Aggregate(position)));
        }
        Ok(Self { outlines, columns, aggregates })
    }

    /// Returns whether a column is the shape of an object.
    pub fn has_shape(&self) -> bool {
        self.columns.iter().any(|(_, origin)| matches!(origin, Origin::Object(_, Content::Shape)))
    }

    /// Returns a further column, which is the shape of the first object of each row.
    pub fn shape_column(&self) -> (Field, Origin) {
        let side = if let Origin::Ids(side) = self.columns[0].1 { side } else { Side::Left };
        let mut name = GEOMETRY.to_owned();
        while self.columns.iter().any(|(field, _)| *field.name() == name) {
            name = format!("{}_{name}", side.name());
        }
        (wkb_field(&name, self.outlines[side as usize].crs()), Origin::Object(side, Content::Shape))
    }
}

/// Describes pairs to the output, given the outline of each side.
pub(super) fn table<'a>([left, right]: [&'a Index; 2], options: &JoinOptions) -> Table<'a, 2> {
    let table = Table::new([(Side::Left.name(), Some(left)), (Side::Right.name(), Some(right))]);
    table.distance(options.has_distance()).boxes(options.boxes)
}

/// Finds a column for a result that has only one side. As among pairs, `left.name` gives the column
/// `left_name`.
fn column_of_one_side(
    wanted: &String,
    side: Side,
    data: &Description,
    outline: &Index,
) -> Result<ObjectColumn> {
    let table = Table::new([(side.name(), Some(outline))]);
    let is_unknown = |name: &String| unknown_column(&table, slice::from_ref(name)).is_some();
    let rest = unqualified(wanted, side.name()).filter(|_| is_unknown(wanted));
    let name = rest.unwrap_or(wanted).to_owned();
    if is_unknown(&name) {
        let missing = missing_column(OptionName::OutputColumns, wanted, &[data]);
        let reason = format!("; each row shows only a {} object", side.name());
        return Err(Error::invalid_option(message![missing, reason]));
    }
    let ObjectColumn { name, content, .. } = resolve(&table, &[name])?.remove(0);
    let name = if rest.is_some() { format!("{}_{name}", side.name()) } else { name };
    Ok(ObjectColumn { name, side: side as usize, content })
}

fn object_field(name: &str, content: Content, data: &Description, outline: &Index) -> Field {
    let typed = if let Content::Field(field) = content { data.types.get(field) } else { None };
    match typed {
        None | Some(DataType::Null | DataType::Utf8 | DataType::LargeUtf8) => {
            content.field(name, outline)
        }
        Some(data_type) => text_in_json(Field::new(name, data_type.clone(), true)),
    }
}
