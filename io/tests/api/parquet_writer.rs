//! Writing Parquet files whose encodings, pages and row groups are chosen at random.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use parquet::basic::{Compression, Encoding};
use parquet::column::writer::{ColumnWriter, ColumnWriterImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

/// The values of one leaf column that is not inside a list.
pub enum Leaf {
    Bytes(Vec<Option<Vec<u8>>>),
    Doubles(Vec<Option<f64>>),
    Longs(Vec<Option<i64>>),
}

pub struct Table {
    /// The fields of the schema, such as `optional binary wkb;`.
    pub fields: String,
    pub rows: usize,
    pub leaves: Vec<Leaf>,
    /// The GeoParquet metadata, if there is any.
    pub geo: Option<&'static str>,
}

impl Table {
    pub fn write(&self, path: &Path, random: &mut Rng) {
        let schema = parse_message_type(&format!("message table {{ {} }}", self.fields)).unwrap();
        let (file, properties) = (File::create(path).unwrap(), self.properties(random));
        let mut writer = SerializedFileWriter::new(file, schema.into(), properties).unwrap();
        let (most_rows, mut start) = (self.rows / [1, 3, 20][random.usize(..3)] + 1, 0);
        while start < self.rows {
            let rows = start..self.rows.min(start + random.usize(..=2 * most_rows));
            let mut group = writer.next_row_group().unwrap();
            for leaf in &self.leaves {
                let mut column = group.next_column().unwrap().unwrap();
                match (leaf, column.untyped()) {
                    (Leaf::Bytes(all), ColumnWriter::ByteArrayColumnWriter(writer)) => {
                        write(writer, &all[rows.clone()], |bytes| ByteArray::from(&bytes[..]))
                    }
                    (Leaf::Doubles(all), ColumnWriter::DoubleColumnWriter(writer)) => {
                        write(writer, &all[rows.clone()], |&number| number)
                    }
                    (Leaf::Longs(all), ColumnWriter::Int64ColumnWriter(writer)) => {
                        write(writer, &all[rows.clone()], |&number| number)
                    }
                    _ => panic!("a leaf does not match its field"),
                }
                column.close().unwrap();
            }
            group.close().unwrap();
            start = rows.end;
        }
        writer.close().unwrap();
    }

    fn properties(&self, random: &mut Rng) -> Arc<WriterProperties> {
        use {Compression::*, Encoding::*, WriterVersion::*};
        let geo = self.geo.map(|text| vec![KeyValue::new("geo".into(), text.to_owned())]);
        let encodings = [PLAIN, PLAIN, DELTA_LENGTH_BYTE_ARRAY, DELTA_BYTE_ARRAY];
        let codecs = [UNCOMPRESSED, SNAPPY, LZ4_RAW, ZSTD(Default::default())];
        let page_rows = [7, 300, 100_000][random.usize(..3)];
        let properties = WriterProperties::builder()
            .set_key_value_metadata(geo)
            .set_writer_version(random.choice([PARQUET_1_0, PARQUET_2_0]).unwrap())
            .set_compression(random.choice(codecs).unwrap())
            .set_dictionary_enabled(random.bool())
            // A dictionary that outgrows this gives way to the other encoding.
            .set_dictionary_page_size_limit([200, 5_000, 1 << 20][random.usize(..3)])
            .set_column_encoding("wkb".into(), random.choice(encodings).unwrap())
            .set_write_batch_size(page_rows.min(100))
            .set_data_page_row_count_limit(page_rows);
        Arc::new(properties.build())
    }
}

fn write<T: DataType, V>(
    writer: &mut ColumnWriterImpl<'_, T>,
    cells: &[Option<V>],
    convert: impl Fn(&V) -> T::T,
) {
    let not_null = writer.get_descriptor().max_def_level();
    let levels = Vec::from_iter(cells.iter().map(|cell| not_null - i16::from(cell.is_none())));
    let values = Vec::from_iter(cells.iter().flatten().map(convert));
    writer.write_batch(&values, Some(&levels[..]).filter(|_| not_null > 0), None).unwrap();
}
