//! Gathering the evidence from an index or an input file for the rules that tell probable mistakes.
//!
//! A warning must not change a command's outcome, so an index that cannot be read gives no warning.

use std::path::Path;

use twolayer::{Index, Rect};
use twolayer_io::rules::mistakes::{Footprint, Question, check_crs};
use twolayer_io::{Message, Report};

/// An index with at most this many objects is cheap enough to examine for every search.
const SMALL_INDEX: u64 = 4096;
/// Opening an index with a longer log than this, in bytes, would slow a small insertion down.
const SHORT_LOG: u64 = 1 << 20;

/// What a search has run on.
pub enum Searched {
    Index(Index),
    /// An input file, with its report unless the search stopped before its end.
    Input(Option<Box<Report>>),
}

impl Searched {
    pub fn crs(&self) -> Option<&str> {
        match self {
            Self::Index(index) => index.crs(),
            Self::Input(report) => report.as_ref()?.crs.as_deref(),
        }
    }

    pub fn footprint(&self) -> Option<Footprint> {
        match self {
            Self::Index(index) => footprint_of(index),
            Self::Input(report) => Some(report.as_ref()?.footprint()),
        }
    }

    /// Returns a warning if a search from the box that `flag` gives is probably a mistake.
    pub fn check_single(&self, flag: &str, bbox: [f64; 4], question: Question) -> Option<Message> {
        let mut query = Footprint::new(flag);
        query.add(bbox);
        let [xmin, ymin, xmax, ymax] = bbox;
        let is_outside = |index: &Index| {
            Rect::new(xmin, ymin, xmax, ymax)
                .is_ok_and(|rect| !index.bounds().is_some_and(|bounds| bounds.intersects(&rect)))
        };
        let data = match self {
            // A close look at a large index would cost more than the search, so it needs a suspicion.
            Self::Index(index) if index.len() > SMALL_INDEX && !is_outside(index) => {
                Footprint::of_bounds(name_of(index), index)
            }
            _ => self.footprint()?,
        };
        question.check(&query, &data)
    }
}

/// Returns the footprint of an index, under the name of its file.
fn footprint_of(index: &Index) -> Option<Footprint> {
    Footprint::of_index(name_of(index), index).ok()
}

/// What the rows of an insertion are compared with.
pub struct InsertionCheck {
    crs: Option<String>,
    /// The footprint of the index before the insertion, unless its log is long.
    before: Option<Footprint>,
}

impl InsertionCheck {
    pub fn new(index: &Path, crs: Option<&str>) -> Self {
        let log = index.canonicalize().and_then(|mut path| {
            path.as_mut_os_string().push(".wal");
            path.metadata()
        });
        let is_quick = !log.is_ok_and(|log| log.len() > SHORT_LOG);
        let before = is_quick.then(|| footprint_of(&Index::open(index).ok()?)).flatten();
        Self { crs: crs.map(str::to_owned), before }
    }

    /// Returns a warning if `rows` fit neither the objects of the index nor its CRS.
    pub fn warning(&self, mut rows: Footprint) -> Option<Message> {
        let compared = self.before.as_ref().and_then(|it| Question::insertion().check(&rows, it));
        rows.set_crs(self.crs.as_deref());
        compared.or_else(|| check_crs(&rows))
    }
}

fn name_of(index: &Index) -> String {
    index.path().map_or("the index".to_owned(), |path| path.display().to_string())
}
