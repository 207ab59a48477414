//! GeoJSON: collections of any size, single features and geometries, and sequences of any of them.
//!
//! `split` finds the features without parsing them, so that all threads can.

mod feature;
mod geometry;
mod split;

use std::cell::RefCell;
use std::io::Read;
use std::sync::Arc;

use anyhow::{Context, Result};

use self::feature::{Piece, Schema};
use self::split::Splitter;
use super::batch::{Row, feature};
use super::columns::Columns;
use super::intake::Intake;
use super::{decode, pipeline};

/// What comes before each text of a sequence in RFC 8142.
pub(super) const SEPARATOR: u8 = 0x1E;
/// What RFC 7946 gives a file that names no other.
const DEFAULT_CRS: &str = "EPSG:4326";

pub(super) fn read(source: &mut dyn Read, intake: &mut Intake<'_>) -> Result<String> {
    let mut splitter = Splitter::new(
        decode::text(source, intake.options.encoding).context("cannot read")?,
        intake.is_prompt(),
    );
    let (schema, mut names_crs, mut fits_degrees) =
        (RefCell::new(Arc::new(Schema::default())), false, true);
    let (mut columns, is_prompt) = (None::<Columns>, intake.is_prompt());
    let mut guesses = decode::Guesses::default();
    let next =
        || Ok(splitter.next()?.map(|features| Piece { features, schema: schema.borrow().clone() }));
    pipeline::run(is_prompt, next, Piece::parse, |mut piece, mut parsed| {
        // Which properties there are is learnt on the way. A piece is parsed again if it came too early.
        while !parsed.new_names.is_empty() || columns.is_none() || piece.schema != *schema.borrow()
        {
            let columns = match &mut columns {
                Some(columns) => columns.extended(parsed.new_names),
                None if piece.features.is_empty() => break,
                none => {
                    let names =
                        std::mem::take(&mut Columns::default().extended(parsed.new_names).names);
                    none.insert(Columns::new(names, intake.options)?)
                }
            };
            piece.schema = Arc::new(Schema::new(&columns.names, intake.columns_so_far(columns)?));
            schema.replace(piece.schema.clone());
            parsed = piece.parse();
        }
        for crs in piece.features.crs.iter().chain(&parsed.crs) {
            names_crs = true;
            intake.crs(crs)?;
        }
        fits_degrees &= parsed.batch.rows.iter().all(is_in_degrees);
        if !names_crs && fits_degrees && !piece.features.is_empty() {
            intake.check_crs(DEFAULT_CRS)?;
        }
        guesses.add(parsed.guesses);
        intake.batch(parsed.batch, &feature)
    })?;
    if columns.is_none() {
        intake.columns_so_far(&Columns::default())?;
    }
    // Many files are projected without saying so.
    if !names_crs && fits_degrees {
        intake.crs(DEFAULT_CRS)?;
    }
    let remark =
        if names_crs || fits_degrees { "" } else { " that names no CRS and is not in degrees" };
    Ok(format!("GeoJSON{remark}{}", guesses.describe("feature")))
}

fn is_in_degrees(row: &Row) -> bool {
    let sides = match row {
        Row::Sides(sides) => Some(*sides),
        Row::Shape(shape) => shape.rect().map(Into::into),
        Row::NoGeometry | Row::Bad(..) => None,
    };
    sides.is_none_or(|sides| {
        sides.iter().zip([361.0, 91.0, 361.0, 91.0]).all(|(side, most)| side.abs() < most)
    })
}
