//! `.f64` files: little-endian xmin, ymin, xmax and ymax for each box, with no header.

use std::io::Read;

use crate::error::{IoContext, Result, malformed};
use crate::ingest::{BATCH_ROWS, Ingest, RawBatch, Row, RowPart, Rows};
use crate::location::Place;
use crate::message::Message;
use crate::rules::schema::Schema;

/// The size of one box, in bytes.
pub(super) const BOX_SIZE: usize = 32;

/// Reads all the rows. Returns a description of the file for the summary.
pub(super) fn read(source: &mut dyn Read, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let projection = ingest.set_schema(&Schema::default())?;
    // Between reads, the buffer starts with the `leftover` bytes of an incomplete box.
    let (mut buffer, mut leftover, mut count) = (vec![0; BATCH_ROWS * BOX_SIZE], 0, 0);
    // The boxes of each read are delivered at once, because the next read may wait on a pipe.
    while let read @ 1.. = source.read(&mut buffer[leftover..]).context("cannot read")? {
        let (boxes, rest) = buffer[..leftover + read].as_chunks::<BOX_SIZE>();
        let bbox =
            |row: usize| std::array::from_fn(|at| f64::from_le_bytes(boxes[row].as_chunks().0[at]));
        let rows =
            Rows::of_boxes(0..boxes.len(), |row| Some(bbox(row)), |row| Row::BBox(bbox(row)));
        let mut batch = RawBatch::new(rows, count);
        // Fields and attributes that come from other inputs are null in every row.
        batch.add_values(boxes.len(), None, &projection, |_, _| None);
        batch.add_attributes(boxes.len(), &projection, |_, _| None, |_, _| None);
        ingest.batch(batch, &place)?;
        let used = boxes.len() * BOX_SIZE;
        (count, leftover) = (count + boxes.len() as u64, rest.len());
        buffer.copy_within(used..used + leftover, 0);
    }
    if leftover > 0 {
        let error = malformed!(
            "the last box has {leftover} of its {BOX_SIZE} bytes; the file is truncated, or is not raw f64"
        );
        return Err(error.at(Place::Byte(count * BOX_SIZE as u64)));
    }
    Ok("raw f64 boxes".into())
}

fn place(number: u64, part: Option<RowPart>) -> Place {
    let coordinate = if let Some(RowPart::Coordinate(at)) = part { at } else { 0 };
    let byte = number * BOX_SIZE as u64 + (coordinate * size_of::<f64>()) as u64;
    Place::RawBox { number, byte }
}
