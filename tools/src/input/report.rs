//! What was understood of the inputs.

use twolayer::Builder;

use crate::text::{counted, shortened};

/// The bad rows that are shown, of those that are skipped.
const EXAMPLES: usize = 5;

#[derive(Default)]
pub struct Report {
    /// The rows that were taken.
    pub objects: u64,
    /// The names of the inputs, and of the kept columns.
    pub names: Vec<String>,
    pub fields: Vec<String>,
    /// The coordinate reference system, if an input names one.
    pub crs: Option<String>,
    /// The fields that an input has no column for.
    pub(super) unfilled: Vec<String>,
    pub(super) no_geometry: u64,
    invalid: u64,
    pub(super) files: Vec<String>,
    pub(super) ids: String,
    /// Whether rows are numbered because the id column will not do.
    pub(super) ids_fell_back: bool,
    examples: Vec<String>,
}

impl Report {
    /// The rows so far, skipped ones included. It is the number of the next.
    #[inline]
    pub(super) fn rows(&self) -> u64 {
        self.objects + self.no_geometry + self.invalid
    }

    pub(super) fn skip(&mut self, why: impl FnOnce() -> String) {
        self.invalid += 1;
        if self.examples.len() < EXAMPLES {
            self.examples.push(why());
        }
    }

    /// Gives a builder the fields, and the CRS unless another is `given`, which then takes its place.
    pub fn describe(&mut self, builder: Builder, given: Option<&String>) -> Builder {
        self.crs = given.cloned().or(self.crs.take());
        self.crs.iter().fold(builder.fields(&self.fields), Builder::crs)
    }

    /// The summary.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let mut lines = self.files.clone();
        lines.push(format!("ids: {}", self.ids));
        lines.extend(self.crs.iter().map(|crs| format!("CRS: {}", shortened(crs))));
        if !self.fields.is_empty() {
            lines.push(format!("kept: {}", self.fields.join(", ")));
        }
        lines.extend(self.unfilled.iter().cloned());
        lines.into_iter().chain(self.skips())
    }

    /// The lines of the summary that tell of something that the user may not have meant.
    pub fn warnings(&self) -> Vec<String> {
        let ids = self.ids_fell_back.then(|| format!("ids: {}", self.ids));
        ids.into_iter().chain(self.skips()).collect()
    }

    fn skips(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if self.no_geometry > 0 {
            lines.push(format!("skipped {} with no geometry", counted(self.no_geometry, "row")));
        }
        if self.invalid > 0 {
            let all_shown = self.invalid == self.examples.len() as u64;
            let lead = if all_shown { ":" } else { ", starting with:" };
            lines.push(format!("skipped {}{lead}", counted(self.invalid, "invalid row")));
            lines.extend(self.examples.iter().map(|example| format!("  {example}")));
        }
        lines
    }
}
