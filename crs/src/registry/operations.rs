//! The registry's operations between two datums.

use super::lookup::{Groups, Lookup};
use super::table::{Row, Table};
use crate::helmert::Helmert;

const OPERATIONS: Table = Table(include_str!("../../data/operations.tsv"));

/// An operation, and the direction in which it is used.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    row: Row,
    pub is_reversed: bool,
}

impl Operation {
    /// Returns the operations that lead away from a datum, the most preferred first.
    pub fn from_datum(key: &str) -> impl Iterator<Item = Self> + use<> {
        static BY_SOURCE: Lookup<Operation> = Lookup::new(|| {
            let both_ways = |row: Row| {
                [0, 1]
                    .map(|end| (row.cell(end).to_owned(), Operation { row, is_reversed: end == 1 }))
            };
            Groups::new(OPERATIONS.rows().flat_map(both_ways))
        });
        BY_SOURCE.get(key)
    }

    /// Returns the key of the datum that the operation leads to.
    pub fn target(self) -> &'static str {
        self.row.cell(usize::from(!self.is_reversed))
    }

    /// Returns the stated accuracy in metres. It is 999 if none is known.
    pub fn accuracy(self) -> f64 {
        self.row.number(2)
    }

    /// Returns the area of use: west, south, east and north in degrees. East is greater than west,
    /// and so is above 180 for an area that crosses the antimeridian.
    pub fn area(self) -> [f64; 4] {
        let [west, south, east, north] = self.row.numbers(3).try_into().unwrap_or([f64::NAN; 4]);
        [west, south, if east < west { east + 360.0 } else { east }, north]
    }

    /// Returns the transformation in its listed direction, or `None` if it is of another kind.
    pub fn helmert(self) -> Option<Helmert> {
        Helmert::new(&self.row.numbers(4))
    }

    /// Returns the degrees that are added to longitude and latitude in the listed direction, or
    /// `None` if the operation is of another kind.
    #[cfg(feature = "transform")]
    pub fn offsets(self) -> Option<[f64; 2]> {
        self.row.numbers(4).try_into().ok()
    }

    /// Returns the code and the name, as in `EPSG:1314 "OSGB36 to WGS 84 (6)"`.
    #[cfg(feature = "transform")]
    pub fn label(self) -> String {
        format!("{} \"{}\"", self.row.cell(5), self.row.cell(6))
    }
}
