//! The report of a finished read: what was found in the inputs, and what was skipped.

use std::collections::HashMap;
use std::path::PathBuf;

use twolayer::{Attribute, Builder};
use twolayer_crs::describe;

use crate::message::{Message, OptionName, message};
use crate::rules::SkippedRows;
use crate::rules::mistakes::Footprint;
use crate::text::{counted, quoted};

/// The most files that the summary lists one by one, and the most warnings about files that it shows.
const MAX_FILES_SHOWN: usize = 20;

/// What a [`Reader`](crate::Reader) found in its inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The number of rows that were delivered as objects.
    pub objects: u64,
    /// The rows that were not.
    pub skipped: SkippedRows,
    /// The names of the kept columns, in the order of their values.
    pub fields: Vec<String>,
    /// The attributes that were read, in the order of their values.
    pub attributes: Vec<Attribute>,
    /// Warnings about the choice of those attributes and of their types.
    pub(crate) attribute_notes: Vec<Message>,
    /// The coordinate reference system: the one [reprojected to](crate::Reader::to_crs), or else the
    /// one [given](crate::Reader::crs), or else the first that an input declares.
    pub crs: Option<String>,
    /// A line for each operation that reprojected rows, with its accuracy.
    pub operations: Vec<Message>,
    /// Doubts about those operations.
    pub(crate) crs_warnings: Vec<Message>,
    /// The definition of the CRS that each file declares.
    pub(crate) declared_crss: HashMap<PathBuf, String>,
    /// Where the ids came from.
    pub ids: IdSource,
    /// The id column, if it has ids such as `007` whose text says more than their number.
    pub padded_ids: Option<PaddedIds>,
    /// One entry for each input, in order.
    pub files: Vec<FileReport>,
}

/// What was found in one input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileReport {
    /// The path as it was given, or `standard input`.
    pub name: PathBuf,
    /// The number of rows, including skipped ones.
    pub rows: u64,
    /// The format and any choices that were made, as in `CSV, points from lon,lat`.
    pub description: Message,
    /// The CRS that the file declares, if it differs from the one that was [given](crate::Reader::crs).
    pub overridden_crs: Option<String>,
    /// The names of the file's columns. In GeoJSON, properties that first appear after the first
    /// features are listed only if a column to keep had not been found by then.
    pub columns: Vec<String>,
    /// The fields for which this file has no column. They are null in its rows.
    pub missing_fields: Vec<String>,
    /// The attributes for which this file has no column. They are null in its rows.
    pub missing_attributes: Vec<String>,
    /// Reasons why the file may not mean what it was taken to mean. Each starts with its name.
    pub warnings: Vec<Message>,
    /// Where the file's objects lie, for the rules in [`mistakes`](crate::rules::mistakes).
    pub footprint: Footprint,
}

/// Where the ids of the objects came from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdSource {
    /// The column with this name in the first input.
    Column(String),
    /// Row numbers, starting from this id and continuing across the inputs.
    RowNumbers(u64),
    /// Row numbers from 0, because the default id column is unusable for this reason.
    Fallback(Message),
}

/// An id column whose text cannot be recovered from the ids, because some are written like `007`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PaddedIds {
    /// The name of the column.
    pub column: String,
    /// Whether the column was also kept as a field, which has the text.
    pub is_kept: bool,
    /// The text of the first such id.
    pub text: String,
    /// The id that this text was read as.
    pub id: u64,
    /// Whether the rows were meant for an index that exists, and whose fields are fixed.
    pub(crate) is_insertion: bool,
}

impl PaddedIds {
    fn note(&self) -> Message {
        let Self { column, text, id, .. } = self;
        let start = format!("ids are numbers, so {} is {id}; ", quoted(text.as_bytes()));
        let naming = |option| Message::example(option, column);
        match (self.is_kept, self.is_insertion) {
            (true, _) => message![start, format!("the text is kept as the field {column}")],
            (false, true) => {
                message![
                    start,
                    "only an index made with ",
                    naming(OptionName::Keep),
                    " stores the text"
                ]
            }
            (false, false) => {
                message![start, naming(OptionName::OutputColumns), " shows the text in a join"]
            }
        }
    }
}

impl Report {
    /// Returns the report of a read that has found nothing yet.
    pub(crate) fn new(skip_invalid: bool) -> Self {
        Self {
            objects: 0,
            skipped: SkippedRows::new(skip_invalid),
            fields: Vec::new(),
            attributes: Vec::new(),
            attribute_notes: Vec::new(),
            crs: None,
            operations: Vec::new(),
            crs_warnings: Vec::new(),
            declared_crss: HashMap::new(),
            ids: IdSource::RowNumbers(0),
            padded_ids: None,
            files: Vec::new(),
        }
    }

    /// Returns the number of rows that were read, including skipped ones.
    #[inline]
    pub fn rows(&self) -> u64 {
        self.objects + self.skipped.no_geometry + self.skipped.invalid
    }

    /// Returns where the objects of all the inputs lie, under the name of the first input.
    pub fn footprint(&self) -> Footprint {
        let mut files = self.files.iter().map(|file| &file.footprint);
        let mut all = files.next().cloned().unwrap_or_else(|| Footprint::new("the input"));
        files.for_each(|file| all.merge(file));
        all.set_crs(self.crs.as_deref());
        all
    }

    /// Records the fields and the CRS in a builder that was given the features of this read.
    pub fn apply_to(&self, builder: Builder) -> Builder {
        self.crs.iter().fold(builder.fields(&self.fields), Builder::crs)
    }

    /// Returns lines that describe the whole read to a user, including the warnings.
    pub fn summary(&self) -> Vec<Message> {
        let mut lines = Vec::new();
        let (shown, others) = self.files.split_at(self.files.len().min(MAX_FILES_SHOWN));
        for FileReport { name, rows, description, .. } in shown {
            let start = format!("{}: {} of ", name.display(), counted(*rows, "row"));
            lines.push(message![start, description.clone()]);
        }
        if !others.is_empty() {
            let rows = counted(others.iter().map(|file| file.rows).sum(), "row");
            lines.push(format!("and {}: {rows}", counted(others.len() as u64, "more file")).into());
        }
        lines.push(self.describe_ids());
        lines.extend(self.padded_ids.as_ref().map(PaddedIds::note));
        lines.extend(self.crs.iter().map(|crs| format!("CRS: {}", describe(crs)).into()));
        for FileReport { name, overridden_crs, .. } in shown {
            lines.extend(overridden_crs.iter().map(|crs| {
                let start = format!("{}: ", name.display());
                message![
                    start,
                    OptionName::Crs,
                    format!(" replaces its own CRS, {}", describe(crs))
                ]
            }));
        }
        lines.extend(self.operations.iter().cloned());
        if !self.fields.is_empty() {
            lines.push(format!("kept: {}", self.fields.join(", ")).into());
        }
        if !self.attributes.is_empty() {
            let described = self.attributes.iter().map(|it| format!("{}:{}", it.name, it.kind));
            lines.push(format!("attributes: {}", Vec::from_iter(described).join(", ")).into());
        }
        for file in shown {
            let name = file.name.display();
            lines.extend(file.missing_fields.iter().map(|field| {
                format!("{name}: no column for the field {field}, which is left empty").into()
            }));
            lines.extend(file.missing_attributes.iter().map(|attribute| {
                format!("{name}: no column for the attribute {attribute}, which is left null")
                    .into()
            }));
        }
        lines.extend(self.attribute_notes.iter().cloned());
        lines.extend(self.skipped.warnings());
        lines.extend(self.file_warnings().map(|warning| message!["warning: ", warning]));
        lines
    }

    /// Returns only the lines of the summary that report something the user may not expect: an id
    /// column that could not be used or has ids such as `007`, columns that were passed over, skipped
    /// rows, and the warnings about each file and its reprojection.
    pub fn warnings(&self) -> Vec<Message> {
        let ids = matches!(self.ids, IdSource::Fallback(_)).then(|| self.describe_ids());
        let ids = ids.or(self.padded_ids.as_ref().map(PaddedIds::note));
        let notes = ids.into_iter().chain(self.attribute_notes.iter().cloned());
        notes.chain(self.skipped.warnings()).chain(self.file_warnings()).collect()
    }

    /// Returns the warnings about files and reprojections. One that several files share is given
    /// only for the first of them.
    fn file_warnings(&self) -> impl Iterator<Item = Message> {
        let (mut distinct, mut position_by_text) = (Vec::<(Message, u64)>::new(), HashMap::new());
        for FileReport { name, warnings, .. } in &self.files {
            for warning in warnings {
                let text = warning.to_string().replacen(&*name.to_string_lossy(), "", 1);
                let position = *position_by_text.entry(text).or_insert(distinct.len());
                match distinct.get_mut(position) {
                    Some((_, repeats)) => *repeats += 1,
                    None => distinct.push((warning.clone(), 0)),
                }
            }
        }
        let hidden = distinct.len().checked_sub(MAX_FILES_SHOWN).filter(|&it| it > 0);
        let hidden = hidden.map(|it| format!("and {}", counted(it as u64, "more warning")).into());
        let shown =
            distinct.into_iter().take(MAX_FILES_SHOWN).map(|(warning, repeats)| match repeats {
                0 => warning,
                _ => warning.then(format!(" (likewise in {})", counted(repeats, "more file"))),
            });
        shown.chain(hidden).chain(self.crs_warnings.iter().cloned())
    }

    fn describe_ids(&self) -> Message {
        match &self.ids {
            IdSource::Column(name) => format!("ids: column {name}").into(),
            IdSource::RowNumbers(first) => format!("ids: row numbers from {first}").into(),
            IdSource::Fallback(reason) => message![
                "ids: row numbers from 0, as the id column will not do (",
                reason.clone(),
                ")",
            ],
        }
    }
}
