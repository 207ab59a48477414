//! Gathering the evidence from an index for the rules that tell probable mistakes.
//!
//! A warning must not change a command's outcome, so an index that cannot be read gives no warning.

use std::path::Path;

use twolayer::{Index, Rect};
use twolayer_io::Message;
use twolayer_io::rules::mistakes::{Footprint, Question, check_crs};

/// An index with at most this many objects is cheap enough to examine for every search.
const SMALL_INDEX: u64 = 4096;
/// Opening an index with a longer log than this, in bytes, would slow a small insertion down.
const SHORT_LOG: u64 = 1 << 20;

/// Returns the footprint of an index, under the name of its file.
pub fn footprint_of(index: &Index) -> Option<Footprint> {
    Footprint::of_index(name_of(index), index).ok()
}

/// Returns a warning if a search from the box that `flag` gives is probably a mistake.
pub fn in_single_search(
    flag: &str,
    bbox: [f64; 4],
    index: &Index,
    question: Question,
) -> Option<Message> {
    let mut query = Footprint::new(flag);
    query.add(bbox);
    // A close look at a large index would cost more than the search, so it needs a suspicion.
    let [xmin, ymin, xmax, ymax] = bbox;
    let is_outside = |rect: Rect| !index.bounds().is_some_and(|bounds| bounds.intersects(&rect));
    let data =
        if index.len() <= SMALL_INDEX || Rect::new(xmin, ymin, xmax, ymax).is_ok_and(is_outside) {
            footprint_of(index)?
        } else {
            Footprint::of_bounds(name_of(index), index)
        };
    question.check(&query, &data)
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
