//! `.f64` files: little-endian xmin, ymin, xmax, ymax, one box after another.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::batch::{BATCH_ROWS, Batch, Field, Row};
use super::columns::Columns;
use super::intake::Intake;

const BOX_SIZE: usize = 32;

pub(super) fn read(source: &mut dyn Read, intake: &mut Intake<'_>) -> Result<String> {
    intake.start(&Columns::default())?;
    let (mut buffer, mut filled, mut first) = (vec![0; BATCH_ROWS * BOX_SIZE], 0, 0);
    // Each read's boxes are handed on at once, as a pipe may stay open with nothing in it.
    while let read @ 1.. = source.read(&mut buffer[filled..]).context("cannot read")? {
        let (boxes, rest) = buffer[..filled + read].as_chunks::<BOX_SIZE>();
        let sides = |bytes: &[u8; BOX_SIZE]| {
            std::array::from_fn(|side| f64::from_le_bytes(bytes.as_chunks().0[side]))
        };
        let (rows, places) =
            (boxes.iter().map(sides).map(Row::Sides).collect(), first..first + boxes.len() as u64);
        intake
            .batch(Batch { rows, places: places.clone().collect(), ..Batch::default() }, &place)?;
        let whole = boxes.len() * BOX_SIZE;
        (first, filled) = (places.end, rest.len());
        buffer.copy_within(whole..whole + filled, 0);
    }
    ensure!(
        filled == 0,
        "byte {}: the last box has {filled} of its {BOX_SIZE} bytes; the file is truncated, or is not raw f64",
        first * BOX_SIZE as u64,
    );
    Ok("raw f64 boxes".to_owned())
}

fn place(number: u64, field: Option<Field>) -> String {
    let side = if let Some(Field::Side(side)) = field { side } else { 0 };
    format!("box {number}, byte {}", number as usize * BOX_SIZE + side * size_of::<f64>())
}
