//! The registry's geodetic datums.

use super::lookup::{Groups, Lookup};
use super::table::{Row, Table};
use crate::definition::{Datum, DatumId};
use crate::helmert::Ellipsoid;
use crate::spelling::normalised;

const DATUMS: Table = Table(include_str!("../../data/datums.tsv"));

#[derive(Clone, Copy, Debug)]
pub struct DatumEntry(Row);

impl DatumEntry {
    pub fn all() -> impl Iterator<Item = Self> {
        DATUMS.rows().map(Self)
    }

    /// Returns the datums that have this normalised name, each with its position among their names.
    pub fn named(name: &str) -> impl Iterator<Item = (usize, Self)> + use<> {
        static BY_NAME: Lookup<(usize, DatumEntry)> = Lookup::new(|| {
            let key = |name: &str| normalised(name.trim_end_matches(" ensemble"));
            let with_names = |it: DatumEntry| {
                it.names().enumerate().map(move |(at, name)| (key(name), (at, it)))
            };
            Groups::new(DatumEntry::all().flat_map(with_names))
        });
        BY_NAME.get(name)
    }

    pub fn find(key: &str) -> Option<Self> {
        DATUMS.find(key).map(Self)
    }

    pub fn key(self) -> &'static str {
        self.0.cell(0)
    }

    /// Returns the key under which the datum's operations are listed. For a datum with another
    /// prime meridian, such as NTF (Paris), it is that of the same datum measured from Greenwich.
    pub fn operations_key(self) -> &'static str {
        self.0.cell(1)
    }

    pub fn datum(self) -> Datum {
        Datum {
            id: DatumId::Registered(self.key()),
            ellipsoid: Ellipsoid::new(self.0.number(2), self.0.number(3)),
            prime_meridian: self.0.number(4),
            shift: None,
        }
    }

    pub fn is_deprecated(self) -> bool {
        self.0.cell(5) == "1"
    }

    /// Returns the official name, followed by Esri's and any other names.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.0.cells_from(6)
    }
}
