//! Choosing between a JSON-FG feature's two geometries, and keeping a file in one CRS.
//!
//! A feature may have a `geometry`, which is in WGS 84, and a `place`, which is in the CRS of the
//! nearest `coordRefSys` member. We read `geometry`, as any reader of GeoJSON would. If some of the
//! first features have only a `place`, we read the `place` of every feature that has one.

use twolayer_crs::{WGS84, describe, name_of, same_crs};

use super::crs::PlaceCrs;
use crate::error::{Result, ensure};
use crate::ingest::Ingest;
use crate::unsupported::CONVERT;

/// Where the geometries of some features came from.
#[derive(Default)]
pub struct Sources {
    /// Whether any came from a `geometry` member, or from a bare geometry with no `coordRefSys`.
    pub has_geometry: bool,
    /// Whether any came from a `place` with no `coordRefSys` in scope.
    pub has_default_place: bool,
    /// The CRSs of the other places, with no two neighbours equal.
    pub place_crs: Vec<PlaceCrs>,
}

/// What is known about the places in a file so far.
#[derive(Default)]
pub struct Places {
    /// Whether a feature's `place` is read even if it has a `geometry`.
    pub are_preferred: bool,
    has_geometry: bool,
    has_default_place: bool,
    /// The last CRS that was declared for a place.
    last_crs: Option<PlaceCrs>,
    /// A CRS of a place that is not WGS 84, and so cannot be mixed with a `geometry`.
    other_crs: Option<String>,
}

impl Places {
    /// Decides to prefer places, if a chunk needs them and no earlier row came from a `geometry`.
    pub fn choose(&mut self, chunk: &Sources) {
        self.are_preferred |= !self.has_geometry && !chunk.place_crs.is_empty();
    }

    /// Returns whether any place has had a CRS of its own.
    pub fn name_crs(&self) -> bool {
        self.last_crs.is_some()
    }

    /// Declares the CRSs of a chunk's places. It fails if they cannot be mixed with the other rows.
    pub fn add(&mut self, chunk: &Sources, ingest: &mut Ingest<'_, '_>) -> Result<()> {
        self.has_geometry |= chunk.has_geometry;
        self.has_default_place |= chunk.has_default_place;
        chunk.place_crs.iter().try_for_each(|crs| self.declare(crs, ingest))?;
        if let Some(crs) = &self.other_crs {
            ensure!(
                !self.has_geometry && !self.has_default_place,
                "some features have only a \"place\" in {}, and others are read in WGS 84; {CONVERT}",
                describe(crs)
            );
        }
        Ok(())
    }

    /// Receives a `coordRefSys` that comes after its collection's features, which are delivered.
    pub fn add_late_crs(&mut self, crs: PlaceCrs, ingest: &mut Ingest<'_, '_>) -> Result<()> {
        if !std::mem::take(&mut self.has_default_place) {
            return Ok(());
        }
        ensure!(
            crs.is_y_first != Some(true),
            "its \"coordRefSys\" puts y before x, so it must come before its \"features\"; move it there"
        );
        self.add(&Sources { place_crs: vec![crs], ..Sources::default() }, ingest)
    }

    fn declare(&mut self, crs: &PlaceCrs, ingest: &mut Ingest<'_, '_>) -> Result<()> {
        if self.last_crs.replace(crs.clone()).as_ref() == Some(crs) {
            return Ok(());
        }
        let PlaceCrs { definition, is_y_first } = crs;
        if is_y_first.is_none() {
            let name = describe(definition);
            ingest.warn(format!(
                "the axis order of the CRS {name} is not known; x is taken to be first"
            ));
        }
        if !name_of(definition).is_some_and(|name| same_crs(&name, WGS84)) {
            self.other_crs = Some(definition.clone());
        }
        ingest.declare_crs(definition)
    }
}
