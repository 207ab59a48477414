//! The columns that `--with` asks for.

use anyhow::{Result, ensure};

use super::Table;
use crate::command::Usage;

/// The name that shows a shape, unless a field has it.
const WKT: &str = "wkt";

pub(super) struct Shown {
    pub(super) name: String,
    /// Which of a row's ids it belongs to.
    pub(super) side: usize,
    /// The position among that index's fields, or `None` for the shape.
    pub(super) field: Option<usize>,
}

/// A name that both sides of a join have gives two columns, unless it is given as `left.NAME` or
/// `right.NAME`. No two columns of the result have one name.
pub(super) fn resolve<const N: usize>(
    table: &Table<'_, N>,
    wanted: &[String],
) -> Result<Vec<Shown>> {
    let indexes =
        || table.indexes.iter().enumerate().filter_map(|(side, index)| Some((side, (*index)?)));
    let is_join = indexes().count() > 1;
    let mut shown: Vec<Shown> = Vec::new();
    for wanted in wanted {
        let mut found = Vec::new();
        for (side, index) in indexes() {
            let sided =
                wanted.strip_prefix(table.ids[side]).and_then(|rest| rest.strip_prefix('.'));
            let fields = index.fields();
            let name = sided.filter(|_| is_join && !fields.contains(wanted)).unwrap_or(wanted);
            let position = |is: &dyn Fn(&String) -> bool| fields.iter().position(is);
            match position(&|it| it == name)
                .or_else(|| position(&|it| it.to_lowercase() == name.to_lowercase()))
            {
                Some(field) => {
                    found.push((side, Some(field), fields[field].as_str(), name != wanted))
                }
                None if name.eq_ignore_ascii_case(WKT) => {
                    found.push((side, None, WKT, name != wanted))
                }
                None => {}
            }
        }
        let known: Vec<&str> = indexes()
            .flat_map(|(_, index)| index.fields())
            .map(String::as_str)
            .chain([WKT])
            .collect();
        let message = format!(
            "--with: there is no column {wanted}, only {}; an index has those that --keep gave it",
            known.join(", ")
        );
        ensure!(!found.is_empty(), Usage(message));
        for &(side, field, name, is_sided) in &found {
            let mut name = if is_sided || found.len() > 1 {
                format!("{}_{name}", table.ids[side])
            } else {
                name.to_owned()
            };
            while table
                .own_columns()
                .chain(shown.iter().map(|it| it.name.as_str()))
                .any(|taken| taken == name)
            {
                name += "_kept";
            }
            shown.push(Shown { name, side, field });
        }
    }
    Ok(shown)
}
