//! Reading some files as one list of objects, and again if their ids turn out not to do.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use twolayer::Error;

use super::format::{self, Content};
use super::intake::{Complete, Intake, Take};
use super::source::{Gauge, Source};
use super::{InputOptions, Item, Keep, Refusal, Report};
use crate::command::Usage;

/// Files that are read as one list of objects, with row numbers running on.
pub struct Inputs<'a> {
    paths: &'a [PathBuf],
    /// The pipes that have been opened, which cannot be opened again. Files can, and there may be
    /// more of them than a process may have open.
    pipes: Vec<Option<Source>>,
    options: &'a InputOptions,
    pub rules: Rules,
    pub shows_progress: bool,
}

/// What is to be made of the rows.
#[derive(Default)]
pub struct Rules {
    pub keep: Keep,
    /// The fields that the objects have in any case, and before all others.
    pub fields: Vec<String>,
    /// Whether a box whose xmin is greater than its xmax is a window across 180°.
    pub wraps: bool,
    /// The CRS of an index, with which that of the inputs must agree.
    pub crs: Option<String>,
    /// Whether the inputs may name different ones.
    pub ignores_crs: bool,
    /// How to number the rows of inputs that are read only once. `None` for all others.
    pub(super) once: Option<Numbering>,
    /// Why the default column of ids is not used, once that is known.
    pub(super) numbered_because: Option<String>,
    /// An id whose second row is being looked for, and whether its first has been passed.
    repeated: Option<(u64, bool)>,
}

/// How rows without ids get theirs.
#[derive(Clone, Copy)]
pub struct Numbering {
    /// The id of the first row, unless all have been used.
    pub first: Option<u64>,
    /// Whether any column of ids is passed over.
    pub always: bool,
}

/// The column of ids does not hold distinct whole numbers.
#[derive(Debug)]
pub(super) struct UnfitIds(pub(super) String);

impl Display for UnfitIds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// An id that the work on the inputs found twice.
#[derive(Debug)]
pub struct RepeatedId(pub u64);

impl Display for RepeatedId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "id {} is repeated from an earlier row", self.0)
    }
}

impl std::error::Error for RepeatedId {}

/// Fails if more than one of `paths` is `-`.
pub fn refuse_stdin_twice<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let uses = paths.into_iter().filter(|&path| path == Path::new("-")).count();
    ensure!(uses <= 1, Usage("standard input can be read only once".into()));
    Ok(())
}

impl<'a> Inputs<'a> {
    pub fn open(paths: &'a [PathBuf], options: &'a InputOptions) -> Result<Self> {
        Self::new(paths, options, None)
    }

    /// Inputs for work that cannot be taken back. Each row is handed on as soon as it has come.
    pub fn open_once(
        paths: &'a [PathBuf],
        options: &'a InputOptions,
        numbering: Numbering,
    ) -> Result<Self> {
        Self::new(paths, options, Some(numbering))
    }

    fn new(
        paths: &'a [PathBuf],
        options: &'a InputOptions,
        once: Option<Numbering>,
    ) -> Result<Self> {
        refuse_stdin_twice(paths)?;
        // Opening each now reports a mistyped name before the others are read.
        let pipe = |path: &PathBuf| {
            let source = Source::open(path)?;
            Ok(Some(if once.is_some() { source } else { source.rewindable()? })
                .filter(Source::is_pipe))
        };
        let pipes = paths.iter().map(pipe).collect::<Result<_>>()?;
        Ok(Self {
            paths,
            pipes,
            options,
            rules: Rules { once, ..Rules::default() },
            shows_progress: false,
        })
    }

    /// Runs `work`, which calls [`read`](Self::read). If the default column of ids turns out to hold
    /// something other than whole numbers, it runs it again with the rows numbered.
    pub fn with_any_ids<T>(&mut self, mut work: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        work(self).or_else(|error| match error.downcast::<UnfitIds>() {
            Ok(UnfitIds(fault)) if self.options.id.is_some() => bail!(fault),
            Ok(UnfitIds(fault)) => {
                self.rules.numbered_because = Some(fault);
                work(self)
            }
            Err(other) => Err(other),
        })
    }

    /// Like [`with_any_ids`](Self::with_any_ids), for work that fails on a repeated id.
    pub fn with_distinct_ids<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.with_any_ids(|inputs| {
            work(inputs).map_err(|error| match (error.downcast_ref(), error.downcast_ref()) {
                (Some(&Error::DuplicateId { id, .. }), _) | (_, Some(&RepeatedId(id))) => {
                    inputs.find_repeat(id).unwrap_or(error)
                }
                _ => error,
            })
        })
    }

    /// Reads the inputs again to tell where an id is repeated.
    fn find_repeat(&mut self, id: u64) -> Option<anyhow::Error> {
        self.rules.repeated = Some((id, false));
        let found = self.read(|_| Ok(())).err();
        self.rules.repeated = None;
        found
    }

    /// Gives `take` every object. A box that it refuses counts as a bad row.
    pub fn read(&mut self, mut take: impl FnMut(Item) -> Result<(), Refusal>) -> Result<Report> {
        let mut report = Report::default();
        report.fields.clone_from(&self.rules.fields);
        for (number, path) in self.paths.iter().enumerate() {
            let mut source = self.pipes[number].take().map_or_else(|| Source::open(path), Ok)?;
            let outcome = self.read_source(path, &mut source, &mut report, &mut take);
            self.pipes[number] = Some(source).filter(Source::is_pipe);
            outcome?;
        }
        Ok(report)
    }

    fn read_source(
        &mut self,
        path: &Path,
        source: &mut Source,
        report: &mut Report,
        take: Take<'_>,
    ) -> Result<()> {
        let (name, is_file) = (source.name.clone(), !source.is_pipe());
        source.rewind().with_context(|| format!("{name}: cannot read"))?;
        let gauge = Gauge::new(self.shows_progress && is_file);
        let bytes = &mut gauge.watching(source, path.metadata().map_or(0, |file| file.len()));
        let mut intake = Intake::new(&name, self.options, &gauge, &mut self.rules, report, take);
        let read = format::read(Content { bytes, name: path, is_file, wrappers: 0 }, &mut intake);
        read.and_then(|description| intake.finish(&description)).map_err(|error| {
            match error.downcast() {
                Ok(Complete(error)) => error,
                Err(error) => error.context(name.clone()),
            }
        })
    }
}

impl Rules {
    #[inline]
    pub(super) fn numbering(&self) -> Numbering {
        self.once.unwrap_or(Numbering { first: Some(0), always: false })
    }

    #[inline]
    pub(super) fn is_repeat(&mut self, id: u64) -> bool {
        let sought = self.repeated.as_mut().filter(|(sought, _)| *sought == id);
        sought.is_some_and(|(_, passed)| std::mem::replace(passed, true))
    }
}
