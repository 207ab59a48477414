//! `twolayer insert`, which adds the rows of a file or a pipe to an index.
//!
//! This file has the flags, and checks them against the index. `job` reads and commits the rows.

mod job;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use clap::{Args, value_parser};
use twolayer::{Builder, Error, Writer, same_crs};
use twolayer_io::crs::{self, describe};
use twolayer_io::rules::check_index_crs;
use twolayer_io::{OptionName, Reader, Report};

use self::job::{Job, PendingBatch};
use crate::command::Common;
use crate::failure::{self, Usage};
use crate::input::InputFlags;
use crate::mistakes::InsertionCheck;
use crate::text::{counted, duration};
use crate::writing::CommitFlags;
use crate::{args, input};

/// Inserts boxes, points or shapes, in batches. A batch survives a crash once "committed N" is printed
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Insert {
    /// The index to insert into
    index: PathBuf,

    /// A file of any format that twolayer-build reads, or - for standard input
    #[arg(value_name = "INPUT")]
    source: PathBuf,

    /// Number the rows, starting after the largest id that the index has ever contained
    #[arg(long, conflicts_with_all = ["id", "replace"])]
    number: bool,

    /// Let a row replace the object that has its id
    #[arg(long)]
    replace: bool,

    /// Commit every N rows [default: 10000, and from a pipe also five times a second]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    batch: Option<u32>,

    /// Create the index if it does not exist. An input file is checked first, and supplies the CRS
    #[arg(long)]
    create: bool,

    /// The columns to store in the index that --create creates. An existing index stores the columns that it was built with
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    keep: Vec<String>,

    /// The coordinate reference system of an input that declares none, and of the index that --create creates
    #[arg(long, value_name = "CRS", value_parser = args::crs)]
    crs: Option<String>,

    /// Reproject the input to this system. The index must be in it, or is created in it
    #[arg(long, value_name = "CRS", value_parser = args::target_crs)]
    to_crs: Option<String>,

    /// Insert even if the input is in another coordinate reference system than the index
    #[arg(long)]
    assume_same_crs: bool,

    /// Store only each shape's bounding box
    #[arg(long)]
    boxes: bool,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    commit: CommitFlags,

    /// Sync only at the end. A power cut may then lose the newest batches, but never part of a batch
    #[arg(long, help_heading = "Writing")]
    no_sync: bool,

    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "\
Examples:
  twolayer insert roads.tl new-roads.csv
  twolayer insert roads.tl moved.csv --id road_id --replace
  tail -f -n +1 positions.csv | twolayer insert taxis.tl - --create --replace";

impl Insert {
    pub fn run(self) -> Result<()> {
        let start = Instant::now();
        self.common.start_threads()?;
        let writer = self.open()?;
        self.check_index(&writer)?;
        let index = IndexState {
            fields: writer.fields().to_vec(),
            crs: writer.crs().map(str::to_owned),
            greatest_id: writer.greatest_id(),
        };
        let check = (!self.common.quiet).then(|| InsertionCheck::new(&self.index, writer.crs()));
        let pending = PendingBatch::new(writer, check);
        let job = Arc::new(Job { command: self, pending: Mutex::new(pending) });

        let read = Job::run(&job, index).map_err(failure::for_command_line);
        let Job { command, .. } = &*job;
        let mut pending = job.pending();
        let outcome = read.and_then(|report| Ok(pending.commit(command).map(|()| report)?));
        let (writer, rows) = (pending.writer.take(), counted(pending.committed, "row"));
        let objects = counted(writer.as_ref().map_or(0, Writer::len), "object");
        let has_crs = writer.as_ref().is_some_and(|writer| writer.crs().is_some());
        // With --no-sync, closing the writer makes the rows durable. Otherwise each commit did.
        let closed = writer.filter(|_| command.no_sync).map_or(Ok(()), Writer::close);
        let report = match (outcome, closed) {
            (Ok(report), closed) => closed.map(|()| report)?,
            (Err(error), _) if error.is::<Usage>() => return Err(error),
            (Err(error), Ok(())) => bail!("{error:#}; {rows} committed before that"),
            (Err(error), Err(_)) => {
                bail!("{error:#}; {rows} committed before that, but not synced")
            }
        };
        command.common.summarise(&report);
        command.common.warn(|| pending.check.take()?.warning(report.footprint()));
        let (name, time) = (command.index.display(), duration(start.elapsed()));
        if report.crs.is_some() && !has_crs {
            command.common.note(format_args!("{name} has no CRS, and does not record the input's"));
        }
        command.common.note(format_args!("{name}: {objects}, after inserting {rows} in {time}"));
        Ok(())
    }

    /// Fails if `--keep`, `--crs` or `--to-crs` conflicts with the index that exists.
    fn check_index(&self, writer: &Writer) -> Result<()> {
        let name = self.index.display();
        let is_field = |name: &&String| {
            writer.fields().iter().any(|it| it.to_lowercase() == name.to_lowercase())
        };
        if let Some(new) = self.keep.iter().find(|name| !is_field(name)) {
            bail!("{name}: the index has no field {new}; its fields are set when it is built");
        }
        if let Some(to) = &self.to_crs {
            if !self.assume_same_crs {
                check_index_crs(&self.index, writer.crs(), to)?;
            }
            return Ok(());
        }
        if let (Some(crs), None, true) = (&self.crs, writer.crs(), self.create) {
            let crs = describe(crs);
            bail!("{name}: the index is there, without {crs}; its CRS is set when it is built");
        }
        if let (Some(input_crs), Some(index_crs), false) =
            (&self.crs, writer.crs(), self.assume_same_crs)
        {
            ensure!(
                same_crs(input_crs, index_crs),
                "{name} is in {}, but the input is in {}; reproject it with {}, or if they agree, \
                 use --assume-same-crs",
                describe(index_crs),
                describe(input_crs),
                failure::with_flags(&OptionName::to_crs(index_crs))
            );
        }
        Ok(())
    }

    /// Opens the index for writing. With `--create`, it first creates an empty index if there is
    /// none.
    fn open(&self) -> Result<Writer> {
        if !self.index.exists() {
            if !self.create {
                bail!(
                    "{}: there is no such index; use --create to start one",
                    self.index.display()
                );
            }
            let report = self.check_input()?;
            let (input_crs, padded_ids) =
                report.map(|it| (it.crs, it.padded_ids)).unwrap_or_default();
            let crs =
                self.to_crs.as_deref().and_then(crs::given).or(self.crs.clone()).or(input_crs);
            // As in a build, the text of ids such as 007 gets a field.
            let id_text = padded_ids.filter(|ids| !ids.is_kept).map(|ids| ids.column);
            let fields = Vec::from_iter(self.keep.iter().cloned().chain(id_text));
            match Builder::create(&self.index)
                .and_then(|new| crs.iter().fold(new.fields(&fields), Builder::crs).finish())
            {
                // Another process may be creating the same index at the same time.
                Ok(()) | Err(Error::AlreadyExists { .. }) => {}
                Err(Error::Locked { .. }) if self.commit.writer.wait => {}
                Err(other) => return Err(other.into()),
            }
        }
        let options = self.commit.options().sync(!self.no_sync);
        self.commit.writer.open(&self.index, options, &self.common)
    }

    /// Reads the whole input once, so that a mistake in it does not leave a new index behind.
    /// A pipe cannot be read twice, so it is not checked and has no report.
    fn check_input(&self) -> Result<Option<Report>> {
        if self.is_pipe() {
            return Ok(None);
        }
        let mut reader =
            self.reader(&IndexState { fields: self.keep.clone(), ..IndexState::default() })?;
        Ok(Some(reader.validate()?))
    }

    /// Opens the input for inserting into `index`.
    fn reader(&self, index: &IndexState) -> Result<Reader<'static>> {
        let reader = input::open([&self.source], self.input.options(), false)?
            .streaming(true)
            .boxes(self.boxes)
            .number_rows(self.number)
            .number_after(index.greatest_id)
            .keep(&self.keep)
            .index_fields(&index.fields)
            .index_crs(index.crs.as_deref())
            .assume_same_crs(self.assume_same_crs);
        let reader = self.crs.iter().fold(reader, Reader::expected_crs);
        Ok(input::with_crs(reader, None, self.to_crs.as_deref())?)
    }

    fn is_pipe(&self) -> bool {
        self.source.as_os_str() == "-"
            || self.source.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
    }
}

/// What the reader needs to know about the index.
#[derive(Default)]
pub struct IndexState {
    fields: Vec<String>,
    crs: Option<String>,
    greatest_id: Option<u64>,
}
