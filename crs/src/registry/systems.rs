//! The registry's geographic and projected systems.

use super::datums::DatumEntry;
use super::lookup::{Groups, Lookup};
use super::table::{Row, Table};
use crate::definition::{Axes, DEGREE, Definition, StatedProjection};
use crate::spelling::normalised;

const SYSTEMS: Table = Table(include_str!("../../data/systems.tsv"));
const HORIZONTAL_PARTS: Table = Table(include_str!("../../data/horizontal.tsv"));

#[derive(Clone, Copy, Debug)]
pub struct System(Row);

impl System {
    fn all() -> impl Iterator<Item = Self> {
        SYSTEMS.rows().map(Self)
    }

    /// Returns the systems on the datum that has this key.
    pub fn on_datum(key: &str) -> impl Iterator<Item = Self> + use<> {
        static BY_DATUM: Lookup<System> =
            Lookup::new(|| Groups::new(System::all().map(|it| (it.datum_key().to_owned(), it))));
        BY_DATUM.get(key)
    }

    /// Returns the systems that have a spelling of this name among their names.
    pub fn named(name: &str) -> impl Iterator<Item = Self> + use<> {
        static BY_NAME: Lookup<System> = Lookup::new(|| {
            let with_names = |it: System| it.names().map(move |name| (normalised(name), it));
            Groups::new(System::all().flat_map(with_names))
        });
        BY_NAME.get(&normalised(name))
    }

    /// Finds a system by its `AUTHORITY:CODE`. For a compound or 3D system, it finds the 2D part.
    pub fn find(code: &str) -> Option<Self> {
        let row = SYSTEMS.find(code).or_else(|| SYSTEMS.find(HORIZONTAL_PARTS.find(code)?.cell(1)));
        // An SRID has no authority and is read as an EPSG code, but PostGIS also has Esri's codes.
        // Those start at 37001, above all of EPSG's.
        let as_esri = || SYSTEMS.find(&format!("ESRI:{}", code.strip_prefix("EPSG:")?));
        row.or_else(as_esri).map(Self)
    }

    pub fn code(self) -> &'static str {
        self.0.cell(0)
    }

    pub fn datum_key(self) -> &'static str {
        self.0.cell(1)
    }

    pub fn is_geographic(self) -> bool {
        self.0.cell(4).is_empty()
    }

    /// Returns the size of the unit, as in [`Definition::unit`].
    pub fn unit(self) -> f64 {
        self.0.number(2)
    }

    pub fn is_deprecated(self) -> bool {
        self.0.cell(6) == "1"
    }

    /// Returns the official name, followed by Esri's names.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.0.cells_from(7)
    }

    pub fn definition(self) -> Option<Definition> {
        let datum = DatumEntry::find(self.datum_key())?.datum();
        let axes = Axes(self.0.cell(3).as_bytes().try_into().ok()?);
        if self.is_geographic() {
            return Some(Definition::geographic(datum, self.unit() * DEGREE, axes));
        }
        let mut projection = StatedProjection::new(self.0.cell(4));
        for parameter in self.0.cell(5).split_whitespace() {
            let (name, value) = parameter.split_once('=')?;
            projection.add(name, value.parse().ok()?, DEGREE, 1.0);
        }
        Some(projection.into_definition(self.names().next()?, datum, self.unit(), Some(axes)))
    }
}

#[cfg(test)]
mod tests {
    use super::System;
    use crate::definition::Tolerance;

    #[test]
    fn every_system_is_found_by_its_code_and_has_finite_numbers() {
        assert!(System::all().count() > 9000);
        for system in System::all() {
            assert_eq!(System::find(system.code()).unwrap().code(), system.code());
            // NaN does not match itself.
            let it = system.definition().unwrap();
            assert!(it.has_numbers_of(&it, Tolerance::ROUNDING), "{system:?}");
            assert!(it.datum.ellipsoid.is_within(0.0, it.datum.ellipsoid), "{system:?}");
        }
        assert!(["", "EPSG:1", "ZZZ:1"].iter().all(|code| System::find(code).is_none()));
    }
}
