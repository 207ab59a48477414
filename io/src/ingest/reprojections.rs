//! The reprojections of one pass: one for each definition of a CRS that rows have been in.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use twolayer_crs::is_geographic;

use crate::error::{Locate, Result};
use crate::message::Message;
use crate::reproject::Reprojection;

#[derive(Default)]
pub(super) struct Reprojections {
    /// Each comes with the first file that needed it.
    all: Vec<(Reprojection, PathBuf)>,
    source_by_definition: HashMap<String, SourceCrs>,
}

/// A CRS that rows are reprojected from.
#[derive(Clone, Copy)]
pub(super) struct SourceCrs {
    /// The position of its reprojection in [`Reprojections::all`].
    position: usize,
    pub is_geographic: bool,
}

impl Reprojections {
    /// Prepares to reproject rows of `file` from the CRS with this definition.
    pub fn source(&mut self, from: &str, to: &str, file: &Path) -> Result<SourceCrs> {
        if let Some(&known) = self.source_by_definition.get(from) {
            return Ok(known);
        }
        let is_geographic = is_geographic(from) == Some(true);
        let source = SourceCrs { position: self.all.len(), is_geographic };
        self.all.push((Reprojection::new(from, to)?, file.to_owned()));
        self.source_by_definition.insert(from.to_owned(), source);
        Ok(source)
    }

    pub fn get(&self, source: SourceCrs) -> &Reprojection {
        &self.all[source.position].0
    }

    /// Fails if any reprojection has had no data inside the area of a known operation.
    pub fn check(&self) -> Result<()> {
        self.all.iter().try_for_each(|(reprojection, file)| reprojection.check().in_file(file))
    }

    /// Returns the distinct lines that `lines_of` gives for the reprojections.
    pub fn lines(&self, lines_of: fn(&Reprojection) -> Vec<Message>) -> Vec<Message> {
        let mut lines = Vec::new();
        for line in self.all.iter().flat_map(|(reprojection, _)| lines_of(reprojection)) {
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
        lines
    }
}
