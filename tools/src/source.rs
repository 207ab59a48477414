//! The SOURCE of `query` and `nearest`, which is an index, or an input file that is read as one.

use std::collections::HashSet;
use std::ops::ControlFlow;

use anyhow::Result;
use twolayer::{Index, Rect, Selection};
use twolayer_io::Report;
use twolayer_io::join::Scan;

use crate::command::Common;
use crate::mistakes::Searched;
use crate::sides::{on_input, with_side_flags};

/// A source that has not been read yet.
///
/// Each method calls its `check` with an index that has the source's CRS, before any result. It
/// prints the summary of an input file, and returns what the warnings need to know of the source.
pub struct Source<'a> {
    pub objects: Objects,
    /// The source's word in the flags, if `--queries` is an input file too.
    pub side: &'a [&'a str],
    pub common: &'a Common,
}

pub enum Objects {
    /// The objects of an index that satisfy `--where`.
    Index(Selection),
    Input(Box<Scan<'static>>),
}

/// The check that a [`Scan`] takes.
type ScanCheck<'a> = &'a mut dyn FnMut(&Index, Option<&Report>) -> Result<()>;

impl Source<'_> {
    /// Calls `visit` with one selection or several, which together have every object that
    /// intersects `window`.
    pub fn for_each_selection(
        self,
        window: Rect,
        check: impl Fn(&Index) -> Result<()>,
        mut visit: impl FnMut(&Selection) -> Result<ControlFlow<()>>,
    ) -> Result<Searched> {
        let (selection, searched) = self.read(check, |scan, check| {
            scan.for_each_index(window, check, |index| visit(&index.clone().into())).map(|()| None)
        })?;
        selection.iter().try_for_each(|selection| visit(selection).map(drop))?;
        Ok(searched)
    }

    /// Returns objects among which one search for neighbours finds what it would in the whole source.
    /// `search` is as for [`Scan::index_nearest`].
    pub fn select_nearest(
        self,
        check: impl Fn(&Index) -> Result<()>,
        search: impl Fn(&Selection) -> Result<(HashSet<u64>, Rect)>,
    ) -> Result<(Selection, Searched)> {
        self.read(check, |scan, check| {
            scan.index_nearest(check, |index| search(&index.clone().into())).map(Selection::from)
        })
    }

    /// Returns the objects of the whole source.
    pub fn select_all(self, check: impl Fn(&Index) -> Result<()>) -> Result<(Selection, Searched)> {
        self.read(check, |scan, check| scan.index_all(check).map(Selection::from))
    }

    /// Returns the source if it is an index, or else what `read` returns for it.
    fn read<T: From<Selection>>(
        self,
        check: impl Fn(&Index) -> Result<()>,
        read: impl FnOnce(Scan<'static>, ScanCheck<'_>) -> Result<T>,
    ) -> Result<(T, Searched)> {
        let scan = match self.objects {
            Objects::Index(selection) => {
                let index = selection.index().clone();
                return check(&index).map(|()| (selection.into(), Searched::Index(index)));
            }
            Objects::Input(scan) => scan,
        };
        let mut whole = None;
        let outcome = read(*scan, &mut |index, report| {
            for line in report.into_iter().flat_map(Report::summary) {
                self.common.note(with_side_flags(&line, self.side));
            }
            whole = report.cloned().map(Box::new);
            check(index)
        });
        Ok((outcome.map_err(|error| on_input(error, self.side))?, Searched::Input(whole)))
    }
}

/// Returns a window that every object within `distance` of a box intersects. It is everywhere if
/// the box crosses 180°.
pub fn window_around([xmin, ymin, xmax, ymax]: [f64; 4], distance: f64) -> Rect {
    // This leaves room for a distance that was rounded down, even to zero as its square underflowed.
    let reach = 2.0 * distance + f64::MIN_POSITIVE.sqrt();
    let grown = Rect::new(xmin - reach, ymin - reach, xmax + reach, ymax + reach);
    grown.ok().filter(|_| xmin <= xmax).unwrap_or(Rect::EVERYWHERE)
}
