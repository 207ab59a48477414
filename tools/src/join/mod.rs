//! `twolayer join`.

mod side;
mod write;

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use clap::{ArgGroup, Args, ValueEnum};
use twolayer::{Error, JoinStrategy, Predicate};

use self::side::{Needs, Side};
use crate::args;
use crate::command::{Common, Usage};
use crate::input::{InputOptions, Keep, SideOptions, refuse_stdin_twice};
use crate::progress::Progress;
use crate::results::{Output, OutputOptions, Table};

/// Prints the pairs of objects that meet, stand in another relation, or are near
#[derive(Args)]
#[command(group = ArgGroup::new("distance").multiple(true), after_help = EXAMPLES)]
pub struct Join {
    /// An index, an input file, or - for standard input
    left: PathBuf,

    /// Another. Without it, each pair of different objects of LEFT comes once, smaller id first
    right: Option<PathBuf>,

    /// Find the pairs where "left NAME right" holds [default: intersects]
    #[arg(long, value_name = "NAME", conflicts_with = "distance")]
    #[arg(ignore_case = true, value_parser = args::predicate())]
    predicate: Option<Predicate>,

    /// Find the pairs that are at most this far apart
    #[arg(long, group = "distance", value_name = "D", visible_alias = "max-distance")]
    #[arg(allow_hyphen_values = true, value_parser = args::distance)]
    within_distance: Option<f64>,

    /// Pair each left object with its K nearest, and none beyond any --within-distance
    #[arg(long, group = "distance", value_name = "K")]
    nearest: Option<usize>,

    /// Also pair those that are exactly as near as the Kth
    #[arg(long, requires = "nearest")]
    ties: bool,

    /// Measure in metres along great circles, from longitude and latitude
    #[arg(long, alias = "meters", requires = "distance")]
    metres: bool,

    /// Treat each shape as its bounding box
    #[arg(long)]
    boxes: bool,

    /// Print the strategy, why it was chosen and any exact tests, instead of the pairs
    #[arg(long, conflicts_with_all = ["count", "limit", "with", "output", "output_format"])]
    explain: bool,

    /// Use this strategy [default: chosen by the sizes]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["nearest", "metres"])]
    strategy: Option<Strategy>,

    /// Join the sides even if they name different coordinate reference systems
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
  twolayer join stops.csv zones.csv --left-id stop_id --predicate within --with zone
  twolayer join homes.csv schools.tl --nearest 3 --metres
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

        let (needs, open) = (self.needs(), Side::open);
        let left = open(&self.left, for_left, &self.input, &needs, &self.common)?;
        let right = self
            .right
            .as_ref()
            .map(|path| open(path, for_right, &self.input, &needs, &self.common));
        let right = right.transpose()?;
        let only_indexes = [Some(&left), right.as_ref()]
            .iter()
            .flatten()
            .all(|side| matches!(side, Side::Index(_)));
        let stray = only_indexes && self.input != InputOptions::default();
        ensure!(
            !stray,
            Usage("the input flags describe input files, and only indexes are given".into())
        );

        self.answer(&left, right.as_ref(), &mut output).map_err(|error| {
            let advice = match error.downcast_ref() {
                Some(Error::CrsMismatch { .. }) => "; if they agree, use --assume-same-crs",
                Some(Error::NotGeographic { .. }) => "",
                _ => return error,
            };
            anyhow!(
                right
                    .iter()
                    .chain([&left])
                    .fold(format!("{error}{advice}"), |text, side| side.rename(text))
            )
        })?;
        output.finish()
    }

    fn has_distance(&self) -> bool {
        self.within_distance.is_some() || self.nearest.is_some()
    }

    fn needs(&self) -> Needs {
        let unsided = |name: &String| {
            ["left.", "right."].iter().find_map(|side| name.strip_prefix(side)).map(str::to_owned)
        };
        let optional = self
            .output
            .with
            .iter()
            .flat_map(|name| [Some(name.clone()), unsided(name)])
            .flatten()
            .collect();
        let is_plain =
            self.predicate.unwrap_or_default() == Predicate::Intersects && !self.has_distance();
        Needs {
            an_index: !is_plain || self.output.shows_objects(),
            boxes: self.boxes,
            keep: Keep { optional, ..Keep::default() },
        }
    }

    fn join<'a>(&self, left: &'a Side, right: Option<&'a Side>) -> twolayer::Join<'a> {
        let mut join =
            right.map_or_else(|| twolayer::self_join(left), |right| twolayer::join(left, right));
        join = match self.strategy {
            Some(Strategy::Sweep) => join.strategy(JoinStrategy::Sweep),
            Some(Strategy::Probe) => join.strategy(JoinStrategy::Probe),
            None => join,
        };
        join = self.within_distance.map_or(join, |distance| join.within_distance(distance));
        join = self.nearest.map_or(join, |k| join.nearest(k).ties(self.ties));
        join = join.predicate(self.predicate.unwrap_or_default());
        join.boxes(self.boxes).metres(self.metres).assume_same_crs(self.assume_same_crs)
    }

    fn answer(&self, left: &Side, right: Option<&Side>, output: &mut Output) -> Result<()> {
        let join = self.join(left, right);
        // Asked in any case, so that a refusal comes before the header is written.
        let plan = join.explain()?;
        // Pairs on the same terminal would tear the bar, and show the progress themselves.
        let is_silent = self.output.count || self.explain || !output.is_terminal();
        let progress = Progress::new("Joining", !self.common.quiet && is_silent);
        let report = |share| progress.set(share);
        let (join, limit) = (join.progress(&report), self.output.limit());
        if self.explain {
            let tally = plan.refines.then(|| join.tally()).transpose()?;
            drop(progress);
            let tally = tally.map(|tally| format!("{tally}\n")).unwrap_or_default();
            return output.write(format!("{plan}\n{tally}").as_bytes());
        }
        if self.output.count {
            let count =
                if limit == u64::MAX { join.count()? } else { write::count_up_to(join, limit)? };
            drop(progress);
            return output.number(count);
        }
        let indexes = [left, right.unwrap_or(left)].map(Side::index);
        let table = Table {
            ids: ["left", "right"],
            indexes,
            has_distance: self.has_distance(),
            boxes: self.boxes,
        };
        write::pairs(join, left, right, table, limit, output)
    }
}
