//! Settling the type of each attribute, from the schemas of all the inputs and from their values.
//!
//! A declared type is taken on trust if the format enforces it, and the column is then not read. If
//! it turns out that other inputs disagree with it, the survey is repeated with every value read.

use std::collections::BTreeMap;

use arrow_schema::DataType;
use twolayer::{Attribute, AttributeType, TimeUnit};

use super::convert::Syntax;
use super::declared::attribute_type;
use super::evidence::{Evidence, Reading};
use super::plan::AttributePlan;
use super::selection::AttributeSelection;
use super::spec::Wanted;
use crate::error::Result;
use crate::message::{Message, OptionName, message};
use crate::rules::fields::assign_columns;
use crate::rules::schema::{Schema, Typing};
use crate::table::Value;
use crate::text::{counted, quoted};

/// What has been found out so far about the selected columns.
#[derive(Default)]
pub(crate) struct TypeSurvey {
    selection: AttributeSelection,
    /// Whether values are read even where a declared type could be trusted.
    is_thorough: bool,
    /// The name of each attribute, as the first input with its column spells it.
    names: Vec<String>,
    findings: Vec<Finding>,
    /// The columns of all the inputs so far.
    seen: Schema,
    /// The nested columns that have been passed over.
    nested: Vec<String>,
    /// The name in its input of each attribute that had to get another.
    renamed: BTreeMap<String, String>,
}

/// What has been found out about one attribute.
#[derive(Default)]
struct Finding {
    is_found: bool,
    wanted: Option<Wanted>,
    /// The distinct types that inputs declare.
    declared: Vec<AttributeType>,
    /// Whether some input's declared type was taken on trust.
    is_trusted: bool,
    evidence: Evidence,
}

impl TypeSurvey {
    pub fn new(selection: AttributeSelection) -> Self {
        let names = Vec::from_iter(selection.specs.iter().map(|spec| spec.name().to_owned()));
        Self { selection, names, ..Self::default() }
    }

    /// Receives the schema of an input. Returns for each attribute the column whose values must be
    /// examined, if there is one. The list may grow from one call to the next.
    pub fn add_schema(&mut self, schema: &Schema) -> Result<Vec<Option<(usize, Reading)>>> {
        self.seen.add_names(schema.names.clone());
        let mut columns = self.selection.named_columns(schema)?;
        if self.selection.all {
            let all =
                assign_columns(&schema.names, self.selection.all_columns(schema), &mut self.names);
            for (name, own) in self
                .names
                .iter()
                .zip(&all)
                .filter_map(|(name, it)| Some((name, &schema.names[(*it)?])))
            {
                if !own.is_empty() && own.to_lowercase() != name.to_lowercase() {
                    self.renamed.insert(name.clone(), own.clone());
                }
            }
            columns = all.into_iter().map(|column| (column, None)).collect();
            let new = Vec::from_iter(
                schema.nested.iter().filter(|it| !self.nested.contains(it)).cloned(),
            );
            self.nested.extend(new);
        }
        self.findings.resize_with(columns.len(), Finding::default);
        let attributes = self.names.iter_mut().zip(&mut self.findings).zip(columns);
        let examined = attributes.map(|((name, finding), (column, wanted))| {
            if !finding.is_found {
                finding.wanted = wanted.cloned();
            }
            let column = column?;
            if !std::mem::replace(&mut finding.is_found, true) && !self.selection.all {
                name.clone_from(&schema.names[column]);
            }
            Some((column, finding.declare(schema, column, self.is_thorough)?))
        });
        Ok(examined.collect())
    }

    /// Receives the evidence of a batch of rows, for each attribute in turn.
    pub fn add_evidence(&mut self, evidence: impl IntoIterator<Item = Evidence>) {
        self.findings.iter_mut().zip(evidence).for_each(|(it, more)| it.evidence.merge(more));
    }

    /// Returns whether more values of these columns, from [`add_schema`](Self::add_schema), could
    /// change a type.
    pub fn needs_values(&self, examined: &[Option<(usize, Reading)>]) -> bool {
        let is_open = |it: &Finding| !it.evidence.has_text || it.wanted.is_some();
        self.findings
            .iter()
            .zip(examined)
            .any(|(finding, column)| column.is_some() && is_open(finding))
    }

    /// Returns a thorough survey to run in place of this one, if the inputs have disagreed.
    pub fn to_repeat(&self) -> Option<Self> {
        let is_disputed = |it: &Finding| {
            let has_values =
                it.evidence.lossless_type(None).is_some() || it.evidence.null_word.is_some();
            it.is_trusted && (it.declared.len() > 1 || has_values)
        };
        (self.findings.iter().any(is_disputed))
            .then(|| Self { is_thorough: true, ..Self::new(self.selection.clone()) })
    }

    pub fn finish(mut self) -> AttributePlan {
        let (mut attributes, mut notes) = (Vec::new(), Vec::new());
        for (name, finding) in self.names.into_iter().zip(self.findings) {
            if self.selection.all && finding.evidence.has_nested {
                self.nested.push(name);
            } else if finding.is_found || !self.selection.is_optional {
                let kind = match finding.lossy_kind() {
                    None => finding.kind(),
                    // A column that is read for one query is not stored, so it loses nothing.
                    Some((kind, Loss { remedy, .. })) if self.selection.is_optional => {
                        notes.push(format!("{name} is read as {kind}, {remedy}").into());
                        kind
                    }
                    Some((kind, loss)) => {
                        notes.push(loss.advice(&name, &kind));
                        AttributeType::Text
                    }
                };
                attributes.push(Attribute::new(name, kind));
            }
        }
        if !self.renamed.is_empty() {
            let names = self.renamed.iter().map(|(name, own)| format!("{own} as {name}"));
            let names = Vec::from_iter(names).join(", ");
            notes.push(
                format!("stored {names}, because names must differ by more than case").into(),
            );
        }
        if !self.nested.is_empty() {
            let (count, names) =
                (counted(self.nested.len() as u64, "nested column"), self.nested.join(", "));
            notes.push(
                format!("passed over {count}, which no attribute type can hold: {names}").into(),
            );
        }
        AttributePlan {
            is_checked: vec![false; attributes.len()],
            attributes: attributes.into(),
            selection: self.selection,
            advises_conversion: false,
            column_names: self.seen.names,
            notes,
        }
    }
}

impl Finding {
    /// Takes note of a column of an input. Returns how to examine its values, if that is needed.
    fn declare(&mut self, schema: &Schema, column: usize, is_thorough: bool) -> Option<Reading> {
        let reading = match (&self.wanted, schema.typing_of(column)) {
            (Some(Wanted::Exactly(_)), _) => return None,
            (Some(_), _) => Reading::Chosen,
            (None, Typing::Cells) => Reading::Cells,
            (None, _) => Reading::Typed,
        };
        if let Some(constant) = schema.constant(column) {
            let add = |text: &str| {
                self.evidence.add(&Value::Text(text.into()), reading, Syntax::default())
            };
            constant.map(add);
            return None;
        }
        let is_strict = schema.typing == Typing::Strict;
        let Some(data_type) = schema.declared_type(column) else {
            return (!is_strict).then_some(reading);
        };
        let declared = attribute_type(data_type)?;
        let is_wanted = self.wanted.as_ref().is_none_or(|wanted| wanted.allows(&declared));
        if is_wanted && declared == AttributeType::Text {
            self.evidence.has_text = true;
            return None;
        }
        if is_wanted && !self.declared.contains(&declared) {
            self.declared.push(declared);
        }
        // The greater half of the unsigned integers needs a decimal.
        let is_trusted = is_strict && is_wanted && *data_type != DataType::UInt64 && !is_thorough;
        self.is_trusted |= is_trusted;
        (!is_trusted).then_some(reading)
    }

    /// Returns the type that the column would have but for cells such as `NA`, or for offsets from
    /// UTC that vary, as they do with daylight saving time.
    fn lossy_kind(&self) -> Option<(AttributeType, Loss)> {
        let kind = self.kind();
        if kind != AttributeType::Text {
            let word = quoted(self.evidence.null_word.as_ref()?.as_bytes());
            let (cause, remedy) = (format!("of {word}"), format!("with {word} as null"));
            return Some((kind, Loss { cause, remedy }));
        }
        let any_time = AttributeType::Timestamp { unit: TimeUnit::Microsecond, zone: None };
        let kind = self.evidence.lossless_type(Some(&any_time))?;
        let (cause, remedy) = ("its offsets from UTC vary".into(), "with each time in UTC".into());
        matches!(kind, AttributeType::Timestamp { .. }).then_some((kind, Loss { cause, remedy }))
    }

    fn kind(&self) -> AttributeType {
        let zone = |kind: &AttributeType| match kind {
            AttributeType::Timestamp { zone, .. } => Some(zone.clone()),
            _ => None,
        };
        // Timestamps that differ only in their units still agree about their zone.
        let declared = self.declared.first().filter(|&first| {
            self.declared[1..]
                .iter()
                .all(|other| zone(first).is_some() && zone(first) == zone(other))
        });
        let (found, default) = match &self.wanted {
            Some(Wanted::Exactly(kind)) => return kind.clone(),
            Some(Wanted::AnyDecimal) => (
                self.evidence.decimal(),
                AttributeType::Decimal { precision: AttributeType::MAX_PRECISION, scale: 0 },
            ),
            Some(Wanted::AnyTimestamp) => (
                self.evidence.timestamp(declared),
                AttributeType::Timestamp { unit: TimeUnit::Microsecond, zone: None },
            ),
            None => (self.evidence.lossless_type(declared), AttributeType::Text),
        };
        found.or_else(|| self.declared.first().cloned()).unwrap_or(default)
    }
}

/// What a column of text would lose if it were given a type.
struct Loss {
    cause: String,
    /// How the values would be read.
    remedy: String,
}

impl Loss {
    /// Says why a column is text, and how to give it the type `kind`.
    fn advice(&self, name: &str, kind: &AttributeType) -> Message {
        let Self { cause, remedy } = self;
        let family =
            String::from_iter(kind.to_string().chars().take_while(char::is_ascii_alphabetic));
        message![
            format!("{name} is text because {cause}; to read it {remedy}, use "),
            Message::example(OptionName::Attributes, format!("{name}:{family}")),
        ]
    }
}
