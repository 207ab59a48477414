//! `twolayer join`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, anyhow, ensure};
use clap::{Args, ValueEnum};
use rayon::prelude::*;
use twolayer::{Error, Index, JoinSide, JoinStrategy, Rect};

use crate::command::{Common, Usage};
use crate::input::{InputOptions, Inputs, RepeatedId, SideOptions, refuse_stdin_twice};
use crate::output::{Output, OutputOptions};
use crate::progress::Progress;

/// Prints the pairs of objects whose boxes meet
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Join {
    /// An index, a CSV or .f64 file, or - for standard input
    left: PathBuf,

    /// The same. Without it, each pair of different objects of LEFT comes once, smaller id first
    right: Option<PathBuf>,

    /// Print the strategy and why it was chosen, instead of running the join
    #[arg(long)]
    explain: bool,

    /// Use this strategy [default: chosen by the sizes]
    #[arg(long, value_name = "NAME")]
    strategy: Option<Strategy>,

    /// Join indexes even if they name different coordinate reference systems
    #[arg(long)]
    assume_same_crs: bool,

    #[command(flatten)]
    output: OutputOptions,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    sides: SideOptions,

    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum Strategy {
    /// Sweep each tile of one side with the boxes of the other that reach it
    Sweep,
    /// Ask each box of one side as a window
    Probe,
}

const EXAMPLES: &str = "\
Examples:
  twolayer join roads.tl rivers.tl -o crossings.csv
  twolayer join stops.csv zones.csv --left-id stop_id --count
  twolayer join parcels.tl --limit 10";

impl Join {
    pub fn run(self) -> Result<()> {
        let paths = || [Some(&self.left), self.right.as_ref()].into_iter().flatten();
        refuse_stdin_twice(paths())?;
        let [for_left, for_right] = self.sides.apart();
        let stray = self.right.is_none() && for_right != InputOptions::default();
        ensure!(!stray, Usage("the --right flags describe RIGHT, which is not given".into()));
        self.common.start_threads()?;
        let mut output = self.output.open(paths())?;

        let left = self.open(&self.left, for_left)?;
        let right = self.right.as_ref().map(|path| self.open(path, for_right)).transpose()?;
        let only_indexes = [Some(&left), right.as_ref()]
            .iter()
            .flatten()
            .all(|side| matches!(side, Side::Index(_)));
        let stray = only_indexes && self.input != InputOptions::default();
        ensure!(
            !stray,
            Usage("the input flags describe input files, and only indexes are given".into())
        );

        let join = match &right {
            Some(right) => twolayer::join(&left, right),
            None => twolayer::self_join(&left),
        };
        let join = match self.strategy {
            Some(Strategy::Sweep) => join.strategy(JoinStrategy::Sweep),
            Some(Strategy::Probe) => join.strategy(JoinStrategy::Probe),
            None => join,
        };
        let join = join.assume_same_crs(self.assume_same_crs);
        self.answer(join, &left, right.as_ref(), &mut output).map_err(|error| {
            match error.downcast_ref() {
                Some(Error::CrsMismatch { .. }) => {
                    anyhow!("{error}; if they agree, use --assume-same-crs")
                }
                _ => error,
            }
        })?;
        output.finish()
    }

    fn answer(
        &self,
        join: twolayer::Join<'_>,
        left: &Side,
        right: Option<&Side>,
        output: &mut Output,
    ) -> Result<()> {
        // Asked in any case, so that a refusal comes before the header is written.
        let plan = join.explain()?;
        if self.explain {
            return output.write(format!("{plan}\n").as_bytes());
        }
        // Pairs on the same terminal would tear the bar, and show the progress themselves.
        let progress = Progress::new(
            "Joining",
            !self.common.quiet && (self.output.count || !output.is_terminal()),
        );
        let report = |share| progress.set(share);
        let (join, limit) = (join.progress(&report), self.output.limit());
        if !self.output.count {
            return write_pairs(join, left, right, limit, output);
        }
        let count = if limit == u64::MAX { join.count()? } else { count_up_to(join, limit)? };
        drop(progress);
        output.number(count)
    }

    /// Opens an index, or reads an input.
    fn open(&self, path: &PathBuf, own: InputOptions) -> Result<Side> {
        if let Some(index) = open_index(path)? {
            let message = format!("{}: an index takes no input flags", path.display());
            ensure!(own == InputOptions::default(), Usage(message));
            return Ok(Side::Index(index));
        }
        let options = own.or(&self.input);
        let (side, report) = Inputs::open(std::slice::from_ref(path), &options)?
            .with_distinct_ids(|inputs| {
                let (mut ids, mut boxes) = (Vec::new(), Vec::new());
                let report = inputs.read(|id, rect| {
                    boxes.push(rect.finite()?);
                    ids.push(id);
                    Ok(())
                })?;
                refuse_repeats(&ids)?;
                Ok((Side::Input { ids, boxes }, report))
            })?;
        report.lines().for_each(|line| self.common.note(line));
        Ok(side)
    }
}

/// The index at `path`, or `None` for an input. A file that is named as an index must be one.
fn open_index(path: &Path) -> Result<Option<Index>> {
    let named = path.extension().is_some_and(|ending| ending == "tl");
    if !named && (path == Path::new("-") || !path.is_file()) {
        return Ok(None);
    }
    match Index::open(path) {
        Err(Error::NotAnIndex { .. } | Error::Io { .. }) if !named => Ok(None),
        opened => Ok(Some(opened?)),
    }
}

fn refuse_repeats(ids: &[u64]) -> Result<(), RepeatedId> {
    if ids.is_sorted_by(|earlier, later| earlier < later) {
        return Ok(());
    }
    let mut sorted = ids.to_vec();
    sorted.par_sort_unstable();
    sorted.windows(2).find(|two| two[0] == two[1]).map_or(Ok(()), |two| Err(RepeatedId(two[0])))
}

enum Side {
    Index(Index),
    Input { ids: Vec<u64>, boxes: Vec<Rect> },
}

impl Side {
    /// The user's id for the one that the library gives.
    #[inline]
    fn id(&self, given: u64) -> u64 {
        match self {
            Self::Index(_) => given,
            Self::Input { ids, .. } => ids[given as usize],
        }
    }
}

impl<'a> From<&'a Side> for JoinSide<'a> {
    fn from(side: &'a Side) -> Self {
        match side {
            Side::Index(index) => index.into(),
            Side::Input { boxes, .. } => boxes.into(),
        }
    }
}

/// The rows that may still be written, shared among threads.
struct Allowance(AtomicU64);

impl Allowance {
    /// Takes up to `wanted`. Returns how many it got, and whether any are left.
    fn take(&self, wanted: usize) -> (usize, ControlFlow<()>) {
        let less = |left: u64| Some(left.saturating_sub(wanted as u64));
        let (Ok(left) | Err(left)) = self.0.fetch_update(Relaxed, Relaxed, less);
        let more =
            if left > wanted as u64 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        (left.min(wanted as u64) as usize, more)
    }
}

fn count_up_to(join: twolayer::Join<'_>, limit: u64) -> Result<u64> {
    let allowance = Allowance(limit.into());
    join.visit_chunks(|pairs| allowance.take(pairs.len()).1)?;
    Ok(limit - allowance.0.into_inner())
}

/// Each thread spells its own pairs, then waits for its turn to write. So a slow reader holds the
/// join up, and nothing piles up.
fn write_pairs(
    join: twolayer::Join<'_>,
    left: &Side,
    right: Option<&Side>,
    limit: u64,
    output: &mut Output,
) -> Result<()> {
    let table = output.table(["left", "right"])?;
    let (allowance, shared) = (Allowance(limit.into()), Mutex::new((output, Ok(()))));
    join.visit_chunks(|pairs| {
        let (count, more) = allowance.take(pairs.len());
        let mut buffer = Vec::with_capacity(count * 24);
        for &(a, b) in &pairs[..count] {
            let (a, b) = (left.id(a), right.unwrap_or(left).id(b));
            table.push(&mut buffer, if right.is_none() { [a.min(b), a.max(b)] } else { [a, b] });
        }
        let (output, written) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        if written.is_ok() {
            *written = output.write(&buffer);
        }
        if written.is_ok() { more } else { ControlFlow::Break(()) }
    })?;
    shared.into_inner().unwrap_or_else(PoisonError::into_inner).1
}
