//! One leaf column of a row group, read some rows at a time.

use std::borrow::Cow;

use anyhow::{Result, ensure};
use chrono::{DateTime, NaiveTime};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::ColumnDescPtr;

use crate::input::batch::hexadecimal;
use crate::input::decode;

pub struct Leaf {
    reader: ColumnReader,
    about: ColumnDescPtr,
    /// Parquet's levels of each entry: how much of its path is there, and which list it goes on with.
    pub definitions: Vec<i16>,
    pub repetitions: Vec<i16>,
    /// Where each entry's value is, or would be.
    positions: Vec<u32>,
    values: Values,
}

/// Only the list of the leaf's own type is used.
#[derive(Default)]
struct Values {
    bools: Vec<bool>,
    ints: Vec<i32>,
    longs: Vec<i64>,
    times: Vec<Int96>,
    floats: Vec<f32>,
    doubles: Vec<f64>,
    arrays: Vec<ByteArray>,
    fixed: Vec<FixedLenByteArray>,
}

impl Leaf {
    pub fn new(group: &dyn RowGroupReader, leaf: usize) -> Result<Self> {
        let (reader, about) =
            (group.get_column_reader(leaf)?, group.metadata().column(leaf).column_descr_ptr());
        Ok(Self {
            reader,
            about,
            definitions: Vec::new(),
            repetitions: Vec::new(),
            positions: Vec::new(),
            values: Values::default(),
        })
    }

    pub fn read(&mut self, rows: usize) -> Result<()> {
        self.values = Values::default();
        self.definitions.clear();
        self.repetitions.clear();
        let (values, def, rep) =
            (&mut self.values, Some(&mut self.definitions), Some(&mut self.repetitions));
        let (read, _, entries) = match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.bools)
            }
            ColumnReader::Int32ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.ints)
            }
            ColumnReader::Int64ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.longs)
            }
            ColumnReader::Int96ColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.times)
            }
            ColumnReader::FloatColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.floats)
            }
            ColumnReader::DoubleColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.doubles)
            }
            ColumnReader::ByteArrayColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.arrays)
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                it.read_records(rows, def, rep, &mut values.fixed)
            }
        }?;
        ensure!(
            read == rows,
            "the column {} is short of rows; the file is damaged",
            self.about.name()
        );
        // A level that can only be 0 is not stored.
        self.definitions.resize(entries, 0);
        self.repetitions.resize(entries, 0);
        let (whole, mut next) = (self.about.max_def_level(), 0);
        self.positions.clear();
        for &level in &self.definitions {
            self.positions.push(if level == whole { next } else { u32::MAX });
            next += u32::from(level == whole);
        }
        Ok(())
    }

    pub fn double(&self, entry: usize) -> Option<f64> {
        self.values.doubles.get(*self.positions.get(entry)? as usize).copied()
    }

    /// The bytes of an entry that is not text.
    pub fn binary(&self, entry: usize) -> Option<&[u8]> {
        let bytes = self.values.arrays.get(self.positions[entry] as usize)?.data();
        Some(bytes).filter(|bytes| !self.is_text() && !bytes.is_empty())
    }

    fn is_text(&self) -> bool {
        matches!(
            self.about.converted_type(),
            ConvertedType::UTF8 | ConvertedType::JSON | ConvertedType::ENUM
        )
    }

    pub fn text(&self, entry: usize) -> Option<Cow<'_, str>> {
        let (values, at) = (&self.values, self.positions[entry] as usize);
        if let Some(bytes) =
            values.arrays.get(at).or(values.fixed.get(at).map(|it| &**it)).map(ByteArray::data)
        {
            return Some(if self.is_text() {
                decode::guessed(bytes)
            } else {
                self.of_bytes(bytes).into()
            });
        }
        let text = (values.ints.get(at).map(|&it| self.of_whole(it.into(), u64::from(it as u32))))
            .or_else(|| values.longs.get(at).map(|&it| self.of_whole(it, it as u64)))
            .or_else(|| values.doubles.get(at).map(|it| format!("{it:?}")))
            .or_else(|| values.floats.get(at).map(|it| format!("{it:?}")))
            .or_else(|| values.bools.get(at).map(bool::to_string))
            .or_else(|| values.times.get(at).and_then(|it| instant(it.to_micros(), MICROS, false)));
        text.map(Into::into)
    }

    fn of_whole(&self, signed: i64, unsigned: u64) -> String {
        use ConvertedType::*;
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => MILLIS,
            TimeUnit::MICROS => MICROS,
            TimeUnit::NANOS => NANOS,
        };
        let text = match (self.about.logical_type_ref(), self.about.converted_type()) {
            (Some(LogicalType::Timestamp(it)), _) => {
                instant(signed, per_second(&it.unit), it.is_adjusted_to_u_t_c)
            }
            (Some(LogicalType::Time(it)), _) => time(signed, per_second(&it.unit)),
            (_, TIMESTAMP_MILLIS) => instant(signed, MILLIS, true),
            (_, TIMESTAMP_MICROS) => instant(signed, MICROS, true),
            (_, DATE) => DateTime::from_timestamp(signed.saturating_mul(86_400), 0)
                .map(|it| it.date_naive().to_string()),
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Some(unsigned.to_string()),
            (_, DECIMAL) => Some(self.decimal(signed.into())),
            _ => None,
        };
        text.unwrap_or_else(|| signed.to_string())
    }

    fn of_bytes(&self, bytes: &[u8]) -> String {
        let digits = hexadecimal(bytes);
        match (self.about.logical_type_ref(), self.about.converted_type(), bytes) {
            (_, ConvertedType::DECIMAL, [first, rest @ ..]) if bytes.len() <= 16 => self.decimal(
                rest.iter()
                    .fold(i128::from(*first as i8), |whole, &byte| whole << 8 | i128::from(byte)),
            ),
            (Some(LogicalType::Uuid), ..) if bytes.len() == 16 => {
                [0..8, 8..12, 12..16, 16..20, 20..32]
                    .map(|group| &digits[group])
                    .join("-")
                    .to_ascii_lowercase()
            }
            _ => digits,
        }
    }

    fn decimal(&self, whole: i128) -> String {
        let scale = self.about.type_scale().clamp(0, 76) as usize;
        let digits = format!("{:0>width$}", whole.unsigned_abs(), width = scale + 1);
        let (before, after) = digits.split_at(digits.len() - scale);
        format!(
            "{}{before}{}{after}",
            if whole < 0 { "-" } else { "" },
            if scale > 0 { "." } else { "" }
        )
    }
}

const MILLIS: i64 = 1_000;
const MICROS: i64 = 1_000_000;
const NANOS: i64 = 1_000_000_000;

fn instant(ticks: i64, per_second: i64, is_utc: bool) -> Option<String> {
    let nanoseconds = ticks.rem_euclid(per_second) * (NANOS / per_second);
    let instant = DateTime::from_timestamp(ticks.div_euclid(per_second), nanoseconds as u32)?;
    Some(format!("{:?}{}", instant.naive_utc(), if is_utc { "Z" } else { "" }))
}

fn time(ticks: i64, per_second: i64) -> Option<String> {
    let nanoseconds = ticks.rem_euclid(per_second) * (NANOS / per_second);
    NaiveTime::from_num_seconds_from_midnight_opt(
        (ticks / per_second).try_into().ok()?,
        nanoseconds as u32,
    )
    .map(|it| it.to_string())
}
