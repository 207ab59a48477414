//! `twolayer insert`, which adds the rows of a file or a pipe to an index.
//!
//! This file has the flags, and checks them against the index. `create` makes a new index, and
//! `job` reads and commits the rows.

mod create;
mod job;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use clap::{Args, value_parser};
use twolayer::{Attribute, Writer, same_crs};
use twolayer_io::crs::describe;
use twolayer_io::rules::check_index_crs;
use twolayer_io::{OptionName, Reader};

use self::job::{Job, PendingBatch};
use crate::command::Common;
use crate::failure::{self, Usage};
use crate::input::{AttributeList, InputFlags};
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

    /// The typed columns to store in the index that --create creates. An existing index has its own, and NAME:TYPE converts a column of another type for it
    #[arg(long, value_name = "NAME[:TYPE],...", value_parser = AttributeList::parse)]
    attributes: Vec<AttributeList>,

    /// The columns to store as text in the index that --create creates. An existing index stores the columns that it was built with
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
  twolayer insert places.tl stops.csv --create --attributes name,stop_id:int
  tail -f -n +1 positions.csv | twolayer insert taxis.tl - --create --replace";

impl Insert {
    pub fn run(self) -> Result<()> {
        let start = Instant::now();
        self.common.start_threads()?;
        let (writer, checked) = self.open()?;
        self.check_index(&writer)?;
        let index = IndexState {
            fields: writer.fields().to_vec(),
            attributes: writer.attributes().to_vec(),
            crs: writer.crs().map(str::to_owned),
            greatest_id: writer.greatest_id(),
        };
        let check = (!self.common.quiet).then(|| InsertionCheck::new(&self.index, writer.crs()));
        let pending = PendingBatch::new(writer, check);
        let job = Arc::new(Job { command: self, pending: Mutex::new(pending) });

        let read = Job::run(&job, index, checked).map_err(failure::for_command_line);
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
    /// none, and may then return a reader that has already checked the input.
    fn open(&self) -> Result<(Writer, Option<Reader<'static>>)> {
        let exists = self.index.exists();
        let name = self.index.display();
        ensure!(exists || self.create, "{name}: there is no such index; use --create to start one");
        let checked = if exists { None } else { self.create_index()? };
        let options = self.commit.options().sync(!self.no_sync);
        Ok((self.commit.writer.open(&self.index, options, &self.common)?, checked))
    }

    /// Opens the input.
    fn reader(&self) -> Result<Reader<'static>> {
        let reader = input::open([&self.source], self.input.options(), false)?
            .streaming(true)
            .boxes(self.boxes)
            .number_rows(self.number)
            .keep(&self.keep)
            .attributes(AttributeList::specs(&self.attributes))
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
pub struct IndexState {
    fields: Vec<String>,
    attributes: Vec<Attribute>,
    crs: Option<String>,
    greatest_id: Option<u64>,
}

impl IndexState {
    fn apply_to(&self, reader: Reader<'static>) -> twolayer_io::Result<Reader<'static>> {
        let reader = reader.number_after(self.greatest_id).index_fields(&self.fields);
        reader.index_crs(self.crs.as_deref()).index_attributes(&self.attributes)
    }
}
