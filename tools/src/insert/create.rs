//! Creating the index that an insertion with `--create` finds missing.

use anyhow::Result;
use twolayer::{Builder, Error};
use twolayer_io::{Reader, crs};

use super::Insert;
use crate::input::AttributeList;

impl Insert {
    /// Creates an empty index that suits the input.
    ///
    /// The input is read once beforehand, so that a mistake in it does not leave a new index
    /// behind. A pipe may never end, so it is read only if the type of an attribute depends on it.
    /// Returns the reader that settled those types, since it has the only copy of a pipe.
    pub(super) fn create_index(&self) -> Result<Option<Reader<'static>>> {
        let given: Option<Vec<_>> =
            AttributeList::specs(&self.attributes).map(|it| it.attribute()).collect();
        let (attributes, reader, report) = match given.filter(|_| self.is_pipe()) {
            Some(attributes) => (attributes, None, None),
            None => {
                if self.is_pipe() {
                    self.common.note(
                        "reading the whole pipe to find the attributes' types; give each as NAME:TYPE to insert rows as they arrive",
                    );
                }
                let mut reader = self.reader()?.index_fields(&self.keep);
                let report = reader.validate()?;
                (report.attributes.clone(), Some(reader), Some(report))
            }
        };
        let (input_crs, padded_ids) = report.map(|it| (it.crs, it.padded_ids)).unwrap_or_default();
        let crs = self.to_crs.as_deref().and_then(crs::given).or(self.crs.clone()).or(input_crs);
        // As in a build, the text of ids such as 007 gets a field.
        let id_text = padded_ids.filter(|ids| !ids.is_kept).map(|ids| ids.column);
        let fields = Vec::from_iter(self.keep.iter().cloned().chain(id_text));
        let builder = Builder::create(&self.index).and_then(|new| new.attributes(attributes));
        match builder.and_then(|new| crs.iter().fold(new.fields(&fields), Builder::crs).finish()) {
            // Another process may be creating the same index at the same time.
            Ok(()) | Err(Error::AlreadyExists { .. }) => {}
            Err(Error::Locked { .. }) if self.commit.writer.wait => {}
            Err(other) => return Err(other.into()),
        }
        Ok(reader.filter(|_| !self.attributes.is_empty()))
    }
}
