//! Which columns are kept with the objects.

use std::collections::HashMap;

use anyhow::{Result, anyhow};
use clap::Args;

use super::columns::{Columns, find, listed};

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Input")]
pub struct KeepOptions {
    /// Store these columns with the objects, for --with to show
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    pub keep: Vec<String>,

    /// Store every column but the geometry and the ids
    #[arg(long, conflicts_with = "keep")]
    pub keep_all: bool,
}

/// The fields of the objects that are read.
#[derive(Clone, Default)]
pub struct Keep {
    /// Every input must have these.
    pub named: Vec<String>,
    /// An input that has these gives them.
    pub optional: Vec<String>,
    pub all: bool,
}

impl From<&KeepOptions> for Keep {
    fn from(options: &KeepOptions) -> Self {
        Self { named: options.keep.clone(), optional: Vec::new(), all: options.keep_all }
    }
}

impl Keep {
    /// Fails unless a file has all the columns that were named.
    pub(super) fn check(&self, names: &[String]) -> Result<()> {
        let missing = self.named.iter().find(|name| find(names, name) == Ok(None));
        missing.map_or(Ok(()), |name| {
            Err(anyhow!("no column is called {name}, as --keep asks; {}", listed(names)))
        })
    }

    /// Whether a column might be kept that is not among `names`.
    pub(super) fn seeks_more(&self, names: &[String]) -> bool {
        self.all
            || self.named.iter().chain(&self.optional).any(|name| find(names, name) == Ok(None))
    }

    /// Adds to `fields` those that a file brings, and returns its column for each of them all.
    ///
    /// The column of ids is kept only if it is named, or if it `is_unfit` to give the ids.
    pub(super) fn columns(
        &self,
        file: &Columns,
        is_unfit: bool,
        fields: &mut Vec<String>,
    ) -> Result<Vec<Option<usize>>> {
        let (names, mut kept) = (&file.names, Vec::new());
        for name in self.named.iter().chain(&self.optional) {
            kept.extend(find(names, name).map_err(|fault| anyhow!(fault))?);
        }
        let is_kept = |&it: &usize| {
            if file.id == Some(it) { is_unfit } else { self.all && !file.geometry.contains(&it) }
        };
        kept.extend((0..names.len()).filter(is_kept));

        let (mut columns, mut is_placed) = (vec![None; fields.len()], vec![false; names.len()]);
        let lowered = fields.iter().map(|field| field.to_lowercase());
        let mut numbers: HashMap<_, _> = lowered.zip(0..fields.len()).rev().collect();
        let mut tries = HashMap::<String, usize>::new();
        for column in kept {
            if std::mem::replace(&mut is_placed[column], true) {
                continue;
            }
            let name = if names[column].is_empty() {
                format!("column_{}", column + 1)
            } else {
                names[column].clone()
            };
            // Fields are told apart by name, so a second column of one name gets a number.
            let count = tries.entry(name.to_lowercase()).or_default();
            let field = loop {
                *count += 1;
                let name = if *count == 1 { name.clone() } else { format!("{name}_{count}") };
                let field = *numbers.entry(name.to_lowercase()).or_insert_with(|| {
                    fields.push(name);
                    columns.push(None);
                    fields.len() - 1
                });
                if columns[field].is_none() {
                    break field;
                }
            };
            columns[field] = Some(column);
        }
        Ok(columns)
    }
}
