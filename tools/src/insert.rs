//! `twolayer insert`.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use clap::{Args, value_parser};
use twolayer::{Builder, Error, Writer};

use crate::args;
use crate::command::{Common, Usage};
use crate::input::{InputOptions, Inputs, Item, Keep, Numbering, Refusal, Report};
use crate::text::{counted, duration};
use crate::writing::{Committing, warn};

const DEFAULT_BATCH: u32 = 10_000;
/// Without `--batch`, rows from a pipe are committed at least this often.
const LONGEST_WAIT: Duration = Duration::from_millis(200);

/// Inserts boxes, points or shapes, in batches that each survive a crash once "committed N" is printed
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Insert {
    /// The index to insert into
    index: PathBuf,

    /// A file of any format that twolayer-build reads, or - for standard input
    #[arg(value_name = "INPUT")]
    source: PathBuf,

    /// Number the rows from past the greatest id that the index has ever held
    #[arg(long, conflicts_with_all = ["id", "replace"])]
    number: bool,

    /// Let a row replace the object that has its id
    #[arg(long)]
    replace: bool,

    /// Commit every N rows [default: 10000, and from a pipe also five times a second]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    batch: Option<u32>,

    /// Start an index if there is none. A file is checked first, and gives it its CRS
    #[arg(long)]
    create: bool,

    /// The columns that the index of --create is to keep. An existing index keeps those that it has
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    keep: Vec<String>,

    /// The coordinate reference system of an input that names none, and of the index that --create starts
    #[arg(long, value_name = "CODE", value_parser = args::crs)]
    crs: Option<String>,

    /// Insert even if the input names another coordinate reference system than the index
    #[arg(long)]
    assume_same_crs: bool,

    /// Store only each shape's bounding box
    #[arg(long)]
    boxes: bool,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    committing: Committing,

    /// Sync only at the end. A power cut may then take the newest batches, but never part of one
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
        self.check(&writer)?;
        let first = writer.greatest_id().map_or(Some(0), |id| id.checked_add(1));
        let numbering = Numbering { first, always: self.number };
        let pending = Pending { writer: Some(writer), ..Pending::default() };
        let job = Arc::new(Job { command: self, pending: Mutex::new(pending) });

        let read = Job::read(&job, numbering);
        let Job { command, .. } = &*job;
        let mut pending = job.pending();
        let outcome = read.and_then(|report| Ok(pending.commit(command).map(|()| report)?));
        let (writer, rows) = (pending.writer.take(), counted(pending.committed, "row"));
        let objects = counted(writer.as_ref().map_or(0, Writer::len), "object");
        let has_crs = writer.as_ref().is_some_and(|writer| writer.crs().is_some());
        // Closing makes the rows durable under --no-sync. Otherwise they are already.
        let closed = writer.filter(|_| command.no_sync).map_or(Ok(()), Writer::close);
        let report = match (outcome, closed) {
            (Ok(report), closed) => closed.map(|()| report)?,
            (Err(error), _) if error.is::<Usage>() => return Err(error),
            (Err(error), Ok(())) => bail!("{error:#}; {rows} committed before that"),
            (Err(error), Err(_)) => {
                bail!("{error:#}; {rows} committed before that, but not synced")
            }
        };
        report.lines().for_each(|line| command.common.note(line));
        let (name, time) = (command.index.display(), duration(start.elapsed()));
        if report.crs.is_some() && !has_crs {
            command.common.note(format_args!("{name} has no CRS, and does not record the input's"));
        }
        command.common.note(format_args!("{name}: {objects}, after inserting {rows} in {time}"));
        Ok(())
    }

    /// Fails if the flags ask for another index than this is.
    fn check(&self, writer: &Writer) -> Result<()> {
        let name = self.index.display();
        let is_field = |name: &&String| {
            writer.fields().iter().any(|it| it.to_lowercase() == name.to_lowercase())
        };
        if let Some(new) = self.keep.iter().find(|name| !is_field(name)) {
            bail!("{name}: the index has no field {new}; its fields are set when it is built");
        }
        if let (Some(crs), None, true) = (&self.crs, writer.crs(), self.create) {
            bail!("{name}: the index is there, without {crs}; its CRS is set when it is built");
        }
        if let (Some(ours), Some(theirs), false) = (&self.crs, writer.crs(), self.assume_same_crs) {
            let advice = "if they agree, use --assume-same-crs";
            ensure!(
                crate::input::crs_agree(ours, theirs),
                "{name} is in {theirs}, but the input is in {ours}; {advice}"
            );
        }
        Ok(())
    }

    fn open(&self) -> Result<Writer> {
        if !self.index.exists() {
            if !self.create {
                bail!(
                    "{}: there is no such index; use --create to start one",
                    self.index.display()
                );
            }
            let crs = self.crs.clone().or(self.preview()?);
            match Builder::create(&self.index)
                .and_then(|new| crs.iter().fold(new.fields(&self.keep), Builder::crs).finish())
            {
                // Another command is creating it too.
                Ok(()) | Err(Error::AlreadyExists { .. }) => {}
                Err(Error::Locked { .. }) if self.committing.locking.wait => {}
                Err(other) => return Err(other.into()),
            }
        }
        let options = self.committing.options().sync(!self.no_sync);
        self.committing.locking.open(&self.index, options, &self.common)
    }

    /// Reads a file through, so that a mistake leaves no index behind. Returns its CRS.
    fn preview(&self) -> Result<Option<String>> {
        if self.is_pipe() {
            return Ok(None);
        }
        let numbering = Numbering { first: Some(0), always: self.number };
        let take = |item: Item| {
            crate::interrupt::check().map_err(|cause| Refusal::Other(cause.into()))?;
            Ok(item.form.geometry(self.boxes).map(drop)?)
        };
        Ok(self.inputs(numbering, self.keep.clone(), None)?.read(take)?.crs)
    }

    /// The input, for an index with these fields and this CRS.
    fn inputs(
        &self,
        numbering: Numbering,
        fields: Vec<String>,
        crs: Option<String>,
    ) -> Result<Inputs<'_>> {
        let mut inputs =
            Inputs::open_once(std::slice::from_ref(&self.source), &self.input, numbering)?;
        let rules = &mut inputs.rules;
        rules.keep = Keep { named: self.keep.clone(), optional: fields.clone(), all: false };
        rules.crs = crs.or(self.crs.clone()).filter(|_| !self.assume_same_crs);
        (rules.fields, rules.ignores_crs) = (fields, self.assume_same_crs);
        Ok(inputs)
    }

    fn is_pipe(&self) -> bool {
        self.source.as_os_str() == "-" || self.source.metadata().is_ok_and(|it| !it.is_file())
    }
}

/// What the thread that reads shares with the one that watches the clock.
struct Job {
    command: Insert,
    pending: Mutex<Pending>,
}

impl Job {
    /// Reads the input on another thread, which may be left waiting on a pipe if a commit fails.
    fn read(job: &Arc<Self>, numbering: Numbering) -> Result<Report> {
        let ((sender, receiver), reader) = (mpsc::channel(), Arc::clone(job));
        let about = |writer: &Writer| (writer.fields().to_vec(), writer.crs().map(str::to_owned));
        let (fields, crs) = job.pending().writer.as_ref().map(about).unwrap_or_default();
        std::thread::Builder::new().spawn(move || {
            let inputs = reader.command.inputs(numbering, fields, crs);
            // Nobody is listening if a commit has failed.
            _ = sender.send(inputs.and_then(|mut inputs| inputs.read(|item| reader.take(item))));
        })?;
        let command = &job.command;
        let is_hurried = command.is_pipe() && command.batch.is_none();
        let wait = if is_hurried { LONGEST_WAIT } else { Duration::MAX };
        loop {
            match receiver.recv_timeout(wait) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => job.pending().commit(command)?,
                Err(RecvTimeoutError::Disconnected) => return Err(anyhow!("the reading stopped")),
            }
        }
    }

    fn take(&self, item: Item) -> Result<(), Refusal> {
        let (command, id, mut pending) = (&self.command, item.id, self.pending());
        crate::interrupt::check().map_err(|cause| Refusal::Other(cause.into()))?;
        item.form.geometry(command.boxes)?;
        if !command.replace && pending.has(id)? {
            return Err(Refusal::Id(format!(
                "id {id} is taken; use --replace to overwrite it, or --number to give the rows new ids"
            )));
        }
        pending.rows.push(item);
        if pending.rows.len() == command.batch.unwrap_or(DEFAULT_BATCH) as usize {
            pending.commit(command)?;
        }
        Ok(())
    }

    fn pending(&self) -> MutexGuard<'_, Pending> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The rows of the next batch.
#[derive(Default)]
struct Pending {
    /// `None` once the command is ending.
    writer: Option<Writer>,
    rows: Vec<Item>,
    /// The ids that [`has`](Self::has) was asked about since the last commit.
    ids: HashSet<u64>,
    committed: u64,
    /// After a failed commit, later rows must not be committed without its own.
    has_failed: bool,
}

impl Pending {
    /// Whether the index or an earlier row has this id.
    fn has(&mut self, id: u64) -> twolayer::Result<bool> {
        Ok(!self.ids.insert(id) || self.writer.as_ref().map_or(Ok(false), |it| it.contains(id))?)
    }

    fn commit(&mut self, command: &Insert) -> twolayer::Result<()> {
        let Some(writer) =
            self.writer.as_mut().filter(|_| !self.rows.is_empty() && !self.has_failed)
        else {
            return Ok(());
        };
        self.has_failed = true;
        let mut batch = writer.batch();
        self.rows.iter().try_for_each(|it| {
            batch.insert_with(it.id, it.form.geometry(command.boxes)?, &it.payload)
        })?;
        batch.commit()?;
        (self.committed, self.has_failed) = (self.committed + self.rows.len() as u64, false);
        self.rows.clear();
        self.ids.clear();
        // The rows matter more than the report of them, so a closed pipe does not stop the work.
        let _ = writeln!(io::stdout(), "committed {}", self.committed);
        warn(writer, &command.common);
        Ok(())
    }
}
