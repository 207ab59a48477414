//! Converting a parsed condition to the engine's form, given the types of the columns.

use std::cmp::Ordering;

use twolayer::{Attribute, AttributeType, Comparison, Condition, Value};

use super::literal::{Literal, Position};
use super::parse::{Expression, Test};
use crate::rules;

/// Returns the condition, or a message for the user.
pub(super) fn bind(expression: &Expression, columns: &[Attribute]) -> Result<Condition, String> {
    let bind = |inner| bind(inner, columns);
    match expression {
        Expression::And(all) => {
            all.iter().try_fold(Condition::default(), |sum, it| Ok(sum.and(bind(it)?)))
        }
        Expression::Or(any) => {
            any[1..].iter().try_fold(bind(&any[0])?, |sum, it| Ok(sum.or(bind(it)?)))
        }
        Expression::Not(inner) => Ok(!bind(inner)?),
        Expression::Test(name, test) => bind_test(&find_column(name, columns)?, test),
    }
}

fn find_column(name: &str, columns: &[Attribute]) -> Result<Attribute, String> {
    let id = Attribute::new("id", Condition::ID_TYPE);
    let all = || columns.iter().chain(columns.iter().all(|it| it.name != "id").then_some(&id));
    if let Some(exact) = all().find(|it| it.name == name) {
        return Ok(exact.clone());
    }
    let names = Vec::from_iter(all().map(|it| &*it.name));
    // If several names are equally similar, the user must write one of them exactly.
    let similar = rules::find_column(&names, name).ok().flatten();
    similar.and_then(|position| all().nth(position)).cloned().ok_or_else(|| {
        let names = match columns {
            [] => "only id, since none was stored as an attribute or a field".to_owned(),
            _ => names.join(", "),
        };
        format!("there is no column {name:?} for the condition; the columns are {names}")
    })
}

fn bind_test(column: &Attribute, test: &Test) -> Result<Condition, String> {
    let Attribute { name, kind, .. } = column;
    Ok(match test {
        Test::Compare(comparison, literal) => compare(column, *comparison, literal)?,
        Test::Between(low, high) => compare(column, Comparison::GreaterOrEqual, low)?.and(compare(
            column,
            Comparison::LessOrEqual,
            high,
        )?),
        Test::In(literals) => is_in(column, literals)?,
        Test::Like { .. } if *kind != AttributeType::Text => {
            return Err(format!("LIKE needs text, but the column {name:?} is of type {kind}"));
        }
        Test::Like { pattern, ignores_case: false } => Condition::like(name, pattern),
        Test::Like { pattern, ignores_case: true } => Condition::like_ignoring_case(name, pattern),
        Test::Is(None) => Condition::is_null(name),
        Test::Is(Some(flag)) => compare(column, Comparison::Equal, &Literal::Bool(*flag))?
            .and(!Condition::is_null(name)),
        Test::Alone if *kind == AttributeType::Bool => {
            Condition::compare(name, Comparison::Equal, true)
        }
        Test::Alone => {
            return Err(format!("the column {name:?} is of type {kind}, so it needs a comparison"));
        }
    })
}

/// Rewrites the comparison, if the literal lies between two values of the column's type.
fn compare(
    column: &Attribute,
    comparison: Comparison,
    literal: &Literal,
) -> Result<Condition, String> {
    use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    let Position { value, offset } = position(column, literal)?;
    let never_equal = || Condition::is_in(&column.name, None::<Value<'_>>);
    let comparison = match (comparison, offset) {
        (_, Ordering::Equal) => comparison,
        (Equal, _) => return Ok(never_equal()),
        (NotEqual, _) => return Ok(!never_equal()),
        (Less | LessOrEqual, Ordering::Less) => Less,
        (Less | LessOrEqual, Ordering::Greater) => LessOrEqual,
        (Greater | GreaterOrEqual, Ordering::Less) => GreaterOrEqual,
        (Greater | GreaterOrEqual, Ordering::Greater) => Greater,
    };
    Ok(Condition::compare(&column.name, comparison, value))
}

fn is_in(column: &Attribute, literals: &[Literal]) -> Result<Condition, String> {
    let positions = literals.iter().map(|literal| position(column, literal));
    let positions = positions.collect::<Result<Vec<_>, _>>()?;
    let possible = positions.iter().filter(|it| it.offset.is_eq());
    Ok(Condition::is_in(&column.name, possible.map(|it| it.value)))
}

fn position<'a>(column: &Attribute, literal: &'a Literal) -> Result<Position<'a>, String> {
    let Attribute { name, kind, .. } = column;
    literal.position(kind).ok_or_else(|| {
        let example = match kind {
            AttributeType::Bool => "TRUE or FALSE",
            AttributeType::Text => "text in single quotes",
            AttributeType::Bytes => "bytes such as X'00FF'",
            AttributeType::Date => "a date such as '2024-05-31'",
            AttributeType::Timestamp { .. } => "a time such as '2024-05-31T14:30:00'",
            _ => "a number without quotes",
        };
        let kind =
            if name == "id" && *kind == Condition::ID_TYPE { &AttributeType::Int } else { kind };
        format!(
            "the column {name:?} is of type {kind}; compare it with {example}, not with {literal}"
        )
    })
}
