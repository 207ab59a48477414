//! `twolayer insert`, which adds the rows of a file or a pipe to an index.
//!
//! One thread reads the input, and commits whenever a batch is full. The main thread commits on a
//! timer, so that rows from a slow pipe become visible without waiting for a full batch.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use clap::{Args, value_parser};
use twolayer::{Builder, Error, Writer, same_crs};
use twolayer_io::crs::{self, describe};
use twolayer_io::rules::check_index_crs;
use twolayer_io::rules::mistakes::Footprint;
use twolayer_io::{Feature, OptionName, OwnedGeometry, Reader, Rejection, Report};

use crate::command::Common;
use crate::failure::{self, Usage};
use crate::input::InputFlags;
use crate::mistakes::InsertionCheck;
use crate::text::{counted, duration};
use crate::writing::{CommitFlags, print_warnings};
use crate::{args, input, interrupt};

/// The number of rows in a commit, unless `--batch` is given.
const DEFAULT_BATCH: u32 = 10_000;
/// Without `--batch`, rows from a pipe are committed at least this often.
const COMMIT_INTERVAL: Duration = Duration::from_millis(200);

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
        let pending = PendingBatch { writer: Some(writer), check, ..PendingBatch::default() };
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
struct IndexState {
    fields: Vec<String>,
    crs: Option<String>,
    greatest_id: Option<u64>,
}

/// The state that the reading thread shares with the main thread.
struct Job {
    command: Insert,
    pending: Mutex<PendingBatch>,
}

impl Job {
    /// Reads the input on a new thread, and commits on a timer until that thread ends.
    ///
    /// The thread is not scoped, because it may still be blocked on a pipe when a commit fails.
    fn run(job: &Arc<Self>, index: IndexState) -> Result<Report> {
        let ((sender, receiver), shared) = (mpsc::channel(), Arc::clone(job));
        std::thread::Builder::new().spawn(move || {
            let outcome = shared.read(&index);
            // The receiver is gone if a timed commit has failed.
            _ = sender.send(outcome);
        })?;
        let command = &job.command;
        let has_timer = command.is_pipe() && command.batch.is_none();
        let wait = if has_timer { COMMIT_INTERVAL } else { Duration::MAX };
        loop {
            match receiver.recv_timeout(wait) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => job.pending().commit(command)?,
                Err(RecvTimeoutError::Disconnected) => return Err(anyhow!("the reading stopped")),
            }
        }
    }

    fn read(&self, index: &IndexState) -> Result<Report> {
        let mut reader = self.command.reader(index)?;
        // Only the whole of a file shows which CRS it is in, and whether an operation covers it.
        if self.command.to_crs.is_some() && !self.command.is_pipe() {
            reader.validate()?;
        }
        Ok(reader.for_each_feature(|row| self.add(row))?)
    }

    /// Adds a row to the pending batch, and commits the batch if it is full.
    fn add(&self, Feature { id, geometry, payload, .. }: Feature<'_>) -> Result<(), Rejection> {
        let (command, mut pending) = (&self.command, self.pending());
        interrupt::check()?;
        // A box that cannot be stored is rejected here, where it is a bad row, and not at the
        // commit.
        geometry.as_geometry()?;
        if !command.replace && !pending.claim_id(id)? {
            return Err(Rejection::Id(format!(
                "id {id} is taken; use --replace to overwrite it, or --number to give the rows new ids"
            )));
        }
        pending.rows.push((id, geometry, payload.to_vec()));
        if pending.rows.len() == command.batch.unwrap_or(DEFAULT_BATCH) as usize {
            pending.commit(command)?;
        }
        Ok(())
    }

    fn pending(&self) -> MutexGuard<'_, PendingBatch> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The rows of the next commit, and the writer that will commit them.
#[derive(Default)]
struct PendingBatch {
    /// It is `None` once the command is ending.
    writer: Option<Writer>,
    /// The id, the geometry and the payload of each row.
    rows: Vec<(u64, OwnedGeometry, Vec<u8>)>,
    /// The ids that have been claimed since the last commit.
    ids: HashSet<u64>,
    /// The number of rows in all the commits so far.
    committed: u64,
    /// Whether a commit has failed. No later commit is made, so the index never has a gap.
    has_failed: bool,
    /// It is `None` if no warning is wanted, or once one has been printed.
    check: Option<InsertionCheck>,
}

impl PendingBatch {
    /// Reserves an id for a row. Returns `false` if the index or an earlier row already has it.
    fn claim_id(&mut self, id: u64) -> twolayer::Result<bool> {
        Ok(self.ids.insert(id) && !self.writer.as_ref().map_or(Ok(false), |it| it.contains(id))?)
    }

    /// Commits the pending rows, if there are any, and prints the running total.
    fn commit(&mut self, command: &Insert) -> twolayer::Result<()> {
        let Some(writer) =
            self.writer.as_mut().filter(|_| !self.rows.is_empty() && !self.has_failed)
        else {
            return Ok(());
        };
        // This stays set if an error returns early.
        self.has_failed = true;
        let mut batch = writer.batch();
        for (id, geometry, payload) in &self.rows {
            batch.insert_with(*id, geometry.as_geometry()?, payload)?;
        }
        batch.commit()?;
        (self.committed, self.has_failed) = (self.committed + self.rows.len() as u64, false);
        // A pipe may never end, so its first rows are judged at once.
        if self.committed == self.rows.len() as u64 && command.is_pipe() {
            let mut rows = Footprint::new("the input");
            rows.extend(self.rows.iter().filter_map(|(_, geometry, _)| geometry.bbox()));
            if let Some(warning) = self.check.as_ref().and_then(|check| check.warning(rows)) {
                command.common.warn(|| Some(warning));
                self.check = None;
            }
        }
        self.rows.clear();
        self.ids.clear();
        // Inserting matters more than reporting it, so a closed output pipe does not stop the work.
        let _ = writeln!(io::stdout(), "committed {}", self.committed);
        print_warnings(writer, &command.common);
        Ok(())
    }
}
