//! `twolayer join`, which finds pairs of objects in two data sets, or within one.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args, ValueEnum};
use twolayer::{JoinStrategy, Predicate};
use twolayer_io::check_stdin_used_once;
use twolayer_io::join::{self, Input, JoinError, JoinKind, JoinOptions, Notice};

use crate::command::Common;
use crate::failure::{Usage, with_flags};
use crate::input::{CrsFlags, InputFlags};
use crate::output::{OutputFlags, write_line};
use crate::progress::ProgressBar;
use crate::sides::{
    self, LeftFlags, RightFlags, Side, SideOptions, on_input, with_own_crs_flag, with_side_flags,
};
use crate::{args, output};

/// Prints the pairs of objects that intersect, satisfy another predicate, or are near each other, or statistics of each object's matches
#[derive(Args)]
#[command(group = ArgGroup::new("distance").multiple(true), after_help = EXAMPLES)]
pub struct Join {
    /// An index, an input file, a folder of Parquet parts, or - for standard input
    left: PathBuf,

    /// The other side. Without it, LEFT is joined with itself, and each pair of different objects is printed once, smaller id first
    right: Option<PathBuf>,

    /// Find the pairs for which "left NAME right" is true [default: intersects]
    #[arg(long, value_name = "NAME", conflicts_with = "distance")]
    #[arg(ignore_case = true, value_parser = args::predicate())]
    predicate: Option<Predicate>,

    /// Find the pairs that are at most this far apart
    #[arg(long, group = "distance", value_name = "D", visible_alias = "max-distance")]
    #[arg(allow_hyphen_values = true, value_parser = args::distance)]
    within_distance: Option<f64>,

    /// Pair each left object with its K nearest right objects, but none further than --within-distance if that is given
    #[arg(long, group = "distance", value_name = "K")]
    nearest: Option<usize>,

    /// Also include the objects that are at exactly the same distance as the Kth
    #[arg(long, requires = "nearest")]
    ties: bool,

    /// Measure in metres along great circles. Both sides must be in longitude and latitude
    #[arg(long, alias = "meters", requires = "distance")]
    metres: bool,

    /// Treat each shape as its bounding box
    #[arg(long)]
    boxes: bool,

    /// Join only the left objects that satisfy this SQL condition. Without RIGHT, it applies to both objects of a pair, unless --right-where is given
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    left_where: Option<String>,

    /// Join only the right objects that satisfy this SQL condition
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    right_where: Option<String>,

    /// Which rows to print [default: inner]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    how: Option<How>,

    /// Print one row for every object of this side, with the aggregates of its matches
    #[arg(long, value_name = "SIDE", ignore_case = true, conflicts_with = "how")]
    per: Option<Per>,

    /// What --per computes: count, or sum, mean, min or max of distance or of a column of the other side, as in 'count,mean(fare)' [default: count]
    #[arg(long, value_name = "SPEC,...", value_delimiter = ',')]
    #[arg(requires = "per", conflicts_with = "count")]
    aggregate: Vec<String>,

    /// Print the strategy, the reason for it and the number of exact geometry tests, instead of the pairs
    #[arg(long, conflicts_with_all = ["count", "limit", "with", "output", "output_format"])]
    explain: bool,

    /// Use this strategy [default: chosen from the sizes of the sides]
    #[arg(long, value_name = "NAME")]
    strategy: Option<Strategy>,

    /// Join the sides even if they name different coordinate reference systems
    #[arg(long)]
    assume_same_crs: bool,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    crs: CrsFlags,

    #[command(flatten)]
    left_flags: LeftFlags,

    #[command(flatten)]
    right_flags: RightFlags,

    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum Strategy {
    /// Join each tile of one side with the boxes of the other side that intersect it
    Sweep,
    /// Run a window query on one side for each box of the other
    Probe,
    /// Match each group of neighbours on one side with the objects near it on the other
    Group,
}

#[derive(Clone, Copy, ValueEnum)]
enum How {
    /// The pairs
    Inner,
    /// The pairs, and each left object that has none, with empty right columns
    Left,
    /// Each left object that has a match, once
    Semi,
    /// Each left object that has no match
    Anti,
}

#[derive(Clone, Copy, ValueEnum)]
enum Per {
    Left,
    Right,
}

const EXAMPLES: &str = "\
Examples:
  twolayer join roads.tl rivers.tl -o crossings.csv
  twolayer join stops.csv zones.csv --left-id stop_id --predicate within --with zone
  twolayer join stops.csv zones.csv --per right --with zone --aggregate 'count,max(stop_id)'
  twolayer join stops.csv zones.csv --how anti --right-where \"state = 'NY'\"
  twolayer join homes.csv schools.tl --nearest 3 --metres
  twolayer join parcels.tl --limit 10";

/// What is left to print once the join has run.
enum Answer {
    Plan(String),
    Count(u64),
    Written,
}

impl Join {
    pub fn run(self) -> Result<()> {
        let paths = || [Some(&self.left), self.right.as_ref()].into_iter().flatten();
        check_stdin_used_once(paths())?;
        ensure!(
            self.right.is_some() || self.right_flags.options() == SideOptions::default(),
            Usage("the --right flags describe RIGHT, which is not given".into())
        );
        self.common.start_threads()?;
        let mut output = self.output.open(paths())?;
        let sides = paths().zip([self.left_flags.options(), self.right_flags.options()]);
        let sides = sides.map(|(path, options)| Side::open(path, options));
        let sides: Vec<_> = sides.collect::<Result<_>>()?;
        let has_two_inputs = sides.iter().filter(|side| side.index.is_none()).count() == 2;

        // Pairs that are printed to the terminal would garble a bar, and show progress anyway.
        let has_room_for_bar =
            self.output.count || self.explain || !output.destination().is_terminal();
        let bar = OnceLock::new();
        let new_bar = || ProgressBar::new("Joining", !self.common.quiet && has_room_for_bar);
        let mut join = self
            .open(&sides, self.options()?, has_room_for_bar)?
            .on_progress(|fraction| bar.get_or_init(new_bar).set(fraction));
        if !self.common.quiet {
            join = join.on_notice(|notice| self.print(notice, has_two_inputs));
        }
        let answer = match (self.explain, self.output.count) {
            (true, _) => join.explain().map(Answer::Plan),
            (false, true) => join.count().map(Answer::Count),
            (false, false) => join.write(&mut output).map(|()| Answer::Written),
        };
        // The bar must be cleared from the terminal before anything else is printed.
        drop(join);
        drop(bar);
        let advise = |JoinError { side, error, .. }| match side.filter(|_| has_two_inputs) {
            Some(side) => on_input(error.into(), &[side.name()]),
            None => error.into(),
        };
        match answer.map_err(advise)? {
            Answer::Plan(plan) => write_line(&mut output, plan)?,
            Answer::Count(count) => output.write_count(count)?,
            Answer::Written => {}
        }
        output::finish(output)
    }

    /// Checks the input flags, and returns the join of one side or two. Nothing is read yet.
    fn open<'a>(
        &self,
        sides: &[Side<'_>],
        options: JoinOptions,
        has_room_for_bar: bool,
    ) -> Result<join::Join<'a>> {
        let shared = SideOptions { read: self.input.options(), crs: self.crs.crs.clone() };
        let has_flags = shared != SideOptions::default() || self.crs.to_crs.is_some();
        ensure!(
            !has_flags || sides.iter().any(|side| side.index.is_none()),
            Usage("the input flags, such as --crs and --to-crs, describe input files, and only indexes are given".into())
        );
        sides::check_flags(sides, &shared)?;
        // The only input of a join is read in full before the first pair, so it has room for a bar.
        let shows_progress = !self.common.quiet && (has_room_for_bar || sides.len() == 1);
        let input = |side: &Side<'_>| match &side.index {
            Some(index) => Ok(Input::from(index.clone())),
            None => side.reader(&shared, shows_progress).map(Input::from),
        };
        let are_same = |a: &Side<'_>, b: &Side<'_>| {
            a.index.is_none()
                && is_same_file(a.path, b.path)
                && a.options.clone().or(&shared) == b.options.clone().or(&shared)
        };
        let left = input(&sides[0])?;
        Ok(match sides.get(1) {
            None => join::Join::self_join(left, options),
            Some(right) if are_same(&sides[0], right) => join::Join::with_itself(left, options),
            Some(right) => join::Join::new(left, input(right)?, options),
        }?)
    }

    /// Prints a summary or a warning. With two input files, it names the flags for one of them.
    fn print(&self, notice: Notice<'_>, has_two_inputs: bool) {
        match notice {
            Notice::Read { side, report } if has_two_inputs => {
                for line in report.summary() {
                    self.common.note(with_side_flags(&line, &[side.name()]));
                }
            }
            Notice::Read { report, .. } => self.common.summarise(report),
            Notice::Mistake { message, side } => {
                let text = match side {
                    _ if !has_two_inputs => with_flags(&message),
                    Some(side) => with_own_crs_flag(&message, side.name()),
                    None => with_side_flags(&message, &[LeftFlags::SIDE, RightFlags::SIDE]),
                };
                self.common.note(format_args!("warning: {text}"));
            }
        }
    }

    fn options(&self) -> Result<JoinOptions> {
        let mut options = JoinOptions::default();
        options.predicate = self.predicate.unwrap_or_default();
        options.distance = self.within_distance;
        options.nearest = self.nearest;
        options.ties = self.ties;
        options.metres = self.metres;
        options.boxes = self.boxes;
        options.strategy = self.strategy.map(|strategy| match strategy {
            Strategy::Sweep => JoinStrategy::Sweep,
            Strategy::Probe => JoinStrategy::Probe,
            Strategy::Group => JoinStrategy::Group,
        });
        options.assume_same_crs = self.assume_same_crs;
        options.to_crs = self.crs.to_crs.clone();
        options.left_where = self.left_where.clone();
        options.right_where = self.right_where.clone();
        options.how = match self.how {
            None | Some(How::Inner) => JoinKind::Inner,
            Some(How::Left) => JoinKind::Left,
            Some(How::Semi) => JoinKind::Semi,
            Some(How::Anti) => JoinKind::Anti,
        };
        options.per = self.per.map(|side| match side {
            Per::Left => join::Side::Left,
            Per::Right => join::Side::Right,
        });
        options.aggregates =
            self.aggregate.iter().map(|it| it.parse()).collect::<Result<_, _>>()?;
        options.columns = self.output.with.clone();
        options.typed = self.output.is_typed();
        options.geometry_is_shape = options.typed;
        options.limit = self.output.limit;
        Ok(options)
    }
}

/// Returns whether two paths name one file or folder. A pipe is never the same as anything.
fn is_same_file(a: &Path, b: &Path) -> bool {
    let resolved = |path: &Path| {
        path.canonicalize()
            .ok()
            .filter(|it| path != Path::new("-") && (it.is_file() || it.is_dir()))
    };
    resolved(a).is_some_and(|a| Some(a) == resolved(b))
}
