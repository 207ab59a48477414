//! Telling the caller what a join has read, and whether the join is probably a mistake.

use twolayer::Side;

use super::description::Description;
use super::kind::JoinKind;
use super::options::JoinOptions;
use crate::message::{Message, OptionName};
use crate::report::Report;
use crate::rules::mistakes::Question;
use crate::text::counted;

/// Something that a user may want to know about a join. See
/// [`Join::on_notice`](super::Join::on_notice).
#[derive(Debug)]
pub enum Notice<'a> {
    /// An input has been read to its end.
    Read {
        /// The input's side.
        side: Side,
        /// What was found in it.
        report: &'a Report,
    },
    /// The join is probably a mistake, by the [rules](crate::rules::mistakes) for those. Or its
    /// result lacks rows that a user may expect, because they have no geometry.
    Mistake {
        /// The warning.
        message: Message,
        /// The side that lacks a coordinate reference system, if the warning advises naming one
        /// and only that side does.
        side: Option<Side>,
    },
}

type Callback<'a> = Box<dyn FnMut(Notice<'_>) + Send + 'a>;

/// The caller's callback, and which notices it has had.
#[derive(Default)]
pub(super) struct Notices<'a> {
    pub callback: Option<Callback<'a>>,
    is_reported: [bool; 2],
    has_seen_sample: bool,
    is_judged: bool,
    has_warned_of_rows: bool,
}

impl Notices<'_> {
    /// Passes on the report of each side that has a new one.
    pub fn report(&mut self, sides: &[&Description]) {
        let Some(callback) = &mut self.callback else { return };
        for (description, side) in sides.iter().zip(Side::BOTH) {
            if let Some(report) = &description.report
                && !std::mem::replace(&mut self.is_reported[side as usize], true)
            {
                callback(Notice::Read { side, report });
            }
        }
    }

    /// Warns if the result would have a row for an object with no match, and the input of those
    /// objects has rows with no geometry, which are not objects.
    pub fn warn_of_unlisted_rows(&mut self, sides: &[&Description], options: &JoinOptions) {
        let lists_unmatched = matches!(options.how, JoinKind::Left | JoinKind::Anti);
        let Some(side) = options.per.or(lists_unmatched.then_some(Side::Left)) else { return };
        let Description { name, report, .. } = sides.get(side as usize).unwrap_or(&sides[0]);
        let missing = report.as_ref().map_or(0, |report| report.skipped.no_geometry);
        if let Some(callback) = self.callback.as_mut().filter(|_| missing > 0)
            && !std::mem::replace(&mut self.has_warned_of_rows, true)
        {
            let (name, rows) = (name.display(), counted(missing, "row"));
            let text = format!(
                "{name}: the result leaves out {rows} with no geometry, though it lists the objects \
                 that have no match"
            );
            callback(Notice::Mistake { message: text.into(), side: None });
        }
    }

    /// Warns if the join is probably a mistake, as soon as it is known where both sides lie.
    ///
    /// A distance in the wrong unit may keep a large join from ever reaching the end of its input,
    /// so a mistake that metres would correct is also looked for in the first batch.
    pub fn judge(&mut self, sides: &[&Description], options: &JoinOptions) {
        let Some(callback) = &mut self.callback else { return };
        let is_sample = sides.iter().any(|side| side.is_input() && side.report.is_none());
        if self.is_judged || (is_sample && std::mem::replace(&mut self.has_seen_sample, true)) {
            return;
        }
        let is_certain = |it: &Message| !is_sample || it.options().eq([OptionName::Metres]);
        let mistake = find_mistake(sides, options).filter(is_certain);
        self.is_judged = !is_sample || mistake.is_some();
        if let Some(message) = mistake {
            let side = match sides {
                _ if !message.options().any(|option| option == OptionName::Crs) => None,
                [left, right] if left.crs.is_none() && right.crs.is_some() => Some(Side::Left),
                [left, right] if left.crs.is_some() && right.crs.is_none() => Some(Side::Right),
                _ => None,
            };
            callback(Notice::Mistake { message, side });
        }
    }
}

fn find_mistake(sides: &[&Description], options: &JoinOptions) -> Option<Message> {
    let footprints: Vec<_> = sides.iter().map(|side| side.footprint()).collect::<Option<_>>()?;
    let question = if options.nearest.is_some() { Question::nearest() } else { Question::join() };
    let question = question.distance(options.distance).metres(options.metres);
    question.check(footprints.first()?, footprints.last()?)
}
