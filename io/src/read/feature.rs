//! Reading one object at a time, with its kept values encoded as an index stores them.

use twolayer_format::values;

use super::reader::Reader;
use crate::error::Result;
use crate::geometry::OwnedGeometry;
use crate::ingest::{RawColumns, Rejection, Sink};
use crate::report::Report;
use crate::table::Column;

/// A valid row, ready to be added to an index or used as a query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Feature<'a> {
    /// The value of the id column, or the row's number.
    pub id: u64,
    /// The geometry, which is never empty.
    pub geometry: OwnedGeometry,
    /// The text of the kept columns, encoded as by [`twolayer::payload_of`] in the order of
    /// [`Report::fields`]. It is empty if no column is kept.
    pub payload: &'a [u8],
    /// The columns of the attributes, and the position in them of this row.
    values: (&'a [twolayer::Column], usize),
}

impl<'a> Feature<'a> {
    /// Returns the value of each [attribute](Reader::attributes), in the order of
    /// [`Report::attributes`].
    pub fn values(&self) -> impl ExactSizeIterator<Item = twolayer::Value<'a>> + use<'a> {
        let (columns, row) = self.values;
        columns.iter().map(move |column| column.get(row))
    }
}

impl Reader<'_> {
    /// Calls `callback` with each valid row of the inputs, in order, on the calling thread.
    ///
    /// Repeated ids are not detected here. To number the rows if the default id column turns out
    /// to be unusable, call this inside [`with_id_fallback`](Self::with_id_fallback).
    ///
    /// # Errors
    /// Those listed for [`Reader`], and any that results from a [`Rejection`].
    ///
    /// ```
    /// let mut ids = Vec::new();
    /// # let path = "../tools/tests/fixtures/plots.fgb";
    /// twolayer_io::Reader::open(path)?.for_each_feature(|feature| {
    ///     ids.push(feature.id);
    ///     Ok(())
    /// })?;
    /// assert_eq!(ids, [7, 9]);
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn for_each_feature(
        &mut self,
        callback: impl FnMut(Feature<'_>) -> Result<(), Rejection>,
    ) -> Result<Report> {
        self.settle_attributes()?;
        let mut sink = FeatureSink { callback, payload: Vec::new(), scratch: String::new() };
        self.run(&self.settings.clone(), &mut sink)
    }
}

/// Encodes each row's payload in a reused buffer, and passes the row to a callback.
struct FeatureSink<F> {
    callback: F,
    payload: Vec<u8>,
    /// The text of the value that is being encoded, if it had to be formatted.
    scratch: String,
}

impl<F: FnMut(Feature<'_>) -> Result<(), Rejection>> Sink for FeatureSink<F> {
    fn row(
        &mut self,
        id: u64,
        geometry: OwnedGeometry,
        columns: &RawColumns,
        row: usize,
    ) -> Result<(), Rejection> {
        let payload = match &columns.fields[..] {
            [] => &[],
            fields => encode_payload(fields, row, &mut self.payload, &mut self.scratch),
        };
        (self.callback)(Feature { id, geometry, payload, values: columns.attributes.locate(row) })
    }
}

/// Encodes the text of a row's values in `buffer`. Nulls at the end are left out.
pub(super) fn encode_payload<'a>(
    columns: &[Column],
    row: usize,
    buffer: &'a mut Vec<u8>,
    scratch: &mut String,
) -> &'a [u8] {
    buffer.clear();
    let mut length = 0;
    for column in columns {
        let text = column.text(row, scratch);
        values::push(buffer, text);
        if text.is_some() {
            length = buffer.len();
        }
    }
    &buffer[..length]
}
