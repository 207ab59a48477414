//! Writing record batches as Arrow IPC, in its file format or its streaming format.

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::Schema;

use super::encoder::{Append, Encoder, OrCannotWrite, Output, lock};
use crate::error::Result;
use crate::output::arrow::Role;

pub struct Ipc(Mutex<Writer>);

/// A writer, whose buffer is passed on to the destination after each batch.
enum Writer {
    File(FileWriter<Vec<u8>>),
    Stream(StreamWriter<Vec<u8>>),
}

impl Ipc {
    pub fn new(schema: &Schema, is_file: bool) -> Result<Self> {
        let fields = schema.fields().iter().map(|field| Role::remove_from(field));
        let schema = Schema::new(Vec::from_iter(fields));
        let writer = match is_file {
            true => FileWriter::try_new(Vec::new(), &schema).map(Writer::File),
            false => StreamWriter::try_new(Vec::new(), &schema).map(Writer::Stream),
        };
        Ok(Self(Mutex::new(writer.or_cannot_write()?)))
    }

    /// Writes a batch, or for `None` the end of the table.
    fn write(&self, batch: Option<&RecordBatch>, output: Output<'_>) -> Result<()> {
        let mut writer = lock(&self.0);
        let (written, buffer) = match (&mut *writer, batch) {
            (Writer::File(it), Some(batch)) => (it.write(batch), it.get_mut()),
            (Writer::File(it), None) => (it.finish(), it.get_mut()),
            (Writer::Stream(it), Some(batch)) => (it.write(batch), it.get_mut()),
            (Writer::Stream(it), None) => (it.finish(), it.get_mut()),
        };
        written.or_cannot_write()?;
        output(buffer).map(|()| buffer.clear())
    }
}

impl Encoder for Ipc {
    fn encode(&self, batch: RecordBatch) -> Result<Append<'_>> {
        Ok(Box::new(move |output| self.write(Some(&batch), output)))
    }

    fn finish(self: Box<Self>, output: Output<'_>) -> Result<()> {
        self.write(None, output)
    }
}
