//! One input of a reader, which is a file, a pipe, or the files of a folder or a pattern.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::source::Source;
use super::temporary::TemporaryFolder;
use crate::attributes::AttributePlan;
use crate::error::{Error, IoContext, Locate, Result};
use crate::formats::{self, Content, Parts};
use crate::ingest::{CancelFlag, FileSurveyed, Ingest, Monitor, Pass, Settings};
use crate::listing::{self, FileList, partition_columns, starts_like_parquet};
use crate::message::Message;
use crate::options::Format;
use crate::report::FileReport;
use crate::rules::find_column;
use crate::text::counted;

pub(super) struct Input {
    /// The path as it was given.
    pub path: PathBuf,
    /// The files that have turned out to be pipes, by their positions. A pipe stays open, because
    /// it cannot be opened twice. A regular file is opened again for each pass, because there may
    /// be more inputs than a process can have open.
    pub pipes: HashMap<usize, Source>,
    /// Where pipes are copied to, once they may have to be read again.
    pub copies: Option<TemporaryFolder>,
    /// The files of a folder or a pattern. They are listed once, so that every pass reads the same.
    parts: Option<FileList>,
}

impl Input {
    pub fn open(path: PathBuf) -> Result<Self> {
        let parts = listing::expand(&path)?;
        let source = parts.is_none().then(|| Source::open(&path)).transpose()?;
        let pipes = source.filter(Source::is_pipe).into_iter().enumerate().collect();
        Ok(Self { path, pipes, copies: None, parts })
    }

    /// Returns the name by which messages refer to the input.
    pub fn name(&self) -> &Path {
        self.pipes.get(&0).filter(|_| self.parts.is_none()).map_or(&self.path, |pipe| &pipe.name)
    }

    /// Returns the files of a folder or a pattern, or else the input's own path.
    pub fn files(&self) -> &[PathBuf] {
        self.parts.as_ref().map_or(std::slice::from_ref(&self.path), |parts| &parts.files)
    }

    /// Reads the input's files in turn, and returns how many of them it added to the report. Before
    /// each, it calls `on_file` with the file's position and the number of files.
    pub fn read(
        &mut self,
        settings: &Settings,
        cancel: &CancelFlag,
        pass: &mut Pass<'_>,
        on_file: impl Fn(usize, usize),
    ) -> Result<usize> {
        let files = &self.files().to_vec();
        let partitions = partition_columns(&self.path, files, |key| is_named(key, settings));
        let may_be_parquet = settings.options.format.is_none_or(|it| it == Format::GeoParquet);
        let (mut parts, mut reported) = (Parts::new(files), 0);
        for (position, (path, partition)) in files.iter().zip(partitions).enumerate() {
            on_file(position, files.len());
            let mut file = None;
            let source = match self.pipes.entry(position) {
                Entry::Occupied(pipe) => pipe.into_mut(),
                Entry::Vacant(slot) => match Source::open(path)? {
                    pipe if pipe.is_pipe() => slot.insert(pipe),
                    regular => file.insert(regular),
                },
            };
            self.copies.iter().for_each(|folder| source.make_rewindable(folder));
            let is_part = (files.len() > 1 || !partition.is_empty())
                && may_be_parquet
                && !source.is_pipe()
                && starts_like_parquet(path)?;
            let name = source.name.clone();
            let monitor = Monitor::new(&name, source.length(), cancel);
            let mut ingest = Ingest::new(pass, &monitor);
            let description = if is_part {
                let is_needed = reported == 0 && position + 1 == files.len();
                formats::check_options(ingest.options, Format::GeoParquet, false)
                    .and_then(|()| parts.read(position, &partition, is_needed, &mut ingest))
            } else {
                read_source(source, path, &mut ingest).map(Some)
            };
            let description = match description {
                Err(Error::Other(error)) if error.is::<FileSurveyed>() => {
                    Ok(Some(Message::default()))
                }
                other => other,
            };
            // The first file in the report decides where the ids come from, so it needs a schema.
            let finished = description.and_then(|description| match description {
                None if reported == 0 => cancel.check(),
                description => {
                    reported += 1;
                    ingest.finish(description.unwrap_or_default())
                }
            });
            finished.in_file(&name)?;
        }
        Ok(reported)
    }

    /// Combines the reports of the input's files into one, if they were all understood alike.
    pub fn combine(&self, mut reports: Vec<FileReport>) -> Vec<FileReport> {
        let Some(parts) = &self.parts else { return reports };
        reports.retain(|report| report.description != Message::default());
        // A warning that several files share is given only for the first of them.
        let mut seen = HashSet::new();
        for FileReport { name, warnings, .. } in &mut reports {
            let name = name.display().to_string();
            warnings.retain(|warning| seen.insert(warning.to_string().replacen(&name, "", 1)));
        }
        let [first, rest @ ..] = &mut reports[..] else { return reports };
        first.warnings.extend(parts.warnings.iter().cloned());
        let is_alike = |other: &FileReport| {
            (&other.description, &other.missing_fields, &other.missing_attributes)
                == (&first.description, &first.missing_fields, &first.missing_attributes)
        };
        if rest.iter().all(is_alike) {
            let files = counted(parts.files.len() as u64, "file");
            first.name.clone_from(&self.path);
            first.footprint.name = self.path.display().to_string();
            first.description = first.description.clone().then(format!(", in {files}"));
            for other in rest {
                first.rows += other.rows;
                first.footprint.merge(&other.footprint);
                first.warnings.append(&mut other.warnings);
            }
            reports.truncate(1);
        }
        reports
    }
}

/// Returns whether the caller asks for a column of this name, as the ids or for its values.
fn is_named(column: &str, settings: &Settings) -> bool {
    let kept = settings.selection.required.iter().chain(&settings.selection.optional);
    let AttributePlan { attributes, selection, .. } = &settings.attributes;
    let typed = attributes.iter().map(|it| it.name.clone()).chain(selection.names());
    let mut names = kept.chain(&settings.options.id).cloned().chain(typed);
    names.any(|name| matches!(find_column(&[column], &name), Ok(Some(_))))
}

/// Reads a file or a pipe of any format, and returns its description.
fn read_source(source: &mut Source, path: &Path, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    source.cancel = ingest.monitor.cancel.clone();
    source.rewind().context("cannot read")?;
    let (monitor, is_file) = (ingest.monitor, !source.is_pipe());
    let content = Content { bytes: &mut monitor.watch(source), name: path, is_file, depth: 0 };
    formats::read(content, ingest)
}
