//! `twolayer join`, which finds pairs of objects in two data sets, or within one.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args, ValueEnum};
use twolayer::{JoinStrategy, Predicate};
use twolayer_io::check_stdin_used_once;
use twolayer_io::join::{self, Input, JoinError, JoinOptions, Notice};

use crate::command::Common;
use crate::failure::{Usage, with_flags};
use crate::input::{CrsFlags, InputFlags};
use crate::output::{OutputFlags, write_line};
use crate::progress::ProgressBar;
use crate::sides::{
    self, LeftFlags, RightFlags, Side, SideOptions, on_input, with_own_crs_flag, with_side_flags,
};
use crate::{args, output};

/// Prints the pairs of objects that intersect, satisfy another predicate, or are near each other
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

const EXAMPLES: &str = "\
Examples:
  twolayer join roads.tl rivers.tl -o crossings.csv
  twolayer join stops.csv zones.csv --left-id stop_id --predicate within --with zone
  twolayer join homes.csv schools.tl --nearest 3 --metres
  twolayer join parcels.tl --limit 10";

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
            .open(&sides, has_room_for_bar)?
            .on_progress(|fraction| bar.get_or_init(new_bar).set(fraction));
        if !self.common.quiet {
            join = join.on_notice(|notice| self.print(notice, has_two_inputs));
        }
        let answer = match (self.explain, self.output.count) {
            (true, _) => join.explain().map(Some),
            (false, true) => join.count().map(|count| Some(count.to_string())),
            (false, false) => join.write(&mut output).map(|()| None),
        };
        // The bar must be cleared from the terminal before anything else is printed.
        drop(join);
        drop(bar);
        let advise = |JoinError { side, error, .. }| match side.filter(|_| has_two_inputs) {
            Some(side) => on_input(error.into(), &[side.name()]),
            None => error.into(),
        };
        if let Some(answer) = answer.map_err(advise)? {
            write_line(&mut output, answer)?;
        }
        output::finish(output)
    }

    /// Checks the input flags, and returns the join of one side or two. Nothing is read yet.
    fn open<'a>(&self, sides: &[Side<'_>], has_room_for_bar: bool) -> Result<join::Join<'a>> {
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
        let (left, options) = (input(&sides[0])?, self.options());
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

    fn options(&self) -> JoinOptions {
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
        options.columns = self.output.with.clone();
        options.limit = self.output.limit;
        options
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
